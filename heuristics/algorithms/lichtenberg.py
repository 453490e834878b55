"""A Lichtenberg figure, grown by diffusion-limited aggregation."""

import math

import numpy as np

from evaluators.core.jit import kernel
from instances.arrays import Flags, Floats

_STEPS = ((1, 0), (-1, 0), (0, 1), (0, -1))
_MARGIN = 8  # cells round the figure, within which a particle walks


@kernel
def grow_figure(radius: int, particles: int, stickiness: float, seed: int) -> Floats:
    """Points within the unit circle. Growth ends when the figure reaches `radius` cells or has all its particles."""
    np.random.seed(seed)
    centre = radius + _MARGIN
    width = 2 * centre + 1
    filled = np.zeros((width, width), np.bool_)
    touching = np.zeros((width, width), np.bool_)
    points = np.zeros((min(particles, filled.size), 2))
    count = 0
    reach = 0.0  # the distance of the figure's farthest point from the centre
    x, y = 0, 0
    while True:
        filled[centre + x, centre + y] = True
        for dx, dy in _STEPS:
            touching[centre + x + dx, centre + y + dy] = True
        points[count, 0] = x
        points[count, 1] = y
        count += 1
        reach = max(reach, math.hypot(x, y))
        if count == len(points) or reach >= radius:
            return points[:count] / max(reach, 1.0)
        x, y = _walk_until_stuck(filled, touching, reach, stickiness)


@kernel
def _walk_until_stuck(filled: Flags, touching: Flags, reach: float, stickiness: float) -> tuple[int, int]:
    """One particle's random walk. Returns the cell where it joins the figure, counted from the centre."""
    centre = len(filled) // 2
    x, y = 0, 0
    distance = math.inf
    while True:
        if distance > reach + 5:
            # Far from the figure, a walk leaves any empty circle at a uniform angle. A lost one starts anew.
            angle = 2 * math.pi * np.random.random()
            jump = distance - reach - 3
            if distance > 10 * (reach + 5):
                x, y = 0, 0
                jump = reach + 3
            x = round(x + jump * math.cos(angle))
            y = round(y + jump * math.sin(angle))
        elif (
            touching[centre + x, centre + y] and not filled[centre + x, centre + y] and np.random.random() < stickiness
        ):
            return x, y
        else:
            dx, dy = _STEPS[np.random.randint(4)]
            if not filled[centre + x + dx, centre + y + dy]:
                x += dx
                y += dy
        distance = math.sqrt(x * x + y * y)
