"""A private OpenDSS engine, and the names that it knows."""

from contextlib import suppress
from typing import Any


class ScriptError(Exception):
    """What is wrong with a command. Whoever runs the command knows its file and line."""


class Engine:
    def __init__(self, library: Any) -> None:
        self._error = library.DSSException
        self.dss = _context(library)
        self._scratch = _context(library)
        self._scratch.Text.Command("new circuit.scratch")
        executive = self.dss.Executive
        self.verbs = [executive.Command(number + 1).lower() for number in range(executive.NumCommands())]
        self.options = [executive.Option(number + 1).lower() for number in range(executive.NumOptions())]
        self.classes = {name.lower() for name in self._scratch.Basic.Classes()}
        self._properties: dict[str, list[str]] = {}

    def run(self, command: str) -> None:
        try:
            self.dss.Text.Command(command)
        except (self._error, UnicodeError) as error:
            raise ScriptError(f"OpenDSS says: {' '.join(str(error).split())}") from error

    def properties(self, kind: str) -> list[str]:
        """In the order that abbreviations and values without a name follow."""
        if kind not in self._properties:
            with suppress(self._error):  # A control with nothing to control is made all the same.
                self._scratch.Text.Command(f"new {kind}.sample")
            self._scratch.Circuit.SetActiveClass(kind)
            self._scratch.ActiveClass.First()
            self._properties[kind] = [name.lower() for name in self._scratch.Element.AllPropertyNames()]
        return self._properties[kind]

    def activate(self, key: str) -> None:
        if self.dss.Circuit.SetActiveElement(key) < 0:
            raise ScriptError(f"OpenDSS does not know {key}")

    def text(self, name: str) -> str:
        """A property of the active element."""
        return str(self.dss.Properties.Value(name))

    def number(self, name: str) -> float:
        return float(self.text(name) or 0)

    def work_out_impedances(self) -> bool:
        """Lines that are given by a geometry hold a placeholder until then."""
        try:
            self.dss.Solution.BuildYMatrix(1, False)
        except self._error:
            return False
        return True


def _context(library: Any) -> Any:
    dss = library.NewContext()
    dss.Basic.AllowChangeDir(False)
    dss.Basic.AllowEditor(False)
    dss.Basic.AllowDOScmd(False)
    return dss
