"""Figures of fronts and of comparisons."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import moocore
import numpy as np
import pandas as pd

from feederopt.api.choosing import objective_values, signs
from feederopt.report.blocks import PALETTE, RED, Figure, label, printable
from instances.results import Front, Point

_MARKERS = "osD^vP*X"
# Enough for every built-in solver. Their number shares no factor with that of the dashes or of the markers.
_COLOURS = (*PALETTE, "#ff00ff", "#808080", "#9acd32", "#8b4513", "#000080")
_DASHES = ("-.", "-", ":", (0, (6, 2)), (0, (4, 1, 1, 1, 1, 1)))  # so that lines differ in print too


def _style(number: int, name: str) -> dict[str, Any]:
    return {"color": "black" if name == "exact" else _COLOURS[number % len(_COLOURS)], "label": printable(name)}


def _legend(figure: Any, line: str, band: str) -> None:
    """It says what lines and bands are, since a saved figure has no caption."""
    figure.legend(loc="outside right upper", title=f"Line: {line}\nBand: {band}", alignment="left")


def _after_the_first_plan(run: pd.DataFrame) -> pd.DataFrame:
    """The baselines first score the empty plan, whose value would take up most of the axis."""
    later = run[run["evaluations"] > 1]
    return later if len(later) else run


def overlaid(fronts: Mapping[str, Front], knee: Point | None = None) -> Figure:
    objectives = next(iter(fronts.values())).objectives
    pairs = list(itertools.combinations(range(len(objectives)), 2))

    def draw(figure: Any) -> None:
        views = [*pairs, (0, 1, 2)] if len(pairs) > 1 else pairs
        for place, view in enumerate(views, start=1):
            side = 2 if len(views) > 1 else 1
            axes = figure.add_subplot(side, side, place, projection="3d" if len(view) == 3 else None)
            for number, (name, front) in enumerate(fronts.items()):
                values = (objective_values(front) * signs(front))[:, view].T
                marker = (
                    {"marker": "+", "markersize": 9, "zorder": 5}
                    if name == "exact" and len(fronts) > 1
                    else {"marker": _MARKERS[number % 8], "markersize": 4.5}
                )
                line = {"drawstyle": "steps-post", "linewidth": 0.7} if len(views) == 1 else {"linestyle": ""}
                axes.plot(
                    *values, fillstyle="none" if len(fronts) > 1 else "full", **marker, **line, **_style(number, name)
                )
            if knee:
                axes.plot(*(knee.values[i] for i in view), "*", color=RED, markersize=14, label="knee", zorder=6)
            axes.set(**{f"{axis}label": printable(label(objectives[i])) for axis, i in zip("xyz", view, strict=False)})
            axes.locator_params(nbins=4 if len(views) > 1 else 8)
            if len(view) == 3:
                axes.set_box_aspect(None, zoom=0.85)
        if len(fronts) > 4:
            figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside right upper")
        else:
            figure.axes[0].legend()

    inches = (8, 4.4) if len(pairs) == 1 else (9, 7.5)
    if len(fronts) == 1:
        return Figure("fronts", "Pareto front", draw, inches)
    return Figure("fronts", "Pareto fronts", draw, inches, "Each solver's run of median hypervolume.")


def attainment(runs: Mapping[str, Sequence[Front]]) -> Figure:
    example = next(iter(runs.values()))[0]
    sign = signs(example)

    def draw(figure: Any) -> None:
        axes = figure.subplots()
        every = np.concatenate([objective_values(front) for fronts in runs.values() for front in fronts])
        x = np.unique(every[:, 0])
        worst = every[:, 1].max()
        x = x[:: 1 + len(x) // 600]
        for number, (name, fronts) in enumerate(runs.items()):
            sets = np.concatenate([np.full(len(front.points), index) for index, front in enumerate(fronts)])
            surfaces = moocore.eaf(
                np.concatenate([objective_values(front) for front in fronts]), sets, percentiles=[0, 50, 100]
            )
            best, median, last = (
                sign[1] * np.array([surface[surface[:, 0] <= at, 1].min(initial=worst) for at in x])
                for surface in (surfaces[surfaces[:, 2] == level] for level in (0, 50, 100))
            )
            on_top = {"zorder": 5, "linestyle": "--"} if name == "exact" else {}
            axes.step(sign[0] * x, median, where="post", linewidth=1.2, **on_top, **_style(number, name))
            axes.fill_between(
                sign[0] * x, best, last, step="post", alpha=0.25, linewidth=0, color=_style(number, name)["color"]
            )
        axes.set(xlabel=printable(label(example.objectives[0])), ylabel=printable(label(example.objectives[1])))
        _legend(figure, "half of the runs", "best to worst run")

    return Figure(
        "attainment",
        "Attainment",
        draw,
        (9, 4.4),
        "A line is what half of the runs attain; a band runs from any run to all runs.",
    )


def convergence(traces: pd.DataFrame, axis: str, measure: str, yardstick: tuple[str, float] | None) -> Figure:
    """`traces` has rows of solver, seed, seconds, evaluations and value."""

    def draw(figure: Any) -> None:
        axes = figure.subplots()
        for number, (name, runs) in enumerate(traces.groupby("solver", sort=False)):
            if name == "exact":
                continue
            by_seed = [_after_the_first_plan(run) for _, run in runs.groupby("seed")]
            first = max(run[axis].min() for run in by_seed)
            x = np.geomspace(max(first, 1e-4), max(runs[axis].max(), 2e-4), 120)
            values = [
                run["value"].to_numpy()[np.maximum(np.searchsorted(run[axis], x, side="right") - 1, 0)]
                for run in by_seed
            ]
            low, median, high = np.quantile(values, [0.25, 0.5, 0.75], axis=0)
            # The dot at its end shows a solver that has only one value.
            axes.plot(
                x, median, linestyle=_DASHES[number % len(_DASHES)], marker=".", markevery=[-1], **_style(number, name)
            )
            axes.fill_between(x, low, high, alpha=0.2, linewidth=0, color=_style(number, name)["color"])
        if yardstick:
            axes.axhline(yardstick[1], color="black", linestyle="--", linewidth=1, label=yardstick[0])
        axes.set(xlabel=axis, ylabel=label(measure), xscale="log")
        _legend(figure, "median run", "middle half of the runs")

    return Figure(
        "convergence", "Convergence", draw, (9, 4.4), "Medians over the seeds, with the middle half as a band."
    )
