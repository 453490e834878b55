"""A lower bound on a zone's unreliability that is a sum over assets.

Unreliability is `g(H) = 1 - exp(-H)`, where H sums the hazards h of all assets whose faults interrupt the zone.
That ties the assets together. But g is concave, so Jensen's inequality gives, for any shares w that sum to 1,

    g(sum of h) >= sum of w * g(h / w)

with equality where the shares are in proportion to the hazards. Each term on the right belongs to one asset, so
an arc of that asset's graph can carry it exactly.
"""

from typing import NamedTuple

import numpy as np

from evaluators.maintenance.evaluator import MaintenanceEvaluator
from instances.arrays import Floats, Ints

_LEAST_SHARE = 1e-9


class Exposures(NamedTuple):
    """An exposure is a pair of an asset and a zone with loads that the asset's faults interrupt."""

    start: Ints  # by asset: where its exposures begin
    asset: Ints
    zone: Ints


def exposures_of(evaluator: MaintenanceEvaluator) -> Exposures:
    loaded_zones = np.flatnonzero(evaluator.assets.zone_has_load)
    own_zone = evaluator.assets.zone
    # The zones below a zone follow it in one unbroken run.
    firsts = np.searchsorted(loaded_zones, own_zone)
    stops = np.searchsorted(loaded_zones, evaluator.zones.stop[own_zone])
    counts = stops - firsts
    return Exposures(
        start=np.append(0, np.cumsum(counts)),
        asset=np.repeat(np.arange(len(own_zone)), counts),
        zone=np.concatenate([loaded_zones[first:stop] for first, stop in zip(firsts, stops, strict=True)]),
    )


def shares_in_proportion(exposures: Exposures, weights: Floats) -> Floats:
    """Shares by exposure and month, which are all positive and sum to 1 for each zone and month."""

    def zone_totals(values: Floats) -> Floats:
        by_zone = np.zeros((exposures.zone.max(initial=0) + 1, values.shape[1]))
        np.add.at(by_zone, exposures.zone, values)
        return by_zone[exposures.zone]

    shares = np.maximum(weights / np.maximum(zone_totals(weights), 1e-300), _LEAST_SHARE)
    return shares / zone_totals(shares)
