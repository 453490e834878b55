"""For cases that the plain branch and bound cannot finish: prices first, then ever wider searches by them."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from evaluators.core.incumbent import Incumbent
from evaluators.core.time_budget import OutOfTimeError, TimeBudget
from evaluators.restoration.evaluator import RestorationEvaluator
from instances.arrays import Floats, Ints
from optmodels.restoration.beam_search import beam_search, widest_beam
from optmodels.restoration.bounds.completion import Guide
from optmodels.restoration.bounds.pricer import Pricer
from optmodels.restoration.criteria import OBJECTIVE, criteria_to_beat, rounded_up
from optmodels.restoration.order_search import branch_and_bound
from optmodels.restoration.order_walk import offer_orders, walk

_FIRST_WIDTH = 16
_WIDENING = 4
_LEAST_WIDENING = 1.3
_BOUND_WIDTH_OVER_PLAN_WIDTH = 5
_PLANS_TO_TRY = 200  # of those that a beam ends with
_MOST_LOADS_TO_BRANCH = 70  # with more, branch and bound has no hope of finishing
_SHORTEST_TURN_SECONDS = 0.05


class PricedSearch:
    def __init__(self, evaluator: RestorationEvaluator, incumbent: Incumbent, time_budget: TimeBudget) -> None:
        self.evaluator = evaluator
        self.incumbent = incumbent
        self.time_budget = time_budget
        self.criteria = criteria_to_beat(evaluator, incumbent)
        self.pricer = Pricer(evaluator, incumbent, self.criteria, time_budget.remaining)
        self.random = np.random.default_rng(time_budget.seed)
        self.tempting: list[Ints] = []  # the delays that the last beam liked best, if the evaluator did not

    def run(self) -> None:
        """Goes on until the gap closes. Raises OutOfTimeError if the time is up first."""
        self._follow(self.pricer.price_queue, 0.4)
        self._follow(self.pricer.price_rows, 0.4)
        width = _FIRST_WIDTH
        turn_seconds = _SHORTEST_TURN_SECONDS
        while not self.incumbent.settled:
            self.time_budget.check()
            best_delays = self.evaluator.minutes(np.asarray(self.incumbent.plan))
            began = self.time_budget.elapsed
            guide = self.pricer.guide([best_delays, *self.tempting], self.time_budget)
            if width:
                width = self._run_beams(guide, width)
                turn_seconds = max((self.time_budget.elapsed - began) / 8, _SHORTEST_TURN_SECONDS)
            else:
                turn_seconds *= 2
            self._turn(turn_seconds).supervise(partial(walk, self.evaluator, self.incumbent, self.random))
            if len(best_delays) <= _MOST_LOADS_TO_BRANCH and not self.incumbent.settled:
                branch = partial(branch_and_bound, self.evaluator, self.incumbent, guide=guide)
                self._turn(4 * turn_seconds).supervise(branch)

    def _follow(self, find_prices: Callable[[TimeBudget], Iterator[tuple[float, Floats]]], time_share: float) -> None:
        if self.incumbent.settled:
            return
        with suppress(OutOfTimeError):
            for bound, priorities in find_prices(self.time_budget.share(time_share)):
                self._raise_bound(bound)
                self._offer(priorities[None])
                if self.incumbent.settled:
                    return

    def _run_beams(self, guide: Guide, width: int) -> int:
        """One for plans and one for the bound. Returns the next width, or 0 if no wider beam fits or would help."""
        began = self.time_budget.elapsed
        plans = beam_search(
            guide, self._ceiling(), math.ceil(width / _BOUND_WIDTH_OVER_PLAN_WIDTH), False, self.time_budget
        ).plans
        self._offer(plans[:_PLANS_TO_TRY])
        delays = guide.relaxation.first[plans[:1]]
        self.tempting = list(delays[delays @ guide.relaxation.weight < self._ceiling()])
        result = beam_search(guide, self._ceiling(), width, True, self.time_budget)
        self._raise_bound(result.bound)
        self._offer(result.plans[:_PLANS_TO_TRY])
        affordable = 0.7 * self.time_budget.remaining / max(self.time_budget.elapsed - began, 1e-6)
        # The last beam takes the time that is left, and so the one before must not take much of it.
        widening = affordable if affordable < 2 * _WIDENING else _WIDENING
        wider = min(int(width * widening), widest_beam(guide))
        return 0 if result.complete or wider < _LEAST_WIDENING * width else wider

    def _ceiling(self) -> float:
        return float(criteria_to_beat(self.evaluator, self.incumbent).ceiling[OBJECTIVE])

    def _raise_bound(self, bound: float) -> None:
        self.incumbent.raise_bound(rounded_up(self.evaluator, self.criteria, bound))

    def _offer(self, priorities: Floats) -> None:
        self.time_budget.supervise(partial(offer_orders, self.evaluator, self.incumbent, priorities))

    def _turn(self, seconds: float) -> TimeBudget:
        return replace(self.time_budget, seconds=min(self.time_budget.elapsed + seconds, self.time_budget.seconds))
