"""What is said first about each kind of result: all of the terminal's output, and the top of the report."""

from functools import singledispatch

import pandas as pd

from feederopt.report import explanations
from feederopt.report.blocks import FEWEST_FOR_AN_INTERVAL, Note, Table, label, shown, with_labels
from feederopt.report.history import calibration_blocks, history_blocks
from instances.errors import counted
from instances.results import (
    Calibration,
    Campaign,
    Comparison,
    DurationFit,
    FailureFit,
    Front,
    OutageHistory,
    PlanScore,
    Reliability,
    Result,
    Solution,
    Sweep,
)

Summary = list[Note | Table]
_LEAST_GAP_SHOWN = 5e-6  # a smaller one prints as 0.000%
_INDICES = ("saifi", "saidi", "caidi", "asai", "maifi", "ens_kwh", "aens_kwh", "cemi_3", "cemi_5")


def title(result: Result) -> str:
    if isinstance(result, PlanScore | Front | Sweep):
        return f"{result.study.title()} {'plan' if isinstance(result, PlanScore) else result.kind}"
    return {
        "evaluate": "Reliability",
        "compare": "Comparison",
        "bench": "Campaign",
        "fit": "Failure processes",
        "durations": "Durations",
        "calibrate": "Calibration",
        "history": "Outage history",
    }[result.kind]


def summary(result: Result) -> Summary:
    """The result's notes follow its first line."""
    blocks = _blocks(result)
    lead = 1 if blocks and isinstance(blocks[0], Note) else 0
    return [*blocks[:lead], *map(Note, result.notes), *blocks[lead:]]


@singledispatch
def _blocks(result: Result) -> Summary:
    raise NotImplementedError(result.kind)


@_blocks.register
def _reliability(result: Reliability) -> Summary:
    system = result.tables["system"]
    system = system[system["index"].isin(_INDICES) | (system["value"] != 0)]
    years = f", over {result.years:,} years" if result.years else ""
    blocks: Summary = [
        Note(f"Method: {result.method}{years}."),
        Table("Indices", system.assign(index=system["index"].map(label))),
    ]
    headings = {"percentiles": "Single years", "policies": "Cold load pickup"}
    return blocks + [
        Table(text, result.details[name].dropna(axis=1, how="all"))
        for name, text in headings.items()
        if name in result.details
    ]


@_blocks.register
def _scored(result: PlanScore) -> Summary:
    verdict = "The plan meets every limit." if result.feasible else "The plan breaks the limits below."
    change = (
        pd.DataFrame({"before": result.before, "after": result.objectives}).rename(index=label).rename_axis("objective")
    )
    blocks: Summary = [Note(_verdict(result) if isinstance(result, Solution) else verdict)]
    blocks += map(Note, explanations.of_plan(result))
    if len(result.violations):
        blocks.append(Table("Limits broken", result.violations.dropna(axis=1, how="all")))
    if result.study == "restoration":  # `before` is a pickup of all at once, which the limits seldom allow
        blocks.append(Table("Delays", change["after"].rename("sum").reset_index()))
    else:
        blocks.append(Table("Before and after", change[change.any(axis=1)].reset_index()))
    if len(by_kind := result.details.get("spending_by_kind", ())) > 1:
        blocks.append(Table("Spending", pd.DataFrame(by_kind).round()))
    headings = {"criteria_weights": "Criteria", "automated": "Substations to automate"}
    blocks += [Table(text, result.details[name]) for name, text in headings.items() if name in result.details]
    heading = "Closest plan" if isinstance(result, Solution) and not result.feasible else "Plan"
    return [*blocks, Table(heading, result.plan) if len(result.plan) else Note(f"{heading}: do nothing.")]


def _verdict(result: Solution) -> str:
    if not result.feasible:
        cause = (
            "No plan can meet the limits."
            if result.status == "infeasible"
            else "None was found, which does not prove that none exists."
        )
        return f"Status {result.status}: no feasible plan. {cause}"
    proof = "no bound, so no proof of how good it is"
    if result.bound is not None:
        proof = f"bound {shown(result.bound)}" + (f", gap {result.gap:.3%}" if result.gap is not None else "")
    value = f"{label(result.objective_name)} {shown(result.objective)}"
    return f"Status {result.status}: {value}, {proof}. Solver {result.solver_label}, {result.seconds:.1f} s."


@_blocks.register
def _front(result: Front) -> Summary:
    from feederopt.api.choosing import choose

    chosen = choose(result)
    notes = [Note(result.note)] if result.note else []
    notes += map(Note, explanations.of_front(result))
    if chosen is None:
        return [*notes]
    table = _gap_in_per_cent(result.table.dropna(axis=1, how="all"))
    table = table.assign(knee=["knee" if point is chosen else "" for point in result.points])
    extent = "the complete front, proven" if result.complete else "not proven to be the whole front"
    if (gaps := result.table.set_index("point")["gap"]).max() >= _LEAST_GAP_SHOWN:
        extent += f"; worst gap {gaps.max():.3%}, at point {gaps.idxmax()}"
    if 0 < (unbounded := int(gaps.isna().sum())) < len(gaps):
        extent += f"; no bound for {counted(unbounded, 'point')}"
    return [
        Note(f"{counted(len(table), 'point')}: {extent}. Solver {result.solver_label}, {result.seconds:.1f} s."),
        *notes,
        Table("Front", table),
    ]


def _gap_in_per_cent(table: pd.DataFrame) -> pd.DataFrame:
    if "gap" not in table:
        return table
    return table.assign(gap=(100 * table["gap"].astype(float)).round(3)).rename(columns={"gap": "gap (%)"})


@_blocks.register
def _comparison(result: Comparison) -> Summary:
    below = [Note(text) for text in result.method["notes"] if text.startswith("gap =")]
    above = [Note(text) for text in result.method["notes"] if not text.startswith("gap =")]
    tests = (
        [Table("Rank tests", with_labels(result.details["tests"], result.runs))]
        if len(result.details.get("tests", ()))
        else []
    )
    return [*above, _medians(result), *below, *tests]


def _medians(result: Comparison | Campaign) -> Table:
    kinds = {
        "95 % intervals" if runs >= FEWEST_FOR_AN_INTERVAL else "ranges" for runs in result.summary["runs"] if runs > 1
    }
    heading = f"Medians, with {' or '.join(sorted(kinds))}" if kinds else "Results"
    return Table(heading, compact(with_labels(result.summary, result.runs)))


def compact(table: pd.DataFrame) -> pd.DataFrame:
    """Puts each median and its interval in one cell."""
    table = table.dropna(axis=1, how="all").copy()
    for name in [name for name in table if f"{name}_low" in table]:
        triples = zip(table[name], table.pop(f"{name}_low"), table.pop(f"{name}_high"), strict=True)
        table[name] = [
            shown(mid) + (f" [{shown(low)}, {shown(high)}]" if low < high else "") for mid, low, high in triples
        ]
    return table


@_blocks.register
def _campaign(result: Campaign) -> Summary:
    blocks: Summary = [Note(f"{counted(len(result.runs), 'run')}, of which {result.failed} failed.")]
    if result.failed:
        blocks.append(Table("Failed runs", result.runs.dropna(subset="error")[["case", "solver", "seed", "error"]]))
    if len(result.summary):
        blocks.append(_medians(result))
    return blocks


@_blocks.register
def _fit(result: FailureFit) -> Summary:
    table = result.sections.rename(columns={"alpha_days": "alpha", "expected_failures": "expected"}).drop(
        columns="log_likelihood", errors="ignore"
    )
    table = compact(table).rename(columns={"expected": "expected_failures"})
    period = Note(explanations.of_fit(result))
    if result.method == "given":
        return [
            Note("Nothing is fitted: the parameters are the case's own; alpha is in days."),
            period,
            Table("Forecasts", table),
        ]
    return [
        Note(f"Fitted by the {result.method} method; alpha is in days."),
        period,
        *([Table("The fleet", result.details["fleet"])] if "fleet" in result.details else []),
        Table("Estimates and forecasts", table),
    ]


@_blocks.register
def _durations(result: DurationFit) -> Summary:
    blocks: Summary = [Table("Durations", result.durations)]
    if len(result.tests):
        tests = result.tests.fillna({"type": ""})
        p_values = tests.pivot_table("p_value", ["type", "stage", "records"], "distribution", sort=False)
        blocks.append(Table("P-values", p_values.round(3).reset_index()))
    return blocks


_blocks.register(OutageHistory, history_blocks)
_blocks.register(Calibration, calibration_blocks)


@_blocks.register
def _sweep(result: Sweep) -> Summary:
    return [Table("Runs", _gap_in_per_cent(result.runs.dropna(axis=1, how="all")))]
