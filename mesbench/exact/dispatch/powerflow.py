"""Angles and flows from injections, by one factorization for each island."""

from functools import cached_property

import numpy as np

from mesbench.exact.compiled.kernels import kernel
from mesbench.exact.dispatch.equations import NO_ENTRIES, Entries, Equations, analysed, effects, factorized, potentials
from mesbench.exact.dispatch.factors import Factors, LdlSolver, Singular, elimination_rank, factorize
from mesbench.exact.dispatch.switches import Switches
from mesbench.problem.grid import STIFF_REACTANCE
from mesbench.problem.network import Array, Network

__all__ = ["PowerFlow", "Singular", "elimination_rank"]
_effects = kernel(effects)
_potentials = kernel(potentials)


class PowerFlow:
    """A symmetric system with an unknown for each bus, its angle, and then one for each stiff branch.

    `rank` orders the buses to keep the factors sparse, unless the caller has the `factors` already.
    """

    def __init__(self, island: Network, rank: Array, factors: Factors | None = None) -> None:
        self._island = island
        self._rank = np.asarray(rank, np.int64)
        self._factors = factors
        self.switches: Switches | None = None
        if len(stiff := (np.abs(island.reactance) < STIFF_REACTANCE).nonzero()[0]):
            self.switches = Switches(island, stiff, self._typical)
            self._rank = np.append(rank, self.switches.rank(rank)).astype(np.int64) + 1
        self.size = len(self._rank)

    @cached_property
    def susceptance(self) -> Array:
        reactance = self._island.reactance
        return self._island.base_mva / np.where(np.abs(reactance) < STIFF_REACTANCE, np.inf, reactance)

    @property
    def _typical(self) -> float:
        return np.abs(self.susceptance).mean() if self.susceptance.any() else self._island.base_mva

    @cached_property
    def equations(self) -> Equations:
        """For kernels. Once they are factorized, `angles` uses their factors too."""
        island = self._island.arrays
        added = NO_ENTRIES
        flows = NO_ENTRIES
        loops = NO_ENTRIES[1:]
        if self.switches:
            rows, columns, values = map(np.concatenate, zip(*self.switches.entries, strict=True))
            added = Entries(*(each[rows <= columns] for each in (rows, columns, values)))
            flows = Entries(*self.switches.flow_entries)
            loops = (self.switches.inputs, self.switches.reach)
        if not (self._factors and isinstance(solver := self._factors.solve, LdlSolver)):
            everything = np.arange(len(island.load)), np.arange(len(island.origin))
            solver = LdlSolver(*factorized(island, analysed(island, self._rank, added), *everything, added.values))
            self._factors = solver.factors
        return Equations(solver.ldl, island.origin, island.destination, solver.susceptance, flows, *loops)

    def _factorize(self) -> Factors:
        island = self._island
        b = self.susceptance
        buses = len(island.load)
        origin = island.origin
        destination = island.destination
        diagonal = np.bincount(origin, b, buses) + np.bincount(destination, b, buses) + 0.0
        # Tying one bus to ground fixes the angles; balanced injections send nothing through the tie.
        diagonal[self._rank[:buses].argmax()] += np.abs(b).max(initial=self._typical)
        each = np.arange(buses)
        entries = [(origin, destination, -b), (destination, origin, -b), (each, each, diagonal)]
        entries += self.switches.entries if self.switches else []
        rows, columns, values = map(np.concatenate, zip(*entries, strict=True))
        return factorize(rows, columns, values, self._rank)

    def angles(self, injection: Array) -> Array:
        """All the unknowns, for one vector of injections or for one in each column. Raises Singular."""
        if injection.ndim > 1:
            return np.apply_along_axis(self.angles, 0, injection)
        self._factors = place, width, solve = self._factors or self._factorize()
        right = np.zeros(width)
        right[place] = injection
        return solve(right[None])[0][place]

    def flows(self, angle: Array) -> Array:
        flow = self.susceptance * (angle[self._island.origin] - angle[self._island.destination])
        if self.switches:
            flow[self.switches.branches] = self.switches.flows(angle)
        return flow

    def effects(self, branches: Array, buses: Array, places: Array) -> Array:
        """How an injection at each of `places` moves the flows on `branches`, and then the angles at `buses`."""
        limits = np.append(branches, len(self.susceptance) + buses).astype(np.int64)
        return _effects(self.equations, limits, np.array(places, np.int64))

    def potentials(self, by_branch: Array, by_bus: Array) -> Array:
        """The sum of the effects of every flow and every angle, with these weights, at every unknown."""
        weights = np.append(by_branch, by_bus).astype(float)
        return _potentials(self.equations, weights.nonzero()[0], weights[weights != 0])
