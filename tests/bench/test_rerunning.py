"""A verdict belongs to the code that is there now, and a folder never shows a mix of two codes' runs."""

import json
import shlex
import sys
from pathlib import Path

import pytest

from mesbench.bench import campaign, environments
from mesbench.bench.folder import read_campaign
from mesbench.bench.timed_run import Measured
from mesbench.candidates.candidate import Call
from mesbench.problem.answer import Answer
from mesbench.verify.cases import sketch
from tests.bench.campaigns import MACHINE
from tests.support import AMPLE_SECONDS

BENCH = ["bench", "--time-limit", AMPLE_SECONDS, "--out", "out", "--json"]
# Two lone buses of 9 and 1 MW, and one unit: at bus 2 it leaves 1 MW shed, and at bus 3 it leaves 9.
TWO = sketch({2: 9, 3: 1}, [(2, 9), (3, 1)], budget=1)
HIDDEN_CODE = {
    "my_model.py": """import os, sys
sys.path.insert(0, os.path.join(os.path.dirname(__file__), "src"))
import core
def solve(instance): return core.solve(instance)
""",
    "src/core.py": 'def solve(instance): return {"placement": [2], "objective": 1.0}',
    "run.sh": f'exec {shlex.quote(sys.executable)} solver.py "$1"',
    "solver.py": """print('{"placement": [2], "objective": 1.0}')""",
}


@pytest.fixture(autouse=True)
def instances(cli):
    Path("g.json").write_text(json.dumps(TWO.to_dict()))
    Path("h.json").write_text(json.dumps(TWO.replace(metadata={"other": 1}).to_dict()))


@pytest.mark.parametrize(
    ("candidate", "edited"),
    [
        (["my_model:solve"], "src/core.py"),
        pytest.param(["--command", "sh run.sh {instance}"], "solver.py", marks=pytest.mark.programs("sh")),
    ],
)
def test_an_edit_that_no_import_shows_changes_the_verdict(candidate, edited, cli):
    Path("src").mkdir()
    for name, text in HIDDEN_CODE.items():
        Path(name).write_text(text)
    words = [*BENCH, *candidate, "--instances", "g.json", "--repeats", 1]
    before = cli(*words)
    Path(edited).write_text(HIDDEN_CODE[edited].replace("[2]", "[3]"))
    after = cli(*words)
    assert [(ran.code, ran.json["runs"][0]["verdict"]) for ran in (before, after)] == [(0, "correct"), (1, "wrong")]
    assert len(list(Path("out/runs").iterdir())) == 1


@pytest.fixture
def bench(cli, monkeypatch):
    """Runs candidates that all place `site`, with no process. Gives the number of calls, and the verdicts."""
    monkeypatch.setattr("mesbench.bench.report.html_report", lambda campaign: "")

    def run(*words, site=2, stop_after=None, candidates="a", instances="g", repeats=3):
        calls = []

        def measure(*_, **__):
            if len(calls) == stop_after:
                raise KeyboardInterrupt
            calls.append(site)
            return Measured(Call("answered", Answer(placement=(site,), objective=1.0)), 0.02, MACHINE, 1.0, "")

        monkeypatch.setattr(campaign, "measure", measure)
        named = [f"{name}=exact/highs" for name in candidates]
        ran = cli(*BENCH, *named, "--instances", *(f"{name}.json" for name in instances), "--repeats", repeats, *words)
        return len(calls), [run["verdict"] for run in ran.json.get("runs", [])]

    return run


@pytest.mark.parametrize("saved", [0, 2])
def test_an_interrupted_rerun_loses_nothing_and_mixes_nothing(saved, bench, cli):
    bench()
    bench(site=3, stop_after=saved)
    shown = cli("report", "out", "--json").json
    assert ([run["verdict"] for run in shown["runs"]], shown["superseded"]) == (["correct"] * 3, True)
    assert "has not ended" in Path("mesbench-report/table.tex").read_text(encoding="utf-8")
    ran = cli("compare", "out", "out")
    assert (ran.code, "--resume" in ran.err) == (2, True)
    assert bench("--resume", site=3) == (3 - saved, ["wrong"] * 3)
    finished = read_campaign(Path("out"))
    assert (finished.is_superseded, finished.manifest.kept, len(list(Path("out/runs").iterdir()))) == (False, saved, 3)


def test_resuming_never_joins_runs_from_before_and_after_a_rerun(bench):
    bench(candidates="ab", instances="gh", repeats=1)
    bench(site=3, repeats=1)
    assert len(list(Path("out/runs").iterdir())) == 4
    made, verdicts = bench("--resume", site=3, candidates="ab", instances="gh", repeats=1)
    assert (made, verdicts) == (1, ["wrong", "correct"] * 2)  # a on h is made again, and b is kept


def test_resuming_keeps_only_the_same_content_settings_and_versions(bench, monkeypatch):
    def made(*words, repeats=1):
        return bench("--resume", *words, repeats=repeats)[0]

    assert [made(), made(), made(repeats=3)] == [1, 0, 2]
    Path("g.json").write_text(json.dumps(TWO.replace(name="renamed").to_dict()))
    assert [made(), made("--memory-limit", 3000), made("--tag", "other")] == [0, 1, 1]
    Path("g.json").write_text(json.dumps(TWO.replace(metadata={"edited": 1}).to_dict()))
    assert made() == 1
    monkeypatch.setattr(environments.metadata, "version", lambda package: "0.0")
    assert made() == 1


def test_both_sides_run_again_unless_the_same_folders_are_resumed(bench):
    def made(folder, *words):
        Path(folder).mkdir(exist_ok=True)
        return bench("--old-folder", folder, *words, repeats=1)[0]

    assert [made("base"), made("base"), made("base", "--resume"), made("other", "--resume")] == [2, 2, 0, 2]
