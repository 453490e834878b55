"""The lines, words and file names of a script, as OpenDSS reads them on Windows."""

import math
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from instances.errors import Fault, InputError
from instances.reading.text import read_bytes, read_text

_QUOTES = {'"': '"', "'": "'", "(": ")", "[": "]", "{": "}"}
_WORD = re.compile(
    r"""\s*(?:(?P<comment>!|//)|(?P<word>"[^"]*"?|'[^']*'?|\([^)]*\)?|\[[^\]]*\]?|\{[^}]*\}?|(?:(?!//)[^\s,=!])*))"""
    r"\s*(?P<after>[=,]?)"
)
_BLOCK_COMMENT = re.compile(r"^[ \t]*/\*.*?(\*/[^\n]*|\Z)", re.DOTALL | re.MULTILINE)
_FILE_IN_ARRAY = re.compile(r"""(file\s*=\s*)("[^"]*"|'[^']*'|[^\s,)\]}"']+)""", re.IGNORECASE)


class Argument(NamedTuple):
    name: str  # in lower case; empty if the value is given by position
    raw: str  # with its quotes or brackets

    @property
    def value(self) -> str:
        return unquoted(self.raw)


def unquoted(raw: str) -> str:
    closing = _QUOTES.get(raw[:1])
    return raw[1:].removesuffix(closing).strip() if closing else raw


def is_yes(value: str) -> bool:
    return value[:1].lower() in ("y", "t")


def full_name(word: str, names: Sequence[str]) -> str | None:
    """A short word stands for the first name that begins with it."""
    if word in names:
        return word
    return next((name for name in names if name.startswith(word)), None)


def numbers(text: str) -> list[float]:
    return [float(number) for number in re.findall(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?", text)]


def arguments(line: str) -> list[Argument]:
    found = []
    name = ""
    position = 0
    line = line.strip()
    while position < len(line):
        match = _WORD.match(line, position)
        if not match or match["comment"]:
            break
        position = match.end()
        if match["after"] == "=" and not name:
            name = match["word"].lower()
        else:
            found.append(Argument(name, match["word"]))
            name = ""
    return found


def script_lines(path: Path) -> Iterator[tuple[int, str]]:
    text = re.sub(r"\r\n?", "\n", _text(path))
    text = _BLOCK_COMMENT.sub(lambda comment: "\n" * comment[0].count("\n"), text)
    for number, line in enumerate(text.split("\n"), start=1):
        yield number, re.sub(r"^\s*~", "more ", line)


def _text(path: Path) -> str:
    """OpenDSS minds neither a stray NUL nor a stray byte in a comment."""
    data = read_bytes(path)
    try:
        return read_text(path, [])
    except InputError:
        if data.count(0) > max(len(data) / 20, 8):
            raise InputError(Fault("is not a text file", path.name)) from None
        return data.replace(b"\0", b"").decode("utf-8-sig", errors="replace")


def find_file(folder: Path, name: str) -> Path:
    """On Windows the case of a name does not matter."""
    path = folder
    try:
        for part in Path(name.replace("\\", "/")).parts:
            if path.is_dir() and not (path / part).exists():
                path = next((entry for entry in path.iterdir() if entry.name.lower() == part.lower()), path / part)
            else:
                path = path / part
    except OSError as error:
        raise InputError(Fault(f"cannot be read: {error.strerror}", name[:200])) from error
    return path


def with_files_found(argument: Argument, folder: Path) -> Argument:
    """Gives the engine the whole path of each file that a property reads."""
    if argument.name.endswith("file"):
        return Argument(argument.name, f'"{find_file(folder, argument.value).resolve()}"')
    if not _FILE_IN_ARRAY.search(argument.raw):
        return argument
    found = _FILE_IN_ARRAY.sub(
        lambda match: f'{match[1]}"{find_file(folder, unquoted(match[2])).resolve()}"', argument.value
    )
    return Argument(argument.name, f"{{{found}}}")


def read_coordinates(path: Path) -> tuple[dict[str, tuple[float, float]], list[str]]:
    """Each bus's two numbers, and the numbers of the lines that hold something else."""
    positions = {}
    unread = []
    for number, line in script_lines(path):
        if re.match(r"[^!/]*;", line) or re.fullmatch(r"[^\t,]+(\t[^\t]+){2}\s*", line):
            cells = _spreadsheet_cells(line)
        else:
            cells = [argument.value for argument in arguments(line)]
        while cells and not cells[-1]:
            cells.pop()
        if not cells:
            continue
        try:
            x, y = map(float, cells[1:3])
        except ValueError:
            x = y = math.nan
        if math.isfinite(x + y):
            positions[cells[0].lower()] = (x, y)
        else:
            unread.append(str(number))
    return positions, unread


def _spreadsheet_cells(line: str) -> list[str]:
    """Between semicolons or tabs, a number may have a decimal comma and spaces between its thousands."""
    bus, *figures = re.split(r"[;\t]", re.split(r"!|//", line)[0])
    figures = [re.sub(r"\s", "", unquoted(figure.strip())).replace(",", ".") for figure in figures]
    return [unquoted(bus.strip()), *figures]
