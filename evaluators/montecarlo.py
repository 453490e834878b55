"""Sequential Monte Carlo: stretches of years, each with its own seed, so that threads cannot change the result."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from evaluators.effort import Effort
from evaluators.events import START, Customers, Elements, account, draw_events, outage_of
from evaluators.jit import in_threads
from evaluators.one_fault import as_built, waiting_zones
from evaluators.reliability import LoadFigures, system_indices
from evaluators.sections import SOURCE, Sections
from instances.arrays import Flags, Floats, Ints
from instances.case import Case, needed
from instances.durations import build_durations
from instances.errors import InputError
from instances.network import KINDS
from instances.placement import Placement
from instances.schema.declare import spelling

SAMPLE_YEARS = 200_000  # kept for percentiles and histograms, so that memory stays bounded
_EVENTS_PER_STRETCH = 10_000
_STRETCHES_PER_ROUND = 16
_MAX_EVENTS_PER_YEAR = 5e6
YEARLY = {"saifi": 0, "saidi": 1, "ens_kwh": 3}


class Policy(Protocol):
    """How loads come back after a repair."""

    name: str

    def restore(self, waiting: Flags, outage_hours: float, repaired_at_hour: float, seed: int) -> tuple[Floats, bool]:
        """Each load's delay in hours, and whether a limit is broken."""
        ...


@dataclass
class Tally:
    """Running sums over years. Column 5 is the SAIDI that the policy's delays add, and 6 the ENS."""

    by_load: Floats
    limits: dict[str, float]
    years: int = 0
    events: int = 0
    staged: int = 0
    violations: int = 0
    sums: Floats = field(default_factory=lambda: np.zeros(7))
    products: Floats = field(default_factory=lambda: np.zeros((7, 7)))
    sample: list[Floats] = field(default_factory=list)
    exceeded: dict[str, int] = field(default_factory=dict)

    def add(self, other: "Tally") -> None:
        if self.years < SAMPLE_YEARS:
            self.sample += other.sample
        for name in ("by_load", "years", "events", "staged", "violations", "sums", "products"):
            setattr(self, name, getattr(self, name) + getattr(other, name))
        self.exceeded = {name: count + self.exceeded.get(name, 0) for name, count in other.exceeded.items()}

    @property
    def mean(self) -> Floats:
        return self.sums / self.years

    @property
    def covariance(self) -> Floats:
        """Of the means."""
        return np.asarray((self.products / self.years - np.outer(self.mean, self.mean)) / max(self.years - 1, 1))

    @property
    def errors(self) -> Floats:
        return np.asarray(np.sqrt(np.diag(self.covariance).clip(0.0)))

    def figures(self) -> LoadFigures:
        return LoadFigures(*self.by_load.T / self.years)

    def standard_errors(self, problem: Placement) -> dict[str, float]:
        """By the delta method, which covers the ratios too."""
        mean, errors = self.mean[:5], self.errors[:5]
        here, steps = system_indices(problem, mean), np.where(errors > 0, errors, 1.0) * 1e-3
        moved = [system_indices(problem, mean + step) for step in np.diag(steps)]
        slopes = {name: np.array([there[name] - value for there in moved]) / steps for name, value in here.items()}
        return {name: float(max(s @ self.covariance[:5, :5] @ s, 0.0) ** 0.5) for name, s in slopes.items()}


class Simulation:
    def __init__(self, case: Case, problem: Placement, plan: Ints) -> None:
        self.settings = case.settings.montecarlo
        sections, self.zones = as_built(problem, plan)
        self.durations, type_number = build_durations(case)
        names = needed(case, "branches", "Monte Carlo").texts("type")
        self.elements = _elements(problem, sections, [type_number.get(spelling(n or ""), 0) for n in (*names, *KINDS)])
        self.load_zone = sections.of_point[problem.network.loads.point]
        self.order = np.argsort(self.load_zone, kind="stable")
        self.customers = _customers(problem, self.order, self.load_zone, len(sections))
        rate = self.elements.cumulative_rate.max(initial=1e-9)
        if rate > _MAX_EVENTS_PER_YEAR:
            raise InputError(f"the network fails {rate:.3g} times a year, too often to simulate; check the rates")
        self.stretch_years = int(np.clip(_EVENTS_PER_STRETCH / rate, 10, 10_000))

    def run(self, years: int | None, effort: Effort, policies: Sequence[Policy | None] = (None,)) -> list[Tally]:
        """A tally for each policy, on the same draws. Without `years`, the case says when to stop."""
        precision = None if years else self.settings.precision
        years = years or (self.settings.max_years if precision else self.settings.years)
        stretch_years = min(self.stretch_years, 250) if any(policies) else self.stretch_years
        tallies = [self._empty() for _ in policies]
        for first in range(0, years, stretch_years * _STRETCHES_PER_ROUND):
            starts = range(first, min(years, first + stretch_years * _STRETCHES_PER_ROUND), stretch_years)
            spans = [(start, min(stretch_years, years - start)) for start in starts]
            for stretch in self._round(spans, effort, policies):
                for tally, part in zip(tallies, stretch, strict=False):
                    tally.add(part)
            last, columns = tallies[-1], list(YEARLY.values())
            effort.say(f"{last.years:,} years")
            if effort.over or (precision and (last.errors[columns] <= precision * last.mean[columns]).all()):
                break
        return tallies

    def _empty(self) -> Tally:
        limits = {name: getattr(self.settings, f"{name}_limit") for name in YEARLY}
        return Tally(np.zeros((len(self.order), 5)), {name: most for name, most in limits.items() if most is not None})

    def _round(
        self, spans: list[tuple[int, int]], effort: Effort, policies: Sequence[Policy | None]
    ) -> list[list[Tally]]:
        results: list[list[Tally]] = [[] for _ in spans]

        def work(part: slice) -> None:
            for index in range(len(spans))[part]:
                start, years = spans[index]
                if start == 0 or not effort.over:
                    seed = int(np.random.SeedSequence([effort.seed, start]).generate_state(1)[0])
                    events = draw_events(self.elements, self.durations, years, seed)
                    results[index] = [self._tally(events, years, policy, seed) for policy in policies]

        in_threads(work, len(spans), 3000)
        return results

    def _tally(self, events: Floats, years: int, policy: Policy | None, seed: int) -> Tally:
        tally, fixed = self._empty(), (self.zones, self.elements, self.customers, events, years)
        delay_row, delays = np.full(len(events), -1), [np.zeros(len(self.order))]
        yearly, by_load = undelayed, _ = account(*fixed, delay_row, np.array(delays))
        for row in range(len(events)) if policy else ():
            assert policy is not None
            outage = outage_of(self.elements, events, row)
            waiting = waiting_zones(self.zones, outage)[self.load_zone]
            hours, broken = policy.restore(
                waiting, outage.repair_hours, events[row, START] + outage.repair_hours, (seed + row) % 2**32
            )
            tally.violations += broken
            if hours.any():
                delay_row[row] = len(delays)
                delays.append(hours[self.order])
        if len(delays) > 1:
            yearly, by_load = account(*fixed, delay_row, np.array(delays))
        columns = np.column_stack((yearly, (yearly - undelayed)[:, [1, 3]]))
        tally.by_load[self.order] = by_load
        tally.years, tally.events, tally.staged = years, len(events), len(delays) - 1
        tally.sums, tally.products, tally.sample = (
            columns.sum(axis=0),
            np.einsum("yi,yj->ij", columns, columns),
            [yearly],
        )
        tally.exceeded = {name: int((yearly[:, YEARLY[name]] > most).sum()) for name, most in tally.limits.items()}
        return tally


def _elements(problem: Placement, sections: Sections, types: list[int]) -> Elements:
    """`types` holds each branch's type of durations, and then each device kind's."""
    network = problem.network
    device_zone = np.flatnonzero(sections.kind != SOURCE)
    kind, branches = sections.kind[device_zone], len(network.body)
    rate = np.append(network.failure_rate, network.types.failure_rate[kind])
    columns: tuple[Floats, ...] = (
        np.append(network.repair_hours, network.types.repair_hours[kind]),
        np.array(types)[np.append(np.arange(branches), branches + kind)],
        np.append(sections.of_point[network.body], sections.parent[device_zone]).astype(np.int64),
        np.append(np.zeros(branches, np.int64), device_zone),
        np.append(np.zeros(branches, bool), network.types.fails_open[kind]),
    )
    return Elements(np.cumsum(rate[rate > 0]), *(column[rate > 0] for column in columns))


def _customers(problem: Placement, order: Ints, load_zone: Ints, zones: int) -> Customers:
    loads, tariff = problem.network.loads, problem.tariff
    return Customers(
        np.searchsorted(load_zone[order], np.arange(zones + 1)),
        loads.customers[order] / problem.customers,
        loads.ens_kw[order],
        tariff.customer_per_kwh[order],
        tariff.curve[order],
        tariff.curve_hours,
        tariff.curve_per_kw,
        tariff.day_factor,
        tariff.weekday_factor,
        tariff.hour_factor,
        problem.network.momentary_hours,
    )
