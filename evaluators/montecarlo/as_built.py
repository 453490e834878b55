"""The network with a placement plan built in."""

from dataclasses import replace

import numpy as np

from evaluators.network.one_fault import Switching, build_switching
from evaluators.network.segments import Segments, cut_into_segments
from evaluators.placement.evaluator import island_chances_as_built
from instances.arrays import Ints
from instances.placement.problem import PlacementProblem


def as_built(problem: PlacementProblem, plan: Ints) -> tuple[Segments, Switching]:
    """The segments between the existing devices and the plan's, and how they can be switched after a fault."""
    network = replace(problem.network, device=problem.devices(plan))
    segments = cut_into_segments(network, np.zeros(0, np.int64))
    switching = build_switching(network, segments)
    p_island = island_chances_as_built(problem, plan)  # empty without generators
    switching.p_island[: len(p_island)] = p_island
    return segments, switching
