"""The search for the worst case: ask `demands.py` for a better placement, until it shows that there is none."""

import numpy as np

from mesbench.exact.coverage.demands import BITS, FOUND, PAUSED, Path, Scenarios, advance
from mesbench.exact.coverage.goal import Best, Steps
from mesbench.exact.coverage.table import FREE, IN, Table
from mesbench.problem.network import Array

_WORDS_IN_A_UNIT = 300  # of work
_WITHIN_REACH = 3e8  # units of work; a search that is set to end within these costs no patience


class WorstCaseTree:
    """A `Tree`, for a table whose objective is the worst case alone, and whose scenarios' islands share no site."""

    def __init__(self, table: Table, best: Best) -> None:
        self._table = table
        self._best = best
        sites = len(table.prices)
        starts, groups = table.islands
        site_starts, groups_of = table.groups_of
        site = np.repeat(np.arange(sites), np.diff(site_starts))
        reach = np.bincount(site, np.bincount(groups, table.island_savings, len(table.savings))[groups_of], sites)
        likeliest = np.argsort(-reach / table.prices, kind="stable")  # the lowest bits are tried first
        self._word, self._bit = np.divmod(np.argsort(likeliest), BITS)
        members = np.zeros((len(table.savings), self._word.max() + 1), dtype=np.int64)
        np.bitwise_or.at(members, (groups_of, self._word[site]), 1 << self._bit[site])

        scenario = np.repeat(np.arange(len(table.costs)), np.diff(starts))
        falling = np.lexsort((-table.island_savings, scenario))
        levels = np.unique(table.prices)
        self._scenarios = Scenarios(
            costs=table.costs,
            starts=starts,
            savings=table.island_savings[falling],
            groups=groups[falling],
            members=members,
            prices=table.prices[likeliest],
            levels=levels,
            affordable=np.array([self._as_bits(table.prices <= level) for level in levels]),
        )
        least_costs = table.costs - np.bincount(scenario, table.island_savings, len(table.costs))
        self._order = np.argsort(-least_costs).astype(groups.dtype)

    def improve(self) -> Steps[None]:
        sites = len(self._table.prices)
        while (units := (yield from self._find(np.full(sites, FREE), sites, self._best.unbeaten))) is not None:
            self._best.offer(units)

    def find_tie(self, state: Array, most_units: int) -> Steps[Array | None]:
        return self._find(state, most_units, self._best.tied)

    def _find(self, state: Array, most_units: int, saving: float) -> Steps[Array | None]:
        """A placement that saves more than this."""
        table = self._table
        words = self._scenarios.members.shape[1]
        money = table.budget - table.prices @ (state == IN)
        units = most_units - np.count_nonzero(state == IN)
        if min(money, units) < 0:
            return None
        depths = 1 + min(units, money // table.prices.min())
        sets = np.zeros((3, depths, words), dtype=np.int64)
        counts = np.zeros((4, depths), dtype=np.int64)
        path = Path(*sets, *counts, self._order.copy())  # type: ignore[call-arg]
        path.taken[0] = self._as_bits(state == IN)
        path.allowed[0] = self._as_bits(state == FREE)
        path.money[0] = money
        path.unsettled[0] = len(table.costs)

        status = PAUSED
        depth = 0
        work = 0.0
        while status == PAUSED:
            status, depth, words_read = advance(self._scenarios, path, depth, table.base - saving)
            is_first = not work
            latest = 50 + words_read / _WORDS_IN_A_UNIT
            work += latest
            share_done = path.finished[:depth] @ (1 / path.width[:depth]).cumprod()
            yield latest if is_first or work > share_done * _WITHIN_REACH else 0
        self._order = path.order
        return path.taken[depth, self._word] >> self._bit & 1 == 1 if status == FOUND else None

    def _as_bits(self, sites: Array) -> Array:
        words = np.zeros(self._word.max() + 1, dtype=np.int64)
        np.bitwise_or.at(words, self._word[sites], 1 << self._bit[sites])
        return words
