"""The figure of a restoration."""

import math
from typing import Any

import pandas as pd

from feederopt.report.blocks import BLUE, GREY, ORANGE, RED, Figure

_PANELS = {
    "source_kva": "demand (kVA)",
    "highest_loading": "worst branch / its limit",
    "lowest_voltage": "lowest voltage (pu)",
}


def course(courses: pd.DataFrame, limit_kva: float, min_voltage: float) -> Figure:
    def draw(figure: Any) -> None:
        panels = figure.subplots(3, 1, sharex=True)
        for axes, (name, text), limit in zip(panels, _PANELS.items(), (limit_kva, 1.0, min_voltage), strict=True):
            for colour, (way, line) in zip(
                (GREY, ORANGE, BLUE), courses.groupby("restoration", sort=False), strict=True
            ):
                axes.step(line["minute"], line[name], where="post", color=colour, label=way)
            if math.isfinite(limit):
                axes.axhline(limit, color=RED, linestyle="--", label="limit")
            axes.set_ylabel(text)
        panels[-1].set_xlabel("minutes after the repair")
        figure.legend(*panels[-1].get_legend_handles_labels(), loc="outside upper center", ncols=4)

    caption = "A line breaks where the power flow has no solution." if courses["source_kva"].isna().any() else ""
    return Figure("restoration", "Demand and voltage", draw, (8, 6.6), caption)
