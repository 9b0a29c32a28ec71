"""Turning a written dispatch into an exactly feasible one, in fractions.

This is for islands on which no bound on the error will do: a rating of zero, say, or reactances that cancel.
"""

import heapq
import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from mesbench.problem.grid import STIFF_REACTANCE
from mesbench.problem.network import Network
from mesbench.proof.error_bound import Written
from mesbench.proof.rules import fractions, require

_ROUNDS = 12
_MOST_WORK = 4e12  # bits squared, summed over the numbers worked out; about a minute
_ONE_WAY = Fraction(1, 10**6)  # the worth of a variable's room on one side, against room on both

_Row = dict[int, Fraction]  # its terms add up to zero
_Box = tuple[Fraction, Fraction]


def exact_errors(island: Network, written: Written) -> Iterator[float]:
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
