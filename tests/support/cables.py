import numpy as np
import pandas as pd

import feederopt
from tests.support.networks import random_case


def small_investment(seed):
    rng = np.random.default_rng(seed)
    days = np.datetime64("2000-01-01") + (7000 * rng.random(45) ** 0.4).astype(int)
    tables = {
        "sections": pd.DataFrame(
            {"id": ["B1", "B4", "C"], "branch": [None, None, "B4"], "length_m": 150, "installed": "2000-01-01"}
        ),
        "failures": pd.DataFrame(
            {
                "section": rng.choice(["B1", "B4", "C"], 45),
                "date": days.astype(str),
                "position_m": rng.integers(150, size=45),
            }
        ),
    }
    settings = {
        "fit": {"observed_until": "2019-12-31", "runs": 100},
        "renewal.cost_per_m": 1500,
        "investment.repair_cost": 300,
        "solver.gap": 1e-8,
    }
    return feederopt.load(random_case(seed, 8, 3), settings, tables=tables)
