"""The baseline for Monte Carlo: a plain-Python event simulation with a heap of next failures."""

import heapq
import random

import feederopt
from tests.support.literal import Literal


class PlainSimulation:
    """Who is out after each fault, and for how long, is looked up in a table made beforehand and not timed."""

    def __init__(self, case: feederopt.Case) -> None:
        rules = Literal(case)
        self.loads, self.failures = rules.loads, rules.failures
        outcomes = [[rules.outcome(failure, load["node"]) for load in rules.loads] for failure in rules.failures]
        self.effects = [[(load, outcome.hours) for load, outcome in enumerate(row) if outcome] for row in outcomes]

    def run(self, years: int) -> list[dict[str, float]]:
        draw, customers = random.Random(0), sum(load["customers"] for load in self.loads)
        queue = sorted((draw.expovariate(failure.rate / 8760), index) for index, failure in enumerate(self.failures))
        yearly = [{"saifi": 0.0, "saidi": 0.0, "ens_kwh": 0.0} for _ in range(years)]
        by_load = [{"failures": 0.0, "hours": 0.0, "until": 0.0} for _ in self.loads]
        while queue[0][0] < 8760 * years:
            now, index = queue[0]
            failure, year = self.failures[index], yearly[int(now / 8760)]
            heapq.heapreplace(queue, (now + failure.repair + draw.expovariate(failure.rate / 8760), index))
            for number, hours in self.effects[index]:
                load, state = self.loads[number], by_load[number]
                fresh, added = now > state["until"], max(0.0, now + hours - max(now, state["until"]))
                state["until"] = max(state["until"], now + hours)
                state["failures"] += fresh
                state["hours"] += added
                year["saifi"] += fresh * load["customers"] / customers
                year["saidi"] += added * load["customers"] / customers
                year["ens_kwh"] += added * load["average_kw"]
        return yearly
