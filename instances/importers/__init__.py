"""Cases from other tools' networks."""

from os import PathLike
from pathlib import Path
from typing import Any

from instances.case import Case
from instances.errors import Fault, InputError
from instances.importers import opendss, pandapower
from instances.importers.building import build_case
from instances.importers.defaults import Defaults, read_defaults
from instances.importers.sketch import Sketch


def import_case(source: Any, defaults: Path | None) -> Case:
    assumed = read_defaults(defaults)
    return build_case(_sketch(source, assumed), assumed)


def _sketch(source: Any, defaults: Defaults) -> Sketch:
    if not isinstance(source, str | PathLike):
        return pandapower.sketch_of(source)
    path = Path(source)
    if path.suffix.lower() == ".dss":
        return opendss.read_script(path, defaults)
    if path.suffix.lower() == ".json":
        return pandapower.read_json_net(path)
    if path.suffix.lower() in (".p", ".pkl", ".pickle"):
        reason = "is a pickle, which can run code and is never opened; save it with pandapower.to_json"
    else:
        reason = "is neither pandapower JSON (.json) nor an OpenDSS script (.dss)"
    raise InputError(Fault(reason, path.name))
