"""The heuristics by name. Each maker's keyword arguments are the parameters that a user may set.

A new algorithm needs a maker here and a line in MAKERS, and in FOR_FRONTS if it handles several objectives.
"""

import inspect
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.algorithms.soo.nonconvex.ga import GA

from heuristics.algorithms.bpso import BPSO
from heuristics.algorithms.lsa import LSA
from heuristics.algorithms.mola import FIGURES, MOLA
from heuristics.algorithms.pso import LAUNCHES, PSO
from heuristics.baselines.solvers import GreedySolver, LocalSolver, MemeticSolver, RandomSolver
from heuristics.encodings.base import Encoding
from heuristics.operators import (
    BlendCrossover,
    EncodedCrossover,
    EncodedMutation,
    EncodedRepair,
    EncodedSampling,
    NonUniformMutation,
    SameGenes,
)
from heuristics.presets import PRESETS
from instances.errors import InputError, require_known

Common = dict[str, Any]  # the sampling and the repair


def _defaults_of(kind: type) -> dict[str, Any]:
    return {name: parameter.default for name, parameter in inspect.signature(kind).parameters.items()}


# Our own algorithms can be used without a maker, so their classes hold the defaults.
_MOLA = _defaults_of(MOLA)
_LSA = _defaults_of(LSA)
_PSO = _defaults_of(PSO)
_BPSO = _defaults_of(BPSO)


def _genetic(kind: type) -> Callable[..., Any]:
    def make(
        encoding: Encoding,
        common: Common,
        *,
        population: int = 100,
        crossover: float = 0.6,
        mutation: float = 0.05,
        alpha: float = 0.5,
        b: float = 6.0,
    ) -> Any:
        """`mutation` (per gene), `alpha` and `b` belong to the real-coded operators."""
        if encoding.discrete:
            cross = EncodedCrossover(encoding, crossover)
            mutate = EncodedMutation(encoding)
        else:
            cross = BlendCrossover(alpha, crossover)
            mutate = NonUniformMutation(mutation, b)
        distinct = SameGenes() if encoding.discrete else False
        algorithm = kind(population, crossover=cross, mutation=mutate, eliminate_duplicates=distinct, **common)
        algorithm.mating.n_max_iterations = 1 if len(encoding.upper) > 8 else 5  # each retry costs a generation's time
        return algorithm

    return make


def _mola(
    encoding: Encoding,
    common: Common,
    *,
    population: int = _MOLA["pop_size"],
    archive: int = _MOLA["archive_size"],
    variant: str = _MOLA["variant"],
    refinement: float = _MOLA["refinement"],
    figure: str = _MOLA["figure"],
    radius: int = _MOLA["radius"],
    particles: int = _MOLA["particles"],
    stickiness: float = _MOLA["stickiness"],
) -> Any:
    operators = (EncodedCrossover(encoding, 1.0), EncodedMutation(encoding)) if encoding.discrete else (None, None)
    return MOLA(population, archive, variant, refinement, figure, radius, particles, stickiness, *operators, **common)


def _mola_paper(
    _: Encoding,
    common: Common,
    *,
    population: int = _MOLA["pop_size"],
    archive: int = _MOLA["archive_size"],
    refinement: float = _MOLA["refinement"],
    figure: str = _MOLA["figure"],
    radius: int = _MOLA["radius"],
    particles: int = _MOLA["particles"],
    stickiness: float = _MOLA["stickiness"],
) -> Any:
    return MOLA(population, archive, "published", refinement, figure, radius, particles, stickiness, **common)


def _lsa(
    _: Encoding,
    common: Common,
    *,
    population: int = _LSA["pop_size"],
    energy: float = _LSA["energy"],
    forking: float = _LSA["forking"],
    channel_time: int = _LSA["channel_time"],
) -> Any:
    return LSA(population, energy, forking, channel_time, **common)


def _pso(
    _: Encoding,
    common: Common,
    *,
    population: int = _PSO["pop_size"],
    inertia: float = _PSO["inertia"],
    decay: float = _PSO["decay"],
    c1: float = _PSO["c1"],
    c2: float = _PSO["c2"],
    max_velocity: float = _PSO["max_velocity"],
    launch: str = _PSO["launch"],
    turbulence: float = _PSO["turbulence"],
) -> Any:
    return PSO(population, inertia, decay, c1, c2, max_velocity, launch, turbulence, **common)


def _de(
    _: Encoding,
    common: Common,
    *,
    population: int = 120,
    crossover: float = 0.9,
    scale: float = 0.6,
    mutation: float = 0.0,
) -> Any:
    """Unless told otherwise, pymoo adds a polynomial mutation to one trial in ten, which is no part of DE."""
    return DE(population, variant="DE/rand/1/bin", CR=crossover, F=scale, prob_mut=mutation, **common)


def _bpso(
    encoding: Encoding,
    common: Common,
    *,
    population: int = _BPSO["pop_size"],
    inner_population: int = _BPSO["inner_size"],
    inner_iterations: int = _BPSO["inner_iterations"],
) -> Any:
    return BPSO(population, encoding.nested, inner_population, inner_iterations, **common)


def _memetic(encoding: Encoding, common: Common, *, population: int = 30, local_share: float = 0.8) -> Any:
    genetic, for_fronts = (_genetic(kind)(encoding, common, population=population) for kind in (GA, NSGA2))
    return MemeticSolver(genetic, for_fronts, local_share)


MAKERS: dict[str, Callable[..., Any]] = {
    "nsga2": _genetic(NSGA2),
    "mola": _mola,
    "mola-paper": _mola_paper,
    "ga": _genetic(GA),
    "lsa": _lsa,
    "pso": _pso,
    "de": _de,
    "bpso": _bpso,
    "greedy": lambda *_: GreedySolver(),
    "local": lambda *_: LocalSolver(),
    "memetic": _memetic,
    "random": lambda *_: RandomSolver(),
}
FOR_FRONTS = ("nsga2", "mola", "mola-paper", "greedy", "local", "memetic", "random")
_RANGES: dict[str, tuple[float, float]] = {
    "population": (6, 1_000_000),
    "radius": (1, 2000),
    "crossover": (0, 1),
    "mutation": (0, 1),
    "local_share": (0, 0.99),
    "forking": (0, 1),
    "turbulence": (0, 1),
    "decay": (0, 1),
    "stickiness": (0.01, 1),
}
_CHOICES = {"variant": ("forked", "published"), "figure": FIGURES, "launch": LAUNCHES}


def defaults(name: str) -> dict[str, Any]:
    parameters = inspect.signature(MAKERS[name]).parameters.values()
    return {parameter.name: parameter.default for parameter in parameters if parameter.kind == parameter.KEYWORD_ONLY}


def checked_parameters(name: str, given: Mapping[str, Any]) -> dict[str, Any]:
    known = defaults(name)
    presets = PRESETS.get(name, {})
    values: dict[str, Any] = {}
    for key, value in given.items():
        require_known(f"parameter of {name}", key, [*known, "preset"] if presets else known)
        if key == "preset":
            require_known(f"preset of {name}", str(value), presets)
            values = presets[str(value)] | values  # a parameter that is given overrules the preset, in any order
        elif key in _CHOICES:
            require_known(f"{key} of {name}", str(value), _CHOICES[key])
            values[key] = str(value)
        else:
            values[key] = _checked_number(key, value, type(known[key]))
    return values


def _checked_number(key: str, value: Any, kind: type) -> Any:
    least, most = _RANGES.get(key, (1 if kind is int else 0, 1_000_000))
    with suppress(ValueError):
        if least <= (number := kind(str(value))) <= most:
            return number
    if kind is int:
        what = "whole number"
    elif most == 1 and key != "decay":
        what = "probability"
    else:
        what = "number"
    raise InputError(f"the parameter {key} = {value!r} must be a {what} from {least:,} to {most:,}")


def idle_parameters(name: str, encoding: Encoding, objectives: int, given: Mapping[str, Any]) -> dict[str, str]:
    """The given parameters that cannot change this run, each with the reason."""
    idle: dict[str, str] = {}
    if name in ("ga", "nsga2") and encoding.discrete:
        idle |= dict.fromkeys(("mutation", "alpha", "b"), "in this study, which has its own crossover and mutation")
    if name == "bpso" and not encoding.nested.any():
        idle |= dict.fromkeys(("inner_population", "inner_iterations"), "without generators to place")
    if name in ("mola", "mola-paper"):
        if objectives == 1:
            idle["archive"] = "with one objective"
        if (figure := given.get("figure")) in ("disc", "none"):
            unused = ["radius", "particles", "stickiness", *(["refinement"] if figure == "none" else [])]
            idle |= dict.fromkeys(unused, f"with figure={figure}")
    return {key: reason for key, reason in idle.items() if key in given}


def make_algorithm(name: str, encoding: Encoding, seed: int, parameters: Mapping[str, Any]) -> Any:
    common = {"sampling": EncodedSampling(encoding), "repair": EncodedRepair(encoding, seed)}
    try:
        return MAKERS[name](encoding, common, **checked_parameters(name, parameters))
    except ValueError as error:
        raise InputError(str(error)) from error
