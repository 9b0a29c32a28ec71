"""Choosing how to solve each island, and remembering the islands already solved."""

from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from mesbench.exact.compiled.cache import wait_for
from mesbench.exact.dispatch.decimal_lp import solve_in_decimals
from mesbench.exact.dispatch.island_lp import Dispatch, Singular, solve_full_lp
from mesbench.exact.dispatch.optimality import is_optimal
from mesbench.exact.dispatch.powerflow import Pattern, PowerFlow, elimination_rank
from mesbench.exact.dispatch.redispatch import redispatch, rough_output
from mesbench.exact.dispatch.shift_factors import solve_by_shift_factors
from mesbench.exact.dispatch.simplex import Stuck
from mesbench.exact.highs import Highs
from mesbench.exact.islands import Islands
from mesbench.problem.errors import SolverError
from mesbench.problem.network import Array, Network, Outages
from mesbench.runtime.deadline import NO_DEADLINE, Deadline

# Kernels take a few tenths of a second to load. HiGHS is done sooner on a tiny grid, which has few distinct islands,
# and on a small one with few buses in all its scenarios together.
_TINY_GRID = 20
_SMALL_GRID = 200
_FEW_BUSES = 7000
_SMALL_ISLAND = 40  # buses; up to here, the intact grid's outputs are no better a start than any
_MEMORY_BYTES = 100_000_000
_ENTRY_BYTES = 150
_USUAL_LOADING = 0.85


def is_worth_kernels(buses: int, scenarios: int) -> bool:
    return buses > _SMALL_GRID or (buses > _TINY_GRID and buses * scenarios > _FEW_BUSES)


class Dispatcher:
    """An island's dispatch depends on that island alone, never on which were solved before it."""

    def __init__(self, network: Network, kernels: bool) -> None:
        self.network = network
        self._wants_kernels = kernels
        self._highs = Highs(primal_feasibility_tolerance=1e-9, dual_feasibility_tolerance=1e-9)
        self._costs: dict[bytes, float] = {}
        self._usual: Array | None = None
        self._pattern: Pattern | None = None

    @property
    def has_kernels(self) -> bool:
        """They are loaded for the first island that needs an LP."""
        return self._pattern is not None

    def cost(self, islands: Islands, island: int, deadline: Deadline) -> float:
        key = islands.key(island)
        if key not in self._costs:
            if len(self._costs) * (len(key) + _ENTRY_BYTES) > _MEMORY_BYTES:
                self._costs.clear()
            members = islands.members(island)
            self._costs[key] = float(self.network.voll.take(members[0]) @ self.dispatch(*members, deadline).shed)
        return self._costs[key]

    @np.errstate(all="ignore")  # extreme numbers may overflow; such a result fails its check
    def dispatch(self, buses: Array, branches: Array, generators: Array, deadline: Deadline = NO_DEADLINE) -> Dispatch:
        """By the quickest method whose result passes the check."""
        deadline.remaining()
        island = self.network.part(buses, branches, generators)
        if pattern := self._pattern or self._load_kernels(deadline):
            is_small = len(buses) <= _SMALL_ISLAND
            usual = np.zeros(len(generators)) if is_small else self._usual_output(pattern, deadline).take(generators)
            factors = pattern.factorize(buses, branches)
            with suppress(Singular, Stuck):
                return redispatch(island, pattern.rank.take(buses), usual, deadline, factors)
        else:
            grid = PowerFlow(island, self._rank.take(buses))
            with suppress(Singular, SolverError):
                dispatch = solve_by_shift_factors(island, self._highs, deadline, grid)
                if is_optimal(island, dispatch, grid):
                    return dispatch
        with suppress(Singular, SolverError):
            dispatch = solve_full_lp(island, self._highs, deadline)
            if is_optimal(island, dispatch):
                return dispatch
        return solve_in_decimals(island, deadline)

    @cached_property
    def _rank(self) -> Array:
        return elimination_rank(self.network)

    def _load_kernels(self, deadline: Deadline) -> Pattern | None:
        if self._wants_kernels and wait_for("dispatch", deadline):
            self._pattern = Pattern(self.network)
        self._wants_kernels = False
        return self._pattern

    def _usual_output(self, pattern: Pattern, deadline: Deadline) -> Array:
        """Outputs that leave the intact grid some headroom, so that an outage overloads few branches."""
        if self._usual is None:
            network = self.network
            usual = np.zeros(len(network.capacity))
            derated = replace(network, rating=network.rating * _USUAL_LOADING, voll=np.ones(len(network.load)))
            intact = (np.zeros((1, len(each)), dtype=bool) for each in (network.load, network.origin, usual))
            pieces = Islands(network, Outages(*intact))
            for piece in (np.bincount(pieces.of_bus[0]) > _SMALL_ISLAND).nonzero()[0].tolist():
                buses, _, generators = members = pieces.members(piece)
                with suppress(Singular, Stuck):  # outputs then start in proportion to capacity
                    usual[generators] = rough_output(derated.part(*members), pattern.rank[buses], deadline)
            self._usual = usual
        return self._usual
