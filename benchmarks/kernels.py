"""The evaluators on one core, each beside another program that does similar work."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import opendssdirect
import pandapower
import pandapower.networks

import feederopt
from benchmarks.baseline_simulation import PlainSimulation
from benchmarks.measuring import Row, command, seconds
from evaluators.core.jit import threads
from evaluators.restoration.power_flow import power_flow
from feederopt.studies import study_type
from instances.arrays import Ints
from instances.generators.synthetic import placement_case
from instances.restoration.problem import build_restoration
from tests.support.opendss import as_script


def _alone(work: Callable[[], object]) -> float:
    with threads(1):
        return seconds(work)


def _ratio(slow_seconds: Callable[[], float], fast_seconds: Callable[[], float]) -> str:
    """The median and range of pairs timed back to back, since the machine's speed drifts."""
    ratios = [slow_seconds() / fast_seconds() for _ in range(9)]
    return f"{np.median(ratios):.3g} times ({min(ratios):.3g} to {max(ratios):.3g})"


def _two_threads(name: str, work: Callable[[], object]) -> Row:
    def timed(count: int) -> float:
        with threads(count):
            return seconds(work, 2)

    return f"{name}, two threads against one", _ratio(partial(timed, 1), partial(timed, 2)), ""


def _placement(lines: int) -> Iterator[Row]:
    case = placement_case(lines, 0, feeder_branches=lines)
    evaluator, random = study_type("placement")(case).evaluator, np.random.default_rng(0)
    dense = random.integers(4, size=(5_000_000 // lines, len(evaluator.choices)), dtype=np.int32)
    dss = opendssdirect.NewContext()
    for line in (*as_script(case), "Set controlmode=off", "Solve"):
        dss.Text.Command(line)

    def theirs() -> float:
        return seconds(lambda: [dss.Text.Command("RelCalc") for _ in range(20)]) / 20

    def row(name: str, plans: Ints) -> Row:
        def ours() -> float:
            return _alone(partial(evaluator.score, plans)) / len(plans)

        return (
            name,
            f"{1e6 * ours():.1f} µs a plan",
            f"OpenDSS RelCalc {1e6 * theirs():,.0f} µs: {_ratio(theirs, ours)}",
        )

    draws = random.random(dense.shape)
    plans = dense * (draws < 1 / 3)
    yield row(f"Analytic evaluator, {lines:,} lines, new devices on a quarter", plans)
    if lines == 1000:
        yield row("The same, new devices on one line in twenty", dense * (draws < 1 / 15))
        yield row("The same, new devices on three quarters", dense)
        yield _two_threads("Analytic evaluator", partial(evaluator.score, np.tile(plans, (4, 1))))


def _power_flow() -> Iterator[Row]:
    net = pandapower.networks.case33bw()
    feeder = build_restoration(feederopt.import_network(net))
    demands = feeder.network.loads.average_kw * np.random.default_rng(0).uniform(0.8, 1.2, (50_000, 1))
    ours, theirs = (
        _alone(partial(power_flow, feeder.circuit, demands)) / len(demands),
        seconds(partial(pandapower.runpp, net), 20),
    )
    yield (
        "Power flow, case33bw",
        f"{1e6 * ours:.1f} µs",
        f"pandapower {1e3 * theirs:.1f} ms: {theirs / ours:,.0f} times",
    )


def _monte_carlo() -> Iterator[Row]:
    case = feederopt.load("rbts2")
    million = partial(feederopt.evaluate, case, "montecarlo", years=1_000_000)
    plain = partial(PlainSimulation(case).run, 20_000)
    peer = f"plain Python: {_ratio(lambda: 50 * seconds(plain), partial(_alone, million))}"
    yield "Monte Carlo, a million years of RBTS Bus 2", f"{_alone(million):.2f} s", peer
    yield _two_threads("Monte Carlo", partial(million, years=4_000_000))
    memory = [
        command("evaluate", "rbts2", "--method", "montecarlo", "--years", n)[1] for n in (10**6, 10**6, 3 * 10**7)
    ]
    yield "Its memory, for 1 and for 30 million years", f"{memory[1]:.2f} and {memory[2]:.2f} GB", ""


def _maintenance() -> Iterator[Row]:
    study, random = study_type("maintenance")(feederopt.load("maintenance-28")), np.random.default_rng(0)
    encoding, evaluator = study.encoding(), study.evaluator
    searched = encoding.decode(encoding.repair(encoding.sample(30_000, random), random))
    dense = random.integers(evaluator.choices, size=searched.shape, dtype=np.int32)
    rates = [len(plans) / _alone(partial(evaluator.score, plans)) for plans in (searched, dense)]
    yield "Schedules of maintenance-28, within the task caps", f"{rates[0]:,.0f} a second", ""
    yield "The same, a random level in every month", f"{rates[1]:,.0f} a second", ""


def rows() -> Iterator[Row]:
    yield "Work", "feederopt", "Compared with"
    for part in (_placement(1000), _placement(10_000), _power_flow(), _monte_carlo(), _maintenance()):
        yield from part
