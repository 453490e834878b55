"""The elements of a script, each with the properties that the script states for it.

The engine cannot tell a stated value from its own default, and forgets some that were stated, such as a line's unit.
"""

from dataclasses import dataclass, field

from instances.errors import suggestion
from instances.importers.opendss.engine import Engine, ScriptError
from instances.importers.opendss.syntax import Argument, full_name, is_yes

IN_CIRCUIT = ("vsource", "line", "transformer", "autotrans", "reactor", "capacitor", "load")
CONTROLS = ("swtcontrol", "fuse", "recloser", "relay")
# No property of these classes writes a file or loads a library. The engine sees the properties of no other class.
_RUN = (*IN_CIRCUIT, "linecode", "linegeometry", "linespacing", "wiredata", "cndata", "tsdata", "xfmrcode")
_ONLY_NAMED = ("loadshape", "growthshape", "spectrum", "xycurve")
_OF_NEWER_ENGINES = ("windgen", "generic5", "fmonitor")
_NOT_COPIED = ("bus1", "bus2", "enabled")


@dataclass
class Element:
    kind: str
    name: str
    history: list[Argument] = field(default_factory=list)
    stated: dict[str, str] = field(default_factory=dict)  # in lower case, with the latest last

    @property
    def key(self) -> str:
        return f"{self.kind}.{self.name}"

    @property
    def enabled(self) -> bool:
        return is_yes(self.stated.get("enabled", "yes"))

    def latest(self, *names: str) -> str | None:
        """Which of these properties was stated last."""
        return next((name for name in reversed(self.stated) if name in names), None)

    def state(self, argument: Argument) -> None:
        self.history.append(argument)
        self.stated.pop(argument.name, None)
        self.stated[argument.name] = argument.value.lower()


class Elements:
    def __init__(self, engine: Engine) -> None:
        self.engine = engine
        self.by_key: dict[str, Element] = {}
        self.redefined: list[str] = []

    def of_kind(self, *kinds: str) -> list[Element]:
        return [element for element in self.by_key.values() if element.kind in kinds]

    def find(self, kind: str, name: str) -> Element:
        key = "vsource.source" if kind == "circuit" else f"{kind}.{name}"
        if key not in self.by_key:
            raise ScriptError(f"{key} is not defined")
        return self.by_key[key]

    def create(self, kind: str, name: str) -> Element:
        element = Element("vsource", "source") if kind == "circuit" else Element(kind, name)
        if element.kind not in self.engine.classes and kind not in _OF_NEWER_ENGINES:
            raise ScriptError(f"OpenDSS has no class {kind!r}{suggestion(kind, self.engine.classes)}")
        if kind != "circuit" and element.key in self.by_key:
            self.redefined += [element.key] * (kind in IN_CIRCUIT)
            return self.by_key[element.key]
        if kind in ("circuit", *_RUN, *_ONLY_NAMED) and element.key not in ("loadshape.default", "growthshape.default"):
            self._create_in_engine(kind, name)
        self.by_key[element.key] = element
        return element

    def _create_in_engine(self, kind: str, name: str) -> None:
        try:
            self.engine.run(f'new "{kind}.{name}"')
        except ScriptError:
            if kind not in _ONLY_NAMED:  # The engine has some of these from the start.
                raise

    def edit(self, element: Element, given: list[Argument]) -> None:
        if element.kind in (*_RUN, *CONTROLS, "loadshape"):
            given = self._with_full_names(element, given)
        for_engine = []
        for argument in given:
            copied = self._copied(element, argument)
            for stated in copied if argument.name == "like" else [argument]:
                element.state(stated)
            # The engine's own copy of a line loses its unit, code and switch, and crashes on a geometry.
            for_engine += copied if argument.name == "like" and element.kind == "line" else [argument]
        if element.kind == "loadshape":
            self._run_edit(element, _power_of_shape(element))
        elif element.kind in _RUN:
            self._run_edit(element, for_engine)

    def _run_edit(self, element: Element, given: list[Argument]) -> None:
        if given:
            self.engine.run(f'edit "{element.key}" ' + " ".join(f"{name}={raw}" for name, raw in given))

    def _copied(self, element: Element, argument: Argument) -> list[Argument]:
        if argument.name != "like" or element.kind not in (*_RUN, *CONTROLS):
            return []
        model = self.find(element.kind, argument.value.lower())
        return [stated for stated in model.history if stated.name not in _NOT_COPIED]

    def _with_full_names(self, element: Element, given: list[Argument]) -> list[Argument]:
        """A value without a name is for the property after the one before."""
        names = self.engine.properties(element.kind)
        named = []
        index = -1
        for argument in given:
            name = full_name(argument.name, names) if argument.name else None
            if argument.name and not name:
                if element.kind in _RUN:
                    hint = suggestion(argument.name, names)
                    raise ScriptError(f"{element.key} has no property {argument.name!r}{hint}")
                continue
            index = names.index(name) if name else index + 1
            if argument.raw and index >= len(names):
                raise ScriptError(f"{element.key} has no property left for the value {argument.raw!r}")
            if argument.raw:
                named.append(Argument(names[index], argument.raw))
        return named


def _power_of_shape(shape: Element) -> list[Argument]:
    """A shape in actual kW sets the kW of its loads. Any other changes nothing, and its files are not needed."""
    if not is_yes(shape.stated.get("useactual", "no")):
        return []
    return [argument for argument in shape.history if argument.name != "action"]
