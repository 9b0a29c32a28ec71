"""A command of a solver that we know gets the seeds and options of its Python package."""

import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from mesbench.solvers.choice import Solver
from mesbench.solvers.evidence.examiner import Case, Examiner
from mesbench.solvers.trial_model import MATRIX
from tests.matrices import solved_by
from tests.support import AMPLE_SECONDS, CBC, GLPK

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="the stand-ins for programs are shell scripts")

BEST = np.array([1.0, 0, 0, 20])
# Each shows its options in the log, refuses one that does not exist, and writes the optimum to its last argument.
SHOWING = {
    "highs": '[ "$1" = --options_file ] && cat "$2"',
    "scip": '[ "$1" = -s ] && cat "$2"',
    "gurobi_cl": 'echo "$@"',
}
ANSWERING = r'for last; do :; done; printf "=obj= 20\nunit_1 1\ns0_shed_2 20\n" > "$last"'


def stand_in(folder, name, body=None):
    path = folder / name
    showing = f'said=$({SHOWING[name]}); echo "$said"; case "$said" in *no_such*) exit 1;; esac'
    path.write_text(f"#!/bin/sh\n{body or showing}\n{ANSWERING}\n")
    path.chmod(0o755)
    return shlex.quote(str(path))


@pytest.mark.parametrize(
    ("program", "package"),
    [
        ("highs", "highs"),
        pytest.param("scip", "scip", marks=pytest.mark.needs("pyscipopt")),
        pytest.param("gurobi_cl", "gurobi", marks=pytest.mark.needs("gurobipy")),
    ],
)
def test_a_program_is_told_what_the_package_is(program, package, tmp_path):
    solver = Solver.command(stand_in(tmp_path, program) + " {mps} {solution}")
    theirs = Solver(package).load()
    backend = solver.load()
    assert (backend.traits, backend.seeds, backend.heeds_time_limit) == (theirs.traits, theirs.seeds, True)
    options = {**theirs.traits.zero_gap, theirs.seeds[0]: "77"}
    job = backend.job(MATRIX, options, 5, tmp_path)
    assert backend.run(job).objective == 20
    told = job.log.read_text().replace(" = ", "=").split()
    assert {f"{option}={value}" for option, value in (options | backend.time_options(5)).items()} <= set(told)


@pytest.mark.parametrize(
    ("command", "name"),
    [
        pytest.param("cbc {mps} solve solution {solution}", "cbc", marks=CBC),
        pytest.param("cbc -import {mps} solve solution {solution}", "cbc", marks=CBC),
        pytest.param("glpsol --freemps {mps} --write {solution}", "glpk", marks=GLPK),
    ],
)
def test_a_command_has_the_options_of_the_named_program(command, name):
    named = Solver(name).load()
    with Examiner(Solver.command(command), AMPLE_SECONDS) as examiner:
        assert (examiner.backend.traits, examiner.backend.seeds) == (named.traits, named.seeds)
        assert examiner.attempt(Case(MATRIX, BEST, named.traits.variations[0])).verdict.kind == "right"


@pytest.mark.parametrize("joint", [" ", "="])
def test_the_users_own_file_holds_and_is_part_of_the_script(joint, tmp_path):
    (tmp_path / "mine").write_text("# loose\nmip_rel_gap = 0.25\n")
    command = f"{stand_in(tmp_path, 'highs')} --options_file{joint}{shlex.quote(str(tmp_path / 'mine'))}"
    examiner = Examiner(Solver.command(command + " {mps} {solution}"), AMPLE_SECONDS)
    assert examiner.leniency.gap == 0.25
    script = examiner.backend.script(examiner.options({"random_seed": "7"}))
    told = subprocess.check_output(["sh", "-c", script], cwd=tmp_path, text=True).splitlines()
    assert told == ["mip_rel_gap = 0", "mip_abs_gap = 0", "random_seed = 7", "# loose", "mip_rel_gap = 0.25"]


def test_a_wrapper_that_takes_no_options_runs_as_typed(tmp_path):
    backend = Solver.command(stand_in(tmp_path, "highs", "[ $# = 2 ] || exit 2") + " {mps} {solution}").load()
    assert (backend.seeds, backend.traits.zero_gap) == ([], {})
    assert backend.run(backend.job(MATRIX, {}, 5, tmp_path)).objective == 20


def test_one_that_ignores_them_is_not_held_to_our_time_limit(tmp_path):
    assert not Solver.command(stand_in(tmp_path, "highs", ":") + " {mps} {solution}").load().heeds_time_limit


def test_a_candidates_command_runs_as_typed(tmp_path):
    solved_by(stand_in(tmp_path, "gurobi_cl") + " {mps} {solution}", MATRIX, tmp_path)
    assert [Path(word).name for word in (tmp_path / "solver.log").read_text().split()] == ["model.mps", "solver.sol"]
