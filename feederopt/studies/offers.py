"""What a plan could choose from, in words. "Optimal" holds only among these."""

from collections.abc import Callable

import numpy as np

from evaluators.core.scoring import Evaluator
from evaluators.placement.other_ends import best_improvement
from feederopt.report.blocks import label, shown
from instances.arrays import Ints
from instances.case import Case, optional
from instances.errors import Fault, counted
from instances.placement.problem import PlacementProblem, unpriced

_MONEY = ("cost", "totex", "capex", "device_capex")


def devices_on_offer(case: Case, problem: PlacementProblem) -> str:
    offers = problem.device_offers
    names = [problem.network.types.names[kind] for kind in offers.kinds]
    parts = []
    if names:
        parts.append(f"{_either(names)} at {_sites(case, problem)}")
    if offers.max_fuse_kw is not None and problem.network.types.acts_as("fuse")[list(offers.kinds)].any():
        parts.append(f"a fuse only where it would carry at most {offers.max_fuse_kw:,.0f} kW")
    if problem.has_generators:
        parts.append(f"generators at {counted(len(problem.generator_offers), 'node')}")
    return "; ".join(parts)


def _either(names: list[str]) -> str:
    return " or ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def _sites(case: Case, problem: PlacementProblem) -> str:
    settings = case.settings.placement
    if settings.sites == "substations":
        return counted(len(problem.device_offers), "substation")
    near = int(np.isin(problem.device_offers.first_ends, problem.network.body).sum())
    basis = (
        "the candidates table" if optional(case, "candidates") is not None else f'placement.ends = "{settings.ends}"'
    )
    far = len(problem.device_offers) - near
    return f"{near + far:,} of {2 * len(problem.network.body):,} branch ends ({near:,} near, {far:,} far; {basis})"


def free_purchases(
    case: Case, problem: PlacementProblem, plan: Ints, objective: str, evaluator: Evaluator
) -> list[Fault]:
    """Warnings on devices and generators that the plan buys at no stated price, unless money plays no part."""
    goals = (objective, *(limit.objective for limit in evaluator.limits))
    if not (any(goal in _MONEY for goal in goals) or evaluator.values(plan)["capex"]):
        return []
    warnings = unpriced(case, (problem.network.types.names[kind] for _, kind in problem.new_devices(plan)))
    if len(problem.generator_points(plan)) and "capex_per_kva" not in case.settings.rdg.model_fields_set:
        warnings.append(Fault("rdg.capex_per_kva is not set, so a new generator is free"))
    return warnings


def advice_on_lost_protection(problem: PlacementProblem, plan: Ints) -> list[str]:
    """A sentence if the plan puts a switch in place of a device that clears faults, which the plan table hides."""
    types = problem.network.types
    before = problem.network.device
    ends = np.flatnonzero(types.clears[before] & ~types.clears[problem.devices(plan)])
    if len(ends) == 0:
        return []
    branch, end = problem.device_offers.end_at(int(ends[0]))
    lost = f"the {types.names[before[ends[0]]]} at the {end} end of {branch}"
    if len(ends) > 1:
        lost += f", and of {counted(len(ends) - 1, 'more clearing device')}"
    return [
        f"This plan puts a switch, which clears no faults, in place of {lost}. "
        "To keep such a device, leave its end out of the candidates table."
    ]


def advice_on_other_ends(
    case: Case,
    problem: PlacementProblem,
    plan: Ints,
    objective: str,
    evaluator_of: Callable[[PlacementProblem], Evaluator],
) -> list[str]:
    """A sentence on an end that was not on offer, if a device there would improve the plan."""
    if not problem.device_offers.kinds or case.settings.placement.sites == "substations":
        return []
    better = best_improvement(problem, plan, objective, evaluator_of)
    if better is None:
        return []
    branch, end = problem.device_offers.end_at(better.end)
    change = f"{problem.network.types.names[better.kind]} at the {end} end of {branch}"
    if existing := problem.network.types.names[problem.network.device[better.end]]:
        change += f", replacing the {existing} there"
    if better.instead_of is not None:
        other_branch, other_end = problem.device_offers.end_at(better.instead_of)
        change += f", instead of the new device at the {other_end} end of {other_branch}"
    if optional(case, "candidates") is not None:
        remedy = "Add that end to the candidates table"
    elif existing:
        remedy = "List that end, with the others, in a candidates table"
    else:
        remedy = 'Set placement.ends = "both"'
    return [
        f"An end that was not on offer would improve this plan: {change}, "
        f"gives {label(objective)} {shown(better.objective)}. {remedy}, and solve again."
    ]
