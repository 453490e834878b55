"""Maintenance's objectives and limits, each as a linear row over a schedule's quantities.

The evaluator and the MILP share these rows, so a limit is written once. FIC and DIC are the number and the hours
of one load's interruptions. FEC and DEC are their means over all customers.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from evaluators.maintenance.quantities import Layout
from evaluators.maintenance.rows import Row
from instances.arrays import Floats, Ints
from instances.maintenance.problem import MaintenanceProblem


class _Term(NamedTuple):
    """One quantity in an index such as DIC, with the factor on it."""

    columns: Ints  # by zone and month
    factor: float


class RowBuilder:
    def __init__(self, problem: MaintenanceProblem, layout: Layout, load_zone: Ints) -> None:
        self.settings = problem.settings
        self.min_reliability = problem.min_reliability
        self.columns = layout.columns
        self.months = np.arange(layout.months)
        self.load_zone = load_zone
        self.loaded_zones = np.unique(load_zone)
        self.customer_shares = self._shares_by_zone(problem.network.loads.customers)
        self.demand_shares = self._shares_by_zone(problem.network.loads.average_kw)
        self.fic = [_Term(self.columns.planned_interruptions, 1.0), _Term(self.columns.unreliability, 1.0)]
        self.dic = [
            _Term(self.columns.planned_hours, 1.0),
            _Term(self.columns.unreliability, self.settings.emergency_response_hours),
        ]

    def objectives(self) -> dict[str, Row]:
        monthly_mean = [_Term(self.columns.unreliability, 1 / len(self.months))]
        return {
            "cost": Row(self.columns.cost, np.ones(1)),
            "unreliability": _weighted_sum(monthly_mean, self.loaded_zones, self.demand_shares, self.months),
            "fec": _weighted_sum(self.fic, self.loaded_zones, self.customer_shares, self.months),
        }

    def limits(self) -> Iterator[Row]:
        settings = self.settings
        for month in self.months.tolist():
            yield from self._crew_limit(month)
            yield from self._system_limit("max_dec_month_hours", self.dic, month)
            yield from self._system_limit("max_fec_month", self.fic, month)
            yield from self._reliability_limits(month)
        yield from self._load_limits("max_dic_month_hours", self.dic, period_months=1)
        yield from self._load_limits("max_fic_month", self.fic, period_months=1)
        yield from self._load_limits("max_dic_quarter_hours", self.dic, 3, settings.dic_quarter_factor)
        yield from self._load_limits("max_fic_quarter", self.fic, 3, settings.fic_quarter_factor)
        yield from self._load_limits("max_dic_year_hours", self.dic, 12, settings.dic_year_factor)
        yield from self._load_limits("max_fic_year", self.fic, 12, settings.fic_year_factor)

    def _shares_by_zone(self, by_load: Floats) -> Floats:
        return np.bincount(self.load_zone, by_load / (by_load.sum() or 1.0))[self.loaded_zones]

    def _crew_limit(self, month: int) -> Iterator[Row]:
        most = self.settings.crew_minutes_per_month
        if most is not None:
            columns = self.columns.crew_minutes[[month]]
            yield Row(columns, np.ones(1), most, "maintenance.crew_minutes_per_month", month=month + 1)

    def _system_limit(self, setting: str, index: list[_Term], month: int) -> Iterator[Row]:
        """Caps the index's mean over customers in one month."""
        most = getattr(self.settings, setting)
        if most is not None:
            row = _weighted_sum(index, self.loaded_zones, self.customer_shares, np.array([month]))
            yield row._replace(most=most, name=f"maintenance.{setting}", month=month + 1)

    def _reliability_limits(self, month: int) -> Iterator[Row]:
        """Reliability is exp(-hazard), so a floor on it is a cap on the hazard."""
        for load in np.flatnonzero(self.min_reliability).tolist():
            max_hazard = -np.log(self.min_reliability[load]) + 0.0  # Adding 0 turns -0.0 into 0.0.
            columns = self.columns.hazard[self.load_zone[[load]], month]
            yield Row(columns, np.ones(1), max_hazard, "min_reliability", loads=(load,), month=month + 1)

    def _load_limits(self, setting: str, index: list[_Term], period_months: int, divisor: float = 1.0) -> Iterator[Row]:
        """Caps each load's index in each period. The loads of one zone fare alike, so they share a row."""
        most = getattr(self.settings, setting)
        if most is None:
            return
        for zone in self.loaded_zones:
            loads = tuple(np.flatnonzero(self.load_zone == zone).tolist())
            for first in range(0, len(self.months), period_months):
                period = self.months[first : first + period_months]
                row = _weighted_sum(index, np.array([zone]), np.array([1 / divisor]), period)
                yield row._replace(most=most, name=f"maintenance.{setting}", loads=loads, month=first + 1)


def _weighted_sum(index: list[_Term], zones: Ints, zone_weights: Floats, months: Ints) -> Row:
    columns = [term.columns[zones[:, None], months].ravel() for term in index]
    coefficients = [np.repeat(zone_weights * term.factor, len(months)) for term in index]
    return Row(np.concatenate(columns), np.concatenate(coefficients))
