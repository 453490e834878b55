"""A user's pymoo algorithm, named as `module:name` or `file.py:name`."""

import hashlib
import importlib
import inspect
import sys
import tomllib
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

from instances.errors import InputError, require_known, suggestion


def is_reference(solver: Any) -> bool:
    return isinstance(solver, str) and (":" in solver or solver.endswith(".py"))


def seen_from(folder: Path, solver: str) -> str:
    """The solver, with any path in it taken from that folder."""
    place, _, name = solver.rpartition(":")
    return f"{(folder / place).absolute()}:{name}" if place.endswith(".py") else solver


def source_digest(reference: str) -> str:
    """Changes when the file that holds the algorithm does."""
    file = getattr(_module(reference.rpartition(":")[0]), "__file__", None)
    return _digest(Path(file)) if file and Path(file).is_file() else ""


def own_algorithm(reference: str, parameters: Mapping[str, Any]) -> Any:
    """The name may be that of an algorithm, or of a class or function that makes one from the parameters."""
    place, _, name = reference.rpartition(":")
    if not place or not name.isidentifier():
        raise InputError(f"the solver {reference!r} is not of the form module:name or file.py:name")
    module = _module(place)
    if not hasattr(module, name):
        public = [each for each in vars(module) if not each.startswith("_")]
        raise InputError(f"{place} has no {name!r}{suggestion(name, public)}")
    found = getattr(module, name)
    if isinstance(found, type) or (callable(found) and not hasattr(found, "setup")):
        found = _made(found, reference, parameters)
    elif parameters:
        raise InputError(f"{reference} takes no parameters; name a class or a function that makes the algorithm")
    if isinstance(found, type) or not hasattr(found, "setup"):
        raise InputError(f"{reference} gives a {type(found).__name__}, which is not a pymoo algorithm")
    return found


def _made(maker: Any, reference: str, parameters: Mapping[str, Any]) -> Any:
    if isinstance(maker, type):  # pymoo's classes swallow any keyword that they do not know
        signatures = (inspect.signature(vars(kind)["__init__"]) for kind in maker.__mro__ if "__init__" in vars(kind))
        known = {
            name: None for each in signatures for name in each.parameters if name not in ("self", "args", "kwargs")
        }
        for name in parameters:
            require_known(f"parameter of {reference}", name, known)
    try:
        return maker(**{name: _typed(value) for name, value in parameters.items()})
    except Exception as error:
        raise InputError(f"{reference} could not make its algorithm: {type(error).__name__}: {error}") from error


def _typed(value: Any) -> Any:
    """The command line gives text, in which a number or a truth value is written as in TOML."""
    try:
        return tomllib.loads(f"value = {value}")["value"] if isinstance(value, str) else value
    except tomllib.TOMLDecodeError:
        return {"True": True, "False": False}.get(value, value)


def _module(place: str) -> ModuleType:
    path = Path(place)
    if place.endswith(".py") and not path.is_file():
        raise InputError(f"the solver's file {place} does not exist")
    try:
        return _from_file(path.resolve(), _digest(path)) if place.endswith(".py") else importlib.import_module(place)
    except (Exception, SystemExit) as error:
        hint = f"; for the file in this folder, write {place}.py" if Path(f"{place}.py").is_file() else ""
        raise InputError(f"{place} could not be imported: {type(error).__name__}: {error}{hint}") from error


def _digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()[:16]


@cache
def _from_file(path: Path, digest: str) -> ModuleType:
    """The file may import its neighbours, as a script can. It is read again when it has changed."""
    module = ModuleType(f"own_algorithm_{digest}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    sys.path.insert(0, str(path.parent))
    try:
        exec(compile(path.read_bytes(), path, "exec"), vars(module))
    finally:
        sys.path.remove(str(path.parent))
    return module
