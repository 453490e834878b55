import json
import os
import signal
import subprocess
import sys
import threading

import pyomo.core as pyo
import pytest

import feederopt
from evaluators.core.incumbent import Goal, Incumbent
from evaluators.core.time_budget import TimeBudget
from feederopt.studies import study_type
from optmodels.core.cut_loop import prove


def test_json_has_the_promised_keys(cli):
    answer = cli("evaluate", "rbts2", "--method", "montecarlo", "--years", 100, "--json").json
    assert (
        answer["system"].keys()
        == answer["standard_error"].keys()
        >= {"saifi", "saidi", "caidi", "asai", "maifi", "ens_kwh", "aens_kwh"}
    )
    assert answer["loads"][0].keys() >= {"id", "failure_rate", "outage_hours", "ens_kwh"}
    answer = cli("solve", "renewal", "renewal-morocco", "--json").json
    assert answer.keys() >= {
        "format",
        "status",
        "objective",
        "bound",
        "gap",
        "plan",
        "seconds",
        "evaluations",
        "seed",
        "versions",
    }
    assert answer["bound"] >= answer["objective"] == 522
    answer = cli("front", "placement", "placement-small", "--points", 3, "--json").json
    assert (answer["objectives"], answer["complete"], answer["points"][0]["plan"]) == (["capex", "ens_kwh"], False, [])
    answer = cli("solve", "investment", "bench-investment-20", "--json").json
    assert {tuple(row) for row in answer["plan"]} == {("branch", "end", "device"), ("section", "length_m")}


@pytest.mark.parametrize("arguments", [("init", "placement-small"), ("generate", "renewal")])
def test_a_new_case_is_reported_as_json_and_so_is_a_refusal(cli, tmp_path, arguments):
    target = tmp_path / "case"
    assert cli(*arguments, target, "--json").json == {"path": str(target)}
    assert feederopt.check(target) == ()
    assert "already exists" in cli(*arguments, target, "--json", status=2).json["faults"][0]["message"]


def test_from_init_to_a_plan_that_evaluate_reads(cli, tmp_path):
    assert "rbts2" in cli("cases").out
    cli("init", "placement-small", tmp_path / "case")
    assert "No problems" in cli("check", tmp_path / "case").out
    shown = cli("solve", "placement", tmp_path / "case" / "case.toml", "--out", tmp_path / "out").out
    assert all(text in shown for text in ("optimal", "gap 0.000%", "822,316", "before", "F0B4"))
    for plan in ("plan.csv", "result.json"):
        score = cli(
            "evaluate", tmp_path / "case", "--study", "placement", "--plan", tmp_path / "out" / plan, "--json"
        ).json
        assert (score["objectives"]["cost"], score["violations"]) == (pytest.approx(822316.0956), [])


def test_choosing_from_a_front(cli, tmp_path):
    cli("front", "placement", "placement-small", "--points", 40, "--out", tmp_path)
    assert cli("choose", tmp_path, "--json").json["values"] == pytest.approx([23000, 12463.02719])
    cli("choose", tmp_path, "--limit", "capex=12000", "--out", tmp_path / "chosen.csv")
    score = cli("evaluate", "placement-small", "--study", "placement", "--plan", tmp_path / "chosen.csv", "--json").json
    assert score["objectives"]["ens_kwh"] == pytest.approx(12741.10134)
    assert cli("choose", tmp_path, "--limit", "ens_kwh=13000", "--json").json["values"][0] == 7500
    cli("choose", tmp_path, "--limit", "ens_kwh=1", status=3)


def test_limits_that_cannot_be_met_give_the_closest_plan(cli):
    answer = cli("solve", "placement", "placement-small", "--set", "placement.max_saidi=1", "--json", status=3).json
    least = feederopt.solve("placement", feederopt.load("placement-small", {"placement.objective": "saidi"})).objective
    assert (answer["status"], answer["bound"], answer["gap"]) == ("infeasible", None, None)
    assert [(row["limit"], row["value"]) for row in answer["violations"]] == [
        ("placement.max_saidi", pytest.approx(least, rel=1e-3))
    ]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("evaluate rbts", "did you mean 'rbts2'"),
        ("evaluate rbts2 --method marcov", "did you mean 'markov'"),
        ("evaluate rbts2 --years 5", "montecarlo"),
        ("evaluate rbts2 --method montecarlo --years 99999999999", "years"),
        ("evaluate rbts2 --plan missing.csv", "missing.csv"),
        ("evaluate renewal-morocco", "branches.csv"),
        ("evaluate rbts2 --clpu optimal", "voltage_kv"),
        ("evaluate restoration-10 --clpu fixed", "fixed:MINUTES"),
        ("solve placment rbts2", "did you mean 'placement'"),
        ("solve placement rbts2 --solver annealing", "choose from"),
        ("solve placement rbts2 --time-limit -1", "time limit"),
        ("solve placement rbts2 --time-limit nan", "time limit"),
        ("solve placement rbts2 --seed -1", "seed"),
        ("solve placement rbts2 --set placement.budgt=1", "did you mean 'placement.budget'"),
        ("solve placement restoration-10", "placement.devices"),
        ("solve placement restoration-10 --set placement.devices=remote", "outage_cost_per_kwh"),
        ("solve maintenance rbts2", "assets.csv"),
        ("solve restoration restoration-10 --set restoration.failed_branch=S99", "not a branch"),
        ("front placement rbts2 --solver ga", "exact, nsga2, mola, mola-paper"),
        ("front placement rbts2 --objectives capex", "two or three"),
        ("front placement rbts2 --objectives capex,ens", "unknown objective"),
        ("front placement rbts2 --points 0", "points"),
        ("compare placement rbts2 --seeds 0", "seeds"),
        ("sweep placement rbts2 --vary economics.years=1,x", "economics.years"),
        ("solve placement rbts2 --set budget=5", "'placement.budget'"),
        ("sweep placement rbts2 --vary economics.years=1 --vary economics.years=2", "twice"),
        ("fit rbts2", "sections.csv"),
    ],
)
def test_bad_input_names_its_cause_and_writes_nothing(cli, tmp_path, arguments, cause):
    assert cause in cli(*arguments.split(), "--out", tmp_path / "out", status=2).err
    assert not (tmp_path / "out").exists()


def test_a_bad_plan_names_its_rows(cli, tmp_path):
    (tmp_path / "plan.csv").write_text("asset,month,level\nLN1,1,3\nTR1,5,1\n")
    faults = cli(
        "evaluate", "maintenance-small", "--study", "maintenance", "--plan", tmp_path / "plan.csv", "--json", status=2
    ).json
    assert [(fault["row"], fault["column"], fault["id"]) for fault in faults["faults"]] == [
        (2, "level", "LN1"),
        (3, "month", "TR1"),
    ]


def test_nothing_is_written_over_an_input(cli, copy_of, tmp_path):
    folder = copy_of("rbts2")
    before = {file: file.read_bytes() for file in folder.iterdir()}
    cli("evaluate", folder, "--out", folder, status=2)
    cli("init", "placement-small", folder, status=2)
    assert {file: file.read_bytes() for file in folder.iterdir()} == before
    cli("init", "rbts2", tmp_path / "case.xlsx")
    cli("evaluate", tmp_path / "case.xlsx", "--out", tmp_path / "case.xlsx", status=2)
    (tmp_path / "plan.csv").write_text("branch,device\nT1,fuse\n")
    cli("evaluate", "rbts2", "--study", "placement", "--plan", tmp_path / "plan.csv", "--out", tmp_path, status=2)
    assert not (tmp_path / "result.json").exists()


@pytest.mark.parametrize("solver", ["exact", "ga"])
@pytest.mark.parametrize(
    ("study", "case"), [("placement", "rbts2"), ("renewal", "renewal-morocco"), ("maintenance", "maintenance-small")]
)
def test_with_no_time_there_is_still_a_plan(study, case, solver):
    solution = feederopt.solve(study, case, solver, time_limit=0)
    assert solution.feasible
    assert solution.status == "feasible" or solution.objective == feederopt.solve(study, case).objective


def test_the_pyomo_model_can_be_extended():
    model = feederopt.model("placement", "placement-small")
    banned = model.decisions.query("branch == 'F0B4'")
    model.no_access = pyo.Constraint(
        expr=sum(model.choose[row.decision, row.option] for row in banned.itertuples()) == 0
    )
    solution, case = feederopt.solve("placement", "placement-small", model=model), feederopt.load("placement-small")
    without = feederopt.load(case, tables={"candidates": case.tables["candidates"].query("branch != 'F0B4'")})
    assert solution.status == "optimal"
    assert solution.objective == pytest.approx(feederopt.solve("placement", without).objective)
    with pytest.raises(feederopt.InputError, match="another case"):
        feederopt.solve("placement", without, model=model)


@pytest.mark.parametrize(
    "arguments",
    [
        "compare placement placement-small --solvers ga --seeds 1 --evaluations 50",
        "compare placement placement-small --solvers mola --seeds 1 --evaluations 50 --objectives capex,saidi",
        "sweep placement placement-small --vary economics.years=5,10",
    ],
)
def test_runs_that_are_all_infeasible_say_so(cli, arguments):
    assert "feasible plan" in cli(*arguments.split(), "--set", "placement.max_saidi=0.01", status=3).err


def test_a_sweep_takes_lists_and_no_limit(cli, tmp_path):
    vary = "--vary", "placement.budget=5000,none", "--vary", 'placement.devices=["manual"],["remote","manual"]'
    runs = cli("sweep", "placement", "placement-small", *vary, "--json", "--out", tmp_path).json["runs"]
    assert [run["capex"] <= 5000 for run in runs] == [True, True, False, False]
    assert runs[3]["cost"] < runs[2]["cost"]


def test_a_plan_of_rtus_names_its_substations():
    case = feederopt.load("morocco-55", {"placement.objective": "unrestored_weight", "placement.max_devices": 2})
    solution, branches = feederopt.solve("placement", case), case.tables["branches"].set_index("id")
    nodes = {branches.loc[row.branch, "from" if row.end == "near" else "to"] for row in solution.plan.itertuples()}
    assert sorted(solution.details["automated"]["substation"]) == sorted(nodes)
    assert len(nodes) == 2


@pytest.mark.skipif(os.name == "nt", reason="sends a POSIX signal")
def test_ctrl_c_inside_highs_keeps_the_incumbent_and_the_bound():
    study = study_type("placement")(feederopt.load(feederopt.generate("placement", 200), {"placement.budget": 41_000}))
    time_budget = TimeBudget(gap=0, seconds=120)
    incumbent = Incumbent(study.evaluator, Goal({"cost": 1}), time_budget)
    incumbent.offer(study.evaluator.idle())
    pressed = threading.Event()

    def press_once_there_is_a_bound(_text):
        if incumbent.bound > 0 and not pressed.is_set():
            pressed.set()
            os.kill(os.getpid(), signal.SIGINT)

    object.__setattr__(time_budget, "watcher", press_once_there_is_a_bound)
    with time_budget.catching_interrupts():
        prove(study.exact_solver().formulate(time_budget), incumbent, time_budget)
    assert time_budget.record.interrupted
    assert 0 < incumbent.bound < incumbent.value


@pytest.mark.skipif(os.name == "nt", reason="sends a POSIX signal")
def test_ctrl_c_ends_the_command_with_its_result(tmp_path):
    command = [sys.executable, "-m", "feederopt", "solve", "maintenance", "maintenance-28", "--json", "--out", tmp_path]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        assert any("gap" in line for line in process.stderr)
        process.send_signal(signal.SIGINT)
        answer = json.loads(process.communicate(timeout=120)[0])
    assert (process.returncode, answer["interrupted"], answer["status"]) == (130, True, "feasible")
    assert answer["bound"] < answer["objective"]
    assert feederopt.read_result(tmp_path).objective == answer["objective"]


def test_help_loads_no_numerical_library():
    code = "import sys, feederopt.cli; assert not {'numpy', 'pandas', 'numba'} & set(sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
