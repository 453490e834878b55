"""Medians with intervals, and rank tests between solvers."""

import itertools
from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd
from scipy import stats

from feederopt.report.blocks import FEWEST_FOR_AN_INTERVAL
from instances.arrays import Floats

RANK_TESTS_NOTE = (
    "Rank tests are two-sided Mann-Whitney tests with Holm's correction, between solvers with several runs."
)
RANGES_NOTE = "With fewer than six runs, the brackets hold the range of the runs, which is not a 95 % interval."
_MOST_FOR_AN_EXACT_TEST = 5000  # the smaller sample's size times that of both, so 50 runs against 50


def statistics_notes(runs: pd.DataFrame, fixed: Collection[str]) -> list[str]:
    notes = [RANK_TESTS_NOTE]
    if fixed:
        notes.append(
            f"These ran the same with every seed: {', '.join(fixed)}. "
            "Each counts as one value, against which the others' runs get a sign test."
        )
    if runs["solver"].value_counts().between(2, FEWEST_FOR_AN_INTERVAL - 1).any():
        notes.append(RANGES_NOTE)
    return notes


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


def rank_sum_p_value(ranks: Floats, count: int) -> float:
    """Two-sided, for the first `count` ranks against the rest. It is exact, with ties too, unless there are many."""
    few = min(ranks[:count], ranks[count:], key=len)
    if len(few) * len(ranks) > _MOST_FOR_AN_EXACT_TEST:
        return float(np.nan_to_num(stats.mannwhitneyu(ranks[:count], ranks[count:], method="asymptotic").pvalue, nan=1))
    ways = np.zeros((len(few) + 1, 2 * len(few) * len(ranks) + 1))  # to choose so many ranks, by twice their sum
    ways[0, 0] = 1
    for doubled in np.rint(2 * ranks).astype(int):
        ways[1:, doubled:] += ways[:-1, :-doubled].copy()
    centre = len(few) * (len(ranks) + 1)
    as_extreme = np.abs(np.arange(ways.shape[1]) - centre) >= abs(2 * few.sum() - centre)
    return float(min(1.0, ways[-1, as_extreme].sum() / ways[-1].sum()))


def rank_tests(objective_values: dict[str, Floats], fixed: Collection[str] = ()) -> pd.DataFrame:
    """Two-sided Mann-Whitney tests between the solvers that have several runs, with Holm's correction.

    The runs of a `fixed` solver are copies of one, and no sample. Others get a sign test against its value.
    """
    rows = []
    samples = {solver: values for solver, values in objective_values.items() if len(values) > 1}
    for (one, a), (other, b) in itertools.combinations(samples.items(), 2):
        if one in fixed and other in fixed:
            continue
        a, b = a[:1] if one in fixed else a, b[:1] if other in fixed else b
        # Values that differ only by rounding are ties.
        ranks = stats.rankdata([float(f"{value:.10g}") for value in (*a, *b)])
        losses = ranks[: len(a)].sum() - len(a) * (len(a) + 1) / 2
        if one in fixed or other in fixed:
            wins, defeats = (int((np.sign(ranks[: len(a)] - ranks[len(a) :]) == sign).sum()) for sign in (-1, 1))
            p_value = min(1.0, 2 * stats.binom.cdf(min(wins, defeats), wins + defeats, 0.5))
        else:
            p_value = rank_sum_p_value(ranks, len(a))
        rows.append((one, other, 1 - losses / (len(a) * len(b)), p_value))
    table = pd.DataFrame(rows, columns=["solver", "against", "chance_better", "p_value"])
    table["p_holm"] = holm(table["p_value"].to_numpy(dtype=float))
    return table.assign(significant=table["p_holm"] < 0.05)
