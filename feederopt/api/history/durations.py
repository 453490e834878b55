"""`fit_durations`: a `durations` table from recorded durations."""

import zlib
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from evaluators.history.duration_fit import (
    FEWEST_RECORDS,
    LEVEL,
    MOST_TESTED,
    Fitted,
    chosen,
    shares_below,
    tested_fits,
)
from feederopt.api.loading import load
from feederopt.api.running import require_count
from feederopt.report.charts.history import fitted_durations
from instances.arrays import Floats
from instances.case import Rows, needed
from instances.errors import Fault
from instances.reading.case import CaseLike
from instances.results import DurationFit
from instances.schema.declare import spelling

_TEST_COLUMNS = ["type", "stage", "records", "distribution", "distance", "p_value", "chosen"]


def fit_durations(case: CaseLike, *, seed: int = 0) -> DurationFit:
    """Fits a distribution to each type and stage of the table `recorded_durations`, with a test of each fit."""
    require_count("the seed", seed, 0, 2**63)
    case = load(case)
    records = needed(case, "recorded_durations", "a fit of durations")
    rows = []
    tests = []
    warnings = []
    panels = []
    for about, hours in _groups(records):
        name = " ".join(filter(None, about.values()))
        fitted = Fitted("fixed", float(hours.mean()))
        doubt = None
        if len(hours) < FEWEST_RECORDS:
            doubt = f"a fit needs {FEWEST_RECORDS} records, so the mean of these {len(hours)} is taken as fixed"
        elif np.ptp(hours) > 0:
            own = tested_fits(hours, np.random.default_rng([seed, zlib.crc32(name.encode())]))
            best = chosen(own)
            fitted = best.fitted
            tests += [
                (*about.values(), len(hours), test.fitted.distribution, test.distance, test.p_value, test is best)
                for test in own
            ]
            panels.append((f"{name}: {fitted.distribution}", hours, partial(shares_below, fitted)))
            if best.p_value <= LEVEL:
                doubt = f"no distribution passes the test, so the nearest is taken, {fitted.distribution}"
        rows.append(about | fitted._asdict())
        warnings += [Fault(f"{name}: {doubt}", records.file)] if doubt else []
    table = pd.DataFrame(tests, columns=_TEST_COLUMNS)
    note = f"A fit is rejected at a p-value of {LEVEL} or less, by a Kolmogorov-Smirnov test for fitted parameters."
    if (table["records"] > MOST_TESTED).any():
        note += f" Of more than {MOST_TESTED:,} records, that many are drawn for it."
    return DurationFit(
        case_name=case.name,
        seed=seed,
        durations=pd.DataFrame(rows).astype({"cv": float, "max_over_mean": float}),
        tests=table,
        notes=(note,),
        warnings=tuple(warnings),
        _case=case,
        _figures=lambda: [fitted_durations(panels)] if panels else [],
    )


def _groups(records: Rows) -> Iterator[tuple[dict[str, Any], Floats]]:
    """Types that differ only in spelling are one, as they are in `durations`. The rows' order does not matter."""
    types = records.texts("type")
    keys = [np.array([spelling(name or "") for name in types]), np.array(records.texts("stage"))]
    for (_, stage), members in records.frame.groupby(keys).indices.items():
        yield {"type": types[members[0]], "stage": str(stage)}, np.sort(records.numbers("duration_hours")[members])
