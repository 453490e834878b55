import csv
import io

import openpyxl
import pytest


@pytest.fixture
def tables():
    """A feeder of three branches, with a SAIFI of 0.50625."""
    return {
        "branches": [
            ["id", "from", "to", "length_km", "failure_rate_per_km", "repair_hours", "device"],
            ["B1", "S", "N1", 2, 0.1, 4, "breaker"],
            ["B2", "N1", "N2", 3, 0.1, 4, "manual"],
            ["B3", "N2", "N3", 1, 0.1, 4, "fuse"],
        ],
        "loads": [
            ["id", "node", "customers", "average_kw"],
            ["L1", "N1", 100, 200],
            ["L2", "N2", 50, 100],
            ["L3", "N3", 10, 40],
        ],
        "ties": [["id", "node", "other_node", "operating_hours"], ["T1", "N2", None, 0.5]],
    }


@pytest.fixture
def as_folder(tmp_path):
    def write(tables, settings="", delimiter=","):
        folder = tmp_path / "case"
        folder.mkdir(exist_ok=True)
        (folder / "case.toml").write_text(f'sources = ["S"]\n{settings}', "utf-8")
        for name, rows in tables.items():
            text = io.StringIO()
            csv.writer(text, delimiter=delimiter).writerows(rows)
            (folder / f"{name}.csv").write_bytes(text.getvalue().encode())
        return folder

    return write


@pytest.fixture
def as_workbook(tmp_path):
    """`merged` and `formats` are about the sheet `branches`."""

    def write(tables, settings=(("sources", "S"),), merged=(), formats=()):
        book = openpyxl.Workbook()
        for title, rows in {"settings": [("setting", "value"), *settings], **tables}.items():
            page = book.create_sheet(title)
            for row in rows:
                page.append(row)
        for cells in merged:
            book["branches"].merge_cells(cells)
        for cell, number_format in formats:
            book["branches"][cell].number_format = number_format
        book.save(tmp_path / "case.xlsx")
        return tmp_path / "case.xlsx"

    return write
