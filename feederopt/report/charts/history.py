"""Figures of an outage history and of a calibration."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from feederopt.report.blocks import BLUE, GREY, ORANGE, RED, Figure, label, printable
from instances.arrays import Floats
from instances.errors import shortened

_MOST_BARS = 12
_MOST_PANELS = 18
_MOST_VECTOR_POINTS = 3000


def _names(texts: pd.Series) -> list[str]:
    return [shortened(printable(text), 30) for text in texts]


def years(table: pd.DataFrame) -> Figure:
    def draw(figure: Any) -> None:
        for axes, index in zip(figure.subplots(1, 2), ("saifi", "saidi"), strict=True):
            normal = table[f"normal_{index}"]
            axes.bar(table["year"], normal, color=BLUE, label="normal days")
            axes.bar(table["year"], table[index] - normal, bottom=normal, color=ORANGE, label="major event days")
            axes.plot(
                table["year"], table[f"planned_{index}"], "_", color="black", markersize=12, label="of which planned"
            )
            axes.set(
                ylabel=label(index),
                xticks=table["year"][:: len(table) // 8 + 1],
                ylim=(0, 1.05 * table[index].max() or 1),
            )
            axes.grid(False, axis="x")
        figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)

    return Figure("years", "Year by year", draw, (9, 3.2))


def daily_saidi(days: pd.DataFrame, table: pd.DataFrame) -> Figure:
    def draw(figure: Any) -> None:
        axes = figure.subplots()
        dates = days["date"].to_numpy().astype("datetime64[D]")
        for is_major, colour, name, size in ((False, BLUE, "normal day", 3), (True, ORANGE, "major event day", 6)):
            chosen = (days["major"] == is_major).to_numpy()
            many = chosen.sum() > _MOST_VECTOR_POINTS
            axes.plot(dates[chosen], days["day_saidi"][chosen], "o", color=colour, ms=size, label=name, rasterized=many)
        new_years = np.array([f"{year}-01-01" for year in (*table["year"], table["year"].max() + 1)], "datetime64[D]")
        axes.hlines(table["threshold_hours"], new_years[:-1], new_years[1:], color=RED, label="threshold")
        axes.set_yscale("log" if days["day_saidi"].max() > 100 * days["day_saidi"].min() else "linear")
        axes.set(ylabel="SAIDI of the day (h)", xlim=new_years[[0, -1]])
        marked = new_years[:: len(table) // 10 + 1]
        axes.set_xticks(marked, marked.astype(str))
        figure.legend(loc="outside upper center", ncols=3)

    caption = "Each year's threshold comes from the five years before it. Days with no outage are not drawn."
    return Figure("daily_saidi", "Daily SAIDI against the threshold", draw, (9, 3.6), caption)


def worst(table: pd.DataFrame, name: str) -> Figure:
    """`name` is that of the column which names the causes, feeders or zones."""
    rows = table.head(_MOST_BARS)[::-1]
    panels = {
        "SAIDI of normal days (h/year)": (rows["normal_saidi"], BLUE),
        "SAIFI of normal days (1/year)": (rows["normal_saifi"], BLUE),
        "SAIDI of major event days (h/year)": (rows["saidi"] - rows["normal_saidi"], ORANGE),
    }

    def draw(figure: Any) -> None:
        for axes, (text, (values, colour)) in zip(figure.subplots(1, 3, sharey=True), panels.items(), strict=True):
            axes.barh(range(len(rows)), values, color=colour, tick_label=_names(rows[name]))
            axes.set(xlabel=text, xlim=(0, 1.05 * values.max() or 1))
            axes.locator_params("x", nbins=4)
            axes.grid(False, axis="y")

    title = "The causes" if name == "cause" else f"The worst {name}s"
    caption = "What each adds to the indices of the whole system."
    if name == "zone":
        caption += " A zone is named after the branch that holds its device."
    return Figure(f"{name}s", title, draw, (9, 1.0 + 0.25 * len(rows)), caption)


def side_by_side(indices: pd.DataFrame, feeders: pd.DataFrame) -> Figure:
    largest = feeders.nlargest(_MOST_BARS, "customers").sort_index()
    names = ["all", *_names(largest["feeder"])]

    def draw(figure: Any) -> None:
        rows = np.arange(len(names))
        for axes, whole in zip(figure.subplots(1, 2, sharey=True), indices.to_dict("records"), strict=True):
            for shift, (name, colour) in enumerate({"recorded": ORANGE, "book": GREY, "calibrated": BLUE}.items(), -1):
                values = [whole[name], *largest[f"{name}_{whole['index']}"]]
                axes.barh(rows + 0.27 * shift, values, 0.27, color=colour, label=name)
            axes.set(xlabel=label(whole["index"]), yticks=rows, yticklabels=names, ylim=(len(names) - 0.5, -0.5))
            axes.grid(False, axis="y")
        figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)

    caption = f"The {len(largest)} feeders with the most customers." if len(largest) < len(feeders) else ""
    return Figure("calibration", "Recorded, book and calibrated", draw, (9, 1.3 + 0.42 * len(names)), caption)


def zone_factors(zones: pd.DataFrame) -> Figure:
    zones = zones[zones["expected"] > 0]

    def draw(figure: Any) -> None:
        axes = figure.subplots()
        raw = zones["events"] / zones["expected"]
        many = len(zones) > _MOST_VECTOR_POINTS / 3
        axes.vlines(zones["expected"], raw, zones["factor"], color=GREY, linewidth=0.6, rasterized=many)
        axes.plot(zones["expected"], raw, "o", color=ORANGE, ms=3, label="recorded over expected", rasterized=many)
        axes.plot(zones["expected"], zones["factor"], "o", color=BLUE, ms=4, label="factor", rasterized=many)
        axes.set_xscale("log" if zones["expected"].max() > 100 * zones["expected"].median() else "linear")
        axes.set(xlabel="events that the book rates expect in the zone", ylabel="times the book rate")
        # One event in a tiny zone gives a ratio that would flatten all the others.
        top = 1.05 * min(max(raw.max(), zones["factor"].max()), 3 * zones["factor"].max())
        axes.set_ylim(-0.03 * top, top)
        figure.legend(loc="outside upper center", ncols=2)

    caption = "The fewer events a zone can be expected to have, the less its own record moves its factor."
    return Figure("zone_factors", "The zones' records and factors", draw, (9, 3.6), caption)


def fitted_durations(panels: Sequence[tuple[str, Floats, Callable[[Floats], Floats]]]) -> Figure:
    """Each panel has a title, the recorded hours in rising order, and the fitted distribution function."""
    shown = sorted(panels, key=lambda panel: -len(panel[1]))[:_MOST_PANELS]
    columns = min(3, len(shown))
    rows = math.ceil(len(shown) / columns)

    def draw(figure: Any) -> None:
        for number, (title, recorded, shares_below) in enumerate(shown, start=1):
            axes = figure.add_subplot(rows, columns, number)
            hours = np.linspace(0, recorded[-1], 300)
            shares = np.searchsorted(recorded, hours, side="right") / len(recorded)
            axes.step(hours, shares, where="post", color=BLUE, label="recorded")
            axes.plot(hours, shares_below(hours), color=ORANGE, label="fitted")
            axes.set_title(printable(title), fontsize=9)
        figure.supxlabel("duration (h)", fontsize=10)
        figure.supylabel("share no longer than this", fontsize=10)
        figure.axes[0].legend()

    caption = f"The {len(shown)} with the most records." if len(shown) < len(panels) else ""
    return Figure("durations", "Recorded and fitted durations", draw, (max(5, 3 * columns), 0.8 + 2.1 * rows), caption)
