"""A user's own module may have the name of one of our top-level packages, and Python then finds theirs first."""

import functools
import importlib.util
import inspect
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

PACKAGES = ("instances", "evaluators", "optmodels", "heuristics")
_ROOT = Path(__file__).resolve().parent.parent


def _clashes() -> dict[str, Path]:
    """By name, the file or folder that hides our package. A folder with no __init__.py hides nothing."""
    found = {}
    for name in PACKAGES:
        module = sys.modules.get(name)
        if module is None and name in sys.modules:
            continue
        spec = getattr(module, "__spec__", None) if module else importlib.util.find_spec(name)
        if spec and spec.origin:
            origin = Path(spec.origin)
            place = origin.parent if origin.stem == "__init__" else origin
            if place.resolve() != (_ROOT / name).resolve():
                found[name] = place
    return found


def prefer_our_packages() -> None:
    """For the command line, where no code of the user's runs. Worker processes inherit the order of the path."""
    for _ in range(len(sys.path)):
        hiding = {place.parent.resolve() for place in _clashes().values()}
        if not hiding:
            return
        sys.path.sort(key=lambda entry: Path(entry).resolve() in hiding)


def take_the_scripts_name() -> None:
    """A running script is the module `__main__`, so it has no use for the name of its file."""
    scripts = (getattr(sys.modules.get(main), "__file__", None) for main in ("__main__", "__mp_main__"))
    running = {Path(script).resolve() for script in scripts if script}
    for name, place in _clashes().items():
        spec = importlib.util.spec_from_file_location(name, _ROOT / name / "__init__.py")
        if place.resolve() in running and name not in sys.modules and spec and spec.loader:
            sys.modules[name] = importlib.util.module_from_spec(spec)
            spec.loader.exec_module(sys.modules[name])


@contextmanager
def _explaining(clashes: dict[str, Path]) -> Iterator[None]:
    """Only an import that fails is refused, since many calls need neither `optmodels` nor `heuristics`."""
    blocked: dict[str, Any] = {name: None for name in clashes if name not in sys.modules}
    sys.modules.update(blocked)  # or our import would run the user's file
    try:
        yield
    except ImportError as error:
        if (name := (error.name or "").partition(".")[0]) not in clashes:
            raise
        place = clashes[name]
        raise ImportError(
            f"{place} hides the package {name!r}, which is part of feederopt. Rename it, for example to "
            f"my_{place.name}, and change your own imports of it to match.",
            name=name,
            path=str(place),
        ) from None
    finally:
        for name in blocked:
            sys.modules.pop(name, None)


def public_name(module: str, name: str) -> Any:
    """Imports a name of the API. If a clash gets in its way, now or when it is called, the error says so."""
    clashes = _clashes()
    with _explaining(clashes):
        value = getattr(importlib.import_module(module), name)
    if not (clashes and inspect.isfunction(value)):
        return value

    @functools.wraps(value)
    def explained(*arguments: Any, **options: Any) -> Any:
        with _explaining(clashes):
            return value(*arguments, **options)

    return explained
