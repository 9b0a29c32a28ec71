"""A matrix as the text of an MPS or LP file, and a point as that of a solution. No digit is lost."""

import math
from collections.abc import Iterator

import numpy as np

from mesbench.solvers.matrix.model import Matrix, Vector

_RELATIONS = {"E": "=", "L": "<=", "G": ">="}


def mps_text(matrix: Matrix) -> str:
    """Free MPS. Without the word FREE, CBC takes lines with short names for the fixed format."""
    names = matrix.row_names.tolist()
    sides = matrix.sides.tolist()
    return "\n".join(
        [
            "NAME mesbench FREE\nROWS\n N objective",
            *(f" {sense} {name}" for sense, name in zip(matrix.senses.tolist(), names, strict=True)),
            "COLUMNS",
            *_mps_columns(matrix),
            "RHS",
            *(f" rhs {name} {side!r}" for name, side in zip(names, sides, strict=True) if side),
            "BOUNDS",
            *_mps_bounds(matrix),
            "ENDATA\n",
        ]
    )


def _mps_columns(matrix: Matrix) -> Iterator[str]:
    order = np.lexsort((matrix.row, matrix.column))
    parts = matrix.column_names[matrix.column[order]], matrix.row_names[matrix.row[order]], matrix.value[order]
    entries = [f" {column} {row} {value!r}" for column, row, value in zip(*map(np.ndarray.tolist, parts), strict=True)]
    ends = np.bincount(matrix.column, minlength=matrix.width).cumsum()
    start = 0
    among_integers = False
    for name, cost, integer, end in _side_by_side(matrix.column_names, matrix.cost, matrix.integer, ends):
        if integer != among_integers:
            yield f" marker 'MARKER' '{'INTORG' if integer else 'INTEND'}'"
        if cost or start == end:
            yield f" {name} objective {cost!r}"
        yield from entries[start:end]
        start = end
        among_integers = integer
    if among_integers:
        yield " marker 'MARKER' 'INTEND'"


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
    names = matrix.column_names
    terms: list[list[str]] = [[] for _ in range(matrix.height)]
    for row, name, value in _side_by_side(matrix.row, names[matrix.column], matrix.value):
        terms[row].append(f" {value:+} {name}")
    lines = ["minimize", "objective:", *(f" {cost + 0.0:+} {name}" for name, cost in _side_by_side(names, matrix.cost))]
    lines.append("subject to")
    for row, (name, sense, side) in enumerate(_side_by_side(matrix.row_names, matrix.senses, matrix.sides)):
        lines += [f"{name}:", *(terms[row] or [f" +0 {names[0]}"]), f" {_RELATIONS[sense]} {side!r}"]
    lines.append("bounds")
    lines += [f" {low:+} <= {name} <= {high:+}" for name, low, high in _side_by_side(names, matrix.lower, matrix.upper)]
    if matrix.integer.any():
        lines += ["general", *(f" {name}" for name in names[matrix.integer])]
    return "\n".join([*lines, "end\n"])


def solution_text(matrix: Matrix, point: Vector, objective: float) -> str:
    """MIPLIB's format."""
    values = (f"{name} {value + 0.0!r}\n" for name, value in _side_by_side(matrix.column_names, point))
    return "".join([f"=obj= {objective!r}\n", *values])


def _side_by_side(*arrays: np.ndarray) -> zip:  # type: ignore[type-arg]
    """As Python's own numbers, which print plainly and fast."""
    return zip(*(array.tolist() for array in arrays), strict=True)
