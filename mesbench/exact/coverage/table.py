"""The first stage as plain arrays for kernels, and what is left of it once some sites are decided."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from mesbench.exact.compiled.arrays import INDEX, fill
from mesbench.exact.compiled.kernels import helper, inlined, kernel
from mesbench.exact.coverage.first_stage import Coverage
from mesbench.problem.network import Array

OUT, IN, FREE = range(3)  # the state of a site


class Lists(NamedTuple):
    """List k is `items[starts[k] : starts[k + 1]]`."""

    starts: Array
    items: Array

    @classmethod
    def of(cls, matrix: csr_array) -> "Lists":
        return cls(matrix.indptr.astype(INDEX), matrix.indices.astype(INDEX))


class Table(NamedTuple):
    """A placement saves `base`, plus the `savings` of the groups that it starts, less the tail of what is left."""

    base: float
    budget: int
    prices: Array  # by site
    groups_of: Lists  # by site
    savings: Array  # by group
    costs: Array  # by scenario; there is none without a tail
    caps: Array
    islands: Lists  # by scenario: each island's group
    island_savings: Array

    @classmethod
    def of(cls, coverage: Coverage) -> "Table":
        """Sites are numbered as in `coverage.sites`."""
        tail = coverage.tail
        prices = coverage.prices.astype(np.int64)
        if tail:
            possible = tail.caps.nonzero()[0]
            costs = 1.0 * tail.costs[possible]
            caps = 1.0 * tail.caps[possible]
            islands = tail.savings[possible]
        else:
            costs = np.zeros(0)
            caps = np.zeros(0)
            islands = csr_array((0, 1))
        first = float(coverage.ceiling), int(coverage.spendable), prices, Lists.of(coverage.incidence)
        return cls(*first, coverage.savings.astype(float), costs, caps, Lists.of(islands), islands.data.astype(float))

    @property
    def is_worst_case(self) -> bool:
        return len(self.caps) > 0 and bool(self.caps.min() >= 1) and not self.savings.any()


class Part(NamedTuple):
    """A smaller table, and where it lies in the whole."""

    table: Table
    sites: Array
    group_of: Array  # by group of the whole; -1 if it has none
    scenarios: Array


@inlined
def units_by_group(table: Table, units: Array, counts: Array) -> None:
    starts, groups = table.groups_of
    counts.fill(0.0)
    for site, share in enumerate(units):
        if share:
            for entry in range(starts[site], starts[site + 1]):
                counts[groups[entry]] += share


@inlined
def cost_of(table: Table, scenario: int, started: Array) -> float:
    """When each group is started by this share."""
    starts, groups = table.islands
    cost = table.costs[scenario]
    for island in range(starts[scenario], starts[scenario + 1]):
        cost -= table.island_savings[island] * started[groups[island]]
    return cost


@helper
def _started(table: Table, units: Array) -> Array:
    started = np.empty(len(table.savings))
    units_by_group(table, units, started)
    for group, count in enumerate(started):
        started[group] = min(count, 1.0)
    return started


@helper
def _dearest(table: Table, started: Array, weight: float) -> tuple[Array, float]:
    """The dearest scenarios whose caps add up to `weight`, and their weighted cost."""
    order = np.empty(len(table.costs), INDEX)
    lowness = np.empty(len(table.costs))
    for scenario in range(len(order)):
        order[scenario] = scenario
        lowness[scenario] = -cost_of(table, scenario, started)
    count, left = fill(order, lowness, table.caps, weight)
    cost = -left * lowness[order[count]] if count < len(order) else 0.0
    for scenario in order[:count]:
        cost -= table.caps[scenario] * lowness[scenario]
    return order[: count + 1], cost


@kernel
def saving_of(table: Table, units: Array) -> float:
    """`units` is by site, and may be fractional."""
    started = _started(table, units)
    saving = 0.0
    for group, share in enumerate(started):
        saving += table.savings[group] * share
    return table.base - _dearest(table, started, 1.0)[1] + saving


@kernel
def restricted(table: Table, state: Array, units: Array, weights: Array, breadth: float, floor: float) -> Part:
    """The problem in the free sites. Its savings are never less than the whole's.

    It keeps the scenarios that have `weights`, and `breadth` tails of the dearest at the fractional `units`.
    No island counts for more than would bring its scenario down to `floor`.
    """
    sites = np.empty(len(state), INDEX)
    taken = np.zeros(len(state))
    budget = table.budget
    count = 0
    for site in range(len(state)):
        sites[count] = site
        taken[site] = state[site] == IN
        count += state[site] == FREE
        budget -= table.prices[site] * (state[site] == IN)
    sites = sites[:count]
    started = _started(table, taken)
    scenarios = _worth_keeping(table, units, weights, breadth)
    groups_of, group_of, groups = _merged(table, sites, _unstarted(table, started, scenarios))

    base = table.base
    savings = np.zeros(groups)
    prices = np.empty(count, np.int64)
    for group, saving in enumerate(table.savings):
        base += saving * started[group]
        if group_of[group] >= 0:
            savings[group_of[group]] += saving
    for number, site in enumerate(sites):
        prices[number] = table.prices[site]
    costs, caps, islands, island_savings = _tail(table, scenarios, started, group_of, floor)
    part = Table(base, budget, prices, groups_of, savings, costs, caps, islands, island_savings)
    return Part(part, sites, group_of, scenarios)


@helper
def _worth_keeping(table: Table, units: Array, weights: Array, breadth: float) -> Array:
    kept = weights.copy()
    scenarios = np.empty(len(weights), INDEX)
    count = 0
    if len(weights):
        for scenario in _dearest(table, _started(table, units), breadth)[0]:
            kept[scenario] = 1.0
    for scenario, weight in enumerate(kept):
        scenarios[count] = scenario
        count += weight > 0
    return scenarios[:count]


@helper
def _unstarted(table: Table, started: Array, scenarios: Array) -> Array:
    """Whether each group has yet to be started, and saves something in the mean or in these scenarios."""
    starts, groups = table.islands
    wanted = np.empty(len(started), np.bool_)
    for group, saving in enumerate(table.savings):
        wanted[group] = (saving > 0) & (started[group] == 0)
    for scenario in scenarios:
        for island in range(starts[scenario], starts[scenario + 1]):
            wanted[groups[island]] = started[groups[island]] == 0
    return wanted


@helper
def _merged(table: Table, sites: Array, wanted: Array) -> tuple[Lists, Array, int]:
    """Wanted groups become one if they hold the same of these sites. Returns their lists, numbers and count.

    All begin in class 0, and each site in turn splits every class into those that hold it and those that do not.
    """
    starts, groups = table.groups_of
    kept_starts = np.zeros(len(sites) + 1, INDEX)
    kept = np.empty(len(groups) + 1, INDEX)
    entries = 0
    for number, site in enumerate(sites):
        for entry in range(starts[site], starts[site + 1]):
            kept[entries] = groups[entry]
            entries += wanted[groups[entry]]
        kept_starts[number + 1] = entries

    class_of = np.zeros(len(wanted), INDEX)
    split_into = np.zeros(entries + 1, INDEX)
    classes = 1
    for number in range(len(sites)):
        first_new = classes
        for group in kept[kept_starts[number] : kept_starts[number + 1]]:
            if split_into[class_of[group]] < first_new:
                split_into[class_of[group]] = classes
                classes += 1
            class_of[group] = split_into[class_of[group]]

    group_of = np.empty(len(wanted), np.int64)
    number_of = np.full(classes, -1)
    count = 0
    is_first = np.zeros(len(wanted), np.bool_)
    for group, found in enumerate(class_of):
        if found and number_of[found] < 0:
            number_of[found] = count
            is_first[group] = True
            count += 1
        group_of[group] = number_of[found]

    merged_starts = np.zeros(len(sites) + 1, INDEX)
    entries = 0
    for number in range(len(sites)):
        for group in kept[kept_starts[number] : kept_starts[number + 1]]:
            kept[entries] = group_of[group]
            entries += is_first[group]
        merged_starts[number + 1] = entries
    return Lists(merged_starts, kept[:entries]), group_of, count


@helper
def _tail(
    table: Table, scenarios: Array, started: Array, group_of: Array, floor: float
) -> tuple[Array, Array, Lists, Array]:
    """These scenarios' costs, caps, islands and their savings."""
    starts, groups = table.islands
    count = 0
    costs = np.empty(len(scenarios))
    caps = np.empty(len(scenarios))
    new_starts = np.zeros(len(scenarios) + 1, INDEX)
    new_groups = np.empty(len(groups), INDEX)
    savings = np.empty(len(groups))
    for row, scenario in enumerate(scenarios):
        costs[row] = cost_of(table, scenario, started)
        caps[row] = table.caps[scenario]
        for island in range(starts[scenario], starts[scenario + 1]):
            if group_of[groups[island]] >= 0:
                new_groups[count] = group_of[groups[island]]
                savings[count] = min(table.island_savings[island], max(costs[row] - floor, 0.0))
                count += 1
        new_starts[row + 1] = count
    return costs, caps, Lists(new_starts, new_groups[:count]), savings[:count]
