"""Where a network's feeders begin, for reports."""

import numpy as np

from instances.arrays import Ints
from instances.network.model import Network


def feeder_heads(network: Network) -> Ints:
    """The first point of each feeder.

    Feeders start at a source, or at a busbar behind it: a node that is reached with no load on the way, and
    from which two or more breakers lead on.
    """
    has_breaker = network.types.acts_as("breaker")[network.device]
    is_busbar = np.bincount(network.parent[has_breaker], minlength=len(network.parent)) > 1
    has_load = np.bincount(network.loads.point, minlength=len(network.parent)) > 0
    heads = []
    waiting = [child for source in np.flatnonzero(network.parent < 0) for child in network.children(int(source))]
    while waiting:
        head = waiting.pop()
        node = head + 1
        while not is_busbar[node] and not has_load[node] and len(network.children(node)) == 1:
            node += 2
        if is_busbar[node]:
            waiting += network.children(node)
        else:
            heads.append(head)
    return np.sort(np.array(heads, dtype=np.int64))
