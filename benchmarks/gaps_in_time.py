"""The largest cases of the bundled benchmark set at equal time: each solver's median gap to the bound."""

from collections.abc import Iterator

from benchmarks.gaps import rows_of_group
from benchmarks.measuring import Row


def rows() -> Iterator[Row]:
    return rows_of_group(1)
