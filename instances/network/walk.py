"""The depth-first walk from the sources that numbers a network's points (see model.py) and finds its loops."""

from collections import defaultdict
from dataclasses import dataclass, field
from functools import lru_cache

from instances.case import Rows

NONE = -1  # no branch or no point, as above a source


@dataclass
class Walk:
    """Branches are numbered by their place in the table."""

    parent: list[int] = field(default_factory=list)  # by point
    node_point: dict[str, int] = field(default_factory=dict)
    body: dict[int, int] = field(default_factory=dict)  # by branch, its point
    loop_ends: dict[int, tuple[int, int]] = field(default_factory=dict)  # by branch that closes a loop, its two nodes

    def add_point(self, parent: int) -> int:
        self.parent.append(parent)
        return len(self.parent) - 1

    def points_between(self, one: int, other: int) -> list[int]:
        """The path between two points, without its highest point. To NONE, it is the path to the source."""
        path = []
        while one != other:
            if one < other:  # a point's number is above its parent's, so the higher number must climb
                one, other = other, one
            path.append(one)
            one = self.parent[one]
        return path


@lru_cache(maxsize=1)
def walk_from(sources: tuple[str, ...], branches: Rows) -> Walk:
    """The last walk is remembered, so that a case's checks, its review and its studies share it. Do not change it."""
    neighbours = _neighbours(branches)
    walk = Walk()
    stack = [(NONE, source, NONE) for source in reversed(dict.fromkeys(sources))]
    while stack:
        branch, node, above = stack.pop()
        if branch in walk.body or branch in walk.loop_ends:
            continue
        if node in walk.node_point:
            if branch != NONE:
                walk.loop_ends[branch] = (above, walk.node_point[node])
            continue
        if branch != NONE:
            above = walk.add_point(above)
            walk.body[branch] = above
        point = walk.add_point(above)
        walk.node_point[node] = point
        stack.extend((onward, far, point) for onward, far in reversed(neighbours[node]) if onward != branch)
    return walk


def _neighbours(branches: Rows) -> dict[str, list[tuple[int, str]]]:
    """For each node, its branches and the nodes at their other ends."""
    neighbours: dict[str, list[tuple[int, str]]] = defaultdict(list)
    for branch, (one, other) in enumerate(zip(branches.texts("from"), branches.texts("to"), strict=True)):
        if one is not None and other is not None:
            neighbours[one].append((branch, other))
            neighbours[other].append((branch, one))
    return neighbours
