"""Who takes part in a comparison or a campaign: solvers, each with a label and parameters."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from feederopt.api.own_algorithms import is_reference
from feederopt.api.running import require_count
from feederopt.api.solvers import built_in_solvers, solver_name
from instances.errors import InputError, suggestion

_MOST_COMBINATIONS = 10_000


class Entrant(NamedTuple):
    label: str
    solver: Any
    parameters: dict[str, Any]


def labelled(solvers: Sequence[Any] | Mapping[str, Any]) -> dict[str, Any]:
    """The solvers by label. A text of the form `label=solver` gives one, and any other solver goes by its name."""
    if isinstance(solvers, Mapping):
        return _honest(dict(solvers))
    named = {}
    for solver in solvers:
        label, has_label, own = solver.partition("=") if isinstance(solver, str) else ("", "", "")
        label = label.strip() if has_label else solver_name(solver)
        if not label:
            raise InputError(f"the solver {solver!r} has an empty name")
        if label in named:
            raise InputError(f"two solvers have the same name, {label}; label them, as in small=ga,large=ga")
        named[label] = own.strip() if has_label else solver
    return _honest(named)


def _honest(named: dict[str, Any]) -> dict[str, Any]:
    for label, solver in named.items():
        is_built_in = isinstance(solver, str) and not is_reference(solver)
        name = str(label).lower() if is_built_in else label  # a user's own GA may be called GA
        if name != solver and name in built_in_solvers():
            raise InputError(
                f"{label} is the name of a built-in solver, so it cannot be a label for {solver_name(solver)}"
            )
    return named


def value_lists(parameters: Mapping[str, Any]) -> dict[str, list[Any]]:
    if empty := [name for name, values in parameters.items() if isinstance(values, list) and not values]:
        raise InputError(f"the parameter {empty[0]} has an empty list of values")
    return {name: values if isinstance(values, list) else [values] for name, values in parameters.items()}


def combination_count(parameters: Mapping[str, Any]) -> int:
    return math.prod(map(len, value_lists(parameters).values()))


def combinations(parameters: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    """A parameter that has a list of values takes each in turn."""
    lists = value_lists(parameters)
    return (dict(zip(lists, values, strict=True)) for values in itertools.product(*lists.values()))


def with_parameters(label: str, parameters: Mapping[str, Any]) -> str:
    return " ".join([label, *(f"{name}={value}" for name, value in parameters.items())])


def entrants(named: Mapping[str, Any], parameters: Mapping[str, Mapping[str, Any]]) -> list[Entrant]:
    """`parameters` are by label. Those that take several values become part of the labels."""
    for label, own in parameters.items():
        if not isinstance(own, Mapping):
            raise InputError(f"a comparison takes parameters by solver, as in {{'ga': {{{label!r}: {own!r}}}}}")
        if label not in named:
            raise InputError(f"there are parameters for {label}, which is not compared{suggestion(label, named)}")
        require_count(f"the number of combinations for {label}", combination_count(own), 1, _MOST_COMBINATIONS)
    found = {}
    for label, solver in named.items():
        lists = value_lists(parameters.get(label, {}))
        for values in combinations(lists):
            own_label = with_parameters(label, {name: values[name] for name in lists if len(lists[name]) > 1})
            found[own_label] = Entrant(own_label, solver, values)
    return list(found.values())
