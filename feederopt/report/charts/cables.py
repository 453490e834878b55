"""Figures of failure fits, renewal and investment."""

import math
from typing import Any

import numpy as np
import pandas as pd

from evaluators.renewal.section_fit import Process, fitted_course
from feederopt.report.blocks import BLUE, GREY, ORANGE, RED, Figure, label, printable
from instances.renewal.failure_records import DAYS_PER_YEAR, History

_MOST_SECTIONS = 24


def fitted_failures(fits: list[tuple[History, Process]]) -> Figure:
    worst = sorted(fits, key=lambda fit: (-len(fit[0].failure_days), fit[0].section))[:_MOST_SECTIONS]
    columns = min(4, len(worst))
    rows = math.ceil(len(worst) / columns)

    def draw(figure: Any) -> None:
        for number, (history, process) in enumerate(worst, start=1):
            axes = figure.add_subplot(rows, columns, number)
            ages = np.array([history.start_days, *history.failure_days, history.end_days])
            axes.step(
                ages / DAYS_PER_YEAR,
                np.minimum(np.arange(len(ages)), len(ages) - 2),
                where="post",
                color=BLUE,
                label="observed",
            )
            ages, expected = fitted_course(history, process)
            axes.plot(ages / DAYS_PER_YEAR, expected, color=ORANGE, label="fitted")
            axes.set_title(printable(history.section), fontsize=9)
        figure.supxlabel("age (years)", fontsize=10)
        figure.supylabel("cumulative failures", fontsize=10)
        figure.axes[0].legend()

    shown = f"The {len(worst)} sections with the most failures. " if len(worst) < len(fits) else ""
    caption = f"{shown}Pooling draws a short record towards its fleet, so a fitted line may end above or below it."
    return Figure("fit", "Observed and fitted failures", draw, (max(5, 2.3 * columns), 0.8 + 1.9 * rows), caption)


def failures_by_section(renewals: pd.DataFrame) -> Figure:
    worst = renewals.nlargest(_MOST_SECTIONS, "failures_before")[::-1]

    def draw(figure: Any) -> None:
        axes = figure.subplots()
        rows = range(len(worst))
        bars = axes.barh(
            rows, worst["failures_before"], color="#c9ced6", tick_label=worst["section"].map(printable), label="avoided"
        )
        axes.barh(rows, worst["failures_after"], color=BLUE, label="left")
        axes.bar_label(bars, [f"renew {m:,.0f} m" if m else "" for m in worst["length_m"]], padding=4, fontsize=8)
        axes.set_xlabel("expected failures over the forecast")
        axes.margins(x=0.15)
        axes.grid(False, axis="y")
        figure.legend(loc="outside upper center", ncols=2)

    return Figure("renewals", "Failures by section", draw, (8, 1.2 + 0.25 * len(worst)))


def yearly_course(before: pd.DataFrame, after: pd.DataFrame) -> Figure:
    def draw(figure: Any) -> None:
        for axes, name in zip(figure.subplots(2, 2).ravel(), ("failures", "opex", "outage_cost", "saidi"), strict=True):
            axes.plot(before["year"], before[name], color=GREY, label="doing nothing")
            axes.plot(after["year"], after[name], color=BLUE, label="this plan")
            axes.set(xlabel="year", ylabel=label(name), ylim=(0, None))
        figure.axes[0].legend()

    return Figure("yearly", "Year by year", draw, (9, 5))


def cost_surface(surface: pd.DataFrame, plan: dict[str, float]) -> Figure:
    grid = surface.pivot(index="devices", columns="length_m", values="cost")

    def draw(figure: Any) -> None:
        axes = figure.subplots()
        above = 100 * (grid.to_numpy() / (plan["cost"] or 1.0) - 1)
        mesh = axes.pcolormesh(
            grid.columns, grid.index, above, shading="nearest", cmap="viridis_r", vmax=np.quantile(above, 0.75)
        )
        axes.plot(
            plan["length_m"], plan["devices"], "*", color=RED, markeredgecolor="white", markersize=16, label="this plan"
        )
        axes.set(xlabel="length renewed (m)", ylabel="new devices or RTUs")
        axes.grid(False)
        axes.legend(frameon=True)
        figure.colorbar(mesh, label="total cost above this plan's (%)", extend="max")

    caption = (
        "Each cell is a real plan: the renewal that avoids the most failures, with devices placed by local search."
    )
    return Figure("cost_surface", "Cost surface", draw, (8, 4), caption)
