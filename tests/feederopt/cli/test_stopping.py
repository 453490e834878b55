"""Ctrl-C and SIGTERM, sent to real processes at chosen moments."""

import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import feederopt
from evaluators.core import interrupts as stopping
from evaluators.core.time_budget import TimeBudget

pytestmark = pytest.mark.skipif(os.name == "nt", reason="sends POSIX signals")
MODULE = sys.executable, "-m", "feederopt"
SCRIPT = (Path(sys.executable).with_name("feederopt"),)
ON_IMPORT = """
import os, sys

class Finder:
    def find_spec(self, name, *_):
        if name == {module!r} and {when}:
            os.killpg(0, {number:d})

sys.meta_path.insert(0, Finder())
"""


def started(command, **environment):
    return subprocess.Popen(
        list(map(str, command)),
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        env=os.environ | environment,
        start_new_session=True,
    )


def signalled_on_import(folder, module, number, command, when="True", **environment):
    """As a terminal does, this signals the command and its workers, which have a process group to themselves."""
    (folder / "sitecustomize.py").write_text(ON_IMPORT.format(module=module, number=number, when=when))
    with started(command, PYTHONPATH=str(folder), **environment) as process:
        out, err = process.communicate(timeout=240)
    assert process.returncode == 130, err
    assert "Traceback" not in err
    return out, err


@pytest.mark.parametrize(
    ("program", "module", "number"),
    [
        (MODULE, "feederopt.clashes", signal.SIGINT),
        (SCRIPT, "feederopt.cli", signal.SIGINT),
        (SCRIPT, "typer", signal.SIGTERM),
        (MODULE, "numpy._core._multiarray_umath", signal.SIGINT),
    ],
)
def test_a_signal_during_start_up_ends_the_command_quietly(tmp_path, program, module, number):
    assert signalled_on_import(tmp_path, module, number, [*program, "evaluate", "rbts2"])[0] == ""


def test_ctrl_c_while_kernels_compile_without_a_cache(tmp_path):
    (tmp_path / "file").touch()
    with started([*MODULE, "evaluate", "rbts2"], NUMBA_CACHE_DIR=str(tmp_path / "file" / "cache")) as process:
        notice = next(line for line in process.stderr if "Compiling" in line)
        process.send_signal(signal.SIGINT)
        assert "Traceback" not in process.stderr.read()
    assert process.returncode == 130
    assert "no cache can be written" in notice


def test_sigterm_keeps_the_best_plan_and_writes_it(tmp_path):
    arguments = "solve", "renewal", "renewal-morocco", "--solver", "ga", "--evaluations", 10**12, "--json", "--out"
    command = [*MODULE, *arguments, tmp_path / "out"]
    out, _ = signalled_on_import(tmp_path, "heuristics.encodings.renewal", signal.SIGTERM, command)
    assert json.loads(out)["interrupted"]
    assert feederopt.read_result(tmp_path / "out").objective == json.loads(out)["objective"]


def test_a_signal_while_the_result_is_written_does_not_lose_it(tmp_path):
    command = [*MODULE, "solve", "renewal", "renewal-morocco", "--out", tmp_path / "out"]
    signalled_on_import(tmp_path, "matplotlib.backends.backend_svg", signal.SIGTERM, command)
    assert feederopt.read_result(tmp_path / "out").objective == 522


@pytest.fixture
def bench(tmp_path):
    path = tmp_path / "campaign.toml"
    path.write_text('study = "renewal"\ncases = ["renewal-morocco"]\nsolvers = ["ga"]\nseeds = 999\nevaluations = 999')
    return [*MODULE, "bench", path, "--out", tmp_path / "out", "--workers"]


def test_ctrl_c_while_a_campaigns_workers_start(tmp_path, bench):
    signalled_on_import(tmp_path, "pandas", signal.SIGINT, [*bench, 2], "'--multiprocessing-fork' in sys.orig_argv")
    assert feederopt.read_result(tmp_path / "out").failed == 0


@pytest.mark.parametrize("workers", [1, 2])
def test_sigterm_to_a_campaign_and_its_workers_keeps_the_tables(tmp_path, bench, workers):
    with started([*bench, workers]) as process:
        while not list(tmp_path.glob("out/runs/*.json")) and process.poll() is None:
            time.sleep(0.02)
        os.killpg(process.pid, signal.SIGTERM)
        err = process.communicate(timeout=240)[1]
    result = feederopt.read_result(tmp_path / "out")
    assert (process.returncode, result.interrupted, result.failed) == (130, True, 0)
    assert 0 < len(result.runs) == len(list(tmp_path.glob("out/runs/*.json")))
    assert "resumes" in err
    assert "Traceback" not in err


def test_a_second_ctrl_c_gives_up_and_the_next_solve_starts_afresh(monkeypatch):
    monkeypatch.setattr(stopping, "_ECHO_SECONDS", 0.0)
    with (time_budget := TimeBudget()).catching_interrupts():
        signal.raise_signal(signal.SIGINT)
        assert time_budget.over
        with pytest.raises(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)
    with (time_budget := TimeBudget()).catching_interrupts():
        assert not time_budget.over


def test_a_program_keeps_its_own_sigterm_unless_it_makes_it_act_as_ctrl_c():
    usual = signal.getsignal(signal.SIGTERM)
    with TimeBudget().catching_interrupts():
        assert signal.getsignal(signal.SIGTERM) == usual
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with (time_budget := TimeBudget()).catching_interrupts():
            signal.raise_signal(signal.SIGTERM)
    finally:
        signal.signal(signal.SIGTERM, usual)
    assert time_budget.record.interrupted
