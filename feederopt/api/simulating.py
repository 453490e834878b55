"""Monte Carlo and replays, as the fields of a result."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from evaluators.core.time_budget import TimeBudget
from evaluators.montecarlo.replay import listed_outages, replayed_figures
from evaluators.montecarlo.simulation import SAMPLE_YEARS, YEARLY, Simulation, Tally
from evaluators.placement.assessment import load_table, system_indices, system_totals
from instances.arrays import HOURS_PER_YEAR, Ints
from instances.case import Case
from instances.errors import InputError
from instances.placement.problem import PlacementProblem
from instances.reading.plans import RowsLike, read_rows
from instances.restoration.problem import build_restoration
from instances.schema.restoration import EVENTS

if TYPE_CHECKING:
    from optmodels.restoration.pickup_policies import PickupPolicy

CLPU_YEARS = 10_000


def _policies(case: Case, clpu: str | None) -> "list[PickupPolicy]":
    if not clpu:
        return []
    from optmodels.restoration.pickup_policies import PickupPolicy

    feeder = build_restoration(case)
    return [PickupPolicy(feeder, name) for name in clpu.split(",")]


def simulated(
    case: Case, problem: PlacementProblem, plan: Ints, years: int | None, clpu: str | None, time_budget: TimeBudget
) -> dict[str, Any]:
    """With several policies, the result is the last one's, and a table compares them all."""
    policies = _policies(case, clpu)
    if policies and years is None and not case.settings.montecarlo.model_fields_set & {"years", "precision"}:
        years = CLPU_YEARS
    simulation = Simulation(case, problem, plan)
    tallies = simulation.run(years, time_budget, policies or (None,))
    tally = tallies[-1]
    sample = pd.DataFrame(np.concatenate(tally.sample)[:SAMPLE_YEARS, list(YEARLY.values())], columns=list(YEARLY))
    spread = sample.quantile([0.05, 0.5, 0.95]).set_axis(["p5", "p50", "p95"]).T
    spread["limit"] = pd.Series(simulation.limits, dtype=float)
    spread["chance_above_limit"] = pd.Series(tally.exceeded, dtype=float) / tally.years
    rows = [_policy_row(policy.name, each) for policy, each in zip(policies, tallies, strict=False)]
    return {
        "method": "montecarlo",
        "system": system_indices(problem, tally.mean[:5]),
        "standard_error": tally.standard_errors(problem),
        "loads": load_table(problem, tally.figures()),
        "years": tally.years,
        "seed": time_budget.seed,
        "clpu": rows[-1] if rows else None,
        "interrupted": time_budget.record.interrupted,
        "details": {"percentiles": spread.rename_axis("index").reset_index()}
        | ({"policies": pd.DataFrame(rows)} if rows else {}),
        "sample": sample,
    }


def _policy_row(name: str, tally: Tally) -> dict[str, Any]:
    row: dict[str, Any] = {
        "policy": name,
        "events": tally.events,
        "staged": tally.staged,
        "violations": tally.violations,
    }
    for label, column in {"saidi": 1, "added_saidi": 5, "added_ens_kwh": 6}.items():
        row |= {label: float(tally.mean[column]), f"{label}_error": float(tally.errors[column])}
    return row


def replayed(
    case: Case,
    problem: PlacementProblem,
    events: RowsLike,
    years: int | None,
    clpu: str | None,
    time_budget: TimeBudget,
) -> dict[str, Any]:
    if years is None:
        raise InputError("a replay needs the number of years that its outages cover (--years)")
    outages = listed_outages(read_rows(events, EVENTS, case), problem.network.loads.ids)
    figures = replayed_figures(problem, outages, [0.0 * outage.loads for outage in outages], years)
    undelayed, rows, details = system_totals(problem, figures), [], {}
    # The list has no dates, so a load model's demand is drawn at random times of its weather.
    moments = np.random.default_rng(time_budget.seed).integers(int(HOURS_PER_YEAR), size=len(outages)).tolist()
    for policy in _policies(case, clpu):
        decided = [
            policy.decide(o.loads, o.hours, hour, hour, o.staged) for o, hour in zip(outages, moments, strict=True)
        ]
        figures = replayed_figures(problem, outages, [hours for hours, _ in decided], years)
        totals = system_totals(problem, figures)
        log = [(o.name, round(60 * hours.sum()), broken) for o, (hours, broken) in zip(outages, decided, strict=True)]
        counts = {
            "events": len(log),
            "staged": sum(row[1] > 0 for row in log),
            "violations": sum(row[2] for row in log),
        }
        added = {"saidi": totals[1], "added_saidi": totals[1] - undelayed[1], "added_ens_kwh": totals[3] - undelayed[3]}
        rows.append({"policy": policy.name} | counts | added)
        details = {
            "policies": pd.DataFrame(rows),
            "outages": pd.DataFrame(log, columns=["event", "delay_minutes", "violation"]),
        }
    return {
        "method": "replay",
        "system": system_indices(problem, system_totals(problem, figures)),
        "loads": load_table(problem, figures),
        "years": years,
        "clpu": rows[-1] if rows else None,
        "details": details,
    }
