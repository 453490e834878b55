"""The baseline for Monte Carlo: a plain-Python event simulation with a heap of next failures."""

import heapq
import random

import feederopt
from tests.support.literal import Literal

HOURS_PER_YEAR = 8760


class PlainSimulation:
    """Who is out after each fault, and for how long, is looked up in a table made beforehand and not timed."""

    def __init__(self, case: feederopt.Case) -> None:
        rules = Literal(case)
        self.loads = rules.loads
        self.failures = rules.failures
        self.effects = []  # by failure: the number of each load that it interrupts, and the hours
        for failure in rules.failures:
            outcomes = [rules.outcome(failure, load["node"]) for load in rules.loads]
            self.effects.append([(number, outcome.hours) for number, outcome in enumerate(outcomes) if outcome])

    def run(self, years: int) -> list[dict[str, float]]:
        draw = random.Random(0)
        customers = sum(load["customers"] for load in self.loads)
        next_failures = sorted(
            (draw.expovariate(failure.rate / HOURS_PER_YEAR), index) for index, failure in enumerate(self.failures)
        )
        by_year = [{"saifi": 0.0, "saidi": 0.0, "ens_kwh": 0.0} for _ in range(years)]
        by_load = [{"failures": 0.0, "hours": 0.0, "out_until": 0.0} for _ in self.loads]
        while True:
            now, index = next_failures[0]
            if now >= HOURS_PER_YEAR * years:
                return by_year
            failure = self.failures[index]
            year = by_year[int(now / HOURS_PER_YEAR)]
            fails_again = now + failure.repair + draw.expovariate(failure.rate / HOURS_PER_YEAR)
            heapq.heapreplace(next_failures, (fails_again, index))
            for number, hours in self.effects[index]:
                load = self.loads[number]
                record = by_load[number]
                was_on = now > record["out_until"]
                added_hours = max(0.0, now + hours - max(now, record["out_until"]))
                record["out_until"] = max(record["out_until"], now + hours)
                record["failures"] += was_on
                record["hours"] += added_hours
                year["saifi"] += was_on * load["customers"] / customers
                year["saidi"] += added_hours * load["customers"] / customers
                year["ens_kwh"] += added_hours * load["average_kw"]
