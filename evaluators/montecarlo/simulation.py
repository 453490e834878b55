"""Sequential Monte Carlo: stretches of years, each with its own seed, so that threads cannot change the result."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Protocol

import numpy as np

from evaluators.core.jit import in_threads
from evaluators.core.time_budget import TimeBudget
from evaluators.montecarlo.accounting import Customers, Effects, account, effects_of, moments
from evaluators.montecarlo.as_built import as_built
from evaluators.montecarlo.sampling import Elements, Events, alias_table, draw_events, outage_of
from evaluators.network.one_fault import waiting_zones
from evaluators.network.segments import SOURCE, Segments
from evaluators.placement.assessment import LoadFigures, system_indices
from instances.arrays import Flags, Floats, Ints
from instances.case import Case, needed
from instances.errors import InputError
from instances.network.durations import ISOLATING, LOCATING, TRANSFER, build_durations
from instances.network.model import KINDS
from instances.placement.problem import PlacementProblem
from instances.schema.declare import spelling

SAMPLE_YEARS = 100_000  # kept for percentiles and histograms, so that memory stays bounded
_INTERRUPTIONS_PER_STRETCH = 150_000
_MAX_EFFECTS = 20_000_000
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

    def standard_errors(self, problem: PlacementProblem) -> dict[str, float]:
        """By the delta method, which covers the ratios too."""
        mean, errors = self.mean[:5], self.errors[:5]
        here, steps = system_indices(problem, mean), np.where(errors > 0, errors, 1.0) * 1e-3
        moved = [system_indices(problem, mean + step) for step in np.diag(steps)]
        slopes = {name: np.array([there[name] - value for there in moved]) / steps for name, value in here.items()}
        return {name: float(max(s @ self.covariance[:5, :5] @ s, 0.0) ** 0.5) for name, s in slopes.items()}


class Simulation:
    def __init__(self, case: Case, problem: PlacementProblem, plan: Ints) -> None:
        self.settings = case.settings.montecarlo
        segments, self.zones = as_built(problem, plan)
        self.durations, type_number = build_durations(case)
        names = needed(case, "branches", "Monte Carlo").texts("type")
        self.elements = _elements(problem, segments, [type_number.get(spelling(n or ""), 0) for n in (*names, *KINDS)])
        self.load_zone = segments.of_point[problem.network.loads.point]
        self.order = np.argsort(self.load_zone, kind="stable")
        self.customers = _customers(problem, self.order, self.load_zone, len(segments))
        self.place = np.argsort(self.order)
        self.limits = {name: most for name in YEARLY if (most := getattr(self.settings, f"{name}_limit")) is not None}
        stages = [LOCATING, ISOLATING, TRANSFER]
        varied = self.durations.distribution[:, stages].any() or np.isfinite(self.durations.mean_hours[:, stages]).any()
        every = np.arange(len(self.elements.rate), dtype=np.uint32)
        sample = self._effects(every[:: 1 + len(every) // 200], np.zeros((0, 5)))
        loads_each = max(1.0, sample.start[-1] / max(1, len(sample.first_load)))
        # With plain switching times, what each element's fault does need be worked out only once.
        once = not varied and not problem.generators and loads_each * len(every) <= _MAX_EFFECTS
        self.plain_effects = self._effects(every, np.zeros((0, 5))) if once else None
        rate = max(self.elements.rate.sum(), 1e-9)
        if rate > _MAX_EVENTS_PER_YEAR:
            raise InputError(f"the network fails {rate:.3g} times a year, too often to simulate; check the rates")
        self.stretch_years = int(np.clip(_INTERRUPTIONS_PER_STRETCH / loads_each / rate, 10 if once else 1, 25_000))

    def run(
        self, years: int | None, time_budget: TimeBudget, policies: Sequence[Policy | None] = (None,)
    ) -> list[Tally]:
        """A tally for each policy, on the same draws. Without `years`, the case says when to stop."""
        precision = None if years else self.settings.precision
        years = years or (self.settings.max_years if precision else self.settings.years)
        stretch_years = min(self.stretch_years, 250) if any(policies) else self.stretch_years
        tallies = [Tally(np.zeros((len(self.order), 5))) for _ in policies]
        for first in range(0, years, stretch_years * _STRETCHES_PER_ROUND):
            starts = range(first, min(years, first + stretch_years * _STRETCHES_PER_ROUND), stretch_years)
            spans = [(start, min(stretch_years, years - start)) for start in starts]
            for stretch in self._round(spans, time_budget, policies):
                for tally, part in zip(tallies, stretch, strict=False):
                    tally.add(part)
            last, columns = tallies[-1], list(YEARLY.values())
            time_budget.say(f"{last.years:,} years")
            if time_budget.over or (precision and (last.errors[columns] <= precision * last.mean[columns]).all()):
                break
        return tallies

    def _round(
        self, spans: list[tuple[int, int]], time_budget: TimeBudget, policies: Sequence[Policy | None]
    ) -> list[list[Tally]]:
        results: list[list[Tally]] = [[] for _ in spans]

        def work(part: slice) -> None:
            for index in range(len(spans))[part]:
                start, years = spans[index]
                if start == 0 or not time_budget.over:
                    seed = int(np.random.SeedSequence([time_budget.seed, start]).generate_state(1)[0])
                    results[index] = self._stretch(years, seed, policies)

        in_threads(work, len(spans), 3000)
        return results

    def _effects(self, faults: Ints, switching: Floats) -> Effects:
        return effects_of(self.zones, self.elements, self.customers.zone_start, faults, switching)

    def _stretch(self, years: int, seed: int, policies: Sequence[Policy | None]) -> list[Tally]:
        events = draw_events(self.elements, self.durations, years, seed, self.plain_effects is not None)
        effects, effect_row = self.plain_effects, events.element
        if effects is None:
            effects = self._effects(events.element, events.switching)
            effect_row = np.arange(len(events.element), dtype=np.uint32)
        totals = partial(account, self.customers, events, effects, effect_row, years)
        no_rows = np.zeros(0, np.int64)
        undelayed, tallies = totals(no_rows, np.zeros((0, 0))), []
        for policy in policies:
            delay_row, delays, violations = self._delays(events, policy, seed) if policy else (no_rows, [], 0)
            yearly, by_load = totals(delay_row, np.array(delays)) if delay_row.any() else undelayed
            exceeded = {name: int((yearly[:, YEARLY[name]] > most).sum()) for name, most in self.limits.items()}
            counts = years, len(events.element), int(np.count_nonzero(delay_row)), violations
            tallies.append(Tally(by_load[self.place], *counts, *moments(yearly, undelayed[0]), [yearly], exceeded))
        return tallies

    def _delays(self, events: Events, policy: Policy, seed: int) -> tuple[Ints, list[Floats], int]:
        """Each event's row among the delays, of which the first is no delay; and the count of violations."""
        delay_row, delays, violations = np.zeros(len(events.element), np.int64), [np.zeros(len(self.order))], 0
        for row, (start, element, repair) in enumerate(
            zip(events.start_hour, events.element, events.repair_hours, strict=True)
        ):
            outage = outage_of(self.elements, element, repair, events.switching, row)
            waiting = waiting_zones(self.zones, outage)[self.load_zone]
            hours, broken = policy.restore(waiting, repair, start + repair, (seed + row) % 2**32)
            violations += broken
            if hours.any():
                delay_row[row] = len(delays)
                delays.append(hours[self.order])
        return delay_row, delays, violations


def _elements(problem: PlacementProblem, segments: Segments, types: list[int]) -> Elements:
    """`types` holds each branch's type of durations, and then each device kind's."""
    network = problem.network
    device_zone = np.flatnonzero(segments.kind != SOURCE)
    kind, branches = segments.kind[device_zone], len(network.body)
    rate = np.append(network.failure_rate, network.types.failure_rate[kind])
    columns: tuple[Floats, ...] = (
        np.append(network.repair_hours, network.types.repair_hours[kind]),
        np.array(types)[np.append(np.arange(branches), branches + kind)],
        np.append(segments.of_point[network.body], segments.parent[device_zone]).astype(np.int64),
        np.append(np.zeros(branches, np.int64), device_zone),
        np.append(np.zeros(branches, bool), network.types.fails_open[kind]),
    )
    return Elements(rate[rate > 0], *alias_table(rate[rate > 0]), *(column[rate > 0] for column in columns))


def _customers(problem: PlacementProblem, order: Ints, load_zone: Ints, zones: int) -> Customers:
    loads, outage_costs = problem.network.loads, problem.outage_costs
    calendar = outage_costs.day_factor, outage_costs.weekday_factor, outage_costs.hour_factor
    return Customers(
        np.searchsorted(load_zone[order], np.arange(zones + 1)),
        loads.customers[order] / problem.customers,
        loads.ens_kw[order],
        outage_costs.customer_per_kwh[order],
        outage_costs.curve[order],
        outage_costs.curve_hours,
        outage_costs.curve_per_kw,
        outage_costs.day_factor if (np.concatenate(calendar) != 1).any() else np.zeros(0),
        outage_costs.weekday_factor,
        outage_costs.hour_factor,
        problem.network.momentary_hours,
    )
