"""Cable renewal as a multiple-choice knapsack."""

from collections.abc import Sequence

import numpy as np

from evaluators.core.incumbent import Incumbent
from evaluators.core.time_budget import TimeBudget
from evaluators.renewal.evaluator import RenewalEvaluator
from instances.arrays import Floats
from optmodels.core.cut_loop import prove
from optmodels.core.formulation import Expression, Formulation
from optmodels.core.solver import ExactSolver


class RenewalModel(Formulation):
    def __init__(self, evaluator: RenewalEvaluator, options: Sequence[Sequence[int]] | None = None) -> None:
        super().__init__(evaluator, options)
        self.table = evaluator.table

    def build_objective(self, objective: str) -> Expression:
        return self.priced(self.table[..., self.evaluator.objectives.index(objective)])


class ExactRenewal(ExactSolver):
    evaluator: RenewalEvaluator

    def formulate(self, time_budget: TimeBudget) -> RenewalModel:
        return RenewalModel(self.evaluator)

    def search(self, incumbent: Incumbent, time_budget: TimeBudget) -> None:
        """Pricing the limits gives a bound, and shows which options are worth handing to HiGHS."""
        regret, bound = self._priced(incumbent)
        incumbent.raise_bound(bound)
        ranked, spare = np.sort(regret[np.isfinite(regret)]), 100
        while not incumbent.settled and not time_budget.over:
            threshold = min(ranked[min(len(regret) + spare, len(ranked) - 1)], max(incumbent.upper - bound, 0.0))
            model = RenewalModel(self.evaluator, [np.flatnonzero(row <= threshold).tolist() for row in regret])
            model.outside_bound = bound + regret[regret > threshold].min(initial=np.inf)
            prove(model, incumbent, time_budget)
            if model.outside_bound >= incumbent.upper:
                return
            spare *= 4

    def _priced(self, incumbent: Incumbent) -> tuple[Floats, float]:
        """Each option's regret at the best prices found, limit by limit, and the bound at those prices."""
        evaluator = self.evaluator
        caps = incumbent.goal.all_caps(evaluator)
        use, most = (
            evaluator.table[..., [evaluator.objectives.index(name) for name in caps]],
            np.array(list(caps.values())),
        )
        offered = np.arange(use.shape[1]) < evaluator.choices[:, None]
        loss = np.where(offered, evaluator.table @ incumbent.goal.vector(evaluator), np.inf)
        prices, sections = np.zeros(len(caps)), np.arange(len(loss))
        for limit in list(range(len(caps))) * len(caps):
            low, high = -30.0, 20.0
            for _ in range(50):
                prices[limit] = np.exp(middle := (low + high) / 2)
                fits = use[sections, np.argmin(loss + use @ prices, axis=1), limit].sum() <= most[limit]
                low, high = (low, middle) if fits else (middle, high)
            prices[limit] = np.exp(high) if low > -30 and high < 20 else 0.0
        priced = loss + use @ prices
        incumbent.offer(np.argmin(priced, axis=1))
        return priced - priced.min(axis=1, keepdims=True), float(priced.min(axis=1).sum() - prices @ most)
