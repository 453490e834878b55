"""A Lichtenberg figure, grown by diffusion-limited aggregation."""

import math

import numpy as np

from evaluators.core.jit import kernel
from instances.arrays import Floats


@kernel
def grow_figure(radius: int, particles: int, stickiness: float, seed: int) -> Floats:
    """Points within the unit circle. Growth ends when the figure reaches `radius` cells or has all its particles."""
    np.random.seed(seed)
    centre = radius + 8
    filled, touching = (
        np.zeros((2 * centre + 1, 2 * centre + 1), np.bool_),
        np.zeros((2 * centre + 1, 2 * centre + 1), np.bool_),
    )
    points, count, reach = np.zeros((min(particles, filled.size), 2)), 0, 0.0
    x = y = 0
    while True:
        filled[centre + x, centre + y] = True
        for dx, dy in ((1, 0), (-1, 0), (0, 1), (0, -1)):
            touching[centre + x + dx, centre + y + dy] = True
        points[count, 0], points[count, 1] = x, y
        count, reach = count + 1, max(reach, math.hypot(x, y))
        if count == len(points) or reach >= radius:
            return points[:count] / max(reach, 1.0)
        distance = math.inf
        while True:
            if distance > reach + 5:
                # Far from the figure, a walk leaves any empty circle at a uniform angle. A lost one starts anew.
                lost, angle = distance > 10 * (reach + 5), 2 * math.pi * np.random.random()
                jump = reach + 3 if lost else distance - reach - 3
                x, y = (round(x * (not lost) + jump * math.cos(angle)), round(y * (not lost) + jump * math.sin(angle)))
            elif (
                touching[centre + x, centre + y]
                and not filled[centre + x, centre + y]
                and np.random.random() < stickiness
            ):
                break
            else:
                dx, dy = ((1, 0), (-1, 0), (0, 1), (0, -1))[np.random.randint(4)]
                if not filled[centre + x + dx, centre + y + dy]:
                    x, y = x + dx, y + dy
            distance = math.sqrt(x * x + y * y)
