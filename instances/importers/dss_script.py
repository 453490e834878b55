"""The commands of an OpenDSS script that describe its circuit. A script can also write files and run programs."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from instances.errors import Fault, InputError
from instances.reading.text import read_text

_DESCRIBING = (
    "new",
    "edit",
    "more",
    "select",
    "enable",
    "disable",
    "open",
    "close",
    "clear",
    "batchedit",
    "setkvbase",
    "setbusxy",
    "var",
)
_NAMING_A_FILE = ("redirect", "compile", "buscoords", "latlongcoords")
_WRITING_PROPERTY = re.compile(
    r"""\b(a(c(t(i(on?)?)?)?)?\s*=\s*["'(\[]?[ds]\w*|de?b\w*\s*=\s*\S+|(user|shaft)(model|data)\s*=\s*\S+|dynad\w*\s*=\s*\S+)["')\]]?""",
    re.IGNORECASE,
)
_MAX_DEPTH = 20


class Command(NamedTuple):
    text: str
    file: Path
    line: int


def commands(path: Path, skipped: set[str], depth: int = 0) -> Iterator[Command]:
    """Follows redirects. The verbs of the commands that are not run are added to `skipped`."""
    if depth > _MAX_DEPTH:
        raise InputError(Fault("redirects to itself, or too deeply", path.name))
    text = re.sub(
        r"^\s*/\*.*?\*/",
        lambda comment: "\n" * comment[0].count("\n"),
        read_text(path, []),
        flags=re.DOTALL | re.MULTILINE,
    )
    running = True
    for number, line in enumerate(text.splitlines(), start=1):
        line = re.sub(r"^\s*(~|m\s)", "more ", re.split(r"!|(?:^|\s)//", line)[0], flags=re.IGNORECASE).strip()
        if not line:
            continue
        word, rest = (*line.split(None, 1), "")[:2]
        verb = next(
            (
                v
                for v in (*_DESCRIBING, *_NAMING_A_FILE)
                if len(word) > 2 and v.startswith(word.lower()) and word.lower() != "set"
            ),
            "",
        )
        if verb == "more" and not running:
            continue
        running = True
        if verb in ("redirect", "compile"):
            yield from commands(_beside(path, rest), skipped, depth + 1)
        elif verb in _NAMING_A_FILE:
            if (coordinates := _beside(path, rest)).is_file():
                yield Command("makebuslist", path, number)
                yield Command(f'{verb} "{coordinates.resolve()}"', path, number)
            else:
                skipped.add(f"{verb} ({coordinates.name} is missing)")
        elif verb or re.match(r"\w+\.[^\s=]+\.[\w%]+\s*=", line):
            yield Command(_WRITING_PROPERTY.sub("", f"{verb} {rest}" if verb else line), path, number)
        elif bases := re.match(
            r"""set\s+(voltagebases\s*=\s*["'(\[][\d\s.,]*["')\]]|defaultbasef\w*\s*=\s*\d+)""", line, re.IGNORECASE
        ):
            yield Command(bases[0], path, number)
        else:
            skipped.add(word.lower()[:20])
            running = False


def _beside(script: Path, argument: str) -> Path:
    """Scripts come from Windows, where the case of a name does not matter."""
    quoted = re.match(r"""(?:file\s*=\s*)?(?:["'(\[](.*?)["')\]]|(\S*))""", argument, re.IGNORECASE)
    path = script.parent
    for part in Path(((quoted[1] or quoted[2] or "") if quoted else "").replace("\\", "/")).parts:
        alike = (entry for entry in path.iterdir() if entry.name.lower() == part.lower()) if path.is_dir() else iter(())
        path = path / part if (path / part).exists() else next(alike, path / part)
    return path
