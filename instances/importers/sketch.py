"""A network as another tool describes it: perhaps meshed, and with gaps in its data."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any, Literal

LinkType = Literal["overhead", "cable", "transformer", "switch"]


@dataclass
class Link:
    """The pairs are by end. Impedances are in ohms at `kv`, and None leaves a figure to the defaults."""

    id: str
    type: LinkType
    nodes: tuple[str, str]
    devices: list[str | None] = field(default_factory=lambda: [None, None])
    open: list[bool] = field(default_factory=lambda: [False, False])
    length_km: float | None = None
    failure_rate: float | None = None
    repair_hours: float | None = None
    ohms: complex | None = None
    kv: float | None = None
    rating_kva: float | None = None


@dataclass
class Sketch:
    name: str
    sources: list[str] = field(default_factory=list)
    links: list[Link] = field(default_factory=list)
    loads: list[dict[str, Any]] = field(default_factory=list)  # rows of the loads table; `customers` may be absent
    positions: dict[str, tuple[float, float]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def distinct(names: list[Any], fallbacks: list[str]) -> list[str]:
    """The tool's own names where they are usable and unique, and the fallbacks elsewhere."""
    cleaned = ["" if name is None or name != name else str(name).strip() for name in names]
    count, reserved = Counter(cleaned), set(fallbacks)
    return [
        name if name and count[name] == 1 and name not in reserved else other
        for name, other in zip(cleaned, fallbacks, strict=True)
    ]
