"""Where the nodes of a single-line diagram go."""

import numpy as np

from instances.arrays import Floats
from instances.case import Case, optional
from instances.network.model import Network


def given_positions(case: Case, network: Network) -> Floats | None:
    """By point, if the case has coordinates for every node."""
    rows = optional(case, "nodes")
    known = dict(zip(rows.texts("id"), rows.frame[["x", "y"]].to_numpy(), strict=True)) if rows else {}
    if not known.keys() >= network.node_point.keys():
        return None
    position = np.zeros((len(network.parent), 2))
    position[list(network.node_point.values())] = [known[node] for node in network.node_point]
    return position


def tree_positions(network: Network, start: int, stop: int) -> Floats:
    """By point, for the nodes from `start` to `stop`: depth to the right, and laterals in lanes beneath.

    The longest line runs straight on. Laterals are laid from its far end back, each under all that already
    stands in its columns, so no two lines cross.
    """
    position, height = np.zeros((len(network.parent), 2)), np.zeros(len(network.parent), int)
    for point in range(stop - 1, start, -1):
        if network.parent[point] >= 0:
            height[network.parent[point]] = max(height[network.parent[point]], height[point] + 1)
    lowest = np.full(height.max() // 2 + 3, -1)
    tops = [start + 1] if network.parent[start] >= 0 else [p for p in range(start, stop) if network.parent[p] < 0]
    waiting = [(top, int(network.parent[top] >= 0), 0) for top in reversed(tops)]
    while waiting:
        node, column, above = waiting.pop()
        end = column + height[node] // 2 + 1
        lane = max(above, lowest[column:end].max() + 1)
        lowest[max(column - 1, 0) : end] = np.maximum(lowest[max(column - 1, 0) : end], lane)
        for onward in range(column, end):
            position[node] = onward, -lane
            children = sorted((body + 1 for body in network.children(node)), key=lambda child: -height[child])
            waiting += [(child, onward + 1, lane + 1) for child in reversed(children[1:])]
            node = children[0] if children else node
    return position
