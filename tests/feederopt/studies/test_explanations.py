"""An answer says what its figures rest on."""

import pandas as pd
import pytest

import feederopt
from feederopt.report.blocks import Note
from feederopt.report.summaries import summary
from feederopt.studies import study_type

PLACEMENT = {"budget": 12_000, "max_devices": 9, "max_saidi": 90, "max_saifi": 90, "max_maifi": 90}
PLACEMENT |= {"max_in_series": 3, "max_fuses_in_series": 2}
RENEWAL = {"budget_m": 300, "budget": 1e6, "min_failures_avoided": 1}
MAINTENANCE = {name.split(".")[1]: 900 for name in study_type("maintenance").limit_settings}
MAINTENANCE |= {"max_unreliability": 1, "max_tasks_per_asset": 2}
INVESTMENT = {"placement": PLACEMENT, "renewal": RENEWAL, "investment": {"budget": 1e6, "totex_budget": 2e6}}


def said(result):
    return "\n".join(block.text for block in summary(result) if isinstance(block, Note))


@pytest.mark.parametrize(
    ("study", "case", "settings"),
    [
        ("placement", "placement-small", {"placement": PLACEMENT}),
        ("renewal", "renewal-morocco", {"renewal": RENEWAL | {"cost_per_m": 100}}),
        ("investment", "bench-investment-20", INVESTMENT),
        ("maintenance", "maintenance-small", {"maintenance": MAINTENANCE}),
        ("restoration", "restoration-10", {}),
    ],
)
def test_every_limit_is_named_with_its_use(study, case, settings, tmp_path):
    case = feederopt.load(case, settings)
    best = feederopt.solve(study, case)
    limits = best.details["limits"]
    assert best.feasible
    assert sorted(limits["limit"]) == sorted(study_type(study).limit_settings)
    for use in limits.itertuples():
        section, key = use.limit.split(".")
        assert use.allowed == getattr(getattr(case.settings, section), key)
        assert use.value >= use.allowed if use.is_floor else use.value <= use.allowed * (1 + 1e-9)
        assert f"{use.limit}: " in said(best)
    (tmp_path / "result.json").write_text(best.to_json())
    assert said(feederopt.read_result(tmp_path)) == said(best)


def test_a_missed_floor_on_failures_avoided_reads_the_same_in_renewal_and_investment():
    case = feederopt.load("bench-investment-20", {"renewal.min_failures_avoided": 1e4})
    alone, joint = (feederopt.solve(study, case, "greedy") for study in ("renewal", "investment"))
    for result in (alone, joint):
        breach = result.violations.set_index("limit").loc["renewal.min_failures_avoided"]
        assert 0 <= round(breach["value"], 6) < breach["allowed"] == 1e4


def test_a_budget_of_another_study_shows_in_the_terminal_the_report_and_a_front(cli, tmp_path):
    arguments = ("investment", "placement-small", "--set", "placement.budget=12000")
    printed = cli("solve", *arguments, "--out", tmp_path).out
    capex = feederopt.read_result(tmp_path).objectives["capex"]
    for text in (printed, (tmp_path / "report.html").read_text("utf-8")):
        assert f"placement.budget: {capex:,.0f} of 12,000 (devices and generators only)" in text
    assert "placement.budget = 12,000" in cli("front", *arguments, "--points", 2).out


def test_the_use_of_a_monthly_limit_is_that_of_the_worst_month():
    best = feederopt.solve("maintenance", feederopt.load("maintenance-small", {"maintenance": MAINTENANCE}))
    used = best.details["limits"].set_index("limit")["value"]
    months = best.details["months"]
    assert used["maintenance.crew_minutes_per_month"] == months["crew_minutes"].max()
    assert used["maintenance.max_dec_month_hours"] == pytest.approx(months["dec_hours"].max())
    assert best.details["continuity"]["after"].tolist() == pytest.approx(months[["fec", "dec_hours"]].sum().tolist())


def test_a_rise_in_fec_is_put_down_to_planned_outages():
    text = said(feederopt.solve("maintenance", "maintenance-small"))
    assert "Planned outages raise FEC from 0.2916 to 5.024" in text
    assert "maintenance.max_total_fec" in text
    assert "maintenance.max_dec_month_hours" in text
    assert "Planned" not in said(feederopt.evaluate("maintenance-small", study="maintenance"))


def test_investment_says_why_it_differs_from_evaluate_and_what_maintenance_may_spend():
    case = feederopt.load("town", {"maintenance.months": 6})
    best = feederopt.solve("investment", case, "greedy")
    per_year = best.details["spending_by_kind"].set_index("kind").loc["maintenance", "opex_per_year"]
    assert f"--set maintenance.budget={per_year / 2:.0f}." in said(best)
    assert f"SAIDI before is {best.before['saidi']:.4g}, where evaluate gives 4.902" in said(best)


def test_failures_come_with_their_period_and_total():
    text = said(feederopt.solve("renewal", "renewal-morocco"))
    assert "next 30 years (fit.forecast_years): 1,028 with no renewal, and 506 with this plan" in text
    assert "next 7 years" in said(feederopt.fit(feederopt.load("morocco-weibull", {"fit.forecast_years": 7})))


@pytest.mark.parametrize("study", ["placement", "investment"])
def test_a_given_plan_is_warned_of_what_it_gets_for_free(study):
    case = feederopt.load("placement-small")
    plan = [{"branch": "F0B3", "device": "fuse"}, {"branch": "F0B4", "device": "manual"}]
    plan.append({"device": "rdg", "node": case.tables["loads"]["node"][0], "size_kva": 100})
    warnings = feederopt.evaluate(case, plan=pd.DataFrame(plan), study=study).warnings
    assert [warning.message.split()[0] for warning in warnings] == ["devices.fuse.capex", "rdg.capex_per_kva"]


@pytest.mark.parametrize(
    ("candidates", "remedy"),
    [
        (None, 'set placement.ends = "both"'),
        (pd.DataFrame({"branch": ["F0B3"]}), "add this end to the candidates table"),
    ],
)
def test_a_start_is_told_how_to_offer_its_end(candidates, remedy):
    case = feederopt.load("placement-small", tables={"candidates": candidates})
    branches = case.tables["branches"]
    free = branches["id"][branches["far_device"].isna()].iloc[0]
    with pytest.raises(feederopt.InputError, match=f"only what the case offers; to offer it, {remedy}$"):
        feederopt.solve("placement", case, start=[{"branch": free, "end": "far", "device": "manual"}])
