"""The bound of one node: its LP, and the Benders cuts that bring the LP up to the cost of fractional units.

A group's term is its cost times max(0, 1 − units in it). A cut takes that as 1 − units for the groups with at most one
unit, and as 0 for the others. So it is exact at its own point, and nowhere too high.
"""

from typing import NamedTuple

import numpy as np

from mesbench.exact.compiled.arrays import add_multiple
from mesbench.exact.compiled.kernels import in_place
from mesbench.exact.coverage.table import Table
from mesbench.exact.coverage.tableau import (
    FREE,
    IN,
    OUT,
    Cuts,
    Tableau,
    add_row,
    copy,
    fix_columns,
    new_cut,
    read_point,
    solve,
)
from mesbench.problem.network import Array

ROUNDS = 20
CUTS_IN_A_ROUND = 12
_LEAST_EXCESS = 0.02  # for a cut, as a share of the round's largest
_LONGEST_VISIT = 3e8  # operations
_WHOLE = 1e-9


class Work(NamedTuple):
    """Room for the steps on one node, and what they leave for each other."""

    point: Array  # by variable
    reduced: Array  # by variable: its reduced cost
    units_in: Array  # by group
    touched: Array  # the groups with any; the first entry is their count
    row_costs: Array
    excess: Array  # by block: how much of its cost the LP overlooks
    by_group: Array  # zeros between uses
    places: Array  # by column
    effort: Array  # one number: about how many operations were done. Work is counted, so that a run can be repeated.


@in_place
def settle(table: Table, lp: Tableau) -> bool:
    """Deny a unit to the sites that no longer fit. False if the budget is exceeded."""
    left = table.budget
    for site in range(len(lp.state)):
        left -= table.prices[site] * (lp.state[site] == IN)
    for site in range(len(lp.state)):
        if lp.state[site] == FREE and table.prices[site] > left:
            lp.state[site] = OUT
    fix_columns(lp)
    return left >= 0


@in_place
def counted_solve(lp: Tableau, work: Work, stop: float, most_pivots: int) -> int:
    pivots = solve(lp, stop, most_pivots)
    work.effort[0] += (pivots + 3) * (lp.size[0] + 30) * (lp.size[1] + 30)
    return pivots


@in_place
def tighten(table: Table, lp: Tableau, cuts: Cuts, work: Work, stop: float, share: float) -> tuple[bool, bool]:
    """Add cuts until the LP reaches `stop`, or overlooks no more than this `share` of the way there.

    Returns whether its point moved, and whether that has whole units.
    """
    has_moved = False
    latest = work.effort[0] + _LONGEST_VISIT
    for done in range(ROUNDS + 1):
        pivots = counted_solve(lp, work, stop, 20 * lp.size[0] + 1000)
        has_moved |= pivots > 0
        if lp.values[0] >= stop:
            break
        read_point(lp, work.point)
        is_whole = _price(table, lp, work)
        tolerated = 1e-13 * stop + (0.0 if is_whole else share * (stop - lp.values[0]))
        is_spent = done == ROUNDS or (done and (not pivots or work.effort[0] > latest))
        if is_spent or _measure_excess(table, work, work.point[cuts.slopes.shape[1] :]) <= tolerated:
            return has_moved, is_whole
        _add_cuts(table, lp, cuts, work)
    return has_moved, False


@in_place
def _price(table: Table, lp: Tableau, work: Work) -> bool:
    """Fills in each group's units and each row's cost at the point. Returns whether its units are whole."""
    units_in = work.units_in
    touched = work.touched
    for group in touched[1 : touched[0] + 1]:
        units_in[group] = 0.0
    count = 0
    is_whole = True
    for site in range(len(lp.state)):
        units = work.point[site]
        if units > _WHOLE:
            is_whole &= units > 1 - _WHOLE
            units += lp.state[site] == IN  # no cut need count a group that is started for good
            groups = table.groups_of.items[table.groups_of.starts[site] : table.groups_of.starts[site + 1]]
            work.effort[0] += 8 * len(groups)
            for group in groups:
                touched[count + 1] = group
                count += units_in[group] == 0
                units_in[group] += units
    touched[0] = count
    work.effort[0] += 30 * count
    for row in range(len(table.dark)):
        work.row_costs[row] = table.dark[row]
    starts, rows = table.rows_of
    for group in touched[1 : count + 1]:
        started = min(units_in[group], 1.0)
        for term in range(starts[group], starts[group + 1]):
            work.row_costs[rows[term]] -= started * table.row_costs[term]
    return is_whole


@in_place
def _measure_excess(table: Table, work: Work, block_costs: Array) -> float:
    """Fills in each block's excess, and returns about what they would add to the objective."""
    in_mean = 0.0
    in_tail = 0.0
    highest = 0.0
    for block, cap in enumerate(table.block_caps):
        threshold = work.point[len(table.prices)] if block >= table.mean_rows else 0.0
        cost = 0.0
        for row in range(table.block_starts[block], table.block_starts[block + 1]):
            cost += table.caps[row] * max(work.row_costs[row] - threshold, 0.0)
        work.excess[block] = excess = max(cost - cap * block_costs[block], 0.0)
        if block < table.mean_rows:
            in_mean += excess
        elif excess:
            in_tail += excess
            highest = max(highest, excess / cap)
    return in_mean + min(in_tail, highest)


@in_place
def _add_cuts(table: Table, lp: Tableau, cuts: Cuts, work: Work) -> None:
    """For the blocks with the most excess."""
    if lp.size[0] + CUTS_IN_A_ROUND + 2 > len(lp.basic):
        copy(lp, lp, cuts, _WHOLE, work.places)
    least = 0.0
    for _ in range(min(CUTS_IN_A_ROUND, len(lp.basic) - lp.size[0] - 2)):
        block = 0
        for other in range(len(work.excess)):
            block = other if work.excess[other] > work.excess[block] else block
        if work.excess[block] <= least:
            break
        least = max(least, _LEAST_EXCESS * work.excess[block])
        work.excess[block] = 0.0
        # The threshold itself can stand for a scenario that fills the tail, as each does in the worst case.
        first = table.block_starts[block]
        fills_the_tail = (
            block >= table.mean_rows and table.block_starts[block + 1] == first + 1 and table.caps[first] >= 1
        )
        slot = _tangent(table, lp, cuts, work, block)
        add_row(lp, cuts, slot, work.point, 0.0 if fills_the_tail else table.block_caps[block])


@in_place
def _tangent(table: Table, lp: Tableau, cuts: Cuts, work: Work, block: int) -> int:
    """The slot of a new cut, which touches the block's cost at the point."""
    slot = new_cut(lp, cuts, block)
    slopes = cuts.slopes[slot]
    threshold = len(lp.state)
    starts, groups = table.terms
    first = table.block_starts[block]
    last = table.block_starts[block + 1]
    is_mean = block < table.mean_rows
    side = 0.0
    for row in range(first, last):
        cuts.has_row[slot, row - first] = has_row = is_mean or work.row_costs[row] > work.point[threshold]
        if has_row:
            share = table.caps[row] / table.block_caps[block]
            slopes[threshold] += 0.0 if is_mean else share
            side += share * table.least[row]
            for term in range(starts[row], starts[row + 1]):
                cuts.has_term[slot, term - starts[first]] = has_term = work.units_in[groups[term]] <= 1 + _WHOLE
                work.by_group[groups[term]] += share * table.term_costs[term] * has_term
    for group in groups[starts[first] : starts[last]]:
        cost = work.by_group[group]
        if cost:
            work.by_group[group] = 0.0
            side += cost
            members = table.sites_of.items[table.sites_of.starts[group] : table.sites_of.starts[group + 1]]
            work.effort[0] += 30 + 8 * len(members)
            for site in members:
                slopes[site] += cost
    cuts.sides[slot] = side
    return slot


@in_place
def lagrangian(table: Table, lp: Tableau, cuts: Cuts, work: Work, stop: float) -> float:
    """The bound that the LP's duals give on the cuts themselves, and its reduced costs. Any duals give a true one."""
    sites = len(lp.state)
    reduced = work.reduced
    of_blocks = reduced[cuts.slopes.shape[1] :]
    bound = 0.0
    for site in range(sites):
        bound += table.lone_savings[site]
        reduced[site] = table.toll - table.lone_savings[site]
    reduced[sites] = 1.0
    for block, cap in enumerate(table.block_caps):
        of_blocks[block] = cap
    size = 0.0
    for column in range(lp.size[1]):
        slot = -1 - lp.nonbasic[column]
        dual = lp.entries[0, column]
        if slot >= 0 and dual > 0:
            bound += dual * cuts.sides[slot]
            size += dual * abs(cuts.sides[slot])
            add_multiple(reduced, -dual, cuts.slopes[slot])
            if cuts.owners[slot] >= 0:
                of_blocks[cuts.owners[slot]] -= dual
    for site in range(sites):
        if lp.state[site] == IN or (lp.state[site] == FREE and reduced[site] < 0):
            bound += reduced[site]
    # Where the cost is below `stop`, so are the threshold and what each block adds.
    bound += min(reduced[sites], 0.0) * stop
    for block, cap in enumerate(table.block_caps):
        bound += min(of_blocks[block], 0.0) * stop / cap
    bound -= 1e-9 * size * (lp.values[0] == np.inf)  # duals on a ray are large, and a checker allows for their rounding
    return bound if bound < np.inf else -np.inf


@in_place
def explain(table: Table, lp: Tableau, cuts: Cuts, weights: Array, passed: Array) -> None:
    """For a certificate: fills in the cuts' duals, each row's weight, and what each group passes on to its sites."""
    weights.fill(0.0)
    passed.fill(0.0)
    cuts.duals[: lp.size[2]].fill(0.0)
    starts, groups = table.terms
    for column in range(lp.size[1]):
        slot = -1 - lp.nonbasic[column]
        if slot < 0 or not lp.entries[0, column] > 0:
            continue
        cuts.duals[slot] = lp.entries[0, column]
        block = cuts.owners[slot]
        first = table.block_starts[max(block, 0)]
        for row in range(first, table.block_starts[block + 1] if block >= 0 else first):
            if cuts.has_row[slot, row - first]:
                weight = cuts.duals[slot] * table.caps[row] / table.block_caps[block]
                weights[row] += weight
                for term in range(starts[row], starts[row + 1]):
                    passed[groups[term]] += weight * table.term_costs[term] * cuts.has_term[slot, term - starts[first]]
    for site in range(len(lp.state)):
        if lp.state[site] == IN:  # the checker needs no word on its groups
            for group in table.groups_of.items[table.groups_of.starts[site] : table.groups_of.starts[site + 1]]:
                passed[group] = np.inf
