"""Tables for a paper. They need the booktabs package."""

import re

import pandas as pd

from feederopt.report.blocks import numeric_columns, printable, shown_rows

_NAMED = {
    "\\": "textbackslash",
    "~": "textasciitilde",
    "^": "textasciicircum",
    "<": "textless",
    ">": "textgreater",
    "|": "textbar",
}
_SPECIAL = {mark: f"\\{name}{{}}" for mark, name in _NAMED.items()} | {mark: f"\\{mark}" for mark in "&%$#_{}"}


def _escaped(text: str) -> str:
    plain = "".join(_SPECIAL.get(character, character) for character in " ".join(text.split()))
    return re.sub(r"^[\[*]", r"{\g<0>}", plain)  # after a line break, these would be read as its argument


def latex_table(frame: pd.DataFrame) -> bytes:
    header, *rows = (
        " & ".join(map(_escaped, row)) + r" \\"
        for row in [list(map(printable, frame.columns)), *shown_rows(frame, len(frame))]
    )
    columns = "".join("r" if numeric else "l" for numeric in numeric_columns(frame))
    lines = [
        rf"\begin{{tabular}}{{{columns}}}",
        r"\toprule",
        header,
        r"\midrule",
        *rows,
        r"\bottomrule",
        r"\end{tabular}",
        "",
    ]
    return "\n".join(lines).encode()
