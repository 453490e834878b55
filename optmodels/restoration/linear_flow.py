"""The network's limits on the lossless linear power flow. Any demand that the AC power flow allows meets them."""

import numpy as np

from instances.arrays import Flags, Floats
from instances.restoration.problem import Circuit

_MAX_LIMITS = 12  # leaving limits out keeps the model small, and can only lower its bound


def use_of_limits(circuit: Circuit, peak_kw: Floats) -> Floats:
    """By limit and load, the share of the limit that one kW takes up. Only the limits most at risk are returned."""
    feeds = _loads_fed(circuit)
    use = np.concatenate((_use_of_ratings(circuit, feeds, peak_kw), _use_of_voltage_drop(circuit, feeds)))
    use_at_peak = use @ peak_kw
    most_at_risk = np.argsort(-use_at_peak)[:_MAX_LIMITS]
    return np.asarray(use[most_at_risk[use_at_peak[most_at_risk] > 1]])


def _loads_fed(circuit: Circuit) -> Flags:
    """By node and load: whether the load is at the node or below it."""
    loads = len(circuit.load_node)
    feeds = np.zeros((len(circuit.parent), loads), bool)
    feeds[circuit.load_node, np.arange(loads)] = True
    for node in range(len(feeds) - 1, 0, -1):
        feeds[circuit.parent[node]] |= feeds[node]
    return feeds


def _use_of_ratings(circuit: Circuit, feeds: Flags, peak_kw: Floats) -> Floats:
    """A flow's kVA is at least its projection on any direction, here that of its peak. Losses only add to it."""
    kva_per_kw = 1 + 1j * circuit.kvar_per_kw
    direction = np.exp(1j * np.angle(feeds @ (kva_per_kw * peak_kw)))
    return np.asarray(feeds * (kva_per_kw / direction[:, None]).real / circuit.limit_kva[:, None])


def _use_of_voltage_drop(circuit: Circuit, feeds: Flags) -> Floats:
    """Without losses the squared voltage drops by 2 (r P + x Q) along a branch. Losses only deepen the drop."""
    allowed_drop = 1 - circuit.min_voltage**2
    use = feeds * 2 * (circuit.r[:, None] + circuit.x[:, None] * circuit.kvar_per_kw) / allowed_drop
    for node, parent in enumerate(circuit.parent.tolist()):
        if parent != node:
            use[node] += use[parent]
    return np.asarray(use)
