import moocore
import numpy as np
import pytest

import feederopt
from feederopt.api.choosing import objective_values
from feederopt.studies import study_type
from heuristics.encodings.placement import encoding
from tests.support.floors import floor_values
from tests.support.networks import best_by_enumeration, every_plan, protection_case

EVERY_FEATURE = {
    "protection.fuse_saving": True,
    "placement.devices": ["recloser", "fuse", "spare"],
    "placement.max_in_series": 2,
    "placement.max_fuses_in_series": 1,
    "placement.budget": 20_000,
}


def evaluator_of(case):
    return study_type("placement")(case).evaluator


@pytest.mark.parametrize("seed", range(12))
def test_repair_only_drops_devices_and_only_from_plans_that_break_a_limit(seed):
    limits = {"placement.budget": 20_000 if seed % 2 else 1e9}
    evaluator = evaluator_of(feederopt.load(protection_case(seed, 16, 16), EVERY_FEATURE | limits))
    coding = encoding(evaluator)
    random = np.random.default_rng(seed)
    genes = coding.sample(60, random)
    before = coding.decode(genes)
    after = coding.decode(coding.repair(genes, random))
    was_allowed = evaluator.score(before).violation == 0
    assert evaluator.too_many_in_series(before).any()
    assert not evaluator.score(after).violation.any()
    assert ((after == before) | (after == 0)).all()
    assert (after[was_allowed] == before[was_allowed]).all()
    assert after[~was_allowed].any()


@pytest.mark.parametrize("seed", range(3))
def test_ga_and_nsga2_reach_the_enumerated_optimum_and_front(seed):
    case = feederopt.load(protection_case(seed, 12, 8), EVERY_FEATURE)
    evaluator = evaluator_of(case)
    values, violation = evaluator.score(every_plan(evaluator))
    points = values[violation == 0][:, [evaluator.objectives.index(name) for name in ("cost", "maifi")]]
    exact = moocore.filter_dominated(points.round(7))
    front = feederopt.front("placement", case, "cost,maifi", "nsga2", points=100, evaluations=3000)
    at_random = floor_values("placement", case, ("cost", "maifi"), 3000).round(7)
    assert len(exact) > 1
    assert {*map(tuple, exact)} - {*map(tuple, at_random)}
    np.testing.assert_allclose(np.unique(objective_values(front).round(7), axis=0), np.unique(exact, axis=0), atol=1e-6)

    capped = feederopt.load(case, {"placement.max_maifi": exact[:, 1].mean()})
    best = best_by_enumeration(evaluator_of(capped), "cost")
    assert best > exact[:, 0].min()
    assert feederopt.solve("placement", capped, "ga", evaluations=3000).objective == pytest.approx(best)
