"""A model as its author wrote it, gathered piece by piece by a reader."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from mesbench.problem.errors import InputError, Unreadable
from mesbench.solvers.matrix.model import Matrix, Vector

_INFINITE = 1e20


def not_linear(cause: str) -> Unreadable:
    return Unreadable(f"the model is not linear: it has {cause}")


@dataclass
class Column:
    name: str
    cost: float = 0.0
    lower: float = 0.0
    upper: float = math.inf
    is_integer: bool = False
    is_binary: bool = False  # within its bounds, whichever is said first


@dataclass
class Draft:
    is_maximized: bool = False
    offset: float = 0.0
    columns: list[Column] = field(default_factory=list)
    places: dict[str, int] = field(default_factory=dict)  # of each column's name
    rows: list[tuple[str, float, float]] = field(default_factory=list)  # name, lower and upper
    entries: list[tuple[int, int, float]] = field(default_factory=list)  # row, column and value

    def place(self, name: str) -> int:
        """The number of the column, which is added if it is new."""
        if name not in self.places:
            self.places[name] = len(self.columns)
            self.columns.append(Column(name))
        return self.places[name]

    def column(self, name: str) -> Column:
        return self.columns[self.place(name)]

    def add_row(self, name: str, terms: dict[int, float], lower: float, upper: float) -> None:
        self.entries += [(len(self.rows), column, value) for column, value in terms.items()]
        self.rows.append((name, lower, upper))

    def matrix(self) -> Matrix:
        """With the author's names, and rows that may have two finite sides or none."""
        columns = self.columns
        sign = -1 if self.is_maximized else 1
        entries = np.array(self.entries, dtype=float).reshape(-1, 3)
        matrix = Matrix(
            column_names=np.array([each.name for each in columns], dtype=object),
            cost=np.array([sign * each.cost + 0.0 for each in columns], dtype=float),
            lower=np.array([max(each.lower, 0) if each.is_binary else each.lower for each in columns], dtype=float),
            upper=np.array([min(each.upper, 1) if each.is_binary else each.upper for each in columns], dtype=float),
            integer=np.array([each.is_integer or each.is_binary for each in columns], dtype=bool),
            row_names=np.array([name for name, _, _ in self.rows], dtype=object),
            row_lower=np.array([lower for _, lower, _ in self.rows], dtype=float),
            row_upper=np.array([upper for _, _, upper in self.rows], dtype=float),
            row=entries[:, 0].astype(int),
            column=entries[:, 1].astype(int),
            value=entries[:, 2].copy(),
            offset=sign * self.offset + 0.0,
            maximized=self.is_maximized,
        )
        return checked(matrix)


def checked(matrix: Matrix) -> Matrix:
    """Without zeros, and with infinity for limits from 1e20. Raises InputError for a number that makes no sense."""
    if not np.isfinite(np.concatenate([matrix.cost, matrix.value, [matrix.offset]])).all():
        raise InputError("the model has a coefficient that is no finite number")
    matrix = replace(
        matrix.with_entries(matrix.value != 0),
        lower=_with_infinities(matrix.lower),
        upper=_with_infinities(matrix.upper),
        row_lower=_with_infinities(matrix.row_lower),
        row_upper=_with_infinities(matrix.row_upper),
    )
    for names, lower, upper in (
        (matrix.column_names, matrix.lower, matrix.upper),
        (matrix.row_names, matrix.row_lower, matrix.row_upper),
    ):
        for place in np.flatnonzero(~((lower < np.inf) & (upper > -np.inf))):
            raise InputError(f"no number lies within the limits of {names[place]}: {lower[place]} and {upper[place]}")
    return matrix


def _with_infinities(limits: Vector) -> Vector:
    return np.where(np.abs(limits) >= _INFINITE, np.copysign(np.inf, limits), limits)
