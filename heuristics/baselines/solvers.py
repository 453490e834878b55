"""The four baselines. Each solves every study, for one objective or for a front."""

from typing import Any

import numpy as np

from evaluators.core.pareto import thinned
from heuristics.baselines.local import LocalSearch
from heuristics.baselines.walk import Walk
from heuristics.search import Baseline, BudgetSpentError, Search
from instances.arrays import Ints

_SAMPLES_AT_A_TIME = 100
_CUT_SHORT = "The time or the evaluations ran out before the greedy choice was finished."


class RandomSolver(Baseline):
    """Draws and repairs plans as the other heuristics do for their first generation, and learns nothing from them."""

    def run(self, search: Search) -> None:
        random = np.random.default_rng(search.time_budget.seed)
        encoding = search.encoding
        while True:
            search.evaluate(encoding.repair(encoding.sample(_SAMPLES_AT_A_TIME, random), random))


class GreedySolver(Baseline):
    """For a front, the greedy choice is made for each objective in turn, and every plan on the way is kept."""

    greedy_share = 1.0  # of the budget, at most

    def run(self, search: Search) -> None:
        walk = Walk(search)
        local = LocalSearch(walk, np.random.default_rng(search.time_budget.seed))
        is_built = False
        try:
            walk.submit()
            for objective in sorted(search.objectives, key=lambda name: name not in walk.neighbourhood.spending):
                walk.aim(objective, {})
                local.go_to(walk.first_state(objective))
                local.greedy.build(self.greedy_share, submitting=search.n_obj > 1)
                walk.submit()
            is_built = True
            self.go_on(local, search)
        except BudgetSpentError:
            search.notes += [] if is_built else [_CUT_SHORT]
            walk.submit_last()

    def go_on(self, local: LocalSearch, search: Search) -> None:
        """What follows the greedy choice."""


class LocalSolver(GreedySolver):
    greedy_share = 0.5

    def go_on(self, local: LocalSearch, search: Search) -> None:
        while True:
            if len(search.plans):  # the points of a front
                local.improve(search.plans[local.random.integers(len(search.plans))])
            else:
                local.round()


class MemeticSolver(GreedySolver):
    """A genetic algorithm whose first generation holds the greedy plans.

    In each later one, some children are replaced by members that a round of local search has improved.
    """

    greedy_share = 0.25

    def __init__(self, for_one_objective: Any, for_fronts: Any, local_share: float) -> None:
        """Takes two of pymoo's algorithms, and the most that local search may have of the evaluations."""
        self.for_one_objective = for_one_objective
        self.for_fronts = for_fronts
        self.local_share = local_share

    def go_on(self, local: LocalSearch, search: Search) -> None:
        algorithm = self.for_fronts if search.n_obj > 1 else self.for_one_objective
        record = search.time_budget.record
        search.set_up(algorithm)
        plans = list(search.plans[thinned(search.objective_values, algorithm.pop_size)]) or [local.walk.plan]
        allowance = 0.0
        while algorithm.has_next():
            search.generation_with(algorithm, plans)
            allowance += algorithm.pop_size * self.local_share / (1 - self.local_share)
            plans = []
            while allowance > 0 and len(plans) < algorithm.pop_size // 2:
                before = record.evaluations
                local.improve(_some_member(algorithm, search, local.random))
                plans.append(local.walk.plan)
                allowance -= record.evaluations - before
            allowance = min(allowance, 0.0)


def _some_member(algorithm: Any, search: Search, random: np.random.Generator) -> Ints:
    """Any member of a front. A GA keeps its members from best to worst, and the better ones are chosen more often."""
    place = random.random() ** (1 if search.n_obj > 1 else 4)
    return np.asarray(search.encoding.decode(algorithm.pop[int(place * len(algorithm.pop))].X[None])[0])
