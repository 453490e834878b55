"""Seeded synthetic cases of any size, for benchmarks and experiments."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from instances.bundled import FOLDER
from instances.case import Case
from instances.errors import InputError, require_known
from instances.reading.case import load_case, make_case
from instances.schema.declare import MAX_ROWS

FEEDERS_PER_SUBSTATION = 10
_CABLE_FAULTS_PER_KM = 0.04
_DEVICES = {
    "recloser": {"operating_hours": 0.05, "capex": 30000, "opex_per_year": 600},
    "remote": {"operating_hours": 0.1, "capex": 9000, "opex_per_year": 180},
    "manual": {"operating_hours": 1.0, "capex": 2500, "opex_per_year": 50},
}
_ECONOMICS = {"years": 15, "discount_rate": 0.06, "load_growth": 0.02, "outage_cost_per_kwh": 5.5}


def _feeder(rng: np.random.Generator, name: str, source: str, size: int) -> tuple[pd.DataFrame, str]:
    """A main line with laterals, a third of them fused. Returns its branches and the main line's last node."""
    main = min(size, max(1, round(2.5 * size**0.5)))
    parent = np.arange(size) - 1
    device = np.full(size, None, dtype=object)
    device[0] = "breaker"
    for branch in range(main, size):
        draw = rng.random()
        if branch == main or draw < 0.2:  # a new lateral leaves the main line
            parent[branch] = rng.integers(main)
            device[branch] = "fuse" if rng.random() < 1 / 3 else None
        elif draw < 0.35:  # a lateral forks; otherwise the last one goes on
            parent[branch] = rng.integers(main, branch)
    cable = rng.random(size) < 0.25
    nodes = np.array([f"{name}N{i}" for i in range(size)] + [source])
    branches = {
        "id": [f"{name}B{i}" for i in range(size)],
        "from": nodes[parent],
        "to": nodes[:-1],
        "length_km": rng.lognormal(np.log(0.45), 0.5, size).round(3),
        "failure_rate_per_km": np.where(cable, _CABLE_FAULTS_PER_KM, rng.choice([0.065, 0.13], size)),
        "repair_hours": np.where(cable, 8, rng.choice([4, 5], size)),
        "device": device,
    }
    return pd.DataFrame(branches), str(nodes[main - 1])


def _network(rng: np.random.Generator, branches: int, feeder_branches: int) -> tuple[list[str], dict[str, Any]]:
    """Ten feeders to a substation. Neighbours are tied at the ends of their main lines."""
    feeder_count = max(1, round(branches / feeder_branches))
    sizes = [len(part) for part in np.array_split(np.arange(branches), feeder_count)]
    sources = [f"S{number // FEEDERS_PER_SUBSTATION}" for number in range(len(sizes))]
    feeders, ends = zip(*(_feeder(rng, f"F{n}", sources[n], size) for n, size in enumerate(sizes)), strict=True)
    table = pd.concat(feeders, ignore_index=True)
    average_kw = rng.lognormal(np.log(35), 0.7, branches).round(1)
    loads = {
        "id": table["id"].str.replace("B", "L"),
        "node": table["to"],
        "customers": np.ceil(average_kw * rng.uniform(0.2, 1.0, branches)),
        "average_kw": average_kw,
        "peak_kw": (average_kw * 1.6).round(1),
    }
    ties = [
        {
            "id": f"T{n}",
            "node": ends[n],
            "other_node": ends[n + 1] if n + 1 < len(ends) else None,
            "operating_hours": rng.choice([0.1, 1.0]),
            "capacity_kw": round(72 * sizes[n] * rng.uniform(0.5, 1.1)),
        }
        for n in range(0, len(ends), 2)
    ]
    return list(dict.fromkeys(sources)), {"branches": table, "loads": pd.DataFrame(loads), "ties": pd.DataFrame(ties)}


def placement_case(size: int, seed: int, feeder_branches: int = 100) -> Case:
    sources, tables = _network(np.random.default_rng(seed), size, feeder_branches)
    settings = {"devices": _DEVICES, "economics": _ECONOMICS, "placement": {"devices": list(_DEVICES)}}
    return make_case(
        {"name": f"Synthetic utility of {size:,} branches, seed {seed}", "sources": sources} | settings, tables
    )


def protection_case(size: int, seed: int, feeder_branches: int = 100) -> Case:
    """The utility of `placement_case`, with temporary faults, protection that may fail and ties that may be full."""
    rng = np.random.default_rng(seed)
    sources, tables = _network(rng, size, feeder_branches)
    branches = tables["branches"]
    per_km = branches["failure_rate_per_km"]
    branches["temporary_rate_per_km"] = np.where(per_km == _CABLE_FAULTS_PER_KM, 0.0, (3 * per_km).round(3))
    tables["ties"]["transfer_probability"] = np.resize([0.8, 0.6, 1.0], len(tables["ties"]))
    settings = {
        "name": f"Synthetic utility of {size:,} branches with imperfect protection, seed {seed}",
        "sources": sources,
        "devices": _DEVICES,
        "devices.breaker.clear_probability": 0.98,
        "devices.recloser.clear_probability": 0.95,
        "devices.fuse": {"clear_probability": 0.9, "capex": 600, "opex_per_year": 12},
        "devices.motorised": {"like": "manual", "operating_hours": 0.3, "capex": 5000},
        "protection.fuse_saving": True,
        "economics": _ECONOMICS,
        "placement": {"devices": [*_DEVICES, "motorised", "fuse"], "max_in_series": 3},
    }
    return make_case(settings, tables)


def _options(rng: np.random.Generator, sections: list[str], options: int, failures: float) -> pd.DataFrame:
    """Each further stretch of cable holds fewer of the failures, but not smoothly."""
    length_m = 50 * np.cumsum(rng.integers(1, 5, (len(sections), options - 1)), axis=1)
    avoided = np.cumsum(rng.gamma(4, 1, length_m.shape) * 0.7 ** np.arange(options - 1), axis=1)
    left = 1 - avoided / avoided[:, -1:] * rng.uniform(0.85, 0.99, (len(sections), 1))
    expected = np.c_[np.ones(len(sections)), left] * rng.lognormal(np.log(failures), 0.5, (len(sections), 1))
    lengths = np.c_[np.zeros(len(sections)), length_m]
    return pd.DataFrame(
        {
            "section": np.repeat(sections, options),
            "length_m": lengths.ravel(),
            "expected_failures": expected.ravel().round(2),
        }
    )


def renewal_case(size: int, seed: int) -> Case:
    options = _options(np.random.default_rng(seed), [f"C{n}" for n in range(size)], 8, 60)
    settings = {"name": f"{size:,} synthetic cable sections, seed {seed}", "renewal.budget_m": 200 * size}
    return make_case(settings, {"renewal_options": options})


def investment_case(size: int, seed: int) -> Case:
    rng = np.random.default_rng(seed)
    sources, tables = _network(rng, size, 40)
    aged = rng.choice(tables["branches"]["id"], max(1, size // 5), replace=False).tolist()
    settings = {
        "name": f"Synthetic network of {size:,} branches with aged cables, seed {seed}",
        "sources": sources,
        "devices": {"remote": _DEVICES["remote"]},
        "economics": _ECONOMICS,
        "placement.devices": ["remote"],
        "renewal.cost_per_m": 60,
        "investment.repair_cost": 1500,
    }
    return make_case(settings, tables | {"renewal_options": _options(rng, aged, 4, 10)})


def maintenance_case(size: int, seed: int) -> Case:
    """Feeders of about thirty assets, with the tasks of maintenance-28 and limits in proportion."""
    rng = np.random.default_rng(seed)
    sources, tables = _network(rng, max(2, round(size / 3.5)), 8)
    branches = tables["branches"][["id", "from", "to"]].assign(device="breaker")
    tasks = load_case(FOLDER / "maintenance-28").tables["tasks"]
    kind = rng.choice(["TR", "LN", "RT", "DJ", "CS", "CP"], size, p=np.array([9, 8, 4, 3, 3, 1]) / 28)
    assets = {
        "id": [f"{name}{number}" for number, name in enumerate(kind)],
        "type": kind,
        "branch": branches["id"].to_numpy()[np.arange(size) % len(branches)],
        "failure_rate": (
            np.where(np.isin(kind, ["TR", "CS", "CP"]), 0.2723, 0.4312) * rng.uniform(0.7, 1.3, size)
        ).round(4),
    }
    loads = tables["loads"].assign(min_reliability=np.where(branches["from"].isin(sources), 0.85, np.nan))
    limits = {"crew_minutes_per_month": max(450, 86 * size), "max_tasks_per_asset": 3, "budget": 360 * size}
    settings = {
        "name": f"{size:,} synthetic assets, seed {seed}",
        "sources": sources,
        "maintenance": {"months": 24, "interest_per_month": 0.01, **limits},
    }
    return make_case(settings, {"branches": branches, "loads": loads, "assets": pd.DataFrame(assets), "tasks": tasks})


def restoration_case(size: int, seed: int) -> Case:
    """One transformer, which carries about two thirds of the cold load, and short feeders."""
    rng = np.random.default_rng(seed)
    _, tables = _network(rng, size, 5)
    lines, loads = tables["branches"], tables["loads"].assign(power_factor=0.9, thermostatic_share=0.7)
    lines = lines.assign(
        **{"from": lines["from"].where(lines["device"] != "breaker", "BUS")},
        r_ohm=(0.6 * lines["length_km"]).round(4),
        x_ohm=(0.4 * lines["length_km"]).round(4),
    )
    transformer = {
        "id": "T",
        "from": "SP",
        "to": "BUS",
        "failure_rate": 0.015,
        "repair_hours": 24,
        "r_ohm": 0,
        "x_ohm": 0,
    }
    rating_kva = round(2.3 * loads["average_kw"].sum())
    branches = pd.concat([pd.DataFrame([transformer | {"rating_kva": rating_kva}]), lines], ignore_index=True)
    settings = {
        "name": f"{size:,} synthetic loads after a day's outage, seed {seed}",
        "sources": ["SP"],
        "voltage_kv": 11,
        "restoration.failed_branch": "T",
    }
    return make_case(settings, {"branches": branches, "loads": loads})


def synthetic_case(study: str, size: int, seed: int = 0) -> Case:
    if not 1 <= size <= MAX_ROWS // (8 if study == "renewal" else 1):
        raise InputError(f"the size {size:,} is outside the limits of a case")
    makers: dict[str, Callable[[int, int], Case]] = {
        "placement": placement_case,
        "renewal": renewal_case,
        "investment": investment_case,
        "maintenance": maintenance_case,
        "restoration": restoration_case,
    }
    require_known("study", study, makers)
    return makers[study](size, seed)
