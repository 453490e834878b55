import json
from pathlib import Path

import pandapower
import pytest

import feederopt
from tests.support.editing import faults_of
from tests.support.opendss import notes, table

DATA = Path(__file__).parent / "data" / "pandapower"
pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")


def edited(tmp_path, name, **columns):
    """Two 1 km cables in a row, with a load behind each, and with these columns of a table replaced."""
    content = json.loads((DATA / "blank-geo.json").read_text())
    stored = json.loads(content["_object"][name]["_object"])
    for column, cells in columns.items():
        for row, cell in zip(stored["data"], cells, strict=True):
            row[stored["columns"].index(column)] = cell
    content["_object"][name]["_object"] = json.dumps(stored)
    (tmp_path / "net.json").write_text(json.dumps(content))
    return tmp_path / "net.json"


def test_parallel_three_winding_transformers_back_each_other_up():
    assert feederopt.evaluate(feederopt.import_network(DATA / "parallel-trafo3w.json")).system["saifi"] == 0


def test_a_load_on_the_bus_of_a_second_source_is_kept():
    loads = feederopt.evaluate(feederopt.import_network(DATA / "load-at-second-source.json")).loads
    assert loads["ens_kwh"].tolist() == pytest.approx([100 * 0.04 * 30, 0])


@pytest.mark.parametrize("geo", ['{"coordinates": [NaN, NaN], "type": "Point"}', "Point", '{"coordinates": []}', 7, {}])
def test_drawing_data_never_block(tmp_path, geo):
    points = [json.dumps({"coordinates": [x, 0], "type": "Point"}) for x in (0, 2)]
    case = feederopt.import_network(edited(tmp_path, "bus", geo=[points[0], geo, points[1]]))
    assert table(case, "nodes")["x"].tolist() == [0, 0, 2]


def test_an_old_format_is_named_with_its_remedy():
    (fault,) = faults_of(feederopt.import_network, DATA / "old-json.json")
    assert "old format" in fault.message
    assert "convert=True" in fault.message


def test_parallel_circuits_share_the_load_and_back_each_other_up(tmp_path):
    case = feederopt.import_network(edited(tmp_path, "line", parallel=[3, 1]))
    one_kva = 3**0.5 * 20 * 252
    assert table(case, "branches").loc["line 0", ["r_ohm", "rating_kva"]].tolist() == pytest.approx(
        [0.313 / 3, 3 * one_kva], rel=1e-4
    )
    assert table(case, "ties")["capacity_kw"].tolist() == pytest.approx([2 * one_kva], rel=1e-4)
    assert feederopt.evaluate(case).system["saifi"] == pytest.approx(0.04)


def test_a_line_of_no_type_is_told_by_its_capacitance(tmp_path):
    case = feederopt.import_network(
        edited(tmp_path, "line", type=[None] * 2, std_type=[None] * 2, c_nf_per_km=[9, 216])
    )
    assert table(case, "branches")["type"].tolist() == ["overhead", "cable"]


def test_a_bus_out_of_service_cuts_off_its_load(tmp_path):
    case = feederopt.import_network(edited(tmp_path, "bus", in_service=[True, True, False]))
    assert table(case, "loads").index.tolist() == ["load 0"]
    assert "reaches: load 1" in notes(case)


@pytest.mark.parametrize(("column", "cell"), [("to_bus", 9), ("length_km", "far"), ("length_km", -1)])
def test_a_bad_cell_is_named(tmp_path, column, cell):
    (fault,) = faults_of(feederopt.import_network, edited(tmp_path, "line", **{column: [1, cell]}))
    assert (fault.file, fault.id, fault.column) == ("net.json", "line 1", column)


def test_the_legs_of_a_three_winding_transformer_give_its_short_circuit_voltage():
    net = pandapower.create_empty_network()
    hv, mv, lv = (pandapower.create_bus(net, kv) for kv in (110, 20, 10))
    pandapower.create_ext_grid(net, hv)
    pandapower.create_transformer3w(net, hv, mv, lv, "63/25/38 MVA 110/20/10 kV")
    pandapower.create_load(net, mv, 1)
    legs = table(feederopt.import_network(net), "branches").loc[["trafo3w 0 hv", "trafo3w 0 mv"]]
    assert abs(complex(*legs[["r_ohm", "x_ohm"]].sum())) == pytest.approx(0.104 * 20**2 / 25)
