"""Exact solves of large cases, each as a whole process on all cores."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

import feederopt
from benchmarks.measuring import Row, seconds, solved
from evaluators.core.incumbent import Goal, Incumbent
from evaluators.core.time_budget import TimeBudget, relative_gap
from feederopt.studies import study_type
from instances.generators.synthetic import placement_case, protection_case
from instances.reading.case import make_case
from optmodels.core.cut_loop import prove


def _budgeted(branches: int, feeder_branches: int, per_branch: float | None) -> feederopt.Case:
    case = placement_case(branches, 0, feeder_branches)
    return feederopt.load(case, {"placement.budget": per_branch and per_branch * branches})


def _single_milp(case: feederopt.Case) -> str:
    time_budget = TimeBudget(60)
    study = study_type("placement")(case)
    incumbent = Incumbent(study.evaluator, Goal({"cost": 1}), time_budget)
    prove(study.exact_solver().formulate(time_budget), incumbent, time_budget)
    gap = relative_gap(incumbent.upper, incumbent.bound)
    return f"one MILP: {time_budget.elapsed:.0f} s, " + (f"gap {gap:.2%}" if gap < np.inf else "no answer")


def _records(sections: int) -> feederopt.Case:
    random = np.random.default_rng(0)
    section = np.repeat(np.arange(sections), random.poisson(25, sections))
    days = np.datetime64("1998-01-01") + (8030 * random.random(len(section)) ** (1 / 3.5)).astype(int)
    tables = {
        "sections": pd.DataFrame({"id": np.arange(sections), "installed": "1998-01-01"}),
        "failures": pd.DataFrame({"section": section, "date": days.astype(str)}),
    }
    return make_case({"fit.observed_until": "2019-12-31"}, tables)


def rows() -> Iterator[Row]:
    yield "Problem", "Time", "Memory", "Gap", "Compared with"
    warm_up = ("placement-300", "renewal-20", "investment-20", "restoration-40")
    for name in warm_up:
        feederopt.solve(name.split("-")[0], f"bench-{name}", time_limit=3)
    for title, case in (
        ("one feeder of 1,000 branches, no budget", _budgeted(1000, 1000, None)),
        ("one feeder of 300 branches, tight budget", _budgeted(300, 300, 170)),
        ("1,000 branches in 10 feeders, budget", _budgeted(1000, 100, 500)),
    ):
        yield f"Placement, {title}", *solved("placement", case), _single_milp(case)
    for size in (10_000, 100_000):
        title = f"Placement, {size:,} branches in {size // 100:,} feeders, budget"
        yield title, *solved("placement", _budgeted(size, 100, 500)), ""
    case = _budgeted(10_000, 100, None)
    target = {"objective": "capex", "max_saidi": 0.7 * feederopt.solve("placement", case).before["saidi"]}
    title = "Placement, 10,000 branches in 100 feeders, the least capex for 30 % less SAIDI"
    yield title, *solved("placement", feederopt.load(case, {"placement": target})), ""
    imperfect = feederopt.load(protection_case(10_000, 0), {"placement.budget": 2_000_000, "solver.gap": 0.001})
    title = "Placement, 10,000 branches in 100 feeders, budget, imperfect protection"
    yield title, *solved("placement", imperfect, "--time-limit", 120), ""
    yield (
        "Renewal, 5,000 sections of 8 options",
        *solved("renewal", feederopt.generate("renewal", 5000)),
        "",
    )
    yield "Investment, morocco-55", *solved("investment", feederopt.load("morocco-55")), ""
    slowest = feederopt.load("restoration-10", {"restoration": {"load_factor": 1.3, "step_minutes": 15}})
    yield "Restoration, restoration-10 at 1.3 times the load", *solved("restoration", slowest), ""
    yield (
        "Fit and forecast, 1,000 sections",
        f"{seconds(partial(feederopt.fit, _records(1000)), 2):.1f} s",
        "",
        "",
        "",
    )
    repairs = {"durations": pd.DataFrame({"stage": ["repair"], "distribution": ["exponential"]})}
    for demand, start in (("steady demand", None), ("demand by the weather", "2018-07-03 12:00")):
        case = feederopt.load("restoration-10", {"restoration.start": start}, tables=repairs)
        took = seconds(partial(feederopt.evaluate, case, clpu="optimal", years=10_000), 1)
        yield f"10,000 years with optimised restoration, random repairs, {demand}", f"{took:.1f} s", "", "", ""
