"""The loads of a circuit, at the power that the engine would give them."""

import re

from instances.importers.opendss.elements import Element, Elements
from instances.importers.opendss.terminals import terminals
from instances.importers.sketch import Load, Sketch, power_factor


def add_loads(sketch: Sketch, elements: Elements) -> None:
    engine = elements.engine
    solution = engine.dss.Solution
    multiplier = solution.LoadMult()
    year = solution.Year()
    growth = (1 + solution.PctGrowth() / 100) ** (year - 1) if year else 1.0
    loads = []
    switched_off = []
    feeding = []
    own_growth = []
    for element in elements.of_kind("load"):
        engine.activate(element.key)
        (terminal,) = terminals(engine.dss.CktElement)
        if terminal.is_open:
            switched_off.append(element.name)
            continue
        kw = engine.number("kw")
        scale = multiplier if engine.text("status").lower() == "variable" else 1.0
        if year and _has_growth_shape(element):
            own_growth.append(element.name)
        else:
            scale *= growth
        if kw * scale < 0:
            feeding.append(element.name)
        demand_kw = round(max(kw * scale, 0.0), 9)
        customers = round(engine.number("numcust")) if "numcust" in element.stated else None
        factor = power_factor(kw, engine.number("kvar"))
        loads.append(Load(element.name, terminal.bus, demand_kw, demand_kw, factor, customers, terminal.phases))
    sketch.loads = _join_halves(sketch, loads)
    sketch.note("Left out: loads that are open or disabled", switched_off)
    sketch.note("Assumed: loads that feed in draw nothing", feeding)
    sketch.note("Not applied: the growth shapes of", own_growth)
    if multiplier != 1:
        sketch.notes.append(f"Applied: LoadMult {multiplier:g}, but not to fixed or exempt loads.")
    if growth != 1:
        sketch.notes.append(f"Applied: load growth to year {year}, a factor of {growth:.4g}.")
    sketch.notes.append("Assumed: a load's kW is its average and its peak; load shapes are not applied.")


def _has_growth_shape(load: Element) -> bool:
    return load.stated.get("growth", "none") not in ("", "none")


def _join_halves(sketch: Sketch, loads: list[Load]) -> list[Load]:
    """Converters of Brazil's BDGD write a consumer as two loads on one bus, for two models of voltage dependence."""
    by_id = {load.id: load for load in loads}
    joined = []
    for first in loads:
        stem = re.sub(r"_m1$", "", first.id)
        second = by_id.get(f"{stem}_m2")
        if stem == first.id or second is None or second.node != first.node:
            continue
        del by_id[second.id]
        first.id = first.id if stem in by_id else stem
        first.average_kw += second.average_kw
        first.peak_kw += second.peak_kw
        first.phases |= second.phases
        first.customers = max((load.customers for load in (first, second) if load.customers is not None), default=1)
        joined.append(first.id)
    sketch.note("Assumed: two loads on one bus whose names end in _M1 and _M2 are one consumer", joined)
    return list(by_id.values())
