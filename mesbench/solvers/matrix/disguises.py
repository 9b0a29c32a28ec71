"""Other ways to write a model. Each takes an optimal point along, and leaves it optimal.

What happens to a row or column follows from its name and the seed, so it stays the same when others are taken out.
"""

import re
import zlib
from collections.abc import Callable, Iterator
from dataclasses import replace
from random import Random
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mesbench.solvers.matrix.model import Indices, Mask, Matrix, Vector

Solved = tuple[Matrix, Vector]
_Disguise = Callable[[Matrix, Vector, int], Solved]
_Factors = tuple[Vector, Vector]  # of the rows, and of the columns

# The rows of our formulations that a 0-1 column switches on and off.
_SWITCHED_ROW = re.compile(r"_eq1[67]_|lit_by_unit|dark_sheds_all")
_ORDINARY = 1e-6, 1e8  # beyond this, solvers drop coefficients or warn of them
_COUNTED_COLUMNS = 20  # about this many are tried as general integers; with more, a model is slow to solve


def _chances(names: NDArray[Any], seed: int) -> Vector:
    """A number in [0, 1) for each name."""
    codes = np.fromiter(map(zlib.crc32, map(str.encode, names.tolist())), np.uint64, len(names))
    mixed = (codes + np.uint64(seed << 32)) * np.uint64(0xBF58476D1CE4E5B9)
    return ((mixed ^ mixed >> np.uint64(32)) * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(11)) / 2.0**53


def _looser_big_m(matrix: Matrix, point: Vector, seed: int) -> Solved:
    """A row that is switched off gets more slack; one that is switched on is as before."""
    factor = Random(seed).choice([2, 10, 16, 100, 1000, 1024, 10_000])
    rows = np.array([_SWITCHED_ROW.search(name) is not None for name in matrix.row_names.tolist()], dtype=bool)
    by_unit = np.array(["lit_by_unit" in name for name in matrix.row_names.tolist()], dtype=bool)[matrix.row]
    names = matrix.column_names.tolist()
    is_unit = np.array([name.startswith("unit_") for name in names])[matrix.column]
    is_state = np.array(["_r_branch_" in name or "_lit_" in name for name in names])[matrix.column]
    switch = rows[matrix.row] & np.where(by_unit, is_unit, is_state)
    # Where the switch at 1 tightens the row, the side moves with the coefficient.
    tightens = switch & ((matrix.value > 0) == np.isfinite(matrix.row_upper)[matrix.row])
    before = matrix.row_sums(tightens * matrix.value)
    lower, upper = (side - before + factor * before for side in (matrix.row_lower, matrix.row_upper))
    value = np.where(switch, factor * matrix.value, matrix.value)
    return replace(matrix, value=value, row_lower=lower, row_upper=upper), point


def _implied_integers(matrix: Matrix, point: Vector, seed: int) -> Solved:
    """Columns that are whole at the optimum are declared so: those in [0, 1], and at times a few others."""
    random = Random(seed)
    chances = _chances(matrix.column_names, seed)
    share = np.where((matrix.lower == 0) & (matrix.upper == 1), random.choice([1, 1, 0.5]), random.choice([0, 0, 0.1]))
    whole = np.all([numbers == numbers.round() for numbers in (point, matrix.lower, matrix.upper)], axis=0)
    bounded = np.isfinite(matrix.upper - matrix.lower)
    return replace(matrix, integer=matrix.integer | (whole & bounded & (chances < share))), point


def _general_integers(matrix: Matrix, point: Vector, seed: int) -> Solved:
    """A few continuous columns come in whole lots, of a size that divides their value at the optimum."""
    counts, moved = _scaled(matrix, point, *_lots(matrix, point, seed))
    counted = _is_counted(matrix, point, seed)
    lower = np.where(counted, np.ceil(counts.lower), counts.lower) + 0.0
    upper = np.where(counted, np.floor(counts.upper), counts.upper) + 0.0
    return replace(counts, lower=lower, upper=upper, integer=matrix.integer | counted), moved


def _lots(matrix: Matrix, point: Vector, seed: int) -> _Factors:
    return np.ones(matrix.height), np.where(_is_counted(matrix, point, seed), _lot_sizes(matrix, seed), 1.0)


def _lot_sizes(matrix: Matrix, seed: int) -> Vector:
    """Powers of two, which are exact, and which cut a column's span into 2 to 128 lots."""
    span = (matrix.upper - matrix.lower).clip(1e-3, 1e9)
    return 2.0 ** np.floor(np.log2(span) - 1 - 5 * _chances(matrix.column_names, seed ^ 1))


def _is_counted(matrix: Matrix, point: Vector, seed: int) -> Mask:
    span = matrix.upper - matrix.lower
    counts = point / _lot_sizes(matrix, seed)
    is_chosen = _chances(matrix.column_names, seed) < _COUNTED_COLUMNS / matrix.width
    return is_chosen & ~matrix.integer & (span > 0) & np.isfinite(span) & (counts == counts.round())


def _ranged_rows(matrix: Matrix, point: Vector, seed: int) -> Solved:
    """Some inequalities get a second side, a little beyond the optimum."""
    random = Random(seed)
    is_chosen = _chances(matrix.row_names, seed) < random.choice([0.2, 0.5, 1])
    room = random.choice([0.1, 1, 10])
    activities = matrix.activities(point)
    lower = np.where(is_chosen & np.isinf(matrix.row_lower), np.floor(activities - room), matrix.row_lower)
    upper = np.where(is_chosen & np.isinf(matrix.row_upper), np.ceil(activities + room), matrix.row_upper)
    return replace(matrix, row_lower=lower + 0.0, row_upper=upper + 0.0), point


def _maximization(matrix: Matrix, point: Vector, seed: int) -> Solved:
    """The objective changes its sign and its direction."""
    return replace(matrix, maximized=not matrix.maximized), point


def _tighter_bounds(matrix: Matrix, point: Vector, seed: int) -> Solved:
    """Some bounds move to the whole numbers next to the optimum, which may fix a column."""
    chances = _chances(matrix.column_names, seed)
    share = Random(seed).choice([0.1, 0.3, 0.6])
    near = point.round(9)
    lower = np.where(chances < share, np.maximum(matrix.lower, np.floor(near)), matrix.lower) + 0.0
    upper = np.where(abs(chances - share) < share / 2, np.minimum(matrix.upper, np.ceil(near)), matrix.upper) + 0.0
    return replace(matrix, lower=lower, upper=upper), point.clip(lower, upper)


def _large_bounds(matrix: Matrix, point: Vector, seed: int) -> Solved:
    """A large number stands in for infinity."""
    large = max(10.0 ** Random(seed).randint(4, 9), float(np.ceil(2 * np.abs(point).max())))
    lower, upper = (np.nan_to_num(limits, posinf=large, neginf=-large) for limits in (matrix.lower, matrix.upper))
    return replace(matrix, lower=lower, upper=upper), point


def _redundant_rows(matrix: Matrix, point: Vector, seed: int) -> Solved:
    """Copies of rows, and sums of two neighbours with some slack."""
    chances = _chances(matrix.row_names, seed)
    sign = np.where(matrix.senses == "G", -1.0, 1.0)
    copied = np.flatnonzero(chances < 0.1)
    summed = np.flatnonzero(chances[:-1] > 0.9)
    terms = [(copied, 0), (summed, len(copied)), (summed + 1, len(copied))]
    parts = [(matrix.with_rows(rows), sign[rows], first) for rows, first in terms]
    places = np.concatenate([(part.row + first) * matrix.width + part.column for part, _, first in parts])
    places, inverse = np.unique(places, return_inverse=True)
    values = np.bincount(inverse, np.concatenate([part.value * signs[part.row] for part, signs, _ in parts]))
    sides = sign * matrix.sides
    names = np.append(matrix.row_names[copied] + "_copy", matrix.row_names[summed] + "_sum")
    larger = replace(
        matrix,
        row_names=np.append(matrix.row_names, names),
        row_lower=np.append(matrix.row_lower, np.full(len(names), -np.inf)),
        row_upper=np.concatenate([matrix.row_upper, sides[copied], sides[summed] + sides[summed + 1] + 1]),
        row=np.append(matrix.row, matrix.height + places // matrix.width),
        column=np.append(matrix.column, places % matrix.width),
        value=np.append(matrix.value, values),
    )
    return larger.with_entries(np.abs(larger.value) > 1e-12), point


def _slack_columns(matrix: Matrix, point: Vector, seed: int) -> Solved:
    """Some inequalities become equations. A range's width bounds its slack."""
    rows = np.flatnonzero((matrix.row_lower != matrix.row_upper) & (_chances(matrix.row_names, seed) < 0.3))
    count = len(rows)
    sign = np.where(matrix.senses[rows] == "G", -1.0, 1.0)
    lower = matrix.row_lower.copy()
    upper = matrix.row_upper.copy()
    lower[rows] = upper[rows] = matrix.sides[rows]
    wider = replace(
        matrix,
        column_names=np.append(matrix.column_names, "slack_" + matrix.row_names[rows]),
        cost=np.append(matrix.cost, np.zeros(count)),
        lower=np.append(matrix.lower, np.zeros(count)),
        upper=np.append(matrix.upper, (matrix.row_upper - matrix.row_lower)[rows]),
        integer=np.append(matrix.integer, np.zeros(count, dtype=bool)),
        row_lower=lower,
        row_upper=upper,
        row=np.append(matrix.row, rows),
        column=np.append(matrix.column, matrix.width + np.arange(count)),
        value=np.append(matrix.value, sign),
    )
    return wider, np.append(point, np.maximum(0, sign * (matrix.sides - matrix.activities(point))[rows]))


def _scaled(matrix: Matrix, point: Vector, rows: Vector, columns: Vector) -> Solved:
    """Each row and each column's coefficients times its factor."""
    sides = np.sort([matrix.row_lower * rows, matrix.row_upper * rows], axis=0) + 0.0
    limits = np.sort([matrix.lower / columns, matrix.upper / columns], axis=0) + 0.0
    value = matrix.value * rows[matrix.row] * columns[matrix.column]
    scaled = replace(matrix, cost=matrix.cost * columns + 0.0, value=value, row_lower=sides[0], row_upper=sides[1])
    return replace(scaled, lower=limits[0], upper=limits[1]), point / columns + 0.0


def _negated(matrix: Matrix, point: Vector, seed: int) -> Solved:
    return _scaled(matrix, point, *_signs(matrix, point, seed))


def _signs(matrix: Matrix, point: Vector, seed: int) -> _Factors:
    rows, columns = (np.where(_chances(names, seed) < 0.5, -1.0, 1.0) for names in _all_names(matrix))
    return rows, columns


def _rescaled(matrix: Matrix, point: Vector, seed: int) -> Solved:
    return _scaled(matrix, point, *_powers(matrix, point, seed))


def _powers(matrix: Matrix, point: Vector, seed: int) -> _Factors:
    """Of two, which are exact."""
    random = Random(seed)
    rows, columns = (
        2.0 ** np.round(random.choice([0, 2, 4, 7]) * (2 * _chances(names, seed) - 1)) for names in _all_names(matrix)
    )
    return rows, np.where(matrix.integer, 1.0, columns)


def shuffled(matrix: Matrix, point: Vector, seed: int) -> Solved:
    rows, columns = (_order(names, seed) for names in _all_names(matrix))
    return matrix.with_rows(rows).with_columns(columns), point[columns]


def _order(names: NDArray[Any], seed: int) -> Indices:
    return np.argsort(_chances(names, seed), kind="stable")


def _all_names(matrix: Matrix) -> tuple[NDArray[Any], NDArray[Any]]:
    return matrix.row_names, matrix.column_names


BIG_M = "looser big-Ms"  # it knows the rows of our formulations by their names, and suits no other model
# Each with its chance, in the order in which they are put on.
DISGUISES: dict[str, tuple[_Disguise, float]] = {
    BIG_M: (_looser_big_m, 0.25),
    "implied integers": (_implied_integers, 0.5),
    "general integers": (_general_integers, 0.35),
    "tighter bounds": (_tighter_bounds, 0.3),
    "large bounds": (_large_bounds, 0.2),
    "redundant rows": (_redundant_rows, 0.2),
    "slack columns": (_slack_columns, 0.25),
    "ranged rows": (_ranged_rows, 0.3),
    "maximization": (_maximization, 0.25),
    "negated rows and columns": (_negated, 0.4),
    "rescaling": (_rescaled, 0.55),
    "shuffling": (shuffled, 0.9),
}
_CHANGES_OF_UNIT: dict[_Disguise, Callable[[Matrix, Vector, int], _Factors]] = {
    _general_integers: _lots,
    _negated: _signs,
    _rescaled: _powers,
}


def chosen(seed: int) -> dict[str, int]:
    """Some of the disguises, each with a seed of its own."""
    random = Random(seed)
    return {name: random.getrandbits(32) for name, (_, chance) in DISGUISES.items() if random.random() < chance}


def disguised(matrix: Matrix, point: Vector, seeds: dict[str, int], keeps_scale: bool = False) -> Solved:
    """A disguise that would make a coefficient extreme is left off. With `keeps_scale`, so is one that scales badly."""
    solved = matrix, point
    for _, _, after in _steps(solved, seeds, keeps_scale):
        solved = after
    return solved


def undisguised(solved: Solved, seeds: dict[str, int], keeps_scale: bool, found: Vector) -> Vector:
    """A point that was `found` for the disguised model, as one of the model itself."""
    units = dict.fromkeys(solved[0].column_names, 1.0)
    last = solved
    for name, before, after in _steps(solved, seeds, keeps_scale):
        last = after
        if factors := _CHANGES_OF_UNIT.get(DISGUISES[name][0]):
            for column, factor in zip(before[0].column_names, factors(*before, seeds[name])[1], strict=True):
                units[column] = units.get(column, 1.0) * factor
    values = dict(zip(last[0].column_names, found, strict=True))
    return np.array([units[column] * values[column] for column in solved[0].column_names])


def _steps(before: Solved, seeds: dict[str, int], keeps_scale: bool) -> Iterator[tuple[str, Solved, Solved]]:
    """Each disguise that is put on, with the model before and after it."""
    for name, seed in seeds.items():
        after = DISGUISES[name][0](*before, seed)
        spoils_scale = keeps_scale and before[0].is_well_scaled and not after[0].is_well_scaled
        if _extremes(after[0]) <= _extremes(before[0]) and not spoils_scale:
            yield name, before, after
            before = after


def _extremes(matrix: Matrix) -> int:
    sizes = np.abs(matrix.value)
    return int(((sizes < _ORDINARY[0]) | (sizes > _ORDINARY[1])).sum())
