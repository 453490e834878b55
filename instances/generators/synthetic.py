"""Seeded synthetic cases of any size, for benchmarks and experiments."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from instances.bundled import FOLDER
from instances.case import Case
from instances.errors import InputError, require_known
from instances.generators.ingredients import (
    CABLE_FAULTS_PER_KM,
    DEVICES,
    ECONOMICS,
    random_network,
    random_renewal_options,
)
from instances.generators.investment import investment_case
from instances.reading.case import load_case, make_case
from instances.schema.declare import MAX_ROWS

_THREE_KINDS: dict[str, Any] = {"devices": DEVICES, "economics": ECONOMICS, "placement": {"devices": list(DEVICES)}}


def placement_case(size: int, seed: int, feeder_branches: int = 100) -> Case:
    sources, tables = random_network(np.random.default_rng(seed), size, feeder_branches)
    settings = {"name": f"Synthetic utility of {size:,} branches, seed {seed}", "sources": sources} | _THREE_KINDS
    return make_case(settings, tables)


def protection_case(size: int, seed: int, feeder_branches: int = 100) -> Case:
    """The utility of `placement_case`, with temporary faults, protection that may fail and ties that may be full."""
    rng = np.random.default_rng(seed)
    sources, tables = random_network(rng, size, feeder_branches)
    branches = tables["branches"]
    per_km = branches["failure_rate_per_km"]
    branches["temporary_rate_per_km"] = np.where(per_km == CABLE_FAULTS_PER_KM, 0.0, (3 * per_km).round(3))
    tables["ties"]["transfer_probability"] = np.resize([0.8, 0.6, 1.0], len(tables["ties"]))
    settings = {
        "name": f"Synthetic utility of {size:,} branches with imperfect protection, seed {seed}",
        "sources": sources,
        "devices": DEVICES,
        "devices.breaker.clear_probability": 0.98,
        "devices.recloser.clear_probability": 0.95,
        "devices.fuse": {"clear_probability": 0.9, "capex": 600, "opex_per_year": 12},
        "devices.motorised": {"like": "manual", "operating_hours": 0.3, "capex": 5000},
        "protection.fuse_saving": True,
        "economics": ECONOMICS,
        "placement": {"devices": [*DEVICES, "motorised", "fuse"], "max_in_series": 3},
    }
    return make_case(settings, tables)


def radial_case(size: int, seed: int, feeders: int = 7) -> Case:
    """The classic problem of the least ENS for each number of clearing devices, on a network of our own.

    The feeders share one source, and there is no device to begin with and no tie.
    """
    _, tables = random_network(np.random.default_rng(seed), size, max(1, size // feeders))
    branches = tables["branches"]
    branches["from"] = branches["from"].where(branches["device"] != "breaker", "S0")
    settings = {
        "name": f"Synthetic radial network of {size:,} unprotected branches, seed {seed}",
        "sources": ["S0"],
        "devices.recloser": DEVICES["recloser"],
        "economics": ECONOMICS,
        "placement.devices": ["recloser"],
    }
    return make_case(settings, {"branches": branches.drop(columns="device"), "loads": tables["loads"]})


def line_case(size: int, seed: int) -> Case:
    """The branches of `placement_case` in one long line, with a breaker at its head and a tie at its end."""
    sources, tables = random_network(np.random.default_rng(seed), size, size)
    branches = tables["branches"]
    branches["from"] = ["S0", *branches["to"][:-1]]
    branches["device"] = ["breaker"] + [None] * (size - 1)
    tables["ties"]["node"] = branches["to"].iloc[-1]
    settings = {"name": f"Synthetic line of {size:,} branches, seed {seed}", "sources": sources} | _THREE_KINDS
    return make_case(settings, tables)


def renewal_case(size: int, seed: int) -> Case:
    options = random_renewal_options(np.random.default_rng(seed), [f"C{n}" for n in range(size)], 8, 60)
    settings = {"name": f"{size:,} synthetic cable sections, seed {seed}", "renewal.budget_m": 200 * size}
    return make_case(settings, {"renewal_options": options})


def maintenance_case(size: int, seed: int) -> Case:
    """Feeders of about thirty assets, with the tasks of maintenance-28 and limits in proportion."""
    rng = np.random.default_rng(seed)
    sources, tables = random_network(rng, max(2, round(size / 3.5)), 8)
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
    _, tables = random_network(rng, size, 5)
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
        "radial": radial_case,
        "line": line_case,
    }
    require_known("study", study, makers)
    return makers[study](size, seed)
