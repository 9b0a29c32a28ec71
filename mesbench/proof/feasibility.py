"""How much more than a written dispatch an exactly feasible one need shed.

No tolerance on an equation could show that, since an error of any size may be worth all the load: take a branch of
huge reactance and tiny rating, beside an ordinary one. So every error is priced in the MW that its cure would shed.

1. Flows are taken from the angles, so the flow law holds exactly, and every error shows in the buses' balances.
2. Cure the balances. If their errors add up to E MW, that sheds at most E, and moves no flow by more than E: power
   runs downhill in angle. Negative reactances can magnify it, by a factor that is bounded here too.
3. A limit may now be exceeded by some share of itself. Scaling the whole dispatch down by that share cures it.

Where no such bound will do, as with a rating of zero or reactances that cancel, the dispatch is cured in fractions.
"""

import heapq
import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import networkx as nx
import numpy as np
from scipy.sparse import csc_array
from scipy.sparse.csgraph import dijkstra
from scipy.sparse.linalg import SuperLU, splu

from mesbench.problem.grid import STIFF_REACTANCE
from mesbench.problem.network import Network
from mesbench.proof.rules import EPSILON, Vector, fractions, leaving, require, rounded, totals

_ROUNDOFF = 0.51 * EPSILON  # of one operation, with room for the rounding of these bounds themselves
_UNDERFLOW = 1e-290
_REFINEMENTS = 2
_ROUNDS = 12
_MOST_WORK = 4e12  # bits squared, summed over the numbers worked out; about a minute
_ONE_WAY = Fraction(1, 10**6)  # the worth of a variable's room on one side, against room on both

_Row = dict[int, Fraction]  # its terms add up to zero
_Box = tuple[Fraction, Fraction]


class Written(NamedTuple):
    """A dispatch, in floats or in fractions."""

    shed: Vector
    output: Vector
    angle: Vector
    stiff_flow: Vector


class _Flows(NamedTuple):
    """Flows that obey the flow law exactly."""

    value: Vector
    doubt: Vector  # by how much rounding may have changed each value
    span: float  # from the least angle to the greatest


def extra_sheds(island: Network, written: Written) -> Iterator[float]:
    """Amounts in MW, the quickest first. For each, an exactly feasible dispatch sheds at most that much more."""
    yield from _error_bounds(island, written)
    yield from _exact_errors(island, written)


def _error_bounds(island: Network, written: Written) -> Iterator[float]:
    """Bounds in MW: for the angles as written, and then for refined ones."""
    served = float((island.load - rounded(written.shed)).sum() + EPSILON * island.load.sum())
    yield served  # shedding everything is feasible
    with suppress(RuntimeError):  # SuperLU found the equations singular
        grid = _Grid(island)
        gain, angle_gain = grid.gains()
        for flows, imbalance in _balances(grid, written):
            most_flow = np.abs(rounded(flows.value)) + flows.doubt + imbalance * gain
            room = 2 * island.angle_limit
            # The sum of all the reactances is a quick bound on the distance between two buses.
            for distance in (lambda: np.abs(island.reactance).sum(), lambda: grid.diameter):
                most_span = flows.span + imbalance * (distance() / island.base_mva + angle_gain)
                limits = np.append(island.rating, room)
                sizes = np.append(most_flow, most_span)
                share = np.where(sizes <= limits, 0.0, 1 - limits / sizes).max()
                yield imbalance + (share + 8 * EPSILON) * served


def _balances(grid: "_Grid", written: Written) -> Iterator[tuple[_Flows, float]]:
    """Flows, and a bound on the sum of the errors in the balances that they leave."""
    island = grid.island
    size = len(written.shed)
    if written.shed.dtype == object:
        exact = replace(island, base_mva=Fraction(island.base_mva), reactance=fractions(island.reactance))  # type: ignore[arg-type]
        flows = _lawful(exact, *grid.along_stiff(exact, written.angle, written.stiff_flow), written.stiff_flow)
        supply = totals(island.generator_bus, written.output, size) + written.shed - fractions(island.load)
        error = np.abs(rounded(supply - leaving(island, flows.value))).sum()
        yield flows, error * (1 + EPSILON * size) + _UNDERFLOW
        return
    generated = np.bincount(island.generator_bus, written.output, size)
    served = island.load - written.shed
    terms = np.bincount(island.generator_bus, minlength=size) + 3
    angle, offset = grid.along_stiff(island, written.angle, written.stiff_flow)
    stiff_flow = written.stiff_flow
    for _ in range(1 + _REFINEMENTS):
        flows = _lawful(island, angle, offset, stiff_flow)
        errors = generated - served - leaving(island, flows.value)
        yield flows, grid.imbalance(errors, flows) + _ROUNDOFF * terms @ (generated + served)
        # An angle's last digit can be worth much power, so the correction goes into the offsets.
        shift, stiff_change = grid.roughly(errors)
        stiff_flow = np.where(grid.stiff, flows.value + stiff_change, 0.0)
        moved, offset = grid.along_stiff(island, offset + shift, stiff_flow)
        offset += moved


def _lawful(island: Network, angle: Vector, offset: Vector, tie_flow: Vector) -> _Flows:
    """For the angles `angle` + `offset`, which are equal across each zero reactance. Its flow is free."""
    is_tie = island.reactance == 0
    drops = [part[island.origin] - part[island.destination] for part in (angle, offset)]
    divisor = np.where(is_tie, 1, island.reactance)
    value = np.where(is_tie, tie_flow, (drops[0] + drops[1]) / divisor * island.base_mva)
    size = rounded((abs(drops[0]) + abs(drops[1])) / abs(divisor) * island.base_mva)
    whole = rounded(angle + offset)
    return _Flows(value, 4 * _ROUNDOFF * size + _UNDERFLOW, np.ptp(whole) + 2 * EPSILON * np.abs(whole).max())


class _Grid:
    def __init__(self, island: Network) -> None:
        self.island = island
        self._size = len(island.load)
        self.stiff = np.abs(island.reactance) < STIFF_REACTANCE
        self._ends = np.append(island.origin, island.destination)
        self._degree = np.bincount(self._ends, minlength=self._size)

    @cached_property
    def _forest(self) -> list[tuple[int, int, int]]:
        """The stiff branches of least reactance that join the same buses as all do: from, to, and which."""
        island = self.island
        graph = nx.MultiGraph()
        for branch in self.stiff.nonzero()[0].tolist():
            ends = int(island.origin[branch]), int(island.destination[branch])
            graph.add_edge(*ends, key=branch, weight=abs(island.reactance[branch]))
        return list(nx.edge_dfs(nx.minimum_spanning_tree(graph)))

    def along_stiff(self, island: Network, angle: Vector, stiff_flow: Vector) -> tuple[Vector, Vector]:
        """Buses joined by stiff branches get the angle of one of them, and an offset from it that fits their flows."""
        angle = angle.copy()
        offset = 0 * angle
        for near, far, branch in self._forest:
            drop = island.reactance[branch] * stiff_flow[branch] / island.base_mva
            angle[far] = angle[near]
            offset[far] = offset[near] - (drop if near == island.origin[branch] else -drop)
        return angle, offset

    def imbalance(self, errors: Vector, flows: _Flows) -> float:
        """Σ |errors|, and all that rounding in the flows and their sums may hide."""
        through = np.bincount(self._ends, np.tile(np.abs(flows.value), 2), self._size)
        hidden = 2 * flows.doubt.sum() + _ROUNDOFF * (self._degree + 2) @ through
        return float(np.abs(errors).sum() * (1 + EPSILON * self._size) + hidden + _UNDERFLOW)

    @cached_property
    def diameter(self) -> float:
        """Any two buses are joined by a path whose reactances add up to no more in size."""
        ends = self.island.origin.astype(np.int32), self.island.destination.astype(np.int32)
        graph = csc_array((np.abs(self.island.reactance) + _UNDERFLOW, ends), (self._size, self._size))
        return 2.001 * float(dijkstra(graph, directed=False, indices=0).max())

    def gains(self) -> tuple[Vector, float]:
        """What curing 1 MW of imbalance can do to each flow; and to the angles, beyond what the `diameter` allows.

        Cure it as if every reactance were positive. That leaves up to 2 MW to be sent between the ends of each
        negative branch. Send those by a rough power flow, whose errors are a smaller imbalance, and repeat.
        """
        island = self.island
        gain = np.ones(len(self.stiff))
        span = 0.0
        left = 0.0
        for branch in (island.reactance < 0).nonzero()[0]:
            transfer = np.zeros(self._size)
            transfer[[island.origin[branch], island.destination[branch]]] = 1, -1
            angle, stiff_flow = self.roughly(transfer)
            flows = _lawful(island, *self.along_stiff(island, angle, stiff_flow), stiff_flow)
            gain += 2 * (np.abs(flows.value) + flows.doubt)
            span += 2 * flows.span
            left += self.imbalance(transfer - leaving(island, flows.value), flows)
        if not left < 0.25:
            raise RuntimeError
        repeats = 1 + 2 * left  # above 1 + left + left² + …
        return gain * repeats, (span + 2 * left * np.abs(island.reactance).sum() / island.base_mva) * repeats

    def roughly(self, injection: Vector) -> tuple[Vector, Vector]:
        """The angles and the stiff flows of a power flow. Nothing rests on their being right."""
        angle = self._factors.solve(injection)
        drop = angle[self.island.origin] - angle[self.island.destination]
        return angle, self.stiff * self._susceptance * drop

    @cached_property
    def _susceptance(self) -> Vector:
        return self.island.base_mva / np.where(self.island.reactance == 0, 1e-12, self.island.reactance)

    @cached_property
    def _factors(self) -> SuperLU:
        b = self._susceptance
        origin = self.island.origin
        destination = self.island.destination
        rows = np.concatenate([origin, destination, origin, destination, [0]]).astype(np.int32)
        columns = np.concatenate([origin, destination, destination, origin, [0]]).astype(np.int32)
        to_ground = np.abs(b).max(initial=1.0)
        matrix = csc_array((np.concatenate([b, b, -b, -b, [to_ground]]), (rows, columns)), (self._size, self._size))
        return splu(matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.01, options={"SymmetricMode": True})


def _exact_errors(island: Network, written: Written) -> Iterator[float]:
    """For each exactly feasible dispatch found, the MW that it sheds where the written one does not."""
    rows, boxes, values = _equations(island, written)
    served = values[: len(island.load)]
    strayed = Counter[int]()
    for _ in range(_ROUNDS):
        values = [min(max(value, low), high) for value, (low, high) in zip(values, boxes, strict=True)]
        values = _onto_equations(rows, boxes, values, strayed)
        # Every box holds zero, and so does every equation. So a dispatch can be scaled down into the boxes.
        outside = [column for column, (low, high) in enumerate(boxes) if not low <= values[column] <= high]
        scale = min((boxes[column][values[column] > 0] / values[column] for column in outside), default=Fraction(1))
        strayed.update(outside)
        if not any(sum(term * values[column] for column, term in row.items()) for row in rows):
            lost = [before - scale * after for before, after in zip(served, values, strict=False)]
            yield math.fsum(float(amount) for amount in lost if amount > 0)


def _equations(island: Network, written: Written) -> tuple[list[_Row], list[_Box], list[Fraction]]:
    """(16)-(22). The variables are the loads served, the outputs, the angles and the flows, in that order."""
    shed, output, angle, stiff_flow = map(fractions, written)
    load = fractions(island.load)
    x = fractions(island.reactance) / Fraction(island.base_mva)
    stiff = np.abs(island.reactance) < STIFF_REACTANCE
    limit = Fraction(island.angle_limit)
    flow = np.where(stiff, stiff_flow, (angle[island.origin] - angle[island.destination]) / np.where(stiff, 1, x))
    ample = 2 * (load.sum() + abs(flow).max(initial=0))  # stands in for no rating
    ratings = [ample if rating == np.inf else Fraction(rating) for rating in island.rating.tolist()]
    boxes = [(Fraction(0), most) for most in [*load, *fractions(island.capacity)]]
    boxes += [(-most, most) for most in [limit] * len(load) + ratings]

    first_output, first_angle, first_flow = np.cumsum([len(load), len(output), len(load)]).tolist()
    one = Fraction(1)
    laws = []
    balances = [{bus: -one} for bus in range(len(load))]
    for generator, bus in enumerate(island.generator_bus.tolist()):
        balances[bus][first_output + generator] = one
    for branch, (start, end) in enumerate(zip(island.origin.tolist(), island.destination.tolist(), strict=True)):
        balances[start][first_flow + branch] = -one
        balances[end][first_flow + branch] = one
        laws.append({first_flow + branch: x[branch], first_angle + start: -one, first_angle + end: one})
    rows = [{column: term for column, term in row.items() if term and boxes[column][1]} for row in balances + laws]
    return rows, boxes, [*(load - shed), *output, *angle, *flow]


def _onto_equations(
    equations: list[_Row], boxes: list[_Box], values: list[Fraction], strayed: Counter[int]
) -> list[Fraction]:
    """Gaussian elimination. Each row is met by one variable, and the others stay."""
    rows = dict(enumerate(map(dict, equations)))
    rows_of = defaultdict(set)
    for number, row in rows.items():
        for column in row:
            rows_of[column].add(number)
    shortest = sorted((len(row), number) for number, row in rows.items())
    solved = []
    work = 0
    while shortest:
        length, number = heapq.heappop(shortest)
        if not length or len(rows.get(number, ())) != length:
            continue
        row = rows.pop(number)
        pivot = _roomiest(row, boxes, values, strayed)
        in_others = {column: -term / row[pivot] for column, term in row.items() if column != pivot}
        solved.append((pivot, in_others))
        for changed in rows_of.pop(pivot) & rows.keys():
            other = rows[changed]
            factor = other.pop(pivot, 0)
            for column, term in in_others.items():
                other[column] = other.get(column, 0) + factor * term
                rows_of[column].add(changed)
                work += other[column].denominator.bit_length() ** 2
            rows[changed] = {column: term for column, term in other.items() if term}
            heapq.heappush(shortest, (len(rows[changed]), changed))
        require(work < _MOST_WORK, "its dispatch can be checked only in exact arithmetic, and it is too large for that")
    values = list(values)
    for pivot, in_others in reversed(solved):
        values[pivot] = sum((term * values[column] for column, term in in_others.items()), Fraction(0))
    return values


def _roomiest(row: _Row, boxes: list[_Box], values: list[Fraction], strayed: Counter[int]) -> int:
    """The variable with most room to meet the row, among those that earlier rounds drove least often out of bounds."""
    excess = sum(term * values[column] for column, term in row.items())

    def reach(column: int) -> Fraction:
        down = values[column] - boxes[column][0]
        up = boxes[column][1] - values[column]
        needed = down if (excess > 0) == (row[column] > 0) else up
        return abs(row[column]) * (min(down, up) + _ONE_WAY * needed)

    return max(row, key=lambda column: (-strayed[column], reach(column)))
