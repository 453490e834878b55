import pytest

import feederopt
from instances.network.building import build_network
from tests.support.editing import faults_of
from tests.support.opendss import FEEDER, imported, notes, table


def rates(case, branch):
    network = build_network(case)
    at = network.branch_ids.index(branch)
    return network.failure_rate[at], network.temporary_rate[at]


@pytest.mark.parametrize(
    ("text", "assume", "lasting", "temporary"),
    [
        ("", "", 0.13, 0.39),
        ("", "overhead_failure_rate_per_km = 0.1", 0.2, 0.6),
        ("", "overhead_temporary_per_lasting = 0", 0.13, 0),
        ("linetype=ug", "", 0.08, 0),
        ("linetype=ug", "cable_temporary_per_lasting = 0.5", 0.08, 0.04),
        ("linetype=busbar", "", 0, 0),
        ("faultrate=.5 pctperm=30", "", 0.3, 0.7),
        ("faultrate=.5 pctperm=100", "", 1, 0),
        ("faultrate=.5 pctperm=0", "", 0, 1),
        ("faultrate=.5", "", 0.2, 0.8),
        ("faultrate=0", "", 0, 0),
        ("pctperm=0", "", 0, 0.39),
    ],
)
def test_a_line_has_lasting_and_temporary_faults(tmp_path, text, assume, lasting, temporary):
    case = imported(tmp_path, f"{FEEDER}New Line.b n k length=2 units=km {text}", assume)
    assert rates(case, "b") == pytest.approx((lasting, temporary))


@pytest.mark.parametrize(
    ("text", "expected"), [("", (0.015, 0)), ("faultrate=.1", (0.1, 0)), ("faultrate=.1 pctperm=60", (0.06, 0.04))]
)
def test_a_transformer_has_temporary_faults_only_where_stated(tmp_path, text, expected):
    case = imported(tmp_path, f"{FEEDER}New Transformer.t buses=[n x] kvs=[11 .4] {text}")
    assert rates(case, "t") == pytest.approx(expected)


@pytest.mark.parametrize(("text", "temporary"), [("", 0.39), ("faultrate=1 pctperm=50", 0.695), ("linetype=ug", 0.195)])
def test_the_phases_of_one_branch_add_up(tmp_path, text, temporary):
    phases = f"New Line.b n.1 k.1 phases=1 units=km {text}\nNew Line.c n.2 k.2 phases=1 units=km\n"
    assert rates(imported(tmp_path, FEEDER + phases), "b")[1] == pytest.approx(temporary)


@pytest.mark.parametrize("percent", [-5, 120])
def test_an_impossible_pctperm_names_its_element(tmp_path, percent):
    (fault,) = faults_of(imported, tmp_path, f"{FEEDER}Edit Line.a faultrate=1 pctperm={percent}")
    assert fault.file == "master.dss"
    assert f"line.a has pctperm={percent}" in fault.message


def test_the_defaults_limit_devices_in_series_and_say_what_they_assume(tmp_path):
    case = imported(tmp_path, FEEDER)
    assert (case.settings.placement.max_in_series, case.settings.placement.max_fuses_in_series) == (3, 3)
    assert "0.195 temporary faults per km" in notes(case)
    assert "protection.fuse_saving" in notes(case)


def test_the_defaults_may_offer_a_kind_of_your_own(tmp_path):
    ours = '[devices.motorised]\nlike = "manual"\noperating_hours = 0.3\n[placement]\ndevices = ["motorised"]'
    case = imported(tmp_path, FEEDER + "New Line.sw n m switch=y", ours)
    assert case.settings.devices.motorised.capex == 2500
    assert table(case, "branches").loc["sw", "device"] == "manual"
    assert feederopt.check(case) == ()
