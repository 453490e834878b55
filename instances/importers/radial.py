"""From a sketch to a radial case that runs at once, with a note of all that was assumed or left out."""

import math
from collections import Counter, defaultdict, deque
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from instances.case import Case
from instances.defaults import FOLDER
from instances.errors import Fault, InputError, counted, listing, refuse, suggestion
from instances.importers.sketch import Link, Sketch
from instances.reading.case import make_case
from instances.reading.settings import flattened, read_toml


def radial_case(sketch: Sketch, defaults: Path | None) -> Case:
    settings, assume = _defaults(defaults)
    closed, ties = _split_open_links(sketch, assume["tie_operating_hours"])
    branches = _grow_trees(sketch, closed, ties, assume["tie_operating_hours"])
    sources = list(dict.fromkeys(link.nodes[0] for link in branches if link.nodes[0] in sketch.sources))
    nodes = {*sources, *(link.nodes[1] for link in branches)}
    loads = _kept(sketch, "loads", sketch.loads, nodes)
    if not branches or not loads:
        raise InputError(Fault("has no load that is connected to a source", sketch.name))
    kv = Counter(link.kv for link in branches if link.kv and link.type != "transformer").most_common(1)
    voltage_kv = kv[0][0] if kv else next((link.kv for link in branches if link.kv), None)
    if lacking := [load for load in loads if "customers" not in load]:
        sketch.notes.append(
            f"Assumed: one customer for every {assume['kw_per_customer']:g} kW, on {len(lacking)} loads."
        )
        for load in lacking:
            load["customers"] = max(1, round(load["average_kw"] / assume["kw_per_customer"]))
    ties = _kept(sketch, "ties", ties, nodes)
    tables = {
        "branches": _branch_table(sketch, branches, assume, voltage_kv),
        "loads": pd.DataFrame(loads),
        "ties": pd.DataFrame(ties) if ties else None,
        "nodes": _node_table(sketch, sources, branches),
        "candidates": _candidates(sketch, branches),
    }
    sketch.notes.append(
        "Assumed: the default device times and prices and the default economics, which the case's settings now hold."
    )
    case = make_case({"name": sketch.name, "sources": sources, "voltage_kv": voltage_kv} | settings, tables)
    headline = (
        f"Imported {counted(len(branches), 'branch', 'branches')}, {counted(len(loads), 'load')}, "
        f"{counted(len(ties), 'tie')} and {counted(len(sources), 'source')}."
    )
    return replace(case, warnings=tuple(map(Fault, [headline, *sketch.notes])))


def _defaults(path: Path | None) -> tuple[dict[str, Any], dict[str, float]]:
    built_in = flattened(read_toml(FOLDER / "import_defaults.toml", []))
    given = built_in | (flattened(read_toml(path, [])) if path else {})
    assume = {key: given.pop(key) for key in list(given) if key.startswith("assume.")}
    faults = [f"unknown setting {key!r}{suggestion(key, built_in)}" for key in assume if key not in built_in]
    faults += [
        f"{key} must be a number, not below 0"
        for key, value in assume.items()
        if not isinstance(value, int | float) or not (1e-6 if key.endswith("customer") else 0) <= value < math.inf
    ]
    refuse([Fault(message, path.name if path else None) for message in faults])
    return given, {key.removeprefix("assume."): value for key, value in assume.items()}


def _tie(link: Link, hours: float) -> dict[str, Any]:
    capacity_kw = link.rating_kva and round(link.rating_kva, 1)
    return {
        "id": link.id,
        "node": link.nodes[0],
        "other_node": link.nodes[1],
        "operating_hours": hours,
        "capacity_kw": capacity_kw,
    }


def _split_open_links(sketch: Sketch, tie_hours: float) -> tuple[list[Link], list[dict[str, Any]]]:
    """A line open at one end is still live and can fail: it stays a branch, with a tie at that end."""
    closed, ties = [], []
    for link in sketch.links:
        if not any(link.open):
            closed.append(link)
        elif all(link.open) or link.type == "switch":
            ties.append(_tie(link, tie_hours))
        else:
            live, cut = (1, 0) if link.open[0] else (0, 1)
            stub = f"{link.id} open end"
            closed.append(replace(link, nodes=(link.nodes[live], stub), devices=[link.devices[live], None]))
            ties.append(_tie(replace(link, nodes=(stub, link.nodes[cut])), tie_hours))
            if link.nodes[cut] in sketch.positions:
                sketch.positions[stub] = sketch.positions[link.nodes[cut]]
    if ties:
        sketch.notes.append(
            f"Assumed: open points are ties that close in {tie_hours:g} h and carry their rating, if they have one."
        )
    return closed, ties


def _grow_trees(sketch: Sketch, closed: list[Link], ties: list[dict[str, Any]], tie_hours: float) -> list[Link]:
    """Breadth first, with bus couplers at no distance, so that a ring opens at its far side.

    Returns the branches turned away from the source, and adds the links that close loops to `ties`.
    """
    at: dict[str, list[tuple[Link, int]]] = defaultdict(list)
    for link in closed:
        for end, node in enumerate(link.nodes):
            at[node].append((link, end))
    busbar = {source: source for source in sketch.sources}  # of each node reached: the first node of its busbar
    waiting = deque(
        entry for source in busbar for entry in sorted(at[source], key=lambda entry: entry[0].type != "switch")
    )
    feeding: dict[str, Link] = {}
    used, parallel, opened = set(), [], []
    while waiting:
        link, end = waiting.popleft()
        if link.id in used:
            continue
        used.add(link.id)
        near, far = link.nodes[end], link.nodes[1 - end]
        if far not in busbar:
            busbar[far] = busbar[near] if link.type == "switch" else far
            feeding[far] = replace(link, nodes=(near, far), devices=[link.devices[end], link.devices[1 - end]])
            waiting.extend(entry for entry in at[far] if entry[0].type != "switch")
            waiting.extendleft(entry for entry in at[far] if entry[0].type == "switch")
        elif (
            (twin := feeding.get(busbar[far]))
            and twin.type == link.type
            and (link.type == "transformer" or busbar[twin.nodes[0]] == busbar[near])
        ):
            twin.devices = ["breaker", "breaker"]
            ties.append(_tie(link, 0.0))
            parallel.append(link.id)
        elif near != far:
            ties.append(_tie(link, tie_hours))
            opened.append(link.id)
    messages = {
        "Assumed: parallel units take over at once, as ties, once breakers have cut out their twin": parallel,
        "Assumed: closed loops are run open, with a tie at": opened,
        "Left out: branches with no path to a source": [link.id for link in closed if link.id not in used],
    }
    sketch.notes += [f"{message}: {listing(names)}." for message, names in messages.items() if names]
    order = {link.id: index for index, link in enumerate(closed)}
    return sorted(feeding.values(), key=lambda link: order[link.id])


def _kept(sketch: Sketch, what: str, rows: list[dict[str, Any]], nodes: set[str]) -> list[dict[str, Any]]:
    for row in rows:
        for end, other in (("node", "other_node"), ("other_node", "node")):
            if "other_node" in row and row[end] in sketch.sources and row[end] not in nodes:
                row["node"], row["other_node"] = row[other], None  # a spare supply that feeds nothing
    fits = [row["node"] in nodes and (row.get("other_node") or row["node"]) in nodes for row in rows]
    if dropped := [row["id"] for row, fit in zip(rows, fits, strict=True) if not fit]:
        sketch.notes.append(f"Left out: {what} that no branch from a source reaches: {listing(dropped)}.")
    return [row for row, fit in zip(rows, fits, strict=True) if fit]


def _branch_table(
    sketch: Sketch, branches: list[Link], assume: dict[str, float], voltage_kv: float | None
) -> pd.DataFrame:
    rows, assumed = [], Counter[str]()
    for link in branches:
        row: dict[str, Any] = {
            "id": link.id,
            "from": link.nodes[0],
            "to": link.nodes[1],
            "type": link.type,
            "length_km": link.length_km,
        }
        if link.failure_rate is not None:
            row |= {"failure_rate": link.failure_rate, "repair_hours": link.repair_hours}
        elif link.type != "switch":
            rate = "failure_rate" if link.type == "transformer" else "failure_rate_per_km"
            row |= {rate: assume[f"{link.type}_{rate}"], "repair_hours": assume[f"{link.type}_repair_hours"]}
            unit = "a year" if link.type == "transformer" else "per km and year"
            figures = f"{row[rate]:g} faults {unit}, repaired in {row['repair_hours']:g} h"
            assumed[f"{figures}, on {{}} branches of type {link.type}"] += 1
        if link.ohms is not None and link.kv and voltage_kv:
            ohms = link.ohms * (voltage_kv / link.kv) ** 2
            row |= {"r_ohm": round(max(ohms.real, 0.0), 9), "x_ohm": round(max(ohms.imag, 0.0), 9)}
        rating_kva = round(link.rating_kva, 1) if link.rating_kva else None
        rows.append(row | {"device": link.devices[0], "far_device": link.devices[1], "rating_kva": rating_kva or None})
    sketch.notes += [f"Assumed: {text.format(count)}." for text, count in assumed.items()]
    if not any(device in ("breaker", "recloser", "fuse") for link in branches for device in link.devices):
        sketch.notes.append(
            "Note: there is no protection, so every fault trips its source. Add it in the device column."
        )
    return pd.DataFrame(rows)


def _node_table(sketch: Sketch, sources: list[str], branches: list[Link]) -> pd.DataFrame | None:
    """A few nodes with no coordinates take those of a neighbour."""
    nodes = [*sources, *(link.nodes[1] for link in branches)]
    known = {node: sketch.positions[node] for node in nodes if node in sketch.positions}
    if len(set(known.values())) < max(2, len(nodes) / 2):
        return None
    while len(known) < len(nodes):
        pairs = [
            pair
            for link in branches
            for pair in (link.nodes, link.nodes[::-1])
            if pair[0] in known and pair[1] not in known
        ]
        if not pairs:
            return None
        known |= {other: known[node] for node, other in pairs}
    return pd.DataFrame([(node, *known[node]) for node in nodes], columns=["id", "x", "y"])


def _candidates(sketch: Sketch, branches: list[Link]) -> pd.DataFrame | None:
    if not any(link.devices[0] == "manual" for link in branches):
        return None
    sketch.notes.append("Assumed: every near end that is empty or holds a manual switch is a candidate.")
    return pd.DataFrame(
        {"branch": [link.id for link in branches if link.devices[0] in (None, "manual")], "end": "near"}
    )
