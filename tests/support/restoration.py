"""Settings and cases that the tests of restoration share."""

import numpy as np
import pandas as pd

import feederopt
from evaluators.restoration.evaluator import restoration_evaluator
from instances.reading.case import make_case

# Turns on the load model of the case restoration-10.
HOT_AFTERNOON = {"restoration.start": "2018-07-03 12:00", "restoration.load_factor": 0.8}


def tangled_event(seed, loads, step_minutes, steps):
    """A random tree of unlike loads, of which some share a node and one stays on. Two ratings and the voltage all bind.

    Demand varies if the seed leaves 2 when divided by 3.
    """
    rng = np.random.default_rng(seed)
    nodes = ["BUS", *(f"N{node}" for node in range(loads))]
    fed_from = [nodes[rng.integers(node + 1)] for node in range(loads)]
    branches = pd.DataFrame(
        {
            "id": ["MAIN", "T", *nodes[1:]],
            "from": ["SP", "TOP", *fed_from],
            "to": ["TOP", *nodes],
            "device": ["breaker", "breaker", *[None] * loads],
            "failure_rate": 0.1,
            "repair_hours": 24,
            "r_ohm": rng.uniform(0.5, 4, loads + 2),
            "x_ohm": rng.uniform(0.5, 4, loads + 2),
        }
    )
    alike = seed % 2 == 0
    table = pd.DataFrame(
        {
            "id": [f"L{load}" for load in range(loads + 1)],
            "node": ["TOP", *rng.choice(nodes[1:], loads)],
            "customers": rng.integers(0, 30, loads + 1),
            "average_kw": rng.uniform(20, 100, loads + 1),
            "thermostatic_share": 0.7 if alike else rng.uniform(0.4, 0.9, loads + 1),
            "power_factor": 0.9 if alike else rng.uniform(0.7, 1, loads + 1),
        }
    )
    settings = {
        "failed_branch": "T",
        "step_minutes": step_minutes,
        "max_delay_minutes": step_minutes * steps,
        "outage_hours": rng.choice([3, 24, 100]),
        "plateau_minutes": rng.choice([0, 30]),
        "decay_per_hour": rng.choice([0.5, 1.5]),
        "max_k": rng.choice([4, 10]),
        "objective": rng.choice(["delay_minutes", "customer_minutes", "energy_kwh"]),
        "overload": 1,
    }
    tables = {"branches": branches, "loads": table}
    if seed % 3 == 2:
        settings |= {"start": "2018-07-03 14:00", "decay_per_hour": 1.5}
        tables["weather"] = feederopt.load("restoration-10").tables["weather"]

    def evaluator():
        return restoration_evaluator(make_case({"sources": ["SP"], "voltage_kv": 11, "restoration": settings}, tables))

    # The limits are set to shares of what all loads at once would need.
    unlimited = evaluator()
    at_once = unlimited.course(unlimited.idle(), 60)
    settings["min_voltage"] = 1 - rng.uniform(0.65, 1) * (1 - at_once.voltage_pu.min())
    rating = dict(zip(unlimited.problem.branch_names, at_once.kva.max(axis=0), strict=True))
    shares = {"MAIN": rng.uniform(0.65, 0.8), "N1": rng.uniform(0.85, 1.1)}
    branches["rating_kva"] = [rating[name] * shares.get(name, np.nan) or np.nan for name in branches["id"]]
    return evaluator()
