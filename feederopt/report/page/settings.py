"""The table of what a run was given."""

import json
from typing import Any

import pandas as pd

from instances.json_values import encoded
from instances.reading.settings import flattened
from instances.results import Result

_OF_THE_RUN = ("study", "solver", "solver_label", "method", "years", "seed")
_ALWAYS_USED = ("solver", "indices", "devices", "protection", "economics")
_ALSO_USED = {
    "placement": ("placement", "rdg"),
    "investment": ("investment", "placement", "rdg", "renewal", "fit"),
    "renewal": ("renewal", "fit"),
}


def settings_table(result: Result) -> pd.DataFrame:
    """The call's options, the settings that were given, and then the defaults of the sections that bear on the run."""
    own = {name: value for name in _OF_THE_RUN if isinstance(value := getattr(result, name, None), str | int | float)}
    if own.get("solver_label") == own.get("solver"):
        own.pop("solver_label", None)
    groups = {"this run": own | result.options, "the case": result.settings, "default": _defaults(result, own)}
    rows = [(name, _text(value), origin) for origin, group in groups.items() for name, value in group.items()]
    return pd.DataFrame(rows, columns=["setting", "value", "from"], dtype=object)


def _defaults(result: Result, own: dict[str, Any]) -> dict[str, Any]:
    if result._case is None:
        return {}
    subject = own.get("study") or (result.kind if result.kind == "fit" else own.get("method"))
    sections = (*_ALWAYS_USED, *_ALSO_USED.get(str(subject), (subject,)))
    every = flattened(result._case.settings.model_dump(exclude_none=True))
    return {
        name: encoded(value)
        for name, value in every.items()
        if name.partition(".")[0] in sections and name not in (*result.settings, "solver.scheduler")
    }


def _text(value: Any) -> str:
    """Numbers keep all their digits, so that they can be typed in again."""
    return value if isinstance(value, str) else json.dumps(encoded(value), ensure_ascii=False).removesuffix(".0")
