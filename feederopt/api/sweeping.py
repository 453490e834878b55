"""`sweep`: one study over the values of any settings."""

import itertools
import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from feederopt.api.evaluating import evaluate
from feederopt.api.loading import load
from feederopt.api.running import progress_within, require_count, run_options
from feederopt.api.solving import solve
from feederopt.studies import study_type
from instances.errors import InputError
from instances.reading.case import CaseLike
from instances.reading.plans import RowsLike
from instances.results import PlanScore, Solution, Sweep


def sweep(
    study: str,
    case: CaseLike,
    vary: Mapping[str, Sequence[Any]],
    solver: Any = "exact",
    *,
    plan: RowsLike | None = None,
    time_limit: float | None = None,
    evaluations: int | None = None,
    seed: int = 0,
) -> Sweep:
    """Solves the study for every combination of the settings' values, or scores one `plan` for each."""
    study_type(study)
    vary = {key: _listed(values) if isinstance(values, str) else values for key, values in vary.items()}
    if not vary or not all(len(values) for values in vary.values()):
        raise InputError("a sweep needs a setting and its values, such as rdg.size_factor=1,2,3")
    require_count("the number of combinations", math.prod(map(len, vary.values())), 1, 10_000)
    base = load(case)
    combinations = [dict(zip(vary, values, strict=True)) for values in itertools.product(*vary.values())]
    variants = [load(base, settings) for settings in combinations]
    numeric = {key: None not in map(_as_number, values) for key, values in vary.items()}
    rows = []
    plans = []
    notes = []
    for run, (settings, variant) in enumerate(zip(combinations, variants, strict=True), start=1):
        result: PlanScore
        if plan is None:
            with progress_within(f"run {run} of {len(variants)}"):
                result = solve(study, variant, solver, time_limit=time_limit, evaluations=evaluations, seed=seed)
        else:
            result = evaluate(variant, plan=plan, study=study)
        proof = (
            {"status": result.status, "gap": result.gap}
            if isinstance(result, Solution)
            else {"feasible": result.feasible}
        )
        given = {key: _as_number(value) if numeric[key] else str(value) for key, value in settings.items()}
        rows.append({"run": run} | given | proof | result.objectives)
        plans += [{"run": run} | row for row in result.plan.to_dict("records")]
        # The first note says what is on offer, which runs mostly share. The others are advice on one run.
        notes += [*result.notes[:1], *(f"Run {run}: {note}" for note in result.notes[1:])]
        if result.interrupted:
            break
    options = {}
    if isinstance(result, Solution):
        label = None if result.solver_label == result.solver else result.solver_label
        options = run_options(time_limit, evaluations, solver=result.solver, solver_label=label, seed=seed)
    return Sweep(
        case_name=base.name,
        study=study,
        varied=tuple(vary),
        objective_name=getattr(base.settings, study).objective,
        runs=pd.DataFrame(rows),
        details={"plans": pd.DataFrame(plans, columns=None if plans else ["run"])},
        interrupted=result.interrupted,
        notes=tuple(dict.fromkeys(notes)),
        warnings=tuple(warning for variant in variants for warning in variant.warnings if warning in variant._doubts),
        options=options,
        _case=base,
    )


def _listed(text: str) -> list[str]:
    """Parted by commas, but for those within a list's brackets."""
    return [value.strip() for value in re.split(r",(?![^\[]*\])", text)]


def _as_number(value: Any) -> float | None:
    try:
        return float(value)
    except (TypeError, ValueError):
        return None
