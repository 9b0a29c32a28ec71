"""`mesbench fuzz`, as a user runs it."""

import re
import shlex
import subprocess
import sys
import time
from itertools import count
from pathlib import Path

import pytest

from mesbench.fuzz.batches import Batch
from mesbench.problem.errors import InputError
from mesbench.runtime.shell import command_line
from mesbench.solvers.choice import Solver
from mesbench.solvers.evidence.examiner import Case, Examiner
from mesbench.solvers.evidence.finding import investigate, save_report
from mesbench.solvers.evidence.judging import Verdict
from mesbench.solvers.evidence.shrinking import shrunk
from mesbench.solvers.evidence.work import Work
from mesbench.solvers.matrix.writing import mps_text
from mesbench.solvers.solutions import parse_claim
from mesbench.verify.solved_models import solved_model
from tests.support import AMPLE_SECONDS, CBC, ROOT, processes_in, wait_until

AMPLE = ["--timeout", AMPLE_SECONDS]


def fake(fault):
    return command_line([sys.executable, str(ROOT / "tests" / "fuzz" / "fake_solver.py"), fault]) + " {mps} {solution}"


def solvers_in(folder):
    return [process for process in processes_in(folder) if "solver" in " ".join(process.cmdline())]


@pytest.fixture
def unshrunk(monkeypatch):
    """Each try of a fake solver starts Python."""
    monkeypatch.setattr("mesbench.fuzz.hunt.SHRINKING", 0)


def test_a_right_solver_passes_and_the_jobs_change_nothing(cli, tmp_path):
    one, two = (cli("fuzz", "highs,presolve=off", "--runs", 70, "--jobs", jobs, "--json", *AMPLE) for jobs in (1, 2))
    assert (one.code, one.json["runs"], one.json["findings"]) == (0, 70, [])
    assert one.json | {"solver_share": 0} == two.json | {"solver_share": 0}
    assert one.json["solver"]["options"] == {"mip_rel_gap": "0", "mip_abs_gap": "0", "presolve": "off"}
    assert list(tmp_path.iterdir()) == []
    wait_until(lambda: not solvers_in(tmp_path))


def test_the_draws_have_the_promised_spread():
    drawn = [Batch(0, number).draw() for number in range(300)]
    assert {formulation for _, formulation in drawn} >= {"paper", "compact", "exact"}
    assert max(len(instance.grid.buses) for instance, _ in drawn) > 100
    assert min(sum(bool(getattr(instance, key)) for instance, _ in drawn) for key in ("has_costs", "aversion")) > 30
    assert Batch(0, 7).draw() == drawn[7] != Batch(1, 7).draw()


def test_half_the_runs_are_well_scaled_and_many_have_each_kind_of_part():
    backend = Solver("highs").load()
    models = []
    for batch in (Batch(0, number) for number in range(12)):
        if solved := solved_model(*batch.draw()):
            models += [batch.variant(run, backend).of(solved).matrix for run in range(0, batch.runs, 3)]
    assert len(models) / 2 <= sum(model.is_well_scaled for model in models) < len(models)
    assert sum(model.maximized for model in models) > len(models) / 10
    assert sum(model.is_ranged.any() for model in models) > len(models) / 10
    assert sum((model.integer & (model.upper - model.lower > 1)).any() for model in models) > len(models) / 10


@pytest.mark.parametrize(
    ("fault", "kind"),
    [("infeasible", "false-infeasible"), ("shifted", "infeasible-solution"), ("crash", "crash")],
)
def test_a_fault_is_saved_with_its_evidence(fault, kind, cli, unshrunk):
    Path("out", "1").mkdir(parents=True)  # an earlier hunt's
    ran = cli("fuzz", "--command", fake(fault), "--runs", 2, "--out", "out", "--json", *AMPLE)
    [finding] = ran.json["findings"]
    folder = Path(finding["folder"])
    assert (ran.code, finding["kind"], finding["runs"], folder) == (1, kind, 2, Path("out", "2"))
    assert ran.json["solver"]["version"] == "4.2"
    [command] = re.findall(r"python (check.py model.mps witness.*)", (folder / "report.md").read_text())
    assert "exactly feasible" in subprocess.check_output([sys.executable, *command.split()], cwd=folder, text=True)
    assert "a log on standard output" in (folder / "solver.log").read_text()
    assert f"{fault} model.mps solver.sol" in (folder / "report.md").read_text()


def test_a_hang_is_a_finding_and_leaves_no_process(cli, unshrunk, tmp_path, monkeypatch):
    monkeypatch.setattr(Examiner, "require_usable", lambda self: None)
    ran = cli("fuzz", "--command", fake("hang"), "--runs", 100, "--timeout", 0.2, "--json")
    assert (ran.code, solvers_in(tmp_path)) == (1, [])
    assert {finding["kind"] for finding in ran.json["findings"]} == {"hang"}
    assert ran.json["runs"] == ran.json["outcomes"]["wrong"] == 3


def test_a_solver_that_answers_nothing_does_not_pass(cli):
    ran = cli("fuzz", "--command", fake("mute"), "--runs", 2, "--json", *AMPLE)
    assert (ran.code, ran.json["findings"], ran.json["failures"]) == (1, [], {"exit code 0, and no solution file": 2})


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([], "give either a SOLVER or --command"),
        (["highs,presolv=off"], "has no option 'presolv'"),
        (["highs,objective_bound=3"], "answers another question"),
        (["highs,small_matrix_value=0.01"], "answers another question"),
        (["compact/highs"], "leave out the formulation"),
        (["--command", "cbc {mps}"], "{solution}"),
        (["--command", "no-such-program {mps} {solution}"], "was not found"),
        (["--command", fake("refuses")], "no licence"),
        (["--command", fake("no-values")], "an objective, but no values"),
    ],
)
def test_a_wrong_set_up_accuses_nobody(words, message, cli, tmp_path):
    ran = cli("fuzz", *words, *AMPLE)
    assert (ran.code, ran.out, list(tmp_path.iterdir())) == (2, "", [])
    assert message in ran.err


class Picky(Examiner):
    """Calls a model infeasible if it has a row of balance with a flow in it, unless rule 12 of presolve is off."""

    def attempt(self, case, timeout=None, cure=None):
        attempt = super().attempt(case, timeout, cure)
        model = case.matrix
        entries = zip(model.row_names[model.row], model.column_names[model.column], strict=True)
        is_cured = cure in ({"presolve": "off"}, {"presolve_rule_off": "4096"})
        if any("balance" in row and "flow" in column for row, column in entries) and not is_cured:
            return attempt._replace(verdict=Verdict("false-infeasible"))
        return attempt


def test_shrinking_leaves_only_the_cause_and_finds_its_cure(sample):
    with Picky(Solver("highs"), AMPLE_SECONDS) as examiner:
        suspect = examiner.attempt(Case(*solved_model(sample, "compact"), {"random_seed": "5"}))
        finding = investigate(examiner, suspect, Work())
    model, _, options = finding.attempt.case
    assert (model.width, model.height, options, finding.recurs) == (1, 1, {}, True)
    assert finding.cures == (("presolve=off", "presolve_rule_off=4096"), ("presolve_rule_off=4096",))


def test_shrinking_ends_at_the_same_model_however_fast_the_clock_runs(sample, monkeypatch):
    def left(units):
        return mps_text(shrunk(examiner, suspect, Work(units)).case.matrix)

    with Picky(Solver("highs"), 1e9) as examiner:
        suspect = examiner.attempt(Case(*solved_model(sample, "compact"), {}))
        expected = left(4)
        assert len(mps_text(suspect.case.matrix)) > len(expected) > len(left(40))
        ticks = count(time.time(), 1000)
        monkeypatch.setattr(time, "time", lambda: next(ticks))
        monkeypatch.setattr(time, "monotonic", lambda: next(ticks))
        assert left(4) == expected


def test_a_report_replaces_an_earlier_one_and_nothing_else(sample, tmp_path):
    with Examiner(Solver("highs"), AMPLE_SECONDS) as examiner:
        attempt = examiner.attempt(Case(*solved_model(sample, "exact"), {}))
        finding = investigate(examiner, attempt._replace(verdict=Verdict("false-infeasible")), Work(0))
        save_report(finding, examiner, "the first", tmp_path, {"stale.txt": "ours"})
        save_report(finding, examiner, "a larger one", tmp_path / "larger" / "1")
        (tmp_path / "notes.txt").write_text("mine")
        save_report(finding, examiner, "the second", tmp_path)
        kept = [(tmp_path / name).exists() for name in ("stale.txt", "notes.txt", "larger/1/report.md")]
        assert (kept, "the second" in (tmp_path / "report.md").read_text()) == ([False, True, True], True)
        (tmp_path / "report.md").write_text("mine")
        with pytest.raises(InputError, match="would be replaced"):
            save_report(finding, examiner, "the third", tmp_path)
    assert (tmp_path / "report.md").read_text() == "mine"


@CBC
@pytest.mark.slow
def test_a_fault_of_cbc_reaches_a_report_that_stands_alone(cli):
    if Solver("cbc").load().version != "2.10.8":
        pytest.skip("the fault is known in CBC 2.10.8")
    ran = cli("fuzz", "--command", "cbc {mps} solve solution {solution}", "--seed", 1, "--runs", 2000, "--json", *AMPLE)
    finding = ran.json["findings"][0]
    folder = Path(finding["folder"])
    assert (finding["needs"], finding["vanishes_with"][0]) == ({}, "preprocess=off")
    subprocess.run(shlex.split((folder / "reproduce.sh").read_text()), cwd=folder, check=True, capture_output=True)
    again = parse_claim((folder / "solver.sol").read_text())
    said = "the model infeasible" if again.status == "infeasible" else f"{again.objective.value() + 0.0:.10g} optimal"
    assert said in finding["message"]
