"""Choosing how to solve each island, and remembering the islands already solved."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from mesbench.exact.dispatch.factors import Pattern, Singular, elimination_rank
from mesbench.exact.dispatch.island_lp import Dispatch, solve_full_lp
from mesbench.exact.dispatch.optimality import POWER_TOLERANCE, is_optimal
from mesbench.exact.dispatch.precise import solve_precisely
from mesbench.exact.dispatch.redispatch import redispatch, rough_output
from mesbench.exact.dispatch.simplex import Stuck
from mesbench.exact.highs import Highs
from mesbench.exact.islands import Islands
from mesbench.problem.errors import SolverError
from mesbench.problem.network import Array, Network, Outages
from mesbench.runtime.deadline import NO_DEADLINE, Deadline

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
        self._pattern: Pattern | None = None

    def cost(self, islands: Islands, island: int, deadline: Deadline) -> float:
        key = islands.key(island)
        if key not in self._costs:
            if len(self._costs) * (len(key) + _ENTRY_BYTES) > _MEMORY_BYTES:
                self._costs.clear()
            members = islands.members(island)
            self._costs[key] = float(self.network.voll[members[0]] @ self.dispatch(*members, deadline).shed)
        return self._costs[key]

    @np.errstate(all="ignore")  # extreme numbers may overflow; such a result fails its check
    def dispatch(self, buses: Array, branches: Array, generators: Array, deadline: Deadline = NO_DEADLINE) -> Dispatch:
        """By the quickest method whose result passes the check."""
        deadline.remaining()
        island = self.network.part(buses, branches, generators)
        with suppress(Singular, Stuck):
            if len(buses) <= _SMALL_ISLAND:
                return redispatch(island, self._rank[buses], np.zeros(len(generators)), deadline, use_lp=False)
            usual = self._usual_output(deadline)[generators]
            self._pattern = self._pattern or Pattern(self.network)
            return redispatch(
                island, self._rank[buses], usual, deadline, factors=self._pattern.factorize(buses, branches)
            )
        with suppress(Singular, SolverError):
            dispatch = solve_full_lp(island, self._highs, deadline)
            if is_optimal(island, dispatch, POWER_TOLERANCE * island.load.max()):
                return dispatch
        return solve_precisely(island, deadline)

    def _usual_output(self, deadline: Deadline) -> Array:
        """Outputs that leave the intact grid some headroom, so that an outage overloads few branches."""
        if self._usual is None:
            network, usual = self.network, np.zeros(len(self.network.capacity))
            derated = replace(network, rating=network.rating * _USUAL_LOADING, voll=np.ones(len(network.load)))
            intact = (np.zeros((1, len(each)), dtype=bool) for each in (network.load, network.origin, usual))
            pieces = Islands(network, Outages(*intact))
            for piece in (np.bincount(pieces.of_bus[0]) > _SMALL_ISLAND).nonzero()[0].tolist():
                buses, _, generators = members = pieces.members(piece)
                with suppress(Singular, Stuck):  # outputs then start in proportion to capacity
                    usual[generators] = rough_output(derated.part(*members), self._rank[buses], deadline)
            self._usual = usual
        return self._usual
