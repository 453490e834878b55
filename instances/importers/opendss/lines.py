"""A line's length, kind, impedance and rating, from what the script states for it and for its code."""

import re
from collections import defaultdict

import numpy as np

from instances.importers.opendss.elements import Element, Elements
from instances.importers.opendss.terminals import Terminal
from instances.importers.sketch import Link, looks_like_cable

# OpenDSS reads the first two letters of a unit.
_KM = {"mi": 1.609344, "kf": 0.3048, "km": 1.0, "m": 1e-3, "me": 1e-3, "ft": 3.048e-4}
_KM |= {"in": 2.54e-5, "cm": 1e-5, "mm": 1e-6}
_DEVICES = {"swt_fuse": "fuse", "swt_rec": "recloser", "swt_brk": "breaker"}  # by LineType
_CABLE_DATA = ("cncable", "cncables", "tscable", "tscables")
_CAPACITANCE = ("c1", "cmatrix", "b1")
_LONGEST_SWITCH_KM = 0.05
_JUMPER_OHMS = 0.002


class LineReader:
    def __init__(self, elements: Elements, has_impedances: bool, km_per_unitless_length: float) -> None:
        self.elements = elements
        self.lines = elements.engine.dss.Lines
        self.has_impedances = has_impedances
        self.km_per_unitless_length = km_per_unitless_length
        self.remarks: dict[str, list[str]] = defaultdict(list)

    def describe(self, line: Element, link: Link, terminal: Terminal) -> None:
        self.lines.Name(line.name)
        code = self._code(line)
        by_geometry = line.latest("linecode", "geometry", "spacing") in ("geometry", "spacing")
        km_per_unit = _unit_km(line) or (_KM["m"] if by_geometry else _unit_km(code))
        if self.has_impedances or not by_geometry:
            link.ohms = self._positive_sequence_ohms(terminal)
        link.length_km = self.lines.Length() * (km_per_unit or self.km_per_unitless_length)
        line_type = line.stated.get("linetype") or (code.stated.get("linetype", "") if code else "")
        if self.lines.IsSwitch() or line_type.startswith("swt"):
            link.devices[0] = _DEVICES.get(line_type, "manual")
            if not km_per_unit or "length" not in line.stated or link.length_km <= _LONGEST_SWITCH_KM:
                link.type = "switch"
                link.length_km = link.length_km if km_per_unit and "length" in line.stated else None
                return
        is_jumper = not km_per_unit and link.ohms is not None and abs(link.ohms) <= _JUMPER_OHMS
        if line_type == "busbar" or (is_jumper and ("length" not in line.stated or self.lines.Length() == 1)):
            link.type = "switch"
            link.length_km = link.length_km if km_per_unit else None
            self.remarks["Assumed: busbars and jumpers do not fail"].append(line.name)
            return
        if not km_per_unit:
            unit = f"{self.km_per_unitless_length:g} km (assume.km_per_unitless_length)"
            self.remarks[f"Assumed: a length with no unit counts in units of {unit}"].append(line.name)
        if self._is_cable(line, code, line_type, km_per_unit):
            link.type = "cable"

    def stated_amps(self, line: Element) -> float | None:
        """The line's rating, if the script gives one to it, to its code or to its wires."""
        code = self._code(line)
        givers = [line, *([code] if code else [])]
        givers += [wire for giver in givers for wire in self._wires(giver)]
        self.lines.Name(line.name)
        return self.lines.NormAmps() if any("normamps" in giver.stated for giver in givers) else None

    def _code(self, line: Element) -> Element | None:
        """The line code or the geometry that the line takes its impedance from."""
        name = line.latest("linecode", "geometry", "spacing")
        if name is None or name == "spacing":
            return None
        return self.elements.by_key.get(f"{'linegeometry' if name == 'geometry' else name}.{line.stated[name]}")

    def _wires(self, element: Element) -> list[Element]:
        lists = [element.stated.get(name, "") for name in ("wire", "wires", *_CABLE_DATA)]
        lists += [argument.value.lower() for argument in element.history if argument.name == "wire"]
        keys = [
            f"{kind}.{name}"
            for name in re.split(r"[\s,]+", " ".join(lists).strip())
            for kind in ("wiredata", "cndata", "tsdata")
        ]
        return [self.elements.by_key[key] for key in keys if key in self.elements.by_key]

    def _positive_sequence_ohms(self, terminal: Terminal) -> complex:
        """The mean self impedance of the phase conductors, less their mean mutual one."""
        size = self.lines.Phases()
        matrix = (np.array(self.lines.RMatrix()) + 1j * np.array(self.lines.XMatrix())).reshape(size, size)
        live = [index for index in range(size) if terminal.nodes[index] in terminal.phases] or list(range(size))
        matrix = matrix[np.ix_(live, live)]
        own = matrix.trace()
        mutual = (matrix.sum() - own) / max(len(live) - 1, 1)
        return complex((own - mutual) / len(live) * self.lines.Length())

    def _is_cable(self, line: Element, code: Element | None, line_type: str, km_per_unit: float | None) -> bool:
        givers = [line, code] if code else [line]
        if line_type:
            return line_type.startswith("ug")
        if any(giver.latest(*_CABLE_DATA) for giver in givers):
            return True
        nf_per_km = None
        if km_per_unit and any(giver.latest(*_CAPACITANCE) for giver in givers):
            nf_per_km = self.lines.CMatrix()[0] / km_per_unit
        if looks_like_cable(code.name if code else "", nf_per_km):
            self.remarks["Assumed: cables, by their capacitance or the name of their code"].append(line.name)
            return True
        return False


def _unit_km(element: Element | None) -> float | None:
    return _KM.get(element.stated.get("units", "")[:2]) if element else None
