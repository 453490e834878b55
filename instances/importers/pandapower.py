"""A pandapower net as a sketch."""

import json
import math
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from instances.errors import Fault, InputError, import_extra, listing
from instances.importers.sketch import Link, Load, Sketch, distinct
from instances.reading.plans import read_json

_TABLES = (
    "bus",
    "bus_geodata",
    "line",
    "trafo",
    "trafo3w",
    "impedance",
    "switch",
    "load",
    "asymmetric_load",
    "ext_grid",
    "gen",
)
_LEFT_OUT = ("sgen", "storage", "shunt", "motor", "ward", "xward", "dcline")
_SWITCHED = {"l": "line", "t": "trafo", "t3": "trafo3w"}


def read_json_net(path: Path) -> Sketch:
    """Only plain tables reach pandapower, whose reader would import and build any class that a file names."""
    pandapower, content = import_extra("pandapower", "pandapower"), read_json(path)
    stored = content.get("_object") if isinstance(content, dict) and content.get("_class") == "pandapowerNet" else None
    if not isinstance(stored, dict) or "bus" not in stored:
        raise InputError(Fault("is not a net saved by pandapower.to_json", path.name))
    tables = {name: _plain_table(stored[name], name, path) for name in (*_TABLES, *_LEFT_OUT) if name in stored}
    envelope = {"_module": "pandapower.auxiliary", "_class": "pandapowerNet", "_object": tables}
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            net = pandapower.from_json_string(json.dumps(envelope), convert=False)
    except Exception as error:  # pandapower and pandas raise many kinds of error on a damaged file.
        raise InputError(Fault(f"cannot be read by pandapower: {error}", path.name)) from error
    name = stored.get("name")
    return sketch_of(net, name if isinstance(name, str) and name else path.stem)


def _plain_table(entry: Any, name: str, path: Path) -> dict[str, Any]:
    try:
        table = json.loads(entry["_object"])
        cells = [[None if isinstance(cell, dict | list) else cell for cell in row] for row in table["data"]]
        plain = {"columns": list(map(str, table["columns"])), "index": list(map(int, table["index"])), "data": cells}
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(Fault(f"its table {name} is not a plain table", path.name)) from error
    return {"_module": "pandas.core.frame", "_class": "DataFrame", "_object": json.dumps(plain), "orient": "split"}


def sketch_of(net: Any, name: str = "") -> Sketch:
    try:
        return _Reader(net, name or net.get("name") or "pandapower net").read()
    except InputError:
        raise
    except (KeyError, AttributeError, TypeError, ValueError, ZeroDivisionError) as error:
        message = f"is not a usable pandapower net ({error!r}); for an old one, run pandapower.convert_format"
        raise InputError(Fault(message, name or None)) from error


class _Reader:
    def __init__(self, net: Any, name: str) -> None:
        self.net, self.sketch = net, Sketch(name)
        buses = dict(self._rows("bus"))
        names = distinct([row.get("name") for row in buses.values()], [f"bus {index}" for index in buses])
        self.node = dict(zip(buses, names, strict=True))
        self.kv = {index: row["vn_kv"] for index, row in buses.items()}
        self.sketch.node_kv = {self.node[index]: kv for index, kv in self.kv.items()}
        self.dead = {self.node[index] for index, row in buses.items() if not row["in_service"]}
        self.links: dict[str, Link] = {}  # by a name that is sure to be unique
        self.own_names: list[Any] = []

    def _rows(self, table: str) -> Iterator[tuple[int, dict[str, Any]]]:
        frame = self.net.get(table, pd.DataFrame())
        return zip(frame.index, frame.astype(object).where(frame.notna(), None).to_dict("records"), strict=True)

    def read(self) -> Sketch:
        self._lines()
        self._transformers()
        self._switches()
        self._loads()
        sketch = self.sketch
        for link, name in zip(self.links.values(), distinct(self.own_names, list(self.links)), strict=True):
            link.id, link.open = (
                name,
                [cut or node in self.dead for cut, node in zip(link.open, link.nodes, strict=True)],
            )
            sketch.links.append(link)
        supplies = [row for _, row in self._rows("ext_grid")] + [
            row for _, row in self._rows("gen") if row.get("slack")
        ]
        sketch.sources = [
            self.node[row["bus"]] for row in supplies if row["in_service"] and self.node[row["bus"]] not in self.dead
        ]
        sketch.positions = {
            self.node[index]: (row["x"], row["y"]) for index, row in self._rows("bus_geodata") if row["x"] is not None
        }
        sketch.positions |= {
            self.node[index]: tuple(json.loads(row["geo"])["coordinates"][:2])
            for index, row in self._rows("bus")
            if "Point" in str(row.get("geo"))
        }
        counts = {table: sum(not row.get("slack") for _, row in self._rows(table)) for table in (*_LEFT_OUT, "gen")}
        if present := [f"{count} {table}" for table, count in counts.items() if count]:
            sketch.notes.append(f"Left out: {', '.join(present)}.")
        return sketch

    def _add(self, key: str, row: dict[str, Any], link: Link) -> None:
        link.open = [not row.get("in_service", True)] * 2
        self.links[key] = link
        self.own_names.append(row.get("name"))

    def _ends(self, row: dict[str, Any], one: str, other: str) -> tuple[str, str]:
        return self.node[row[one]], self.node[row[other]]

    def _lines(self) -> None:
        for index, row in self._rows("line"):
            if blank := [column for column in ("length_km", "r_ohm_per_km", "x_ohm_per_km") if row[column] is None]:
                raise InputError(Fault("is blank", self.sketch.name, column=blank[0], id=f"line {index}"))
            kv, circuits = self.kv[row["from_bus"]], row.get("parallel") or 1
            link = Link(
                "", "cable" if row.get("type") == "cs" else "overhead", self._ends(row, "from_bus", "to_bus"), kv=kv
            )
            link.length_km = row["length_km"]
            link.ohms = complex(row["r_ohm_per_km"], row["x_ohm_per_km"]) * row["length_km"] / circuits
            link.rating_kva = (
                3**0.5 * kv * row["max_i_ka"] * (row.get("df") or 1) * circuits * 1000
                if 0 < (row.get("max_i_ka") or 0) < 100
                else None
            )
            self._add(f"line {index}", row, link)
        for index, row in self._rows("impedance"):
            kv = self.kv[row["from_bus"]]
            ohms = complex(row["rft_pu"], row["xft_pu"]) * kv**2 / row["sn_mva"]
            self._add(
                f"impedance {index}",
                row,
                Link("", "transformer", self._ends(row, "from_bus", "to_bus"), ohms=ohms, kv=kv),
            )
        if bundled := sum(
            (row.get("parallel") or 1) > 1 for table in ("line", "trafo") for _, row in self._rows(table)
        ):
            self.sketch.notes.append(f"Assumed: {bundled} elements with parallel > 1 each fail as one unit.")

    def _transformers(self) -> None:
        for index, row in self._rows("trafo"):
            kv, mva = self.kv[row["lv_bus"]], row["sn_mva"] * (row.get("parallel") or 1)
            percent = complex(row["vkr_percent"], math.sqrt(max(row["vk_percent"] ** 2 - row["vkr_percent"] ** 2, 0)))
            link = Link(
                "",
                "transformer",
                self._ends(row, "hv_bus", "lv_bus"),
                ohms=percent / 100 * kv**2 / mva,
                kv=kv,
                rating_kva=1000 * mva * (row.get("df") or 1),
            )
            self._add(f"trafo {index}", row, link)
        for index, row in self._rows("trafo3w"):
            for side in ("hv", "mv", "lv"):
                ends = self.node[row[f"{side}_bus"]], f"trafo3w {index} star"
                link = Link(
                    "",
                    "transformer",
                    ends,
                    failure_rate=None if side == "hv" else 0.0,
                    rating_kva=1000 * row[f"sn_{side}_mva"],
                )
                self._add(f"trafo3w {index} {side}", row | {"name": None}, link)

    def _switches(self) -> None:
        for index, row in self._rows("switch"):
            device = (
                "breaker" if row.get("type") == "CB" else "fuse" if "fuse" in str(row.get("type")).lower() else "manual"
            )
            if row["et"] == "b":
                link = Link(
                    "", "switch", self._ends(row, "bus", "element"), [device, None], ohms=0j, kv=self.kv[row["bus"]]
                )
                self._add(f"switch {index}", row | {"in_service": row["closed"]}, link)
                continue
            key, node = f"{_SWITCHED[row['et']]} {row['element']}", self.node[row["bus"]]
            for suffix in ("", " hv", " mv", " lv"):
                if (switched := self.links.get(key + suffix)) and node in switched.nodes:
                    end = switched.nodes.index(node)
                    switched.devices[end] = "breaker" if switched.devices[end] == "breaker" else device
                    switched.open[end] |= not row["closed"]
        if len(self.net.get("switch", ())):
            self.sketch.notes.append("Assumed: switches of type CB are breakers, and the others are manual.")

    def _loads(self) -> None:
        rows = [(f"{table} {index}", row) for table in ("load", "asymmetric_load") for index, row in self._rows(table)]
        idle, feeding = [], []
        for name, (_, row) in zip(
            distinct([row.get("name") for _, row in rows], [key for key, _ in rows]), rows, strict=True
        ):
            kw, kvar = (
                1000.0 * sum(row.get(f"{part}{phase}_{unit}") or 0 for phase in ("", "_a", "_b", "_c"))
                for part, unit in (("p", "mw"), ("q", "mvar"))
            )
            if not row["in_service"]:
                idle.append(name)
                continue
            feeding += [name] * (kw < 0)
            kw, scaling = max(kw, 0.0), 1.0 if row.get("scaling") is None else row["scaling"]
            demand = {"average_kw": round(kw * scaling, 6), "peak_kw": round(kw * max(scaling, 1), 6)}
            power_factor = round(kw / math.hypot(kw, kvar), 9) if kw else 1.0
            self.sketch.loads.append(Load(name, self.node[row["bus"]], power_factor=power_factor, **demand))
        messages = {"Left out: loads out of service": idle, "Assumed: loads that feed in draw nothing": feeding}
        self.sketch.notes += [f"{message}: {listing(names)}." for message, names in messages.items() if names]
        self.sketch.notes.append(
            "Assumed: a load's average is its power times its scaling, and its peak the unscaled power."
        )
