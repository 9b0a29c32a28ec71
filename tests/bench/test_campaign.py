"""`mesbench bench` with candidates that behave and candidates that do not."""

import csv
import json
import subprocess
from pathlib import Path

import pytest

from mesbench.bench.timed_run import permuted
from mesbench.reference.oracle import Oracle
from tests.support import AMPLE_SECONDS, MESBENCH, close, posix_signals, processes_in, running, wait_until

BENCH = ["bench", "--instances", "i.json", "--out", "out", "--time-limit", str(AMPLE_SECONDS)]
MODELS = """
import os, subprocess, sys, time
import mesbench

def right(instance):
    print("chatter is no fault here")
    with open("calls.log", "a") as log:
        print(instance.grid.buses[0].id, file=log)
    return {"placement": [33, 236], "objective": 132.732346, "solve_seconds": 0.25}

def lying(instance):
    return {"placement": [11], "objective": 132.732346, "status": "optimal"}

def honest(instance):
    return {"placement": [], "objective": 900.0, "bound": 90.0, "status": "time_limit"}

def hanging(instance):
    daemon = "import os, time; os.setsid(); os.fork() or time.sleep(600)"
    subprocess.run([sys.executable, "-c", daemon])
    open("hanging", "w").close()
    time.sleep(600)

def crashing(instance):
    os.abort()

def hungry(instance):
    subprocess.run([sys.executable, "-c", "import time; x = b'x' * 900_000_000; time.sleep(600)"])

def unlicensed(instance):
    raise mesbench.SolverUnavailable("no licence")

def waiting(instance):
    while not os.path.exists("go"):
        hanging(instance)
    return right(instance)
"""


@pytest.fixture
def bench(cli, sample_path):
    Path("models.py").write_text(MODELS)
    Path("i.json").write_text(sample_path.read_text())
    return lambda *words: cli(*BENCH, "--repeats", 1, "--json", *words)


def calls():
    return Path("calls.log").read_text().split()


def test_each_candidate_gets_its_verdict_and_leaves_no_process(bench, tmp_path, rendered_plots):
    names = ["right", "lying", "honest", "crashing", "hungry", "unlicensed"]
    ran = bench(*(f"models:{name}" for name in names), "exact/highs", "--memory-limit", 500, "--jobs", 2)
    runs = {run["candidate"].removeprefix("models:"): run for run in ran.json["runs"]}
    assert {name: (run["verdict"], run["ending"]) for name, run in runs.items()} == {
        "right": ("correct", "answered"),
        "lying": ("wrong", "answered"),
        "honest": ("timeout", "answered"),
        "crashing": ("error", "crashed"),
        "hungry": ("error", "memory"),
        "unlicensed": ("skipped", "unavailable"),
        "exact/highs": ("correct", "answered"),
    }
    assert (runs["right"]["solve_seconds"], runs["honest"]["claimed_gap"]) == (0.25, close(0.9))
    assert runs["hungry"]["peak_mb"] > 500 > runs["right"]["peak_mb"] > 5
    assert "highspy" in runs["exact/highs"]["versions"]
    assert ran.code == 1
    assert processes_in(tmp_path) == []
    assert [row["verdict"] for row in csv.DictReader(Path("out/runs.csv").read_text().splitlines())][:2] == [
        "correct",
        "wrong",
    ]


def test_a_candidate_that_never_answers_is_timed_out(bench, tmp_path):
    [run] = bench("models:hanging", "--time-limit", 0.5).json["runs"]
    assert (run["verdict"], run["ending"]) == ("timeout", "timeout")
    assert processes_in(tmp_path) == []


@posix_signals
@pytest.mark.parametrize("signal_number", [9, 2])
def test_a_killed_campaign_loses_and_repeats_nothing(signal_number, bench, tmp_path, hosted_here):
    words = ["models:right", "models:waiting", "--repeats", "2"]
    with running([*MESBENCH, *BENCH, *words]) as process:
        wait_until(Path("hanging").exists)
        process.send_signal(signal_number)
        process.wait(AMPLE_SECONDS)
    wait_until(lambda: not processes_in(tmp_path))
    [finished] = Path("out/runs").iterdir()
    saved = json.loads(finished.read_text())
    Path("go").touch()
    runs = bench(*words, "--resume").json["runs"]
    assert [run["verdict"] for run in runs] == ["correct"] * 4
    assert (runs[0], len(calls())) == (saved | {"campaign": "out"}, 4)


def test_a_dispatch_and_an_analysis_are_judged_in_the_order_that_the_candidate_got(cli, hosted_here):
    Path("dispatching.py").write_text("""import mesbench
from mesbench.exact.explaining import dispatches
def right(instance):
    answer = mesbench.solve(instance)
    return answer.replace(dispatch=list(dispatches(instance, answer.placement)))
def backwards(instance): return (answer := right(instance)).replace(dispatch=answer.dispatch[::-1])
def false_bound(instance): return (answer := right(instance)).replace(analysis={"ws": 2 * answer.objective})
""")
    words = [f"dispatching:{name}" for name in ("right", "backwards", "false_bound")]
    ran = cli("bench", *words, "--instances", "rts24-e1-s10", "--repeats", 2, "--json")
    assert [(run["ending"], run["verdict"]) for run in ran.json["runs"]] == [
        ("answered", verdict) for verdict in ["correct", "wrong", "wrong"] * 2
    ]


@pytest.mark.parametrize(
    ("command", "name"),
    [
        *(("bench", name) for name in ("campaign.json", "next-campaign.json", "runs.csv", "table.tex")),
        ("strength", "strength.csv"),
        ("report", "report.md"),
    ],
)
def test_a_file_of_the_users_is_refused_before_any_work(command, name, cli):
    Path("out").mkdir()
    Path("out", name).write_text("mine")
    words = ["published", "--figure", "out/a.png"] if command == "report" else ["compact/highs"]
    ran = cli(command, *words, "--out", "out")
    assert (ran.code, name in ran.err) == (2, True)
    assert {path.name: path.read_text() for path in Path("out").iterdir()} == {name: "mine"}


def test_a_repeat_is_the_same_problem_in_another_order(sample):
    assert permuted(sample, 0) == sample != permuted(sample, 1) != permuted(sample, 2)
    assert Oracle(permuted(sample, 1)).optimum == close(Oracle(sample).optimum)


@pytest.mark.needs("distributed")
def test_on_a_dask_cluster(bench, cluster):
    runs = bench("models:right", "models:lying", "--scheduler", cluster.scheduler_address).json["runs"]
    assert [run["verdict"] for run in runs] == ["correct", "wrong"]


@pytest.mark.needs("distributed")
def test_a_lost_scheduler_is_a_message(bench, scheduler):
    words = [*MESBENCH, *BENCH, "models:hanging", "--scheduler", scheduler.address]
    with running(words, stderr=subprocess.PIPE, text=True) as process:
        wait_until(Path("hanging").exists)
        scheduler.process.kill()
        errors = process.communicate(timeout=AMPLE_SECONDS)[1]
    assert (process.returncode, "Traceback" in errors) == (1, False)
    assert scheduler.address in errors.splitlines()[-1]
