"""The restoration problem: the network as a circuit, and what its loads draw."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from instances.arrays import Floats, Ints
from instances.case import Case, Rows, needed, setting_fault
from instances.errors import InputError, refuse, suggestion
from instances.network.building import build_network
from instances.network.model import Network
from instances.restoration.load_model import LoadModel, build_load_model
from instances.schema.restoration import Restoration

_LONGEST_TAIL_MINUTES = 720
_TIME_CONSTANTS_IN_TAIL = 3  # after which a twentieth of the cold load is left


class Circuit(NamedTuple):
    """By node, depth first, with the branch that feeds it. Impedances are in pu on a base of 1 kVA."""

    parent: Ints  # a source is its own parent
    r: Floats
    x: Floats
    limit_kva: Floats  # the rating times the allowed overload
    min_voltage: float
    load_node: Ints  # by load, as is the next
    kvar_per_kw: Floats


@dataclass(frozen=True)
class RestorationProblem:
    network: Network
    circuit: Circuit
    node_names: list[str]
    branch_names: list[str]  # by node: the branch that feeds it
    thermostatic_share: Floats
    load_model: LoadModel | None  # None if demand is steady
    settings: Restoration

    @property
    def horizon_minutes(self) -> int:
        """From the repair until the cold load of the latest pickup has fallen to a twentieth."""
        decay = self.settings.decay_per_hour
        tail = min(60 * _TIME_CONSTANTS_IN_TAIL / decay if decay else np.inf, _LONGEST_TAIL_MINUTES)
        return int(self.settings.max_delay_minutes + self.settings.plateau_minutes + tail) + 1

    def allowing(self, delay_minutes: int) -> "RestorationProblem":
        """The same problem, with `max_delay_minutes` raised to this if it was less."""
        longest = max(delay_minutes, self.settings.max_delay_minutes)
        return replace(self, settings=self.settings.model_copy(update={"max_delay_minutes": longest}))


class Repair(NamedTuple):
    branch: int
    outage_hours: float
    weather_minute: float  # when it ends, counted from the start of the weather; 0 if demand is steady


def build_restoration(case: Case) -> RestorationProblem:
    settings = case.settings.restoration
    network = build_network(case)
    branches = needed(case, "branches", "restoration")
    loads = needed(case, "loads", "restoration")
    voltage_kv = _checked_voltage_kv(case, branches)

    # The network's tree has a point for each node and one for each branch. The circuit keeps only the nodes.
    node_points = np.array(list(network.node_point.values()))
    node_count = len(node_points)
    node_of_point = np.zeros(len(network.parent), np.int64)
    node_of_point[node_points] = np.arange(node_count)
    receiving_node = node_of_point[network.body + 1]
    parent = np.arange(node_count, dtype=np.uint32)
    parent[receiving_node] = node_of_point[network.parent[network.body]]

    def by_node(by_branch: Floats, at_source: float) -> Floats:
        values = np.full(node_count, at_source)
        values[receiving_node] = by_branch
        return values

    base_ohm = voltage_kv**2 * 1000
    circuit = Circuit(
        parent=parent,
        r=by_node(branches.numbers("r_ohm") / base_ohm, 0.0),
        x=by_node(branches.numbers("x_ohm") / base_ohm, 0.0),
        limit_kva=by_node(branches.numbers("rating_kva", np.inf) * settings.overload, np.inf),
        min_voltage=settings.min_voltage,
        load_node=node_of_point[network.loads.point],
        kvar_per_kw=np.tan(np.arccos(loads.numbers("power_factor"))),
    )
    branch_feeding = dict(zip(receiving_node.tolist(), network.branch_ids, strict=True))
    return RestorationProblem(
        network=network,
        circuit=circuit,
        node_names=list(network.node_point),
        branch_names=[branch_feeding.get(node, "") for node in range(node_count)],
        thermostatic_share=loads.numbers("thermostatic_share"),
        load_model=build_load_model(case, network.loads.average_kw) if settings.start else None,
        settings=settings,
    )


def _checked_voltage_kv(case: Case, branches: Rows) -> float:
    """Refuses a case that lacks the voltage or an impedance, naming all that is missing at once."""
    voltage_kv = case.settings.voltage_kv
    faults = [] if voltage_kv else [setting_fault(case, "voltage_kv", "is needed for the power flow")]
    for column in ("r_ohm", "x_ohm"):
        missing = np.isnan(branches.numbers(column))
        faults += branches.faults(missing, column, "is missing; the power flow needs the impedance")
    refuse(faults)
    assert voltage_kv is not None
    return voltage_kv


def case_repair(case: Case, problem: RestorationProblem) -> Repair:
    """The repair that the case's settings describe."""
    settings = problem.settings
    name = settings.failed_branch
    branch_ids = problem.network.branch_ids
    if name is None or name not in branch_ids:
        message = f"{name!r} is not a branch{suggestion(name, branch_ids)}" if name else "is needed"
        raise InputError(setting_fault(case, "restoration.failed_branch", message))
    branch = branch_ids.index(name)
    outage_hours = settings.outage_hours
    if outage_hours is None:
        outage_hours = float(problem.network.repair_hours[branch])
    if outage_hours == 0:
        raise InputError(setting_fault(case, "restoration.outage_hours", "is needed, and must be above 0"))
    return Repair(branch, outage_hours, _weather_minute(case, problem))


def _weather_minute(case: Case, problem: RestorationProblem) -> float:
    model = problem.load_model
    start = problem.settings.start
    if model is None or start is None:
        return 0.0
    minute = model.minute_of(start)
    if not 0 <= minute <= model.weather_minutes[-1] - problem.horizon_minutes:
        message = (
            f"needs weather from {start} for {problem.horizon_minutes / 60:.1f} hours, but the weather "
            f"starts at {model.weather_start} and lasts {model.weather_minutes[-1] / 60:.1f} hours"
        )
        raise InputError(setting_fault(case, "restoration.start", message))
    return minute
