"""Choosing how to solve each island, and remembering the islands already solved."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from mesbench.exact.dispatch import Dispatch, solve_full_lp
from mesbench.exact.highs import Highs
from mesbench.exact.islands import Islands
from mesbench.exact.powerflow import Singular, elimination_rank
from mesbench.exact.redispatch import redispatch
from mesbench.exact.simplex import Stuck
from mesbench.problem.deadline import NO_DEADLINE, Deadline
from mesbench.problem.network import Array, Network

_SMALL_ISLAND = 40  # buses; up to here HiGHS on the full LP is as fast as anything
_MEMORY_BYTES = 100_000_000
_ENTRY_BYTES = 150
_USUAL_LOADING = 0.85


class Dispatcher:
    """An island's dispatch depends on that island alone, never on which were solved before it."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self._rank = elimination_rank(network)
        self._highs = Highs(primal_feasibility_tolerance=1e-9, dual_feasibility_tolerance=1e-9)
        self._costs: dict[bytes, float] = {}
        self._usual: Array | None = None

    def cost(self, islands: Islands, island: int, deadline: Deadline) -> float:
        key = islands.key(island)
        if key not in self._costs:
            if len(self._costs) * (len(key) + _ENTRY_BYTES) > _MEMORY_BYTES:
                self._costs.clear()
            members = islands.members(island)
            self._costs[key] = float(self.network.voll[members[0]] @ self.dispatch(*members, deadline).shed)
        return self._costs[key]

    def dispatch(self, buses: Array, branches: Array, generators: Array, deadline: Deadline = NO_DEADLINE) -> Dispatch:
        deadline.remaining()
        island = self.network.part(buses, branches, generators)
        large = len(buses) > _SMALL_ISLAND
        usual = self._usual_output(deadline)[generators] if large else np.zeros(len(generators))
        with suppress(Singular, Stuck):
            return redispatch(island, self._rank[buses], usual, deadline, use_lp=large)
        return solve_full_lp(island, self._highs, deadline)

    def _usual_output(self, deadline: Deadline) -> Array:
        """Outputs that leave the intact grid some headroom, so that an outage overloads few branches."""
        if self._usual is None:
            network, usual = self.network, 0 * self.network.capacity
            derated = replace(network, rating=network.rating * _USUAL_LOADING, voll=np.ones(len(network.load)))
            # This fails if the grid is in several pieces; outputs then start in proportion to capacity.
            with suppress(Singular, Stuck), np.errstate(all="ignore"):
                usual = redispatch(derated, self._rank, usual, deadline).output
            self._usual = usual
        return self._usual
