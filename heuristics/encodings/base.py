"""How a study's plans look to a heuristic: points in a box, with operators that suit them."""

from collections.abc import Callable, Collection

import numpy as np

from evaluators.core.scoring import Evaluator
from heuristics.encodings.neighbourhood import Neighbourhood
from instances.arrays import Flags, Floats, Ints

Random = np.random.Generator
# The moves of a purchase's mutation.
_CHANGE_ANY, _CHANGE_BOUGHT, _SWAP_WITH_NEIGHBOUR, _SWAP_WITH_ANY = range(4)
_CHANCE_OF_ANOTHER_MOVE = 0.45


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
        """The choices that genes stand for. The other way, choice c is the gene c + 0.5."""
        return np.clip(genes, 0, self.upper - 0.5).astype(np.int32)

    def decode(self, genes: Floats) -> Ints:
        return self.whole(genes)

    def encode(self, plan: Ints) -> Floats:
        """Genes that stand for the plan, or for the nearest that genes can hold."""
        return plan + 0.5

    def neighbourhood(self, objectives: Collection[str]) -> Neighbourhood:
        """The study for a local search, which needs the effects of its moves on these objectives."""
        raise NotImplementedError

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

    def __init__(self, evaluator: Evaluator, spending_on: Callable[[str], Floats]) -> None:
        """`spending_on` gives an objective by decision and option. Caps on one that only spends are repaired."""
        super().__init__(evaluator)
        self.budgets = [
            (spending_on(limit.objective), limit.most)
            for limit in evaluator.limits
            if limit.objective.endswith(("capex", "totex", "devices", "length_m"))
        ]

    def sample(self, count: int, random: Random) -> Floats:
        """From buying nothing to buying everywhere, with more of the sparse plans."""
        density = np.linspace(0, 1, count)[:, None] ** 2
        buys = random.random((count, len(self.upper))) < density
        # Each plan leans to one place in the list of options, from 0 to 1, and scatters about it.
        favourite = random.random((count, 1))
        scatter = 0.5 * random.random((count, 1))
        place = np.clip(favourite + scatter * random.normal(size=buys.shape), 0, 1)
        last_option = self.upper - 1
        option = np.minimum(1 + np.floor(place * last_option), last_option)
        return np.where(buys, option, 0) + 0.5

    def repair(self, genes: Floats, random: Random) -> Floats:
        """Keeps purchases in a random order for as long as each budget lasts."""
        for price, most in self.budgets:
            spent = price[np.arange(len(self.upper)), self.whole(genes)]
            for row in np.flatnonzero(spent.sum(axis=1) > most):
                bought = random.permutation(np.flatnonzero(spent[row] > 0))
                saved = -spent[row].sum(where=spent[row] < 0)
                genes[row, bought[np.cumsum(spent[row, bought]) > most + saved]] = 0.5
        return genes

    def neighbour(self, decisions: Ints, random: Random) -> Ints:
        """Where a purchase may move to."""
        return random.integers(len(self.upper), size=len(decisions))

    def mutate(self, genes: Floats, random: Random) -> Floats:
        """One move, or a few: buy somewhere, change or drop a purchase, or move one."""
        plans = self.whole(genes)
        rows = np.arange(len(genes))
        while len(rows):
            self._move_once(plans, rows, random)
            rows = rows[random.random(len(rows)) < _CHANCE_OF_ANOTHER_MOVE]
        return plans + 0.5

    def _move_once(self, plans: Ints, rows: Ints, random: Random) -> None:
        """In each of the rows, changes the option at the decision `here`, or swaps it with the one `there`."""
        anywhere = random.integers(len(self.upper), size=len(rows))
        noise = random.random((len(rows), len(self.upper)))
        some_purchase = np.argmax((plans[rows] > 0) + noise, axis=1)
        move = random.integers(4, size=len(rows))
        swaps = (move == _SWAP_WITH_NEIGHBOUR) | (move == _SWAP_WITH_ANY)
        here = np.where(move == _CHANGE_ANY, anywhere, some_purchase)
        there = np.where(move == _SWAP_WITH_NEIGHBOUR, self.neighbour(here, random), anywhere)
        taken = plans[rows, here]
        options = self.upper[here].astype(int)
        another_option = (taken + 1 + random.integers(np.maximum(options - 1, 1))) % options
        plans[rows, here] = np.where(swaps, np.minimum(plans[rows, there], options - 1), another_option)
        plans[rows[swaps], there[swaps]] = np.minimum(taken, self.upper[there] - 1)[swaps]
