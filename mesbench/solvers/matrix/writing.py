"""A matrix as the text of an MPS or LP file, and a point as that of a solution. No digit is lost."""

import math
from collections.abc import Iterable, Iterator
from decimal import Decimal
from itertools import chain, islice

import numpy as np

from mesbench.solvers.matrix.model import Matrix, Vector

_RELATIONS = {"E": "=", "L": "<=", "G": ">="}
RIGHT_SIDE = "RHS1"  # the only name that all readers of SMPS take


def model_text(matrix: Matrix, file: str) -> str:
    """In the format that the file's name says: LP, or else MPS."""
    return lp_text(matrix) if file.lower().endswith(".lp") else mps_text(matrix)


def mps_text(matrix: Matrix) -> str:
    """Free MPS. Without the word FREE, CBC takes lines with short names for the fixed format."""
    rows = (f" {sense} {name}" for sense, name in _side_by_side(matrix.senses, matrix.row_names))
    sides = (f" {RIGHT_SIDE} {name} {side!r}" for name, side in _side_by_side(matrix.row_names, matrix.sides) if side)
    head = ["NAME mesbench FREE", *(["OBJSENSE", "    MAX"] if matrix.maximized else []), "ROWS", " N objective"]
    columns = _mps_columns(matrix)
    ranges = _mps_ranges(matrix)
    return _text(head, rows, ["COLUMNS"], columns, ["RHS"], sides, ranges, ["BOUNDS"], _mps_bounds(matrix), ["ENDATA"])


def _text(*sections: Iterable[str]) -> str:
    """Joined in batches: as single strings, a large model's lines would take several times its memory."""
    lines = chain(*sections)
    return "".join(iter(lambda: "\n".join([*islice(lines, 10_000), ""]), ""))


def _mps_columns(matrix: Matrix) -> Iterator[str]:
    order = np.lexsort((matrix.row, matrix.column))
    parts = matrix.column_names[matrix.column[order]], matrix.row_names[matrix.row[order]], matrix.value[order]
    entries = (f" {column} {row} {value!r}" for column, row, value in _side_by_side(*parts))
    counts = np.bincount(matrix.column, minlength=matrix.width)
    among_integers = False
    costs = 0.0 - matrix.cost if matrix.maximized else matrix.cost
    for name, cost, integer, count in _side_by_side(matrix.column_names, costs, matrix.integer, counts):
        if integer != among_integers:
            yield f" marker 'MARKER' '{'INTORG' if integer else 'INTEND'}'"
        if cost or not count:
            yield f" {name} objective {cost!r}"
        yield from islice(entries, count)
        among_integers = integer
    if among_integers:
        yield " marker 'MARKER' 'INTEND'"


def _mps_ranges(matrix: Matrix) -> Iterator[str]:
    """A width is taken in decimals: from 4.3 to 8.4 is 4.1, where doubles would add noise."""
    ranged = matrix.is_ranged
    if ranged.any():
        yield "RANGES"
    for name, lower, upper in _side_by_side(
        matrix.row_names[ranged], matrix.row_lower[ranged], matrix.row_upper[ranged]
    ):
        yield f" range {name} {float(Decimal(repr(upper)) - Decimal(repr(lower)))!r}"


def _mps_bounds(matrix: Matrix) -> Iterator[str]:
    for name, lower, upper, integer in _side_by_side(matrix.column_names, matrix.lower, matrix.upper, matrix.integer):
        if lower == upper:
            yield f" FX bound {name} {lower!r}"
        elif lower == -math.inf and upper == math.inf:
            yield f" FR bound {name}"
        else:
            if lower or upper < 0:
                yield f" MI bound {name}" if lower == -math.inf else f" LO bound {name} {lower!r}"
            if upper < math.inf:
                yield f" UP bound {name} {upper!r}"
            elif integer:  # some readers would make it binary
                yield f" PL bound {name}"


def lp_text(matrix: Matrix) -> str:
    """CPLEX's LP format. The objective names every column, since readers number them as they meet them."""
    matrix = matrix.without_ranges(suffix="_low")  # readers agree on no way to write one
    goal = "maximize" if matrix.maximized else "minimize"
    names = matrix.column_names
    costs = (f" {cost + 0.0:+} {name}" for name, cost in _side_by_side(names, matrix.sign * matrix.cost))
    bounds = (f" {low:+} <= {name} <= {high:+}" for name, low, high in _side_by_side(names, matrix.lower, matrix.upper))
    integers = ["general", *(f" {name}" for name in names[matrix.integer])] if matrix.integer.any() else []
    return _text([goal, "objective:"], costs, ["subject to"], _lp_rows(matrix), ["bounds"], bounds, integers, ["end"])


def _lp_rows(matrix: Matrix) -> Iterator[str]:
    order = np.argsort(matrix.row, kind="stable")
    names = matrix.column_names
    terms = (f" {value:+} {name}" for name, value in _side_by_side(names[matrix.column[order]], matrix.value[order]))
    counts = np.bincount(matrix.row, minlength=matrix.height)
    for name, count, sense, side in _side_by_side(matrix.row_names, counts, matrix.senses, matrix.sides):
        yield f"{name}:"
        yield from islice(terms, count) if count else [f" +0 {names[0]}"]
        yield f" {_RELATIONS[sense]} {side!r}"


def solution_text(matrix: Matrix, point: Vector, objective: float) -> str:
    """MIPLIB's format. `objective` is that of `matrix.cost`."""
    values = (f"{name} {value + 0.0!r}\n" for name, value in _side_by_side(matrix.column_names, point))
    return "".join([f"=obj= {matrix.sign * objective + 0.0!r}\n", *values])


def _side_by_side(*arrays: np.ndarray) -> zip:  # type: ignore[type-arg]
    """As Python's own numbers, which print plainly and fast."""
    return zip(*(array.tolist() for array in arrays), strict=True)
