"""How a solve can end. Limits and Ctrl-C are in tests/runtime/test_stopping.py."""

import sys

import pytest

import mesbench
from mesbench.candidates.candidate import Candidate
from mesbench.candidates.methods import load_method
from mesbench.solvers.milp import Milp, Outcome
from mesbench.study.setting import paper_setting
from mesbench.verify.cases import BLACK_START, sketch
from tests.support import SAMPLE_OPTIMUM, SOLVERS, close


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("method", ["exact", "paper", "compact"])
def test_the_sample(method, solver, sample):
    answer = mesbench.solve(sample, method, solver)
    assert (answer.placement, answer.objective, answer.status) == ((33, 236), close(SAMPLE_OPTIMUM), "optimal")


@pytest.mark.parametrize("method", ["exact", "paper", "compact"])
def test_ties_go_to_the_fewest_units_then_the_lowest_ids(method):
    loads = {9: 10, 4: 10, 7: 10, 2: 0}
    instance = sketch(loads, [(bus, 50) for bus in loads], [(9, 4), (4, 7)], budget=3)
    assert mesbench.solve(instance, method).placement == (4,)


@pytest.mark.parametrize("method", ["exact", "paper", "compact"])
def test_a_grid_with_no_generator(method):
    answer = mesbench.solve(sketch({1: 3, 2: 4}, [], [(1, 2)], budget=1), method)
    assert (answer.placement, answer.objective) == ((), close(7))


@pytest.mark.needs("gurobipy")
@pytest.mark.parametrize(("number", "message"), [(10009, "may have expired"), (10010, "too large")])
def test_a_gurobi_licence_error_is_named(number, message, sample, monkeypatch):
    import gurobipy

    def refuse(*arguments, **options):
        raise gurobipy.GurobiError(number, "no")

    monkeypatch.setattr(gurobipy, "read", refuse)
    with pytest.raises(mesbench.SolverUnavailable, match=message):
        mesbench.solve(sample, "paper", "gurobi")


@pytest.mark.needs("gurobipy")
def test_a_model_past_the_pip_licence():
    from pyomo.contrib.solver.solvers.gurobi.gurobi_direct import GurobiDirect

    if GurobiDirect().available().name == "FullLicense":
        pytest.skip("this Gurobi licence has no size limit")
    with pytest.raises(mesbench.SolverUnavailable, match="2,000 variables"):
        mesbench.solve(paper_setting().sample("A", size=10), "paper", "gurobi")


@pytest.mark.parametrize("method", ["exact", "paper"])
def test_a_missing_solver(method, sample, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyscipopt", None)
    with pytest.raises(mesbench.SolverUnavailable, match="pip install pyscipopt"):
        mesbench.solve(sample, method, "scip")


@pytest.mark.parametrize("method", ["exact", "paper", "compact"])
def test_no_time_at_all(method, sample):
    answer = mesbench.solve(sample, method, time_limit=0)
    assert (answer.status, answer.objective) == ("time_limit", None)


@pytest.mark.parametrize(
    ("outcome", "message"),
    [
        (("optimal", (), 0.0, 0.0), r"calls 0 optimal, but the optimum is 132\.73"),
        (("time_limit", (), 1e6, 1e6), "a lower bound, but a placement costs"),
        (("infeasible",), "always feasible"),
    ],
)
def test_a_solvers_false_claim_is_not_passed_on(outcome, message, sample, monkeypatch):
    monkeypatch.setattr(Milp, "solve", lambda *_, **__: Outcome(*outcome))
    with pytest.raises(mesbench.SolverError, match=message):
        mesbench.solve(sample, "paper")


@pytest.mark.needs("pyscipopt")
@pytest.mark.parametrize("call", [mesbench.solve, mesbench.place])
def test_a_false_first_stage_of_another_solver_is_not_passed_on(call, sample, monkeypatch):
    monkeypatch.setattr(Milp, "solve", lambda *_, **__: Outcome("optimal", (), 0.0, 0.0))
    with pytest.raises(mesbench.SolverError, match="calls a placement optimal, but another costs"):
        call(sample, solver="scip")


@pytest.mark.needs("pyscipopt")
def test_a_solver_under_test_keeps_its_false_first_stage(sample, monkeypatch):
    monkeypatch.setattr(Milp, "solve", lambda *_, **__: Outcome("optimal", (), 0.0, 0.0))
    answer = load_method(Candidate.named("exact/scip"), None).solve(sample)
    assert (answer.placement, answer.status) == ((), "optimal")


def test_a_false_optimum_cannot_hide_behind_a_large_load(monkeypatch):
    scenarios = [{"probability": 1 - 1.5e-9}, {"probability": 1.5e-9, "generators": [1]}]
    monkeypatch.setattr(Milp, "solve", lambda *_, **__: Outcome("optimal", (), 0.0075, 0.0075))
    with pytest.raises(mesbench.SolverError, match=r"the optimum is 0\.015"):
        mesbench.solve(sketch({1: 1e7}, [(1, 1e7, BLACK_START)], [], scenarios), "paper")


def test_a_coefficient_that_would_lose_rows_is_refused():
    instance = sketch({1: 0, 2: 30}, [(1, 20, BLACK_START)], [(1, 2, 1e-12)])
    with pytest.raises(mesbench.InputError, match="branch 1: needs a coefficient"):
        mesbench.solve(instance, "paper")


def test_a_model_past_the_size_limit_is_refused_before_it_is_built():
    with pytest.raises(mesbench.InputError, match="more than the limit of 5,000,000"):
        mesbench.solve(mesbench.load("goc793-e12-s30").replace(scenarios=[{}] * 100), "paper")
