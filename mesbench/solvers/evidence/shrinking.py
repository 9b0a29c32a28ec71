"""Taking options, columns, rows and digits out of a model for as long as the solver stays wrong in the same way."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from mesbench.runtime.halving import halves
from mesbench.solvers.evidence.examiner import Attempt, Case, Examiner
from mesbench.solvers.evidence.witness import as_floats, exact_witness
from mesbench.solvers.evidence.work import OutOfWork, Work
from mesbench.solvers.matrix.disguises import shuffled
from mesbench.solvers.matrix.model import Indices, Vector
from mesbench.solvers.matrix.neutral import completed

_PLAIN_COLUMNS = 25
_LARGE_COLUMNS = 100
_RESHUFFLES = 8

# Takes the case and some of its columns, rows or entries. None if the edit changes nothing.
_Edit = Callable[[Case, Indices], Case | None]
Keeps = Callable[[Attempt], bool]  # a further condition on each smaller model that shows the fault


def shrunk(examiner: Examiner, attempt: Attempt, work: Work, keeps: Keeps = lambda _: True) -> Attempt:
    shrinker = _Shrinker(examiner, attempt, work, keeps)
    with suppress(OutOfWork):
        shrinker.run()
    return shrinker.smallest


class _Shrinker:
    def __init__(self, examiner: Examiner, attempt: Attempt, work: Work, keeps: Keeps) -> None:
        self.smallest = attempt
        self._keeps = keeps
        self._examiner = examiner
        self._work = work
        self._timeout = examiner.short_timeout if attempt.verdict.kind == "hang" else None
        self._shuffles = 0

    @property
    def _case(self) -> Case:
        return self.smallest.case

    def run(self) -> None:
        self._drop_options()
        self._minimize()
        self._cut()
        while self._simplify() and self._cut():
            pass
        # A fault may hang on the order in which the solver meets things. In another order, more may go.
        for _ in range(_RESHUFFLES):
            if self._case.matrix.width <= _PLAIN_COLUMNS:
                break
            self._in_parts(_without_columns, "width", reshuffled=True)
            self._cut()
        if self._case.matrix.width <= _LARGE_COLUMNS:
            self._in_parts(_rounded, "width")
        self._minimize()
        self._drop_options()

    def _drop_options(self) -> None:
        for option in list(self._case.options):
            self._try(self._case._replace(options={k: v for k, v in self._case.options.items() if k != option}))

    def _minimize(self) -> None:
        if self._case.matrix.maximized:
            self._try(self._case._replace(matrix=replace(self._case.matrix, maximized=False)), is_relaxation=True)

    def _cut(self) -> bool:
        """Whether anything went."""
        first = self.smallest
        if self._case.matrix.width > _LARGE_COLUMNS:  # fractions are slow there, and fewer rows need no new proof
            self._in_parts(_without_rows, "height")
        while self._in_parts(_without_columns, "width") | self._in_parts(_without_rows, "height"):
            pass
        return self.smallest is not first

    def _simplify(self) -> bool:
        if self._case.matrix.width <= _PLAIN_COLUMNS // 3:
            return False
        edits: list[tuple[_Edit, str]] = [(_merged, "height"), (_without_costs, "width"), (_without_terms, "width")]
        return any([self._in_parts(*edit) for edit in edits])  # noqa: C419 (every edit is to be tried)

    def _in_parts(self, edit: _Edit, count: str, reshuffled: bool = False) -> bool:
        """Tries the edit on the columns (`width`) or the rows (`height`). Returns whether any try was kept."""
        first = self.smallest
        for part in halves(lambda: getattr(self._case.matrix, count)):
            case = edit(self._case, np.arange(getattr(self._case.matrix, count))[part])
            if case and case.matrix.width and case.matrix.height:
                self._try(self._reshuffled(case) if reshuffled else case, edit is _without_rows)
        return self.smallest is not first

    def _reshuffled(self, case: Case) -> Case:
        self._shuffles += 1
        return Case(*shuffled(case.matrix, case.witness, self._shuffles), case.options)

    def _try(self, case: Case, is_relaxation: bool = False) -> None:
        """Rounding could make the model just infeasible, and the solver right. So the witness must stay exact."""
        self._work.before_run(case.matrix)
        attempt = self._examiner.attempt(case, self._timeout)
        self._work.after_run(attempt.claimed)
        if attempt.verdict.kind != self.smallest.verdict.kind or not self._keeps(attempt):
            return
        matrix, witness, options = attempt.case
        if is_relaxation:
            self.smallest = attempt
        elif exact := exact_witness(matrix, witness, self._work):
            self.smallest = attempt._replace(case=Case(matrix, as_floats(matrix, exact), options))


def _tidy(numbers: Vector, where: np.ndarray, digits: int = 12) -> Vector:
    """Without the noise of floating point, and with no number so small that a solver may take it for 0."""
    tidy = numbers.copy()
    at = np.flatnonzero(where)
    tidy[at] = [0.0 if abs(number) < 1e-6 else float(f"{number:.{digits}g}") for number in numbers[at].tolist()]
    return tidy


def _without_terms(case: Case, columns: Indices) -> Case | None:
    """The columns stay in their first row. In the others, their values in the witness stand in for them."""
    matrix = case.matrix
    gone = np.isin(matrix.column, columns)
    gone[np.unique(matrix.column, return_index=True)[1]] = False
    return _with_constants(case, gone) if gone.any() else None


def _with_constants(case: Case, gone: np.ndarray) -> Case:
    """These entries move to the right-hand side. Rows that are left empty go."""
    matrix = case.matrix
    moved = matrix.row_sums(gone * matrix.value * case.witness[matrix.column])
    lower, upper = (_tidy(side - moved, moved) for side in (matrix.row_lower, matrix.row_upper))
    matrix = replace(matrix, row_lower=lower, row_upper=upper).with_entries(~gone)
    return case._replace(matrix=matrix.with_rows(np.unique(matrix.row)))


def _without_columns(case: Case, columns: Indices) -> Case:
    kept = _others(columns, case.matrix.width)
    case = _with_constants(case, np.isin(case.matrix.column, columns))
    return Case(case.matrix.with_columns(kept), case.witness[kept], case.options)


def _without_rows(case: Case, rows: Indices) -> Case:
    """In a large model, the columns that are left in no row go too."""
    matrix = case.matrix.with_rows(_others(rows, case.matrix.height))
    kept = np.unique(matrix.column) if matrix.width > _LARGE_COLUMNS else np.arange(matrix.width)
    return Case(matrix.with_columns(kept), case.witness[kept], case.options)


def _without_costs(case: Case, columns: Indices) -> Case | None:
    cost = case.matrix.cost.copy()
    cost[columns] = 0
    return case._replace(matrix=replace(case.matrix, cost=cost)) if case.matrix.cost[columns].any() else None


def _merged(case: Case, rows: Indices) -> Case | None:
    """Where one of these rows is an equation of two columns, one column stands in for the other."""
    first = case
    for name in case.matrix.row_names[rows]:
        matrix = case.matrix
        entries = np.flatnonzero(((matrix.row_names == name) & (matrix.senses == "E"))[matrix.row])
        is_integer = matrix.integer[matrix.column[entries]]
        if len(entries) == 2 and not is_integer.all():
            case = _substituted(case, *entries[np.argsort(is_integer)])
    return None if case is first else case


def _substituted(case: Case, leaving: int, staying: int) -> Case:
    """With x = shift + ratio · y from the row of these two entries, y takes x's terms, cost and bounds."""
    matrix = case.matrix
    x = matrix.column[leaving]
    y = matrix.column[staying]
    row = matrix.row[leaving]
    shift = matrix.sides[row] / matrix.value[leaving]
    ratio = -matrix.value[staying] / matrix.value[leaving]
    of_x, of_y = (matrix.row_sums(matrix.value * (matrix.column == column)) for column in (x, y))
    terms = _tidy(of_y + ratio * of_x, of_x)
    cost = matrix.cost.copy()
    lower = matrix.lower.copy()
    upper = matrix.upper.copy()
    cost[y] += ratio * cost[x]
    least, most = sorted((np.array([lower[x], upper[x]]) - shift) / ratio)
    lower[y] = max(lower[y], least)
    upper[y] = min(upper[y], most)
    rest = matrix.with_entries((matrix.column != x) & (matrix.column != y))
    rows = np.flatnonzero(terms)
    matrix = replace(
        matrix,
        cost=cost,
        lower=lower + 0.0,
        upper=upper + 0.0,
        row_lower=_tidy(matrix.row_lower - shift * of_x, of_x),
        row_upper=_tidy(matrix.row_upper - shift * of_x, of_x),
        row=np.append(rest.row, rows),
        column=np.append(rest.column, np.full(len(rows), y)),
        value=np.append(rest.value, terms[rows]),
    )
    return _without_columns(case._replace(matrix=matrix), np.array([x]))


def _rounded(case: Case, columns: Indices) -> Case | None:
    """Three digits for these columns' numbers, and for the sides of their rows."""
    matrix = case.matrix
    entries = np.isin(matrix.column, columns)
    chosen = np.isin(np.arange(matrix.width), columns)
    rows = matrix.row_sums(entries.astype(float)) > 0
    places = {"value": entries, "cost": chosen, "lower": chosen, "upper": chosen, "row_lower": rows, "row_upper": rows}
    short = {key: _tidy(getattr(matrix, key), at, 3) for key, at in places.items()}
    if all(np.array_equal(numbers, getattr(matrix, key)) for key, numbers in short.items()):
        return None
    matrix = replace(matrix, **short)  # type: ignore[arg-type]
    witness = completed(matrix, case.witness)
    return None if witness is None else Case(matrix, witness, case.options)


def _others(taken: Indices, count: int) -> Indices:
    return np.delete(np.arange(count), taken)
