"""Checks a point against an MPS file in rational arithmetic. It needs only Python's standard library.

Usage: python check.py model.mps witness.sol. It exits with 1 unless the point is exactly feasible.

It reads the MPS that mesbench writes. A decimal there is taken for the number that it spells, or else for the nearest
double, which is what a solver reads.
"""

import sys
from fractions import Fraction
from pathlib import Path

Point = dict[str, Fraction]


class Row:
    """lower ≤ Σ terms ≤ upper. None is no limit."""

    def __init__(self, terms: Point, lower: Fraction | None, upper: Fraction | None) -> None:
        self.terms = terms
        self.lower = lower
        self.upper = upper

    def activity(self, point: Point) -> Fraction:
        return sum((value * point[column] for column, value in self.terms.items()), Fraction())

    def violation(self, point: Point) -> Fraction:
        activity = self.activity(point)
        below = 0 if self.lower is None else self.lower - activity
        above = 0 if self.upper is None else activity - self.upper
        return Fraction(max(0, below, above))


class Model:
    def __init__(self, text: str, as_doubles: bool = False) -> None:
        self._as_doubles = as_doubles
        self.rows: dict[str, Row] = {}
        self.bounds: dict[str, Row] = {}
        self.integers: set[str] = set()
        self._among_integers = False
        readers = {
            "OBJSENSE": lambda _: None,  # it has no bearing on what is feasible
            "ROWS": self._row,
            "COLUMNS": self._entry,
            "RHS": self._side,
            "RANGES": self._range,
            "BOUNDS": self._bound,
        }
        section = ""
        for line in text.splitlines():
            if line.startswith(" "):
                readers[section](*line.split())  # type: ignore[operator]
            else:
                section = line.strip()
        self.objective = self.rows.pop("objective")

    def _number(self, number: str | Fraction) -> Fraction:
        return Fraction(float(number) if self._as_doubles else number)

    def _row(self, sense: str, name: str) -> None:
        self.rows[name] = Row({}, Fraction() if sense in "EG" else None, Fraction() if sense in "EL" else None)

    def _entry(self, column: str, row: str, value: str) -> None:
        if row == "'MARKER'":
            self._among_integers = value == "'INTORG'"
            return
        self.rows[row].terms[column] = self._number(value)
        self.bounds.setdefault(column, Row({column: Fraction(1)}, Fraction(), None))
        if self._among_integers:
            self.integers.add(column)

    def _side(self, _: str, name: str, value: str) -> None:
        row = self.rows[name]
        row.lower, row.upper = (None if side is None else self._number(value) for side in (row.lower, row.upper))

    def _range(self, _: str, name: str, width: str) -> None:
        row = self.rows[name]
        if row.lower is not None:
            row.upper = self._number(row.lower + self._number(width))
        elif row.upper is not None:
            row.lower = self._number(row.upper - self._number(width))

    def _bound(self, kind: str, _: str, column: str, value: str = "") -> None:
        if kind in ("LO", "FX", "MI", "FR"):
            self.bounds[column].lower = self._number(value) if value else None
        if kind in ("UP", "FX", "PL", "FR"):
            self.bounds[column].upper = self._number(value) if value else None

    def violations(self, point: Point) -> dict[str, Fraction]:
        found = {f"row {name}": row.violation(point) for name, row in self.rows.items()}
        found |= {f"the bounds of {name}": row.violation(point) for name, row in self.bounds.items()}
        found |= {f"the integrality of {name}": abs(point[name] - round(point[name])) for name in self.integers}
        return {place: amount for place, amount in found.items() if amount}


def read_point(text: str) -> Point:
    """A name and a value on each line. The value may be a fraction, such as 1/3."""
    return {name: Fraction(value) for name, value in map(str.split, text.splitlines()) if name != "=obj="}


def main(model_path: str, point_path: str) -> int:
    text = Path(model_path).read_text("ascii")
    point = read_point(Path(point_path).read_text("ascii"))
    model = Model(text)
    print(f"objective {float(model.objective.activity(point))!r}")
    if not (violations := model.violations(point)):
        print("exactly feasible")
    elif not Model(text, as_doubles=True).violations(point):
        print("exactly feasible, with the model's numbers read as doubles")
    else:
        worst = max(violations, key=violations.__getitem__)
        print(f"the largest violation is {float(violations[worst]):.3g}, in {worst}")
        return 1
    return 0


if __name__ == "__main__":
    if hasattr(sys, "set_int_max_str_digits"):
        sys.set_int_max_str_digits(0)
    sys.exit(main(*sys.argv[1:]))
