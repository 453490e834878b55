"""Prices on renewal's limits, and the Lagrangian bound that they give.

Once the limits have prices, each section simply takes its cheapest option. The bound is valid at any prices that
are not negative, so they need only be good, not the best.
"""

import numpy as np

from evaluators.core.incumbent import Goal
from evaluators.renewal.evaluator import RenewalEvaluator
from instances.arrays import Floats, Ints
from optmodels.core.reduced_costs import ReducedCosts

_LEAST_LOG_PRICE = -30.0
_GREATEST_LOG_PRICE = 20.0
_BISECTIONS = 50


class Lagrangian:
    def __init__(self, evaluator: RenewalEvaluator, goal: Goal) -> None:
        caps = goal.all_caps(evaluator)
        self.option_counts = evaluator.choices
        self.caps = np.array(list(caps.values()))
        # The use is by section, option and limit, and the cost by section and option.
        self.use = evaluator.table[..., [evaluator.objectives.index(name) for name in caps]]
        offered = np.arange(self.use.shape[1]) < evaluator.choices[:, None]
        self.cost = np.where(offered, evaluator.table @ goal.vector(evaluator), np.inf)
        self.prices = np.zeros(len(caps))

    def maximise(self) -> None:
        """Sets one price at a time. Each price moves the others, so several limits need several passes."""
        limits = range(len(self.caps))
        for _pass in limits:
            for limit in limits:
                self._set_least_price_that_meets(limit)

    def cheapest_plan(self) -> Ints:
        return np.asarray(np.argmin(self._priced_cost(), axis=1))

    def reduced_costs(self) -> ReducedCosts:
        cost = self._priced_cost()
        least = cost.min(axis=1)
        above_least = cost - least[:, None]
        by_section = [row[:count] for row, count in zip(above_least, self.option_counts, strict=True)]
        return ReducedCosts(float(least.sum() - self.prices @ self.caps), by_section)

    def _priced_cost(self) -> Floats:
        return np.asarray(self.cost + self.use @ self.prices)

    def _set_least_price_that_meets(self, limit: int) -> None:
        """Bisects the price's logarithm. The price is 0 if the limit is met at every price, or at none."""
        sections = np.arange(len(self.cost))
        low = _LEAST_LOG_PRICE
        high = _GREATEST_LOG_PRICE
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            self.prices[limit] = np.exp(middle)
            if self.use[sections, self.cheapest_plan(), limit].sum() <= self.caps[limit]:
                high = middle
            else:
                low = middle
        bracketed = low > _LEAST_LOG_PRICE and high < _GREATEST_LOG_PRICE
        self.prices[limit] = np.exp(high) if bracketed else 0.0
