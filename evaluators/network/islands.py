"""P_island for every zone: the chance that the generators below it are up and cover its load."""

import numpy as np

from evaluators.core.jit import kernel
from instances.arrays import Floats, Ints
from instances.network.islanding import Islanding

_NEGLIGIBLE = 1e-16


@kernel
def covers(islanding: Islanding, kva: float, peak_kw: float) -> float:
    """The chance that this much running capacity carries an island."""
    if kva <= 1e-9:
        return 0.0
    ratio = kva / peak_kw * (1 + 1e-12)
    return float(islanding.chance[np.searchsorted(islanding.kva_per_peak_kw, ratio, side="right") - 1])


@kernel
def _island_chance(islanding: Islanding, sizes_kva: Floats, peak_kw: float) -> float:
    """Averages over which generators are up."""
    running_kva = {0.0: 1.0}  # the chance of each total
    for size in sizes_kva:
        after = {0.0: 0.0}
        for kva, chance in running_kva.items():
            if chance > _NEGLIGIBLE:
                after[kva] = after.get(kva, 0.0) + chance * islanding.unavailability
                after[kva + size] = after.get(kva + size, 0.0) + chance * (1 - islanding.unavailability)
        running_kva = after
    total = 0.0
    for kva, chance in running_kva.items():
        total += chance * covers(islanding, kva, peak_kw)
    return total


@kernel
def island_chances(
    islanding: Islanding, heads: Ints, stop: Ints, peak_below_kw: Floats, site: Ints, kva: Floats
) -> Floats:
    """`site` holds the generators' segments in order. Returns nothing if none is built."""
    site = site[kva > 0]
    kva = kva[kva > 0]
    chances = np.zeros(len(heads) if len(kva) else 0)
    for zone in range(1, len(chances)):
        first = np.searchsorted(site, heads[zone])
        last = np.searchsorted(site, stop[heads[zone]])
        if first < last:
            chances[zone] = _island_chance(islanding, kva[first:last], peak_below_kw[heads[zone]])
    return chances
