"""How far a run has come, and when it ends."""

from typing import Any

import numpy as np
from pymoo.termination.max_gen import MaximumGenerationTermination

from evaluators.core.time_budget import TimeBudget


def progress(algorithm: Any) -> float:
    """How much of its budget a run has used, from 0 to 1."""
    return float(np.clip(algorithm.termination.perc, 0.0, 1.0))


class BudgetTermination(MaximumGenerationTermination):
    """Some algorithms pace themselves by the number of generations, so that is estimated as the run goes."""

    def __init__(self, time_budget: TimeBudget) -> None:
        super().__init__(1000)
        self.time_budget = time_budget

    def _update(self, algorithm: Any) -> float:
        spent = min(1.0, self._share_spent())
        self.n_max_gen = algorithm.n_gen / max(spent, 1e-6)
        return 1.0 if self.time_budget.over else spent

    def _share_spent(self) -> float:
        """By evaluations if they are limited, so that such a run does not depend on the clock."""
        budget = self.time_budget
        if budget.max_evaluations:
            return budget.record.evaluations / budget.max_evaluations
        return budget.elapsed / budget.seconds if budget.seconds else 1.0
