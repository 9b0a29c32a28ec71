"""Splitting a node on a set of sites whose units sum to no whole number: more units there, or fewer.

The sets are numbered: the groups, then the single sites, and last all sites. A group parts a node more evenly than a
site does, and the number of units is what a knapsack needs. Sets are ranked by how their earlier splits raised the
bound, and the most promising are tried for a few pivots.
"""

from typing import NamedTuple

from mesbench.exact.compiled.kernels import in_place, inlined
from mesbench.exact.coverage.bounding import Work, counted_solve, settle
from mesbench.exact.coverage.table import Table
from mesbench.exact.coverage.tableau import BUDGET, FREE, IN, OUT, Cuts, Tableau, add_row, copy, new_cut, read_point
from mesbench.problem.network import Array

_IDLE = 0.15  # of the gap: a child drops the cuts with more slack
_FRACTIONAL = 1e-6
_LEAST_MOVE = 0.05  # of a unit; a bound's rise is divided by the move that caused it
_TRIAL_PIVOTS = 12


class History(NamedTuple):
    rises: Array  # by set and side; the last row is for all sets together
    counts: Array
    shortlist: Array  # room for the sets to try, and for their promise
    promise: Array


@in_place
def impose(lp: Tableau, cuts: Cuts, sites: Array, units: int, side: int, depth: int) -> int:
    """At least so many `units` among these free `sites` on side IN, and fewer on side OUT.

    Returns the slot of that row, or −1 if it decides the sites.
    """
    if units == (len(sites) if side == IN else 1):
        for site in sites:
            lp.state[site] = side
        return -1
    slot = new_cut(lp, cuts, BUDGET - 1 - depth)
    cuts.sides[slot] = units if side == IN else 1 - units
    for site in sites:
        cuts.slopes[slot, site] = 1.0 if side == IN else -1.0
    return slot


@in_place
def make_child(
    parent: Tableau, lp: Tableau, cuts: Cuts, work: Work, gap: float, sites: Array, units: float, side: int, depth: int
) -> None:
    """`units` is what the sites hold in the parent."""
    copy(parent, lp, cuts, _IDLE * gap, work.places)
    slot = impose(lp, cuts, sites, int(units) + 1, side, depth)
    if slot >= 0:
        read_point(lp, work.point)
        add_row(lp, cuts, slot, work.point, 0.0)


@in_place
def learn(history: History, chosen: int, units: float, side: int, rise: float) -> None:
    for row in (chosen, len(history.counts) - 1):
        history.rises[row, side] += max(rise, 0.0) / max(abs(side - units % 1.0), _LEAST_MOVE)
        history.counts[row, side] += 1


@in_place
def choose(
    table: Table,
    lp: Tableau,
    trial: Tableau,
    cuts: Cuts,
    work: Work,
    history: History,
    members: Array,
    stop: float,
    length: int,
    known_after: int,
) -> tuple[int, int, float]:
    """The set to split on, how many free sites it has, and their units. Fills in those `members`. −1 if there is none.

    Of the first `length` sets, those are tried that have had fewer splits than `known_after`.
    """
    needed = _needed_group(table, work, stop)
    if needed >= 0:
        count, units = _members(table, lp, work, needed, members)
        if _is_fractional(units):
            return needed, count, units
    gap = stop - lp.values[0]
    _rank(table, lp, work, history, gap, length)
    best = -1
    best_score = -1.0
    for place in range(length):
        chosen = history.shortlist[place]
        score = history.promise[place]
        if score < 0 or best_score >= gap * gap:
            break
        count, units = _members(table, lp, work, chosen, members)
        if not _is_fractional(units):  # some of its sites have just been decided
            continue
        if length > 1 and min(history.counts[chosen, OUT], history.counts[chosen, IN]) < known_after:
            score = 1.0
            for side in (OUT, IN):
                make_child(lp, trial, cuts, work, gap, members[:count], units, side, 0)
                rise = gap
                if settle(table, trial):
                    counted_solve(trial, work, stop, _TRIAL_PIVOTS)
                    rise = min(trial.values[0] - lp.values[0], gap)
                learn(history, chosen, units, side, rise)
                score *= _telling(rise, gap)
        if score > best_score:
            best = chosen
            best_score = score
    count, units = _members(table, lp, work, max(best, 0), members)
    return best, count, units


@in_place
def _needed_group(table: Table, work: Work, stop: float) -> int:
    """One that every wanted placement starts, though the LP gets by with part of a unit. −1 if there is none."""
    chosen = -1
    fewest = 1 - _LEAST_MOVE
    for group in work.touched[1 : work.touched[0] + 1]:
        if work.units_in[group] < fewest and table.sure_costs[group] > stop:
            chosen = group
            fewest = work.units_in[group]
    return chosen


@in_place
def _rank(table: Table, lp: Tableau, work: Work, history: History, gap: float, length: int) -> None:
    """Fills in the shortlist."""
    groups = len(work.units_in)
    history.promise.fill(-1.0)
    in_all = 0.0
    for site in range(len(lp.state)):
        if lp.state[site] == FREE and work.point[site]:
            in_all += work.point[site]
            _consider(history, groups + site, work.point[site], gap, length)
    for group in work.touched[1 : work.touched[0] + 1]:
        if work.units_in[group] < 1 and table.sites_of.starts[group + 1] - table.sites_of.starts[group] > 1:
            _consider(history, group, work.units_in[group], gap, length)
    _consider(history, groups + len(lp.state), in_all, gap, length)


@inlined
def _consider(history: History, chosen: int, units: float, gap: float, length: int) -> None:
    if not _is_fractional(units):
        return
    promise = 1.0
    for side in range(2):
        rate = (history.rises[-1, side] + gap) / (history.counts[-1, side] + 1)
        if history.counts[chosen, side]:
            rate = history.rises[chosen, side] / history.counts[chosen, side]
        promise *= _telling(rate * abs(side - (units - int(units))), gap)
    place = length
    while place and history.promise[place - 1] < promise:
        history.promise[place] = history.promise[place - 1]
        history.shortlist[place] = history.shortlist[place - 1]
        place -= 1
    history.promise[place] = promise
    history.shortlist[place] = chosen


@inlined
def _is_fractional(units: float) -> bool:
    return _FRACTIONAL < units - int(units) < 1 - _FRACTIONAL


@inlined
def _telling(rise: float, gap: float) -> float:
    """A rise beyond the gap is no better, and one of nothing must not hide the other side's."""
    return min(max(rise, 1e-4 * gap), gap)


@in_place
def _members(table: Table, lp: Tableau, work: Work, chosen: int, members: Array) -> tuple[int, float]:
    """Fills in a set's free sites. Returns their number, and their units."""
    sites = len(lp.state)
    groups = len(work.units_in)
    is_group = chosen < groups
    first = int(table.sites_of.starts[chosen]) if is_group else (chosen - groups) % sites
    last = int(table.sites_of.starts[chosen + 1]) if is_group else min(chosen - groups + 1, sites)
    count = 0
    units = 0.0
    for place in range(first, last):
        site = int(table.sites_of.items[place]) if is_group else place
        if lp.state[site] == FREE:
            members[count] = site
            units += work.point[site]
            count += 1
    return count, units if units < count else 0.0
