"""Numbers as they are written in any country."""

import re
from collections.abc import Iterable

_CURRENCY = re.compile(r"^(R?\$|[€£¥]|EUR|USD)\s*|\s*([$€£¥]|EUR|USD)$")
_GROUPING = "[ '\u00a0\u202f\u2009\u2019]"
_FORMS = {
    point: re.compile(
        rf"[+-]?((\d+|[1-9]\d{{0,2}}(([{other}]|{_GROUPING})\d{{3}})+)([{point}]\d*)?|[{point}]\d+)([eE][+-]?\d+)?",
        re.ASCII,
    )
    for point, other in (".,", ",.")
}


def readings(text: str) -> dict[str, float]:
    """The number's value under each decimal mark that can have written it."""
    text = _CURRENCY.sub("", text).replace("\u2212", "-")
    return {
        point: float(re.sub(rf"[^\d{point}eE+-]", "", text).replace(point, "."))
        for point, form in _FORMS.items()
        if form.fullmatch(text)
    }


def decimal_mark(texts: Iterable[str]) -> str | None:
    """The mark that the unambiguous numbers use, if there are any and they agree."""
    marks: set[str] = set()
    for text in texts:
        possible = [point for point, form in _FORMS.items() if form.fullmatch(text.rstrip("% "))]
        if len(possible) == 1:
            marks.update(possible)
    return marks.pop() if len(marks) == 1 else None


def parse_number(text: str, mark: str | None, percent_allowed: bool) -> float:
    if mark == "." and text.isascii() and text.replace(".", "", 1).isdigit():
        return float(text)
    if percent_allowed and text.endswith("%"):
        return parse_number(text[:-1].strip(), mark, False) / 100
    values = readings(text)
    if not values:
        raise ValueError(f"{text!r} is not a number")
    if mark in values:
        return values[mark]
    if len(set(values.values())) > 1:
        raise ValueError(
            f"{text!r} is ambiguous: {min(values.values()):g} or {max(values.values()):g}. "
            'Set files.decimal to "point" or "comma"'
        )
    return next(iter(values.values()))
