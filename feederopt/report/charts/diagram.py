"""The single-line diagram: loads coloured by outage time, with the devices, ties and what a plan adds."""

import re
from collections.abc import Sequence
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd

from feederopt.report.blocks import BLUE, GREY, Figure, printable
from feederopt.report.charts.diagram_layout import given_positions, tree_positions
from instances.arrays import Flags, Floats, Ints
from instances.case import Case
from instances.network.model import OUTSIDE
from instances.placement.problem import PlacementProblem

_MOST_BRANCHES_IN_ONE = 400
_MOST_FEEDERS = 4
_MOST_LABELS = 80
_MOST_NEW_LABELS = 15
_LEGEND_CHARACTERS = 80  # that fit in one row
_NEW = "#00b05a"
_MARKERS = {"breaker": "s", "recloser": "D", "fuse": "^", "remote": "P", "manual": "X"}
_OWN_MARKERS = "vp<>d"  # for the user's own kinds


def diagrams(
    case: Case,
    problem: PlacementProblem,
    plan: Ints,
    loads: pd.DataFrame,
    feeders: pd.DataFrame,
    renewed: Sequence[int] | Ints = (),
) -> list[Figure]:
    """One of the whole network, or if that is large, one each of the feeders with the most ENS."""
    network = problem.network
    spans = {"Single-line diagram": (0, len(network.parent))}
    if len(network.body) > _MOST_BRANCHES_IN_ONE:
        heads = {name: int(network.body[network.branch_ids.index(name)]) for name in feeders["feeder"][:_MOST_FEEDERS]}
        spans = {
            f"Feeder {name}, ranked {rank} by ENS": (head, int(network.stop[head]))
            for rank, (name, head) in enumerate(heads.items(), 1)
        }
    given = given_positions(case, network)
    figures = []
    for number, (title, span) in enumerate(spans.items(), start=1):
        diagram = _Diagram(problem, plan, loads["outage_hours"].to_numpy(), network.body[list(renewed)], span, given)
        figures.append(Figure("diagram" + f"_{number}" * (len(spans) > 1), title, diagram.draw, diagram.inches))
    return figures


class _Diagram:
    def __init__(
        self,
        problem: PlacementProblem,
        plan: Ints,
        hours: Floats,
        renewed: Ints,
        span: tuple[int, int],
        given: Floats | None,
    ) -> None:
        self.problem = problem
        self.network = problem.network
        self.plan = plan
        self.hours = hours
        self.renewed = renewed
        self.span = span
        self.mapped = given is not None
        self.at = tree_positions(problem.network, *span) if given is None else given
        self.bodies = self.network.body[self._inside(self.network.body)]
        near = self.at[self.network.parent[self.bodies]]
        self.far = self.at[self.bodies + 1]
        self.corner = near if self.mapped else np.column_stack((near[:, 0], self.far[:, 1]))
        self.lines = np.stack((near, self.corner, self.far), axis=1)
        if self.mapped:
            self.labelled = len(self.bodies) <= _MOST_LABELS // 2
            self.inches = (10.0, 9.0)
            room = 300 / np.sqrt(len(self.bodies))
        else:
            columns, lanes = np.ptp(self.lines.reshape(-1, 2), axis=0) + 1
            self.labelled = len(self.bodies) <= _MOST_LABELS
            self.inches = (10.0, float(np.clip(1.4 + lanes * (0.36 if self.labelled else 0.2), 3.2, 13)))
            room = min(600 / columns, 900 / lanes)
        self.size = float(np.clip(room / 4, 1.5, 7.5)) ** 2

    def _inside(self, points: Ints) -> Flags:
        return (self.span[0] <= points) & (points < self.span[1])

    def draw(self, figure: Any) -> None:
        from matplotlib.collections import LineCollection

        axes = figure.subplots()
        axes.set_axis_off()
        if len(self.bodies) > 600:
            axes.set_rasterization_zorder(10)
        axes.add_collection(LineCollection(list(self.lines), colors="#50565e", linewidths=1.0, zorder=1))
        if (renewed := np.isin(self.bodies, self.renewed)).any():
            axes.add_collection(
                LineCollection(
                    list(self.lines[renewed]), colors=_NEW, linewidths=4, alpha=0.6, zorder=0.5, label="renewed"
                )
            )
        self._ties(axes)
        self._devices(axes)
        self._loads(axes, figure)
        self._sources(axes)
        axes.margins(0.04, 0.04 if self.mapped else 1 / (np.ptp(self.far[:, 1]) + 1))
        if self.mapped:
            axes.set_aspect("equal", adjustable="datalim")
        labels = axes.get_legend_handles_labels()[1]
        columns = 9 if sum(map(len, labels)) <= _LEGEND_CHARACTERS else 4
        legend = figure.legend(
            loc="outside lower center", ncols=columns, fontsize=9, columnspacing=1.2, handletextpad=0.3
        )
        for handle in legend.legend_handles:
            if hasattr(handle, "set_sizes"):
                handle.set_sizes([45])

    def _name(self, axes: Any, text: str, at: Floats, offset: tuple[int, int], **style: Any) -> None:
        axes.annotate(printable(text)[:24], at, offset, textcoords="offset points", fontsize=7, zorder=8, **style)

    def _ties(self, axes: Any) -> None:
        ties, stubs = self.network.ties, []
        for name, one, other in zip(ties.ids, ties.point, ties.other_point, strict=True):
            ends = [end for end in (one, other) if end != OUTSIDE and self._inside(np.array(end))]
            if len(ends) == 2:
                line = {"arrowstyle": "-", "linestyle": "--", "color": BLUE, "connectionstyle": "arc3,rad=-0.15"}
                axes.annotate("", self.at[ends[1]], self.at[ends[0]], arrowprops=line, zorder=2)
            elif ends:
                line = {"arrowstyle": "->", "linestyle": "--", "color": BLUE}
                self._name(axes, name, self.at[ends[0]], (20, -14), color=BLUE, arrowprops=line)
            stubs += ends
        if stubs:
            ring = {"markerfacecolor": "none", "markersize": 2 * self.size**0.5, "color": BLUE, "marker": "o"}
            axes.plot(*self.at[stubs].T, linestyle="", zorder=6, **ring)
            axes.plot([], [], linestyle="--", label="tie", **ring)

    def _devices(self, axes: Any) -> None:
        device = self.problem.devices(self.plan)
        is_new = np.zeros(len(self.at), bool)
        is_new[[end for site, _ in self.problem.new_devices(self.plan) for end in site]] = True
        ends = np.concatenate((self.bodies, self.bodies + 1))
        at = np.concatenate([self.corner + share * (self.far - self.corner) for share in (0.3, 0.7)])
        types = self.network.types
        own_markers = cycle(_OWN_MARKERS)
        for kind, name in enumerate(types.names):
            if name and (here := device[ends] == kind).any():
                marker = _MARKERS.get(name) or next(own_markers)
                would_hide_loads = types.acts_as("manual")[kind] and np.mean(device[ends] > 0) > 0.5
                size = self.size * (0.3 if would_hide_loads else 1.0)
                label = re.sub("^_", " _", printable(name)[:24])  # a legend skips a label that starts with _
                axes.scatter(
                    *at[here].T, size, "white", marker, edgecolors="black", linewidths=0.7, zorder=4, label=label
                )
                axes.scatter(
                    *at[here & is_new[ends]].T,
                    1.5 * self.size,
                    _NEW,
                    marker,
                    edgecolors="black",
                    linewidths=0.5,
                    zorder=5,
                )
        built = self.problem.generator_points(self.plan)
        if len(built := built[self._inside(built)]):
            axes.scatter(
                *self.at[built].T,
                7 * self.size,
                _NEW,
                "*",
                edgecolors="black",
                linewidths=0.5,
                zorder=2.5,
                label="generator",
            )
        if is_new[ends].any():
            axes.scatter([], [], self.size, _NEW, "o", label="new")
        named = self.labelled or is_new[self.bodies].sum() <= _MOST_NEW_LABELS
        for point, place in zip(ends[is_new[ends]], at[is_new[ends]], strict=True) if named else ():
            if point in self.bodies:
                self._name(
                    axes,
                    self.network.branch_ids[int(np.argmax(self.network.body == point))],
                    place,
                    (0, -12),
                    ha="center",
                    color="#00753c",
                )

    def _loads(self, axes: Any, figure: Any) -> None:
        loads = self.network.loads
        shown = np.flatnonzero(self._inside(loads.point))
        shown = shown[np.argsort(self.hours[shown])]
        dots = axes.scatter(
            *self.at[loads.point[shown]].T,
            1.4 * self.size,
            self.hours[shown],
            cmap="YlOrRd",
            edgecolors=GREY,
            linewidths=0.5,
            zorder=3,
        )
        figure.colorbar(
            dots, label="a load's outage time (h/year)", shrink=min(1.0, 3.5 / self.inches[1]), aspect=25, pad=0.01
        )
        names: dict[int, list[str]] = {}
        for load in shown if self.labelled else ():
            names.setdefault(int(loads.point[load]), []).append(loads.ids[load])
        for point, here in names.items():
            self._name(axes, here[0] + f" +{len(here) - 1}" * (len(here) > 1), self.at[point], (0, 6), ha="center")

    def _sources(self, axes: Any) -> None:
        tops = np.unique(self.network.parent[self.bodies])
        tops = tops[(self.network.parent[tops] < 0) | ~self._inside(tops)]
        axes.scatter(*self.at[tops].T, 110, "black", "h", zorder=6, label="source")
        for name, point in self.network.node_point.items():
            if point in tops:
                self._name(axes, name, self.at[point], (0, 8), ha="center", weight="bold")
