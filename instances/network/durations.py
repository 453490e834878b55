"""The random durations of an outage's stages, each as its mean times a draw whose mean is 1.

A stage's plain time is the one that the analytic evaluation uses: a device's or tie's operating hours, or an
element's repair hours. Waiting, locating and restoring have none.
"""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from instances.arrays import Floats, Ints
from instances.case import Case, optional
from instances.errors import refuse, suggestion
from instances.schema.declare import spelling
from instances.schema.network import DISTRIBUTIONS, STAGES, own_kinds

STAGE_COUNT = len(STAGES)
WAITING, LOCATING, ISOLATING, TRANSFER, REPAIR, RESTORING = range(STAGE_COUNT)
FIXED, EXPONENTIAL, WEIBULL, GAMMA, BETA, NORMAL, LOGNORMAL = range(len(DISTRIBUTIONS))
_OTHER_TYPES = 0  # the number of every type that the table does not name
_Record = tuple[int, dict[str, Any]]  # a row's number and its cells


class Durations(NamedTuple):
    """By element type and stage."""

    distribution: Ints
    mean_hours: Floats  # NaN where the plain time stands
    shape: Floats  # these three are as in _Parameters
    second_shape: Floats
    scale: Floats

    def are_plain(self, stages: Iterable[int]) -> bool:
        """Whether these stages always take their plain times."""
        columns = list(stages)
        return bool((self.distribution[:, columns] == FIXED).all() and np.isnan(self.mean_hours[:, columns]).all())


class _Parameters(NamedTuple):
    shape: float = 1.0  # for a normal or lognormal distribution, the standard deviation of the normal
    second_shape: float = 1.0  # only a beta distribution has one
    scale: float = 1.0  # brings the mean to 1


def build_durations(case: Case) -> tuple[Durations, dict[str, int]]:
    """Returns the durations, and the number of each type by its spelling."""
    rows = optional(case, "durations")
    records = _general_first(case, rows.records() if rows else [])
    type_number = {"": _OTHER_TYPES}
    for _, cells in records:
        type_number.setdefault(spelling(cells["type"] or ""), len(type_number))
    size = (len(type_number), STAGE_COUNT)
    durations = Durations(
        distribution=np.full(size, FIXED, np.int64),
        mean_hours=np.full(size, np.nan),
        shape=np.ones(size),
        second_shape=np.ones(size),
        scale=np.ones(size),
    )
    if rows is None:
        return durations, type_number
    known_types = _known_types(case)
    faults = []
    for row, cells in records:
        stage = STAGES.index(cells["stage"])
        name = cells["type"]
        if name is not None and spelling(name) not in map(spelling, known_types):
            message = f"{name!r} is no branch's type nor a device{suggestion(name, known_types)}"
            faults.append(rows.fault(row, "type", message))
        if cells["mean_hours"] is None and stage not in (ISOLATING, TRANSFER, REPAIR):
            faults.append(rows.fault(row, "mean_hours", f"is needed: {cells['stage']} has no plain time"))
        try:
            parameters = shape_parameters(cells["distribution"], cells["cv"], cells["max_over_mean"])
        except ValueError as error:
            faults.append(rows.fault(row, "cv", str(error)))
            continue
        types = slice(None) if name is None else type_number[spelling(name)]
        durations.distribution[types, stage] = DISTRIBUTIONS.index(cells["distribution"])
        durations.mean_hours[types, stage] = np.nan if cells["mean_hours"] is None else cells["mean_hours"]
        durations.shape[types, stage] = parameters.shape
        durations.second_shape[types, stage] = parameters.second_shape
        durations.scale[types, stage] = parameters.scale
    refuse(faults)
    return durations, type_number


def _general_first(case: Case, records: list[_Record]) -> list[_Record]:
    """A later row overrules an earlier: those for all types, those that own kinds inherit, and those with a type."""
    untyped = [record for record in records if record[1]["type"] is None]
    typed = [record for record in records if record[1]["type"] is not None]
    inherited = []
    for kind, parent in own_kinds(case.settings.devices).items():
        has_own_repair = "repair_hours" in case.settings.devices[kind].model_fields_set
        for row, cells in typed:
            if spelling(cells["type"]) == parent:
                mean_hours = None if has_own_repair and cells["stage"] == "repair" else cells["mean_hours"]
                inherited.append((row, cells | {"type": kind, "mean_hours": mean_hours}))
    return untyped + inherited + typed


def type_numbers(names: Iterable[str | None], type_number: dict[str, int]) -> Ints:
    """The row in Durations of each named type."""
    return np.array([type_number.get(spelling(name or ""), _OTHER_TYPES) for name in names], dtype=np.int64)


def _known_types(case: Case) -> list[str]:
    branches = optional(case, "branches")
    branch_types = set(branches.texts("type")) - {None} if branches else set()
    return [*dict(case.settings.devices), *branch_types]


def shape_parameters(name: str, cv: float | None, max_over_mean: float) -> _Parameters:
    """The parameters that give the named distribution a mean of 1 and the coefficient of variation `cv`."""
    if name in ("fixed", "exponential"):
        if cv is not None and not (name == "exponential" and cv == 1):
            raise ValueError(f"must be blank: a {name} duration has no spread to choose")
        return _Parameters()
    if cv is None or cv < 0.001:
        raise ValueError(f"is needed for a {name} distribution, from 0.001 up")
    if name == "gamma":
        return _Parameters(shape=cv**-2, scale=cv**2)
    if name == "lognormal":
        return _Parameters(shape=math.sqrt(math.log1p(cv**2)), scale=1 / math.sqrt(1 + cv**2))
    if name == "normal":
        return _truncated_normal(cv)
    if name == "beta":
        return _beta(cv, max_over_mean)
    return _weibull(cv)


def _truncated_normal(cv: float) -> _Parameters:
    """Negative draws are thrown away, which raises the mean."""
    share_kept = 0.5 * math.erfc(-1 / cv / math.sqrt(2))
    mean = 1 + cv * math.exp(-0.5 / cv**2) / math.sqrt(2 * math.pi) / share_kept
    return _Parameters(shape=cv, scale=1 / mean)


def _beta(cv: float, max_over_mean: float) -> _Parameters:
    if cv**2 >= max_over_mean - 1:
        largest_cv = math.sqrt(max_over_mean - 1)
        raise ValueError(f"must be below {largest_cv:.3g} for a beta with max_over_mean {max_over_mean:g}")
    sum_of_shapes = (max_over_mean - 1) / cv**2 - 1
    return _Parameters(
        shape=sum_of_shapes / max_over_mean, second_shape=sum_of_shapes * (1 - 1 / max_over_mean), scale=max_over_mean
    )


def _weibull(cv: float) -> _Parameters:
    from scipy.optimize import brentq

    def spread_error(shape: float) -> float:
        return math.lgamma(1 + 2 / shape) - 2 * math.lgamma(1 + 1 / shape) - math.log1p(cv**2)

    shape = brentq(spread_error, 0.1, 1e4)
    return _Parameters(shape=shape, scale=1 / math.gamma(1 + 1 / shape))
