"""Stiff branches: switches, and others whose flow is an unknown since the angles cannot give it."""

from collections.abc import Iterator

import numpy as np

from mesbench.problem.network import Array, Network


class Switches:
    """The unknowns and equations that an island's stiff branches add to its power flow.

    A branch of a spanning forest has its flow as the unknown, and the flow law as the equation. Any other
    closes a loop, and has the flow around the loop. That keeps the angles, and their rounding, out of how
    tiny reactances share a flow. Around a loop of zero reactances the flow is free: it is an input, like
    an injection. `scale` is a typical susceptance, to give all entries of the matrix a like size.
    """

    def __init__(self, island: Network, branches: Array, scale: float) -> None:
        self.branches = branches
        self._origin, self._destination = origin, destination = island.origin[branches], island.destination[branches]
        x, rating = island.reactance[branches] / island.base_mva, island.rating[branches]
        self._buses, each = len(island.load), np.arange(len(branches))
        # By branch in a loop: its position, that of the branch that closes the loop, and their relative direction.
        member, closing, direction = np.array([*_loops(origin, destination, x, rating)], dtype=int).reshape(-1, 3).T
        self._closes = np.bincount(closing, minlength=len(each)) > 0
        free = self._closes & (x == 0)
        unit = np.where(self._closes, np.abs(np.where(x == 0, 1.0, x)) ** -0.5, scale)
        # The flows are a sparse matrix times the unknowns.
        self._flow, self._unknown = np.append(each, member), self._buses + np.append(each, closing)
        self._share = np.append(unit, direction * unit[closing])

        tree, weight = (~self._closes).nonzero()[0], unit[~self._closes]
        ends = np.append(origin[tree], destination[tree]), self._buses + np.append(tree, tree)
        weight = np.append(weight, -weight)
        first, second = _pairs(self._flow, x[self._flow] != 0)
        drop = -x[self._flow[first]] * self._share[first] * self._share[second]
        inputs = self._buses + free.nonzero()[0]
        self.entries = [
            (*ends, weight),
            (*ends[::-1], weight),
            (self._unknown[first], self._unknown[second], drop),
            (inputs, inputs, np.ones(len(inputs))),
        ]
        # Where the closing branch is unrated so is its whole loop, and there is nothing to gain.
        rated = np.isfinite(rating[free])
        self.inputs, self.reach = inputs[rated], rating[free][rated]

    def rank(self, bus_rank: Array) -> Array:
        """Loops come first, so that they never mix with the angles. A flow follows its first bus."""
        return np.where(self._closes, -1, np.minimum(bus_rank[self._origin], bus_rank[self._destination]))

    def flows(self, unknowns: Array) -> Array:
        return np.bincount(self._flow, self._share * unknowns[self._unknown])

    def gradient(self, by_branch: Array) -> Array:
        """The weight of each unknown in a weighted sum of the island's stiff flows."""
        return np.bincount(self._unknown, self._share * by_branch[self.branches[self._flow]])


def _pairs(labels: Array, wanted: Array) -> tuple[Array, Array]:
    """All ordered pairs of wanted positions that have the same label."""
    positions = wanted.nonzero()[0]
    positions = positions[labels[positions].argsort(kind="stable")]
    start, end = (labels[positions].searchsorted(labels[positions], side) for side in ("left", "right"))
    count = end - start
    return positions.repeat(count), positions[np.arange(count.sum()) + (end - count.cumsum()).repeat(count)]


def _loops(origin: Array, destination: Array, reactance: Array, rating: Array) -> Iterator[tuple[int, int, int]]:
    """Kruskal's method: a loop is closed by its largest reactance and, among equals, by its lowest rating."""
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
        (root, down), (other_root, up) = climb(start), climb(end)
        if root == other_root:
            yield from ((above[bus][1], branch, above[bus][2]) for bus in sorted({*up} - {*down}))
            yield from ((above[bus][1], branch, -above[bus][2]) for bus in sorted({*down} - {*up}))
            continue
        for bus in reversed(down):  # makes `start` the root of its tree
            parent, link, direction = above[bus]
            above[parent] = bus, link, -direction
        above[start] = end, branch, 1
