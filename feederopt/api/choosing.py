"""`choose`: one plan from a front."""

from collections.abc import Mapping
from os import PathLike

import numpy as np

from evaluators.core.pareto import knee
from instances.arrays import Floats
from instances.errors import Fault, InputError, require_known
from instances.results import Front, Point
from instances.stored_results import read_result


def signs(front: Front) -> Floats:
    """By objective, the factor that makes it one to be minimised."""
    return np.array([-1.0 if name in front.maximised else 1.0 for name in front.objectives])


def objective_values(front: Front) -> Floats:
    """By point and objective, with a maximised objective negated."""
    return np.array([signs(front) * point.values for point in front.points]).reshape(-1, len(front.objectives))


def read_front(front: Front | str | PathLike[str]) -> Front:
    result = front if isinstance(front, Front) else read_result(front)
    name = front.solver if isinstance(front, Front) else str(front)
    if not isinstance(result, Front):
        raise InputError(Fault(f"is a result of {result.kind}, not a front", name))
    if any(
        len(point.values) != len(result.objectives) or not np.isfinite(point.values).all() for point in result.points
    ):
        raise InputError(Fault("has a point with a value that is NaN, infinite or missing", name))
    return result


def choose(front: Front | str | PathLike[str], limits: Mapping[str, float] | None = None) -> Point | None:
    """The knee; or, under `limits`, the best point in the first objective that has none. None if no point fits.

    A limit is a cap, or a floor on a maximised objective.
    """
    front = read_front(front)
    limits = limits or {}
    for name in limits:
        require_known("objective", name, front.objectives)
    caps = np.array(
        [
            sign * limits[name] if name in limits else np.inf
            for name, sign in zip(front.objectives, signs(front), strict=True)
        ]
    )
    values = objective_values(front)
    inside = np.flatnonzero((values <= caps + 1e-9 * np.abs(caps)).all(axis=1))
    if not len(inside):
        return None
    free = [column for column, name in enumerate(front.objectives) if name not in limits]
    best = np.argmin(values[inside, free[0]]) if limits and free else knee(values[inside])
    return front.points[int(inside[best])]
