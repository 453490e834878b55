"""Small random maintenance cases, and the model's equations written out."""

import math

import numpy as np
import pandas as pd

from instances.reading.case import load_case
from tests.support.literal import Literal, records
from tests.support.networks import random_case


def small_maintenance_case(seed, months=3, assets=3, **limits):
    rng = np.random.default_rng(seed)
    case = random_case(seed, branches=4, ties=False, failing=False)
    tasks = [
        (kind, level, level * rng.integers(40, 200), multiplier, 0, level * 20, level * rng.integers(20, 90), live)
        for kind in "AB"
        for level, multiplier, live in ((0, 1.05, False), (1, rng.uniform(0.5, 0.9), kind == "B"), (3, 0.1, False))
    ]
    minutes = ["preparation_minutes", "travel_minutes", "execution_minutes"]
    tables = {
        "tasks": pd.DataFrame(tasks, columns=["type", "level", "cost", "multiplier", *minutes, "live_work"]),
        "assets": pd.DataFrame(
            {
                "id": [f"E{i}" for i in range(assets)],
                "type": rng.choice(["A", "B"], assets),
                "branch": ["B0", *rng.choice(["B0", "B1", "B2", "B3"], assets - 1)],
                "failure_rate": rng.uniform(0.3, 3, assets).round(2),
            }
        ),
    }
    return load_case(case, {"maintenance": {"months": months, "interest_per_month": 0.01} | limits}, tables)


def by_the_equations(case, plan):
    """The objectives, and R, FIC and DIC by load and month."""
    settings = case.settings.maintenance
    network = Literal(case)
    tasks = {(task["type"], task["level"]): task for task in records(case, "tasks")}
    level = {(row["asset"], row["month"]): row["level"] for row in plan}
    shape = (len(network.loads), settings.months)
    hazard = np.zeros(shape)
    count = np.zeros(shape)
    hours = np.zeros(shape)
    cost = 0
    for asset in records(case, "assets"):
        fault = next(failure for failure in network.failures if failure.name == asset["branch"])
        hit = [network.from_source(fault, load["node"]) is not None for load in network.loads]
        rate = asset["failure_rate"]
        for month in range(settings.months):
            task = tasks[asset["type"], level.get((asset["id"], month + 1), 0)]
            rate = max(settings.min_failure_rate, rate * task["multiplier"])
            cost += task["cost"] / math.pow(1 + settings.interest_per_month, month + 1)
            hazard[hit, month] += rate / 12
            if task["level"] and not task["live_work"]:
                count[hit, month] += 1
                hours[hit, month] += task["execution_minutes"] / 60
    reliability = np.exp(-hazard)
    fic = count + 1 - reliability
    dic = hours + (1 - reliability) * settings.emergency_response_hours
    kw = [load["average_kw"] for load in network.loads]
    customers = [load["customers"] for load in network.loads]
    objectives = {
        "cost": cost,
        "unreliability": np.average(1 - reliability, axis=0, weights=kw).mean(),
        "fec": np.average(fic, axis=0, weights=customers).sum(),
    }
    return objectives, reliability, fic, dic
