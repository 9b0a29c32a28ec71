"""A tabu search that swaps one unit at a time: with a short tail, it finds the optimum long before the tree does.

A swap is scored by how far the scenarios then pass a threshold near the edge of the best placement's tail. In the
worst case, those that keep passing it gain weight.
"""

from typing import NamedTuple

import numpy as np

from mesbench.exact.compiled.arrays import INDEX, fill
from mesbench.exact.compiled.kernels import in_place, kernel
from mesbench.exact.coverage.first_stage import Coverage
from mesbench.exact.coverage.table import Table
from mesbench.exact.coverage.tree import Tree
from mesbench.problem.instance import Placement
from mesbench.problem.network import Array

SHORT_TAIL = 64  # scenarios
_STEPS = 100  # in one call
_STEPS_WITH_A_THRESHOLD = 500
_STEPS_BETWEEN_KICKS = 2000
_KICKED_UNITS = 6
_SPREAD = 0.004  # of the edge: how far the threshold strays


class _Walk(NamedTuple):
    """Arrays by site have a last entry for no site, so that a swap may only add a unit, or only take one."""

    units: Array
    barred_until: Array  # the step from which the site may change again
    weights: Array  # by row
    fine: Array  # one number: for each unit of overspending


class _Sums(NamedTuple):
    units_in: Array  # by group
    costs: Array  # by row
    gains: Array  # by row and site: what a unit there would save
    # Room to work in
    scores: Array  # by site
    first_scores: Array
    excess: Array  # by row
    order: Array
    effort: Array


class Swapper:
    """It walks on the tree's table, with a fixed seed."""

    def __init__(self, coverage: Coverage, tree: Tree, placement: Placement) -> None:
        self._coverage = coverage
        self._tabulator = tree.tabulator
        self._random = np.random.default_rng(0)
        units = np.append(np.isin(coverage.sites, placement), False)
        self._walk = _Walk(units, np.zeros(len(units), np.int64), np.ones(0), np.ones(1))
        self._step = 0
        self._shift = 0.5
        self._best: tuple[Placement, float, float] = (), 0.0, 0.0
        self.effort = 0.0

    def walk(self, best: Placement) -> Array | None:
        """Take some steps. Returns units that beat the `best` placement on the table's scenarios, if it meets any."""
        table = self._tabulator.table
        weights = self._walk.weights
        self._walk = self._walk._replace(weights=np.append(weights, np.ones(len(table.dark) - len(weights))))
        cost, edge = self._cost_and_edge(best)
        is_worst_case = bool(table.caps.min() >= 1)
        threshold = edge * (1 - _SPREAD * (self._shift - (0.0 if is_worst_case else 0.5)))
        tenures = self._random.integers([4, 1], [16, 5], (_STEPS, 2))
        goal = cost * (1 - 1e-7), threshold, edge if is_worst_case else np.inf
        steps, effort = _swap(table, self._walk, *goal, self._step, tenures)
        found = self._walk.units[:-1].copy() if steps < _STEPS else None
        self.effort += effort + (10 * self._coverage.entries if steps < _STEPS else 0)
        self._step += steps
        if self._step % _STEPS_WITH_A_THRESHOLD < steps:
            self._shift = self._random.random()
        if self._step % _STEPS_BETWEEN_KICKS < steps:
            self._kick()
        return found

    def _cost_and_edge(self, best: Placement) -> tuple[float, float]:
        """The edge is the cost of the cheapest scenario in its tail."""
        if best != self._best[0]:
            coverage = self._coverage
            assert coverage.tail
            started = coverage.started(best)
            edge = coverage.tail.costs_when(started)[coverage.tail.weights(started) > 1e-9].min(
                initial=coverage.ceiling
            )
            self._best = best, coverage.left(best) / self._tabulator.unit, float(edge) / self._tabulator.unit
        return self._best[1:]

    def _kick(self) -> None:
        units = self._walk.units[:-1]
        prices = self._coverage.prices
        for site in self._random.permutation(units.nonzero()[0])[:_KICKED_UNITS]:
            units[site] = False
            units[self._random.choice((~units & (prices == prices[site])).nonzero()[0])] = True


@kernel
def _swap(
    table: Table, walk: _Walk, best: float, threshold: float, too_dear: float, first_step: int, tenures: Array
) -> tuple[int, float]:
    """A step for each pair of `tenures`, or until the cost is below `best`. Returns the steps and the operations."""
    sites = len(table.prices)
    rows = len(table.dark)
    groups = len(table.rows_of.starts) - 1
    by_site = np.zeros((rows + 2, sites + 1), np.float32)
    by_row = np.zeros((3, rows))
    order = np.zeros(rows - table.mean_rows, INDEX)
    sums = _Sums(np.zeros(groups), by_row[0], by_site, by_site[rows], by_site[rows + 1], by_row[1], order, by_row[2])
    for row in range(rows):
        sums.costs[row] = table.dark[row]
    for group in range(groups):
        _add_gains(table, sums, group, 1.0)
    spent = 0.0
    for site in range(sites):
        if walk.units[site]:
            walk.units[site] = False
            spent += _flip(table, walk, sums, site)
    for done in range(len(tenures)):
        if done and spent <= table.budget and _cost(table, walk, sums) < best:
            return done, sums.effort[0]
        for row in range(table.mean_rows, rows):
            walk.weights[row] = 1 + 0.99 * (walk.weights[row] - 1) + 0.1 * (sums.costs[row] > too_dear)
        walk.fine[0] = min(1.05 * walk.fine[0], 1e9) if spent > table.budget else max(0.97 * walk.fine[0], 1e-9)
        leaving, entering = _best_swap(table, walk, sums, threshold, spent, first_step + done)
        spent += _flip(table, walk, sums, leaving) + _flip(table, walk, sums, entering)
        walk.barred_until[leaving] = first_step + done + tenures[done, 0]
        walk.barred_until[entering] = first_step + done + tenures[done, 1]
    return len(tenures), sums.effort[0]


@in_place
def _add_gains(table: Table, sums: _Sums, group: int, sign: float) -> None:
    members = table.sites_of.items[table.sites_of.starts[group] : table.sites_of.starts[group + 1]]
    for term in range(table.rows_of.starts[group], table.rows_of.starts[group + 1]):
        gains = sums.gains[table.rows_of.items[term]]
        sums.effort[0] += 20 + 5 * len(members)
        for site in members:
            gains[site] += sign * table.row_costs[term]


@in_place
def _flip(table: Table, walk: _Walk, sums: _Sums, site: int) -> float:
    """Returns the change in spending."""
    if site == len(table.prices):
        return 0.0
    change = -1.0 if walk.units[site] else 1.0
    walk.units[site] = change > 0
    for group in table.groups_of.items[table.groups_of.starts[site] : table.groups_of.starts[site + 1]]:
        sums.units_in[group] += change
        if sums.units_in[group] == (change > 0):
            _add_gains(table, sums, group, -change)
            for term in range(table.rows_of.starts[group], table.rows_of.starts[group + 1]):
                sums.costs[table.rows_of.items[term]] -= change * table.row_costs[term]
    return change * table.prices[site]


@in_place
def _cost(table: Table, walk: _Walk, sums: _Sums) -> float:
    cost = 0.0
    for site in range(len(table.prices)):
        cost += table.lone_savings[site] * (not walk.units[site])
    for row in range(table.mean_rows):
        cost += sums.costs[row]
    lowness = sums.excess
    for place in range(len(sums.order)):
        sums.order[place] = row = table.mean_rows + place
        lowness[row] = -sums.costs[row]
    count, left = fill(sums.order, lowness, table.caps, 1.0)
    for place in range(min(count + 1, len(sums.order))):
        cost += (table.caps[sums.order[place]] if place < count else left) * sums.costs[sums.order[place]]
    return cost


@in_place
def _best_swap(table: Table, walk: _Walk, sums: _Sums, threshold: float, spent: float, step: int) -> tuple[int, int]:
    """The sites that lose and gain a unit."""
    nowhere = len(table.prices)
    has_costs = False
    for site in range(nowhere):
        is_barred = walk.units[site] or walk.barred_until[site] > step
        sums.first_scores[site] = np.inf if is_barred else -table.lone_savings[site]
        has_costs |= table.prices[site] != table.prices[0]
    sums.first_scores[nowhere] = 0.0 if has_costs else np.inf
    may_add = has_costs or spent + table.prices[0] <= table.budget
    least = np.inf
    leaving = entering = nowhere
    for site in range(nowhere + may_add):
        is_site = site < nowhere
        if is_site and not (walk.units[site] and walk.barred_until[site] <= step):
            continue
        _score_entries(table, walk, sums, site, threshold)
        lost = table.lone_savings[site] if is_site else 0.0
        over = spent - table.budget - (table.prices[site] if is_site else 0.0)
        for other in range(nowhere + is_site):
            if sums.scores[other] + lost < least:
                price = table.prices[other] if other < nowhere else 0.0
                score = sums.scores[other] + lost + walk.fine[0] * max(over + price, 0.0)
                if score < least:
                    least = score
                    leaving = site
                    entering = other
    return leaving, entering


@in_place
def _score_entries(table: Table, walk: _Walk, sums: _Sums, leaving: int, threshold: float) -> None:
    """Fills in each site's score, if it takes the unit of `leaving`."""
    scores = sums.scores
    excess = sums.excess
    for row in range(len(excess)):
        excess[row] = sums.costs[row] - (threshold if row >= table.mean_rows else 0.0)
    for site in range(len(scores)):
        scores[site] = sums.first_scores[site]
    is_site = leaving < len(table.prices)
    groups = table.groups_of.items[table.groups_of.starts[leaving] : table.groups_of.starts[leaving + is_site]]
    starts, rows = table.rows_of
    for group in groups:
        for term in range(starts[group], starts[group + 1] if sums.units_in[group] == 1 else 0):
            excess[rows[term]] += table.row_costs[term]
    sums.effort[0] += 10 * (len(scores) + len(excess) + len(groups))
    for row in range(len(excess)):
        if excess[row] > 0:
            _add_excess(
                scores, np.float32(walk.weights[row] * table.caps[row]), np.float32(excess[row]), sums.gains[row]
            )
            sums.effort[0] += 20 + len(scores) / 2
    for group in groups:  # another site of such a group starts it again
        members = table.sites_of.items[table.sites_of.starts[group] : table.sites_of.starts[group + 1]]
        for term in range(starts[group], starts[group + 1] if sums.units_in[group] == 1 else 0):
            row = rows[term]
            weight = walk.weights[row] * table.caps[row]
            for site in members[: len(members) if excess[row] > 0 else 0]:
                scores[site] -= weight * min(max(excess[row] - sums.gains[row, site], 0.0), table.row_costs[term])
            sums.effort[0] += 8 * len(members) * (excess[row] > 0)


@in_place
def _add_excess(scores: Array, weight: np.float32, excess: np.float32, gains: Array) -> None:
    for site in range(len(scores)):
        left = excess - gains[site]
        scores[site] += weight * (left if left > 0 else np.float32(0))
