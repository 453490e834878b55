import itertools

import numpy as np
import pandas as pd
import pytest

import feederopt
from evaluators.restoration.evaluator import restoration_evaluator
from tests.support.restoration import HOT_AFTERNOON


def test_varying_demand_is_checked_at_every_minute():
    evaluator = restoration_evaluator(feederopt.load("restoration-10", HOT_AFTERNOON))
    plans = evaluator.from_orders(np.random.default_rng(0).random((6, 10)))
    for plan in (*plans, *plans // 2):
        worst = evaluator.course(plan, evaluator.problem.horizon_minutes).excess.max()
        assert evaluator.score(plan).violation[0] == pytest.approx(max(worst, 0), abs=1e-8)


def test_a_load_may_not_come_back_before_one_on_its_way():
    plan = pd.DataFrame(
        {"load": [f"LP{n}" for n in range(1, 11)], "delay_minutes": [800, 700, 900, *range(0, 700, 100)]}
    )
    assert feederopt.evaluate("restoration-10", study="restoration", plan=plan).violations["id"].tolist() == ["LP2"]


def test_a_fixed_interval_goes_nearest_the_source_first():
    evaluator = restoration_evaluator(feederopt.load("restoration-10"))
    order = evaluator.event.waiting[np.argsort(evaluator.at_intervals(10))] + 1
    assert order.tolist() == [1, 4, 6, 8, 2, 5, 7, 9, 3, 10]
    assert all(b - a == 10 for a, b in itertools.pairwise(sorted(evaluator.at_intervals(10))))
