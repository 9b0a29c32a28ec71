"""The rational checker, and the exact points that it is given."""

import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest

from mesbench.library.catalogue import FOLDER
from mesbench.solvers.evidence import check
from mesbench.solvers.evidence.witness import exact_witness
from mesbench.solvers.evidence.work import Work
from mesbench.solvers.matrix.writing import mps_text
from tests.matrices import INF, matrix

THIRDS = matrix(
    {"x": (1, 0, INF), "y": (0, -INF, 0.1), "z": (2, -1, 1)},
    [(1, {"x": 3, "z": -1}, 1), (0.3, {"y": 3}, INF), (-INF, {"x": 1, "y": 1}, 5)],
)


def test_decimals_mean_what_they_spell():
    """In doubles, 3 · 0.1 is not 0.3."""
    assert exact_witness(THIRDS, np.array([1 / 3, 0.1, 1e-11])) == {"x": Fraction(1, 3), "y": Fraction(1, 10), "z": 0}


def test_failing_that_they_mean_the_doubles_that_a_solver_reads():
    """The second row is the first over 1,024, which its decimals do not quite say."""
    pinned = matrix({"x": (0, 0, 9)}, [(np.pi, {"x": 1}, np.pi), (np.pi / 1024, {"x": 1 / 1024}, np.pi / 1024)])
    assert exact_witness(pinned, np.array([np.pi])) == {"x": Fraction(np.pi)}


def test_a_model_that_is_only_nearly_feasible_has_no_witness():
    nearly = matrix({"y": (0, 0, 0.1)}, [(0.3000000000000001, {"y": 3}, INF)])
    assert exact_witness(nearly, np.array([0.1])) is None


def test_a_witness_may_not_get_worse_in_becoming_exact():
    steep = matrix({"x": (1, 0, INF), "z": (0, 0, 1)}, [(1, {"x": 1, "z": 1e9}, INF)])
    assert exact_witness(steep, np.array([0, 1e-9])) is None


def test_each_kind_of_violation():
    point = {"x": Fraction(-1), "y": Fraction(7), "z": Fraction(5, 4)}
    assert check.Model(mps_text(THIRDS)).violations(point) == {
        "row r0": Fraction(21, 4),
        "row r2": 1,
        "the bounds of x": 1,
        "the bounds of y": Fraction(69, 10),
        "the bounds of z": Fraction(1, 4),
        "the integrality of z": Fraction(1, 4),
    }


@pytest.mark.parametrize("model", sorted((FOLDER / "caught").glob("*.mps")), ids=lambda path: path.stem)
def test_each_shipped_witness_is_exactly_feasible(model):
    assert check.main(model, model.with_suffix(".sol")) == 0


def test_a_proof_stops_when_its_work_runs_out():
    assert exact_witness(THIRDS, np.array([1 / 3, 0.1, 0]), Work(1e-9)) is None


def test_the_checker_runs_on_the_standard_library_alone(tmp_path):
    (tmp_path / "model.mps").write_text(mps_text(THIRDS))

    def checked(point):
        (tmp_path / "point").write_text(point)
        words = [sys.executable, "-I", "-S", check.__file__, "model.mps", "point"]
        ran = subprocess.run(words, cwd=tmp_path, text=True, capture_output=True, check=False)
        return [*ran.stdout.splitlines(), ran.returncode]

    assert checked("x 2/3\ny 0.1\nz 1\n") == [f"objective {8 / 3}", "exactly feasible", 0]
    assert checked("=obj= 0\nx 0\ny 0.1\nz 0\n")[1:] == ["the largest violation is 1, in row r0", 1]
