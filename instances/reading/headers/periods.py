"""The period over which a header counts its faults, and the other numbers in the header of a rate."""

import re

from instances.reading.cells import units
from instances.reading.cells.units import UnitError
from instances.schema.declare import Column

_COUNTING = ("one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten", "eleven", "twelve")
_IN_FIGURES = {word: str(number) for number, word in enumerate(_COUNTING, start=1)} | {
    "half": "0.5",
    "fifteen": "15",
    "twenty": "20",
    "thirty": "30",
    "fifty": "50",
    "hundred": "100",
    "thousand": "1000",
    "daily": "per day",
    "weekly": "per week",
    "monthly": "per month",
    "quarterly": "per quarter",
    "yearly": "per year",
    "annual": "per year",
}
_AVERAGES = frozenset(("average", "averaged", "avg", "mean", "median", "rate"))
_ADVICE = "end the header with 'per year', or with a period such as 'per 5 years'"


def is_number(word: str) -> bool:
    return word[:1].isdecimal()


def with_periods(words: list[str], column: Column) -> tuple[list[str], list[str]]:
    """The words with `in 5 years` as `per 5 years`, and the numbers that were found to change nothing."""
    words = " ".join(_IN_FIGURES.get(word, word) for word in words).split()
    kinds = [term.dimension if (term := units.term_of(word, column)) else "" for word in words]
    names_its_time = _names_its_time(words, kinds)
    written: list[str] = []
    unused = []
    for i, word in enumerate(words):
        before = words[max(i - 2, 0) : i]
        following = words[i + 1] if i + 1 < len(words) else ")"
        kind = kinds[i + 1] if i + 1 < len(words) else ""
        if word in ("last", "past", "previous") and kind == "time" and not names_its_time:
            written.append("per")
        elif not is_number(word) or before[-1:] == ["per"] or before == ["per", "("]:
            written.append(word)
        elif _is_calendar_year(word) and kind != "length":
            if not names_its_time and ({"since", "from"} & {*before} or _starts_range(words[i + 1 : i + 3])):
                raise UnitError(f"may count the faults of several years from {word}; {_ADVICE}")
            unused.append(word)
        elif kind == "length":
            written += ["per", word]
        elif kind == "time" and not names_its_time:
            if _AVERAGES & {*words}:
                raise UnitError(f"may be a total for {word} {following}, or a yearly mean; {_ADVICE}")
            written += ["per", word]
        elif units.is_count(word) and "(" in before and following in ("per", ")"):
            written.append(word)
        else:
            unused += _unused(word, following, names_its_time)
            written.append(word)
    return written, unused


def _unused(number: str, following: str, names_its_time: bool) -> list[str]:
    """A number is harmless as a label, as in `Zone 2` or `11 kV`. Before an unknown word it may be a period."""
    if number == "1" and following == "per":
        return []
    if not names_its_time and following not in ("kv", "per", "(", ")", *units.FILLERS):
        raise UnitError(f"has the number {number}, and it is not clear what that counts; {_ADVICE}")
    return [number]


def _names_its_time(words: list[str], kinds: list[str]) -> bool:
    """As in `per year`, `per 5 years` or `per km-year`. Any other period is then that of the records."""
    outline = " ".join(kind or ("number" if is_number(word) else word) for word, kind in zip(words, kinds, strict=True))
    return re.search(r"\bper (\( )?(number )?(length (and )?)?time\b", outline) is not None


def _is_calendar_year(word: str) -> bool:
    return re.fullmatch(r"(19|20)\d\d", word) is not None


def _starts_range(following: list[str]) -> bool:
    """Whether a second year follows, in full or as its last two figures."""
    return re.match(r"(to |per )?(19|20)?\d\d\b", " ".join(following)) is not None
