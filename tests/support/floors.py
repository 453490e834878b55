"""What a heuristic must beat: doing nothing, and drawing plans at random."""

import numpy as np

from feederopt.studies import study_type


def floor_values(study, case, objectives, count, seed=0):
    """The values, all to be minimised, of the feasible ones among doing nothing and `count` random plans.

    The plans are drawn and repaired as a heuristic's first population is.
    """
    subject = study_type(study)(case)
    encoding, evaluator, random = subject.encoding(), subject.evaluator, np.random.default_rng(seed)
    plans = encoding.decode(encoding.repair(encoding.sample(count, random), random))
    values, violation = evaluator.score(np.vstack((evaluator.idle(), plans)))
    return values[violation == 0][:, [evaluator.objectives.index(name) for name in objectives]]


def floor(study, case, count, seed=0):
    """The best of them in the case's objective, without its sign."""
    return abs(floor_values(study, case, [getattr(case.settings, study).objective], count, seed).min(initial=np.inf))


def floor_of_problem(problem, count):
    """The values of the feasible ones among `count` uniform points of a pymoo problem."""
    genes = np.random.default_rng(0).uniform(problem.xl, problem.xu, (count, problem.n_var))
    values, limits = problem.evaluate(genes, return_values_of=["F", "G"])
    return values[(limits <= 0).all(axis=1)]
