"""What becomes of the devices on merged phases and at open points."""

import pytest

import feederopt

FEEDER = """
New Circuit.t basekv=12.47 bus1=s
New Line.m bus1=s bus2=j length=1 units=km
New Relay.r Line.m 1
New Load.j bus1=j kw=1000
"""
PHASES = """
New Line.a phases=1 bus1=j.1 bus2=n.1 length=5 units=km
New Line.b phases=1 bus1=j.2 bus2=n.2 length=5 units=km
New Load.pa phases=1 bus1=n.1 kv=7.2 kw=10
New Load.pb phases=1 bus1=n.2 kv=7.2 kw=10
"""


def imported(tmp_path, script, defaults=""):
    (tmp_path / "feeder.dss").write_text(FEEDER + script)
    (tmp_path / "defaults.toml").write_text(defaults)
    return feederopt.import_network(tmp_path / "feeder.dss", tmp_path / "defaults.toml")


@pytest.mark.parametrize(
    ("on_a", "on_b", "device", "noted"),
    [
        (None, "Fuse", None, True),
        ("Recloser", None, None, True),
        ("SwtControl", None, None, True),
        ("SwtControl", "Fuse", "manual", True),
        ("Recloser", "Fuse", "fuse", True),
        ("Fuse", "Fuse", "fuse", False),
        (None, None, None, False),
    ],
)
def test_merged_phases_keep_only_what_all_of_them_have(tmp_path, on_a, on_b, device, noted):
    controls = [f"New {kind}.{line} Line.{line} 1\n" for line, kind in (("a", on_a), ("b", on_b)) if kind]
    case = imported(tmp_path, PHASES + "".join(controls))
    assert case.tables["branches"]["device"].tolist() == ["breaker", device]
    assert any("only some phases" in note for note in case.settings.assumptions) == noted


@pytest.mark.parametrize("line", ["switch=y", "length=1 units=km"])
@pytest.mark.parametrize(("kind", "hours"), [("Recloser", 0.02), ("Relay", 0.05), ("SwtControl", 0.1), ("Fuse", 1)])
def test_an_open_device_closes_in_its_own_time(tmp_path, line, kind, hours):
    tie = f"New Vsource.v bus1=s2 basekv=12.47\nNew Line.t bus1=s2 bus2=j {line}\nNew {kind}.t Line.t 1 Normal=open\n"
    case = imported(tmp_path, tie, "[devices.recloser]\noperating_hours = 0.02\n")
    assert case.tables["ties"]["operating_hours"].tolist() == [hours]
