"""The small LP: how to move outputs and shed away from a start, to meet the limits given so far."""

import numpy as np

from mesbench.exact.dispatch.powerflow import PowerFlow
from mesbench.exact.dispatch.simplex import DenseLP
from mesbench.problem.network import Array, Network
from mesbench.runtime.deadline import Deadline

_ROWS_BEFORE_DROPPING = 60


class Moves:
    """Each row is a rating or an angle limit, written in terms of injections through the power-flow factors.

    An output, a shed, a free flow around a loop of switches, and a shift of all angles together each have a
    column for rising and one for falling. `price` is that of the start, at which no move gains anything.
    """

    def __init__(self, island: Network, grid: PowerFlow, output: Array, shed: Array, price: float, shift: float):
        self._island, self._grid, self._output, self._shed, self._price = island, grid, output, shed, price
        buses, limit = len(island.load), island.angle_limit
        loops, reach = (grid.switches.inputs, grid.switches.reach) if grid.switches else (np.arange(0), np.zeros(0))
        self._in_mw = 10 * island.load.max() / limit  # scales the angles, so that one tolerance suits all rows
        self._bound = np.concatenate([island.rating, np.full(buses, limit * self._in_mw)])
        self._shift = shift = min(max(shift, -limit), limit) * self._in_mw

        headroom = np.minimum(island.capacity, island.load.sum()) - output
        up = np.concatenate([headroom, island.load - shed, reach, [self._bound[-1] - shift]])
        down = np.concatenate([output, shed, reach, [self._bound[-1] + shift]])
        cost = np.concatenate([np.full(len(output), -price), island.voll - price, np.zeros(len(loops) + 1)])
        place = np.concatenate([island.generator_bus, np.arange(buses), loops, [grid.size]])
        rises, falls = (up > 0).nonzero()[0], (down > 0).nonzero()[0]
        self._moved, self._sign = np.concatenate([rises, falls]), np.repeat([1.0, -1.0], [len(rises), len(falls)])
        used = np.bincount(place[self._moved]) > 0
        self._places, self._source = used.nonzero()[0], (used.cumsum() - 1)[place[self._moved]]
        self._cost = self._sign * cost[self._moved]
        self._mean_voll = island.voll @ island.load / island.load.sum()
        room, balance = np.concatenate([up[rises], down[falls]]), self._places < buses
        self._lp = DenseLP(self._cost, room, balance, self._source, self._sign)
        self._by_place: Array = np.zeros(len(balance))
        self.limits, self._nudge = np.arange(0), 0.0

    def require(self, limits: Array, flow: Array, angle: Array) -> None:
        """Add a row for each limit, branches first. `flow` and `angle` are those that the last moves gave."""
        if len(self.limits) > _ROWS_BEFORE_DROPPING:
            self.limits = self.limits[self._lp.drop_idle_rows()[1:]]
        self.limits = np.concatenate([self.limits, limits])
        is_angle = limits >= len(flow)
        branches, buses = limits[~is_angle], limits[is_angle] - len(flow)
        rows = self._grid.effects(branches, buses, self._places % self._grid.size)
        rows[len(branches) :] *= self._in_mw
        rows[:, -1] = is_angle  # the last place is the shift's
        now = np.concatenate([flow[branches], angle[buses] * self._in_mw + self._shift + self._by_place[-1]])
        self._lp.add_rows(rows, self._bound[limits] - now + rows @ self._by_place, 2 * self._bound[limits])

    def solve(self, nudge: float, tolerance: float, deadline: Deadline) -> Array:
        """The change in each injection, when each MW moved costs an extra `nudge` times the mean VoLL."""
        if nudge != self._nudge:
            self._lp.change_cost(self._cost + nudge * self._mean_voll)
            self._nudge = nudge
        self._moves, self._multipliers = self._lp.solve(tolerance, deadline)
        self._by_place = np.bincount(self._source, self._sign * self._moves)
        return np.bincount(self._places, self._by_place)[:-1]

    def output_and_shed(self) -> tuple[Array, Array]:
        generators, buses = len(self._output), len(self._shed)
        change = np.bincount(self._moved, self._sign * self._moves)
        output, shed = self._output + change[:generators], self._shed + change[generators : generators + buses]
        return output.clip(0, self._island.capacity), shed.clip(0, self._island.load)

    def prices(self) -> tuple[Array, Array]:
        """By bus and by branch, as in `Dispatch`."""
        grid, branches = self._grid, len(self._island.origin)
        pressure = np.bincount(self.limits, self._multipliers[1:], len(self._bound))
        branch_price = pressure[:branches]
        potential = grid.potentials(branch_price, pressure[branches:] * self._in_mw)
        if grid.switches:
            branch_price[grid.switches.branches] = -grid.switches.flows(potential) / self._island.base_mva
        return self._price + self._multipliers[0] + potential[: len(self._shed)], branch_price
