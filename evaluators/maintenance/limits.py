"""Maintenance's objectives and limits, each as a linear row over one vector of a schedule's quantities.

The evaluator and the MILP share these rows, so a limit is written once.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from instances.arrays import Floats, Ints
from instances.maintenance.problem import MaintenanceProblem

TASKS, HOURS, HAZARD, UNRELIABILITY = range(4)  # by zone and month; each sums the assets at and above the zone
_PERIOD_MONTHS = {"month": 1, "quarter": 3, "year": 12}


@dataclass(frozen=True)
class Quantities:
    """Where things lie in the vector: the cost, the crew's minutes by month, then the zones' figures."""

    zones: int
    months: int

    @property
    def size(self) -> int:
        return 1 + self.months * (1 + 4 * self.zones)

    def at(self, figure: int, zone: Ints | int, month: Ints | int) -> Ints:
        return np.asarray(1 + self.months * (1 + figure * self.zones + zone) + month)

    def by_zone(self, vector: Floats) -> Floats:
        """A view by figure, zone and month."""
        return vector[1 + self.months :].reshape(4, self.zones, self.months)


class Row(NamedTuple):
    columns: Ints
    coefficients: Floats
    most: float = np.inf
    name: str = ""
    loads: tuple[int, ...] = ()
    month: int | None = None


class SparseRows(NamedTuple):
    start: Ints
    columns: Ints
    coefficients: Floats
    most: Floats


def packed(rows: list[Row]) -> SparseRows:
    return SparseRows(
        np.cumsum([0, *(len(row.columns) for row in rows)]),
        np.concatenate([row.columns for row in rows]).astype(np.uint32),
        np.concatenate([row.coefficients for row in rows]),
        np.array([row.most for row in rows]),
    )


class Continuity:
    def __init__(self, problem: MaintenanceProblem, load_zone: Ints, zones: int) -> None:
        self.settings, loads = problem.settings, problem.network.loads
        self.layout = Quantities(zones, problem.settings.months)
        self.months, self.loaded = np.arange(problem.settings.months), np.unique(load_zone)
        self.min_reliability, self.load_zone = problem.min_reliability, load_zone
        self.customers, self.demand = (
            np.bincount(load_zone, weight / (weight.sum() or 1.0), zones)[self.loaded]
            for weight in (loads.customers, loads.average_kw)
        )

    def objectives(self) -> list[Row]:
        """Cost, unreliability and FEC."""
        mean = self._row({UNRELIABILITY: 1 / len(self.months)}, self.loaded, self.demand, self.months)
        return [Row(np.zeros(1, int), np.ones(1)), mean, self._row(self._fic, self.loaded, self.customers, self.months)]

    @property
    def _fic(self) -> dict[int, float]:
        return {TASKS: 1.0, UNRELIABILITY: 1.0}

    @property
    def _dic(self) -> dict[int, float]:
        return {HOURS: 1.0, UNRELIABILITY: self.settings.emergency_response_hours}

    def _row(self, figures: dict[int, float], zones: Ints, weights: Floats, months: Ints) -> Row:
        columns = [self.layout.at(figure, zones[:, None], months).ravel() for figure in figures]
        coefficients = [np.repeat(weights * factor, len(months)) for factor in figures.values()]
        return Row(np.concatenate(columns), np.concatenate(coefficients))

    def limits(self) -> Iterator[Row]:
        settings = self.settings
        for month in self.months.tolist():
            if (minutes := settings.crew_minutes_per_month) is not None:
                yield Row(
                    np.array([1 + month]), np.ones(1), minutes, "maintenance.crew_minutes_per_month", (), month + 1
                )
            for name, figures in (("max_dec_month_hours", self._dic), ("max_fec_month", self._fic)):
                if (most := getattr(settings, name)) is not None:
                    row = self._row(figures, self.loaded, self.customers, np.array([month]))
                    yield row._replace(most=most, name=f"maintenance.{name}", month=month + 1)
            for load in np.flatnonzero(self.min_reliability).tolist():
                hazard = -np.log(self.min_reliability[load]) + 0.0
                yield Row(
                    self.layout.at(HAZARD, self.load_zone[[load]], month),
                    np.ones(1),
                    hazard,
                    "min_reliability",
                    (load,),
                    month + 1,
                )
        for period in _PERIOD_MONTHS:
            yield from self._individual(f"max_dic_{period}_hours", self._dic, f"dic_{period}_factor", period)
            yield from self._individual(f"max_fic_{period}", self._fic, f"fic_{period}_factor", period)

    def _individual(self, name: str, figures: dict[int, float], factor: str, period: str) -> Iterator[Row]:
        if (most := getattr(self.settings, name)) is None:
            return
        weight, length = np.array([1 / getattr(self.settings, factor, 1.0)]), _PERIOD_MONTHS[period]
        for zone in self.loaded:
            loads = tuple(np.flatnonzero(self.load_zone == zone).tolist())
            for first in range(0, len(self.months), length):
                row = self._row(figures, np.array([zone]), weight, self.months[first : first + length])
                yield row._replace(most=most, name=f"maintenance.{name}", loads=loads, month=first + 1)
