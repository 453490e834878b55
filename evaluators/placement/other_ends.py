"""Whether a device at a branch end that was not on offer would improve a plan."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from evaluators.core.jit import kernel
from evaluators.core.scoring import Evaluator
from evaluators.network.segments import NO_TIE
from evaluators.network.time_layers import Layers
from evaluators.placement.layout import lay_out
from instances.arrays import Flags, Floats, Ints
from instances.network.model import Network
from instances.placement.problem import PlacementProblem

_MOST_ENDS = 150
_SEGMENTS_TO_SCORE = 2_000_000  # summed over the trial plans; a few hundredths of a second


class Improvement(NamedTuple):
    """A device of `kind` at the point `end`, in addition to the plan or instead of its device at `instead_of`."""

    end: int
    kind: int
    instead_of: int | None
    objective: float


def best_improvement(
    problem: PlacementProblem, plan: Ints, objective: str, evaluator_of: Callable[[PlacementProblem], Evaluator]
) -> Improvement | None:
    """The best change of one device that keeps the limits, or None if there is no better plan among those tried.

    `evaluator_of` gives the study's evaluator for other sites. `plan` may go on with that study's other decisions.
    On a large network only the most promising ends and moves are tried.
    """
    ends = _promising_ends(problem, plan, objective)
    if not len(ends):
        return None
    offers = problem.device_offers
    options = problem.catalogue.part(plan, offers)
    bought_ends = offers.first_ends[options > 0]
    widened = replace(offers, sites=[(end,) for end in (*ends.tolist(), *bought_ends.tolist())])
    evaluator = evaluator_of(replace(problem, device_offers=widened))
    start = np.concatenate((np.zeros(len(ends), np.int32), options[options > 0], plan[len(offers) :]), dtype=np.int32)

    segments = int(np.count_nonzero(problem.network.device)) + len(start)
    added, option, dropped = _trials(ends, bought_ends, len(offers.kinds), max(_SEGMENTS_TO_SCORE // segments, 50))
    trials = np.tile(start, (len(added), 1))
    option = np.minimum(option, widened.choices[added] - 1)
    trials[np.arange(len(added)), added] = option
    moves = np.flatnonzero(dropped >= 0)
    trials[moves, len(ends) + dropped[moves]] = 0

    column = evaluator.objectives.index(objective)
    objective_values, violation = evaluator.score(trials)
    weakens = _weakens_protection(problem.network, ends[added], widened.option_kind[added, option])
    values = np.where((violation == 0) & (option > 0) & ~weakens, objective_values[:, column], np.inf)
    best = int(np.argmin(values))
    before = evaluator.score(start).objective_values[0, column]
    if values[best] >= before - max(problem.settings.solver.gap, 1e-9) * abs(before):
        return None
    instead_of = int(bought_ends[dropped[best]]) if dropped[best] >= 0 else None
    kind = int(widened.option_kind[added[best], option[best]])
    return Improvement(int(ends[added[best]]), kind, instead_of, float(values[best]))


def _weakens_protection(network: Network, ends: Ints, new_kinds: Ints) -> Flags:
    """We advise nothing less than a breaker or a recloser in place of a device that clears faults."""
    types = network.types
    is_breaker_or_recloser = types.clears & ~types.acts_as("fuse")
    return np.asarray(types.clears[network.device[ends]] & ~is_breaker_or_recloser[new_kinds])


def _trials(ends: Ints, bought_ends: Ints, kinds: int, most: int) -> tuple[Ints, Ints, Ints]:
    """For each trial: the end that it equips, the option that it takes there, and the purchase that it drops, or -1.

    Additions come first, and then the shortest moves.
    """
    ends = ends[: max(most // (3 * kinds), 1)]
    distance = np.column_stack((np.full(len(ends), -1), np.abs(ends[:, None] - bought_ends)))
    nearest_first = np.argsort(distance, axis=None, kind="stable")[: most // kinds]
    added, column = np.unravel_index(nearest_first, distance.shape)
    return np.repeat(added, kinds), np.tile(np.arange(1, kinds + 1), len(added)), np.repeat(column - 1, kinds)


def _promising_ends(problem: PlacementProblem, plan: Ints, objective: str) -> Ints:
    """The ends that are not on offer, as points. If they are many, only the likeliest to pay, the best first."""
    network = problem.network
    offers = problem.device_offers
    is_other = network.parent >= 0
    is_other[offers.ends] = False
    ends = np.flatnonzero(is_other)
    if len(ends) <= _MOST_ENDS:
        return ends
    built = replace(network, device=problem.devices(plan))
    no_sites = replace(problem.with_nothing_on_offer(built), device_offers=replace(offers, sites=[]))
    layout = lay_out(no_sites, markov=False, further_ends=ends)
    at_risk = layout.load_at_risk(objective if objective in ("cost", "saidi", "saifi") else "ens_kwh")
    savings = _likely_savings(
        layout.tree.parent,
        layout.tree.kind,
        layout.faults.layers,
        layout.fault_weight,
        at_risk,
        np.array(offers.kinds),
    )[layout.segments.of_point[ends]]
    if objective == "cost":
        types = network.types
        factors = problem.present_value
        savings -= (types.capex * factors.capital + types.opex_per_year * factors.upkeep)[list(offers.kinds)]
    best_saving = savings.max(axis=1, where=offers.kinds_fit(ends), initial=-np.inf)
    return ends[np.argsort(-best_saving, kind="stable")[:_MOST_ENDS]]


@kernel
def _likely_savings(
    parent: Ints, kind: Ints, layers: Layers, fault_weight: Floats, at_risk: Floats, new_kinds: Ints
) -> Floats:
    """By segment and new kind, roughly what that device at the segment's head would save. It only ranks the ends."""
    segments = len(parent)
    savings = np.zeros((segments, len(new_kinds)))
    top = np.zeros(segments, np.int64)
    for layer in range(len(fault_weight)):
        rising = fault_weight[layer].copy()
        exposed = at_risk[layer].copy()
        for segment in range(segments - 1, 0, -1):
            has_tie = layers.loop_top[segment, layer] != NO_TIE
            rising[parent[segment]] += rising[segment] * layers.passing[kind[segment], layer]
            if not (has_tie and layers.isolates[kind[segment], layer]):
                exposed[parent[segment]] += exposed[segment]
        for segment in range(1, segments):
            has_tie = layers.loop_top[segment, layer] != NO_TIE
            top[segment] = segment if layers.passing[kind[segment], layer] < 0.5 else top[parent[segment]]
            spared_above = rising[segment] * (exposed[top[segment]] - exposed[segment])
            taken_by_tie = exposed[segment] * (rising[top[segment]] - rising[segment])
            for option, new_kind in enumerate(new_kinds):
                savings[segment, option] += spared_above * (1 - layers.passing[new_kind, layer])
                if has_tie and layers.isolates[new_kind, layer]:
                    savings[segment, option] += taken_by_tie
    return savings
