"""The unit that a header of the user's own states, told apart from its ordinary words."""

import re
from dataclasses import dataclass, field
from itertools import groupby

from instances.reading.cells import units
from instances.reading.cells.units import Unit, UnitError
from instances.reading.headers.periods import is_number, with_periods
from instances.schema.declare import Column

_BRACKETS = ("(", ")")
_MOST_QUALIFIERS = 2  # as in "per 100 overhead line km"
# As often something else: day shift, second crew, min load, foot path.
_ORDINARY_TIMES = ("second", "minute", "hour", "day", "week", "month", "quarter", "year", "decade", "a", "d", "s", "y")
_ORDINARY = (*_ORDINARY_TIMES, "min", "sec", "meter", "metre", "foot", "yard", "mile", "m", "h", "w", "c", "f", "k")
_TIMES_IN_FULL = ("seconds", "minutes", "hours", "days", "weeks", "months", "quarters", "years", "decades")
_BEFORE_A_DATE = re.compile("last|past|previous|prior|recent|this|next|same|all|of|on|for|over|during|peak")
_BEFORE_A_LABEL = ("phase", "type", "class", "crew", "zone")


@dataclass
class _Reading:
    column: Column
    phrases: list[list[str]] = field(default_factory=list)  # each is part of the unit
    foreign: list[str] = field(default_factory=list)  # units of another kind; they count only if ours is not named
    fallbacks: list[str] = field(default_factory=list)  # ordinary words that stand where a unit could
    passed_over: list[str] = field(default_factory=list)

    def unit(self) -> Unit:
        words = [word for phrase in self.phrases for word in ("(", *phrase, ")")]
        return units.unit_of(words, self.column) or {}


def stated_unit(header: str, column: Column) -> tuple[Unit, tuple[str, ...]]:
    """The unit, and the words that might have stated another. Raises UnitError if the header cannot be read safely."""
    first_line, _, second_line = header.partition("\n")
    words = units.words_of(f"{first_line} ({second_line})" if second_line else header)
    unused_numbers: list[str] = []
    if units.is_rate(column):
        words, unused_numbers = with_periods(words, column)
    reading = _Reading(column)
    for run, bracketed in _runs(_without_per_phrases(words, reading)):
        _read_run(run, bracketed, header, reading)
    own = units.stem_and_unit(column)[1]
    for spare in (reading.fallbacks, reading.foreign):
        if spare and not any(name in own and term.power > 0 for name, term in reading.unit().items()):
            reading.phrases.append(spare)
    unit = units.without_free_scale(reading.unit(), column)
    units.require_fit(unit, column)
    doubts = [] if own and own.keys() <= unit.keys() else reading.passed_over
    return unit, tuple(dict.fromkeys([*unused_numbers, *doubts]))


def _without_per_phrases(words: list[str], reading: _Reading) -> list[str]:
    """Reads each phrase such as `per 100 km and year`, and leaves only its `per`, to mark the place."""
    rest = []
    waiting = list(words)
    while waiting:
        rest.append(waiting.pop(0))
        if rest[-1] != "per":
            continue
        if waiting[:1] == ["("]:
            rest.append(waiting.pop(0))
        count = [waiting.pop(0)] if waiting and is_number(waiting[0]) else []
        terms = _take_divisors(waiting, reading.column)
        if count and not (units.is_count(count[0]) or (terms and units.is_divisor(count[0]))):
            raise UnitError(f"has the number {count[0]}, and it is not clear what that counts")
        if count or terms:
            reading.phrases.append(["per", *count, *terms])
        if not terms and waiting and waiting[0].isalpha() and waiting[0] not in units.FILLERS:
            reading.passed_over.append(waiting[0])
    # A bare count applies to the whole, so it must not run on into the next phrase.
    reading.phrases.sort(key=lambda phrase: is_number(phrase[-1]))
    return rest


def _take_divisors(waiting: list[str], column: Column) -> list[str]:
    """Removes from the front of `waiting` the units that are below the line."""
    own = units.stem_and_unit(column)[1]
    for skipped, word in enumerate(waiting[: _MOST_QUALIFIERS + 1]):
        if term := units.term_of(word, column):
            if term.dimension in own and own[term.dimension].power < 0:
                del waiting[:skipped]
            break
        if not word.isalpha() or word in ("per", "in"):
            break
    terms: list[str] = []
    while waiting and units.term_of(waiting[0], column):
        following = waiting[1] if len(waiting) > 1 else ")"
        ends_phrase = following in ("per", *_BRACKETS) or units.term_of(following, column)
        if terms and waiting[0] in _ORDINARY and not ends_phrase:
            break
        terms.append(waiting.pop(0))
        if following == "and":
            waiting.pop(0)
    return terms


def _runs(words: list[str]) -> list[tuple[list[str], bool]]:
    """The stretches of words between brackets and `per`, each with whether it is inside a bracket."""
    runs = []
    depth = 0
    for is_break, group in groupby(words, key=lambda word: word in ("per", *_BRACKETS)):
        run = list(group)
        if is_break:
            depth += run.count("(") - run.count(")")
        else:
            runs.append((run, depth > 0))
    return runs


def _read_run(run: list[str], bracketed: bool, header: str, reading: _Reading) -> None:
    column = reading.column
    whole = units.unit_of(["(", *run], column) if bracketed else None
    is_whole = whole is not None and not ("time" in whole and any(map(is_number, run)))
    for i, word in enumerate(run):
        term = units.term_of(word, column)
        if term is None:
            if bracketed and not is_whole and word not in (*units.FILLERS, "1"):
                reading.passed_over.append(word)
        elif not is_whole and not _stands_as_unit(run, i, term.dimension, header):
            if units.fits(term, column):
                reading.passed_over.append(word)
        elif not units.fits(term, column) and word != "%":
            if is_whole or word not in _ORDINARY:
                reading.foreign.append(word)
        elif word in _ORDINARY and not is_whole:
            reading.fallbacks.append(word)
        else:
            is_scaled = i > 0 and units.is_count(run[i - 1]) and (bracketed or run[i - 2 : i - 1] in (["in"], ["x"]))
            reading.phrases.append(run[i - 1 : i + 1] if is_scaled else [word])
    if whole and is_whole and units.is_count(run[-1]):
        reading.phrases.append(run[-1:])


def _stands_as_unit(run: list[str], i: int, dimension: str, header: str) -> bool:
    """A symbol such as MW is a unit anywhere. A word that has other uses is one only at the end, or after `in`."""
    word = run[i]
    before = run[i - 1] if i else ""
    is_last = i == len(run) - 1
    if len(word) == 1 and word.isalpha() and before in _BEFORE_A_LABEL:
        return False
    if dimension != "time":
        return word not in _ORDINARY or is_last or before == "in"
    is_calendar_word = word in _ORDINARY_TIMES or word in _TIMES_IN_FULL
    if (is_number(before) and len(before) < 4) or (is_calendar_word and _BEFORE_A_DATE.fullmatch(before)):
        return False
    if word in _ORDINARY_TIMES:
        return is_last and (before in ("", "in") or bool(re.search(rf"[_,:;-]\s*{word}\W*$", header, re.IGNORECASE)))
    if word in _TIMES_IN_FULL:
        is_a_kind_of_day = before != "in" and "on" in run[max(i - 2, 0) : i]
        return (is_last or before in ("", "in")) and not is_a_kind_of_day
    return word not in _ORDINARY or is_last or before == "in"
