from pathlib import Path

import opendssdirect
import pytest

import feederopt
from tests.support.editing import faults_of
from tests.support.opendss import FEEDER, imported, notes, table

DATA = Path(__file__).parent / "data" / "opendss"
LASTING_ONLY = "overhead_temporary_per_lasting = 0"
CODE = "New Linecode.mi r1=.3 x1=.4 r0=.6 x0=1.2 units=mi\n"
GEOMETRY = (
    "New Wiredata.w rac=0.3 runits=mi gmrac=0.03 gmrunits=ft diam=0.9 radunits=in\n"
    "New Linegeometry.g nconds=3 nphases=3 cond=1 wire=w x=-4 h=28 units=ft\n"
    "~ cond=2 wire=w x=0 h=28 cond=3 wire=w x=4 h=28\n"
)


def figures(case):
    branches, loads = table(case, "branches"), table(case, "loads")
    return feederopt.evaluate(case).system | {
        "km": branches["length_km"].sum(),
        "r_ohm": branches["r_ohm"].iloc[0],
        "x_ohm": branches["x_ohm"].iloc[0],
        "loads": len(loads),
        "kw": loads["average_kw"].sum(),
        "customers": loads["customers"].sum(),
    }


@pytest.mark.parametrize(
    ("file", "right"),
    [
        ("units-before-impedance.dss", {"km": 0.1524}),
        ("units-on-linecode.dss", {"km": 3.219}),
        ("stray-faultrate.dss", {"saifi": 0.0325}),
        ("service-transformers.dss", {"saidi": 0.55}),
        ("split-phases.dss", {"saifi": 0.13}),
        ("geometry.dss", {"r_ohm": 0.295, "x_ohm": 0.622}),
        ("loadmult.dss", {"kw": 40}),
        ("series-capacitor.dss", {"loads": 2, "saifi": 0.13}),
        ("swtcontrol.dss", {"loads": 2}),
        ("split-consumer.dss", {"customers": 1, "kw": 0.4}),
        ("nul-byte.dss", {"kw": 100}),
        ("compile-folder/m.dss", {"kw": 100}),
        ("unused-loadshape/m.dss", {"kw": 100}),
    ],
)
def test_sample_scripts(file, right):
    found = figures(feederopt.import_network(DATA / file))
    assert {name: found[name] for name in right} == pytest.approx(right, rel=2e-3)


def without_temporary_faults(folder, file):
    (folder / "ours.toml").write_text(f"[assume]\n{LASTING_ONLY}\n")
    return feederopt.import_network(DATA / file, folder / "ours.toml")


@pytest.mark.parametrize(
    ("file", "lasting_kwh", "kw"), [("single-phase-tie.dss", 325, 1000), ("tie-to-neighbour.dss", 65, 200)]
)
def test_a_tie_that_cannot_help_saves_no_energy(tmp_path, file, lasting_kwh, kw):
    assert figures(without_temporary_faults(tmp_path, file))["ens_kwh"] == pytest.approx(lasting_kwh)
    blinks_kwh = 0.195 * 0.05 * kw  # on 1 km, each for a breaker's time
    assert figures(feederopt.import_network(DATA / file))["ens_kwh"] == pytest.approx(lasting_kwh + blinks_kwh)


def test_a_concentric_neutral_cable_is_a_cable():
    assert table(feederopt.import_network(DATA / "cable.dss"), "branches")["type"].tolist() == ["cable"]


def test_a_remote_tie_takes_the_remote_time():
    assert table(feederopt.import_network(DATA / "swtcontrol.dss"), "ties")["operating_hours"].to_dict() == {"t": 0.1}


def test_nodes_without_coordinates_sit_by_their_neighbours():
    nodes = table(feederopt.import_network(DATA / "some-coordinates" / "m.dss"), "nodes")
    assert nodes["x"].to_dict() == {"s": 0, "b": 1, "x1": 1, "x2": 1, "h": 1}


def test_a_far_end_is_offered(tmp_path):
    lasting_only = feederopt.solve("placement", without_temporary_faults(tmp_path, "far-end.dss"))
    assert lasting_only.objective <= 44_549.5
    best = feederopt.solve("placement", feederopt.import_network(DATA / "far-end.dss"))
    # No device avoids the 1.95 temporary faults a year. Doing nothing costs 207,672 for 3,250 kWh a year.
    assert best.objective == pytest.approx(lasting_only.objective + 1.95 * 0.05 * 1000 * 207_672 / 3250)
    for result in (lasting_only, best):
        assert result.plan[["branch", "end", "device"]].to_numpy().tolist() == [["a", "far", "manual"]]


@pytest.mark.parametrize(
    ("text", "km"),
    [
        ("New Line.b n k length=2 un=kft rmatrix=(1|0 1|0 0 1)", 0.6096),
        ("New Line.b n k mi 2", 3.218688),
        ("New Line.b n k units=ft length=1000 linecode=mi", 0.3048),
        ("New Line.c n j len=100 units=m r1=.001\nNew Line.b like=c bus1=n bus2=k length=(100 3 *)", 0.3),
        ("New Line.b n k length=1 units=ft\nLine.b.length=2000\nEdit Line.b x1=.001", 0.6096),
        ("New Line.b n k length=1\nBatchEdit Line.^b units=mi\nBatchEdit Line..* r1=1", 1.609344),
        (GEOMETRY + "New Line.b n k geometry=g length=700", 0.7),
        (GEOMETRY + "New Line.c n j geometry=g length=1 units=mi\nNew Line.b like=c bus1=n bus2=k", 1.609344),
        ("var @far=k @long=3\nNew Line.b n @far length=@long units=km", 3),
    ],
)
def test_lengths(tmp_path, text, km):
    line = table(imported(tmp_path, FEEDER + CODE + text), "branches").loc["b"]
    assert (line["to"], line["length_km"]) == ("k", pytest.approx(km))


def test_the_unit_of_bare_lengths_can_be_given(tmp_path):
    case = imported(tmp_path, FEEDER + "New Line.b n k length=2", "km_per_unitless_length = 0.3048")
    assert table(case, "branches")["length_km"].to_dict() == {"a": 1, "b": 0.6096}
    assert "no unit" in notes(case)


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ("linetype=ug_cn", "cable"),
        ("linecode=buried", "cable"),
        ("linecode=UG_1/0", "cable"),
        ("linecode=UG_1/0 linetype=oh", "overhead"),
        ("linecode=rough", "overhead"),
        ("c1=250 c0=250", "cable"),
        ("c1=10 c0=5", "overhead"),
        ("linetype=busbar", "switch"),
        ("switch=y", "switch"),
        ("switch=y length=2 units=km", "overhead"),
    ],
)
def test_kinds_of_line(tmp_path, text, kind):
    codes = "New Linecode.buried linetype=ug\nNew Linecode.UG_1/0\nNew Linecode.rough\n"
    case = imported(tmp_path, f"{FEEDER}{codes}New Line.b n k length=1 units=km {text}")
    assert table(case, "branches").loc["b", "type"] == kind


def test_figures_count_only_for_the_element_that_states_them(tmp_path):
    text = (
        "New Linecode.rated normamps=100 faultrate=9\n"
        "New Line.b n k length=2 units=km fau=.3 pct=50 rep=7 linecode=rated\nNew Line.c like=b bus1=n bus2=j\n"
        "New Line.d n i length=1 units=km\nBatchEdit Line.d faultrate=1\n"
        "New Line.e n h length=1 units=km repair=9\nNew Transformer.t buses=[n x] kvs=[11 .4] faultrate=.02\n"
        "New Load.q bus1=k kw=100 numc=7\nNew Load.r like=q bus1=j\n"
    )
    case = imported(tmp_path, FEEDER + text)
    branches = table(case, "branches")
    assert branches["failure_rate"].to_dict() == pytest.approx(
        {"a": 0, "b": 0.3, "c": 0.3, "d": 0.2, "e": 0, "t": 0.02}
    )
    assert branches["repair_hours"].to_dict() == {"a": 5, "b": 7, "c": 7, "d": 3, "e": 9, "t": 15}
    assert branches["rating_kva"].dropna().to_dict() == {"b": 1905.3, "c": 1905.3, "t": 1000}
    assert table(case, "loads")["customers"].to_dict() == {"p": 40, "q": 7, "r": 7}


@pytest.mark.parametrize(
    "text",
    [
        "Set loadmult=.5",
        "Solve mode=snap loadm=1.2",
        "Set %growth=4 year=6 loadmult=.7",
        "Load.size.allocationfactor=.9",
        "Set allocationfactors=.3",
        "Set cfactors=2",
        "BatchEdit Load..* kw=3\nDisable Load.fixed",
        "Open Load.billed 1",
        "New Loadshape.real npts=2 interval=1 mult=(file=kw.csv) useactual=yes\nLoad.p.yearly=real",
    ],
)
def test_demand_is_what_the_engine_solves_for(tmp_path, text):
    (tmp_path / "kw.csv").write_text("20\n70\n")
    loads = (
        "New Load.fixed bus1=n kv=11 kw=10 status=fixed\nNew Load.exempt bus1=n kv=11 kw=20 status=exempt\n"
        "New Load.apparent bus1=n kv=11 kva=50 pf=.8\nNew Load.size bus1=n kv=11 xfkva=100\n"
        "New Load.billed bus1=n kv=11 kwh=7200\n"
    )
    case = imported(tmp_path, FEEDER + loads + text)
    dss = opendssdirect.NewContext()
    dss.Basic.AllowChangeDir(False)
    dss.Text.Commands([f'Compile "{tmp_path / "master.dss"}"', "Solve"])
    drawn_kw = -dss.Circuit.TotalPower()[0] - dss.Circuit.Losses()[0] / 1000
    assert table(case, "loads")["average_kw"].sum() == pytest.approx(drawn_kw, rel=1e-3, abs=1e-3)


@pytest.mark.parametrize("command", ["AllocateLoads", "Reduce", "Remove Line.a", "Reconductor line1=a line2=a"])
def test_a_change_that_is_not_applied_is_named(tmp_path, command):
    verb = command.split()[0].lower()
    assert f"Not applied: commands that change the model: {verb} (master.dss, line 4)" in notes(
        imported(tmp_path, FEEDER + command)
    )


@pytest.mark.parametrize(
    ("text", "is_open"),
    [
        ("", False),
        ("Open Line.b 2", True),
        ("Open Line.b term=1 cond=2", False),
        ("Open Line.b 1\nClose Line.b 1", False),
        ("Disable Line.b", True),
        ("Line.b.enabled=no\nEnable Line.*", False),
        ("New SwtControl.x Line.b 1 action=open", True),
        ("New SwtControl.x Line.b 1 normal=closed\n~ state=open", False),
        ("New SwtControl.x Line.b 1 normal=open state=closed", True),
        ("New SwtControl.x Line.b 1 normal=open enabled=no", False),
        ("New SwtControl.x Line.b 1\nOpen Line.b 1", True),
        ("New Fuse.x Line.b 1 state=[open open open]", True),
        ("New Recloser.x Line.b 1 normal=open", True),
    ],
)
def test_states(tmp_path, text, is_open):
    case = imported(tmp_path, f"{FEEDER}New Line.b n k switch=y\nNew Load.q bus1=k\n{text}")
    assert ("q" not in table(case, "loads").index) == is_open


def test_an_open_delta_regulator_and_its_jumper_are_one_branch(tmp_path):
    text = (
        "New Transformer.ra phases=1 buses=(n.1.2 r.1.2) conns='delta delta' kvs=\"11 11\" kvas=(2000, 2000)\n"
        "New Transformer.rc like=ra buses=(n.3.2 r.3.2)\nNew RegControl.c transformer=ra debugtrace=yes\n"
        "New Line.jumper phases=1 bus1=n.2 bus2=r.2 r0=1e-3 r1=1e-3 x0=0 x1=0\nNew Load.q bus1=r kv=11\n"
    )
    case = imported(tmp_path, FEEDER + text)
    assert table(case, "branches")["type"].to_dict() == {"a": "overhead", "ra": "regulator"}
    assert "ties" not in case.tables


def test_a_phase_on_a_path_of_its_own_is_no_reserve(tmp_path):
    text = "".join(
        f"New Line.{name} phases=1 bus1={one} bus2={other} length=1 units=km\n"
        for name, one, other in (("b", "n.1", "i.1"), ("c", "i.1", "k.1"), ("d", "n.2", "j.2"), ("e", "j.2", "k.2"))
    )
    case = imported(tmp_path, f"{FEEDER}{text}New Load.q phases=1 bus1=k.1.2 conn=delta")
    assert "ties" not in case.tables
    assert feederopt.evaluate(case).system["saifi"] == pytest.approx(5 * 0.065)


def test_a_single_phase_tie_restores_its_lateral_and_no_more(tmp_path):
    text = (
        "New Line.main n m switch=y\nNew Load.three bus1=m kw=200\n"
        "New Line.tap phases=1 bus1=m.2 bus2=k.2 switch=y\nNew Load.one phases=1 bus1=k.2 kw=30\n"
        "New Vsource.other bus1=o basekv=11\nNew Line.tie phases=1 bus1=o.2 bus2=k.2 switch=y enabled=no\n"
    )
    loads = feederopt.evaluate(imported(tmp_path, FEEDER + text, LASTING_ONLY)).loads.set_index("id")
    assert loads["ens_kwh"].to_dict() == pytest.approx({"p": 100 * 0.325, "three": 200 * 0.325, "one": 30 * 0.065})


def test_a_third_winding_fails_with_its_unit(tmp_path):
    text = "New Transformer.t windings=3 buses=[n x y] kvs=[11 .4 .4]\nNew Load.x bus1=x kw=10\nNew Load.y bus1=y kw=10"
    loads = feederopt.evaluate(imported(tmp_path, FEEDER + text, LASTING_ONLY)).loads.set_index("id")
    assert loads["ens_kwh"].to_dict() == pytest.approx({"p": 32.5, "x": 5.5, "y": 5.5})


def test_voltage_bases_that_omit_a_level_do_not_hide_service_transformers(tmp_path):
    text = "New Transformer.t phases=1 windings=3 buses=[n.1 x.1.0 x.0.2] kvs=[6.35 .12 .12]\nSet voltagebases=[11]"
    assert table(imported(tmp_path, FEEDER + text), "branches").loc["t", "device"] == "fuse"


def test_no_command_or_property_writes_a_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = (
        "var @what=dblsave\nNew Loadshape.y npts=1 mult=(1) useactual=yes act=@what\n"
        "New Generator.g bus1=n debugtrace=yes\nNew EnergyMeter.m Line.a 1 zonedump\nNew Monitor.m Line.a action=save\n"
        "Set datapath=made demandinterval=yes tracecontrol=yes recorder=yes year=2\nSolve mode=yearly\nDistribute\n"
    )
    assert "1 generator" in notes(imported(tmp_path, FEEDER + text))
    assert [path.name for path in tmp_path.iterdir()] == ["master.dss"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("New Lnie.b n k", "no class 'lnie'"),
        ("New Line.b n k lenght=1", "no property 'lenght'"),
        ("Edit Line.z length=1", "line.z is not defined"),
        ("New Line.b like=z", "line.z is not defined"),
        ("New Line.b n k linecode=z", "OpenDSS says"),
        ("Redirect gone.dss", "gone.dss is missing"),
        ("BatchEdit Line.* length=1", "pattern"),
    ],
)
def test_a_bad_command_names_its_line_and_cause(tmp_path, text, cause):
    (fault,) = faults_of(imported, tmp_path, FEEDER + text)
    assert (fault.file, fault.row) == ("master.dss", 4)
    assert cause in fault.message


@pytest.mark.parametrize("row", ["N, 1200.5, 2", "n 1200.5 2 ! pole", "n;1 200,5;2", "n\t1200,5\t2"])
def test_coordinates_as_people_save_them(tmp_path, row):
    (tmp_path / "xy.csv").write_text(f"bus,x,y\ns,0,0\n{row}\n")
    case = imported(tmp_path, FEEDER + "Buscoords XY.csv")
    assert table(case, "nodes").loc["n"].tolist() == [1200.5, 2]
    assert "xy.csv (line 1)" in notes(case)
