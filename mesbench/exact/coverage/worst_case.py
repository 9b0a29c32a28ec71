"""The search for the worst case: look for a placement that brings every scenario below a limit. This needs no bound.

A scenario that is still too dear demands a unit at one of a few sites: those of its largest islands, without which
the others could not do enough. The search tries each site of the narrowest demand in turn. A node is hopeless if
demands that share no site need more units, or more money, than are left.

A set of sites is a row of words, with a bit for each site.
"""

from typing import NamedTuple

import numpy as np

from mesbench.exact.compiled.kernels import inlined, kernel
from mesbench.exact.coverage.table import FREE, IN, Table
from mesbench.exact.coverage.tree import Best, Steps
from mesbench.problem.network import Array

_BITS = 63  # in a word, which then stays positive
PAUSED, FOUND, EXHAUSTED = range(3)
_WORDS_AT_A_TIME = 5_000_000
_WORDS_IN_A_UNIT = 300  # of work
_WITHIN_REACH = 3e8  # units of work; a search that is set to end within these costs no patience


class _Scenarios(NamedTuple):
    costs: Array  # with no unit
    starts: Array  # each one's first island
    savings: Array  # by island, falling within each scenario
    groups: Array  # by island
    members: Array  # by group: its sites
    prices: Array  # by site
    levels: Array  # the distinct prices, rising
    affordable: Array  # by level: the sites that cost no more


class _Path(NamedTuple):
    """By depth, the nodes from the root to the present one. There is a depth for each unit that may be added."""

    taken: Array  # the sites with a unit
    allowed: Array  # those that may yet get one
    untried: Array  # those of the narrowest demand that are still to be tried
    width: Array  # how many it has
    finished: Array  # how many of them have been tried in vain
    money: Array
    unsettled: Array  # how many scenarios may be too dear
    order: Array  # of all scenarios: the unsettled first, and of those, the ones that were of use lately


class _Scratch(NamedTuple):
    demand: Array
    claimed: Array  # the sites of the demands that share none
    islands: Array  # of one scenario: those that are dark, and could be started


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
        self._word, self._bit = np.divmod(np.argsort(likeliest), _BITS)
        members = np.zeros((len(table.savings), self._word.max() + 1), dtype=np.int64)
        np.bitwise_or.at(members, (groups_of, self._word[site]), 1 << self._bit[site])

        scenario = np.repeat(np.arange(len(table.costs)), np.diff(starts))
        falling = np.lexsort((-table.island_savings, scenario))
        levels = np.unique(table.prices)
        self._scenarios = _Scenarios(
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
        path = _Path(*sets, *counts, self._order.copy())  # type: ignore[call-arg]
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


@kernel
def advance(scenarios: _Scenarios, path: _Path, depth: int, limit: float) -> tuple[int, int, int]:
    """Search on for a while, from the new node at `depth`. Returns the status, the depth, and the words read."""
    words = path.taken.shape[1]
    read = 0
    islands = np.empty(len(scenarios.groups), scenarios.groups.dtype)
    scratch = _Scratch(np.empty(words, np.int64), np.empty(words, np.int64), islands)
    while read < _WORDS_AT_A_TIME:
        read += words * _examine(scenarios, path, depth, limit, scratch)
        if not path.unsettled[depth]:
            return FOUND, depth, read
        while path.finished[depth] == path.width[depth]:
            if not depth:
                return EXHAUSTED, depth, read
            depth -= 1
            path.finished[depth] += 1
        _step_down(scenarios, path, depth)
        depth += 1
    return PAUSED, depth, read


@inlined
def _step_down(scenarios: _Scenarios, path: _Path, depth: int) -> None:
    """Give a unit to the first untried site. Its later siblings will do without it."""
    word = 0
    while not path.untried[depth, word]:
        word += 1
    bit = path.untried[depth, word] & -path.untried[depth, word]
    path.untried[depth, word] -= bit
    path.allowed[depth, word] -= bit
    for each in range(path.taken.shape[1]):
        path.taken[depth + 1, each] = path.taken[depth, each]
        path.allowed[depth + 1, each] = path.allowed[depth, each]
    path.taken[depth + 1, word] += bit
    path.money[depth + 1] = path.money[depth] - scenarios.prices[word * _BITS + _count(bit - 1)]
    path.unsettled[depth + 1] = path.unsettled[depth]


@inlined
def _examine(scenarios: _Scenarios, path: _Path, depth: int, limit: float, scratch: _Scratch) -> int:
    """Find a new node's narrowest demand, of width 0 if the node is hopeless. Returns how many islands it read."""
    order = path.order
    units = _open_node(scenarios, path, depth, scratch)
    place = read = claims = claimed_money = 0
    while place < path.unsettled[depth] and path.width[depth]:
        scenario = order[place]
        cost, dark = _cost(scenarios, path, depth, scenario, scratch)
        read += 1 + scenarios.starts[scenario + 1] - scenarios.starts[scenario]
        if cost < limit:
            path.unsettled[depth] -= 1
            order[place] = order[path.unsettled[depth]]
            order[path.unsettled[depth]] = scenario
            continue
        width = _demand(scenarios, path, depth, units, cost - limit, dark, scratch)
        price = _claim(scenarios, scratch) if width else 0
        front = place
        if price:
            front = claims
            claims += 1
            claimed_money += price
            width *= claims <= units and claimed_money <= path.money[depth]
        if width < path.width[depth]:
            path.width[depth] = width
            front = front if price else 0
            for word in range(len(scratch.demand)):
                path.untried[depth, word] = scratch.demand[word]
        order[place] = order[front]
        order[front] = scenario
        place += 1
    return read


@inlined
def _open_node(scenarios: _Scenarios, path: _Path, depth: int, scratch: _Scratch) -> int:
    """Forbid the sites that cost more than is left. Returns the most units that can be added."""
    level = len(scenarios.levels) - 1
    while level and scenarios.levels[level] > path.money[depth]:
        level -= 1
    units = min(len(path.money) - 1 - depth, path.money[depth] // scenarios.levels[0])
    for word in range(len(scratch.claimed)):
        path.allowed[depth, word] &= scenarios.affordable[level, word] * (units > 0)
        path.untried[depth, word] = path.allowed[depth, word]
        scratch.claimed[word] = 0
    path.width[depth] = len(scenarios.prices) + 1
    path.finished[depth] = 0
    return units


@inlined
def _cost(scenarios: _Scenarios, path: _Path, depth: int, scenario: int, scratch: _Scratch) -> tuple[float, int]:
    """With the units so far. Also lists the dark islands that could be started, and returns their number."""
    cost = scenarios.costs[scenario]
    dark = 0
    for island in range(scenarios.starts[scenario], scenarios.starts[scenario + 1]):
        group = scenarios.groups[island]
        started = 0
        startable = 0
        for word in range(len(scratch.demand)):
            started |= scenarios.members[group, word] & path.taken[depth, word]
            startable |= scenarios.members[group, word] & path.allowed[depth, word]
        cost -= scenarios.savings[island] * (started != 0)
        scratch.islands[dark] = island
        dark += (started == 0) & (startable != 0)
    return cost, dark


@inlined
def _demand(
    scenarios: _Scenarios, path: _Path, depth: int, units: int, excess: float, dark: int, scratch: _Scratch
) -> int:
    """Set the demand of a scenario that must save more than `excess`, and return its width."""
    demand = scratch.demand
    islands = scratch.islands
    width = 0
    for word in range(len(demand)):
        demand[word] = 0
    at_best = 0.0  # without the islands that are in the demand so far; a unit starts only one
    for island in range(min(units, dark)):
        at_best += scenarios.savings[islands[island]]
    for largest in range(dark):
        if at_best <= excess:
            break
        at_best -= scenarios.savings[islands[largest]]
        if largest + units < dark:
            at_best += scenarios.savings[islands[largest + units]]
        for word in range(len(demand)):
            demand[word] |= scenarios.members[scenarios.groups[islands[largest]], word]
    for word in range(len(demand)):  # the last unit must meet the earlier demands too
        demand[word] &= path.untried[depth, word] if units == 1 else path.allowed[depth, word]
        width += _count(demand[word])
    return width


@inlined
def _claim(scenarios: _Scenarios, scratch: _Scratch) -> int:
    """If the demand shares no site with those claimed, add it to them and return its least price. Otherwise 0."""
    demand = scratch.demand
    claimed = scratch.claimed
    shared = 0
    for word in range(len(demand)):
        shared |= demand[word] & claimed[word]
    if shared:
        return 0
    level = len(scenarios.levels) - 1
    for word in range(len(demand)):
        claimed[word] |= demand[word]
        while level and demand[word] & scenarios.affordable[level - 1, word]:
            level -= 1
    return scenarios.levels[level]


@inlined
def _count(word: int) -> int:
    count = 0
    while word:
        word &= word - 1
        count += 1
    return count
