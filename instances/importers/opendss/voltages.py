"""Each bus's voltage, from the ratings of the sources and transformers. It takes no power flow, which can fail."""

from collections import defaultdict
from typing import NamedTuple

from instances.importers.opendss.terminals import Terminal
from instances.importers.sketch import Link

_SAME_LEVEL = 0.12


class Rating(NamedTuple):
    bus: str
    kv: float  # line to line
    phases: int


def rating(terminal: Terminal, kv: float, phases: int) -> Rating:
    """A single-phase winding is rated for the voltage across it."""
    to_neutral = phases == 1 and len(terminal.phases) < 2
    return Rating(terminal.bus, kv * 3**0.5 if to_neutral else kv, phases)


def is_same_level(one_kv: float, other_kv: float) -> bool:
    return abs(one_kv - other_kv) <= _SAME_LEVEL * max(one_kv, other_kv)


def bus_voltages(links: list[Link], ratings: list[Rating], bases: list[float]) -> dict[str, float]:
    """The first three-phase rating among joined buses counts, or the script's voltage base if one is near it."""
    neighbours = defaultdict(list)
    for link in links:
        if link.type != "transformer":
            neighbours[link.nodes[0]].append(link.nodes[1])
            neighbours[link.nodes[1]].append(link.nodes[0])
    bus_kv: dict[str, float] = {}
    for rated in sorted((rated for rated in ratings if rated.kv > 0), key=lambda rated: -rated.phases):
        base = min(bases, key=lambda base: abs(base - rated.kv), default=0.0)
        kv = base if is_same_level(base, rated.kv) else round(rated.kv, 3)
        waiting = [rated.bus]
        while waiting:
            bus = waiting.pop()
            if bus not in bus_kv:
                bus_kv[bus] = kv
                waiting += neighbours[bus]
    return bus_kv
