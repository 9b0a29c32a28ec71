"""The fast ways of solving an island, against the full LP and the oracle."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings

import mesbench
from mesbench.exact.dispatch import dispatcher, powerflow, redispatch
from mesbench.exact.dispatch.island_lp import merit_order, solve_full_lp
from mesbench.exact.dispatch.powerflow import elimination_rank
from mesbench.exact.highs import Highs
from mesbench.exact.islands import Islands
from mesbench.library.known import certified
from mesbench.problem.network import Network, Outages
from mesbench.reference.oracle import Oracle
from mesbench.runtime.deadline import NO_DEADLINE
from mesbench.verify.cases import BLACK_START, sketch
from mesbench.verify.strategies import instances
from tests.support import close


def assert_small_lp_equals_full_lp(instance):
    network = Network.of(instance.grid)
    compared = 0
    rank = elimination_rank(network)
    found = Islands(network, Outages.of(instance.grid, instance.scenarios))
    for buses, branches, generators in map(found.members, range(found.count)):
        island = network.part(buses, branches, generators)
        if island.load.any() and len(generators):
            fast = redispatch.redispatch(island, rank[buses], np.zeros(len(generators)), NO_DEADLINE)
            assert island.voll @ fast.shed == close(island.voll @ solve_full_lp(island, Highs()).shed)
            compared += 1
    return compared


@settings(max_examples=150)
@given(instances(max_buses=12))
def test_the_small_lp_on_random_islands(instance):
    assert_small_lp_equals_full_lp(instance)


@pytest.mark.parametrize("angle_limit", [1.5, 0.5])
def test_the_small_lp_on_a_congested_grid_with_sparse_factors(angle_limit):
    instance = mesbench.load("ieee300-e5-s30")
    grid = instance.grid.replace(angle_limit=angle_limit)
    scenarios = [{"branches": scenario.branches[:25]} for scenario in instance.scenarios[:4]]
    assert assert_small_lp_equals_full_lp(instance.replace(grid=grid, scenarios=scenarios)) >= 4


def test_refactorizing_in_one_pattern_forgets_the_island_before(monkeypatch):
    instance = mesbench.load("goc500-e8-s20")
    network = Network.of(instance.grid)
    scenarios = [item.replace(branches=item.branches[::5]) for item in instance.scenarios[:4]]
    found = Islands(network, Outages.of(instance.grid, scenarios))
    solver = dispatcher.Dispatcher(network, kernels=True)
    large = [members for members in map(found.members, range(found.count)) if len(members[0]) > 250]
    expected = [network.voll[members[0]] @ solve_full_lp(network.part(*members), Highs()).shed for members in large]
    solver.dispatch(*large[0])
    monkeypatch.delattr(dispatcher, "solve_full_lp")
    monkeypatch.delattr(powerflow, "analysed")
    forward = [solver.dispatch(*members).shed for members in large]
    backward = [solver.dispatch(*members).shed for members in reversed(large)][::-1]
    assert len(large) == 4
    assert [network.voll[members[0]] @ shed for members, shed in zip(large, forward, strict=True)] == close(expected)
    assert all(map(np.array_equal, forward, backward))


def test_the_branches_of_a_hub_do_not_take_a_round_each():
    spokes = range(2, 752)
    loads = {bus: 3 if bus % 5 == 0 else 1 for bus in spokes}
    instance = sketch({1: 0} | loads, [(1, 5000, BLACK_START)], [(1, bus, 0.1, 2) for bus in spokes])
    island = Network.of(instance.grid)
    assert redispatch.redispatch(island, elimination_rank(island), np.zeros(1), NO_DEADLINE).shed.sum() == close(150)


def test_when_too_many_limits_bind_the_full_lp_takes_over(monkeypatch):
    monkeypatch.setattr(redispatch, "_MAX_ROWS", 5)
    instance = mesbench.load("ieee300-e5-s30")
    instance = instance.replace(grid=instance.grid.replace(angle_limit=0.1), scenarios=[{}], budget=0)
    assert mesbench.solve(instance).objective == close(Oracle(instance).optimum)


@pytest.mark.parametrize("most_buses", [0, 7000], ids=["compiled", "by shift factors"])
def test_a_wrong_result_from_the_small_lp_is_not_believed(most_buses, monkeypatch):
    def on_higher_ratings(solve):
        return lambda island, *rest: solve(replace(island, rating=1.001 * island.rating), *rest)

    instance = mesbench.load("ieee118-e4-s20")
    optimum = Oracle(instance.replace(budget=0)).optimum
    fallbacks = []
    monkeypatch.setattr(dispatcher, "_FEW_BUSES", most_buses)
    monkeypatch.setattr(redispatch, "_relieved", on_higher_ratings(redispatch._relieved))
    monkeypatch.setattr(dispatcher, "solve_by_shift_factors", on_higher_ratings(dispatcher.solve_by_shift_factors))
    monkeypatch.setattr(
        dispatcher,
        "solve_full_lp",
        lambda island, *rest: fallbacks.append(len(island.load)) or solve_full_lp(island, *rest),
    )
    assert mesbench.evaluate(instance, []) == close(optimum)
    assert max(fallbacks) > 40


@pytest.mark.parametrize(
    ("branches", "shed"),
    [
        ([(1, 2, 0.1), (1, 2, -0.1)], 30),  # the two flows always cancel
        ([(1, 2, 0.0, 5), (2, 1, 0.0, 7)], 18),  # a loop of ties shares flow freely
        ([(1, 2, 1e-11, 12), (1, 2, 0.1)], 18),
    ],
)
def test_islands_without_a_unique_power_flow(branches, shed):
    instance = sketch({1: 0, 2: 30}, [(1, 50, BLACK_START)], branches)
    assert mesbench.solve(instance).objective == close(shed)
    assert certified(instance).optimum == close(shed)


def test_the_merit_order_passes_over_buses_without_load():
    # The three loads sum to slightly more in one order than in the other.
    instance = sketch({1: 0.1, 2: 0.2, 3: 0.3, 4: 0}, [(1, 0)], voll={1: 3, 2: 2, 3: 1, 4: 9})
    shed, price = merit_order(Network.of(instance.grid))
    assert (shed.tolist(), price) == (close([0.1, 0.2, 0.3, 0]), 3)


def test_each_distinct_island_is_solved_once(monkeypatch):
    solved = []
    real = dispatcher.Dispatcher.dispatch
    monkeypatch.setattr(dispatcher.Dispatcher, "dispatch", lambda *arguments: solved.append(1) or real(*arguments))
    scenarios = [{"buses": [3]}, {"buses": [4]}] * 20
    instance = sketch({1: 0, 2: 30, 3: 1, 4: 1}, [(1, 50, BLACK_START)], [(1, 2, 0.1, 12)], scenarios)
    assert mesbench.solve(instance).objective == close(20)
    assert len(solved) == 1


@pytest.mark.parametrize("voll", [1e-9, 1e9])
def test_the_unit_of_cost_does_not_matter(voll, sample):
    buses = [bus.replace(voll=bus.voll * voll) for bus in sample.grid.buses]
    scaled = sample.replace(grid=sample.grid.replace(buses=buses))
    for method in ("exact", "compact", "paper"):
        assert mesbench.solve(scaled, method).objective / voll == close(Oracle(sample).optimum)


def test_a_zero_rating_that_only_parts_an_island_needs_no_decimals(monkeypatch):
    """Bus 3 hangs on a circuit rated 0 and its twin, so it sheds 20 − 7. Bus 2 gets 10 of its 30.1 MW."""
    monkeypatch.setattr("mesbench.exact.dispatch.dispatcher.solve_in_decimals", None)
    branches = [(1, 2, 0.3, 10), (2, 3, 0.1, 0), (3, 2, 0.7)]
    instance = sketch({1: 0, 2: 30.1, 3: 20}, [(1, 99, BLACK_START), (3, 7)], branches)
    assert (mesbench.solve(instance).objective, certified(instance).optimum) == close((33.1, 33.1))


def test_a_pivot_that_a_negative_reactance_cancels_is_avoided():
    """Bus 1 comes first, between 0.1 and −0.1. That path has no reactance, so it takes all the flow, up to 12 MW."""
    branches = [(2, 1, 0.1, 12), (1, 3, -0.1), (2, 3, 0.2)]
    island = Network.of(sketch({1: 0, 2: 0, 3: 30}, [(2, 50, BLACK_START)], branches).grid)
    assert redispatch.redispatch(island, np.arange(3), np.zeros(1), NO_DEADLINE).shed.sum() == close(18)
