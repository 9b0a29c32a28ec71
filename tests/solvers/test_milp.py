"""What a model's way to its solver adds: quotas, exclusions, units of cost, and the endings that are errors."""

import signal
from dataclasses import replace

import pyomo.core as pyo
import pytest

from mesbench.problem.errors import SolverError
from mesbench.problem.ties import Quota
from mesbench.solvers.choice import Solver
from mesbench.solvers.milp import Milp
from mesbench.solvers.trial_model import MATRIX
from tests.matrices import INF, matrix
from tests.support import EVERY_SOLVER, close, heeding_ctrl_c

UNITS = {1: 0, 2: 1}  # of MATRIX: a unit at bus 1 leaves 20 MW shed, one at bus 2 leaves 30, and none 50


@pytest.mark.parametrize("name", EVERY_SOLVER)
def test_a_quota_holds_for_one_run_and_an_exclusion_for_all(name):
    milp = Milp(replace(MATRIX, offset=7.0), UNITS, Solver(name), cost_unit=4)
    assert milp.solve([Quota((2,), 1, 1)])[:3] == ("optimal", (2,), close(37))
    assert milp.solve([Quota((1, 2), 2, 2)]).status == "infeasible"
    for placement, cost in [((1,), 27), ((2,), 37), ((), 57)]:
        assert milp.solve()[:3] == ("optimal", placement, close(cost))
        milp.exclude(placement)
    assert milp.solve().status == "infeasible"


@pytest.mark.parametrize(("sense", "cost"), [(1, 2), (-1, -5)])
def test_a_range_keeps_both_sides_and_a_unit_in_no_row_can_be_placed(sense, cost):
    model = pyo.ConcreteModel()
    model.unit = pyo.Var([3], domain=pyo.Binary)
    model.x = pyo.Var()
    model.between = pyo.Constraint(expr=(2, model.x, 5))
    model.cost = pyo.Objective(expr=sense * model.x)
    assert Milp.of(model, "highs").solve([Quota((3,), 1, 1)]) == ("optimal", (3,), cost, cost)


def test_only_a_users_model_may_be_called_unbounded():
    falling = Milp(matrix({"x": (-1, 0, INF)}, [(1, {"x": 1}, INF)]), {}, Solver("highs"))
    assert replace(falling, may_be_unbounded=True).solve().status == "unbounded"
    with pytest.raises(SolverError):
        falling.solve()


def test_a_model_that_the_solver_refuses_has_no_optimum():
    with pytest.raises(SolverError, match="refused"):
        Milp(replace(MATRIX, value=1e15 * MATRIX.value), UNITS, Solver("highs")).solve()


@pytest.mark.needs("gurobipy")
def test_ctrl_c_that_gurobi_takes_for_itself_is_passed_on(monkeypatch):
    import gurobipy

    class Pressing:
        def __init__(self, *given, read=gurobipy.read):
            self._model = read(*given)

        def __getattr__(self, name):
            return getattr(self._model, name)

        def __enter__(self):
            return self

        def __exit__(self, *_):
            self._model.dispose()

        def optimize(self):
            presses = [signal.SIGINT]  # at a second, Gurobi lets the process die
            self._model.optimize(lambda *_: presses and signal.raise_signal(presses.pop()))

    monkeypatch.setattr(gurobipy, "read", Pressing)
    with heeding_ctrl_c(), pytest.raises(KeyboardInterrupt):
        Milp(MATRIX, UNITS, Solver("gurobi")).solve()
