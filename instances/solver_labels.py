"""What a reader is shown in place of a solver's name, where the name alone would mislead."""

from collections.abc import Mapping
from typing import Any


def solver_label(name: str, solver: str, options: Mapping[str, Any]) -> str:
    """`name` is what the run is called, and `solver` and `options` are what its result records.

    By default `mola` is not the algorithm that was published under that name.
    """
    variant = options.get("parameters.variant", "forked" if solver == "mola" else None)
    if solver.lower() != "mola" or variant is None:
        return name
    return f"{name} ({'as published' if variant == 'published' else 'our hybrid'})"
