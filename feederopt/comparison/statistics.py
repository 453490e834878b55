"""Medians with intervals, and rank tests between solvers."""

import itertools
from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import stats

from instances.arrays import Floats

RANK_TESTS_NOTE = (
    "Rank tests are two-sided Mann-Whitney tests with Holm's correction, between solvers with several runs."
)


def median_interval(values: Floats) -> tuple[float, float, float]:
    """A distribution-free 95 % interval from the order statistics. Under six values it is their range."""
    values = np.sort(values)
    skip = max(0, int(stats.binom.ppf(0.025, len(values), 0.5)) - 1)
    with np.errstate(invalid="ignore"):
        return float(np.median(values)), float(values[skip]), float(values[-1 - skip])


def holm(p_values: Floats) -> Floats:
    """The p-values, corrected for the number of tests by Holm's step-down method."""
    order = np.argsort(p_values)
    adjusted = np.zeros(len(p_values))
    adjusted[order] = np.minimum(1.0, np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1)))
    return adjusted


def medians(runs: pd.DataFrame, worst: dict[str, float], plain: Sequence[str]) -> pd.DataFrame:
    """`worst` names the columns that get an interval, each with what a run that has no value counts as."""
    rows = []
    for solver, own in runs.groupby("solver", sort=False):
        row = {"solver": solver, "solver_label": own["solver_label"].iloc[0]}
        row |= {"runs": len(own), "on_target": int(own["evaluations_to_target"].notna().sum())}
        for name, missing in worst.items():
            figures = median_interval(own[name].astype(float).fillna(missing).to_numpy())
            row |= dict(zip((name, f"{name}_low", f"{name}_high"), figures, strict=True))
        rows.append(row | {name: np.median(own[name].astype(float).fillna(np.inf)) for name in plain})
    return pd.DataFrame(rows).replace([np.inf, -np.inf], np.nan)


def rank_tests(objective_values: dict[str, Floats]) -> pd.DataFrame:
    """Two-sided Mann-Whitney tests between the solvers that have several runs, with Holm's correction."""
    rows = []
    samples = {solver: values for solver, values in objective_values.items() if len(values) > 1}
    for (one, a), (other, b) in itertools.combinations(samples.items(), 2):
        # Values that differ only by rounding are ties.
        ranks = stats.rankdata([float(f"{value:.10g}") for value in (*a, *b)])
        test = stats.mannwhitneyu(ranks[: len(a)], ranks[len(a) :])
        rows.append((one, other, 1 - test.statistic / (len(a) * len(b)), np.nan_to_num(test.pvalue, nan=1.0)))
    table = pd.DataFrame(rows, columns=["solver", "against", "chance_better", "p_value"])
    table["p_holm"] = holm(table["p_value"].to_numpy(dtype=float))
    return table.assign(significant=table["p_holm"] < 0.05)
