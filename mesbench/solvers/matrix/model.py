"""The arrays of a MILP, and the edits that keep them consistent."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

Vector = NDArray[np.float64]
Indices = NDArray[np.int64]
Mask = NDArray[np.bool_]

_WELL_SCALED = 1e6


@dataclass(frozen=True, eq=False)
class Matrix:
    """Minimize cost · x + offset, with row_lower ≤ A x ≤ row_upper and lower ≤ x ≤ upper.

    Entry k of A is `value[k]`, at `row[k]` and `column[k]`. Only a reader gives rows with no finite side.
    """

    column_names: NDArray[Any]
    cost: Vector
    lower: Vector
    upper: Vector
    integer: Mask
    row_names: NDArray[Any]
    row_lower: Vector
    row_upper: Vector
    row: Indices
    column: Indices
    value: Vector
    offset: float = 0.0  # no file holds it, since readers disagree on its sign
    maximized: bool = False  # its file asks for the maximum of −cost · x, which is the same question

    @property
    def width(self) -> int:
        return len(self.cost)

    @property
    def height(self) -> int:
        return len(self.row_names)

    @property
    def senses(self) -> NDArray[np.str_]:
        """E, L or G for each row, as in MPS. A range goes by its side nearer to 0, so adding its width loses little."""
        by_upper = np.abs(self.row_upper) <= np.abs(self.row_lower)
        return np.where(self.row_lower == self.row_upper, "E", np.where(by_upper, "L", "G"))

    @property
    def sides(self) -> Vector:
        return np.where(self.senses == "G", self.row_lower, self.row_upper)

    @property
    def is_ranged(self) -> Mask:
        """For each row, whether it has two different sides."""
        return np.isfinite(self.row_lower) & np.isfinite(self.row_upper) & (self.row_lower != self.row_upper)

    @property
    def sign(self) -> float:
        """Turns our objective into the file's, and back."""
        return -1.0 if self.maximized else 1.0

    @property
    def is_well_scaled(self) -> bool:
        """No finite number exceeds 1e6, and the coefficients span a factor of at most 1e6, as do the costs."""
        limits = np.abs(np.concatenate([self.lower, self.upper, self.row_lower, self.row_upper]))
        for numbers in (self.value, self.cost):
            sizes = np.abs(numbers[numbers != 0])
            if sizes.max(initial=0) > _WELL_SCALED * sizes.min(initial=1):
                return False
        return bool(limits[np.isfinite(limits)].max(initial=0) <= _WELL_SCALED)

    @property
    def is_plainly_bounded(self) -> bool:
        """Whether the columns' own bounds keep the objective from falling for ever."""
        return bool(np.isfinite(self.lower[self.cost > 0]).all() and np.isfinite(self.upper[self.cost < 0]).all())

    @property
    def admits_zero(self) -> bool:
        """Whether every row holds with all columns at 0. For a model without columns, that is all there is to ask."""
        return bool((self.row_lower <= 0).all() and (self.row_upper >= 0).all())

    def row_sums(self, entries: Vector) -> Vector:
        return np.bincount(self.row, entries, self.height).astype(float)

    def activities(self, point: Vector) -> Vector:
        return self.row_sums(self.value * point[self.column])

    def with_rows(self, kept: Indices) -> Self:
        """Only these rows, in this order."""
        row = _places(kept, self.height)[self.row]
        return replace(
            self,
            row_names=self.row_names[kept],
            row_lower=self.row_lower[kept],
            row_upper=self.row_upper[kept],
            row=row,
        ).with_entries(row >= 0)

    def with_columns(self, kept: Indices) -> Self:
        """Only these columns, in this order. The others count as 0."""
        column = _places(kept, self.width)[self.column]
        return replace(
            self,
            column_names=self.column_names[kept],
            cost=self.cost[kept],
            lower=self.lower[kept],
            upper=self.upper[kept],
            integer=self.integer[kept],
            column=column,
        ).with_entries(column >= 0)

    def with_added_row(
        self, name: str, terms: Mapping[int, float], lower: float = -np.inf, upper: float = np.inf
    ) -> Self:
        """`terms` has the coefficient of each column."""
        return replace(
            self,
            row_names=np.append(self.row_names, np.array([name], dtype=object)),
            row_lower=np.append(self.row_lower, lower),
            row_upper=np.append(self.row_upper, upper),
            row=np.append(self.row, np.full(len(terms), self.height)),
            column=np.append(self.column, np.array(list(terms), dtype=int)),
            value=np.append(self.value, list(terms.values())),
        )

    def without_free_rows(self) -> Self:
        return self.with_rows(np.flatnonzero(np.isfinite(self.row_lower) | np.isfinite(self.row_upper)))

    def without_ranges(self, suffix: str) -> Self:
        """The lower side of each ranged row becomes a row of its own, whose name ends in `suffix`."""
        lows = self.with_rows(np.flatnonzero(self.is_ranged))
        return replace(
            self,
            row_names=np.append(self.row_names, lows.row_names + suffix),
            row_lower=np.append(np.where(self.is_ranged, -np.inf, self.row_lower), lows.row_lower),
            row_upper=np.append(self.row_upper, np.full(lows.height, np.inf)),
            row=np.append(self.row, self.height + lows.row),
            column=np.append(self.column, lows.column),
            value=np.append(self.value, lows.value),
        )

    def with_entries(self, kept: Mask) -> Self:
        return replace(self, row=self.row[kept], column=self.column[kept], value=self.value[kept])

    def fixed(self, columns: Indices | Mask, values: Vector) -> Self:
        lower = self.lower.copy()
        upper = self.upper.copy()
        lower[columns] = upper[columns] = values
        return replace(self, lower=lower, upper=upper)

    def relaxed(self) -> Self:
        return replace(self, integer=np.zeros(self.width, dtype=bool))


def _places(kept: Indices, count: int) -> Indices:
    """The new place of each old index, or −1."""
    places = np.full(count, -1)
    places[kept] = np.arange(len(kept))
    return places
