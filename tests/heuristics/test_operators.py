"""Each step of LSA, PSO, DE, GA and MOLA by itself, against the equations of its source."""

from functools import partial

import numpy as np
import pytest
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from scipy import stats

import feederopt
from heuristics.algorithms.pso import PSO
from heuristics.operators import BlendCrossover, NonUniformMutation
from heuristics.pymoo_internals import apply_operator
from heuristics.solvers import MAKERS, checked_parameters


class Recorded(Problem):
    """A function on a box from 10 to 110, which keeps each batch that it is asked about."""

    def __init__(self, function, variables):
        super().__init__(variables, xl=10.0, xu=110.0)
        self.function = function
        self.batches = []

    def _evaluate(self, genes, out, *_, **__):
        self.batches.append(genes.copy())
        out["F"] = self.function(genes)


def started(kind, genes, function, **parameters):
    """The algorithm, after it has scored `genes` as its first population."""
    genes = np.array(genes, dtype=float)
    algorithm = kind(len(genes), sampling=lambda *_, **__: Population.new(X=genes), **parameters)
    algorithm.setup(Recorded(function, genes.shape[1]), termination=("n_gen", 10**6), seed=0)
    algorithm.next()
    return algorithm


def distance_from(point):
    return lambda genes: np.abs(genes - point).sum(axis=1)


PLAIN_PSO = partial(PSO, launch="all", turbulence=0)


def flat(genes):
    return np.zeros(len(genes))


def follows(sample, distribution):
    return stats.kstest(np.ravel(sample), distribution.cdf).pvalue > 0.001


def test_lsa_channels_step_towards_the_leader_by_an_exponential_of_their_distance():
    genes = np.array([[60, 60], *[[58, 61]] * 500])
    steps = started(feederopt.LSA, genes, distance_from(60)).ask().get("X")[1:] - genes[1:]
    assert follows(steps[:, 0], stats.expon(scale=2))
    assert follows(-steps[:, 1], stats.expon(scale=1))


@pytest.mark.parametrize("progress", [0, 0.9])
def test_lsa_leader_steps_downhill_by_a_normal_whose_energy_fades(progress):
    downhill = np.tile([1, 1, -1], 100)
    algorithm = started(feederopt.LSA, np.full((300, 300), 60), distance_from(60 + 30 * downhill), energy=3)
    algorithm.termination.perc = progress
    steps = algorithm.ask().get("X")[0] - 60
    assert (np.sign(steps) == downhill).all()
    assert follows(np.abs(steps), stats.halfnorm(scale=3 * (1 - np.exp(-5 * (1 - progress)))))


@pytest.mark.parametrize(("variables", "probes"), [(4, 4), (50, 6)])
def test_lsa_direction_test_moves_one_variable_at_a_time_and_is_counted(variables, probes):
    algorithm = started(feederopt.LSA, np.full((6, variables), 60), flat)
    algorithm.next()
    moves = np.abs(algorithm.problem.batches[1] - 60)
    assert moves.sum(axis=1).tolist() == moves.max(axis=1).tolist() == [0.5] * probes
    assert len(set(moves.argmax(axis=1))) == probes
    assert algorithm.evaluator.n_eval == 6 + probes + 6
    assert (algorithm.kept.genes == 60).all()  # no trial was better


@pytest.mark.parametrize(("parameters", "iterations"), [({}, 15), ({"channel_time": 4}, 4)])
def test_lsa_channel_time_puts_the_leader_in_the_worst_channels_place(parameters, iterations):
    def only_these_are_good(genes):
        return np.select([genes[:, 0] == start for start in (20, 30, 40)], [1, 3, 2], 9)

    algorithm = started(feederopt.LSA, [[20], [30], [40]], only_these_are_good, **parameters)
    seen = []
    for _ in range(2 * iterations):
        algorithm.next()
        seen.append(algorithm.kept.genes[:, 0].tolist())
    assert seen == [[20, 30, 40]] * (iterations - 1) + [[20, 20, 40]] * iterations + [[20, 20, 20]]


@pytest.mark.parametrize(("parameters", "chance"), [({}, 0.1), ({"forking": 0.6}, 0.6)])
@pytest.mark.parametrize("far_side", [-1000, 1000])
def test_lsa_improved_channels_fork_to_the_opposite_point_if_it_is_better(parameters, chance, far_side):
    def function(genes):
        """From 30 any step upwards is better, though not as good as the leader at 31."""
        first = genes[:, 0]
        return np.select([first > 60, first == 31, first == 30], [far_side, -1, 2], 1)

    algorithm = started(feederopt.LSA, [[31, 21], *[[30, 20]] * 1000], function, **parameters)
    algorithm.next()
    _, _, stepped, forks = algorithm.problem.batches
    assert len(forks) == pytest.approx(1000 * chance, abs=40)
    assert np.isin((120 - forks).round(9), stepped[1:].round(9)).all()
    assert (algorithm.kept.genes[:, 0] > 60).sum() == (len(forks) if far_side < 0 else 0)


def test_lsa_channels_that_did_not_improve_do_not_fork():
    algorithm = started(feederopt.LSA, [[20], [30], [40]], flat, forking=1)
    algorithm.next()
    assert [len(batch) for batch in algorithm.problem.batches] == [3, 1, 3]


def test_pso_starts_within_its_top_speed_and_its_inertia_decays():
    algorithm = started(PLAIN_PSO, np.full((500, 1), 60), flat, inertia=0.8, decay=0.5, c1=0, c2=0, max_velocity=0.1)
    for _ in range(3):
        algorithm.next()
    first, second, third = np.diff(algorithm.problem.batches, axis=0)
    assert follows(first / 0.4, stats.uniform(-10, 20))
    np.testing.assert_allclose([second, third], [0.2 * first, 0.1 * second], atol=1e-12)


@pytest.mark.parametrize(("c1", "c2", "reach"), [(2, 0, -2 * 5), (0, 3, 3 * 4)])
def test_pso_pulls_towards_the_particles_own_best_and_the_swarms(c1, c2, reach):
    algorithm = started(PLAIN_PSO, [[64], *[[55]] * 500], distance_from(64), inertia=0, c1=c1, c2=c2)
    algorithm.position[:] = 60
    assert follows((algorithm.ask().get("X")[1:] - 60) / reach, stats.uniform())


def test_pso_keeps_to_its_top_speed_and_mutates_nothing():
    algorithm = started(PLAIN_PSO, [[100], *[[20]] * 50], distance_from(100), inertia=0, max_velocity=0.05)
    leader, *others = algorithm.ask().get("X")[:, 0]
    assert (leader, max(others)) == (100, 25)


def test_pso_sets_out_in_a_few_variables_and_turbulence_moves_one():
    def moved(**parameters):
        algorithm = started(PSO, np.full((500, 200), 60), flat, **parameters)
        return (algorithm.ask().get("X") != 60).sum(axis=1)

    assert moved(turbulence=0).mean() == pytest.approx(10, rel=0.1)
    assert moved(launch="all").min() == 200
    assert np.bincount(moved(inertia=0, turbulence=0.3)) / 500 == pytest.approx([0.7, 0.3], abs=0.05)


@pytest.mark.parametrize(("parameters", "mutated"), [({}, 0), ({"mutation": 0.5}, 0.5)])
def test_de_takes_differences_of_members_and_mutates_only_if_asked(parameters, mutated):
    genes = np.random.default_rng(0).choice([50.0, 60.0], (400, 1))
    algorithm = MAKERS["de"](None, {"sampling": genes}, population=400, scale=0.3, **parameters)
    algorithm.setup(Recorded(flat, 1), seed=0).next()
    trials = algorithm.ask().get("X").round(9)
    assert {47, 53, 57, 63} <= set(trials.ravel())
    assert 1 - np.isin(trials, [47, 50, 53, 57, 60, 63]).mean() == pytest.approx(mutated, rel=0.2)


def test_blend_crossover_and_non_uniform_mutation_follow_equations_5_5_and_5_6():
    algorithm = GA().setup(Recorded(flat, 1), seed=0)
    parents = np.stack((np.full((500, 1), 50.0), np.full((500, 1), 60.0)))
    assert follows(apply_operator(BlendCrossover(0.3), parents, algorithm), stats.uniform(47, 16))
    algorithm.termination.perc = 0.5
    steps = apply_operator(NonUniformMutation(0.25, b=2), np.full((4000, 1), 30.0), algorithm) - 30
    assert [(steps > 0).mean(), (steps < 0).mean()] == pytest.approx([0.125, 0.125], abs=0.02)
    shares = np.concatenate((steps[steps > 0] / 80, steps[steps < 0] / -20))
    assert follows((1 - shares) ** (1 / 0.5**2), stats.uniform())


@pytest.mark.parametrize("figure", ["run", "disc", "none"])
def test_hybrid_mola_moves_a_few_pairs_of_variables_unless_its_figure_is_off(figure):
    algorithm = started(feederopt.MOLA, np.full((200, 40), 60), flat, figure=figure, radius=20)
    moved = (algorithm.ask().get("X") != 60).reshape(200, 20, 2).any(axis=2).sum(axis=1)
    assert (np.median(moved) > 0, moved.max()) == ((False, 0) if figure == "none" else (True, 4))


def test_a_preset_is_the_thesis_and_yields_to_a_given_parameter():
    thesis = {
        "population": 120,
        "inertia": 0.85,
        "decay": 0.95,
        "c1": 1,
        "c2": 2.5,
        "max_velocity": 0.1,
        "launch": "all",
        "turbulence": 0,
    }
    for given in ({"preset": "thesis", "c1": "2"}, {"c1": "2", "preset": "thesis"}):
        assert checked_parameters("pso", given) == thesis | {"c1": 2}
    for solver in ("ga", "lsa", "de"):
        preset = checked_parameters(solver, {"preset": "thesis"})
        assert checked_parameters(solver, preset) == preset
        assert preset["population"] == 120
