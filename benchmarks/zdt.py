"""MOLA beside pymoo's NSGA-II on standard problems: median IGD+ of five seeds at 25,000 evaluations."""

from collections.abc import Iterator
from functools import partial

import moocore
import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from pymoo.util.ref_dirs import get_reference_directions

import feederopt
from benchmarks.measuring import Row

ALGORITHMS = {
    "NSGA-II": NSGA2,
    "`mola` (our hybrid)": feederopt.MOLA,
    "The hybrid with a disc": partial(feederopt.MOLA, figure="disc"),
    "The hybrid without steps": partial(feederopt.MOLA, figure="none"),
    "`mola-paper`": partial(feederopt.MOLA, variant="published"),
}


def rows() -> Iterator[Row]:
    yield "Problem", *ALGORITHMS
    for name in ("zdt1", "zdt2", "zdt3", "dtlz2"):
        problem = get_problem(name)
        directions = [get_reference_directions("das-dennis", 3, n_partitions=20)] * (name == "dtlz2")
        true_front = problem.pareto_front(*directions)
        runs = (
            [minimize(problem, make(), ("n_eval", 25_000), seed=seed).F for seed in range(5)]
            for make in ALGORITHMS.values()
        )
        yield (
            name.upper(),
            *(f"{np.median([moocore.igd_plus(found, ref=true_front) for found in run]):.4f}" for run in runs),
        )
