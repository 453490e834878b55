"""How a study's plans look to a heuristic: points in a box, with operators that suit them."""

import numpy as np

from evaluators.core.scoring import Evaluator
from instances.arrays import Flags, Floats, Ints

Random = np.random.Generator


class Encoding:
    """Each gene runs from 0 to `upper`, so any real-valued algorithm can search it. Its whole part is the choice.

    With `discrete`, the genetic algorithms use `cross` and `mutate`; without, real-coded operators.
    """

    discrete = True

    def __init__(self, evaluator: Evaluator, upper: Ints | None = None) -> None:
        self.evaluator = evaluator
        self.upper = np.asarray(evaluator.choices if upper is None else upper, dtype=float)
        self.nested: Flags = np.zeros(len(self.upper), bool)  # genes for BPSO's inner swarm

    def whole(self, genes: Floats) -> Ints:
        return np.clip(genes, 0, self.upper - 0.5).astype(np.int32)

    def decode(self, genes: Floats) -> Ints:
        return self.whole(genes)

    def repair(self, genes: Floats, random: Random) -> Floats:
        return genes

    def sample(self, count: int, random: Random) -> Floats:
        return random.uniform(0, self.upper, (count, len(self.upper)))

    def cross(self, count: int, random: Random) -> Flags:
        """For each pair of parents, the genes that they exchange."""
        return random.random((count, len(self.upper))) < 0.5

    def mutate(self, genes: Floats, random: Random) -> Floats:
        raise NotImplementedError


class Purchases(Encoding):
    """For studies in which each decision buys at most one of a few options."""

    def __init__(self, evaluator: Evaluator, spending: Floats) -> None:
        """`spending` is by decision, option and objective. Caps on an objective that only spends are repaired."""
        super().__init__(evaluator)
        caps = [(spending[..., evaluator.objectives.index(name)], name, most) for _, name, most in evaluator.limits]
        self.budgets = [(price, most) for price, name, most in caps if name.endswith(("capex", "devices", "length_m"))]

    def sample(self, count: int, random: Random) -> Floats:
        """From buying nothing to buying everywhere, with more of the sparse plans."""
        buys = random.random((count, len(self.upper))) < np.linspace(0, 1, count)[:, None] ** 2
        favourite = random.random((count, 1)) + 0.5 * random.random((count, 1)) * random.normal(size=buys.shape)
        return np.asarray(
            np.minimum(1 + np.floor(np.clip(favourite, 0, 1) * (self.upper - 1)), self.upper - 1) * buys + 0.5
        )

    def repair(self, genes: Floats, random: Random) -> Floats:
        """Keeps purchases in a random order for as long as each budget lasts."""
        for price, most in self.budgets:
            spent = price[np.arange(len(self.upper)), self.whole(genes)]
            for row in np.flatnonzero(spent.sum(axis=1) > most):
                bought = random.permutation(np.flatnonzero(spent[row]))
                genes[row, bought[np.cumsum(spent[row, bought]) > most]] = 0.5
        return genes

    def neighbour(self, decisions: Ints, random: Random) -> Ints:
        """Where a purchase may move to."""
        return random.integers(len(self.upper), size=len(decisions))

    def mutate(self, genes: Floats, random: Random) -> Floats:
        """One move, or a few: buy somewhere, change or drop a purchase, or move one."""
        plans, rows = self.whole(genes), np.arange(len(genes))
        while len(rows):
            anywhere = random.integers(len(self.upper), size=len(rows))
            bought = np.argmax((plans[rows] > 0) + random.random((len(rows), len(self.upper))), axis=1)
            move = random.integers(4, size=len(rows))
            here = np.where(move == 0, anywhere, bought)
            there = np.where(move == 2, self.neighbour(here, random), anywhere)
            taken, options = plans[rows, here], self.upper[here].astype(int)
            changed = (taken + 1 + random.integers(np.maximum(options - 1, 1))) % options
            plans[rows, here] = np.where(move < 2, changed, np.minimum(plans[rows, there], options - 1))
            plans[rows[move >= 2], there[move >= 2]] = np.minimum(taken, self.upper[there] - 1)[move >= 2]
            rows = rows[random.random(len(rows)) < 0.45]
        return plans + 0.5
