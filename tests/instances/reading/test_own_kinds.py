import pickle

import pandas as pd
import pytest

import feederopt
from instances.network.building import build_network
from instances.network.durations import LOCATING, REPAIR, build_durations
from instances.network.model import KINDS, SOURCE
from tests.support.editing import faults_of

CASE = "protection-small"


def test_a_kind_inherits_all_that_it_does_not_give():
    case = feederopt.load(CASE, ["devices.Fast.like=Recloser", "devices.fast.capex=1,5"])
    devices = dict(case.settings.devices)
    assert list(devices) == [*KINDS[1:], "motorised", "Fast"]
    motorised = case.settings.devices.motorised
    assert (motorised.like, motorised.capex, motorised.opex_per_year) == ("manual", 5000, 50)
    types = build_network(case).types
    assert types.names[SOURCE + 1 :] == ("motorised", "Fast")
    assert types.like[SOURCE + 1 :].tolist() == [KINDS.index("manual"), KINDS.index("recloser")]
    assert types.clear_probability[SOURCE + 1 :].tolist() == [0, 0.95]
    assert (types.capex[-1], types.operating_hours[-1]) == (1.5, 0.05)
    assert pickle.loads(pickle.dumps(case.settings)) == case.settings


@pytest.mark.parametrize("target", ["case", "case.xlsx"])
@pytest.mark.parametrize("name", ["01", "=1+1", "S&C 6.3 A, slow", "copy", "Überwacht", "_x", "model_fields"])
def test_any_name_survives_writing_and_still_follows_its_parent(tmp_path, name, target):
    branches = feederopt.load(CASE).tables["branches"].replace({"device": {"fuse": name}})
    settings = {"devices": {name: {"like": "fuse", "capex": 7}}, "placement.devices": [name]}
    feederopt.write_case(feederopt.load(CASE, settings, tables={"branches": branches}), tmp_path / target)
    case = feederopt.load(feederopt.load(tmp_path / target), {"devices.fuse": {"operating_hours": 2, "capex": 9}})
    assert case.settings.placement.devices == (name,)
    assert (case.settings.devices[name].operating_hours, case.settings.devices[name].capex) == (2, 7)
    plan = [{"branch": "F0B1", "device": name}]
    as_fuses = feederopt.evaluate(
        feederopt.load(CASE, {"devices.fuse.operating_hours": 2}), plan=[plan[0] | {"device": "fuse"}]
    )
    assert feederopt.evaluate(case, plan=plan).system["saidi"] == pytest.approx(as_fuses.system["saidi"])


def test_a_sweep_reaches_a_kind_and_its_parent():
    case = feederopt.load("placement-small", {"devices.own.like": "remote", "placement.devices": "OWN"})
    for setting in ("devices.own.capex", "devices.remote.capex"):
        runs = feederopt.sweep("placement", case, {setting: [100, 1e9]}).runs
        assert (runs["devices"] > 0).tolist() == [True, False]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ("devices.fuse.clear_probability=1.2", "devices.fuse.clear_probability = 1.2: should be less"),
        ("devices.motorised.clear_probability=-0.1", "devices.motorised.clear_probability = -0.1: should be greater"),
        ("devices.motorised.like=manul", "like = 'manul': names no built-in kind; did you mean 'manual'?"),
        ("devices.x.like=motorised", "choose from breaker"),
        ("devices.x.like=", "devices.x.like = ''"),
        ("devices.Fuse.like=manual", "fuse is a built-in kind"),
        ("devices.x.capex=1", "needs like"),
        ("devices.remte.capex=1", "did you mean 'remote'?"),
        ("devices.motorised.capx=1", "did you mean 'devices.motorised.capex'?"),
        ("devices.RDG.like=fuse devices.RDG.capex=1", "reserved"),
        ("devices.none.like=fuse", "reserved"),
        ("devices.++.like=fuse", "needs a letter or a digit"),
        ("devices.a-b.like=fuse devices.A_B.like=manual", "differs from 'a-b' only in"),
        ("placement.devices=motorized", "did you mean 'motorised'?"),
    ],
)
def test_a_bad_setting_is_named_once(settings, words):
    (fault,) = faults_of(feederopt.load, CASE, settings.split())
    assert fault.file == "--set"
    assert words in fault.message


@pytest.mark.parametrize(
    ("table", "changes", "column"),
    [
        ("ties", {"transfer_probability": 60}, "transfer_probability"),
        ("ties", {"transfer_probability": -0.1}, "transfer_probability"),
        ("branches", {"device": "motorized"}, "device"),
        ("branches", {"failure_rate_per_km": 0, "temporary_rate_per_km": 0.1, "length_km": None}, "length_km"),
    ],
)
def test_a_bad_cell_is_named(table, changes, column):
    frame = feederopt.load(CASE).tables[table]
    frame.loc[1, list(changes)] = list(changes.values())
    (fault,) = faults_of(lambda: feederopt.load(CASE, tables={table: frame}))
    assert (fault.file, fault.row, fault.column) == (table, 3, column)


def test_what_a_parent_states_counts_as_stated(caplog):
    assert feederopt.check(CASE, ["devices.x.like=remote", "devices.x.failure_rate=1", "placement.devices=x"]) == ()
    assert "capex" not in caplog.text
    (fault,) = feederopt.check(CASE, ["devices.motorised.failure_rate=1"])
    assert "devices.motorised.repair_hours" in fault.message


def test_durations_are_inherited_unless_the_kind_has_its_own():
    rows = [("manual", "locating", 2), ("manual", "repair", 6), ("b", "locating", 3)]
    table = pd.DataFrame(rows, columns=["type", "stage", "mean_hours"])
    settings = {"devices.b": {"like": "manual", "repair_hours": 1}}
    durations, number = build_durations(feederopt.load(CASE, settings, tables={"durations": table}))
    assert durations.mean_hours[number["motorised"], [LOCATING, REPAIR]].tolist() == [2, 6]
    assert durations.mean_hours[number["b"], LOCATING] == 3
    assert pd.isna(durations.mean_hours[number["b"], REPAIR])
