"""CEMI-n: the share of customers with n or more sustained interruptions in a year. Arrays run from n = 1."""

import numpy as np
import pandas as pd

from instances.arrays import Floats

MOST_INTERRUPTIONS = 10
_AMONG_THE_INDICES = (3, 5)
_TERMS = 30  # enough for the whole tail of a Poisson distribution whose mean is below _SMALL_RATE
_SMALL_RATE = 2.0


def poisson_cemi(sustained_rate: Floats, customers: Floats) -> Floats:
    """Both are by load. A load's number of interruptions in a year is Poisson, with its rate as the mean."""
    rates, rate_of_load = np.unique(sustained_rate, return_inverse=True)  # the loads of a zone share one
    share = np.bincount(rate_of_load, customers) / max(customers.sum(), 1)
    return np.asarray((_chance_of_at_least(rates) @ share).clip(0.0, 1.0))


def _chance_of_at_least(rates: Floats) -> Floats:
    """By n and rate. scipy.special has this, but importing it would add a quarter of a second to every evaluation."""
    ratios = rates / np.arange(1, _TERMS)[:, None]
    exactly = np.cumprod(np.vstack((np.exp(-rates), ratios)), axis=0)
    # A small chance is summed from its own terms, because 1 less the others would lose its digits.
    from_above = np.cumsum(exactly[:0:-1], axis=0)[::-1][:MOST_INTERRUPTIONS]
    from_below = 1 - np.cumsum(exactly[:MOST_INTERRUPTIONS], axis=0)
    return np.where(rates < _SMALL_RATE, from_above, from_below)


def cemi_indices(cemi: Floats) -> dict[str, float]:
    """The few that stand beside SAIFI and SAIDI."""
    return {f"cemi_{n}": float(cemi[n - 1]) for n in _AMONG_THE_INDICES}


def cemi_table(cemi: Floats) -> pd.DataFrame:
    return pd.DataFrame({"n": np.arange(1, MOST_INTERRUPTIONS + 1), "cemi": cemi})
