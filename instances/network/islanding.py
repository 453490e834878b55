"""The chance that renewable generators cover an island's load (Zarenia et al., eq. 3 and 4)."""

import math
from typing import NamedTuple

import numpy as np

from instances.arrays import HOURS_PER_YEAR, Floats
from instances.case import Case, optional

_STEPS = np.arange(-3.0, 4.0)
_STEP_CHANCES = np.diff([0.0, *(0.5 * (1 + math.erf(edge / math.sqrt(2))) for edge in _STEPS[1:] - 0.5), 1.0])


class Islanding(NamedTuple):
    """With at least `kva_per_peak_kw[i]` of generators up, the island is carried with `chance[i]`."""

    kva_per_peak_kw: Floats
    chance: Floats
    unavailability: float


def clustered(samples: Floats, clusters: int) -> tuple[Floats, Floats]:
    """Levels and their chances, by k-means started from quantiles, so that no seed is needed."""
    levels, counts = np.unique(samples, return_counts=True)
    if len(levels) <= clusters:
        return levels, counts / counts.sum()
    from scipy.cluster.vq import kmeans, vq

    start = np.quantile(levels, (np.arange(clusters) + 0.5) / clusters)
    centres, _ = kmeans(samples[:, None], start[:, None], thresh=1e-9)
    members, _ = vq(samples[:, None], centres)
    return centres[:, 0], np.bincount(members, minlength=len(centres)) / len(samples)


def build_islanding(case: Case) -> Islanding:
    rdg, profiles = case.settings.rdg, optional(case, "profiles")
    (output, output_chance), (load, load_chance) = (
        clustered(profiles.numbers(column) if profiles else np.ones(1), rdg.clusters) for column in ("output", "load")
    )
    demand = np.outer(load, 1 + rdg.load_uncertainty * _STEPS).ravel()
    supply = output * rdg.power_factor * rdg.size_factor
    need = np.outer(demand, 1 / supply[supply > 0]).ravel()
    chance = np.outer(np.outer(load_chance, _STEP_CHANCES).ravel(), output_chance[supply > 0]).ravel()
    order = np.argsort(need)
    down_hours = rdg.failure_rate * rdg.repair_hours
    return Islanding(
        np.append(0.0, need[order]),
        np.append(0.0, np.minimum(np.cumsum(chance[order]), 1.0)),
        down_hours / (HOURS_PER_YEAR + down_hours),
    )
