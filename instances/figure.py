"""A figure that is yet to be drawn. It is here so that a result can carry its own."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Figure:
    """`draw` is handed an empty matplotlib figure. `name` is for its file."""

    name: str
    title: str
    draw: Callable[[Any], None]
    inches: tuple[float, float] = (8.0, 3.6)
    caption: str = ""
