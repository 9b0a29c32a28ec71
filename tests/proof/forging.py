"""Consistent forgeries: the dispatch of a slightly easier grid, with prices that prove its cost on the true one."""

from random import Random

import numpy as np
from scipy.optimize import brentq

from mesbench.exact.dispatch.dispatcher import Dispatcher
from mesbench.problem.grid import STIFF_REACTANCE
from mesbench.problem.network import Network
from mesbench.proof.islands import dual_bound
from mesbench.proof.rules import ANGLE_TOLERANCE, POWER_TOLERANCE


def easier_grids(grid, seed):
    """Each differs by what some tolerance on an equation would let through."""
    random = Random(seed)
    hair = 0.5 * POWER_TOLERANCE * max(bus.load for bus in grid.buses)

    def with_branches(change):
        return grid.replace(branches=[branch.replace(**change(branch)) for branch in grid.branches])

    def if_stiff(branch, reactance):
        return {"reactance": reactance} if abs(branch.reactance) < STIFF_REACTANCE else {}

    yield with_branches(lambda branch: if_stiff(branch, 0.0))
    yield with_branches(lambda branch: if_stiff(branch, 10 ** random.uniform(-12, -8)))
    yield with_branches(lambda branch: {} if branch.capacity is None else {"capacity": branch.capacity + hair})
    yield with_branches(lambda branch: {} if branch.capacity is None else {"capacity": branch.capacity * 1.000001})
    yield grid.replace(angle_limit=min(1e12, grid.angle_limit * (1 + 0.5 * ANGLE_TOLERANCE)))
    yield grid.replace(buses=[bus.replace(load=max(0.0, bus.load - hair)) for bus in grid.buses])


def forgeries(instance, seed):
    """For a grid that is one lit island: each forgery's cost, and its certificate."""
    island = Network.of(instance.grid)
    honest = _dispatch(island)
    for grid in easier_grids(instance.grid, seed):
        forged = _dispatch(Network.of(grid))
        cost = float(island.voll @ forged.shed)
        record = {
            "scenario": 0,
            "bus": instance.grid.buses[0].id,
            "shed": forged.shed,
            "outputs": forged.output,
            "angles": forged.angle,
            "stiff_flows": np.where(abs(island.reactance) < STIFF_REACTANCE, forged.flow, 0),
        }
        yield cost, _certificate(instance, record | _prices_that_prove(cost, island, honest), cost)


def _dispatch(island):
    return Dispatcher(island, kernels=False).dispatch(
        *(np.arange(len(each)) for each in (island.load, island.origin, island.capacity))
    )


def _prices_that_prove(cost, island, honest):
    """The bound grows from 0 to the optimum as the honest prices are scaled from 0 to 1."""

    def scaled(share):
        return {"prices": share * honest.price, "branch_prices": share * honest.branch_price}

    def excess(share):
        return dual_bound(island, scaled(share)) - cost

    return scaled(0.0 if not cost else brentq(excess, 0, 1, xtol=1e-13) if excess(1) > 0 else 1.0)


def _certificate(instance, record, cost):
    return {
        "format": "mesbench-certificate/1",
        "instance": instance.content_hash,
        "islands": [record],
        "placement": [],
        "objective": cost,
        "stand_ins": [],
        "groups": [],
        "tree": [{"multipliers": []}],
    }
