"""Random durations, each as its mean times a draw whose mean is 1."""

import math
from typing import Any, NamedTuple

import numpy as np

from instances.arrays import Floats, Ints
from instances.case import Case, optional
from instances.errors import refuse, suggestion
from instances.schema.declare import spelling
from instances.schema.network import DEVICE_KINDS, DISTRIBUTIONS, STAGES

WAITING, LOCATING, ISOLATING, TRANSFER, REPAIR, RESTORING = range(len(STAGES))
FIXED, EXPONENTIAL, WEIBULL, GAMMA, BETA, NORMAL, LOGNORMAL = range(len(DISTRIBUTIONS))


class Durations(NamedTuple):
    """By element type and stage. Type 0 is every type that the table does not name."""

    distribution: Ints
    mean_hours: Floats  # NaN where the plain time stands
    shape: Floats  # two parameters and a scale


def build_durations(case: Case) -> tuple[Durations, dict[str, int]]:
    """The durations, and the number of each type by its spelling."""
    rows, branches = optional(case, "durations"), optional(case, "branches")
    records = sorted(rows.records() if rows else [], key=lambda record: record[1]["type"] is not None)
    names = dict.fromkeys(["", *(spelling(cells["type"] or "") for _, cells in records)])
    number = {name: index for index, name in enumerate(names)}
    size = (len(number), len(STAGES))
    durations = Durations(np.zeros(size, np.int64), np.full(size, np.nan), np.ones((*size, 3)))
    known = [*DEVICE_KINDS, *(set(branches.texts("type")) - {None} if branches else ())]
    faults = []
    for row, cells in records:
        assert rows is not None
        stage, name = STAGES.index(cells["stage"]), cells["type"]
        if name is not None and spelling(name) not in map(spelling, known):
            faults.append(
                rows.fault(row, "type", f"{name!r} is no branch's type nor a device{suggestion(name, known)}")
            )
        if cells["mean_hours"] is None and stage not in (ISOLATING, TRANSFER, REPAIR):
            faults.append(rows.fault(row, "mean_hours", f"is needed: {cells['stage']} has no plain time"))
        which = slice(None) if name is None else number[spelling(name)]
        durations.distribution[which, stage] = DISTRIBUTIONS.index(cells["distribution"])
        durations.mean_hours[which, stage] = np.nan if cells["mean_hours"] is None else cells["mean_hours"]
        try:
            durations.shape[which, stage] = _shape(cells)
        except ValueError as error:
            faults.append(rows.fault(row, "cv", str(error)))
    refuse(faults)
    return durations, number


def _shape(cells: dict[str, Any]) -> tuple[float, float, float]:
    name, cv, top = cells["distribution"], cells["cv"], cells["max_over_mean"]
    if name in ("fixed", "exponential"):
        if cv not in (None, 1.0 if name == "exponential" else None):
            raise ValueError(f"must be blank: a {name} duration has no spread to choose")
        return 1.0, 1.0, 1.0
    if cv is None or cv < 0.001:
        raise ValueError(f"is needed for a {name} distribution, from 0.001 up")
    if name == "gamma":
        return cv**-2, 1.0, cv**2
    if name == "lognormal":
        return math.sqrt(math.log1p(cv**2)), 1.0, 1 / math.sqrt(1 + cv**2)
    if name == "normal":
        kept = 0.5 * math.erfc(-1 / cv / math.sqrt(2))
        return cv, 1.0, 1 / (1 + cv * math.exp(-0.5 / cv**2) / math.sqrt(2 * math.pi) / kept)
    if name == "beta":
        if cv**2 >= top - 1:
            raise ValueError(f"must be below {math.sqrt(top - 1):.3g} for a beta with max_over_mean {top:g}")
        size = (top - 1) / cv**2 - 1
        return size / top, size * (1 - 1 / top), top
    from scipy.optimize import brentq

    k = brentq(lambda k: math.lgamma(1 + 2 / k) - 2 * math.lgamma(1 + 1 / k) - math.log1p(cv**2), 0.1, 1e4)
    return k, 1.0, 1 / math.gamma(1 + 1 / k)
