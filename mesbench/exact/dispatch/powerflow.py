"""Angles and flows from injections, by one factorization for each island."""

import numpy as np

from mesbench.exact.dispatch.factors import Factors, Singular, elimination_rank, factorize
from mesbench.exact.dispatch.switches import Switches
from mesbench.problem.grid import STIFF_REACTANCE
from mesbench.problem.network import Array, Network

__all__ = ["PowerFlow", "Singular", "elimination_rank"]


class PowerFlow:
    """A symmetric system with an unknown for each bus, its angle, and then one for each stiff branch.

    `rank` orders the buses to keep the factors sparse, unless the caller has the `factors` already.
    """

    def __init__(self, island: Network, rank: Array, factors: Factors | None = None) -> None:
        self._island = island
        stiff = np.abs(island.reactance) < STIFF_REACTANCE
        self.susceptance = island.base_mva / np.where(stiff, np.inf, island.reactance)
        self.switches: Switches | None = None
        self._place, self._width, self._solve = factors or self._factorize(rank, stiff.nonzero()[0])
        self.size = len(self._place)

    def _factorize(self, rank: Array, stiff: Array) -> Factors:
        island, b = self._island, self.susceptance
        buses, origin, destination = len(island.load), island.origin, island.destination
        typical = np.abs(b).mean() if b.any() else island.base_mva
        diagonal = np.bincount(origin, b, buses) + np.bincount(destination, b, buses) + 0.0
        # Tying one bus to ground fixes the angles; balanced injections send nothing through the tie.
        diagonal[rank.argmax()] += np.abs(b).max(initial=typical)
        each = np.arange(buses)
        entries = [(origin, destination, -b), (destination, origin, -b), (each, each, diagonal)]
        if len(stiff):
            self.switches = Switches(island, stiff, typical)
            entries += self.switches.entries
            rank = np.append(rank, self.switches.rank(rank))
        rows, columns, values = map(np.concatenate, zip(*entries, strict=True))
        return factorize(rows, columns, values, rank)

    def angles(self, injection: Array) -> Array:
        """All the unknowns, for one vector of injections or for one in each column."""
        if injection.ndim > 1:
            return np.apply_along_axis(self.angles, 0, injection)
        right = np.zeros(self._width)
        right[self._place] = injection
        return self._solve(right[None])[0][self._place]

    def flows(self, angle: Array) -> Array:
        flow = self.susceptance * (angle[self._island.origin] - angle[self._island.destination])
        if self.switches:
            flow[self.switches.branches] = self.switches.flows(angle)
        return flow

    def effects(self, branches: Array, buses: Array, places: Array) -> Array:
        """How an injection at each of `places` moves the flows on `branches`, and then the angles at `buses`."""
        rows, each = np.zeros((len(branches) + len(buses), self._width)), np.arange(len(branches))
        rows[each, self._place[self._island.origin[branches]]] = weight = self.susceptance[branches]
        rows[each, self._place[self._island.destination[branches]]] = -weight
        rows[len(branches) + np.arange(len(buses)), self._place[buses]] = 1.0
        if self.switches:
            for row in (weight == 0).nonzero()[0]:
                rows[row, self._place] = self.switches.gradient(np.arange(len(self.susceptance)) == branches[row])
        return self._solve(rows).reshape(rows.shape).take(self._place[places], axis=1)

    def potentials(self, by_branch: Array, by_bus: Array) -> Array:
        """The sum of the effects of every flow and every angle, with these weights, at every unknown."""
        island, weight = self._island, self.susceptance * by_branch
        right = np.bincount(island.origin, weight, self.size) - np.bincount(island.destination, weight, self.size) + 0.0
        right[: len(by_bus)] += by_bus
        if self.switches:
            right += self.switches.gradient(by_branch)
        return self.angles(right)
