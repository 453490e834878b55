"""Cases from other tools' networks."""

from os import PathLike
from pathlib import Path
from typing import Any

from instances.case import Case
from instances.errors import Fault, InputError
from instances.importers import opendss, pandapower
from instances.importers.radial import radial_case


def import_case(source: Any, defaults: Path | None) -> Case:
    if not isinstance(source, str | PathLike):
        return radial_case(pandapower.sketch_of(source), defaults)
    path = Path(source)
    if path.suffix.lower() == ".dss":
        return radial_case(opendss.read_script(path), defaults)
    if path.suffix.lower() == ".json":
        return radial_case(pandapower.read_json_net(path), defaults)
    pickled = path.suffix.lower() in (".p", ".pkl", ".pickle")
    reason = (
        "is a pickle, which can run code and is never opened; save it with pandapower.to_json"
        if pickled
        else "is neither"
    )
    raise InputError(Fault(reason + " pandapower JSON (.json) nor an OpenDSS script (.dss)" * (not pickled), path.name))
