"""Where each of our columns is in a header, and what is left unread."""

import difflib
import re
from collections.abc import Mapping, Sequence

from instances.errors import Fault, listing, shortened
from instances.reading.cells import units
from instances.reading.cells.units import UnitError
from instances.reading.headers.locating import Header, locate
from instances.reading.headers.mapped_units import stated_unit
from instances.reading.headers.names import ColumnMap, Match, Names, header_key, header_text
from instances.reading.sheets import Sheet
from instances.schema.declare import Column, Table, spelling


def read_header(
    sheet: Sheet, table: Table, mapping: ColumnMap, faults: list[Fault], warnings: list[Fault]
) -> tuple[Header, bool]:
    """The header, and whether it is sound enough for the rows to be read."""
    names = Names(table, mapping)
    header = locate(sheet, names)
    before = len(faults)

    def fault(column: str | None, message: str) -> None:
        faults.append(Fault(message, sheet.file, header.row, column))

    for name, theirs in mapping.items():
        if problem := _place_mapped(header, names.columns[name], theirs):
            fault(name, f"columns.{table.name}.{name} = {theirs!r}: {problem}")
        elif message := _how_it_is_read(header.matches[name]):
            warnings.append(Fault(f"{theirs!r} {message}", sheet.file, header.row, name))
    for name, problem in _place_ours(header, table, mapping):
        fault(name, problem)
    refused = {fault.column for fault in faults[before:]}
    for column in table.columns:
        if column.required and column.name not in header.position and column.name not in refused:
            fault(column.name, "is missing from the header")
    if not header.position and len(faults) == before:
        fault(None, f"has no header with any of {', '.join(table.names)}")
    return header, len(faults) == before


def _place_mapped(header: Header, column: Column, theirs: str) -> str:
    """Notes where the user's header is, or says what is wrong with it."""
    wanted = header_text(theirs)
    first_lines = [text.partition("\n")[0] for text in header.texts]
    found = [i for i, text in enumerate(first_lines) if text == wanted]
    found = found or [i for i, text in enumerate(first_lines) if text and header_key(text) == header_key(wanted)]
    if not found:
        present = [text for text in first_lines if text]
        close = difflib.get_close_matches(wanted, present, n=1)
        hint = f"; did you mean {close[0]!r}?" if close else ""
        return f"no such header among {listing([repr(shortened(text)) for text in present], 40)}{hint}"
    if len(found) > 1:
        return "appears twice in the header"
    header.position[column.name] = found[0]
    try:
        unit, passed_over = stated_unit(header.texts[found[0]], column) if column.is_numeric else ({}, ())
    except UnitError as error:
        return str(error)
    header.matches[column.name] = Match(column, unit, passed_over=passed_over)
    return ""


def _how_it_is_read(match: Match) -> str:
    """Empty for a mapped header that changes no number and leaves no doubt."""
    ours = units.unit_name(match.column)
    doubt = (
        f"; no unit is taken from {listing([repr(word) for word in match.passed_over])}" if match.passed_over else ""
    )
    if units.converted(1.0, match.unit, match.column) != 1:
        return f"is read as {units.described(match.unit)}, and converted to {ours}{doubt}"
    return f"is read as {ours}{doubt}" if doubt else ""


def _place_ours(header: Header, table: Table, mapping: ColumnMap) -> list[tuple[str, str]]:
    """Notes where the other columns are, and returns what is wrong by column. Our name wins over an inferred one."""
    names = Names(table, {})
    taken = set(header.position.values())
    found = [(i, match) for i, text in enumerate(header.texts) if i not in taken and (match := names.match(text))]
    stated = [names.columns[name] for name in mapping] + [match.column for _, match in found if not match.inferred]
    # A yearly rate beside our rate per km may be that rate times the length, which must not be added to it.
    stated_stems = {units.stem_and_unit(column)[0]: column.name for column in stated}
    problems = []
    for i, match in sorted(found, key=lambda item: (item[1].inferred, bool(item[1].problem))):
        name, stem = match.column.name, units.stem_and_unit(match.column)[0]
        if name in mapping:
            header.reasons[i] = f"{name} is mapped to {mapping[name]!r}"
        elif match.inferred and (name in header.position or stem in stated_stems):
            header.reasons[i] = f"there is a column for {name if name in header.position else stated_stems[stem]}"
        elif name in header.position:
            problems.append((name, "appears twice in the header"))
        elif not match.problem:
            header.position[name] = i
            header.matches[name] = match
        else:
            header.reasons[i] = f"it {match.problem}"
            if match.column.required or not match.inferred:
                problems.append((name, f"the header {header.texts[i]!r} {match.problem}"))
    return problems


def unread_warning(header: Header, unread: Mapping[int, str], table: Table, file: str) -> Fault:
    """One warning for all of a file's columns that are not read, which `unread` names by position."""
    absent = [column for column in table.columns if column.name not in header.position]
    notes = {}
    for i, text in unread.items():
        meant = _likely_meant(text, absent) if i < len(header.texts) and header.texts[i] else None
        note = "; ".join(filter(None, (header.reasons.get(i), meant and f"did you mean {meant}?")))
        notes[i] = f" ({note})" if note else ""
    if len(unread) == 1:
        ((i, text),) = unread.items()
        message = f"is not read{notes[i]}. To read it, name it in [columns.{table.name}]"
        return Fault(message, file, header.row, shortened(text))
    listed = ", ".join(f"{shortened(text)!r}{notes[i]}" for i, text in unread.items())
    return Fault(f"these columns are not read: {listed}. To read one, name it in [columns.{table.name}]", file)


def _likely_meant(text: str, columns: Sequence[Column]) -> str:
    header = spelling(text)
    columns = [column for column in columns if not (column.unlike and re.search(column.unlike, header))]
    alike = [column.name for column in columns if column.alike and re.search(column.alike, header)]
    names = {spelling(column.name): column.name for column in columns}
    close = [names[name] for name in difflib.get_close_matches(header, names, n=1, cutoff=0.8)]
    words = units.words_of(text)
    starts = {"".join(words[:cut]) for cut in range(1, len(words) + 1)}
    stems = [column.name for column in columns if column.is_numeric and units.stem_and_unit(column)[0] in starts]
    return " or ".join(map(repr, alike or close or stems))
