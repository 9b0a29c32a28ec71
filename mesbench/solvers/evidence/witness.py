"""Turning a nearly feasible point into one that satisfies the written model exactly.

The rows and bounds that are nearly tight are made tight, by Gaussian elimination in fractions.
"""

import heapq
from collections.abc import Iterable
from contextlib import suppress
from fractions import Fraction

import numpy as np

from mesbench.solvers.evidence.check import Model, Point, Row
from mesbench.solvers.evidence.work import OutOfWork, Work
from mesbench.solvers.matrix.model import Matrix, Vector
from mesbench.solvers.matrix.neutral import completed
from mesbench.solvers.matrix.writing import mps_text

_NEAR = Fraction(1, 10**9)
_LOSS = 1e-7  # of the objective; far below the margin of any verdict
_GAIN = 1e-6  # of the objective; a point that gains less is no better
_ROUNDS = 12
_PROOF_WORK = 12_000
_STEPS = 1000  # on short fractions, in a unit of work
_LONG_BITS = 1500  # from here, a step's time grows with the square of the length


def exact_witness(matrix: Matrix, guess: Vector, work: Work | None = None) -> Point | None:
    """None if no such point is found near `guess`, and as good, before the work runs out."""
    with suppress(OutOfWork):
        return _exact(matrix, guess, work or Work(_PROOF_WORK))
    return None


def _exact(matrix: Matrix, guess: Vector, work: Work) -> Point | None:
    text = mps_text(matrix)
    start = _short(matrix, guess)
    most = matrix.cost @ guess + _LOSS * (1 + abs(matrix.cost) @ abs(guess))
    # A row times a power of two is the same row in doubles, but its shortest decimals are not quite.
    for as_doubles in (False, True):
        point = _feasible_near(Model(text, as_doubles), start, work)
        if point and matrix.cost @ as_floats(matrix, point) <= most:
            return point
    return None


class Best:
    """The best exactly feasible point so far, in doubles. One that needs a tolerance proves nothing."""

    def __init__(self, matrix: Matrix, point: Vector | None = None) -> None:
        self._matrix = matrix
        self.point = point
        self._seen: set[bytes] = set()

    @property
    def solved(self) -> tuple[Matrix, Vector]:
        assert self.point is not None
        return self._matrix, self.point

    def is_beaten_by(self, objective: float) -> bool:
        if self.point is None:
            return True
        own = float(self._matrix.cost @ self.point)
        return objective < own - _GAIN * (1 + abs(own))

    def improve(self, proposals: Iterable[Vector]) -> bool:
        """Only their integer columns are taken. Returns whether one of them led to a better point."""
        matrix = self._matrix
        guesses = (completed(matrix, proposal) for proposal in proposals if self._is_new(proposal))
        work = Work(_PROOF_WORK)
        for guess in sorted((guess for guess in guesses if guess is not None), key=lambda guess: matrix.cost @ guess):
            if self.is_beaten_by(float(matrix.cost @ guess)) and (exact := exact_witness(matrix, guess, work)):
                self.point = as_floats(matrix, exact)
                return True
        return False

    def _is_new(self, proposal: Vector) -> bool:
        choice = proposal[self._matrix.integer].round() + 0.0
        is_new = bool(np.isfinite(choice).all()) and choice.tobytes() not in self._seen
        self._seen.add(choice.tobytes())
        return is_new


def as_floats(matrix: Matrix, point: Point) -> Vector:
    return np.array([float(point[name]) for name in matrix.column_names])


def _short(matrix: Matrix, guess: Vector) -> Point:
    values = np.where(matrix.integer, guess.round(), guess)
    return {name: Fraction(f"{value:.12g}") for name, value in zip(matrix.column_names, values, strict=True)}


def _feasible_near(model: Model, start: Point, work: Work) -> Point | None:
    rows = [*model.bounds.values(), *sorted(model.rows.values(), key=lambda row: row.lower != row.upper)]
    tight = [row for row in rows if _is_tight(row, start)]
    point = start
    for attempt in range(_ROUNDS):
        work.spend(3 * sum(len(row.terms) for row in rows) / _STEPS)
        if not (broken := [row for row in rows if row.violation(point)]):
            return None if model.violations(point) else point
        if attempt:  # more rows are tight than a point can meet, and the wrong ones gave way
            tight = broken + [row for row in tight if row not in broken]
        point = _meeting(tight, start, model.integers, work)
    return None


def _shortfall(row: Row, point: Point) -> Fraction:
    """What the row's activity lacks of its nearer side."""
    activity = row.activity(point)
    return min((side - activity for side in (row.lower, row.upper) if side is not None), key=abs)


def _is_tight(row: Row, point: Point) -> bool:
    if row.lower is None and row.upper is None:
        return False
    size = 1 + sum(abs(value * point[column]) for column, value in row.terms.items())
    return bool(row.violation(point)) or abs(_shortfall(row, point)) <= _NEAR * size


def _meeting(rows: list[Row], start: Point, fixed: set[str], work: Work) -> Point:
    """`start`, moved so that each row is at its nearer side, unless the rows before it have decided otherwise."""
    # Each says: this column's move = the constant − Σ terms · the moves of columns that are pivots later, or never.
    pivots: list[tuple[str, Point, Fraction]] = []
    place: dict[str, int] = {}
    for row in rows:
        terms = {c: v for c, v in row.terms.items() if c not in fixed}
        constant = _shortfall(row, start)
        waiting = sorted(place[column] for column in terms if column in place)
        while waiting:
            pivot, others, move = pivots[heapq.heappop(waiting)]
            if not (factor := terms.pop(pivot)):
                continue
            work.spend((1 + len(others)) * (1 + (factor.denominator.bit_length() / _LONG_BITS) ** 2) / _STEPS)
            constant -= factor * move
            for column, value in others.items():
                if column in place and column not in terms:
                    heapq.heappush(waiting, place[column])
                terms[column] = terms.get(column, 0) - factor * value
        if terms := {column: value for column, value in terms.items() if value}:
            pivot = max(terms, key=lambda column: abs(terms[column]))
            place[pivot] = len(pivots)
            size = terms.pop(pivot)
            pivots.append((pivot, {column: value / size for column, value in terms.items()}, constant / size))
    moves: Point = {}
    for pivot, others, move in reversed(pivots):
        moves[pivot] = move - sum(value * moves.get(column, 0) for column, value in others.items())
    return {column: value + moves.get(column, 0) for column, value in start.items()}
