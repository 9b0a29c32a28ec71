"""`mesbench fuzz` with an old and a new side."""

import math
import pickle
import subprocess
import sys
import sysconfig
import venv
from dataclasses import replace
from itertools import count
from pathlib import Path
from random import Random
from xml.etree import ElementTree

import highspy
import numpy as np
import pytest

from mesbench.fuzz import gate, replays, sides
from mesbench.fuzz.runs import Origin
from mesbench.problem.choices import SOLVER_PACKAGES
from mesbench.runtime.shell import command_line
from mesbench.solvers import trial_model
from mesbench.solvers.backend import Claimed
from mesbench.solvers.choice import Solver
from mesbench.solvers.evidence import check
from mesbench.solvers.evidence.examiner import Attempt, Case, Examiner
from mesbench.solvers.evidence.judging import Verdict
from mesbench.solvers.matrix.portable import portable
from tests.support import AMPLE_SECONDS, ROOT

WITNESS = np.array([1.0, 0.0, 0.0, 20.0])


class Numbered:
    """A batch of one small model, whose number is in its first column's name."""

    pack_name = ""

    def __init__(self, number, is_well_scaled=True, options=(), runs=1):
        matrix = trial_model.MATRIX
        names = np.array([f"m{number}", *matrix.column_names[1:]], dtype=object)
        cost = matrix.cost * [1, 1, 1 if is_well_scaled else 1e9, 1]
        self.case = Case(replace(matrix, column_names=names, cost=cost), WITNESS, dict(options))
        self.runs = runs

    def tried(self, sides, runs, deadline):
        return (sides.attempt(self.case) for _ in range(runs))

    def traced(self, run, sides, fails, work):
        return Origin("a test")


def number(case):
    return next((int(name[1:]) for name in case.matrix.column_names if name.startswith("m")), -1)


def right(case):
    return "right"


def wrong_on(*numbers, kind="false-optimal"):
    return lambda case: kind if number(case) in numbers else "right"


@pytest.fixture
def fuzz(cli, monkeypatch):
    """Runs the command on these batches. Each side is a function from a case to a verdict, and starts no process."""

    def run(old, new, batches, *words, work=0, caught=False):
        class Scripted(Examiner):
            def require_usable(self):
                pass

            def attempt(self, case, timeout=None, cure=None):
                kind = (old if self.solver.name.endswith("old") else new)(case)
                kind, seconds = kind if isinstance(kind, tuple) else (kind, 0.0)
                return Attempt(case, Claimed("optimal", seconds=seconds), Verdict(kind))

        monkeypatch.setattr("mesbench.solvers.evidence.examiner.Examiner", Scripted)
        monkeypatch.setattr("mesbench.fuzz.batches.drawn", lambda seed: batches)
        monkeypatch.setattr("mesbench.fuzz.hunt.SHRINKING", work)
        if not caught:
            monkeypatch.setattr(replays, "caught_models", lambda first: [])
        line = command_line([sys.executable]) + " {mps} {solution} "
        old_side = ["--old-command", line + "old"] if old else []
        return cli("fuzz", "--command", line + "new", *old_side, "--out", "out", "--json", *words)

    return run


def changes(ran):
    return [finding["change"] for finding in ran.json["findings"]]


def several(count, **how):
    return [Numbered(number, **how) for number in range(count)]


@pytest.mark.parametrize(
    ("old", "new", "expected", "code"),
    [
        (right, right, [], 0),
        (right, wrong_on(1), ["new"], 1),
        (right, wrong_on(1, kind="crash"), ["new"], 1),
        (wrong_on(1), right, ["fixed"], 0),
        (wrong_on(1), wrong_on(1, kind="false-infeasible"), ["known"], 0),
        (wrong_on(0, 1), wrong_on(1, 2), ["new", "fixed", "known"], 1),
        (wrong_on(1, kind="stopped"), wrong_on(1), ["new"], 1),
    ],
)
def test_only_a_new_fault_fails(old, new, expected, code, fuzz):
    ran = fuzz(old, new, several(4), "--runs", 4, "--junit", "gate.xml")
    assert (changes(ran), ran.code, ran.json["passed"]) == (expected, code, not code)
    suite = ElementTree.parse("gate.xml").find("testsuite")
    assert (suite.get("tests"), len(suite.findall("testcase/failure"))) == (str(1 + len(expected)), code)
    for finding in ran.json["findings"]:
        assert check.main(f"{finding['folder']}/model.mps", f"{finding['folder']}/witness.sol") == 0


@pytest.mark.parametrize("rate", [0.03, 0.3, 0.5, 0.8])
def test_a_solver_that_is_wrong_at_random_passes_against_itself(rate, fuzz):
    random = Random(0)

    def erratic(case):
        return "false-optimal" if random.random() < rate else "right"

    ran = fuzz(erratic, erratic, several(150))
    assert (ran.code, ran.json["outcomes"]["wrong"] > 0) == (0, True)


def test_a_fault_that_depends_on_the_process_is_tried_in_new_ones():
    class Unlucky:
        """Wrong in one of its processes."""

        timeout = 10
        solver = Solver("highs")

        def __init__(self, bad_process):
            self.process = 0
            self.bad_process = bad_process

        def attempt(self, case):
            return Attempt(case, Claimed("optimal"), Verdict("crash" if self.process == self.bad_process else "right"))

        def afresh(self, case):
            self.process += 1
            return self.attempt(case)

    pair = sides.Sides([Unlucky(bad_process=None), Unlucky(bad_process=0)])
    fault = pair.fault(pair.attempt(Numbered(0).case))
    assert (pair.repeated(fault).recurs, pair.repeated(fault, thoroughly=True).recurs) == (True, False)


def test_the_stated_chance_that_luck_confirms_a_fault():
    def chance(rate):
        shown = rate * (1 - rate)
        missed = (1 - rate) ** 2
        times = sides.THOROUGH
        return sum(math.comb(times - 1 + misses, misses) * shown**times * missed**misses for misses in range(times))

    assert 1e-5 < max(chance(percent / 100) for percent in range(100)) < 1e-4


def test_a_fault_that_comes_and_goes_on_the_new_side_fails_by_its_count(fuzz):
    calls = count()
    ran = fuzz(right, lambda case: "right" if next(calls) % 7 else "false-optimal", several(100))
    assert (ran.code, changes(ran), ran.json["findings"][0]["recurs"]) == (1, ["new"], False)


@pytest.mark.parametrize(("worse", "better", "code"), [(1, 0, 0), (9, 0, 0), (10, 0, 1), (12, 1, 0), (13, 1, 1)])
def test_badly_scaled_faults_fail_only_by_a_count_of_models(worse, better, code, fuzz):
    """By hand: 1/512, 1/1024, 14/8192 and 15/16384, against 1/1000."""
    old = wrong_on(*range(worse, worse + better))
    ran = fuzz(old, wrong_on(*range(worse)), several(15, is_well_scaled=False, runs=3))
    counted = ran.json["paired_count"]
    assert (ran.code, changes(ran)[0], counted["worse"], counted["better"]) == (code, "new", worse, better)
    assert (counted["chance"] <= gate.FALSE_ALARM) == bool(code)


@pytest.mark.parametrize(("old_seconds", "code"), [(0.1, 1), (9.0, 0)])
def test_a_hang_is_new_only_where_the_old_side_is_quick(old_seconds, code, fuzz):
    ran = fuzz(lambda case: ("right", old_seconds), wrong_on(1, kind="hang"), several(5), "--timeout", 10)
    assert ran.code == code


def test_hangs_on_both_sides_do_not_end_a_gate(fuzz):
    hangs = wrong_on(5, 10, 15, 20, kind="hang")
    ran = fuzz(hangs, hangs, several(30))
    assert (ran.code, ran.json["runs"], changes(ran)) == (0, 30, ["known"])


@pytest.mark.parametrize("kind", ["failed", "stopped", "unlicensed", "crash", "hang"])
def test_a_side_without_answers_never_passes(kind, fuzz):
    def mute(case):
        return kind

    assert fuzz(mute, right, several(8), "--junit", "gate.xml").code == 2
    assert ElementTree.parse("gate.xml").find("testsuite").get("errors") == "1"
    assert fuzz(mute, mute, several(8)).code == 2
    assert fuzz(right, mute, several(8)).code == (1 if kind in ("crash", "hang") else 2)


def test_lost_answers_do_not_pass_but_those_that_both_lack_do(fuzz):
    loses = wrong_on(1, 2, kind="failed")
    assert (fuzz(right, loses, several(10)).code, fuzz(loses, loses, several(10)).code) == (2, 0)


def test_shrinking_keeps_what_makes_a_fault_new(fuzz):
    """Both sides are wrong on the smallest models."""

    def old(case):
        return "false-optimal" if case.matrix.width < 3 else "right"

    ran = fuzz(old, lambda case: "false-optimal", several(1), work=100)
    assert (changes(ran), ran.json["findings"][0]["columns"]) == (["new"], 3)


def test_the_finding_that_matters_comes_first_and_none_hides(fuzz):
    special = {"needed": "1", "idle": "1"}
    batches = [
        Numbered(0, options=special),
        Numbered(1, is_well_scaled=False),
        Numbered(2),
        Numbered(3, options={"idle": "1"}),
        Numbered(4),
    ]

    def solver(case):
        if number(case) == 0 and "needed" not in case.options:
            return "right"
        return "false-infeasible" if number(case) == 2 else "false-optimal"

    findings = fuzz(None, solver, batches).json["findings"]
    assert [(each["needs"], each["well_scaled"], each["kind"], each["runs"]) for each in findings] == [
        ({}, True, "false-optimal", 2),
        ({}, True, "false-infeasible", 1),
        ({}, False, "false-optimal", 1),
        ({"needed": "1"}, True, "false-optimal", 1),
    ]
    assert [each["folder"] for each in findings] == [str(Path("out", name)) for name in "1234"]
    saved = [check.Model(Path(each["folder"], "model.mps").read_text()) for each in findings]
    assert [next(iter(model.bounds)) for model in saved] == ["m3", "m2", "m1", "m0"]
    assert not any("change" in each for each in findings)


def test_the_caught_models_run_first_and_a_failed_gate_ends_there(fuzz):
    def new(case):
        return "false-optimal" if case.matrix.cost @ case.witness == -90 else "right"

    ran = fuzz(right, new, several(5), caught=True)
    [finding] = ran.json["findings"]
    assert (ran.code, finding["pack_model"]) == (1, "caught-highs-1.14.0-false-optimal")
    assert ran.json["runs"] == len(replays.caught_models())


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["highs", "--old-python", "nowhere"], "--old-python: nowhere is neither"),
        (["cbc", "--old-python", sys.executable], "use --old-command"),
        (["highs", "--old-command", "highs {mps} {solution}"], "goes with --command"),
        (
            ["--command", f"{command_line([sys.executable])} {{mps}} {{solution}}", "--old-command", ""],
            "--old-command:",
        ),
    ],
)
def test_sides_that_do_not_match_are_refused(words, message, cli):
    ran = cli("fuzz", *words)
    assert (ran.code, message in ran.err) == (2, True)


def bare_environment(folder, *packages):
    venv.create(folder, symlinks=True)
    site = Path(sysconfig.get_path("purelib", "venv", {"base": str(folder)}))
    for package in packages:
        for source in Path(package.__file__).parents[1].glob(f"{package.__name__}*"):
            (site / source.name).symlink_to(source)
    return folder


@pytest.mark.skipif(sys.platform == "win32", reason="Windows makes no links without privileges")
def test_an_environment_needs_only_the_solver_and_must_have_its_own(cli, tmp_path, monkeypatch):
    bare = bare_environment(tmp_path / "bare", np, highspy)
    assert subprocess.run([bare / "bin" / "python", "-I", "-c", "import psutil"], capture_output=True).returncode
    monkeypatch.setattr(replays, "caught_models", lambda first: [])
    monkeypatch.setattr("mesbench.fuzz.batches.drawn", lambda seed: [Numbered(0, options={"presolve": "off"})])
    ran = cli("fuzz", "highs", "--old-python", bare, "--json", "--timeout", AMPLE_SECONDS)
    assert (ran.code, ran.json["old"]["outcomes"]["right"]) == (0, 1)
    assert ran.json["old"]["solver"] == ran.json["solver"]

    monkeypatch.setenv("PYTHONPATH", str(Path(highspy.__file__).parents[1]))
    ran = cli("fuzz", "highs", "--old-python", bare_environment(tmp_path / "lacking", np), "--json")
    assert (ran.code, "old side" in ran.err, "highspy" in ran.err) == (2, True, True)


def test_a_solvers_process_imports_no_dependency_of_ours_but_numpy():
    modules = ", ".join(f"mesbench.solvers.{name}" for name in ("solver_host", "choice", *SOLVER_PACKAGES))
    code = f"import sys, numpy; before = set(sys.modules); import {modules}; print(*set(sys.modules) - before)"
    imported = subprocess.check_output([sys.executable, "-c", code], text=True, cwd=ROOT).split()
    assert {name.partition(".")[0] for name in imported} - sys.stdlib_module_names - {"numpy"} == {"mesbench"}


def test_arrays_travel_without_naming_the_inside_of_numpy():
    for array in vars(trial_model.MATRIX).values():
        sent = pickle.dumps(portable(array), protocol=5)
        received = pickle.loads(sent)
        assert b"core" not in sent
        assert (np.array_equal(received, array), np.asarray(received).dtype) == (True, np.asarray(array).dtype)
