"""Small random networks that use every feature at once."""

import itertools

import numpy as np
import pandas as pd

from instances.reading.case import load_case, make_case

KINDS = ["breaker", "recloser", "fuse", "remote", "manual"]
CLEARING_KINDS = KINDS[:3]


def random_case(seed, branches=10, candidates=4, generators=0, ties=True, instant=False, failing=True, **settings):
    rng = np.random.default_rng(seed)
    sources = ["S0", "S1"][: rng.integers(1, 3)]
    nodes, rows = list(sources), []

    def sometimes(chance, values):
        return rng.choice(values).item() if rng.random() < chance else None

    for i in range(branches):
        above = sources[i] if i < len(sources) else nodes[-1] if rng.random() < 0.5 else str(rng.choice(nodes))
        ends = [above, f"N{i}"][:: rng.choice([1, -1])]
        nodes.append(f"N{i}")
        rows.append(
            {
                "id": f"B{i}",
                "from": ends[0],
                "to": ends[1],
                "failure_rate": round(rng.uniform(0, 0.5), 3),
                "repair_hours": rng.choice([4, 6, 30] if instant else [0.06, 0.5, 1, 4, 6, 30]),
                "device": "breaker" if above in sources and rng.random() < 0.7 else sometimes(0.35, KINDS),
                "far_device": sometimes(0.15, KINDS),
            }
        )
    loads = pd.DataFrame({"id": [f"L{i}" for i in range(branches)], "node": rng.choice(nodes, branches)})
    loads["customers"], loads["average_kw"] = rng.integers(1, 200, branches), rng.integers(10, 300, branches)
    loads["peak_kw"], loads["sector"] = (loads["average_kw"] * 1.5, rng.choice(["homes", "shops", "farms"], branches))
    tie_rows = [
        {
            "id": f"T{i}",
            "node": rng.choice(nodes),
            "other_node": sometimes(0.75, nodes),
            "operating_hours": rng.choice([0.05, 0.3, 1, 2]),
            "capacity_kw": sometimes(0.5, [300, 700, 1200]),
        }
        for i in range(rng.integers(0, 5) if ties else 0)
    ]
    ends = list(itertools.product([row["id"] for row in rows], ["near", "far"]))
    tables = {
        "branches": pd.DataFrame(rows).sample(frac=1, random_state=seed),
        "loads": loads,
        "ties": pd.DataFrame(tie_rows) if tie_rows else None,
        "candidates": pd.DataFrame(
            [ends[i] for i in rng.permutation(len(ends))[:candidates]], columns=["branch", "end"]
        ),
    }
    if generators:
        sites = rng.choice(nodes[len(sources) :], generators, replace=False)
        tables["generators"] = pd.DataFrame(itertools.product(sites, [400, 1500]), columns=["node", "size_kva"])
        tables["profiles"] = pd.DataFrame({"output": [0, 0.4, 0.8, 1], "load": [0.3, 0.5, 0.5, 0.9]})
    if rng.random() < 0.3 and not instant:
        tables["sectors"] = pd.DataFrame({"sector": ["farms"], "cost_per_kwh": [3.0]})
        tables["damage"] = pd.DataFrame({"sector": "shops", "duration_hours": [0, 0.5, 4], "cost_per_kw": [1, 9, 30]})
    devices = {
        kind: {
            "operating_hours": 0 if instant else rng.choice([0, 0.05, 0.1, 0.5, 1]),
            "capex": 500 * rng.integers(1, 20),
            "opex_per_year": 20,
            "failure_rate": sometimes(0.4 * failing, [0.02, 0.1]) or 0,
            "repair_hours": rng.choice([3, 8] if instant else [0.7, 3]),
            "failure_mode": rng.choice(["short", "short", "open"]),
        }
        for kind in KINDS
    }
    base = {
        "sources": sources,
        "devices": devices,
        "economics": {"years": 10, "discount_rate": 0.05, "load_growth": 0.02, "outage_cost_per_kwh": 4},
        "rdg": {"capex_per_kva": 2, "failure_rate": 4, "repair_hours": 100},
        "placement.devices": rng.choice(KINDS, 3, replace=False).tolist(),
    }
    return make_case(base | settings, tables)


def protection_case(seed, branches=10, candidates=4, generators=0, ties=True, instant=False, failing=True, **settings):
    """`random_case` with temporary faults, protection and ties that may fail, and kinds of the user's own."""
    plain = random_case(seed, branches, candidates, generators, ties, instant, failing)
    rng = np.random.default_rng([seed, 1])
    tables = {name: plain.tables[name].copy() for name in ("branches", "ties") if name in plain.tables}

    def probabilities(count=None):
        return rng.choice([0, 0.3, 0.6, 0.85, 0.95, 1], count, p=[0.1, 0.1, 0.15, 0.25, 0.15, 0.25])

    lines = tables["branches"]
    lines["length_km"] = rng.uniform(0.2, 3, branches).round(2)
    lines["temporary_rate"] = rng.choice([0, 0, 0.2, 0.9], branches)
    lines["temporary_rate_per_km"] = rng.choice([0, 0, 0.1, 0.4], branches)
    if "ties" in tables:
        tables["ties"]["transfer_probability"] = probabilities(len(tables["ties"]))
    base = {f"devices.{kind}.clear_probability": probabilities() for kind in CLEARING_KINDS}
    base["protection.fuse_saving"] = bool(rng.random() < 0.5)
    for name, like in {"smart": rng.choice(CLEARING_KINDS), "spare": rng.choice(KINDS)}.items():
        base[f"devices.{name}.like"] = str(like)
        base[f"devices.{name}.operating_hours"] = 0 if instant else rng.choice([0.02, 0.3, 0.75])
        if like in CLEARING_KINDS and rng.random() < 0.7:
            base[f"devices.{name}.clear_probability"] = probabilities()
        if rng.random() < 0.5:
            base[f"devices.{name}.capex"] = 500 * rng.integers(1, 20)
    lines["device"] = lines["device"].astype(object)
    lines.loc[lines.index[rng.permutation(branches)[:2]], "device"] = ["smart", "spare"][:branches]
    base["placement.devices"] = [*plain.settings.placement.devices[:2], str(rng.choice(["smart", "spare"]))]
    return load_case(load_case(plain, base, tables), settings)


def every_plan(evaluator):
    plans = list(itertools.product(*map(range, evaluator.choices)))
    return np.array(plans, dtype=np.int32).reshape(len(plans), -1)


def best_by_enumeration(evaluator, objective):
    """None if no plan is feasible."""
    objective_values, violation = evaluator.score(every_plan(evaluator))
    feasible = objective_values[violation == 0, evaluator.objectives.index(objective)]
    return evaluator.sign(objective) * feasible.min() if len(feasible) else None


def random_plan(evaluator, seed):
    return np.random.default_rng(seed).integers(evaluator.choices).astype(np.int32)
