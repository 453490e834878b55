import numpy as np
import pytest

import feederopt
from instances.generators.synthetic import placement_case, protection_case
from instances.network.building import build_network
from instances.network.ceilings import indices_without_switching


def warnings_of(name, settings=(), **columns):
    branches = feederopt.load(name).tables["branches"].assign(**columns)
    return [str(warning) for warning in feederopt.load(name, settings, tables={"branches": branches}).warnings]


def test_ways_with_too_many_in_series_are_named():
    assert warnings_of("protection-small", {"placement": {"max_in_series": 2, "max_fuses_in_series": 2}}) == []
    (warning,) = warnings_of("protection-small", {"placement.max_in_series": 1, "devices.motorised.like": "recloser"})
    assert "placement.max_in_series is 1" in warning
    assert warning.endswith("1 way from a source, where a plan adds none: 3 on the branches F1B0, F1B3, F1B5")
    (warning,) = warnings_of("protection-small", {"placement.max_fuses_in_series": 1})
    assert warning.endswith(": 2 on the branches F0B3, F0B6")


def test_far_ends_count_and_the_longest_way_comes_first():
    (warning,) = warnings_of("billinton-fuses", {"placement.max_in_series": 2}, far_device="recloser")
    assert "4 ways from a source, where a plan adds none: 6 on the branches 1, 1 (far end), 2 (far end)" in warning


def test_a_network_may_have_only_temporary_faults_and_only_its_own_protection():
    only_temporary = {"failure_rate_per_km": 0, "temporary_rate_per_km": 0.1, "repair_hours": None, "device": "x"}
    assert warnings_of("billinton-fuses", {"devices.x.like": "fuse"}, **only_temporary) == []
    (warning,) = warnings_of("billinton-fuses", {"devices.x.like": "remote"}, **only_temporary)
    assert "no protection" in warning


def test_a_temporary_rate_in_the_wrong_unit_is_doubted():
    warning = warnings_of("billinton-fuses", temporary_rate_per_km=20)[0]
    assert "column temporary_rate_per_km, id 1: is over 15" in warning


@pytest.mark.parametrize("kind", ["manual", "motorised"])
def test_a_switch_with_a_clear_probability_is_doubted(kind):
    (warning,) = warnings_of("protection-small", {f"devices.{kind}.clear_probability": 0.9})
    assert f"devices.{kind}.clear_probability has no effect" in warning


def test_temporary_faults_behind_fuses_can_make_saifi_implausible():
    (warning,) = warnings_of("billinton-fuses", temporary_rate_per_km=14)
    assert "SAIFI is 26.0" in warning  # 1.258, and 14 for each of 1.767 km of lateral that a mean customer has


@pytest.mark.parametrize("seed", range(12))
def test_the_ceilings_hold_and_are_met_where_nothing_can_be_switched(seed):
    rng = np.random.default_rng(seed)
    case = protection_case(30, seed, 15)
    branches = case.tables["branches"]
    for end in ("device", "far_device"):
        branches[end] = rng.choice(["breaker", "recloser", "fuse", "motorised", None, None, None], len(branches))
    settings = {"protection.fuse_saving": bool(seed % 2), "devices.breaker.operating_hours": rng.choice([0.05, 0.5])}
    case = feederopt.load(case, settings, tables={"branches": branches})
    saifi, saidi = indices_without_switching(build_network(case))
    system = feederopt.evaluate(case).system
    assert system["saifi"] <= saifi * (1 + 1e-9)
    assert system["saidi"] <= saidi * (1 + 1e-9)

    too_slow = {f"devices.{kind}.operating_hours": 9 for kind, _ in case.settings.devices}
    case = feederopt.load(case, too_slow, tables={"ties": None})
    system = feederopt.evaluate(case).system
    assert (system["saifi"], system["saidi"]) == pytest.approx(indices_without_switching(build_network(case)))


def test_the_generated_utility_has_every_feature_on():
    case = protection_case(600, 1)
    network = build_network(case)
    assert network.fuse_saving
    assert 0.5 < np.mean(network.temporary_rate > 0) < 1
    assert set(network.ties.transfer_probability) == {0.6, 0.8, 1.0}
    assert (network.types.clear_probability[network.types.acts_as("breaker", "recloser", "fuse")] < 1).all()
    assert {"fuse", "motorised"} <= set(case.settings.placement.devices)
    assert case.tables["loads"].equals(placement_case(600, 1).tables["loads"])
