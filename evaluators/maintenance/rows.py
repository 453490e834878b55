"""A linear function of a schedule's quantities, which is the form of every objective and limit."""

from typing import NamedTuple

import numpy as np

from instances.arrays import Floats, Ints


class Row(NamedTuple):
    """Its value is `coefficients @ quantities[columns]`. The other fields describe a limit."""

    columns: Ints
    coefficients: Floats
    most: float = np.inf
    name: str = ""  # of the setting or column that sets the limit
    loads: tuple[int, ...] = ()  # the loads that it protects, if it is a limit for single loads
    month: int | None = None  # the first month of its period, from 1


class SparseRows(NamedTuple):
    """Rows in compressed form, for kernels. Row r has the entries from `start[r]` up to `start[r + 1]`."""

    start: Ints
    columns: Ints
    coefficients: Floats
    most: Floats


def packed(rows: list[Row]) -> SparseRows:
    return SparseRows(
        start=np.cumsum([0, *(len(row.columns) for row in rows)]),
        columns=np.concatenate([row.columns for row in rows]).astype(np.uint32),
        coefficients=np.concatenate([row.coefficients for row in rows]),
        most=np.array([row.most for row in rows]),
    )
