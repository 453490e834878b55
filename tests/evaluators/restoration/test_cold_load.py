import pytest

import feederopt
from evaluators.restoration.cold_load import pickup_factor
from evaluators.restoration.evaluator import restoration_evaluator
from instances.restoration.problem import build_restoration
from tests.support.restoration import HOT_AFTERNOON


def test_pickup_factor_of_table_6_18():
    assert pickup_factor(6081 / 60) == pytest.approx(6.2248, abs=5e-5)
    assert pickup_factor(0.01) == 1


def test_the_load_model_follows_table_6_2_the_hour_and_the_temperature():
    case = feederopt.load("restoration-10", HOT_AFTERNOON)
    model = build_restoration(case).load_model
    assert model.units[0, 0] == 510
    weather = case.tables["weather"]
    for celsius, use in ((21, 0), (36, 0.375), (9, 0.375), (60, 0.75)):
        event = restoration_evaluator(
            feederopt.load(case, tables={"weather": weather.assign(temperature_c=celsius)})
        ).event
        installed_kw = 0.8 * 249 / 0.285
        assert event.thermostatic_kw[:, 0].mean() == pytest.approx(0.7 * installed_kw * use, rel=0.01)
        assert event.thermostatic_kw[:, 0].std() == pytest.approx(
            0.7 * installed_kw * (use * (1 - use) / 510) ** 0.5, rel=0.1
        )
        assert event.other_kw[:1440, 0].mean() == pytest.approx(0.8 * 249 * 0.3, rel=0.02)
