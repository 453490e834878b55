import pytest

import feederopt
from tests.support.editing import faults_of
from tests.support.opendss import FEEDER, imported, notes, table

SERVICE = (
    "New Transformer.t buses=[n x] kvs=[11 .4]\nNew Line.drop x h length=20 units=m\nNew Load.house bus1=h kw=10\n"
)
TO_NEIGHBOUR = "New Line.sw n m switch=y\nNew Load.q bus1=m kw=100\nNew Line.tie m away switch=y enabled=no\n"


def candidates(case):
    return set(case.tables["candidates"].itertuples(index=False, name=None))


def test_assumed_fuses_can_be_turned_off_and_never_hide_that_protection_is_missing(tmp_path):
    fused = imported(tmp_path, FEEDER + SERVICE)
    assert table(fused, "branches")["device"].dropna().to_dict() == {"t": "fuse"}
    assert "1 service transformer" in notes(fused)
    assert "no protection" in notes(fused)
    assert table(imported(tmp_path, FEEDER + SERVICE, "service_fuses = false"), "branches")["device"].isna().all()
    assert "no protection" not in notes(imported(tmp_path, FEEDER + SERVICE + "New Relay.r Line.a 1"))


@pytest.mark.parametrize(
    ("text", "assume", "fused"),
    [
        ("", "", []),
        ("Line.a.length=60", "", ["tap"]),
        ("Line.a.length=60", "lateral_fuses = false", []),
        ("Line.a.length=60\nNew Fuse.f Line.on 1", "", ["on"]),
    ],
)
def test_taps_are_fused_only_on_a_long_feeder_that_shows_no_fuse(tmp_path, text, assume, fused):
    lateral = "New Line.tap n.1 k.1 phases=1 units=km\nNew Line.on k.1 j.1 phases=1 units=km\n"
    branches = table(imported(tmp_path, FEEDER + lateral + text, assume), "branches")
    assert branches.index[branches["device"] == "fuse"].tolist() == fused


def test_candidates_are_free_or_manual_ends_on_the_primary(tmp_path):
    text = "New Recloser.r Line.a 1\nNew Line.sw n m switch=y\nNew Line.b m k units=km\nNew Line.low h g switch=y\n"
    case = imported(tmp_path, FEEDER + SERVICE + text)
    assert candidates(case) == {("a", "far"), ("sw", "near"), ("b", "near"), ("b", "far")}
    assert "fuse" in case.settings.placement.devices
    assert case.settings.devices.fuse.capex > 0


def test_a_low_voltage_network_gets_candidates(tmp_path):
    assert candidates(imported(tmp_path, "New Circuit.c bus1=n basekv=11\n" + SERVICE)) == {
        ("drop", "near"),
        ("drop", "far"),
    }


def test_open_switches_to_unmodelled_buses_can_be_outside_supplies(tmp_path):
    assert "ties" not in imported(tmp_path, FEEDER + TO_NEIGHBOUR).tables
    case = imported(tmp_path, FEEDER + TO_NEIGHBOUR, "outside_supplies = true")
    assert feederopt.evaluate(case).system["ens_kwh"] == pytest.approx(100 * 0.065 * (5 + 1) + 200 * 0.195 * 0.05)
    switched_off = imported(tmp_path, FEEDER + TO_NEIGHBOUR + "New Load.r bus1=away", "outside_supplies = true")
    assert "ties" not in switched_off.tables


def test_a_service_is_one_customer_whatever_its_legs(tmp_path):
    legs = "Load.house.bus1=h.1 phases=1\nNew Load.leg bus1=h.2 phases=1 kw=10\n"
    assert table(imported(tmp_path, FEEDER + SERVICE + legs), "loads")["customers"].tolist() == [40, 1, 0]
    by_demand = imported(tmp_path, FEEDER + SERVICE + legs, "one_customer_per_drop = false")
    assert table(by_demand, "loads")["customers"].tolist() == [40, 4, 4]


@pytest.mark.parametrize("target", ["case", "case.xlsx"])
def test_the_notes_are_stored_with_the_case(tmp_path, target):
    case = imported(tmp_path, FEEDER + SERVICE)
    feederopt.write_case(case, tmp_path / target)
    stored = feederopt.load(tmp_path / target).settings.assumptions
    assert len(stored) > 3
    assert stored == tuple(warning.message for warning in case.warnings[1 : len(stored) + 1])


@pytest.mark.parametrize("assume", ["service_fuses = 1", "low_voltage_kv = true", "kw_per_customer = 0"])
def test_a_bad_assumption_is_named(tmp_path, assume):
    (fault,) = faults_of(imported, tmp_path, FEEDER, assume)
    assert fault.file == "ours.toml"
    assert assume.split()[0] in fault.message
