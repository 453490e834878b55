"""Opens a result that was stored as JSON."""

import typing
from os import PathLike
from pathlib import Path
from typing import Any

from instances.errors import Fault, InputError
from instances.json_values import decoded
from instances.reading.plans import read_json
from instances.results import (
    Calibration,
    Campaign,
    Comparison,
    DurationFit,
    FailureFit,
    Front,
    OutageHistory,
    PlanScore,
    Reliability,
    Result,
    Solution,
    Sweep,
)
from instances.schema.declare import FORMAT

_KINDS = {
    kind.kind: kind
    for kind in (
        Reliability,
        PlanScore,
        Solution,
        Front,
        Comparison,
        Campaign,
        FailureFit,
        DurationFit,
        Sweep,
        Calibration,
        OutageHistory,
    )
}


def from_dict(content: Any, file: str) -> Result:
    if not isinstance(content, dict) or str(content.get("kind")) not in _KINDS:
        raise InputError(Fault("is not a result of feederopt", file))
    if content.get("format") != FORMAT:
        raise InputError(Fault(f"has format {content.get('format')!r}, but this feederopt reads format {FORMAT}", file))
    try:
        return typing.cast(Result, decoded(_KINDS[content["kind"]], content))
    except (TypeError, ValueError, AttributeError) as error:
        raise InputError(Fault(f"is damaged: {error}", file)) from error


def read_result(path: str | PathLike[str]) -> Result:
    """Opens a stored result: its result.json, or the folder that holds it."""
    file = Path(path) / "result.json" if Path(path).is_dir() else Path(path)
    return from_dict(read_json(file), str(file))
