"""Zero and tiny reactances stay on the fast path, and give what the full LP gives."""

from dataclasses import replace

import numpy as np
import pytest

import mesbench
from mesbench.exact.dispatch import dispatcher
from mesbench.exact.dispatch.closed_form import closed_form
from mesbench.exact.dispatch.island_lp import solve_full_lp
from mesbench.exact.dispatch.powerflow import elimination_rank
from mesbench.exact.dispatch.redispatch import redispatch
from mesbench.exact.highs import Highs
from mesbench.exact.islands import Islands
from mesbench.library.known import certified
from mesbench.problem.network import Network, Outages
from mesbench.runtime.deadline import NO_DEADLINE
from mesbench.verify.cases import BLACK_START, sketch
from tests.support import close

REACTANCES = {"zero": [0.0], "tiny": [5e-8], "mixed": [0.0, 0.0, 1e-8, 3e-8, 9e-8]}


def random_island(seed, buses, stiff_reactances, slack=1.0):
    """A connected mesh. Half its branches are stiff, so they form loops; most branches are rated."""
    rng = np.random.default_rng(seed)
    ends = np.append(np.arange(1, buses), rng.integers(1, buses, buses))
    starts = np.maximum(ends - rng.integers(1, 5, len(ends)), 0)
    swapped, stiff, rated = rng.random((3, len(ends))) < [[0.5], [0.5], [0.8]]
    generators = 1 + buses // 4
    return Network(
        base_mva=100.0,
        angle_limit=rng.choice([0.03, 1.5]) * slack,
        load=rng.uniform(1, 40, buses) * np.append(1, rng.random(buses - 1) < 0.7),
        voll=rng.choice([1.0, 3.0, 10.0], buses),
        origin=np.where(swapped, ends, starts),
        destination=np.where(swapped, starts, ends),
        reactance=np.where(stiff, rng.choice(stiff_reactances, len(ends)), rng.uniform(0.01, 0.4, len(ends))),
        rating=np.where(rated, rng.uniform(5, 60, len(ends)) * slack, np.inf),
        generator_bus=rng.integers(0, buses, generators),
        capacity=rng.uniform(20, 150, generators),
        black_start=np.ones(generators, dtype=bool),
    )


def full_cost(island):
    highs = Highs(primal_feasibility_tolerance=1e-10, dual_feasibility_tolerance=1e-10)
    return island.voll @ solve_full_lp(island, highs).shed


def fast(island):
    """Raises if the fast path gives up."""
    return redispatch(island, elimination_rank(island), 0 * island.capacity, NO_DEADLINE)


@pytest.mark.parametrize("kind", REACTANCES)
@pytest.mark.parametrize(("buses", "count"), [(3, 30), (12, 40), (130, 6)])
def test_the_small_lp_equals_the_full_lp(kind, buses, count, monkeypatch):
    # Or it would leave these to the faster full LP.
    monkeypatch.setattr("mesbench.exact.dispatch.redispatch._FEW_ROWS", 1000)
    at_their_rating = 0
    for seed in range(count):
        island = random_island(seed, buses, REACTANCES[kind])
        dispatch = fast(island)
        # The full LP shares a flow between tiny reactances only to its tolerance; see the hand calculations below.
        assert island.voll @ dispatch.shed == pytest.approx(
            full_cost(island), rel=1e-7 if kind == "zero" else 1e-6, abs=1e-6
        )
        at_their_rating += (np.abs(dispatch.flow) > island.rating - 1e-6)[island.reactance < 1e-7].any()
    assert at_their_rating >= count / 10


@pytest.mark.parametrize("kind", REACTANCES)
def test_the_closed_form_equals_the_full_lp(kind):
    by_trial = 0
    for seed in range(80):
        island = replace(random_island(seed, 6, REACTANCES[kind], slack=2.0), voll=np.ones(6))
        intact = Outages(*(np.zeros((1, len(each)), bool) for each in (island.load, island.origin, island.capacity)))
        (cost,) = closed_form(island, Islands(island, intact), np.array([True]))
        if not np.isnan(cost):
            assert cost == close(full_cost(island))
            by_trial += island.load.sum() - cost > island.rating.min() and island.reactance.min() < 1e-7
    assert by_trial >= 3


@pytest.mark.parametrize(
    ("branches", "shed"),
    [
        ([(1, 2, 0.0, 12), (1, 2, 0.1)], 18),  # the switch takes all the flow
        ([(1, 2, 0.0, 5), (2, 1, 0.0, 7)], 18),  # switches share it freely
        ([(1, 2, 0.0, 5), (1, 2, 1e-8, 7)], 25),
        ([(1, 2, 1e-8, 12), (2, 1, 3e-8, 12)], 14),  # these share it 3 to 1
        ([(1, 2, 1e-8, 12), (2, 1, -3e-8, 12)], 22),  # 12 MW go, and 4 MW come back
    ],
)
def test_parallel_stiff_branches(branches, shed):
    instance = sketch({1: 0, 2: 30}, [(1, 50, BLACK_START)], branches)
    assert fast(Network.of(instance.grid)).shed.sum() == pytest.approx(shed, rel=1e-12)


def test_rings_of_switches_that_can_carry_their_flow_need_no_row(monkeypatch):
    """30 MW pass through three rings in a row. Each has two ways round, of 20 MW each."""
    monkeypatch.setattr("mesbench.exact.dispatch.redispatch._FEW_ROWS", 0)
    monkeypatch.setattr("mesbench.exact.dispatch.redispatch._MAX_ROWS", 0)
    ring = [(0, 1), (2, 1), (0, 2)]
    branches = [(first + start, first + end, 0.0, 20) for first in (1, 3, 5) for start, end in ring]
    instance = sketch(dict.fromkeys(range(1, 7), 0) | {7: 30}, [(1, 50, BLACK_START)], branches)
    dispatch = fast(Network.of(instance.grid))
    assert not dispatch.shed.any()
    assert dispatch.flow == close([15, -15, 15] * 3)


@pytest.mark.parametrize("name", ["ieee300-e5-s30", "rts73-e8-s80"], ids=["compiled", "by shift factors"])
@pytest.mark.parametrize("reactances", REACTANCES.values(), ids=REACTANCES)
def test_a_real_grid_with_switches_is_certified_without_the_full_lp(name, reactances, monkeypatch):
    def small_only(island, *rest):
        assert len(island.load) <= 40
        return solve_full_lp(island, *rest)

    instance = mesbench.load(name)
    rng = np.random.default_rng(0)
    branches = [
        branch.replace(reactance=float(rng.choice(reactances))) if rng.random() < 0.3 else branch
        for branch in instance.grid.branches
    ]
    scenarios = [{"branches": scenario.branches[: len(branches) // 10]} for scenario in instance.scenarios[:4]]
    instance = instance.replace(grid=instance.grid.replace(branches=branches), scenarios=scenarios)
    monkeypatch.setattr(dispatcher, "solve_full_lp", small_only)
    assert mesbench.solve(instance).objective == close(certified(instance).optimum)
