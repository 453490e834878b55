import json
import sys

import opendssdirect
import pandapower
import pandapower.networks
import pandas as pd
import pytest

import feederopt
from evaluators.restoration.power_flow import power_flow
from instances.restoration.problem import build_restoration
from tests.support.editing import faults_of
from tests.support.literal import Literal
from tests.support.opendss import as_script

NETS = {
    "mv_oberrhein": (pandapower.networks.mv_oberrhein, 2, 6),
    "cigre_mv": (pandapower.networks.create_cigre_network_mv, 1, 3),
    "case33bw": (pandapower.networks.case33bw, 1, 5),
}
pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")


@pytest.mark.parametrize("name", NETS)
def test_pandapower_nets_import_evaluate_and_solve(cli, tmp_path, name):
    make, sources, ties = NETS[name]
    net = make()
    pandapower.to_json(net, str(tmp_path / "net.json"))
    assert "Assumed" in cli("import", tmp_path / "net.json", tmp_path / "case").out
    case = feederopt.load(tmp_path / "case")
    assert (len(case.settings.sources), len(case.tables["ties"]), len(case.tables["loads"])) == (
        sources,
        ties,
        len(net.load),
    )
    assert case.tables["loads"]["average_kw"].sum() == pytest.approx(
        1000 * (net.load["p_mw"] * net.load["scaling"]).sum()
    )
    assert "nodes" in case.tables
    assert feederopt.evaluate(case).system == pytest.approx(feederopt.evaluate(feederopt.import_network(net)).system)
    best = feederopt.solve("placement", case)
    assert best.status == "optimal"
    assert 0 < best.objective < best.before["cost"]


def test_imported_impedances_give_the_known_voltage_of_case33bw():
    feeder = build_restoration(feederopt.import_network(pandapower.networks.case33bw()))
    assert power_flow(feeder.circuit, feeder.network.loads.average_kw)[0].min() == pytest.approx(0.9131, abs=1e-4)


def substation():
    """Two transformers onto coupled busbars, a closed ring, a spur open at its far end, and a dead bus."""
    net = pandapower.create_empty_network()
    hv, left, right, a, b, c, dead = (pandapower.create_bus(net, kv) for kv in (110, 20, 20, 20, 20, 20, 20))
    pandapower.create_ext_grid(net, hv)
    for busbar in (left, right):
        pandapower.create_transformer(net, hv, busbar, "25 MVA 110/20 kV")
    pandapower.create_switch(net, left, right, "b", type="CB")
    for ends in ((left, a), (right, b), (a, b), (a, c), (c, b)):
        pandapower.create_line(net, *ends, 2, "NA2XS2Y 1x240 RM/25 12/20 kV")
    pandapower.create_switch(net, b, 4, "l", closed=False)
    for bus in (a, a, b, c, dead):
        pandapower.create_load(net, bus, 0.5, name="load")
    return net


def test_couplers_parallel_transformers_rings_and_open_ends():
    case = feederopt.import_network(substation())
    ties, notes = case.tables["ties"].set_index("id"), "\n".join(map(str, case.warnings))
    assert ties["operating_hours"].to_dict() == {"line 4": 1, "trafo 1": 0, "line 2": 1}
    assert "line 4" in case.tables["branches"]["id"].tolist()
    assert case.tables["loads"]["id"].tolist() == ["load 0", "load 1", "load 2", "load 3"]
    assert "no branch from a source reaches: load 4" in notes
    ranking = feederopt.evaluate(case).details["branch_ranking"].set_index("id")
    assert ranking.loc["trafo 0", "saidi"] == pytest.approx(0, abs=1e-12)


def test_no_fuse_is_bought_for_a_main_line():
    net = pandapower.networks.case33bw()
    net.line = net.line[net.line["in_service"]]  # With its ties, no end is a lateral's.
    case = feederopt.import_network(net)
    assert case.settings.placement.max_fuse_kw == round(3**0.5 * 12.66 * 50)
    plan, peak_below = feederopt.solve("placement", case).plan, Literal(case).peak_below
    carried = [peak_below((row.branch, row.end)) for row in plan.itertuples() if row.device == "fuse"]
    assert 0 < max(carried) <= case.settings.placement.max_fuse_kw
    # Temporary faults, which would blow it, keep a fuse off the main line by themselves.
    lasting_only = {"branches": case.tables["branches"].assign(temporary_rate_per_km=0)}
    limited = feederopt.load(case, tables=lasting_only)
    plan = feederopt.solve("placement", limited).plan
    carried = [peak_below((row.branch, row.end)) for row in plan.itertuples() if row.device == "fuse"]
    assert 0 < max(carried) <= case.settings.placement.max_fuse_kw
    unlimited = feederopt.solve("placement", feederopt.load(limited, ["placement.max_fuse_kw=none"])).plan
    carried = [peak_below((row.branch, row.end)) for row in unlimited.itertuples() if row.device == "fuse"]
    assert max(carried) > case.settings.placement.max_fuse_kw


def test_defaults_can_be_replaced(tmp_path):
    (path := tmp_path / "ours.toml").write_text("[assume]\ncable_failure_rate_per_km = 0.5\n[economics]\nyears = 7\n")
    case = feederopt.import_network(substation(), path)
    assert (case.tables["branches"]["failure_rate_per_km"].max(), case.settings.economics.years) == (0.5, 7)
    path.write_text("[assume]\ncable_failure_rate = 0.5\n")
    assert "did you mean" in str(faults_of(feederopt.import_network, substation(), path))


def test_a_file_cannot_make_the_importer_build_objects(tmp_path):
    content = json.loads(pandapower.to_json(substation()))
    content["_object"]["controller"] = {"_module": "this", "_class": "s", "_object": "{}"}
    (tmp_path / "net.json").write_text(json.dumps(content))
    assert len(feederopt.import_network(tmp_path / "net.json").tables["loads"]) == 4
    assert "this" not in sys.modules
    assert "pickle" in str(faults_of(feederopt.import_network, tmp_path / "net.p"))


@pytest.mark.parametrize("text", ["", "[]", '{"_class": "pandapowerNet", "_object": {"bus": 3}}'])
def test_other_json_is_refused(cli, tmp_path, text):
    (tmp_path / "net.json").write_text(text)
    assert "net.json" in cli("import", tmp_path / "net.json", tmp_path / "case", status=2).err
    assert not (tmp_path / "case").exists()


def test_a_missing_extra_names_its_install_command(cli, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "opendssdirect", None)
    assert 'pip install ".[opendss]"' in cli("import", "a.dss", tmp_path / "case", status=2).err


def test_rbts2_imports_to_what_relcalc_gives(tmp_path):
    case = feederopt.load("rbts2")
    branches = case.tables["branches"]
    trunk = {
        "id": "head",
        "from": "grid",
        "to": "SP",
        "length_km": 1,
        "failure_rate": 0,
        "failure_rate_per_km": 0,
        "repair_hours": 1,
    }
    script = as_script(
        feederopt.load(case, {"sources": ["grid"]}, tables={"branches": pd.concat([pd.DataFrame([trunk]), branches])})
    )
    (tmp_path / "rbts2.dss").write_text("\n".join(script))
    dss = opendssdirect.NewContext()
    for command in (*script, "Solve", "RelCalc"):
        dss.Text.Command(command)
    dss.Meters.First()
    system = feederopt.evaluate(feederopt.import_network(tmp_path / "rbts2.dss")).system
    assert (system["saifi"], system["saidi"]) == pytest.approx((dss.Meters.SAIFI(), dss.Meters.SAIDI()), rel=1e-9)
    assert (system["saifi"], system["saidi"]) == pytest.approx((0.24821, 4.16299), abs=1e-5)


def test_a_script_is_read_for_its_circuit_and_writes_nothing(tmp_path):
    (tmp_path / "Lines.DSS").write_text(
        "New Line.a bus1=s bus2=n1.1.2.3\n~ length=2000 units=m\nNew Line.b bus1=n2 bus2=n1 length=1 units=mi\n"
        "New Line.sw bus1=n2 bus2=s switch=yes\nNew Line.spare bus1=n1 bus2=s enabled=no\n"
    )
    (tmp_path / "xy.csv").write_text("s,0,0\nn1,1,0\nn2,1,1\n")
    (tmp_path / "master.dss").write_text(
        "/* a\nblock */\nNew Circuit.c bus1=s basekv=11 ! comment\nRedirect lines.dss\nOpen Line.sw 1\n"
        "New Recloser.r monitoredobj=Line.b monitoredterm=2\nNew Loadshape.day npts=1 mult=(1) action=dblsave\n"
        "New Load.x bus1=n2 kv=11 kw=100\nBuscoords xy.csv\nSolve\nExport voltages\nSave circuit\nShow losses\n"
    )
    before = sorted(tmp_path.iterdir())
    case = feederopt.import_network(tmp_path / "master.dss")
    assert sorted(tmp_path.iterdir()) == before
    branches = case.tables["branches"].set_index("id")
    assert branches["length_km"].to_dict() == pytest.approx({"a": 2, "b": 1.609344})
    assert branches.loc["b", ["from", "device"]].tolist() == ["n1", "recloser"]
    assert (sorted(case.tables["ties"]["id"]), len(case.tables["nodes"])) == (["spare", "sw"], 3)
    assert "export, save, show, solve" in str(case.warnings)


def test_a_script_keeps_its_voltage_ratings_and_banks(tmp_path):
    (tmp_path / "master.dss").write_text(
        "New Circuit.c bus1=s basekv=11\nNew Line.a bus1=s bus2=a length=1 normamps=100\n"
        "New Transformer.t buses=[a lv] kvs=[11 .4] kvas=[100 100] xhl=4 %rs=[0.5 0.5]\n"
        "New Line.p1 phases=1 bus1=a.1 bus2=b.1\nNew Line.p2 phases=1 bus1=b.2 bus2=a.2\n"
        "New Load.off bus1=b kw=1 enabled=no\nNew Load.x bus1=lv kv=.4 kw=50\nNwe Load.y bus1=b\n~ kw=9000\n"
        "Buscoords missing.csv\n"
    )
    case = feederopt.import_network(tmp_path / "master.dss")
    branches = case.tables["branches"].set_index("id")
    assert (case.settings.voltage_kv, branches.index.tolist(), "ties" in case.tables) == (11, ["a", "t", "p1"], False)
    assert branches.loc["a", "rating_kva"] == pytest.approx(3**0.5 * 11 * 100, abs=0.1)
    assert branches.loc["t", ["r_ohm", "x_ohm", "rating_kva"]].tolist() == pytest.approx([12.1, 48.4, 100])
    assert case.tables["loads"]["average_kw"].tolist() == [50]
    assert all(text in str(case.warnings) for text in ("disabled: off", "missing.csv", "nwe"))


def test_a_line_with_no_length_is_named():
    net = substation()
    net.line.loc[1, "length_km"] = float("nan")
    (fault,) = faults_of(feederopt.import_network, net)
    assert (fault.id, fault.column) == ("line 1", "length_km")


@pytest.mark.parametrize(
    ("text", "row"), [("New Circuit.c\nNew Line.a nonsense=1\n", 2), ("Redirect bad.dss\n", None), ("", None)]
)
def test_a_bad_script_names_its_line(tmp_path, text, row):
    (tmp_path / "bad.dss").write_text(text)
    (fault,) = faults_of(feederopt.import_network, tmp_path / "bad.dss")
    assert (fault.file, fault.row) == ("bad.dss", row)
