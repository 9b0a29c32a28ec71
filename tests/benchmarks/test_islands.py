"""The speed targets for solving islands. The two sides of a ratio take turns, so that a drift in speed cancels."""

from itertools import count, pairwise

import numpy as np
import pytest
from scipy import sparse

from mesbench.exact.decomposition import decompose, site_positions, survey
from mesbench.exact.highs import Highs
from mesbench.problem.network import Network, Outages
from tests.benchmarks.test_targets import large, timed
from tests.support import close

pytestmark = pytest.mark.speed


def cold_lp(island):
    """The textbook LP in angles, on a new HiGHS object."""
    buses, branches, generators = len(island.load), len(island.origin), len(island.capacity)
    identity = sparse.identity(buses, format="csr")
    incidence = identity[island.origin] - identity[island.destination]
    flows = sparse.diags(1 / island.reactance, shape=(branches, branches)) @ incidence
    blocks = [[identity, identity[:, island.generator_bus], -incidence.T @ flows], [None, None, flows]]
    matrix, limit = sparse.bmat(blocks).tocsr().tocoo(), np.full(buses, island.angle_limit * island.base_mva)
    highs = Highs(dual_feasibility_tolerance=1e-9)
    highs.start(
        np.concatenate([island.voll, np.zeros(generators + buses)]),
        np.concatenate([np.zeros(buses + generators), -limit]),
        np.concatenate([island.load, island.capacity, limit]),
    )
    lower, upper = (np.concatenate([island.load, sign * island.rating]) for sign in (-1, 1))
    highs.add_rows(lower, upper, matrix.row, matrix.col, matrix.data)
    assert highs.solved()
    return highs.api.getInfo().objective_function_value


def costs_by_cold_lps(instance, scenarios):
    network, sites = Network.of(instance.grid), site_positions(instance.grid, instance.sites)
    costs = []
    for scenario in scenarios:
        found = survey(network, sites, Outages.of(instance.grid, [scenario]))
        lit = (cold_lp(network.part(*found.islands.members(island))) for island in found.needed.nonzero()[0])
        costs.append(found.dark_cost[~found.needed].sum() + sum(lit))
    return costs


def test_exact_against_a_cold_lp_for_each_island():
    instance, turns = large(60), 12
    costs, cold, rounds = [], 0, []
    for start in range(0, 60, 60 // turns):
        some, seconds = timed(costs_by_cold_lps, instance, instance.scenarios[start : start + 60 // turns])
        costs, cold = costs + some, cold + seconds
        parts, seconds = timed(decompose, instance)
        rounds.append(seconds)
    exact = np.median(rounds)
    assert parts.costs(instance.sites) == close(costs)
    print(f"\na scenario: cold {cold / 0.06:.0f} ms, exact {exact / 0.06:.2f} ms: {cold / exact:.1f} times")
    assert cold / exact >= 100


def with_shorted_branches(grid, rated):
    """The grid, and the same with six zero reactances."""
    branches = list(grid.branches)
    for at in np.random.default_rng(0).choice(len(branches), 6, replace=False):
        branches[at] = branches[at].replace(reactance=0, capacity=branches[at].capacity if rated else None)
    return grid, grid.replace(branches=branches)


def with_breakers(grid, rated):
    """A new bus at one end of 200 branches, tied on by a short line or by a switch."""
    return tied_on(grid, rated, 1e-5), tied_on(grid, rated, 0)


def tied_on(grid, rated, reactance):
    buses, branches = list(grid.buses), list(grid.branches)
    bus, switch = max(item.id for item in buses), max(item.id for item in branches)
    for step, at in enumerate(np.random.default_rng(0).choice(len(branches), 200, replace=False).tolist(), 1):
        line = branches[at]
        buses.append(buses[0].replace(id=bus + step, load=0))
        branches[at] = line.replace(**{"from": bus + step})
        limit = line.capacity if rated else None
        branches.append(line.replace(id=switch + step, to=bus + step, reactance=reactance, capacity=limit))
    return grid.replace(buses=buses, branches=branches)


def with_ring_buses(grid, rated):
    """100 buses become rings of short lines or of switches, with a new bus for each branch that starts there."""
    return as_rings(grid, rated, 1e-4), as_rings(grid, rated, 0)


def as_rings(grid, rated, reactance):
    buses, branches = list(grid.buses), list(grid.branches)
    new_bus, new_branch = (count(max(item.id for item in items) + 1) for items in (buses, branches))
    starts = np.array([branch.from_bus for branch in branches])
    ids, degree = np.unique(starts, return_counts=True)
    for hub in np.random.default_rng(0).choice(ids[degree > 1], 100, replace=False).tolist():
        lines = (starts == hub).nonzero()[0]
        ring = [hub]
        for at in lines:
            ring.append(next(new_bus))
            buses.append(buses[0].replace(id=ring[-1], load=0))
            branches[at] = branches[at].replace(**{"from": ring[-1]})
        limit = max(branches[at].capacity for at in lines) if rated else None
        for start, end in pairwise([*ring, hub]):
            ends = {"from": start, "to": end}
            branches.append(branches[0].replace(id=next(new_branch), reactance=reactance, capacity=limit, **ends))
    return grid.replace(buses=buses, branches=branches)


@pytest.mark.parametrize("rated", [False, True])
@pytest.mark.parametrize("change", [with_shorted_branches, with_breakers, with_ring_buses])
def test_zero_reactances(change, rated):
    instance = large(60)
    pair = [instance.replace(grid=grid) for grid in change(instance.grid, rated)]
    without, with_them = np.median([[timed(decompose, each)[1] for each in pair] for _ in range(8)], axis=0)
    print(f"\n{change.__name__}, {'rated' if rated else 'unrated'}: {with_them / without:.2f} times the time")
    assert with_them / without <= 1.5
