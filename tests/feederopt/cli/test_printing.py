"""What the terminal and the report make of a result's tables."""

import matplotlib.figure
import pandas as pd
from numba.core import event

from feederopt.api.running import watcher
from feederopt.cli.progress import progress_line
from feederopt.cli.terminal import show
from feederopt.report.blocks import Table
from feederopt.report.charts.maintenance import crew_use
from feederopt.report.page.spending import splits
from feederopt.report.summaries import summary
from instances.results import Front, Point, Sweep
from instances.views import PlanView


def test_gaps_are_printed_in_per_cent_and_stored_as_fractions():
    points = tuple(
        Point(values=(capex, 9 - capex), plan=pd.DataFrame(), gap=gap) for capex, gap in enumerate((0, 0.1634, None))
    )
    front = Front(solver="exact", study="placement", status="feasible", objectives=("capex", "saidi"), points=points)
    heading, table = summary(front)
    assert "worst gap 16.340%, at point 2; no bound for 1 point" in heading.text
    assert table.frame["gap (%)"][1] == 16.34
    assert front.tables["front"]["gap"][1] == front.to_dict()["points"][1]["gap"] == 0.1634
    sweep = Sweep(study="placement", varied=(), objective_name="cost", runs=pd.DataFrame({"gap": [0.1634, None]}))
    assert summary(sweep)[0].frame["gap (%)"][0] == 16.34


def test_a_column_that_is_blank_in_every_row_shown_is_left_out(capsys):
    show([Table("Plan", pd.DataFrame({"branch": ["B"] * 41, "tie": [None] * 40 + ["T"], "capex": 0}))])
    assert capsys.readouterr().out.splitlines()[2].split() == ["branch", "capex"]


def test_progress_says_when_code_is_compiled():
    with progress_line():
        printer = watcher.get().__self__
        with event.trigger_event("numba:compile"):
            assert "compiling" in printer._line()
        assert "working" in printer._line()


def bars(costs):
    months = pd.DataFrame({"month": range(1, len(costs) + 1), "cost": costs})
    [split] = splits(PlanView(pd.DataFrame(), {}, {"months": months}, None))
    return [(bar.name, bar.amount) for bar in split.bars]


def test_months_are_in_the_order_of_time():
    assert bars([2, 9, 0, 5]) == [("month 1", "2"), ("month 2", "9"), ("month 4", "5")]
    assert bars(range(1, 25))[::7] == [("months 1 to 3", "6"), ("months 22 to 24", "69")]


def test_the_crew_legend_lies_clear_of_the_bars():
    figure = matplotlib.figure.Figure((8, 2.6), layout="constrained")
    crew_use(pd.DataFrame({"month": [1, 2], "crew_minutes": [400, 440]}), 450).draw(figure)
    figure.draw_without_rendering()
    [legend] = figure.legends
    assert not legend.get_window_extent().overlaps(figure.axes[0].get_window_extent())
