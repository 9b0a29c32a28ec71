"""The LP of one node of the search: a dual simplex on a dense tableau.

Its variables are numbered: first a fractional unit for each site, then the tail's threshold, and after the width of a
cut, each block's cost. The slack of the cut in slot k is variable −1 − k. Row 0 is the objective. A child starts from
a copy of its parent's tableau, so nothing is factorized. Rounding may build up, but no bound is read from here.
"""

from typing import NamedTuple

import numpy as np

from mesbench.exact.compiled.arrays import add_multiple, dot
from mesbench.exact.compiled.kernels import finite, in_place
from mesbench.problem.network import Array

# A site's state, and the sides of a split
OUT = 0
IN = 1
FREE = 2

BUDGET = -1  # as the owner of a cut; the split at depth d is BUDGET − 1 − d

_FEASIBLE = 1e-10
_DUAL_FEASIBLE = 1e-11
_LEAST_PIVOT = 1e-8
_SURELY_INFEASIBLE = 1e-6


class Cuts(NamedTuple):
    """The rows of the present node and of those above it: slopes · (units, threshold) + its block's cost ≥ side."""

    slopes: Array  # by slot, like the rest
    sides: Array
    owners: Array  # a block, the budget or a split
    duals: Array  # as of the last bound
    has_row: Array  # for each row of its block, whether the cut counts it
    has_term: Array  # likewise for their terms


class Tableau(NamedTuple):
    entries: Array  # by row and column: how the row's variable follows the column's
    basic: Array  # by row: its variable
    values: Array
    nonbasic: Array  # by column: its variable
    directions: Array  # 1 at its lower bound, −1 at its upper, and 0 if it is fixed
    state: Array  # by site
    size: Array  # the rows, the columns and the slots in use


@in_place
def begin(lp: Tableau, cuts: Cuts, savings: Array, toll: float, point: Array) -> None:
    """Start afresh from the sites' state, with only the rows of the budget and the splits."""
    columns = 0
    lp.values[0] = 0.0
    for site in range(len(lp.state)):
        has_unit = lp.state[site] == IN or (lp.state[site] == FREE and savings[site] > toll)
        lp.values[0] += toll if has_unit else savings[site]
        if lp.state[site] == FREE:
            lp.nonbasic[columns] = site
            lp.directions[columns] = -1.0 if has_unit else 1.0
            lp.entries[0, columns] = toll - savings[site]
            columns += 1
    lp.nonbasic[columns] = len(lp.state)
    lp.directions[columns] = 1.0
    lp.entries[0, columns] = 1.0
    lp.size[0] = 1
    lp.size[1] = columns + 1
    read_point(lp, point)
    for slot in range(lp.size[2]):
        if cuts.owners[slot] < 0:
            add_row(lp, cuts, slot, point, 0.0)


@in_place
def copy(source: Tableau, lp: Tableau, cuts: Cuts, idle: float, places: Array) -> None:
    """Without the fixed columns, and the cuts whose slack is over `idle`. The two tableaus may be one."""
    columns = 0
    for column in range(source.size[1]):
        if source.directions[column]:
            places[columns] = column
            lp.nonbasic[columns] = source.nonbasic[column]
            lp.directions[columns] = source.directions[column]
            columns += 1
    rows = 0
    for row in range(source.size[0]):
        variable = source.basic[row]
        if variable >= 0 or cuts.owners[-1 - variable] < 0 or source.values[row] <= idle:
            old = source.entries[row]
            new = lp.entries[rows]
            for column in range(columns):
                new[column] = old[places[column]]
            lp.basic[rows] = variable
            lp.values[rows] = source.values[row]
            rows += 1
    for site in range(len(lp.state)):
        lp.state[site] = source.state[site]
    lp.size[0] = rows
    lp.size[1] = columns
    lp.size[2] = source.size[2]


@in_place
def read_point(lp: Tableau, point: Array) -> None:
    """The value of each variable that is no slack."""
    point.fill(0.0)
    for site in range(len(lp.state)):
        point[site] = lp.state[site] == IN
    for column in range(lp.size[1]):
        if lp.directions[column] < 0:
            point[lp.nonbasic[column]] = 1.0
    for row in range(1, lp.size[0]):
        if lp.basic[row] >= 0:
            point[lp.basic[row]] = lp.values[row]


@in_place
def new_cut(lp: Tableau, cuts: Cuts, owner: int) -> int:
    """A slot for one, with slopes of zero."""
    slot = lp.size[2]
    lp.size[2] += 1
    cuts.owners[slot] = owner
    cuts.duals[slot] = 0.0
    cuts.slopes[slot].fill(0.0)
    return slot


@in_place
def add_row(lp: Tableau, cuts: Cuts, slot: int, point: Array, block_cost: float) -> None:
    """`point` is the present one. A block with a cost gets its variable with its first cut."""
    slopes = cuts.slopes[slot]
    block = len(slopes) + cuts.owners[slot] if block_cost else len(point)
    is_missing = block_cost > 0
    rows = lp.size[0]
    columns = lp.size[1]
    new = lp.entries[rows]
    for column in range(columns):
        variable = lp.nonbasic[column]
        new[column] = slopes[variable] if 0 <= variable < len(slopes) else 1.0 * (variable == block)
        is_missing &= variable != block
    for row in range(1, rows):
        variable = lp.basic[row]
        slope = slopes[variable] if 0 <= variable < len(slopes) else 1.0 * (variable == block)
        add_multiple(new, slope, lp.entries[row, :columns])
        is_missing &= variable != block
    if is_missing:
        for row in range(rows):
            lp.entries[row, columns] = 0.0
        lp.entries[0, columns] = block_cost
        new[columns] = 1.0
        lp.nonbasic[columns] = block
        lp.directions[columns] = 1.0
        lp.size[1] += 1
    lp.basic[rows] = -1 - slot
    lp.values[rows] = dot(slopes, point) + (point[block] if block_cost else 0.0) - cuts.sides[slot]
    lp.size[0] += 1


@in_place
def fix_columns(lp: Tableau) -> None:
    """Those of the sites that have been decided."""
    for column in range(lp.size[1]):
        site = lp.nonbasic[column]
        if 0 <= site < len(lp.state) and lp.state[site] != FREE and lp.directions[column]:
            if (lp.state[site] == IN) != (lp.directions[column] < 0):
                _flip(lp, column)
            lp.directions[column] = 0.0


@in_place
def solve(lp: Tableau, stop: float, most_pivots: int) -> int:
    """Pivot until the LP is solved, or its objective reaches `stop`. Returns the number of pivots."""
    for pivots in range(most_pivots):
        row, shortfall = _leaving(lp)
        if not row or lp.values[0] >= stop:
            return pivots
        sign = 1.0 if shortfall > 0 else -1.0
        entries = lp.entries[row, : lp.size[1]]
        ratio = 0.0
        column = _entering(lp, entries, sign)
        while True:
            is_site = column >= 0 and 0 <= lp.nonbasic[column] < len(lp.state)
            if not is_site or abs(entries[column]) >= abs(shortfall) - _FEASIBLE:
                break
            # A whole unit there would not make up the shortfall, so it just goes to its other bound.
            ratio = abs(lp.entries[0, column] / entries[column])
            shortfall -= entries[column] * lp.directions[column]
            twin = _next_twin(lp, entries, column)
            _flip(lp, column)
            column = twin if twin >= 0 else _entering(lp, entries, sign)
        if column < 0:
            _follow_ray(lp, row, shortfall, ratio, stop)
            return pivots
        _pivot(lp, row, column, shortfall)
    return most_pivots


@in_place
def _leaving(lp: Tableau) -> tuple[int, float]:
    """The row that is furthest outside its bounds for its length, and what its value lacks. Row 0 if none is."""
    chosen = 0
    shortfall = 0.0
    steepest = 0.0
    for row in range(1, lp.size[0]):
        variable = lp.basic[row]
        lower = 0.0
        upper = np.inf
        if 0 <= variable < len(lp.state):
            lower = 1.0 * (lp.state[variable] == IN)
            upper = 1.0 * (lp.state[variable] != OUT)
        lack = min(max(lp.values[row], lower), upper) - lp.values[row]
        if abs(lack) > _FEASIBLE:
            entries = lp.entries[row, : lp.size[1]]
            slope = lack * lack / (dot(entries, entries) + 1e-9)
            if slope > steepest:
                chosen = row
                shortfall = lack
                steepest = slope
    return chosen, shortfall


@in_place
def _entering(lp: Tableau, entries: Array, sign: float) -> int:
    """Harris's ratio test: the largest entry among those of nearly the least ratio. −1 if no column helps.

    Among equals, the lowest site gains a unit and the highest loses one, as the choice among ties will want.
    """
    costs = lp.entries[0]
    steepest = (1 - 1e-14) * _most_for_its_cost(entries, lp.directions, sign, costs)
    chosen = -1
    largest = _LEAST_PIVOT
    for column in range(len(entries)):
        rate = entries[column] * lp.directions[column] * sign
        if rate >= steepest * abs(costs[column]) and rate >= largest and (rate > largest or lp.directions[column] < 0):
            chosen = column
            largest = rate
    return chosen


@in_place
def _next_twin(lp: Tableau, entries: Array, column: int) -> int:
    """The neighbour that would enter next if it is just like this column, which spares a search; or −1."""
    twin = column + int(lp.directions[column])
    if not 0 <= twin < len(entries) or lp.directions[twin] != lp.directions[column]:
        return -1
    return twin if entries[twin] == entries[column] and lp.entries[0, twin] == lp.entries[0, column] else -1


@finite
def _most_for_its_cost(entries: Array, directions: Array, sign: float, costs: Array) -> float:
    most = 0.0
    for column in range(len(entries)):
        rate = entries[column] * directions[column] * sign
        ratio = (rate if rate > _LEAST_PIVOT else 0.0) / (abs(costs[column]) + _DUAL_FEASIBLE)
        most = ratio if ratio > most else most
    return most


@in_place
def _flip(lp: Tableau, column: int) -> None:
    for row in range(lp.size[0]):
        lp.values[row] += lp.directions[column] * lp.entries[row, column]
    lp.directions[column] *= -1


@in_place
def _pivot(lp: Tableau, leaving: int, column: int, shortfall: float) -> None:
    entries = lp.entries[leaving, : lp.size[1]]
    inverse = 1 / entries[column]
    change = shortfall * inverse
    for place in range(len(entries)):
        entries[place] *= -inverse
    for row in range(lp.size[0]):
        if row != leaving:
            factor = lp.entries[row, column]
            lp.values[row] += factor * change
            add_multiple(lp.entries[row], factor, entries)
            lp.entries[row, column] = factor * inverse
    entries[column] = inverse
    variable = lp.basic[leaving]
    lp.values[leaving] = change + (lp.directions[column] < 0)
    lp.basic[leaving] = lp.nonbasic[column]
    lp.nonbasic[column] = variable
    is_fixed = 0 <= variable < len(lp.state) and lp.state[variable] != FREE
    lp.directions[column] = 0.0 if is_fixed else 1.0 if shortfall > 0 else -1.0


@in_place
def _follow_ray(lp: Tableau, row: int, shortfall: float, ratio: float, stop: float) -> None:
    """This row cannot be met. The duals move on from the last `ratio`, until they give a bound beyond `stop`."""
    if abs(shortfall) > _SURELY_INFEASIBLE:
        ratio += (2 * abs(stop - lp.values[0]) + 1) / abs(shortfall)
    columns = lp.size[1]
    add_multiple(lp.entries[0], -ratio if shortfall > 0 else ratio, lp.entries[row, :columns])
    lp.values[0] = np.inf
    if lp.basic[row] < 0:  # duals are read from the columns, so its own cut gets one
        lp.nonbasic[columns] = lp.basic[row]
        lp.directions[columns] = 0.0
        lp.entries[0, columns] = ratio
        lp.size[1] += 1
