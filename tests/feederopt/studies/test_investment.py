import numpy as np
import pandas as pd
import pytest

import feederopt
from evaluators.placement import build_order
from feederopt.studies import study_type
from instances.offers import total
from tests.support.investments import investment_case

SMALL = "investment-small"


def refusal(call):
    with pytest.raises(feederopt.InputError) as caught:
        call()
    [fault] = caught.value.faults
    return fault


@pytest.mark.parametrize(
    ("table", "cells", "column", "words"),
    [
        ("measures", {"branch": "F9B9"}, "branch", "'F9B9' is not"),
        ("measures", {"branch": None, "type": "overhed"}, "type", "matches nothing"),
        ("measures", {"type": "cable"}, "type", "F1B4 has the type 'overhead'"),
        ("measures", {"rate_factor": -0.5}, "rate_factor", "-0.5"),
        ("tie_options", {"other_node": "F9N9"}, "other_node", "'F9N9' is not a node"),
        ("tie_options", {"other_node": "F0N2"}, "other_node", "to itself"),
        ("tie_options", {"tie": "T00", "node": None}, "tie", "is not in ties"),
        ("tie_options", {"tie": "T0", "node": "F1N5", "other_node": None}, "node", "to itself"),
    ],
)
def test_a_bad_offer_is_named_with_its_row(copy_of, table, cells, column, words):
    file = copy_of(SMALL) / f"{table}.csv"
    frame = pd.read_csv(file, dtype=object)
    frame.loc[1, list(cells)] = list(cells.values())
    frame.to_csv(file, index=False)
    fault = refusal(lambda: feederopt.solve("investment", file.parent))
    assert (fault.file, fault.row, fault.column) == (file.name, 3, column)
    assert words in fault.message


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([{"branch": "F0B2", "measure": "trim-F0B1"}], "not on offer for the branch F0B2"),
        ([{"branch": "F0B1", "measure": name} for name in ("trim-F0B1", "bury-F0B1")], "a second measure"),
        ([{"tie": "T0", "option": "manual"}], "which has automate"),
        ([{"tie": "T0"}], "needed"),
        ([{"tie": "T0", "option": "automate", "section": "F1B3"}], "only one"),
        ([{"asset": "AF1B0", "month": 3, "level": 1}], "after the last month"),
    ],
)
def test_a_bad_row_of_a_plan_is_refused(rows, words):
    assert words in refusal(lambda: feederopt.evaluate(SMALL, study="investment", plan=rows)).message


@pytest.mark.parametrize(
    ("table", "cells", "words"),
    [
        ("measures", {"rate_factor": 50}, "write 50%"),
        ("measures", {"opex_per_km_year": 0}, "is free"),
        ("tie_options", {"other_node": None}, "outside supply"),
    ],
)
def test_a_likely_slip_in_an_offer_gets_a_warning(caplog, table, cells, words):
    frame = feederopt.load(SMALL).tables[table]
    frame.loc[1, list(cells)] = list(cells.values())
    feederopt.evaluate(feederopt.load(SMALL, tables={table: frame}), study="investment")
    assert words in caplog.text


def test_an_investment_plan_without_its_study_is_told_so():
    with pytest.raises(feederopt.InputError, match="--study investment"):
        feederopt.evaluate(SMALL, plan=[{"tie": "T0", "option": "automate"}])


def test_a_cap_that_the_towns_budget_cannot_reach_is_proven_infeasible():
    assert feederopt.solve("investment", feederopt.load("town", {"placement.max_saidi": 0.3})).status == "infeasible"


def test_a_schedule_of_the_users_own_is_scored_and_its_cap_checked():
    tasks = [{"asset": "AF1B0", "month": month, "level": 1} for month in (1, 2)]
    score = feederopt.evaluate(SMALL, study="investment", plan=tasks)
    assert score.objectives["totex"] == pytest.approx(30 * 6 * (1.06 ** -np.arange(15)).sum())
    assert not score.feasible
    assert score.violations[["value", "allowed", "id"]].to_numpy().tolist() == [[2, 1, "AF1B0"]]


@pytest.mark.parametrize("kept", ["measures", "tie_options", "renewal_options", "assets"])
def test_any_one_kind_of_offer_is_enough(kept):
    others = {name: None for name in ("measures", "tie_options", "renewal_options") if name != kept}
    settings = {"placement.devices": [], "investment.maintenance": kept == "assets"}
    best = feederopt.solve("investment", feederopt.load(SMALL, settings, tables=others))
    assert best.status == "optimal"
    assert best.objective < best.before["cost"]
    assert len(best.details["spending_by_kind"]) == 1


def test_with_nothing_on_offer_it_says_what_is_missing():
    case = feederopt.load("rbts2", {"placement.devices": []})
    assert "measures or tie_options" in refusal(lambda: feederopt.solve("investment", case)).message


@pytest.mark.parametrize("solver", ["ga", "lsa"])
def test_heuristics_find_the_optimum_within_a_totex_budget(solver):
    case = feederopt.load(SMALL, {"investment.totex_budget": 15_000})

    def median_of_five(solver):
        runs = [feederopt.solve("investment", case, solver, evaluations=3000, seed=seed) for seed in range(5)]
        return sorted(run.objective for run in runs)[2]

    assert median_of_five(solver) == pytest.approx(412478.7746)
    assert median_of_five("random") > 413_000


def test_the_models_decisions_name_the_options_of_a_tie():
    model = feederopt.model("investment", SMALL)
    [pair] = model.decisions.query("tie == 'NEW0' and tie_option == 'remote'")[["decision", "option"]].to_numpy()
    model.choose[tuple(pair)].fix(1)
    plan = feederopt.solve("investment", SMALL, model=model).plan
    assert ["NEW0", "remote"] in plan[["tie", "option"]].to_numpy().tolist()


def purchases_of(plan):
    """Each as a plan of its own."""
    return [np.where(np.arange(len(plan)) == decision, plan, 0) for decision in np.flatnonzero(plan)]


@pytest.mark.parametrize(("name", "seed"), [("investment", seed) for seed in (0, 1, 3, 6, 9)] + [("placement", 3)])
def test_the_build_order_is_the_greedy_one(name, seed):
    study = study_type(name)(investment_case(seed, candidates=4))
    plan = np.random.default_rng(seed).integers(1, study.evaluator.choices).astype(np.int32)
    values = study.evaluator.values
    built, left = study.evaluator.idle(), purchases_of(plan)
    table = study.details(plan)["build_order"]
    assert len(table) == len(left)
    for step in table.itertuples():
        totex = [totex_of(study, each) for each in left]
        gains = [values(built)["cost"] - values(built + each)["cost"] for each in left]
        merits = np.array(gains) / np.maximum(totex, 1e-30)
        [taken, *_] = [
            n for n, each in enumerate(left) if values(built + each)["cost"] == pytest.approx(step.cost, 1e-11)
        ]
        assert merits[taken] == pytest.approx(merits.max(), rel=1e-6)
        assert step.totex == pytest.approx(totex[taken])
        assert step.loss_if_dropped == pytest.approx(
            values(plan - left[taken])["cost"] - values(plan)["cost"], abs=1e-6
        )
        built += left.pop(taken)
        assert (step.saidi, step.ens_kwh) == pytest.approx((values(built)["saidi"], values(built)["ens_kwh"]))


def totex_of(study, plan):
    return total(
        study.problem.catalogue.capex + study.problem.catalogue.opex_per_year * (1.05 ** -np.arange(10)).sum(), plan
    )


def test_a_large_plans_rough_build_order_still_gives_true_figures(monkeypatch):
    monkeypatch.setattr(build_order, "_WORK", 1)
    best = feederopt.solve("investment", feederopt.generate("investment", 80))
    order = best.details["build_order"]
    first_half = feederopt.evaluate(feederopt.generate("investment", 80), study="investment", plan=order.iloc[:20, :-7])
    assert len(order) > 30
    assert order["cost"].iloc[[19, -1]].tolist() == pytest.approx([first_half.objectives["cost"], best.objective])


def test_each_kind_of_purchase_wins_somewhere_in_the_town():
    best = feederopt.solve("investment", "town")
    by_kind, by_feeder = best.details["spending_by_kind"].set_index("kind"), best.details["spending_by_feeder"]
    assert best.status == "optimal"
    assert list(by_kind.index) == ["device", "generator", "tie", "measure", "renewal", "maintenance"]
    assert by_kind["totex"].sum() == pytest.approx(best.objectives["totex"])
    assert by_feeder[[f"{kind}_totex" for kind in by_kind.index]].sum().tolist() == pytest.approx(
        by_kind["totex"].tolist()
    )
