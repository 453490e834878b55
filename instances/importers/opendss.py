"""An OpenDSS circuit as a sketch."""

import math
import re
from collections import Counter, defaultdict
from pathlib import Path
from typing import Any

from instances.errors import Fault, InputError, import_extra, listing
from instances.importers.dss_script import commands
from instances.importers.sketch import Link, Load, Sketch, distinct

_KM = {
    1: 1.609344,
    2: 0.3048,
    3: 1.0,
    4: 0.001,
    5: 0.0003048,
    6: 0.0000254,
    7: 0.00001,
    8: 0.000001,
}  # by OpenDSS's unit
_PROTECTION = {"swtcontrol": "remote", "fuse": "fuse", "recloser": "recloser", "relay": "breaker"}
_LEFT_OUT = ("generator", "pvsystem", "storage", "capacitor", "isource")


def read_script(path: Path) -> Sketch:
    library = import_extra("opendssdirect", "opendss")
    dss, skipped, stated = library.NewContext(), set[str](), set[str]()
    dss.Basic.AllowChangeDir(False)
    dss.Basic.AllowEditor(False)
    dss.Basic.AllowDOScmd(False)
    folder = None
    for command in commands(path, skipped):
        if "linecode." not in command.text.lower():
            stated.update(re.findall(r"(faultr|pctperm|numcust|normamps|voltagebases)", command.text.lower()))
        try:
            if command.file.parent != folder:
                folder = command.file.parent
                dss.Basic.DataPath(str(folder.resolve()))
            dss.Text.Command(command.text)
        except (library.DSSException, UnicodeError) as error:
            raise InputError(
                Fault(f"OpenDSS says: {' '.join(str(error).split())}", command.file.name, command.line)
            ) from error
    try:
        dss.Text.Command("makebuslist")
        sketch = _Reader(dss, stated).read()
    except library.DSSException as error:
        raise InputError(Fault(f"OpenDSS says: {' '.join(str(error).split())}", path.name)) from error
    if skipped:
        sketch.notes.append(f"Left out: commands that do not describe the circuit: {listing(sorted(skipped))}.")
    return sketch


class _Reader:
    def __init__(self, dss: Any, stated: set[str]) -> None:
        """`stated` names the properties that the script sets anywhere. Others are only OpenDSS's defaults."""
        self.dss, self.stated = dss, stated
        self.has_rates = bool(stated & {"faultr", "pctperm"})
        self.has_customers = self.has_rates or "numcust" in stated
        self.sketch = Sketch(dss.Circuit.Name())
        self.links: dict[str, Link] = {}
        self.banks: dict[frozenset[str], Link] = {}
        self.rated_kv: set[float] = set()
        self.kva_per_kv: dict[str, float] = {}  # of lines
        self.percent_impedance: dict[str, complex] = {}  # of transformers
        self.remarks: dict[str, list[str]] = defaultdict(list)

    def read(self) -> Sketch:
        dss, sketch = self.dss, self.sketch
        names = [name.lower() for name in dss.Circuit.AllElementNames()]
        for name in sorted(
            names,
            key=lambda name: list(_PROTECTION).index(kind) if (kind := name.partition(".")[0]) in _PROTECTION else -1,
        ):
            dss.Circuit.SetActiveElement(name)
            kind, buses = (name.partition(".")[0], [bus.partition(".")[0].lower() for bus in dss.CktElement.BusNames()])
            if kind in ("line", "transformer", "autotrans", "reactor"):
                self._series_element(name, buses)
            elif dss.CktElement.Enabled():
                self._other_element(name, kind, buses)
            elif kind == "load":
                self.remarks["Left out: loads that are disabled"].append(name.partition(".")[2])
        kept = {id(link): (name, link) for name, link in reversed(self.links.items())}
        for (_, link), name in zip(
            kept.values(),
            distinct([n.partition(".")[2] for n, _ in kept.values()], [n for n, _ in kept.values()]),
            strict=True,
        ):
            link.id = name
            sketch.links.insert(0, link)
        self._buses()
        sketch.notes += [f"{message}: {listing(names)}." for message, names in self.remarks.items()]
        counts = Counter(kind for name in names if (kind := name.partition(".")[0]) in _LEFT_OUT)
        if counts:
            sketch.notes.append(f"Left out: {', '.join(f'{count} {kind}' for kind, count in counts.items())}.")
        if self.has_rates:
            sketch.notes.append(
                "Assumed: failure data as OpenDSS takes them (FaultRate x pctperm x length), its own defaults included."
            )
        sketch.notes.append(
            "Assumed: relays are breakers, switch lines are manual and SwtControls remote; "
            "a load's kW is its average and its peak."
        )
        return sketch

    def _number(self, name: str) -> float:
        return float(self.dss.Properties.Value(name) or 0)

    def _series_element(self, name: str, buses: list[str]) -> None:
        element, is_line = self.dss.CktElement, name.startswith("line.")
        cut = [
            not element.Enabled() or all(element.IsOpen(end, phase + 1) for phase in range(element.NumPhases()))
            for end in (1, 2)
        ]
        rate, repair = self._number("faultrate") * self._number("pctperm") / 100, self._number("repair")
        others = list(dict.fromkeys(bus for bus in buses[1:] if bus != buses[0]))
        for number, other in enumerate(others):
            link = Link("", "overhead" if is_line else "transformer", (buses[0], other), open=list(cut))
            link.phases = (frozenset(range(1, element.NumPhases() + 1)),) * 2
            if self.has_rates or number:
                link.failure_rate, link.repair_hours = (
                    0.0 if number else rate * (self._number("length") if is_line else 1.0),
                    repair,
                )
            # Single-phase units between the same buses are one bank, and no reserve for each other.
            single = element.NumPhases() == 1 and not any(cut)
            if single and (bank := self.banks.get(frozenset(link.nodes))):
                bank.failure_rate = bank.failure_rate and bank.failure_rate + (link.failure_rate or 0.0)
                self.links[name] = link = bank
            else:
                self.banks |= {frozenset(link.nodes): link} if single else {}
                self.links[f"{name} {number + 1}" if number else name] = link
                if is_line:
                    self._line_data(name, link)
            if is_line and "normamps" in self.stated:
                self.kva_per_kv[name] = element.NumPhases() / 3**0.5 * self._number("normamps")
            elif name.startswith("transformer."):
                self._transformer_data(name, link, alone=len(others) == 1)

    def _transformer_data(self, name: str, link: Link, alone: bool) -> None:
        """A rating and an impedance only where it joins just two buses."""
        unit, resistance = self.dss.Transformers, 0.0
        unit.Name(name.partition(".")[2])
        for winding in range(unit.NumWindings(), 0, -1):
            unit.Wdg(winding)
            resistance += unit.R() * (winding <= 2)
            line_to_neutral = self.dss.CktElement.NumPhases() == 1 and not unit.IsDelta()
            self.rated_kv.add(unit.kV() * (3**0.5 if line_to_neutral else 1))
        if alone:
            link.rating_kva = (link.rating_kva or 0.0) + unit.kVA()
            self.percent_impedance[name] = complex(resistance, unit.Xhl())

    def _line_data(self, name: str, link: Link) -> None:
        lines = self.dss.Lines
        lines.Name(name.partition(".")[2])
        link.length_km = lines.Length() * _KM.get(int(lines.Units()), 1.0)
        phases = lines.Phases()
        matrix = [complex(r, x) for r, x in zip(lines.RMatrix(), lines.XMatrix(), strict=True)]
        own = sum(matrix[:: phases + 1])
        link.ohms = (own - (sum(matrix) - own) / max(phases - 1, 1)) / phases * lines.Length()
        if lines.IsSwitch():
            link.type, link.devices[0] = "switch", "manual"
        elif (
            not lines.Units()
            and not self.has_rates
            and (note := "Assumed: lengths with no unit are in km.") not in self.sketch.notes
        ):
            self.sketch.notes.append(note)

    def _other_element(self, name: str, kind: str, buses: list[str]) -> None:
        value = self.dss.Properties.Value
        if kind == "vsource":
            self.sketch.sources.append(buses[0])
            self.rated_kv.add(self._number("basekv"))
        elif kind == "load":
            kw, kvar = max(self._number("kw"), 0.0), self._number("kvar")
            if self._number("kw") < 0:
                self.remarks["Assumed: loads that feed in draw nothing"].append(name.partition(".")[2])
            load = {
                "id": name.partition(".")[2],
                "node": buses[0],
                "average_kw": kw,
                "peak_kw": kw,
                "power_factor": kw / math.hypot(kw, kvar) if kw else 1.0,
            }
            self.sketch.loads.append(
                Load(**load, customers=int(self._number("numcust")) if self.has_customers else None)
            )
        elif kind in _PROTECTION and (link := self.links.get(value("switchedobj").lower())):
            end = min(max(int(self._number("switchedterm")), 1), 2) - 1
            link.devices[end] = _PROTECTION[kind]
            states = re.findall(r"open|close", value("normal").lower() or value("state").lower())
            link.open[end] |= bool(states) and "close" not in states

    def _buses(self) -> None:
        dss, kv = self.dss, {}
        try:
            if "voltagebases" not in self.stated:
                dss.Text.Command(f"set voltagebases={sorted(self.rated_kv)}")
                self.sketch.notes.append("Assumed: the voltage bases are those of the sources and transformers.")
            dss.Text.Command("calcvoltagebases")
        except Exception:  # Without voltage bases the case only lacks impedances.
            self.sketch.notes.append("Left out: impedances, since OpenDSS could not work out the voltage bases.")
        for bus in dss.Circuit.AllBusNames():
            dss.Circuit.SetActiveBus(bus)
            kv[bus] = round(dss.Bus.kVBase() * 3**0.5, 6)
            if dss.Bus.Coorddefined():
                self.sketch.positions[bus] = dss.Bus.X(), dss.Bus.Y()
        self.sketch.node_kv = {bus: value for bus, value in kv.items() if value}
        for link in self.sketch.links:
            link.kv = kv.get(link.nodes[0]) or None
        for name, link in self.links.items():
            if link.kv and name in self.kva_per_kv:
                link.rating_kva = (link.rating_kva or 0.0) + link.kv * self.kva_per_kv[name]
            elif link.kv and link.rating_kva and name in self.percent_impedance:
                link.ohms = self.percent_impedance[name] / 100 * link.kv**2 * 1000 / link.rating_kva
        if lacking := [link.id for link in self.sketch.links if link.ohms is None]:
            self.remarks["Left out: the impedances, which only restoration needs, of"] = lacking
