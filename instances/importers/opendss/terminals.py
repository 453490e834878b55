"""Where the engine's active element is connected."""

from typing import Any, NamedTuple

from instances.importers.sketch import ALL_PHASES, Phases


class Terminal(NamedTuple):
    bus: str
    nodes: tuple[int, ...]  # by conductor; 0 is earth
    open_phases: Phases
    is_open: bool

    @property
    def phases(self) -> Phases:
        return ALL_PHASES.intersection(self.nodes)


def terminals(element: Any) -> list[Terminal]:
    """Conductors that a bus name leaves out go to the nodes 1, 2, 3 if they are phases, and otherwise to earth."""
    phases = element.NumPhases()
    usual = [number if number <= phases else 0 for number in range(1, element.NumConductors() + 1)]
    found = []
    for number, name in enumerate(element.BusNames(), start=1):
        bus, *parts = name.lower().split(".")
        given = [int(part) for part in parts if part.isdecimal()][: len(usual)]
        nodes = (*given, *usual[len(given) :])
        cut = [nodes[phase] for phase in range(phases) if element.IsOpen(number, phase + 1)]
        found.append(Terminal(bus, nodes, frozenset(cut), len(cut) == phases or not element.Enabled()))
    return found
