"""Figures of a maintenance schedule."""

import math
from typing import Any

import numpy as np
import pandas as pd

from feederopt.report.blocks import BLUE, PALETTE, RED, Figure, printable
from instances.arrays import Ints

_MOST_NAMES = 60
_MOST_LOADS = 12


def calendar(assets: list[str], levels: Ints) -> Figure:
    named = len(assets) <= _MOST_NAMES

    def draw(figure: Any) -> None:
        axes = figure.subplots()
        for number, level in enumerate(np.unique(levels[levels > 0])):
            asset, month = np.nonzero(levels == level)
            colour = PALETTE[number % len(PALETTE)]
            axes.scatter(
                month + 1,
                asset,
                70 if named else 12,
                colour,
                "s" if named else "_",
                label=f"level {level}",
                rasterized=not named,
            )
        axes.set(
            xlabel="month",
            xlim=(0.5, levels.shape[1] + 0.5),
            ylim=(len(assets) - 0.5, -0.5),
            ylabel="" if named else "asset number",
        )
        axes.locator_params("x", integer=True, nbins=24)
        if named:
            axes.set_yticks(range(len(assets)), list(map(printable, assets)), fontsize=8)
        figure.legend(loc="outside upper center", ncols=6)

    return Figure("calendar", "Calendar of tasks", draw, (8, 1.4 + 0.17 * len(assets) if named else 7))


def crew_use(months: pd.DataFrame, limit: float | None) -> Figure:
    def draw(figure: Any) -> None:
        axes = figure.subplots()
        axes.bar(months["month"], months["crew_minutes"], color=BLUE)
        axes.set(xlabel="month", ylabel="crew minutes")
        axes.locator_params("x", integer=True, nbins=24)
        if limit is not None:
            axes.axhline(limit, color=RED, linestyle="--", label="limit")
            figure.legend(loc="outside upper center")

    return Figure("crew", "Crew use", draw, (8, 2.6))


def reliability(load_months: pd.DataFrame) -> Figure:
    lowest = load_months.groupby("load", sort=False)[["reliability", "min_reliability"]].min()
    margin = (lowest["reliability"] - lowest["min_reliability"]).fillna(1 + lowest["reliability"])
    loads = margin.nsmallest(_MOST_LOADS).index
    columns = min(4, len(loads))
    rows = math.ceil(len(loads) / columns)

    def draw(figure: Any) -> None:
        panels = figure.subplots(rows, columns, sharex=False, sharey=True, squeeze=False).ravel()
        for axes, load in zip(panels, loads, strict=False):
            course = load_months[load_months["load"] == load]
            axes.plot(course["month"], course["reliability"], ".-", color=BLUE)
            axes.plot(course["month"], course["min_reliability"], color=RED, linestyle="--")
            axes.set_title(printable(load), fontsize=9)
            axes.locator_params("x", integer=True)
        for axes in panels[len(loads) :]:
            axes.set_visible(False)
        figure.supxlabel("month", fontsize=10)
        figure.supylabel("reliability R", fontsize=10)

    some = f" The {len(loads)} loads nearest their limit, or least reliable." if len(loads) < len(lowest) else ""
    limits = "A dashed line is the load's limit." if lowest["min_reliability"][loads].notna().any() else ""
    return Figure("reliability", "Each load's reliability", draw, (9, 0.8 + 1.8 * rows), f"{limits}{some}".strip())
