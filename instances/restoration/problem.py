"""The restoration problem: the network as a circuit, and what its loads draw."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from instances.arrays import Floats, Ints
from instances.case import Case, needed, setting_fault
from instances.errors import InputError, refuse, suggestion
from instances.network.building import build_network
from instances.network.model import Network
from instances.restoration.load_model import LoadModel, build_load_model
from instances.schema.restoration import Restoration

_LONGEST_TAIL_MINUTES = 720


class Circuit(NamedTuple):
    """By node, depth first, with the branch that feeds it. Impedances are in pu on a base of 1 kVA."""

    parent: Ints  # a source is its own parent
    r: Floats
    x: Floats
    limit_kva: Floats
    min_voltage: float
    load_node: Ints
    kvar_per_kw: Floats


@dataclass(frozen=True)
class RestorationProblem:
    network: Network
    circuit: Circuit
    node_names: list[str]
    branch_names: list[str]  # by node
    thermostatic_share: Floats
    load_model: LoadModel | None
    settings: Restoration

    @property
    def horizon_minutes(self) -> int:
        """From the repair until the cold load of the latest pickup has fallen to a twentieth."""
        decay = self.settings.decay_per_hour
        tail = min(180 / decay if decay else np.inf, _LONGEST_TAIL_MINUTES)
        return int(self.settings.max_delay_minutes + self.settings.plateau_minutes + tail) + 1

    def allowing(self, delay_minutes: int) -> "RestorationProblem":
        longest = max(delay_minutes, self.settings.max_delay_minutes)
        return replace(self, settings=self.settings.model_copy(update={"max_delay_minutes": longest}))


def build_restoration(case: Case) -> RestorationProblem:
    network, settings, kv = build_network(case), case.settings.restoration, case.settings.voltage_kv
    branches, loads = needed(case, "branches", "restoration"), needed(case, "loads", "restoration")
    faults = [] if kv else [setting_fault(case, "voltage_kv", "is needed for the power flow")]
    for column in ("r_ohm", "x_ohm"):
        faults += branches.faults(
            np.isnan(branches.numbers(column)), column, "is missing; the power flow needs the impedance"
        )
    refuse(faults)
    points = np.array(list(network.node_point.values()))
    node_of = np.zeros(len(network.parent), np.int64)
    node_of[points] = np.arange(len(points))
    fed, parent = node_of[network.body + 1], np.arange(len(points))
    parent[fed] = node_of[network.parent[network.body]]
    r, x, limit_kva = np.zeros(len(points)), np.zeros(len(points)), np.full(len(points), np.inf)
    r[fed], x[fed] = (branches.numbers(column) / ((kv or 1.0) ** 2 * 1000) for column in ("r_ohm", "x_ohm"))
    limit_kva[fed] = branches.numbers("rating_kva", np.inf) * settings.overload
    names = np.full(len(points), "", dtype=object)
    names[fed] = network.branch_ids
    kvar_per_kw = np.tan(np.arccos(loads.numbers("power_factor")))
    circuit = Circuit(
        parent.astype(np.uint32), r, x, limit_kva, settings.min_voltage, node_of[network.loads.point], kvar_per_kw
    )
    model = build_load_model(case, network.loads.average_kw) if settings.start else None
    return RestorationProblem(
        network, circuit, list(network.node_point), names.tolist(), loads.numbers("thermostatic_share"), model, settings
    )


def failed_branch(case: Case, feeder: RestorationProblem) -> tuple[int, float, float]:
    """The branch's number, how long it was out, and the minute of the weather at which its repair ends."""
    settings, ids = feeder.settings, feeder.network.branch_ids
    if settings.failed_branch not in ids:
        name = settings.failed_branch
        message = f"{name!r} is not a branch{suggestion(name, ids)}" if name else "is needed"
        raise InputError(setting_fault(case, "restoration.failed_branch", message))
    branch, minute = ids.index(str(settings.failed_branch)), 0.0
    hours = float(feeder.network.repair_hours[branch]) if settings.outage_hours is None else settings.outage_hours
    if hours == 0:
        raise InputError(setting_fault(case, "restoration.outage_hours", "is needed, and must be above 0"))
    if (model := feeder.load_model) and settings.start:
        minute = model.minute_of(settings.start)
        if not 0 <= minute <= model.weather_minutes[-1] - feeder.horizon_minutes:
            message = (
                f"needs weather from {settings.start} for {feeder.horizon_minutes / 60:.1f} hours, but the weather "
                f"starts at {model.weather_start} and lasts {model.weather_minutes[-1] / 60:.1f} hours"
            )
            raise InputError(setting_fault(case, "restoration.start", message))
    return branch, hours, minute
