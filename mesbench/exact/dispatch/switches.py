"""Stiff branches: switches, and others whose flow is an unknown since the angles cannot give it.

Take a spanning forest of the stiff branches; every other one closes a loop. Each has one unknown in u: a branch
of the forest has its own flow, and one that closes a loop has the flow around that loop. So their flows are S u.
With B the susceptance matrix of the other branches, A the stiff ones' incidence and X their reactances:

    [ B        A S       ] [ angles ]   [ injections ]     balance at each bus
    [ (A S)ᵀ   −Sᵀ X S   ] [ u      ] = [ 0          ]     the flow law, on a branch or summed around a loop

A branch of the forest also carries what an ordinary branch would at its angles, so its unknown is only the rest. That
changes no solution, but joins all buses in B, which can then be factorized without pivoting.

A loop's column of A S is zero. That keeps the angles, and their rounding, out of how tiny reactances share a flow.
Around a loop of zero reactances the flow is free: its row says u = input, and the LP chooses it like an injection.
"""

from typing import NamedTuple

import numpy as np

from mesbench.exact.compiled.arrays import INDEX, bucketed, joined
from mesbench.exact.compiled.kernels import helper, inlined
from mesbench.exact.islands import root_of
from mesbench.problem.grid import STIFF_REACTANCE
from mesbench.problem.network import Array, Network, NetworkArrays


class Entries(NamedTuple):
    """Of a sparse matrix. Those in one cell add up."""

    rows: Array
    columns: Array
    values: Array


class Switches(NamedTuple):
    """What an island's stiff branches add to its equations. Their unknowns follow the angles."""

    cluster: Array  # by bus: a label that those joined by stiff branches share
    loops: Entries  # by the branch that closes a loop and each branch in it: 1 if they run alike, or else -1
    flows: Entries  # S, by branch and unknown, in the order of the branches
    flow_starts: Array  # by branch: its first entry in `flows`
    added: Entries  # to B; one off the diagonal stands for its mirror image too
    rank: Array  # of every unknown, for elimination
    inputs: Array  # the unknowns that are free flows around loops
    reach: Array  # how large each may be


class _Forest(NamedTuple):
    closes: Array  # by stiff branch: whether it closes a loop, and so is left out
    root: Array  # by bus
    link: Array  # by bus: the branch to its parent
    height: Array  # by bus: less than its parent's


_NONE = np.zeros(0, np.int64)
_NO_ENTRIES = Entries(_NONE, _NONE, np.zeros(0))
NO_SWITCHES = Switches(_NONE, _NO_ENTRIES, _NO_ENTRIES, np.zeros(0, INDEX), _NO_ENTRIES, _NONE, _NONE, np.zeros(0))


def stiff_branches(island: Network) -> Array:
    """In the order for Kruskal's method: a loop is closed by its largest reactance, and then by its lowest rating."""
    size = np.abs(island.reactance)
    [stiff] = (size < STIFF_REACTANCE).nonzero()
    return stiff[np.lexsort((-island.rating[stiff], size[stiff]))] if len(stiff) else stiff


@helper
def switches_of(island: NetworkArrays, stiff: Array, bus_rank: Array) -> Switches:
    """For the branches of `stiff_branches`, and an order of the buses that keeps the factors sparse."""
    buses = len(island.load)
    forest = _forest(island, stiff, bus_rank)
    loops = _room_for(_list_loops(island, stiff, forest, _room_for(0)))
    _list_loops(island, stiff, forest, loops)
    flows, flow_starts = _flows(island, stiff, forest.closes, loops)
    added = _room_for(_list_added(island, stiff, forest.closes, flows, flow_starts, _room_for(0)))
    _list_added(island, stiff, forest.closes, flows, flow_starts, added)

    # Loops come first, so that they never mix with the angles. A flow follows the bus that its branch leads down to:
    # each then has a bus of its own before it, so no pivot is zero, and few reach the dense end of the factors.
    rank = joined(bus_rank + 1, np.zeros(len(stiff), np.int64))
    inputs = np.empty(len(stiff), np.int64)
    reach = np.empty(len(stiff))
    count = 0
    for number, branch in enumerate(stiff):
        start = island.origin[branch]
        end = island.destination[branch]
        if not forest.closes[number]:
            rank[buses + number] = rank[start if forest.height[start] < forest.height[end] else end]
        elif island.reactance[branch] == 0 and island.rating[branch] < np.inf:  # or else its whole loop is unrated
            inputs[count] = buses + number
            reach[count] = island.rating[branch]
            count += 1
    return Switches(forest.root, loops, flows, flow_starts, added, rank, inputs[:count], reach[:count])


@helper
def _forest(island: NetworkArrays, stiff: Array, bus_rank: Array) -> _Forest:
    """Each tree hangs from its bus of the highest rank."""
    buses = len(island.load)
    closes = np.zeros(len(stiff), np.bool_)
    root = np.arange(buses)
    link = np.zeros(buses, np.int64)  # the sum of a bus's branches, until only one is left
    degree = np.zeros(buses, np.int64)
    height = np.full(buses, buses)
    for number, branch in enumerate(stiff):
        first = root_of(root, island.origin[branch])
        second = root_of(root, island.destination[branch])
        closes[number] = first == second
        if first != second:
            root[first] = root[second] = first if bus_rank[first] > bus_rank[second] else second
            for bus in (island.origin[branch], island.destination[branch]):
                link[bus] += branch
                degree[bus] += 1

    plucked = 0
    for branch in stiff:
        for bus in (island.origin[branch], island.destination[branch]):
            root[bus] = root_of(root, bus)
            leaf = bus
            while degree[leaf] == 1 and root[leaf] != leaf:
                parent = _other_end(island, link[leaf], leaf)
                link[parent] -= link[leaf]
                degree[parent] -= 1
                degree[leaf] = 0
                height[leaf] = plucked
                plucked += 1
                leaf = parent
    return _Forest(closes, root, link, height)


@helper
def _list_loops(island: NetworkArrays, stiff: Array, forest: _Forest, loops: Entries) -> int:
    """A loop runs along its closing branch, up the tree from that branch's end, and down to its start."""
    count = 0
    for number, closing in enumerate(stiff):
        if forest.closes[number]:
            count = _put(loops, count, closing, closing, 1.0)
            start = island.origin[closing]
            end = island.destination[closing]
            while start != end:
                if forest.height[end] < forest.height[start]:
                    branch = forest.link[end]
                    is_alike = island.origin[branch] == end
                    end = _other_end(island, branch, end)
                else:
                    branch = forest.link[start]
                    is_alike = island.destination[branch] == start
                    start = _other_end(island, branch, start)
                count = _put(loops, count, closing, branch, 1.0 if is_alike else -1.0)
    return count


@helper
def _flows(island: NetworkArrays, stiff: Array, closes: Array, loops: Entries) -> tuple[Entries, Array]:
    """S, and where each branch's entries start. One of the forest has three before those of its loops."""
    scale = _typical_susceptance(island)  # keeps the entries alike
    unknown_of = np.empty(len(island.origin), np.int64)
    found = _room_for(3 * len(stiff) + len(loops.rows))
    count = 0
    for number, branch in enumerate(stiff):
        unknown_of[branch] = len(island.load) + number
        if not closes[number]:
            count = _put(found, count, branch, unknown_of[branch], scale)
            count = _put(found, count, branch, island.origin[branch], scale)
            count = _put(found, count, branch, island.destination[branch], -scale)
    for entry, closing in enumerate(loops.rows):
        reactance = abs(island.reactance[closing]) / island.base_mva
        unit = reactance**-0.5 if reactance else 1.0  # puts about 1 on the diagonal
        count = _put(found, count, loops.columns[entry], unknown_of[closing], loops.values[entry] * unit)

    starts, places = bucketed(found.rows[:count], len(island.origin))
    flows = _room_for(count)
    for entry, place in enumerate(places):
        flows.rows[place] = found.rows[entry]
        flows.columns[place] = found.columns[entry]
        flows.values[place] = found.values[entry]
    return flows, starts


@helper
def _typical_susceptance(island: NetworkArrays) -> float:
    total = 0.0
    for reactance in island.reactance:
        if abs(reactance) >= STIFF_REACTANCE:
            total += island.base_mva / abs(reactance)
    return total / len(island.reactance) if total else island.base_mva


@helper
def _list_added(
    island: NetworkArrays, stiff: Array, closes: Array, flows: Entries, flow_starts: Array, added: Entries
) -> int:
    count = 0
    for number, branch in enumerate(stiff):
        own = len(island.load) + number
        reactance = island.reactance[branch] / island.base_mva
        first = np.int64(flow_starts[branch])
        if not closes[number]:  # A S and its transpose: a flow leaves its origin and reaches its destination
            start = island.origin[branch]
            end = island.destination[branch]
            scale = flows.values[first]
            count = _put(added, count, start, own, scale)
            count = _put(added, count, end, own, -scale)
            count = _put(added, count, start, start, 2 * scale)
            count = _put(added, count, end, end, 2 * scale)
            count = _put(added, count, start, end, -2 * scale)
        elif not reactance:
            count = _put(added, count, own, own, 1.0)
        if reactance:  # −Sᵀ X S: a term for each pair of the unknowns that flow through the branch
            for one in range(first, np.int64(flow_starts[branch + 1])):
                for other in range(first, one + 1):
                    drop = reactance * flows.values[one] * flows.values[other]
                    count = _put(added, count, flows.columns[one], flows.columns[other], -drop)
    return count


@helper
def reroute(island: NetworkArrays, loops: Entries, flow: Array) -> None:
    """Move flow around each loop of zero reactances, if that alone brings the whole loop within its ratings.

    It moves no angle, and spares the LP most rows for switches. A branch that stays overloaded keeps its flow.
    """
    first = 0
    while first < len(loops.rows):
        closing = loops.rows[first]
        least = -np.inf
        most = np.inf
        end = first
        while end < len(loops.rows) and loops.rows[end] == closing:
            member = loops.columns[end]
            least = max(least, -island.rating[member] - loops.values[end] * flow[member])
            most = min(most, island.rating[member] - loops.values[end] * flow[member])
            end += 1
        if island.reactance[closing] == 0 and least <= most and (least > 0 or most < 0):
            for entry in range(first, end):
                flow[loops.columns[entry]] += loops.values[entry] * (least + most) / 2
        first = end


@inlined
def _other_end(island: NetworkArrays, branch: int, bus: int) -> int:
    return island.origin[branch] + island.destination[branch] - bus


@helper
def _room_for(count: int) -> Entries:
    return Entries(np.empty(count, np.int64), np.empty(count, np.int64), np.empty(count))


@inlined
def _put(entries: Entries, count: int, row: int, column: int, value: float) -> int:
    """After the first `count`. With no room it only counts, so that a first pass can find the room needed."""
    if count < len(entries.rows):
        entries.rows[count] = row
        entries.columns[count] = column
        entries.values[count] = value
    return count + 1
