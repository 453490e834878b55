"""Puts a user's pymoo algorithm on an equal footing with the built-in heuristics."""

import copy
import inspect
from typing import Any

from pymoo.core.repair import NoRepair
from pymoo.operators.sampling.lhs import LatinHypercubeSampling
from pymoo.operators.sampling.rnd import FloatRandomSampling

from heuristics.algorithms.base import ArrayAlgorithm
from heuristics.encodings.base import Encoding
from heuristics.operators import EncodedRepair, EncodedSampling


def adopted(algorithm: Any, encoding: Encoding, seed: int) -> Any:
    """A copy for one run, with the study's sampling unless the user chose another."""
    repair = EncodedRepair(encoding, seed) if has_no_repair(algorithm) else None
    takes_repair = isinstance(algorithm, ArrayAlgorithm)
    sampling = EncodedSampling(encoding, None if takes_repair else repair)
    # The memo puts ours in the default's place, wherever in itself the algorithm keeps that.
    own = copy.deepcopy(algorithm, {id(default): sampling for default in _default_samplings(algorithm)})
    if takes_repair and repair:
        own.repair = repair
    return own


def has_no_repair(algorithm: Any) -> bool:
    return isinstance(getattr(algorithm, "repair", None), NoRepair | None)


def _default_samplings(algorithm: Any) -> list[Any]:
    """The very objects that its classes fall back on. An equal one that the user passed is a choice."""
    found = []
    for kind in type(algorithm).__mro__:
        if parameter := inspect.signature(vars(kind).get("__init__", object.__init__)).parameters.get("sampling"):
            found.append(parameter.default)
        if kind.__name__ == "NSDE":  # it makes its default anew each time, so that cannot be told from a choice
            found += [each for each in [algorithm.initialization.sampling] if isinstance(each, LatinHypercubeSampling)]
    return [each for each in found if isinstance(each, FloatRandomSampling | LatinHypercubeSampling)]
