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

from collections.abc import Iterator

import numpy as np

from mesbench.problem.network import Array, Network

_Entries = tuple[Array, Array, Array]  # of a sparse matrix: rows, columns and values


class Switches:
    """The blocks that an island's stiff `branches` add to B. `scale`, a typical susceptance, keeps entries alike."""

    def __init__(self, island: Network, branches: Array, scale: float) -> None:
        self.branches = branches
        self._origin = island.origin[branches]
        self._destination = island.destination[branches]
        reactance = island.reactance[branches] / island.base_mva
        rating = island.rating[branches]
        each = np.arange(len(branches))
        unknown_of = len(island.load) + each  # the angles come first

        in_loops = [*_loops(self._origin, self._destination, reactance, rating)]
        member, closing, direction = np.array(in_loops, dtype=int).reshape(-1, 3).T
        self._loop_members = (member, closing, direction)
        self._reactance = reactance
        self._closes = np.bincount(closing, minlength=len(each)) > 0
        # The MW in one unit of each unknown. For a loop, it puts about 1 on the diagonal.
        unit = np.where(self._closes, np.abs(np.where(reactance == 0, 1.0, reactance)) ** -0.5, scale)
        # The entries of S: each branch has its own unknown, that of every loop that it lies in, and perhaps its angles.
        forest = each[~self._closes]
        self._flow = np.concatenate([each, member, forest, forest])
        ends = self._origin[forest], self._destination[forest]
        self._unknown = np.concatenate([unknown_of, unknown_of[closing], *ends])
        self._share = np.concatenate([unit, direction * unit[closing], unit[forest], -unit[forest]])
        self.flow_entries = branches[self._flow], self._unknown, self._share

        rows, columns, values = self._balance_block(np.isin(self._unknown, unknown_of[self._closes], invert=True))
        is_free = self._closes & (reactance == 0)
        free = unknown_of[is_free]
        self.entries = [
            (rows, columns, values),
            (columns, rows, values),
            self._drop_block(reactance),
            (free, free, np.ones(len(free))),
        ]
        # Where the closing branch is unrated so is its whole loop, and there is nothing to gain.
        rated = np.isfinite(rating[is_free])
        self.inputs = free[rated]
        self.reach = rating[is_free][rated]

    def _balance_block(self, in_forest: Array) -> _Entries:
        """A S, from the entries of S that are no loop's: a flow leaves its origin and reaches its destination."""
        flow = self._flow[in_forest]
        share = self._share[in_forest]
        buses = np.append(self._origin[flow], self._destination[flow])
        return buses, np.tile(self._unknown[in_forest], 2), np.append(share, -share)

    def _drop_block(self, reactance: Array) -> _Entries:
        """−Sᵀ X S: a branch adds a term for each pair of the unknowns that flow through it."""
        first, second = _pairs(self._flow, reactance[self._flow] != 0)
        drops = reactance[self._flow[first]] * self._share[first] * self._share[second]
        return self._unknown[first], self._unknown[second], -drops

    def rank(self, bus_rank: Array) -> Array:
        """Loops come first, so that they never mix with the angles. A flow follows both its buses."""
        return np.where(self._closes, -1, np.maximum(bus_rank[self._origin], bus_rank[self._destination]))

    def flows(self, unknowns: Array) -> Array:
        return np.bincount(self._flow, self._share * unknowns[self._unknown])

    def misrouted(self, flow: Array) -> float:
        """The MW that would have to circle the loops, for the island's `flow` to obey the flow law around each."""
        member, closing, direction = self._loop_members
        drop = self._reactance * flow[self.branches]
        around = drop + np.bincount(closing, direction * drop[member], len(drop))
        is_bound = self._closes & (self._reactance != 0)
        return float(np.abs(around[is_bound] / self._reactance[is_bound]).sum())


def _pairs(labels: Array, wanted: Array) -> tuple[Array, Array]:
    """All ordered pairs of wanted positions that have the same label."""
    positions = wanted.nonzero()[0]
    positions = positions[labels[positions].argsort(kind="stable")]
    start, end = (labels[positions].searchsorted(labels[positions], side) for side in ("left", "right"))
    count = end - start
    return positions.repeat(count), positions[np.arange(count.sum()) + (end - count.cumsum()).repeat(count)]


def _loops(origin: Array, destination: Array, reactance: Array, rating: Array) -> Iterator[tuple[int, int, int]]:
    """For each branch of the forest in each loop: that branch, the one that closes the loop, and 1 if they run alike.

    Kruskal's method: a loop is closed by its largest reactance and, among equals, by its lowest rating.
    """
    degree = np.bincount(np.concatenate([origin, destination]))
    inner = (np.minimum(degree[origin], degree[destination]) > 1).nonzero()[0]
    inner = inner[np.lexsort((-rating[inner], np.abs(reactance[inner])))]
    above: dict[int, tuple[int, int, int]] = {}  # by bus: its parent, and the branch and direction to it

    def climb(bus: int) -> tuple[int, list[int]]:
        passed = []
        while bus in above:
            passed.append(bus)
            bus = above[bus][0]
        return bus, passed

    for branch, start, end in zip(inner.tolist(), origin[inner].tolist(), destination[inner].tolist(), strict=True):
        root, down = climb(start)
        other_root, up = climb(end)
        if root == other_root:
            yield from ((above[bus][1], branch, above[bus][2]) for bus in sorted({*up} - {*down}))
            yield from ((above[bus][1], branch, -above[bus][2]) for bus in sorted({*down} - {*up}))
            continue
        for bus in reversed(down):  # makes `start` the root of its tree
            parent, link, direction = above[bus]
            above[parent] = bus, link, -direction
        above[start] = end, branch, 1
