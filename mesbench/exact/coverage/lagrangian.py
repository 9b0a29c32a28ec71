"""The LP's bound on a first stage, approached from above without an LP solver.

Let each group pass a share λ of its saving on to each of its sites, and keep the rest; and give the scenarios
weights q, within the tail's caps. No placement then saves more than what the groups keep, plus the best knapsack of
what the sites gain. That holds for any λ and q, so nothing here needs to converge for a bound to be right.

The least such bound is the LP's. Steps of the primal-dual hybrid gradient method (Chambolle and Pock, 2011) lead
there: fractional units move towards the sites that gain most, and λ and q answer them.
"""

from typing import NamedTuple

import numpy as np

from mesbench.exact.compiled.arrays import INDEX, fill, largest_of, sum_of
from mesbench.exact.compiled.kernels import helper, inlined, kernel
from mesbench.exact.coverage.table import Lists, Part, Table, cost_of, units_by_group
from mesbench.problem.network import Array

# Step sizes, each relative to the scale of what it moves. A third or three times as much does nearly as well.
_UNIT_STEP = 0.3
_SHARE_STEP = 0.4
_WEIGHT_STEP = 0.1
# All three grow by this much in each step, but stay within this share of what the last step showed to be stable.
_GROWTH = 1.15
_CAUTION = 0.4
_TINY = 1e-300


class Point(NamedTuple):
    units: Array  # by site
    shares: Array  # λ, by group
    weights: Array  # q, by scenario
    pace: Array  # one number: the multiple of the step sizes that was last found stable


class Bounds(NamedTuple):
    saving: float
    with_site: Array  # by site of the part: the bound if it gets a unit
    without_site: Array


@kernel
def tighten(part: Part, point: Point, target: float, steps: int) -> Bounds:
    """Move the point, which is the whole problem's, until the bound is below `target` or the steps are taken."""
    own = _within(part, point)
    bounds = _descend(part.table, own, target, steps)
    if not np.isfinite(sum_of(own.units) + sum_of(own.shares) + sum_of(own.weights) + own.pace[0]):
        point.pace[0] = 1.0
        return bounds  # which rest on the steps before the overflow
    for number, site in enumerate(part.sites):
        point.units[site] = own.units[number]
    for group, number in enumerate(part.group_of):
        if number >= 0:
            point.shares[group] = own.shares[number]
    for number, scenario in enumerate(part.scenarios):
        point.weights[scenario] = own.weights[number]
    return bounds


@helper
def _within(part: Part, point: Point) -> Point:
    """Merged groups take their mean share."""
    groups = len(part.table.savings)
    own = Point(np.empty(len(part.sites)), np.zeros(groups), np.empty(len(part.scenarios)), point.pace)
    merged = np.zeros(groups)
    for number, site in enumerate(part.sites):
        own.units[number] = point.units[site]
    for group, number in enumerate(part.group_of):
        if number >= 0:
            merged[number] += 1
            own.shares[number] += (point.shares[group] - own.shares[number]) / merged[number]
    for number, scenario in enumerate(part.scenarios):
        own.weights[number] = point.weights[scenario]
    return own


@helper
def _descend(table: Table, point: Point, target: float, steps: int) -> Bounds:
    sites = len(point.units)
    groups = len(point.shares)
    with_site = np.full(sites, np.inf)
    without_site = np.full(sites, np.inf)
    least = np.inf
    gains = np.zeros(sites)
    moves = np.zeros(sites)
    sizes = np.empty(groups)
    worth = np.empty(groups)
    units_by_group(table, np.full(sites, 1.0), sizes)
    for group in range(groups):  # a group of one site loses nothing by passing on all
        point.shares[group] = 1.0 if sizes[group] == 1 else point.shares[group]
    pace = min(max(point.pace[0], 1e-3), 1.0)
    movement = 0.0
    typical_gain = 0.0
    for step in range(steps):
        earlier = gains
        kept, gains = _passed_on(table, point, worth)
        gained, rate = _knapsack(table, gains)
        least = min(least, kept + gained)
        interplay = _TINY
        for site in range(sites):
            surplus = gains[site] - rate * table.prices[site]
            with_site[site] = min(with_site[site], kept + gained + min(surplus, 0.0))
            without_site[site] = min(without_site[site], kept + gained - max(surplus, 0.0))
            interplay += (gains[site] - earlier[site]) * moves[site]
        if least < target:
            break
        if step == 0:
            typical_gain = max(gained, least - target, _TINY) / table.budget * sum_of(table.prices) / sites
        elif movement > 0:  # the rule of PDLP (Applegate et al., 2021)
            pace = min(_GROWTH * pace, _CAUTION * movement / abs(2 * interplay))
        movement = _move_units(table, point, gains, pace, _UNIT_STEP / typical_gain, moves)
        movement += _answer(table, point, moves, pace, sizes, worth, typical_gain)
    point.pace[0] = pace
    return Bounds(least, with_site, without_site)


@helper
def _passed_on(table: Table, point: Point, worth: Array) -> tuple[float, Array]:
    """What the groups keep, and what each site gains. Fills in the `worth` of each group under the weights."""
    starts, groups = table.islands
    kept = table.base
    passed = np.empty(len(worth))
    gains = np.empty(len(point.units))
    for group, saving in enumerate(table.savings):
        worth[group] = saving
    for scenario, weight in enumerate(point.weights):
        if weight:
            kept -= weight * table.costs[scenario]
            for island in range(starts[scenario], starts[scenario + 1]):
                worth[groups[island]] += weight * table.island_savings[island]
    for group in range(len(worth)):
        passed[group] = point.shares[group] * worth[group]
        kept += worth[group] - passed[group]
    _add_up(table.groups_of, passed, gains)
    return kept, gains


@inlined
def _add_up(lists: Lists, values: Array, totals: Array) -> None:
    for number in range(len(totals)):
        total = 0.0
        for entry in range(lists.starts[number], lists.starts[number + 1]):
            total += values[lists.items[entry]]
        totals[number] = total


@helper
def _knapsack(table: Table, gains: Array) -> tuple[float, float]:
    """The most that fractional units gain, and the gain for each unit of cost at which the budget runs out."""
    order = np.empty(len(gains), INDEX)
    keys = np.empty(len(gains))
    prices = np.empty(len(gains))
    for site, price in enumerate(table.prices):
        order[site] = site
        keys[site] = -gains[site] / price
        prices[site] = price
    count, left = fill(order, keys, prices, float(table.budget))
    rate = -keys[order[count]] if count < len(order) else 0.0
    gained = rate * left
    for site in order[:count]:
        gained += gains[site]
    return gained, rate


@helper
def _move_units(table: Table, point: Point, gains: Array, pace: float, step: float, moves: Array) -> float:
    """Towards the sites that gain most. Fills in the `moves`, and returns their squared size relative to the step."""
    units = point.units
    wanted = np.empty(len(gains))
    prices = np.empty(len(gains))
    movement = 0.0
    for site in range(len(gains)):
        moves[site] = units[site]
        wanted[site] = units[site] + pace * step * gains[site]
        prices[site] = table.prices[site]
    _project(wanted, prices, np.full(len(gains), 1.0), float(table.budget), units)
    for site in range(len(gains)):
        moves[site] = units[site] - moves[site]
        movement += moves[site] ** 2 / step
    return movement


@helper
def _answer(
    table: Table, point: Point, moves: Array, pace: float, sizes: Array, worth: Array, typical_gain: float
) -> float:
    """Groups with under one unit pass on more, and dear scenarios get more weight. Returns how far they moved."""
    units, shares, weights, _ = point
    ahead = np.empty(len(units))
    started = np.empty(len(shares))
    movement = 0.0
    for site in range(len(units)):  # where the units are heading
        ahead[site] = units[site] + moves[site]
    units_by_group(table, ahead, started)
    for group in range(len(shares)):
        step = _SHARE_STEP * typical_gain / max(typical_gain, 2 * worth[group])  # or a huge group would upset all gains
        share = min(max(shares[group] + pace * step * (1 - started[group]) * (sizes[group] > 1), 0.0), 1.0)
        movement += worth[group] * (share - shares[group]) ** 2 / step
        shares[group] = share
        started[group] = 1 - share + share * started[group]
    return movement + _move_weights(table, weights, started, pace) if len(weights) else movement


@helper
def _move_weights(table: Table, weights: Array, started: Array, pace: float) -> float:
    """Only the differences between the costs count. A far larger step would drown the weights in rounding."""
    earlier = weights.copy()
    wanted = np.empty(len(weights))
    dearest = -np.inf
    cheapest = np.inf
    for scenario in range(len(weights)):
        wanted[scenario] = cost = cost_of(table, scenario, started)
        dearest = max(dearest, cost)
        cheapest = min(cheapest, cost)
    typical_saving = max(sum_of(table.island_savings) / len(weights), 1e-3 * (dearest - cheapest), _TINY)
    lift = largest_of(table.caps)
    movement = 0.0
    step = _WEIGHT_STEP * min(10 * lift, 1.0) / typical_saving
    for scenario in range(len(weights)):  # all are lifted to their caps or above, so that the weights fill the room
        wanted[scenario] = weights[scenario] + pace * step * (wanted[scenario] - cheapest) + lift
    _project(wanted, np.full(len(weights), 1.0), table.caps, 1.0, weights)
    for scenario in range(len(weights)):
        movement += (weights[scenario] - earlier[scenario]) ** 2 / step
    return movement


@inlined
def _project(wanted: Array, sizes: Array, caps: Array, room: float, values: Array) -> None:
    """Set `values` to those nearest to `wanted` that lie from 0 to their caps, and fit the room at these sizes.

    They are wanted − shift · sizes, clipped. Newton's method finds the shift, and bisection keeps it on course.
    """
    low = 0.0
    high = 0.0
    shift = 0.0
    used = 0.0
    for item in range(len(values)):
        high = max(high, wanted[item] / sizes[item])
        if 0 < values[item] < caps[item]:  # such an item seldom moves far
            shift = max((wanted[item] - values[item]) / sizes[item], 0.0)
    for _ in range(50):
        used = 0.0
        slope = 0.0
        for item in range(len(values)):
            value = wanted[item] - shift * sizes[item]
            values[item] = min(max(value, 0.0), caps[item])
            used += values[item] * sizes[item]
            slope += sizes[item] ** 2 * (values[item] == value)
        low, high = (shift, high) if used > room else (low, shift)
        if abs(used - room) <= 1e-13 * room or high <= low:
            break
        shift = max(shift + (used - room) / slope, 0.0)
        shift = shift if low < shift < high or shift == low == 0 < slope else (low + high) / 2
    for item in range(len(values)):  # the bound is right only if the weights fit
        values[item] *= room / max(used, room)
