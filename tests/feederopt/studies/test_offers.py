"""A result says what was on offer, and when an end that was not would improve the plan."""

import itertools

import pandas as pd
import pytest

import feederopt
from evaluators.placement import other_ends
from tests.support.networks import random_case

ADVICE = "not on offer would improve"


def line_with_a_tie(tmp_path):
    """Only a switch at the far end lets the tie take the load."""
    (tmp_path / "case.toml").write_text(
        'sources = ["S"]\ndevices.manual.capex = 2500\neconomics.outage_cost_per_kwh = 5\n'
        'placement.devices = ["manual"]'
    )
    (tmp_path / "branches.csv").write_text("id,from,to,failure_rate,repair_hours,device\nL,S,N,0.5,5,breaker\n")
    (tmp_path / "loads.csv").write_text("id,node,average_kw\nP,N,1000\n")
    (tmp_path / "ties.csv").write_text("id,node\nT,N\n")
    return tmp_path


def test_far_ends_are_offered_only_on_request_and_are_missed_aloud(cli, tmp_path):
    case = line_with_a_tie(tmp_path)
    near = cli("solve", "placement", case, "--json").json
    assert (near["plan"], near["objective"]) == ([], pytest.approx(15 * 5 * 2500))
    assert "0 of 2 branch ends" in near["notes"][0]
    assert "manual at the far end of L, gives cost 40,000" in near["notes"][1]
    assert ADVICE in cli("solve", "placement", case).out

    both = cli("solve", "placement", case, "--set", "placement.ends=both", "--json").json
    assert both["plan"] == [{"branch": "L", "end": "far", "device": "manual"}]
    assert both["objective"] == pytest.approx(2500 + 15 * 5 * 500)
    assert len(both["notes"]) == 1


def test_a_candidates_table_overrules_the_setting():
    usual, both = (feederopt.load("placement-small", {"placement.ends": ends}) for ends in ("near", "both"))
    assert feederopt.solve("placement", usual).objective == feederopt.solve("placement", both).objective


def test_advice_keeps_the_limits(tmp_path):
    case = feederopt.load(line_with_a_tie(tmp_path), {"placement.budget": 2499})
    assert ADVICE not in str(feederopt.solve("placement", case).notes)


@pytest.mark.parametrize("seed", range(6))
def test_advice_is_given_exactly_when_one_addition_or_move_helps(seed):
    case = feederopt.load(random_case(seed, 5, 3), {"placement.max_devices": 1})
    best = feederopt.solve("placement", case)
    offered = set(map(tuple, case.tables["candidates"][["branch", "end"]].to_numpy()))
    others = set(itertools.product(case.tables["branches"]["id"], ("near", "far"))) - offered
    costs = [
        feederopt.evaluate(case, study="placement", plan=[{"branch": b, "end": e, "device": kind}]).objectives["cost"]
        for (b, e), kind in itertools.product(others, case.settings.placement.devices)
    ]
    helps = min(costs) < best.objective * (1 - max(case.settings.solver.gap, 1e-9))
    assert (ADVICE in str(best.notes)) == helps
    assert not helps or f"{min(costs):,.0f}"[:5] in str(best.notes)


def test_on_a_large_network_the_shortlist_holds_the_best_addition(monkeypatch):
    case = feederopt.generate("placement", 300, seed=3)
    few = pd.DataFrame({"branch": case.tables["branches"]["id"][1:4]})
    case = feederopt.load(case, tables={"candidates": few})
    monkeypatch.setattr(other_ends, "_MOST_ENDS", 20)
    shortlisted = feederopt.solve("placement", case).notes
    monkeypatch.setattr(other_ends, "_MOST_ENDS", 1000)
    assert shortlisted == feederopt.solve("placement", case).notes
    assert ADVICE in shortlisted[1]


def test_fronts_sweeps_and_investment_say_what_was_on_offer():
    assert "6 of 40 branch ends" in feederopt.front("placement", "placement-small", points=2).notes[0]
    assert "6 of 40" in feederopt.sweep("placement", "placement-small", {"placement.budget": [0, 9000]}).notes[0]
    assert "renewal of 4 cable sections" in feederopt.solve("investment", "bench-investment-20").notes[0]


def lateral_behind_a_poor_fuse(tmp_path, candidates):
    """The fuse clears next to nothing and is slow to open, so a switch in its place pays."""
    (tmp_path / "case.toml").write_text(
        'sources = ["S"]\ndevices.manual.capex = 100\neconomics.outage_cost_per_kwh = 5\n'
        'placement.devices = ["manual"]\ndevices.fuse = {clear_probability = 0.01, operating_hours = 4}'
    )
    (tmp_path / "branches.csv").write_text(
        "id,from,to,failure_rate,repair_hours,device\nM,S,A,0.1,5,breaker\nL,A,B,0.5,5,fuse\n"
    )
    (tmp_path / "loads.csv").write_text("id,node,average_kw\nP,A,1000\nQ,B,10\n")
    (tmp_path / "candidates.csv").write_text(f"branch,end\n{candidates}\n")
    return tmp_path


def test_a_plan_that_takes_out_a_fuse_says_so(tmp_path):
    result = feederopt.solve("placement", lateral_behind_a_poor_fuse(tmp_path, "L,near"))
    assert result.plan["device"].tolist() == ["manual"]
    assert "in place of the fuse at the near end of L" in result.notes[1]


def test_a_switch_in_place_of_a_fuse_is_never_advised(tmp_path):
    result = feederopt.solve("placement", lateral_behind_a_poor_fuse(tmp_path, "L,far"))
    assert not any("replacing the fuse" in note for note in result.notes)


def test_a_plan_shows_cemi_before_and_after():
    result = feederopt.solve("placement", "protection-small")
    cemi = result.details["indices"].set_index("index").loc["cemi_3"]
    assert cemi["before"] == pytest.approx(feederopt.evaluate("protection-small").system["cemi_3"])
    assert cemi["after"] < 0.6 * cemi["before"]
