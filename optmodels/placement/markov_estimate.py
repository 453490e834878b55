"""A straight line that stays below each segment's Markov outage hours, so that linear models give valid bounds."""

from dataclasses import replace

import numpy as np

from evaluators.network.time_layers import Quantity
from evaluators.placement.assessment import Assessment
from evaluators.placement.layout import Layout
from instances.arrays import HOURS_PER_YEAR, Floats
from instances.network.model import KINDS, SOURCE, Network
from instances.placement.problem import PlacementProblem


def second_order_secant(problem: PlacementProblem, layout: Layout) -> tuple[Floats, Floats]:
    """By segment: Markov hours are at least `(1 - slope) * U + offset`, where U is the analytic figure.

    They fall short of U by at most U^2 / 8760, and that curve lies below its secant over the range that U can
    take. With islands the shortfall is at most 1.5 * U * highest U / 8760. Temporary faults count the same in
    both methods, and are left out of U.
    """
    segment = layout.segments.of_point[problem.network.loads.point]
    high = np.zeros(len(layout.segments))
    np.maximum.at(high, segment, _most_hours(problem, layout))
    if problem.has_generators:
        high *= 1.5
        low = np.zeros_like(high)
    else:
        low = high.copy()
        np.minimum.at(low, segment, _fewest_hours(problem))
    slope = (low + high + _longest_shared_wait(problem)) / HOURS_PER_YEAR
    return np.minimum(slope, 1.0), np.where(slope < 1, low * high / HOURS_PER_YEAR, 0.0)


def _longest_shared_wait(problem: PlacementProblem) -> float:
    """An element that keeps a load out in only some outcomes falls short by its own yearly hours, which may pass U."""
    network = problem.network
    types = network.types
    chances = np.append(types.clear_probability, network.ties.transfer_probability)
    if np.isin(chances, (0, 1)).all():
        return 0.0
    return float(np.append(network.failure_rate * network.repair_hours, types.failure_rate * types.repair_hours).max())


def _fewest_hours(problem: PlacementProblem) -> Floats:
    """By load: with a breaker at every site, and every device instant and faultless."""
    types = problem.network.types
    instant = np.where(np.isfinite(types.operating_hours), 0.0, np.inf)
    ideal = replace(
        types,
        operating_hours=instant,
        clear_probability=types.clears.astype(float),
        failure_rate=np.zeros_like(types.failure_rate),
    )
    quantities = _with_every_site(problem, replace(problem.network, types=ideal), KINDS.index("breaker"))
    return np.asarray(quantities[Quantity.SUSTAINED_HOURS])


def _most_hours(problem: PlacementProblem, layout: Layout) -> Floats:
    """By load: with every site empty, and yet with the worst device's own faults for each site under its source."""
    network = problem.network
    offers = problem.device_offers
    kinds = [*offers.kinds, *np.unique(network.device[offers.ends])]
    worst_device_hours = (network.types.failure_rate * network.types.repair_hours)[kinds].max(initial=0.0)
    source = np.cumsum(layout.segments.kind == SOURCE)
    sites_under = np.bincount(source[layout.tree.end_segment], minlength=source[-1] + 1)
    sites = sites_under[source[layout.segments.of_point[network.loads.point]]]
    return np.asarray(_with_every_site(problem, network, 0)[Quantity.HOURS] + sites * worst_device_hours)


def _with_every_site(problem: PlacementProblem, network: Network, kind: int) -> Floats:
    """By quantity and load, when every site holds that kind."""
    device = network.device.copy()
    device[problem.device_offers.ends] = kind
    built = problem.with_nothing_on_offer(replace(network, device=device, temporary_rate=0 * network.temporary_rate))
    return Assessment(built, np.zeros(0, np.int32), markov=False).quantities
