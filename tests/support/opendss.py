import feederopt

FEEDER = "New Circuit.c bus1=s basekv=11\nNew Line.a s n length=1 units=km\nNew Load.p bus1=n kv=11 kw=100\n"


def imported(folder, script, assume=""):
    (folder / "master.dss").write_text(script)
    if assume:
        (folder / "ours.toml").write_text(f"[assume]\n{assume}\n")
    return feederopt.import_network(folder / "master.dss", folder / "ours.toml" if assume else None)


def table(case, name):
    return case.tables[name].set_index("id")


def notes(case):
    return "\n".join(case.settings.assumptions)


def as_script(case):
    """A case whose branches run away from its one source, with its breakers and fuses only."""
    lines = ["Clear", f"New Circuit.feeder bus1={case.settings.sources[0]} basekv=11"]
    for row in case.tables["branches"].to_dict("records"):
        rate = row["failure_rate"] + row["failure_rate_per_km"] * row["length_km"]
        length = row["length_km"] or 1
        lines.append(
            f"New Line.{row['id']} bus1={row['from']} bus2={row['to']} length={length} units=km "
            f"faultrate={rate / length} pctperm=100 repair={row['repair_hours']}"
        )
        if kind := {"breaker": "Relay", "fuse": "Fuse"}.get(row["device"]):
            rating = "ratedcurrent=1e6" if kind == "Fuse" else "phasetrip=1e6 groundtrip=1e6"
            lines.append(f"New {kind}.{row['id']} monitoredobj=Line.{row['id']} monitoredterm=1 {rating}")
    for row in case.tables["loads"].to_dict("records"):
        lines.append(
            f"New Load.{row['id']} bus1={row['node']} kv=11 kw={row['average_kw']} numcust={row['customers']:.0f}"
        )
    head = case.tables["branches"]["id"][0]
    return [
        *lines,
        "Set voltagebases=[11]",
        "CalcVoltageBases",
        f"New EnergyMeter.meter element=Line.{head} terminal=1",
    ]
