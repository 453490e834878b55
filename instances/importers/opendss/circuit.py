"""The circuit that a script has built, as a sketch."""

import re
from collections import Counter, defaultdict

from instances.errors import listing
from instances.importers.defaults import Defaults
from instances.importers.opendss.elements import CONTROLS, IN_CIRCUIT, Element
from instances.importers.opendss.engine import ScriptError
from instances.importers.opendss.lines import LineReader
from instances.importers.opendss.loads import add_loads
from instances.importers.opendss.script import Script
from instances.importers.opendss.syntax import numbers
from instances.importers.opendss.terminals import Terminal, terminals
from instances.importers.opendss.voltages import Rating, bus_voltages, is_same_level, rating
from instances.importers.sketch import Link, LinkType, Sketch, distinct, strongest

_DEVICES = {"swtcontrol": "remote", "fuse": "fuse", "recloser": "recloser", "relay": "breaker"}
_LEFT_OUT = (
    "generator",
    "pvsystem",
    "storage",
    "windgen",
    "indmach012",
    "isource",
    "vccs",
    "upfc",
    "vsconverter",
    "gicline",
    "gictransformer",
    "fault",
)


def sketch_of(script: Script, defaults: Defaults) -> Sketch:
    if not script.elements.of_kind("vsource"):
        raise ScriptError("defines no circuit; import the file that holds New Circuit")
    sketch = _Reader(script, defaults).read()
    add_loads(sketch, script.elements)
    sketch.note("Not applied: commands that change the model", script.not_applied)
    sketch.note("Left out: commands that OpenDSS does not know", script.unknown)
    sketch.note("Left out: coordinates in", script.unread_coordinates)
    sketch.note("Assumed: a second New of an element edits the first", script.elements.redefined)
    if script.skipped:
        sketch.notes.append(f"Left out: commands that do not describe the circuit: {listing(sorted(script.skipped))}.")
    return sketch


class _Reader:
    def __init__(self, script: Script, defaults: Defaults) -> None:
        self.script = script
        self.elements = script.elements
        self.engine = script.engine
        self.sketch = Sketch(self.engine.dss.Circuit.Name(), positions=script.positions)
        has_impedances = self.engine.work_out_impedances()
        self.lines = LineReader(self.elements, has_impedances, defaults.assume["km_per_unitless_length"])
        self.links: dict[str, Link] = {}  # by element, such as line.a
        self.ratings: list[Rating] = []
        self.kva_per_kv: dict[str, float] = {}  # of lines
        self.percent_impedance: dict[str, complex] = {}  # of transformers
        self.left_out = Counter(element.kind for element in self.elements.of_kind(*_LEFT_OUT) if element.enabled)
        self.remarks: dict[str, list[str]] = defaultdict(list)

    def read(self) -> Sketch:
        sketch = self.sketch
        for element in self.elements.of_kind("vsource"):
            self._source(element)
        for element in self.elements.of_kind("line", "transformer", "autotrans", "reactor", "capacitor"):
            self._series_element(element)
        for element in self.elements.of_kind(*CONTROLS):
            self._control(element)
        names = distinct([key.partition(".")[2] for key in self.links], list(self.links))
        for link, name in zip(self.links.values(), names, strict=True):
            link.id = name
            sketch.links.append(link)
        self._apply_voltages()
        self._notes()
        return sketch

    def _terminals(self, element: Element) -> list[Terminal]:
        self.engine.activate(element.key)
        return terminals(self.engine.dss.CktElement)

    def _source(self, element: Element) -> None:
        terminal = self._terminals(element)[0]
        if not terminal.is_open:
            self.sketch.sources.append(terminal.bus)
            self.ratings.append(rating(terminal, self.engine.number("basekv"), self.engine.dss.CktElement.NumPhases()))

    def _series_element(self, element: Element) -> None:
        first, *others = self._terminals(element)
        others = [end for end in others if end.bus != first.bus and any(end.nodes)]
        if not others:
            self.left_out[f"shunt {element.kind}"] += element.enabled
            return
        if element.kind == "line":
            link = self._add(element.key, "overhead", [first], others)
            self._failure_data(element, link)
            self.lines.describe(element, link, first)
            if amps := self.lines.stated_amps(element):
                self.kva_per_kv[element.key] = max(len(first.phases), 1) / 3**0.5 * amps
        elif element.kind in ("reactor", "capacitor"):
            link = self._add(element.key, "impedance", [first], others)
            self._failure_data(element, link)
            is_reactor = element.kind == "reactor"
            link.ohms = complex(self.engine.number("r"), self.engine.number("x")) if is_reactor else 0j
        else:
            self._transformer(element)

    def _add(self, key: str, kind: LinkType, near: list[Terminal], far: list[Terminal]) -> Link:
        """An end has several terminals where windings share a bus, as the halves of a centre-tapped one do."""
        link = Link(
            "", kind, (near[0].bus, far[0].bus), open=[all(end.is_open for end in ends) for ends in (near, far)]
        )
        cut = frozenset().union(*(end.open_phases for end in (*near, *far) if not end.is_open))
        link.phases = (
            frozenset().union(*(end.phases for end in near)) - cut,
            frozenset().union(*(end.phases for end in far)) - cut,
        )
        if cut:
            self.remarks["Assumed: elements with only some phases open are closed"].append(key)
        self.links[key] = link
        return link

    def _transformer(self, element: Element) -> None:
        """Further windings hang from the second one, so that a failure of the unit cuts them all."""
        engine = self.engine
        windings = self._terminals(element)
        phases = engine.dss.CktElement.NumPhases()
        rated = [rating(end, kv, phases) for end, kv in zip(windings, numbers(engine.text("kvs")), strict=False)]
        self.ratings += rated
        by_bus: dict[str, list[Terminal]] = defaultdict(list)
        for winding in windings:
            by_bus[winding.bus].append(winding)
        primary, secondary, *further = by_bus.values()
        kv = {winding.bus: winding.kv for winding in rated}
        is_regulator = is_same_level(kv[primary[0].bus], kv[secondary[0].bus])
        link = self._add(element.key, "regulator" if is_regulator else "transformer", primary, secondary)
        self._failure_data(element, link)
        link.rating_kva = numbers(engine.text("kvas"))[0]
        reactance = engine.number("xhx" if element.kind == "autotrans" else "xhl")
        self.percent_impedance[element.key] = complex(sum(numbers(engine.text("%rs"))[:2]), reactance)
        for number, ends in enumerate(further, start=2):
            leg = self._add(f"{element.key} {number}", "transformer", primary if link.open[1] else secondary, ends)
            leg.failure_rate = 0.0

    def _failure_data(self, element: Element, link: Link) -> None:
        """OpenDSS's own rate is per unit of length, whatever the unit, so it is no use where it is not stated."""
        number = self.engine.number
        is_line = element.kind == "line"
        if "repair" in element.stated:
            link.repair_hours = self._stated_number(element, "repair")
        if "faultrate" not in element.stated:
            if "pctperm" in element.stated and not self._stated_number(element, "pctperm"):
                link.failure_rate = 0.0
            elif "pctperm" in element.stated:
                self.remarks["Left out: pctperm with no FaultRate, on"].append(element.name)
            return
        percent = self._stated_number(element, "pctperm") if "pctperm" in element.stated else 20 if is_line else 100
        if not 0 <= percent <= 100:
            raise ScriptError(f"{element.key} has pctperm={percent:g}, but a percentage lies from 0 to 100")
        fault_rate = self._stated_number(element, "faultrate")
        link.failure_rate = fault_rate * percent / 100
        link.temporary_rate = fault_rate * (100 - percent) / 100
        if is_line:
            link.failure_rate *= number("length")
            link.temporary_rate *= number("length")
            link.repair_hours = 3.0 if link.repair_hours is None else link.repair_hours
        if link.failure_rate and not {"pctperm", "repair"} <= element.stated.keys():
            gaps = "20 % of faults are permanent and take 3 h" if is_line else "all faults are permanent"
            self.remarks[f"Assumed: beside a stated FaultRate, unless stated too, {gaps}"].append(element.name)

    def _stated_number(self, element: Element, name: str) -> float:
        """A later line code resets some of these in the engine, which is asked only to work out a formula."""
        try:
            return float(element.stated[name])
        except ValueError:
            return self.engine.number(name)

    def _control(self, control: Element) -> None:
        """The normal state counts. Where none is stated, the present one does."""
        stated = control.stated
        target = stated.get(control.latest("switchedobj", "monitoredobj") or "", "")
        if not control.enabled:
            return
        if target not in self.links:
            if target not in self.elements.by_key and target.partition(".")[0] in ("", *IN_CIRCUIT):
                raise ScriptError(f"{control.key} switches {target or 'nothing'}, which is not defined")
            self.remarks["Left out: devices that are not on a branch"].append(control.key)
            return
        link = self.links[target]
        terminal = numbers(stated.get(control.latest("switchedterm", "monitoredterm") or "", "1"))
        end = 1 if terminal and terminal[0] >= 2 else 0
        if link.type == "switch" and link.devices[1 - end] == "manual":
            link.devices[1 - end] = None
        link.devices[end] = strongest([link.devices[end], _DEVICES[control.kind]])
        state = stated.get("normal") or stated.get(control.latest("state", "action") or "", "")
        initials = {word[0] for word in re.findall(r"[a-z]+", state)}
        if initials and initials <= {"o", "t"}:  # open or trip
            link.open[end] = True
        elif "normal" in stated and self.elements.by_key[target].enabled:
            link.open[end] = False

    def _apply_voltages(self) -> None:
        sketch = self.sketch
        sketch.node_kv = bus_voltages(sketch.links, self.ratings, self.script.voltage_bases)
        for key, link in self.links.items():
            link.kv = sketch.node_kv.get(link.nodes[0])
            if link.kv and key in self.kva_per_kv:
                link.rating_kva = link.kv * self.kva_per_kv[key]
            elif link.kv and link.rating_kva and key in self.percent_impedance:
                link.ohms = self.percent_impedance[key] / 100 * link.kv**2 * 1000 / link.rating_kva

    def _notes(self) -> None:
        sketch = self.sketch
        for message, names in (self.lines.remarks | self.remarks).items():
            sketch.note(message, names)
        sketch.note(
            "Left out: the impedances, which only restoration needs, of",
            [link.id for link in sketch.links if link.ohms is None],
        )
        sketch.note(
            "Left out: fault rates on line codes, which OpenDSS does not use either",
            [code.name for code in self.elements.of_kind("linecode") if "faultrate" in code.stated],
        )
        sketch.note("Left out", [f"{count} {kind}" for kind, count in self.left_out.items() if count], most=20)
        if any(device for link in sketch.links for device in link.devices):
            sketch.notes.append("Assumed: relays are breakers, switch lines are manual and SwtControls remote.")
