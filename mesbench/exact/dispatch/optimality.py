"""The check that every dispatch found in floating point must pass. It asks more than the certificate checker does."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components, dijkstra

from mesbench.exact.compiled.arrays import dot, sum_of
from mesbench.exact.compiled.kernels import helper, kernel
from mesbench.exact.dispatch.island_lp import Dispatch, useful_limits
from mesbench.exact.dispatch.powerflow import PowerFlow, elimination_rank
from mesbench.exact.dispatch.switches import Entries, Switches
from mesbench.problem.grid import STIFF_REACTANCE
from mesbench.problem.network import Array, Network, NetworkArrays

_POWER_TOLERANCE = 1e-9  # relative to the largest load
_ANGLE_TOLERANCE = 1e-10  # relative to the angle limit
_ROUNDING = 2.0**-52
_LARGEST_PRICE = 1e39  # that a certificate can hold
_SMALL_ISLAND = 100  # buses


def power_tolerance(island: Network) -> float:
    """The MW by which an equation may be off."""
    return _POWER_TOLERANCE * island.load.max()


def is_optimal(island: Network, dispatch: Dispatch, grid: PowerFlow | None = None) -> bool:
    """Whether its prices prove its cost, its equations nearly hold, and their errors are worth no power.

    `grid` is the island's power flow, if the caller has it. Raises Singular.
    """
    cost = island.voll @ dispatch.shed
    dark_cost = island.voll @ island.load
    if cost != 0:
        least_voll = island.voll[island.voll * island.load > 0].min(initial=np.inf)
        allowed = _allowed_gap(float(cost), float(dark_cost), least_voll)
        if not any(cost - bound <= allowed for bound in _bounds(island, dispatch)):
            return False
    negligible = _negligible_power(island.load.sum(), len(island.load))
    return any(error <= negligible for error in _errors(island, dispatch, grid))


@helper
def _allowed_gap(cost: float, dark_cost: float, least_voll: float) -> float:
    return 1e-9 * cost + min(1e-10 * dark_cost, 1e-4 * least_voll + 1e-14 * dark_cost)


@helper
def _negligible_power(load: float, buses: int) -> float:
    return min((3e-9 if buses <= _SMALL_ISLAND else 3e-8) * load, 0.003 + 3e-15 * load)


def _errors(island: Network, dispatch: Dispatch, grid: PowerFlow | None) -> Iterator[float]:
    """Estimates of the MW that making the dispatch exactly feasible would shed, the quickest first.

    Curing an imbalance moves no flow by more than itself, unless a reactance is negative. A limit that is then
    exceeded by some share is cured by serving that share less everywhere.
    """
    x = island.reactance
    angle = dispatch.angle
    stiff = np.abs(x) < STIFF_REACTANCE
    drop = angle[island.origin] - angle[island.destination]
    flow = np.divide(island.base_mva * drop, x, out=dispatch.flow.copy(), where=~stiff)
    served = island.load - dispatch.shed
    supply = np.bincount(island.generator_bus, dispatch.output, len(angle)) - served
    errors = supply - _leaving(island, flow)
    slip = np.abs(drop - flow * x / island.base_mva)
    power = max(np.abs(errors).max(), (np.abs(flow) - island.rating).max(initial=0.0))
    radians = max(slip.max(initial=0.0), np.abs(angle).max() - island.angle_limit)
    if not (power <= power_tolerance(island) and radians <= _ANGLE_TOLERANCE * island.angle_limit):
        return

    unseen = _ROUNDING * (np.abs(flow).sum() + served.sum())
    gain = np.ones(1)
    if x.min(initial=1.0) < STIFF_REACTANCE:
        grid = grid or PowerFlow(island, elimination_rank(island))
        gain = _gain(island, grid)
        if len(grid.stiff):
            unseen += _misrouted(island, grid.switches.loops, flow) + _pushed_by_slips(island, grid, slip)

    # No share of a rating of zero can be served. But where it only parts the island, its flow is one more imbalance.
    is_cut = _cut_by_zero_ratings(island)
    rating = np.where(is_cut, np.inf, island.rating)

    def worth(length: float) -> float:
        imbalance = np.abs(errors).sum() + unseen + 2 * np.abs(flow[is_cut]).sum()
        span = np.ptp(angle) + imbalance * gain.max() * length / island.base_mva
        sizes = np.append(np.abs(flow) + imbalance * gain, span)
        limits = np.append(rating, 2 * island.angle_limit)
        over = ~(sizes <= limits)
        return float(imbalance + served.sum() * (1 - limits[over] / sizes[over]).max(initial=0.0))

    yield worth(np.abs(x).sum())
    # Much of the imbalance is rounding in the angles, which one step of refinement takes out.
    grid = grid or PowerFlow(island, elimination_rank(island))
    change = grid.angles(np.pad(errors, (0, grid.size - len(errors))))
    flow = flow + grid.flows(change)
    angle = angle + change[: len(angle)]
    errors = supply - _leaving(island, flow)
    yield worth(2 * dijkstra(_graph(island, np.abs(x) + 1e-30), directed=False, indices=0).max())


def _cut_by_zero_ratings(island: Network) -> Array:
    """The branches between two buses that nothing else joins, if one of them is rated zero."""
    if island.rating.all():
        return np.zeros(len(island.rating), dtype=bool)
    import networkx as nx

    pairs = [frozenset(ends) for ends in zip(island.origin.tolist(), island.destination.tolist(), strict=True)]
    bridges = set(map(frozenset, nx.bridges(nx.Graph(map(tuple, pairs)))))
    cut = bridges.intersection(pair for pair, rating in zip(pairs, island.rating, strict=True) if not rating)
    return np.array([pair in cut for pair in pairs])


def _gain(island: Network, grid: PowerFlow) -> Array:
    """Roughly how much negative reactances magnify an imbalance in each flow: one transfer across them all shows it."""
    [negative] = (island.reactance < 0).nonzero()
    if not len(negative):
        return np.ones(1)
    transfer = np.zeros(len(island.origin))
    transfer[negative] = 1.5 + 0.5 * np.sin(np.arange(len(negative)))  # unequal, so that no two cancel
    injection = _leaving(island, transfer)
    flow = grid.flows(grid.angles(np.pad(injection, (0, grid.size - len(injection)))))
    is_solved = np.abs(injection - _leaving(island, flow)).sum() < 1e-3
    return 1 + 2 * np.abs(flow) if is_solved else np.full(1, np.inf)


def _misrouted(island: Network, loops: Entries, flow: Array) -> float:
    """The MW that would have to circle the loops of stiff branches, for `flow` to obey the flow law around each."""
    x = island.reactance
    closing, member, direction = loops
    around = np.bincount(closing, direction * x[member] * flow[member], len(x))
    is_bound = x != 0
    return float(np.abs(around[is_bound] / x[is_bound]).sum())


def _pushed_by_slips(island: Network, grid: PowerFlow, slip: Array) -> float:
    """The MW that errors in the stiff branches' angles would drive through the branches around them."""
    stiff = grid.susceptance == 0
    cluster = grid.switches.cluster
    start = cluster[island.origin]
    end = cluster[island.destination]
    size = len(cluster)
    around = np.bincount(start, np.abs(grid.susceptance), size) + np.bincount(end, np.abs(grid.susceptance), size)
    return float(slip[stiff] @ around[start[stiff]])


def _bounds(island: Network, dispatch: Dispatch) -> Iterator[float]:
    """Lower bounds on any dispatch's cost, less their rounding, the quickest first."""
    price = dispatch.price
    given = dispatch.branch_price
    x = island.reactance
    total = island.load.sum()
    if not max(np.abs(price).max(), np.abs(given).max(initial=0.0)) < _LARGEST_PRICE:
        return
    stiff = np.abs(x) < STIFF_REACTANCE
    across = price[island.origin] - price[island.destination]
    law_price = np.divide(given - across, x, out=given.copy(), where=~stiff)
    rating_price = np.abs(np.where(stiff, across + x * given, given)) + _ROUNDING * np.abs(across) * stiff
    most_flow, most_angle = useful_limits(island)
    but_for_angles = (
        np.minimum(price, island.voll) @ island.load
        - np.maximum(price[island.generator_bus], 0) @ np.minimum(island.capacity, total)
        - rating_price @ most_flow
    )
    angle_price = np.abs(_leaving(island, law_price)).sum() + _ROUNDING * np.abs(law_price).sum()
    yield but_for_angles - angle_price * most_angle
    # A rating that binds in a loop of tiny reactances has huge prices. Their rounding hardly counts,
    # since the buses that stiff branches join have almost one angle.
    by_cluster = np.bincount(_clusters(island, stiff), _leaving(island, law_price * ~stiff))
    joint_price = np.abs(by_cluster).sum() + _ROUNDING * np.abs(law_price[~stiff]).sum()
    yield but_for_angles - joint_price * most_angle - angle_price * (np.abs(x[stiff]) @ most_flow[stiff])


def _graph(island: Network, weights: Array) -> coo_array:
    """Of the branches with a weight."""
    kept = weights > 0
    size = len(island.load)
    ends = island.origin[kept].astype(np.int32), island.destination[kept].astype(np.int32)
    return coo_array((weights[kept], ends), (size, size))


def _clusters(island: Network, stiff: Array) -> Array:
    """By bus, a label that those joined by stiff branches share."""
    return connected_components(_graph(island, stiff * 1.0), directed=False)[1]


def _leaving(island: Network, values: Array) -> Array:
    buses = len(island.load)
    return np.bincount(island.origin, values, buses) - np.bincount(island.destination, values, buses)


def is_plainly_optimal(island: Network, dispatch: Dispatch, switches: Switches) -> bool:
    """`is_optimal` in one compiled pass, if no reactance is negative and no rating is zero.

    It accepts nothing that the full check would refuse. False only means that the full check is needed.
    """
    vectors = dispatch.shed, dispatch.output, dispatch.angle, dispatch.flow, dispatch.price, dispatch.branch_price
    return _passes_plainly(island.arrays, vectors, switches.cluster, switches.loops, power_tolerance(island))


@kernel
def _passes_plainly(
    island: NetworkArrays, vectors: tuple[Array, ...], cluster: Array, loops: Entries, tolerance: float
) -> bool:
    shed, output, angle, flow, price, branch_price = vectors
    has_stiff = False
    for branch, reactance in enumerate(island.reactance):
        if reactance < 0 or not island.rating[branch] or not abs(branch_price[branch]) < _LARGEST_PRICE:
            return False
        has_stiff |= reactance < STIFF_REACTANCE
    cost = 0.0
    dark_cost = 0.0
    least_voll = np.inf
    load = sum_of(island.load)
    for bus, voll in enumerate(island.voll):
        if not (abs(price[bus]) < _LARGEST_PRICE and abs(angle[bus]) <= island.angle_limit * (1 + _ANGLE_TOLERANCE)):
            return False
        cost += voll * shed[bus]
        dark_cost += voll * island.load[bus]
        least_voll = min(least_voll, voll if voll * island.load[bus] > 0 else np.inf)
    is_proved = cost == 0 or cost - _plain_bound(island, price, branch_price) <= _allowed_gap(
        cost, dark_cost, least_voll
    )
    unseen = _plain_stiff_error(island, angle, flow, cluster, loops) if has_stiff else 0.0
    error = _plain_error(island, shed, output, angle, flow, unseen, tolerance)
    return is_proved and error <= _negligible_power(load, len(shed))


@helper
def _plain_bound(island: NetworkArrays, price: Array, branch_price: Array) -> float:
    """On any dispatch's cost, less its rounding."""
    load = sum_of(island.load)
    reach = island.angle_limit * island.base_mva
    leaving = np.zeros(len(price))
    bound = angle_price = longest = 0.0
    for branch, reactance in enumerate(island.reactance):
        start = island.origin[branch]
        end = island.destination[branch]
        across = price[start] - price[end]
        most_flow = min(island.rating[branch], 2 * reach / reactance if reactance else np.inf, load)
        if reactance < STIFF_REACTANCE:
            law_price = branch_price[branch]
            rating_price = abs(across + reactance * law_price) + _ROUNDING * abs(across)
        else:
            law_price = (branch_price[branch] - across) / reactance
            rating_price = abs(branch_price[branch])
        leaving[start] += law_price
        leaving[end] -= law_price
        bound -= rating_price * most_flow
        angle_price += _ROUNDING * abs(law_price)
        longest += reactance * most_flow
    for bus, voll in enumerate(island.voll):
        bound += min(price[bus], voll) * island.load[bus]
        angle_price += abs(leaving[bus])
    for generator, bus in enumerate(island.generator_bus):
        bound -= max(price[bus], 0.0) * min(island.capacity[generator], load)
    return bound - angle_price * min(reach, longest)


@helper
def _plain_stiff_error(island: NetworkArrays, angle: Array, flow: Array, cluster: Array, loops: Entries) -> float:
    """`_pushed_by_slips` and `_misrouted` together."""
    x = island.reactance
    slips = np.zeros(len(angle))  # by cluster
    around = np.zeros(len(angle))
    for branch, reactance in enumerate(x):
        start = island.origin[branch]
        end = island.destination[branch]
        if reactance < STIFF_REACTANCE:
            slip = abs(angle[start] - angle[end] - flow[branch] * reactance / island.base_mva)
            if not slip <= _ANGLE_TOLERANCE * island.angle_limit:
                return np.inf
            slips[cluster[start]] += slip
        else:
            around[cluster[start]] += island.base_mva / reactance
            around[cluster[end]] += island.base_mva / reactance
    drops = np.zeros(len(x))  # around the loop that each branch closes
    for entry, member in enumerate(loops.columns):
        drops[loops.rows[entry]] += loops.values[entry] * x[member] * flow[member]
    error = dot(slips, around)
    for branch, drop in enumerate(drops):
        if drop:
            error += abs(drop / x[branch])
    return error


@helper
def _plain_error(
    island: NetworkArrays, shed: Array, output: Array, angle: Array, stiff_flow: Array, unseen: float, tolerance: float
) -> float:
    """The MW that making the dispatch exactly feasible would shed. `unseen` is an imbalance that no bus shows."""
    flow = np.empty(len(island.origin))
    surplus = np.zeros(len(shed))
    imbalance = unseen
    served = 0.0
    for generator, bus in enumerate(island.generator_bus):
        surplus[bus] += output[generator]
    for branch, reactance in enumerate(island.reactance):
        start = island.origin[branch]
        end = island.destination[branch]
        is_stiff = reactance < STIFF_REACTANCE
        flow[branch] = stiff_flow[branch] if is_stiff else island.base_mva * (angle[start] - angle[end]) / reactance
        surplus[start] -= flow[branch]
        surplus[end] += flow[branch]
        imbalance += _ROUNDING * abs(flow[branch])
    lowest = highest = angle[0]
    for bus, load in enumerate(island.load):
        error = abs(surplus[bus] - (load - shed[bus]))
        if not error <= tolerance:
            return np.inf
        imbalance = imbalance + error + _ROUNDING * (load - shed[bus])
        served = served + load - shed[bus]
        lowest = min(lowest, angle[bus])
        highest = max(highest, angle[bus])

    span = highest - lowest + imbalance * sum_of(island.reactance) / island.base_mva
    reach = 2 * island.angle_limit
    share = reach / span if span > reach else 1.0  # of the dispatch, which is then within every limit
    for branch, rating in enumerate(island.rating):
        if abs(flow[branch]) - rating > tolerance:
            return np.inf
        if abs(flow[branch]) + imbalance > rating:
            share = min(share, rating / (abs(flow[branch]) + imbalance))
    return imbalance + served * (1 - share)
