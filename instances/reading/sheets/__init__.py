"""A CSV file or a worksheet as a grid of cells."""

from instances.reading.sheets.delimited import FORMULA_LIKE, read_csv, top_of_csv
from instances.reading.sheets.grid import HEADER_SEARCH_ROWS, Formatted, Sheet, Unreadable, as_text
from instances.reading.sheets.workbook import is_workbook, read_workbook, rewritten

__all__ = [
    "FORMULA_LIKE",
    "HEADER_SEARCH_ROWS",
    "Formatted",
    "Sheet",
    "Unreadable",
    "as_text",
    "is_workbook",
    "read_csv",
    "read_workbook",
    "rewritten",
    "top_of_csv",
]
