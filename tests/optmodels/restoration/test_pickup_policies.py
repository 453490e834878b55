import pytest

import feederopt
from tests.support.restoration import HOT_AFTERNOON


def test_policies_are_compared_on_the_same_draws():
    plain = feederopt.evaluate("restoration-10", "montecarlo", years=4000, clpu="none")
    result = feederopt.evaluate("restoration-10", "montecarlo", years=4000, clpu="none,fixed:15,fixed:90,optimal")
    none, quick, slow, optimal = result.details["policies"].to_dict("records")
    assert result.system["saifi"] == pytest.approx(plain.system["saifi"], rel=0.01)
    assert result.system["saidi"] - plain.system["saidi"] == pytest.approx(optimal["added_saidi"])
    assert none["added_saidi"] == 0 < optimal["added_saidi"] < quick["added_saidi"] < slow["added_saidi"]
    assert none["violations"] == optimal["staged"] > 0 == optimal["violations"]
    assert slow["added_saidi"] == pytest.approx(6 * quick["added_saidi"], rel=0.01)


def test_simulation_with_the_load_model_repeats_with_its_seed():
    case = feederopt.load("restoration-10", HOT_AFTERNOON)
    one, other = (feederopt.evaluate(case, clpu="fixed:30", years=500, seed=4) for _ in range(2))
    assert one.clpu == other.clpu
    assert one.clpu["staged"] > 0
