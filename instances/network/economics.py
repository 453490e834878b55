"""What an outage costs, and what money is worth today."""

import logging
from dataclasses import dataclass

import numpy as np

from instances.arrays import Floats, Ints
from instances.case import Case, Rows, optional
from instances.errors import Fault, listing, refuse, suggestion
from instances.schema.declare import spelling
from instances.schema.network import Economics

_PERIODS = {"month": (1, 12), "weekday": (1, 7), "hour": (0, 23)}
_MONTH_OF_DAY = np.repeat(np.arange(12), [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])


@dataclass(frozen=True)
class PresentValue:
    """Factors by year of the horizon."""

    discount: Floats
    growth: Floats
    capital_charge: Floats  # what one unit of capex costs in each year

    @property
    def upkeep(self) -> float:
        """The present value of a cost of 1 in every year."""
        return float(self.discount.sum())

    @property
    def outage(self) -> float:
        """The present value of a yearly cost that starts at 1 and grows with the load."""
        return float(self.discount @ self.growth)

    @property
    def capital(self) -> float:
        """The present value of investing 1."""
        return float(self.discount @ self.capital_charge)


def present_value_factors(economics: Economics) -> PresentValue:
    years = np.arange(economics.years, dtype=float)
    if economics.life_years is None and economics.loan_years == 0:
        charge = np.where(years == 0, 1.0, 0.0)
    else:
        loan = ((1 + economics.loan_rate) / (1 + economics.inflation)) ** economics.loan_years
        charge = np.full(economics.years, loan / (economics.life_years or economics.years))
    return PresentValue((1 + economics.discount_rate) ** -years, (1 + economics.load_growth) ** years, charge)


@dataclass(frozen=True)
class OutageCosts:
    """A load's loss is per kWh, or follows a damage curve; `curve` is -1 for the first kind."""

    customer_per_kwh: Floats
    curve: Ints
    curve_hours: Floats  # shared by all curves; the last piece continues without end
    curve_per_kw: Floats
    operator_per_kwh: float
    society_per_kwh: float
    day_factor: Floats
    weekday_factor: Floats
    hour_factor: Floats

    @property
    def mean_time_factor(self) -> float:
        return float(self.day_factor.mean() * self.weekday_factor.mean() * self.hour_factor.mean())

    def damage_per_kw(self, curve: int, hours: Floats) -> Floats:
        return _extended(self.curve_hours, self.curve_per_kw[curve], hours)


def _extended(hours: Floats, per_kw: Floats, at: Floats) -> Floats:
    """Interpolates a damage curve, and continues its last slope beyond its last point."""
    slope = (per_kw[-1] - per_kw[-2]) / (hours[-1] - hours[-2]) if len(hours) > 1 else 0.0
    return np.asarray(np.interp(at, hours, per_kw) + slope * np.maximum(at - hours[-1], 0))


def build_outage_costs(case: Case, loads: Rows) -> OutageCosts:
    economics = case.settings.economics
    faults: list[Fault] = []
    sectors = optional(case, "sectors")
    per_kwh = {spelling(row["sector"]): row["cost_per_kwh"] for _, row in sectors.records()} if sectors else {}
    curve_sectors, curve_hours, curve_per_kw = _damage_curves(optional(case, "damage"), faults)
    keys = [None if sector is None else spelling(sector) for sector in loads.texts("sector")]
    priced = [*per_kwh, *curve_sectors]
    if priced and "outage_cost_per_kwh" in economics.model_fields_set:
        _warn_of_unpriced_sectors(loads, priced)
    elif priced:
        faults += _unpriced_loads(loads, keys, priced)
    month, weekday, hour = _time_factors(optional(case, "time_factors"), faults)
    refuse(faults)
    curve = np.array([curve_sectors.index(key) if key in curve_sectors else -1 for key in keys], dtype=np.int64)
    flat = np.array([per_kwh.get(key or "", economics.outage_cost_per_kwh) for key in keys])
    return OutageCosts(
        customer_per_kwh=np.where(curve < 0, flat, 0.0),
        curve=curve,
        curve_hours=curve_hours,
        curve_per_kw=curve_per_kw,
        operator_per_kwh=economics.operator_cost_per_kwh,
        society_per_kwh=economics.society_cost_per_kwh,
        day_factor=month[_MONTH_OF_DAY],
        weekday_factor=weekday,
        hour_factor=hour,
    )


def _unpriced_loads(loads: Rows, keys: list[str | None], priced: list[str]) -> list[Fault]:
    message = "has no cost, nor is economics.outage_cost_per_kwh set"
    return [
        loads.fault(row, "sector", message + suggestion(key or "", priced))
        for row, key in zip(loads.frame.index, keys, strict=True)
        if key not in priced
    ]


def _warn_of_unpriced_sectors(loads: Rows, priced: list[str]) -> None:
    others = [sector for sector in dict.fromkeys(loads.texts("sector")) if sector and spelling(sector) not in priced]
    if others:
        logging.getLogger("feederopt").warning(
            "%s: these sectors have no cost, and take economics.outage_cost_per_kwh: %s", loads.file, listing(others)
        )


def _damage_curves(damage: Rows | None, faults: list[Fault]) -> tuple[list[str], Floats, Floats]:
    """The sectors that have a curve, one grid of hours for all, and the cost per kW by sector and hour."""
    if not damage:
        return [], np.arange(2.0), np.zeros((0, 2))
    frame = damage.frame.sort_values("duration_hours")
    grid = np.unique([0.0, 1.0, *frame["duration_hours"]])
    names = []
    curves = []
    for name, points in frame.groupby(frame["sector"].map(spelling)):
        for row in points.index[points["cost_per_kw"].diff() < 0]:
            faults.append(damage.fault(row, "cost_per_kw", "is less than that of a shorter interruption"))
        hours = points["duration_hours"].to_numpy()
        per_kw = points["cost_per_kw"].to_numpy()
        if hours[0] > 0:
            hours = np.append(0.0, hours)
            per_kw = np.append(0.0, per_kw)
        names.append(name)
        curves.append(_extended(hours, per_kw, grid))
    return names, grid, np.array(curves)


def _time_factors(rows: Rows | None, faults: list[Fault]) -> list[Floats]:
    factors = {period: np.ones(last - first + 1) for period, (first, last) in _PERIODS.items()}
    if not rows:
        return list(factors.values())
    for row, cells in rows.records():
        first, last = _PERIODS[cells["period"]]
        if first <= cells["number"] <= last:
            factors[cells["period"]][int(cells["number"]) - first] = cells["factor"]
        else:
            faults.append(rows.fault(row, "number", f"must be from {first} to {last} for the {cells['period']}"))
    return list(factors.values())
