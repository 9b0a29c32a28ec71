"""Every method equals the oracle, the engine equals the plain method, and the strategies are not vacuous."""

from functools import cache
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

import mesbench
from mesbench.exact.explaining import dispatches
from mesbench.formulations.building import solve_milp
from mesbench.library.known import certified
from mesbench.problem.network import MeanOutage
from mesbench.reference import plain
from mesbench.reference.oracle import Oracle
from mesbench.study.bounds.discretized import solve_discretized
from mesbench.study.section_three import analyze
from mesbench.verify import features
from mesbench.verify.judge.answers import judge
from mesbench.verify.strategies import examples, instances, placements
from tests.support import SOLVERS, close


@pytest.mark.parametrize("solver", SOLVERS)
@given(instances())
def test_exact_equals_the_oracle_ties_included(solver, instance):
    oracle = Oracle(instance)
    answer = mesbench.solve(instance, solver=solver)
    assert (answer.objective, answer.bound) == (close(oracle.optimum), close(oracle.optimum))
    assert answer.placement == oracle.placement


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("method", ["paper", "compact"])
@given(instance=instances(max_buses=5, max_scenarios=2))  # within Gurobi's pip licence
def test_the_milps_equal_the_oracle(method, solver, instance):
    oracle = Oracle(instance)
    answer = solve_milp(instance, method, solver)
    assert answer.objective == close(oracle.optimum)
    assert oracle.cost(answer.placement) == close(oracle.optimum)


@pytest.mark.parametrize("extensions", [[], ["site-costs", "risk"]], ids=["paper", "costs-and-risk"])
@given(st.data())
def test_plain_equals_the_oracle(extensions, data):
    instance = data.draw(instances(extensions=extensions))
    oracle = Oracle(instance)
    answer = plain.solve(instance)
    assert instance.placement_fault(answer["placement"]) is None
    assert (answer["objective"], oracle.cost(answer["placement"])) == (close(oracle.optimum), close(oracle.optimum))


@pytest.mark.parametrize("extensions", [[], ["site-costs", "risk"]], ids=["paper", "costs-and-risk"])
@given(st.data())
def test_exact_equals_plain_past_the_reach_of_the_oracle(extensions, data):
    instance = data.draw(instances(min_buses=8, max_buses=60, max_scenarios=12, max_budget=5, extensions=extensions))
    answer = plain.solve(instance)
    assert mesbench.solve(instance).objective == close(answer["objective"])
    assert mesbench.evaluate(instance, answer["placement"]) == close(answer["objective"])


@given(instances(), st.data())
def test_any_placement_costs_what_the_oracle_says(instance, data):
    placement = data.draw(placements(instance))
    cost = close(Oracle(instance).cost(placement))
    assert mesbench.evaluate(instance, placement) == cost
    assert certified(instance).cost(placement) == cost


@given(instances())
def test_the_certified_bound_is_valid_and_tight(instance):
    optimum = Oracle(instance).optimum
    proved = certified(instance)
    assert proved.lower_bound <= optimum + 1e-9
    assert proved.lower_bound == close(optimum)


@given(instances())
def test_our_dispatch_breaks_no_equation(instance):
    answer = mesbench.solve(instance)
    answer = answer.replace(dispatch=list(dispatches(instance, answer.placement)))
    assert judge(instance, answer, Oracle(instance)).findings == []


@given(instances())
def test_more_budget_never_hurts(instance):
    costs = [mesbench.solve(instance.replace(budget=budget)).objective for budget in range(5)]
    assert all(later <= earlier + 1e-9 for earlier, later in pairwise(costs))


@given(instances(max_buses=5))
def test_the_bounds_of_section_three_hold_with_every_feature_of_the_model(instance):
    found = analyze(instance, time_limit=None)
    oracle = Oracle(instance)
    assert (found["z"], found["ws"]) == (close(oracle.optimum), close(oracle.wait_and_see()))
    assert found["eev"] == close(oracle.cost(found["ev_placement"]))
    ordered = [("ws", "z"), ("ev", "z"), ("z", "eev")] + [("dev", "ws"), ("z", "edev")] * (found["dev"] is not None)
    assert [(low, high) for low, high in ordered if found[low] > found[high] + 1e-5] == []


def test_the_strategy_is_not_vacuous():
    """Each thing that the properties depend on happens in at least a twentieth of the draws."""
    drawn = examples(instances(), 200, seed=0)
    oracle = cache(Oracle)

    def matters(instance, feature):
        return oracle(features.without(instance, [feature])).optimum != close(oracle(instance).optimum)

    def has_dev(instance):
        mean = MeanOutage.of(instance.grid, instance.scenarios)
        return solve_discretized(instance, mean, oracle(instance).wait_and_see()) is not None

    happens = {
        "a unit matters": lambda i: oracle(i).optimum < oracle(i).cost(()) - 1e-6,
        "no black start": lambda i: not any(generator.black_start for generator in i.grid.generators),
        "a black start": lambda i: any(generator.black_start for generator in i.grid.generators),
    } | {
        f"{feature} matter": lambda i, feature=feature: matters(i, feature)
        for feature in (
            "ratings",
            "angle-limit",
            "bus-outages",
            "generator-outages",
            "parallel-branches",
            "shared-buses",
        )
    }
    shares = {name: sum(map(test, drawn)) / len(drawn) for name, test in happens.items()}
    exists = list(map(has_dev, drawn[::5]))
    shares |= {"DEV exists": sum(exists) / len(exists), "DEV does not": 1 - sum(exists) / len(exists)}
    print({name: f"{share:.0%}" for name, share in shares.items()})
    assert {name: share for name, share in shares.items() if share < 0.05} == {}
