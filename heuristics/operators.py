"""pymoo operators: an encoding's own, and the real-coded ones of Alnujaimi's GA."""

from typing import Any

import numpy as np
from pymoo.core.crossover import Crossover
from pymoo.core.duplicate import DuplicateElimination
from pymoo.core.mutation import Mutation
from pymoo.core.repair import Repair
from pymoo.core.sampling import Sampling

from heuristics.encodings.base import Encoding, Random
from heuristics.progress import progress
from instances.arrays import Flags, Floats


class _Encoded:
    def __init__(self, encoding: Encoding, **options: Any) -> None:
        super().__init__(**options)
        self.encoding = encoding


class EncodedSampling(_Encoded, Sampling):
    """`repair` is for an algorithm that would not repair its first generation itself."""

    def __init__(self, encoding: Encoding, repair: "EncodedRepair | None" = None) -> None:
        super().__init__(encoding)
        self.repair = repair

    def _do(self, problem: Any, count: int, *_: Any, random_state: Random, **__: Any) -> Floats:
        genes = self.encoding.sample(count, random_state)
        return self.repair.repaired(genes) if self.repair else genes


class EncodedRepair(_Encoded, Repair):
    """pymoo hands a repair no random state in some algorithms, so it keeps its own."""

    def __init__(self, encoding: Encoding, seed: int) -> None:
        super().__init__(encoding)
        self.random = np.random.default_rng([seed, 1])

    def _do(self, problem: Any, genes: Floats, **_: Any) -> Floats:
        return self.repaired(genes)

    def repaired(self, genes: Floats) -> Floats:
        return self.encoding.repair(np.clip(genes, 0, self.encoding.upper), self.random)


class EncodedCrossover(_Encoded, Crossover):
    def __init__(self, encoding: Encoding, prob: float) -> None:
        super().__init__(encoding, n_parents=2, n_offsprings=2, prob=prob)

    def _do(self, problem: Any, parents: Floats, *_: Any, random_state: Random, **__: Any) -> Floats:
        return np.where(self.encoding.cross(parents.shape[1], random_state), parents[::-1], parents)


class EncodedMutation(_Encoded, Mutation):
    def _do(self, problem: Any, genes: Floats, *_: Any, random_state: Random, **__: Any) -> Floats:
        return self.encoding.mutate(genes, random_state)


class BlendCrossover(Crossover):
    """BLX-alpha: each gene is drawn from the parents' interval, widened by `alpha` on both sides."""

    def __init__(self, alpha: float = 0.5, prob: float = 0.6) -> None:
        super().__init__(2, 2, prob=prob)
        self.alpha = alpha

    def _do(self, problem: Any, parents: Floats, *_: Any, random_state: Random, **__: Any) -> Floats:
        along = random_state.uniform(-self.alpha, 1 + self.alpha, parents.shape)
        return np.asarray(np.clip(parents[0] + along * (parents[1] - parents[0]), problem.xl, problem.xu))


class NonUniformMutation(Mutation):
    """Steps towards a bound, which shrink as the run goes on; the faster, the larger `b`."""

    def __init__(self, gene_prob: float = 0.05, b: float = 6.0) -> None:
        super().__init__()
        self.gene_prob = gene_prob
        self.b = b

    def _do(self, problem: Any, genes: Floats, *_: Any, random_state: Random, algorithm: Any, **__: Any) -> Floats:
        chosen, upwards, size = random_state.random((3, *genes.shape))
        share = 1 - size ** ((1 - progress(algorithm)) ** self.b)
        bound = np.where(upwards < 0.5, problem.xu, problem.xl)
        return np.where(chosen < self.gene_prob, genes + share * (bound - genes), genes)


class SameGenes(DuplicateElimination):
    """Compares bytes, which is several times faster than pymoo's distances."""

    def _do(self, population: Any, other: Any, is_duplicate: Flags) -> Flags:
        seen = set() if other is None else {individual.X.tobytes() for individual in other}
        for index, individual in enumerate(population):
            key = individual.X.tobytes()
            is_duplicate[index] = key in seen
            if other is None:
                seen.add(key)
        return is_duplicate
