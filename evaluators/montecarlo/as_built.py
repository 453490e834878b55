"""The network with a placement plan built in."""

from dataclasses import replace

import numpy as np

from evaluators.network.one_fault import Switching, switching
from evaluators.network.segments import Segments, cut_into_segments
from evaluators.placement.evaluator import PlacementEvaluator, plan_islands
from instances.arrays import Ints
from instances.placement.problem import PlacementProblem


def as_built(problem: PlacementProblem, plan: Ints) -> tuple[Segments, Switching]:
    network = replace(problem.network, device=problem.devices(plan))
    segments = cut_into_segments(network, np.zeros(0, np.int64))
    zones = switching(network, segments)
    if problem.generators:
        generators = PlacementEvaluator(replace(problem, network=network, sites=[]), False).layout.generators
        built = np.ascontiguousarray(plan[len(problem.sites) :], dtype=np.int32)
        chances = plan_islands(generators, built, np.arange(len(segments), dtype=np.uint32))
        zones.p_island[: len(chances)] = chances
    return segments, zones
