"""Ranged rows and maximization mean the same to every reader."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from mesbench.solvers.choice import Solver
from mesbench.solvers.evidence import check
from mesbench.solvers.evidence.examiner import Case, Examiner
from mesbench.solvers.matrix.writing import mps_text
from tests.matrices import INF, matrix
from tests.support import AMPLE_SECONDS, CBC, GLPK

# Each side of each range decides one column: −8.4 + 4.3 − 2 × (−1.5) + 2 × (−7) − 5 = −20.1.
RANGED = matrix(
    {"a": (-1, 0, INF), "b": (1, 0, INF), "c": (-2, -INF, INF), "d": (2, -INF, INF), "z": (-1, 0, INF)},
    [(4.3, {"a": 1}, 8.4), (4.3, {"b": 1}, 8.4), (-7, {"c": 1}, -1.5), (-7, {"d": 1}, -1.5), (1, {"z": 2}, 11)],
)
BEST = np.array([8.4, 4.3, -1.5, -7, 5])


@pytest.mark.parametrize(
    ("name", "maximizes"),
    [
        ("highs", True),
        ("appsi_highs", False),
        pytest.param("scip", True, marks=pytest.mark.needs("pyscipopt")),
        pytest.param("gurobi", True, marks=pytest.mark.needs("gurobipy")),
        pytest.param("cbc", True, marks=CBC),
        pytest.param("cbc {lp} solve solution {solution}", True, marks=CBC),
        pytest.param("glpk", False, marks=GLPK),
        pytest.param("glpsol --lp {lp} --write {solution}", True, marks=GLPK),
    ],
)
def test_a_solver_maximizes_only_if_it_can(name, maximizes):
    with Examiner(Solver.command(name) if "{" in name else Solver.named(name), AMPLE_SECONDS) as examiner:
        attempt = examiner.attempt(Case(replace(RANGED, maximized=True), BEST, {}))
    assert (attempt.verdict.kind, attempt.case.matrix.maximized) == ("right", maximizes)
    assert attempt.claimed.objective == pytest.approx(-20.1)


def test_the_checker_reads_both_sides_of_a_range_as_they_were_meant():
    rows = check.Model(mps_text(replace(RANGED, maximized=True))).rows
    assert (rows["r0"].lower, rows["r0"].upper) == (Fraction("4.3"), Fraction("8.4"))
    assert (rows["r2"].lower, rows["r2"].upper) == (-7, Fraction("-1.5"))


@pytest.mark.parametrize(
    ("cost", "upper", "terms", "is_well_scaled"),
    [(1, INF, (1e-3, 1e3), True), (1, 1, (1e-3, 2e3), False), (1, 2e6, (1, 1), False), (2e6, 1, (1, 1), False)],
)
def test_what_is_well_scaled(cost, upper, terms, is_well_scaled):
    model = matrix({"x": (cost, 0, upper), "y": (0, 0, 1)}, [(0, dict(zip("xy", terms, strict=True)), INF)])
    assert model.is_well_scaled == is_well_scaled
