"""Which figures each kind of result gets, and how a figure becomes SVG or PNG."""

import io
import warnings
from typing import Any

from feederopt.report.blocks import PALETTE, Figure
from feederopt.report.charts import common as charts
from instances.results import Front, Result, Solution, Sweep

_STYLE = {
    "text.parse_math": False,
    "svg.fonttype": "none",
    "font.size": 9.5,
    "font.family": "sans-serif",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.limits": (-4, 7),
    "axes.formatter.useoffset": False,
    "grid.color": "#e6e8eb",
    "legend.frameon": False,
}


def figures(result: Result) -> list[Figure]:
    """A result that was read from a file has only the figures that its tables allow."""
    found = list(result._figures())
    if isinstance(result, Sweep):
        found.append(charts.swept(result.runs, result.varied, result.objective_name))
    if "branch_ranking" in result.details:
        found.append(charts.branch_ranking(result.details["branch_ranking"]))
    if isinstance(result, Solution) and len(result.history) > 2 and result.seconds > 2:
        found.append(charts.progress(result.history, result.objective_name, result.seconds))
    return found


def front_figures(result: Result) -> list[Figure]:
    if not isinstance(result, Front) or not result.points:
        return []
    from feederopt.api.choosing import choose
    from feederopt.report.charts.fronts import overlaid

    return [overlaid({result.solver_label: result}, choose(result))]


def rendered(figure: Figure, kind: str) -> bytes:
    import matplotlib
    import matplotlib.figure
    from matplotlib import ticker

    style: Any = _STYLE | {"svg.hashsalt": figure.name, "axes.prop_cycle": f"cycler(color={list(PALETTE)})"}
    with matplotlib.rc_context(style), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of glyphs that the reader's browser has, and of empty legends
        canvas = matplotlib.figure.Figure(figure.inches, layout="constrained")
        figure.draw(canvas)
        for axis in (axis for axes in canvas.axes for axis in (axes.xaxis, axes.yaxis) if axis.get_scale() == "log"):
            axis.set_major_formatter(ticker.StrMethodFormatter("{x:,g}"))  # the default needs the mathematics parser
            axis.set_minor_formatter(ticker.NullFormatter())
        buffer = io.BytesIO()
        metadata = dict.fromkeys(("Creator", "Date", "Format", "Type")) if kind == "svg" else None
        canvas.savefig(buffer, format=kind, dpi=150, metadata=metadata)
    return buffer.getvalue()
