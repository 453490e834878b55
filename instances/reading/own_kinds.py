"""The settings of the user's own kinds of device, `devices.NAME.FIGURE`, whose names no schema knows."""

import unicodedata
from collections.abc import Iterable, Mapping
from typing import Any

from instances.errors import Fault, shortened, suggestion
from instances.schema.declare import spelling
from instances.schema.network import DEVICE_KINDS, OwnDevice

_FIGURES = {spelling(name): name for name in OwnDevice.model_fields}
_BUILT_IN = {spelling(kind): kind for kind in DEVICE_KINDS}
_RESERVED = {"rdg": "a generator in a plan", "none": "a branch end with no device"}
_STAND_IN = "fuse"  # for a `like` that is wrong, so that the rows that name the kind are not refused as well


def device_setting(key: str) -> tuple[str, str] | None:
    """The kind as it is written and the figure as we spell it, if the key has that form. A kind may hold dots."""
    section, _, rest = key.partition(".")
    kind, dot, figure = rest.rpartition(".")
    if spelling(section) != "devices" or not dot:
        return None
    return unicodedata.normalize("NFC", kind).strip(), _FIGURES.get(spelling(figure), figure)


class OwnKinds:
    """The kinds that a `like` declares. As with other settings, a later source may spell them differently."""

    def __init__(self, sources: Iterable[tuple[Mapping[str, Any], str]], faults: list[Fault]) -> None:
        self.faults = faults
        self.names: dict[str, str] = {}  # by spelling
        self.refused: set[str] = set()  # as they are written
        for settings, place in sources:
            keys = [found for key in settings if (found := device_setting(key))]
            self._declare([kind for kind, figure in keys if figure == "like"], place)

    def _declare(self, kinds: list[str], place: str) -> None:
        declared_here: dict[str, str] = {}
        for kind in kinds:
            first = declared_here.setdefault(spelling(kind), kind)
            if objection := _objection(kind, first):
                self.faults.append(Fault(f"devices.{shortened(kind)}.like: {objection}", place))
                self.refused.add(kind)
            else:
                self.names.setdefault(spelling(kind), kind)

    def setting(self, key: str, place: str) -> str | None:
        """The setting's name as we spell it, if it is a figure of a declared kind. Otherwise a fault is noted."""
        kind, figure = device_setting(key) or ("", "")
        if kind in self.refused:
            return None
        known = _BUILT_IN | self.names
        if spelling(kind) not in known:
            nearest = suggestion(kind, known.values())
            hint = nearest if nearest.endswith("?") else "."
            advice = f'{hint} A kind of your own needs like, such as devices.{shortened(kind)}.like = "manual"'
        elif figure not in OwnDevice.model_fields:
            advice = suggestion(figure, OwnDevice.model_fields)
            if advice.endswith("?"):
                advice = advice.replace("'", f"'devices.{known[spelling(kind)]}.", 1)
        else:
            return f"devices.{known[spelling(kind)]}.{figure}"
        self.faults.append(Fault(f"unknown setting {shortened(key)!r}{advice}", place))
        return None

    def parent(self, setting: str, like: Any, place: str) -> str:
        """The built-in kind that a `like` names."""
        text = like if isinstance(like, str) else ""
        if spelling(text) in _BUILT_IN:
            return _BUILT_IN[spelling(text)]
        hint = suggestion("" if spelling(text) in self.names else text, DEVICE_KINDS)
        self.faults.append(
            Fault(f"{shortened(setting)} = {shortened(repr(like))}: names no built-in kind{hint}", place)
        )
        return _STAND_IN

    def on_offer(self, kinds: Iterable[str], place: str) -> list[str]:
        """The kinds of `placement.devices`, each as it was declared."""
        known = _BUILT_IN | self.names
        found = []
        for kind in kinds:
            if name := known.get(spelling(unicodedata.normalize("NFC", kind))):
                found.append(name)
            elif kind not in self.refused:
                message = f"is no kind of device{suggestion(kind, known.values())}"
                self.faults.append(Fault(f"placement.devices = {shortened(kind)!r}: {message}", place))
        return found


def _objection(kind: str, first_so_spelt: str) -> str | None:
    if spelling(kind) in _BUILT_IN:
        return f"{_BUILT_IN[spelling(kind)]} is a built-in kind and acts as itself; give your own kind another name"
    if spelling(kind) in _RESERVED:
        return f"the name {kind!r} is reserved for {_RESERVED[spelling(kind)]}"
    if not spelling(kind):
        return "the name of a kind needs a letter or a digit"
    if not kind.isprintable():
        return f"the name {shortened(kind)!r} holds a character that cannot be printed"
    if kind != first_so_spelt:
        return f"the name differs from {shortened(first_so_spelt)!r} only in case, spaces or punctuation"
    return None
