"""Follows a script command by command, and runs those that describe the circuit."""

import re
from collections.abc import Callable
from pathlib import Path

from instances.errors import Fault, InputError
from instances.importers.opendss import syntax
from instances.importers.opendss.elements import IN_CIRCUIT, Element, Elements
from instances.importers.opendss.engine import Engine, ScriptError
from instances.importers.opendss.syntax import Argument

_MAX_DEPTH = 20
_OPTIONS_TO_RUN = (
    "defaultbasefrequency",
    "basefrequency",
    "earthmodel",
    "allocationfactors",
    "cfactors",
    "loadmult",
    "year",
    "%growth",
)
# These need a power flow or the zone of an energy meter, and some write files.
_CHANGING_THE_MODEL = (
    "allocateloads",
    "estimate",
    "capacity",
    "distribute",
    "makeposseq",
    "reconductor",
    "reduce",
    "remove",
    "rephase",
)
_WITHOUT_EFFECT = ("calcvoltagebases", "makebuslist", "setkvbase")


class Script:
    def __init__(self, engine: Engine, folder: Path) -> None:
        self.engine = engine
        self.folder = folder
        self.variables: dict[str, str] = {}
        self.skipped: set[str] = set()
        self.unknown: list[str] = []
        self.active: Element | None = None
        self._place = ""
        self._depth = 0
        self._clear([])

    def run_file(self, path: Path) -> None:
        if self._depth > _MAX_DEPTH:
            raise InputError(Fault("redirects to itself, or too deeply", path.name))
        self._depth += 1
        self.folder = path.parent
        for number, line in syntax.script_lines(path):
            self._place = f"{path.name}, line {number}"
            try:
                if given := syntax.arguments(line):
                    self._run([self._with_variable(argument) for argument in given])
            except ScriptError as error:
                raise InputError(Fault(str(error), path.name, number)) from error
        self._depth -= 1

    def _with_variable(self, argument: Argument) -> Argument:
        """A variable's name ends at a ^, or else at a dot."""
        word = argument.value
        if not word.startswith("@"):
            return argument
        name = word.partition("^" if "^" in word else ".")[0]
        value = self.variables.get(name.lower())
        if value is None:
            return argument
        suffix = word[len(name) :].removeprefix("^")
        return Argument(argument.name, f'"{syntax.unquoted(value)}{suffix}"' if suffix else value)

    def _run(self, given: list[Argument]) -> None:
        first, *rest = given
        if first.name:
            self._assign(first, rest)
            return
        word = first.value.lower()
        verb = syntax.full_name(word, self.engine.verbs) if word else None
        if action := self._actions().get(verb or ""):
            action(rest)
        elif verb in _CHANGING_THE_MODEL:
            self.not_applied.append(f"{verb} ({self._place})")
        elif verb is None and word:
            self.unknown.append(f"{word[:20]} ({self._place})")
            self.active = None
        elif verb and verb not in _WITHOUT_EFFECT:
            self.skipped.add(verb)

    def _actions(self) -> dict[str, Callable[[list[Argument]], None]]:
        return {
            "new": self._new,
            "edit": self._edit,
            "more": self._more,
            "m": self._more,
            "select": lambda given: self._edit(given[:1]),
            "batchedit": self._batch_edit,
            "enable": lambda given: self._enable(given, "yes"),
            "disable": lambda given: self._enable(given, "no"),
            "open": lambda given: self._operate(given, "open"),
            "close": lambda given: self._operate(given, "close"),
            "clear": self._clear,
            "clearall": self._clear,
            "set": self._set,
            "solve": self._solve,
            "var": lambda given: self.variables.update(given),
            "redirect": self._redirect,
            "compile": self._compile,
            "cd": self._change_folder,
            "buscoords": lambda given: self._coordinates(given, north_first=False),
            "latlongcoords": lambda given: self._coordinates(given, north_first=True),
            "setbusxy": self._set_position,
        }

    def _clear(self, _: list[Argument]) -> None:
        self.engine.run("clear")
        self.elements = Elements(self.engine)
        self.active = None
        self.voltage_bases: list[float] = []
        self.positions: dict[str, tuple[float, float]] = {}
        self.unread_coordinates: list[str] = []
        self.not_applied: list[str] = []

    def _kind_and_name(self, text: str) -> tuple[str, str]:
        """Without a class, a name is of the class that was used last."""
        kind, dot, name = text.lower().partition(".")
        if dot and name and '"' not in text:
            return kind, name
        if kind and not dot and self.active:
            return self.active.kind, kind
        raise ScriptError(f"needs an element such as Line.name, not {text!r}")

    def _target(self, given: list[Argument]) -> tuple[str, str]:
        return self._kind_and_name(given[0].value if given else "")

    def _new(self, given: list[Argument]) -> None:
        self.active = self.elements.create(*self._target(given))
        self._more(given[1:])

    def _edit(self, given: list[Argument]) -> None:
        kind, name = self._target(given)
        is_built_in = kind in ("loadshape", "growthshape", "spectrum", "tcc_curve")
        self.active = self.elements.create(kind, name) if is_built_in else self.elements.find(kind, name)
        self._more(given[1:])

    def _more(self, given: list[Argument]) -> None:
        if self.active:
            self.elements.edit(self.active, [syntax.with_files_found(argument, self.folder) for argument in given])

    def _assign(self, first: Argument, rest: list[Argument]) -> None:
        """Line.name.length=3, or just length=3 for the active element."""
        target, _, name = first.name.rpartition(".")
        if target:
            self._edit([Argument("", target)])
        self._more([Argument(name, first.raw), *rest])

    def _batch_edit(self, given: list[Argument]) -> None:
        kind, _ = self._target(given)
        try:
            pattern = re.compile(given[0].value.partition(".")[2], re.IGNORECASE)
        except re.error as error:
            raise ScriptError(f"the pattern of names cannot be read: {error}") from error
        for element in self.elements.of_kind(kind):
            if pattern.search(element.name):
                self.active = element
                self._more(given[1:])

    def _enable(self, given: list[Argument], answer: str) -> None:
        kind, name = self._target(given)
        for element in self.elements.of_kind(kind) if name == "*" else [self.elements.find(kind, name)]:
            self.elements.edit(element, [Argument("enabled", answer)])

    def _operate(self, given: list[Argument], verb: str) -> None:
        """The terminal and the conductor follow in that order, whatever they are called."""
        self.active = self.elements.find(*self._target(given))
        if self.active.kind in IN_CIRCUIT:
            where = " ".join(argument.raw for argument in given[1:3]) or "1"
            self.engine.run(f'{verb} "{self.active.key}" {where}')

    def _solve(self, given: list[Argument]) -> None:
        self.skipped.add("solve")
        self._set(given)

    def _set(self, given: list[Argument]) -> None:
        for argument in given:
            option = syntax.full_name(argument.name, self.engine.options) if argument.name else None
            if option in _OPTIONS_TO_RUN:
                self.engine.run(f"set {option}={argument.raw}")
            elif option == "voltagebases":
                self.voltage_bases = [kv for kv in syntax.numbers(argument.value) if kv > 0]
            elif option == "datapath":
                self._change_folder([argument])
            elif option in ("object", "element"):
                self._edit([argument])
            elif option in ("cktmodel", "allowduplicates") and argument.value[:1].lower() in ("p", "y", "t"):
                self.not_applied.append(f"set {option} ({self._place})")

    def _file(self, given: list[Argument]) -> Path:
        if not given:
            raise ScriptError("needs the name of a file")
        path = syntax.find_file(self.folder, given[0].value)
        with_suffix = syntax.find_file(self.folder, given[0].value + ".dss")
        return with_suffix if not path.is_file() and with_suffix.is_file() else path

    def _compile(self, given: list[Argument]) -> None:
        """Unlike a redirect, this stays in the folder of the file."""
        path = self._file(given)
        if not path.is_file():
            raise ScriptError(f"the file {given[0].value} is missing")
        self.run_file(path)
        self.folder = path.parent

    def _redirect(self, given: list[Argument]) -> None:
        folder = self.folder
        self._compile(given)
        self.folder = folder

    def _change_folder(self, given: list[Argument]) -> None:
        """A folder of the author's own machine is passed over."""
        if (folder := self._file(given)).is_dir():
            self.folder = folder

    def _coordinates(self, given: list[Argument], north_first: bool) -> None:
        path = self._file(given)
        try:
            positions, unread = syntax.read_coordinates(path)
        except InputError:
            self.unread_coordinates.append(f"{path.name} ({'not text' if path.is_file() else 'missing'})")
            return
        self.positions |= {bus: (y, x) if north_first else (x, y) for bus, (x, y) in positions.items()}
        self.unread_coordinates += [f"{path.name} (line {number})" for number in unread]

    def _set_position(self, given: list[Argument]) -> None:
        values = {name or usual: raw for (name, raw), usual in zip(given, ("bus", "x", "y"), strict=False)}
        position = syntax.numbers(f"{values.get('x', '')} {values.get('y', '')}")
        if len(position) == 2 and "bus" in values:
            self.positions[syntax.unquoted(values["bus"]).lower()] = (position[0], position[1])
        else:
            self.unread_coordinates.append(f"setbusxy ({self._place})")
