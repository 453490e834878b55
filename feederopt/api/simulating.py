"""Monte Carlo and replays, as the fields of a result. CLPU is cold load pickup."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from evaluators.core.time_budget import TimeBudget
from evaluators.montecarlo.accounting import ENS_KWH, SAIDI
from evaluators.montecarlo.replay import ListedOutage, listed_outages, replayed_figures
from evaluators.montecarlo.simulation import Simulation
from evaluators.montecarlo.tally import ADDED_ENS_KWH, ADDED_SAIDI, MAIN_INDICES, SAMPLE_YEARS, Tally
from evaluators.network.cemi import cemi_indices, cemi_table
from evaluators.placement.assessment import load_table, system_indices, system_totals
from instances.arrays import HOURS_PER_YEAR, Floats, Ints
from instances.case import Case
from instances.errors import InputError
from instances.placement.problem import PlacementProblem
from instances.reading.plans import RowsLike, read_rows
from instances.restoration.problem import build_restoration
from instances.schema.restoration import EVENTS

if TYPE_CHECKING:
    from optmodels.restoration.pickup_policies import PickupPolicy

CLPU_YEARS = 10_000  # fewer than usual, since every event needs power flows


def _policies(case: Case, clpu: str | None) -> "list[PickupPolicy]":
    if not clpu:
        return []
    from optmodels.restoration.pickup_policies import PickupPolicy

    problem = build_restoration(case)
    return [PickupPolicy(problem, name) for name in clpu.split(",")]


def simulated(
    case: Case, problem: PlacementProblem, plan: Ints, years: int | None, clpu: str | None, time_budget: TimeBudget
) -> dict[str, Any]:
    """With several policies, the result is the last one's, and a table compares them all."""
    policies = _policies(case, clpu)
    case_says_when_to_stop = case.settings.montecarlo.model_fields_set & {"years", "precision"}
    if policies and years is None and not case_says_when_to_stop:
        years = CLPU_YEARS
    simulation = Simulation(case, problem, plan)
    tallies = simulation.run(years, time_budget, policies or (None,))
    tally = tallies[-1]
    by_year = np.concatenate(tally.sample)[:SAMPLE_YEARS]
    sample = pd.DataFrame(by_year[:, list(MAIN_INDICES.values())], columns=list(MAIN_INDICES))
    details = {
        "percentiles": _percentiles(sample, simulation.limits, tally),
        "cemi": cemi_table(tally.cemi).assign(standard_error=tally.cemi_errors),
    }
    policy_rows = [_policy_row(policy.name, own) for policy, own in zip(policies, tallies, strict=False)]
    if policy_rows:
        details["policies"] = pd.DataFrame(policy_rows)
    return {
        "method": "montecarlo",
        "system": tally.indices(problem) | cemi_indices(tally.cemi),
        "standard_error": tally.standard_errors(problem) | cemi_indices(tally.cemi_errors),
        "loads": load_table(problem, tally.figures()),
        "years": tally.years,
        "seed": time_budget.seed,
        "clpu": policy_rows[-1] if policy_rows else None,
        "interrupted": time_budget.record.interrupted,
        "details": details,
        "sample": sample,
    }


def _percentiles(sample: pd.DataFrame, limits: dict[str, float], tally: Tally) -> pd.DataFrame:
    table = sample.quantile([0.05, 0.5, 0.95]).set_axis(["p5", "p50", "p95"]).T
    table["limit"] = pd.Series(limits, dtype=float)
    table["chance_above_limit"] = pd.Series(tally.years_above_limit, dtype=float) / tally.years
    return table.rename_axis("index").reset_index()


def _policy_row(name: str, tally: Tally) -> dict[str, Any]:
    row: dict[str, Any] = {
        "policy": name,
        "events": tally.events,
        "staged": tally.staged,
        "violations": tally.violations,
    }
    for label, column in {"saidi": SAIDI, "added_saidi": ADDED_SAIDI, "added_ens_kwh": ADDED_ENS_KWH}.items():
        row[label] = float(tally.mean[column])
        row[f"{label}_error"] = float(tally.errors[column])
    return row


def replayed(
    case: Case,
    problem: PlacementProblem,
    events: RowsLike,
    years: int | None,
    clpu: str | None,
    time_budget: TimeBudget,
) -> dict[str, Any]:
    """As in `simulated`, the result is the last policy's."""
    if years is None:
        raise InputError("a replay needs the number of years that its outages cover (--years)")
    outages = listed_outages(read_rows(events, EVENTS, case), problem.network.loads.ids)
    no_delays = [np.zeros(len(outage.loads)) for outage in outages]
    figures = replayed_figures(problem, outages, no_delays, years)
    undelayed = system_totals(problem, figures)
    policy_rows = []
    details = {}
    for policy in _policies(case, clpu):
        delay_hours, log = _apply_policy(policy, outages, time_budget.seed)
        figures = replayed_figures(problem, outages, delay_hours, years)
        totals = system_totals(problem, figures)
        policy_rows.append(
            {
                "policy": policy.name,
                "events": len(log),
                "staged": int((log["delay_minutes"] > 0).sum()),
                "violations": int(log["violation"].sum()),
                "saidi": totals[SAIDI],
                "added_saidi": totals[SAIDI] - undelayed[SAIDI],
                "added_ens_kwh": totals[ENS_KWH] - undelayed[ENS_KWH],
            }
        )
        details = {"policies": pd.DataFrame(policy_rows), "outages": log}
    return {
        "method": "replay",
        "system": system_indices(problem, system_totals(problem, figures)),
        "loads": load_table(problem, figures),
        "years": years,
        "clpu": policy_rows[-1] if policy_rows else None,
        "details": details,
    }


def _apply_policy(policy: "PickupPolicy", outages: list[ListedOutage], seed: int) -> tuple[list[Floats], pd.DataFrame]:
    """Returns the delays in hours by outage and load, and a table with a row for each outage."""
    # The list has no dates, so a load model's demand is drawn at random times of its weather.
    repaired_at_hours = np.random.default_rng(seed).integers(int(HOURS_PER_YEAR), size=len(outages)).tolist()
    delay_hours = []
    log = []
    for outage, hour in zip(outages, repaired_at_hours, strict=True):
        pickup = policy.decide(outage.loads, outage.hours, repaired_at_hour=hour, seed=hour, staged=outage.staged)
        delay_hours.append(pickup.delay_hours)
        log.append((outage.name, round(60 * pickup.delay_hours.sum()), pickup.breaks_limit))
    return delay_hours, pd.DataFrame(log, columns=["event", "delay_minutes", "violation"])
