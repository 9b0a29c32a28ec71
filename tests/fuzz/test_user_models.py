"""`mesbench fuzz --models`."""

import gzip
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from mesbench.fuzz.model_files import matrix_in
from mesbench.fuzz.sides import Sides
from mesbench.fuzz.user_models import UserBatch
from mesbench.solvers.backend import Claimed
from mesbench.solvers.choice import Solver
from mesbench.solvers.evidence import check
from mesbench.solvers.evidence.examiner import Attempt, Case, Examiner
from mesbench.solvers.evidence.finding import investigate
from mesbench.solvers.evidence.judging import Leniency, Verdict, judge
from mesbench.solvers.evidence.witness import Best, exact_witness
from mesbench.solvers.evidence.work import Work
from mesbench.solvers.matrix.disguises import BIG_M, DISGUISES, disguised, undisguised
from mesbench.solvers.matrix.neutral import best_point
from mesbench.solvers.matrix.writing import mps_text
from tests.matrices import INF, matrix
from tests.support import AMPLE_SECONDS, CBC, ROOT

AMPLE = ["--timeout", AMPLE_SECONDS]
TRUCKS = ROOT / "tests" / "data" / "models" / "two-trucks.lp"
# The range allows (n, m) up to (3, 0), (2, 1), (1, 2) and (0, 2), worth 15, 17, 19 and 14. Then end = −1 − 2 = −3,
# which adds 3, and y = 2.5 adds 5. With the constant, the maximum is 127.
EVERYTHING = """\
NAME everything
OBJSENSE
    MAX
ROWS
 N profit
 L load[1]
 E objective
 G cap
 N spare
COLUMNS
 M 'MARKER' 'INTORG'
 n profit 5 load[1] 3.1
 n objective 1
 m profit 7 load[1] 3.7
 m objective 1 spare 1
 M 'MARKER' 'INTEND'
 end profit -1 objective 1
 y profit 2 cap -1
 idle cap -1
RHS
 R load[1] 10.6 profit -100
 R cap -2.5
RANGES
 R load[1] 6.3
BOUNDS
 PL B n
 UP B m 7.5
 FR B end
 UP B y 8
 UP B idle 4
ENDATA
"""
BEST = np.array([1, 2, -3, 2.5, 0])
# Every solver takes z = 1 for feasible, and it is not.
NEARLY = "maximize\n 10 z + w\nsubject to\n 1.0000000001 z <= 1\n z + w <= 1\nbinary\n z w\nend\n"


@pytest.fixture
def everything(tmp_path):
    (tmp_path / "everything.mps").write_text(EVERYTHING)
    return matrix_in(tmp_path / "everything.mps")


def has_proof(finding):
    folder = Path(finding["folder"])
    point = "witness.exact" if (folder / "witness.exact").exists() else "witness.sol"
    return subprocess.call([sys.executable, "-I", "-S", "check.py", "model.mps", point], cwd=folder) == 0


@CBC
@pytest.mark.parametrize("solver", [["cbc"], ["--command", "cbc {lp} solve solution {solution}"]])
def test_two_trucks_catch_cbc(solver, cli):
    if Solver("cbc").load().version != "2.10.8":
        pytest.skip("the fault is known in CBC 2.10.8")
    ran = cli("fuzz", *solver, "--models", TRUCKS, "--runs", 1, "--json", *AMPLE)
    [finding] = ran.json["findings"]
    assert (ran.code, finding["kind"], finding["needs"], finding["model"]) == (1, "false-optimal", {}, str(TRUCKS))
    assert has_proof(finding)


@CBC
@pytest.mark.parametrize(("old", "new", "change", "code"), [("off", "sos", "new", 1), ("sos", "off", "fixed", 0)])
def test_two_sides_on_the_users_model(old, new, change, code, cli):
    if Solver("cbc").load().version != "2.10.8":
        pytest.skip("the fault is known in CBC 2.10.8")
    old, new = (f"cbc {{mps}} preprocess {mode} solve solution {{solution}}" for mode in (old, new))
    ran = cli("fuzz", "--command", new, "--old-command", old, "--models", TRUCKS, "--runs", 1, "--json", *AMPLE)
    assert (ran.code, [finding["change"] for finding in ran.json["findings"]]) == (code, [change])


def test_a_right_solver_passes_and_what_cannot_be_judged_is_named(cli):
    files = {
        "deep/everything.MPS.gz": EVERYTHING,
        "nearly.lp": NEARLY,
        "infeasible.lp": "minimize\n z\nsubject to\n 2 z = 1\ngeneral\n z\nend\n",
        "unbounded.lp": "maximize\n x\nsubject to\n x - z >= 0\nbinary\n z\nend\n",
        "notes.txt": "no model",
        ".hidden/broken.lp": "no model",
        "out/1/model.mps": "an earlier finding",
    }
    for name, text in files.items():
        Path("mine", name).parent.mkdir(parents=True, exist_ok=True)
        Path("mine", name).write_bytes(gzip.compress(text.encode()) if name.endswith(".gz") else text.encode())
    ran = cli("fuzz", "highs", "--models", "mine", TRUCKS, TRUCKS, "--out", "mine/out", "--runs", 50, "--json", *AMPLE)
    assert (ran.code, ran.json["runs"], ran.json["findings"]) == (0, 50, [])
    assert len(ran.json["models"]) == 5
    left_out = {Path(model["path"]).name for model in ran.json["models"] if model["left_out"]}
    assert {"infeasible.lp", "unbounded.lp"} <= left_out <= {"infeasible.lp", "unbounded.lp", "nearly.lp"}


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.lp", "minimize\n x\nsubject to\n x >= banana\nend\n", "line 4"),
        ("a.txt", "", ".mps or .lp"),
        ("a.lp", "minimize\n x\nsubject to\n x <= -1\nend\n", "no exactly feasible point"),
        ("a.lp", "maximize\n x + y\nsubject to\n x - y <= 1\ngeneral\n x\nend\n", "no bound"),
        ("a.lp", "minimize\n x\nsubject to\n 1e16 x >= 1\nend\n", "coefficient"),
    ],
)
def test_without_a_usable_model_nothing_passes(name, text, message, cli):
    Path(name).write_text(text)
    ran = cli("fuzz", "highs", "--models", name, *AMPLE)
    assert (ran.code, name in ran.err, message in ran.err) == (2, True, True)


def test_a_point_that_is_feasible_only_within_a_tolerance_is_no_witness(tmp_path):
    (tmp_path / "nearly.lp").write_text(NEARLY)
    best = Best(matrix_in(tmp_path / "nearly.lp"))
    assert not best.improve([np.array([1.0, 0])])
    assert best.improve([np.array([0.0, 0]), np.array([1.0, 0]), np.array([0.0, 1])])
    assert list(best.point) == [0, 1]


def test_a_users_model_is_written_as_the_same_question(everything):
    model = check.Model(mps_text(everything))
    assert (everything.maximized, model.objective.activity(exact_witness(everything, BEST))) == (True, 27)
    assert best_point(everything) == pytest.approx(BEST)
    assert list(everything.row_names) == ["r0_load_1", "r1_objective", "r2_cap"]


@pytest.mark.parametrize("seed", range(6))
def test_disguises_keep_its_optimum_and_come_off_again(seed, everything):
    seeds = dict.fromkeys((name for name in DISGUISES if name != BIG_M), seed)
    model, point = disguised(everything, BEST, seeds)
    assert exact_witness(model, point)
    assert model.cost @ best_point(model) == pytest.approx(-27)
    assert undisguised((everything, BEST), seeds, False, point) == pytest.approx(BEST)


class Scripted:
    """A side whose point is a function of the case."""

    backend = SimpleNamespace(seeds=[], variations=[])

    def __init__(self, answer):
        self._answer = answer

    def attempt(self, case):
        point = self._answer(case)
        claimed = Claimed("optimal", float(case.matrix.cost @ point), None, point)
        return Attempt(case, claimed, judge(case.matrix, case.witness, claimed, Leniency(1e-6, 0)))


def test_a_better_point_from_a_disguised_run_convicts_the_model_as_written():
    model = matrix({"z": (-1, 0, 9), "x": (-1, 0, INF)}, [(-INF, {"z": 1, "x": 4}, 8)])
    poor = np.array([0, 2.0])
    side = Scripted(lambda case: poor if case.matrix is model else best_point(case.matrix))
    *_, (last,) = UserBatch(Path("a.lp"), model, poor, seed=0, runs=8).tried(Sides([side]), 8, None)
    assert (last.verdict.kind, list(last.case.witness)) == ("false-optimal", [8, 0])


class WeakOnMaxima(Examiner):
    """Calls a model infeasible if it maximizes, and has a range with a general integer in it."""

    def attempt(self, case, timeout=None, cure=None):
        attempt = super().attempt(case, timeout, cure)
        model = case.matrix
        is_general = model.integer & (model.upper - model.lower > 1)
        is_hit = model.maximized and (model.is_ranged[model.row] & is_general[model.column]).any()
        return attempt._replace(verdict=Verdict("false-infeasible")) if is_hit else attempt


def test_shrinking_keeps_the_direction_the_range_and_the_integer_that_a_fault_needs(everything):
    with WeakOnMaxima(Solver("highs"), AMPLE_SECONDS) as examiner:
        suspect = examiner.attempt(Case(everything, BEST, {}))
        model = investigate(examiner, suspect, Work()).attempt.case.matrix
    assert (model.width, model.height, model.maximized) == (1, 1, True)
    assert (model.is_ranged[0], model.integer[0]) == (True, True)
