import pickle

import pytest

import mesbench
from mesbench.library import catalogue
from mesbench.problem.errors import OutOfTime
from mesbench.problem.network import MeanOutage
from mesbench.runtime.deadline import NO_DEADLINE
from mesbench.solvers.milp import Milp, Outcome
from mesbench.study.bounds import discretized
from mesbench.study.bounds.discretized import Discretized, solve_discretized
from mesbench.study.bounds.realization_costs import Pricer
from mesbench.study.bounds.realizations import Realizations
from mesbench.study.bounds.swap_search import repairs
from mesbench.verify.cases import BLACK_START, sketch
from tests.support import SOLVERS, close

# Three feeders of 30, 20 and 10 MW. Σμ = 0.9, so one is out, at a distance of 1.1, 1.3 or 1.5.
FEEDERS = sketch({1: 0, 2: 30, 3: 20, 4: 10}, [(1, 90, BLACK_START)], [(1, 2), (1, 3), (1, 4)])
MEAN = MeanOutage(dict.fromkeys([1, 2, 3, 4], 0.0), {1: 0.4, 2: 0.3, 3: 0.2}, {1: 0.0})


def summary(found):
    return found.realization.branches, found.distance, found.bound, found.status


def offer(monkeypatch, *branches, then=None):
    """Replaces the search by one that finds each of these branches out, and may then raise."""

    def search(instance, space, *_):
        yield from (space.of_scenario(FEEDERS.scenarios[0].replace(branches=[branch])) for branch in branches)
        if then:
            raise then

    monkeypatch.setattr(discretized, "repairs", search)


@pytest.mark.parametrize("solver", SOLVERS)
def test_by_hand(solver):
    found = [solve_discretized(FEEDERS, MEAN, limit, solver) for limit in (30, 25, 10, 9)]
    expected = [((branch,), close(far), close(far), "optimal") for branch, far in ((1, 1.1), (2, 1.3), (3, 1.5))]
    assert ([summary(one) for one in found[:3]], found[3]) == (expected, None)


def test_without_the_milp_the_bound_is_that_of_the_nearest_realization(monkeypatch):
    monkeypatch.setattr(discretized, "MAX_BRANCHES", 2)
    assert summary(solve_discretized(FEEDERS, MEAN, 25)) == ((2,), close(1.3), close(1.1), "feasible")


@pytest.mark.parametrize(
    ("outcome", "expected"),
    [
        (Outcome("time_limit"), ((3,), 1.5, 1.1)),
        (Outcome("time_limit", bound=1.2), ((3,), 1.5, 1.2)),
        (Outcome("time_limit", (("branches", 2),), 1.3, 1.2), ((2,), 1.3, 1.2)),
        (Outcome("time_limit", (("branches", 1),), 1.1, 1.1), ((3,), 1.5, 1.1)),  # which breaks (28b)
    ],
)
def test_a_time_limit_keeps_the_best_valid_realization(outcome, expected, monkeypatch):
    offer(monkeypatch, 3, then=OutOfTime)
    monkeypatch.setattr(Milp, "solve", lambda *_, **__: outcome)
    branches, distance, bound = expected
    assert summary(solve_discretized(FEEDERS, MEAN, 25)) == (branches, close(distance), close(bound), "feasible")


def test_a_failed_search_is_no_proof_that_none_exists(monkeypatch):
    offer(monkeypatch)
    monkeypatch.setattr(discretized, "MAX_BRANCHES", 2)
    assert solve_discretized(FEEDERS, MEAN, 25).realization.branches == (2,)
    monkeypatch.setattr(Milp, "solve", lambda *_, **__: Outcome("time_limit", bound=1.2))
    with pytest.raises(OutOfTime):
        solve_discretized(FEEDERS, MEAN, 25)


@pytest.mark.parametrize("solver", SOLVERS)
def test_the_milp_keeps_a_realization_that_costs_exactly_the_limit(solver):
    # 0.1 rad over x = 0.01 + 0.99 carry 10 of the 30 MW. With 2e-8 to spare, HiGHS's presolve calls this infeasible.
    lines = [(1, 2, 0.02), (1, 2, 0.02), (2, 3, 0.99)]
    instance = sketch({1: 0, 2: 0, 3: 30}, [(1, 500, BLACK_START)], lines, angle_limit=0.05)
    model = discretized.build(instance, MeanOutage.of(instance.grid, instance.scenarios), 20)
    assert Milp.of(model, solver).solve().status == "optimal"


def test_what_meets_the_limit_only_in_the_milp_is_rejected(monkeypatch):
    offer(monkeypatch)
    assert solve_discretized(FEEDERS, MEAN, 20 - 1e-5).realization.branches == (3,)
    assert solve_discretized(FEEDERS, MEAN, 10 - 5e-6) is None


@pytest.mark.parametrize("solver", SOLVERS)
def test_presolve_alone_is_no_proof_that_none_exists(solver, monkeypatch):
    def faulty(milp, deadline, solve=Milp.solve):
        return Outcome("infeasible") if milp.presolve else solve(milp, deadline=deadline)

    offer(monkeypatch)
    monkeypatch.setattr(Milp, "solve", faulty)
    assert summary(solve_discretized(FEEDERS, MEAN, 25, solver)) == ((2,), close(1.3), close(1.3), "optimal")


def test_a_restored_branch_brings_its_bus_back():
    # Bus 2 and its feeder are the likeliest, but cost 30. Both must come back, and the two other feeders go out.
    instance = sketch({1: 0, 2: 30, 3: 5, 4: 5}, [(1, 90, BLACK_START)], [(1, 2), (1, 3), (1, 4)])
    space = Realizations(MEAN._replace(buses=MEAN.buses | {2: 0.4}))
    assert space.scenario(space.nearest()).buses == (2,)
    [found] = map(space.scenario, repairs(instance, space, 10))
    assert (found.buses, found.branches) == ((), (2, 3))


def test_guesses_are_exact_on_feeders_and_on_a_parallel_pair():
    space = Realizations(MEAN)
    state = Pricer(FEEDERS, NO_DEADLINE).price(space.nearest())
    assert (state.cost, state.burdens(space.free)[4:7].tolist()) == (30, close([30, 20, 10]))
    # With one of two 20 MW lines out, 10 of the 30 MW are shed. The other would take over half of the 20.
    pair = sketch({1: 0, 2: 30}, [(1, 90, BLACK_START)], [(1, 2, 0.1, 20), (1, 2, 0.1, 20)])
    space = Realizations(MeanOutage({1: 0.0, 2: 0.0}, {1: 0.4, 2: 0.3}, {1: 0.0}))
    state = Pricer(pair, NO_DEADLINE).price(space.nearest())
    assert (state.cost, state.burdens(space.free)[2:4].tolist()) == (close(10), close([10, 20]))


def test_the_result_unpacks_as_released_and_claims_no_more_than_it_knows():
    found = solve_discretized(FEEDERS, MEAN, 25)
    realization, distance, excess, objective, placement = found
    assert (distance, excess, objective, placement) == (close(1.3), close(0.4), 20, ())
    assert Discretized(realization, distance, excess, objective, placement).status == "feasible"
    assert pickle.loads(pickle.dumps(found)).status == "optimal"


def test_a_large_grid_gets_the_same_realization_every_time():
    instance, ws = mesbench.load("activ200-e3-s20"), 0.8 * catalogue.solutions()["activ200-e3-s20"].ws
    mean = MeanOutage.of(instance.grid, instance.scenarios)
    first, second = (solve_discretized(instance, mean, ws) for _ in range(2))
    assert (first, first.objective <= ws) == (second, True)
    assert Realizations(mean).lower_bound() == first.bound <= first.distance < 1.01 * first.bound
