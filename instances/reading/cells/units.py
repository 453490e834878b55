"""Units in headers and cells, and their conversion to a column's own.

A unit is a set of terms, one for each dimension: `per 100 mi per year` has a length and a time, both below the line.
"""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, lru_cache

from instances.schema.declare import Column


@dataclass(frozen=True)
class Term:
    dimension: str
    size: float
    power: int = 1
    zero: float = 0.0  # the reading at 0 °C
    label: str = field(default="", compare=False)  # as it was written


Unit = Mapping[str, Term]

_SIZES: dict[str, dict[str, float]] = {
    "length": {
        "m meter meters metre metres": 1,
        "km kms kilometer kilometers kilometre kilometres": 1000,
        "cm": 0.01,
        "mm": 0.001,
        "ft foot feet": 0.3048,
        "kft": 304.8,
        "yd yard yards": 0.9144,
        "mi mile miles": 1609.344,
    },
    "time": {
        "s sec secs second seconds": 1,
        "min mins minute minutes": 60,
        "h hr hrs hour hours": 3600,
        "d day days": 86_400,
        "wk week weeks": 604_800,
        "mo month months": 2_628_000,
        "quarter quarters": 7_884_000,
        "a y yr yrs year years annum": 31_536_000,
        "decade decades": 315_360_000,
    },
    "power": {"w watt watts": 1, "kw kilowatt kilowatts": 1e3, "mw megawatt megawatts": 1e6, "gw": 1e9, "hp": 745.7},
    "apparent power": {"va": 1, "kva": 1e3, "mva": 1e6},
    "reactive power": {"var": 1, "kvar": 1e3, "mvar": 1e6},
    "current": {"amp amps ampere amperes": 1, "ka": 1e3},
    "energy": {"wh": 1, "kwh": 1e3, "mwh": 1e6, "gwh": 1e9},
    "impedance": {"ohm ohms ω": 1, "mohm milliohm milliohms mω": 1e-3, "kohm kω": 1e3},
    "ratio": {"fraction pu": 1, "% percent pct": 0.01, "‰ permille": 0.001},
    "multiple": {"thousand thousands": 1e3, "million millions": 1e6},
    "money": {
        "money $ € £ ¥ r$ us$ eur usd gbp brl": 1,
        "ct cent cents": 0.01,
        "k$ k€ k£ keur kusd": 1e3,
        "m$ m€ m£ meur musd": 1e6,
    },
}
_TERMS = {
    word: Term(dimension, size)
    for dimension, sizes in _SIZES.items()
    for words, size in sizes.items()
    for word in words.split()
}
_TEMPERATURES = {
    **dict.fromkeys(("c", "degc", "celsius"), Term("temperature", 1)),
    **dict.fromkeys(("f", "degf", "fahrenheit"), Term("temperature", 5 / 9, zero=32)),
    **dict.fromkeys(("k", "kelvin"), Term("temperature", 1, zero=273.15)),
}
FILLERS = frozenset(
    ("in", "x", "f", "fault", "faults", "failure", "failures", "occ", "time", "load", "demand", "power", "deg", "count")
)
_SPELLINGS = {symbol.lower(): symbol for symbol in ("W", "kW", "MW", "GW", "VA", "kVA", "MVA", "Wh", "kWh", "MWh")}
_SCALES = ("ratio", "multiple", "money")
_WORD = re.compile(r"[^\W\d_]*[$€£¥]|[^\W\d_]+|\d+(?:[.,]\d+)?|[%‰()]")


class UnitError(ValueError):
    """A unit that is known, and is not of the column's kind."""


def words_of(text: str) -> list[str]:
    """In lower case, with `/` as `per`, `km^-1` as `per km`, and any bracket as a round one."""
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", unicodedata.normalize("NFKC", text)).casefold()
    text = re.sub(r"\b([a-z]+)\^?[-\u2212]1\b", r" per \1 ", text).replace("/", " per ")
    text = re.sub(r"(?<=\d)[ ,.'](?=000)", "", text).replace("p.u.", " pu ").replace("per cent", "%")
    text = re.sub(r"(?<![\d.,])000s?\b", "1000", text)
    return _WORD.findall(re.sub(r"[\[{]", "(", re.sub(r"[\]}]", ")", text)))


def term_of(word: str, column: Column) -> Term | None:
    return _TERMS.get(word) or (_TEMPERATURES.get(word) if column.unit == "°C" else None)


def is_count(word: str) -> bool:
    return re.fullmatch("10{0,9}", word) is not None


def is_divisor(word: str) -> bool:
    """A number that may follow `per`, as in `per 5 years`. One of four figures is more likely a date."""
    return re.fullmatch(r"\d{1,3}(\.\d{1,2})?", word) is not None and float(word) > 0


def unit_of(words: Sequence[str], column: Column) -> Unit | None:
    """None unless all the words are part of one unit."""
    unit: dict[str, Term] = {}
    power = 1
    count = 1.0
    previous = ""
    for word in words:
        if term := term_of(word, column):
            term = replace(term, size=term.size * count, power=1 if term.dimension in _SCALES else power)
            term = replace(term, label=_label(term.power, count, word))
            if unit.setdefault(term.dimension, term) != term:
                unit["contradiction"] = term
            count = 1
        elif word == "per":
            power = -1
        elif word == "(":
            power = power if previous == "per" else 1
        elif is_count(word) and (word == "1" or previous in ("per", "x", "(", "in")):
            count *= int(word)
        elif power < 0 and previous in ("per", "(") and is_divisor(word):
            count *= float(word)
        elif word != ")" and word not in FILLERS:
            return None
        previous = word
    if count != 1:
        if not is_count(f"{count:.0f}") or count < 10:
            return None
        unit["multiple"] = Term("multiple", count**power, label=_label(power, count, "" if power < 0 else "times"))
    return unit or None


def _label(power: int, count: float, word: str) -> str:
    parts = ("per" if power < 0 else "", f"{count:.12g}" if count != 1 else "", _SPELLINGS.get(word, word))
    return " ".join(filter(None, parts))


@cache
def stem_and_unit(column: Column) -> tuple[str, Unit]:
    """The column's name without the unit that ends it, and the unit in which it is held."""
    words = column.name.split("_")
    cut = len(words)
    while cut > 1 and (words[cut - 1] == "per" or term_of(words[cut - 1], column)):
        cut -= 1
    return "".join(words[:cut]), unit_of([*words[cut:], "(", *words_of(column.unit)], column) or {}


def is_rate(column: Column) -> bool:
    own = stem_and_unit(column)[1]
    return "time" in own and own["time"].power < 0


def fits(term: Term, column: Column) -> bool:
    own = stem_and_unit(column)[1]
    if term.dimension in own:
        return own[term.dimension].power == term.power
    if term.dimension == "ratio":
        return is_rate(column) or (not own and column.kind == "number")
    return term.dimension == "multiple"


def require_fit(unit: Unit, column: Column) -> None:
    if not all(dimension == term.dimension and fits(term, column) for dimension, term in unit.items()):
        raise UnitError(f"has a unit that cannot be converted to {unit_name(column)}")


def unit_name(column: Column) -> str:
    return column.name if column.unit in ("", "money") else column.unit


def is_complete(unit: Unit, column: Column) -> bool:
    """Whether it names every dimension of the column. Rates are yearly, and money is in the case's currency."""
    unsaid = ("money", "ratio", "time") if is_rate(column) else ("money", "ratio")
    return all(dimension in unit or dimension in unsaid for dimension in stem_and_unit(column)[1])


def without_free_scale(unit: Unit, column: Column) -> Unit:
    """Coordinates and scores may be at any scale, so that metres or kW are nothing to convert."""
    if stem_and_unit(column)[1] or column.kind != "number":
        return unit
    return {name: term for name, term in unit.items() if term.power < 0 or name in ("ratio", "multiple")}


def described(unit: Unit) -> str:
    """In the words that stated it, such as `per 100 miles per year`."""
    terms = sorted(unit.values(), key=lambda term: -term.power)
    return " ".join(term.label for term in terms)


@lru_cache(maxsize=1000)
def unit_in_cell(text: str, column: Column) -> Unit | None:
    return unit_of(words_of(text), column) if len(text) < 40 else None


def converted(value: float, unit: Unit, column: Column) -> float:
    own = stem_and_unit(column)[1]
    result = value
    for dimension, term in unit.items():
        own_size = own[dimension].size if dimension in own else 1
        result = (result - term.zero) * (term.size / own_size) ** term.power
    # Rounded, so that 700 m is the same number as 0.7 km.
    return value if result == value else float(f"{result:.15g}")
