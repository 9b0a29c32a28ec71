"""The regression pack, and the models in it that have caught a solver."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from mesbench.files.documents import read_json
from mesbench.fuzz import pack, replays
from mesbench.solvers.backend import Claimed
from mesbench.solvers.choice import Solver
from mesbench.solvers.evidence import check
from mesbench.solvers.evidence.examiner import Attempt, Examiner
from mesbench.solvers.evidence.judging import Verdict
from mesbench.solvers.matrix.reading import formulation_of
from mesbench.solvers.matrix.writing import RIGHT_SIDE, mps_text
from tests.matrices import solved_by
from tests.support import AMPLE_SECONDS, CBC, GLPK

CAUGHT = {entry["name"]: entry for entry in read_json(replays.CAUGHT / "index.json")["models"]}


def near(optimum):
    return pytest.approx(optimum, rel=1e-6, abs=1e-6)


@pytest.mark.needs("gurobipy")
@pytest.mark.parametrize("name", CAUGHT)
def test_a_caught_model_has_its_recorded_optimum(name, tmp_path):
    model = formulation_of(replays.CAUGHT / f"{name}.mps")
    point = check.read_point((replays.CAUGHT / f"{name}.sol").read_text())
    values = [float(point[label]) for label in model.column_labels]
    assert model.matrix.cost @ values == near(CAUGHT[name]["optimum"])
    claimed = solved_by("gurobi,Presolve=0,IntFeasTol=1e-9,FeasibilityTol=1e-9", model.matrix, tmp_path)
    assert claimed.objective == near(CAUGHT[name]["optimum"])


def test_a_caught_model_is_replayed_as_it_was_caught():
    for model in replays.caught_models():
        assert mps_text(model.solved()[0]).replace(RIGHT_SIDE, "rhs") == model.path.read_text().replace(
            RIGHT_SIDE, "rhs"
        )


def caught_by(solver):
    release = f"{solver} {Solver(solver).load().version}"
    if not (own := [model for model in replays.caught_models() if model.release == release]):
        pytest.skip(f"no model has caught {release}")
    return own


@pytest.mark.parametrize("solver", [pytest.param("cbc", marks=CBC), pytest.param("glpk", marks=GLPK)])
def test_the_replay_catches_a_release_with_the_options_that_each_model_needs(solver, cli, monkeypatch):
    own = caught_by(solver)
    monkeypatch.setattr(replays, "caught_models", lambda first: own)
    monkeypatch.setattr(replays, "library_models", lambda: [replays.FromLibrary("rts24-e1-s10", "exact")])
    ran = cli("fuzz", solver, "--pack", "--json", "--timeout", AMPLE_SECONDS)
    found = {each["pack_model"]: (each["kind"], each["needs"]) for each in ran.json["findings"]}
    assert found == {model.pack_name: (model.kind, model.options) for model in own}
    assert (ran.code, ran.json["outcomes"]["right"]) == (1, 1)


def test_needs_has_those_of_the_users_own_options_without_which_the_fault_vanishes(cli, monkeypatch):
    class Picky(Examiner):
        def require_usable(self):
            pass

        def attempt(self, case, timeout=None, cure=None):
            return Attempt(case, Claimed("optimal"), Verdict("crash" if "presolve" in self.options({}) else "right"))

    for module in ("solvers.evidence.examiner", "fuzz.sides"):
        monkeypatch.setattr(f"mesbench.{module}.Examiner", Picky)
    ran = cli("fuzz", "highs,threads=1,presolve=off,random_seed=3", "--pack", "--runs", 1, "--json")
    assert [each["needs"] for each in ran.json["findings"]] == [{"presolve": "off"}]


@pytest.fixture(scope="module")
def small_pack(tmp_path_factory):
    """The caught models alone."""
    if not shutil.which("sh"):
        pytest.skip("the runner needs a POSIX shell")
    folder = tmp_path_factory.mktemp("runner") / "my pack"
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(pack, "library_models", list)
        pack.write_pack(folder, print)
    return folder


def run_pack(folder, *words, **variables):
    """The exit code, and the models by their verdicts."""
    ran = subprocess.run(["sh", folder / "run.sh", *words], capture_output=True, text=True, env=os.environ | variables)
    return ran.returncode, dict(map(reversed, re.findall(r"^(\w+) (\S+):", ran.stdout, re.MULTILINE)))


@pytest.mark.parametrize("solver", [pytest.param("cbc", marks=CBC), pytest.param("glpk", marks=GLPK)])
def test_the_runner_is_green_only_for_a_release_whose_failures_are_known(solver, small_pack):
    own = caught_by(solver)
    code, verdicts = run_pack(small_pack, *own[0].release.split())
    assert (code, set(verdicts.values()), len(verdicts)) == (0, {"right", "known"}, len(CAUGHT))
    model = next(model for model in own if model.kind in ("crash", "false-optimal"))
    assert run_pack(small_pack, solver, "99", MODELS=model.pack_name) == (1, {model.pack_name: "WRONG"})


@pytest.mark.parametrize(
    ("said", "code"), [("-90.0001", 0), ("-89.99", 1), ("", 1), ("nan", 1), ("-90 or so", 1), ("stopped", 1)]
)
def test_the_runner_takes_any_program_that_prints_the_optimum(said, code, small_pack, tmp_path):
    program = tmp_path / "my solver"
    program.write_text(f'#!/bin/sh\ntest -f "$1" && echo a log && echo "{said}"\n')
    program.chmod(0o755)
    assert run_pack(small_pack, "mine", "1", program, MODELS="caught-highs-1.14.0-false-optimal")[0] == code


def test_the_known_failures_name_models_of_the_pack(small_pack):
    names = {model.pack_name for model in [*replays.caught_models(), *replays.library_models()]}
    listed = re.findall(r"^\w+ \S+ (\S+)$", (small_pack / "known-failures.txt").read_text(), re.MULTILINE)
    assert set() < set(listed) <= names


@pytest.mark.parametrize("whole", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_the_pack_has_its_optima_and_licences(whole, cli, monkeypatch):
    if not whole:
        monkeypatch.setattr(replays, "_ALSO", {"exact": ["as30-e2-s40"]})
        monkeypatch.setattr(replays.catalogue, "expand", lambda _: ["rts24-e1-s10"])
    assert cli("export", "--pack", "my pack").code == 0
    folder = Path("my pack")
    optima = {
        name: float(value) for _, name, value in map(str.split, (folder / "mesbench.solu").read_text().splitlines())
    }
    assert {path.stem for path in folder.glob("*.mps")} == set(optima) > {f"caught-{name}" for name in CAUGHT}
    for name in (name for name in optima if not name.startswith("caught-")):
        assert solved_by("highs", formulation_of(folder / f"{name}.mps").matrix, Path()).objective == near(optima[name])
    assert all(text in (folder / "LICENSE.md").read_text() for text in ("MIT License", "CC BY 4.0", "case24_ieee_rts"))
    assert cli("export", "rts24-e1-s10", "--pack", "other").code == 2
