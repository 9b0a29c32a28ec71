"""The models of gurobipy, highspy, PuLP, linopy, docplex and python-mip.

Where a layer can write all that its model holds, we read that file. So a feature that is new to us is refused.
"""

import re
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from scipy.sparse import csc_array

from mesbench.problem.errors import InputError, Unreadable
from mesbench.solvers.matrix.draft import Column, Draft, not_linear
from mesbench.solvers.matrix.from_file import read_model
from mesbench.solvers.matrix.model import Matrix

_CALLBACK = "the model has {}, which cannot be read; state those constraints as ordinary ones"
_HIGHS_COUNTS = ("getNumCol", "getNumRow", "getNumNz")
_HIGHS_OBSERVERS = re.compile(r"Logging|Interrupt|Solution|GetCutPool")
# These leave no trace that a model's public attributes or its file show.
_UNSEEN_CALLS = [
    ("mip", "Model", "add_lazy_constr"),
    ("cplex", "Cplex", "register_callback"),
    ("cplex", "Cplex", "set_callback"),
]


def reader_of(model: Any) -> Callable[[Any], Matrix] | None:
    """By the name of its class, so that no layer need be installed."""
    kinds = ((kind.__module__.partition(".")[0], kind.__name__) for kind in type(model).__mro__)
    return next((_READERS[kind] for kind in kinds if kind in _READERS), None)


@contextmanager
def refusing_unseen_calls() -> Iterator[None]:
    """For the time that a model is built. It covers the layers that are imported by then."""
    called: list[str] = []
    with ExitStack() as stack:
        for module, class_name, name in _UNSEEN_CALLS:
            if owner := getattr(sys.modules.get(module), class_name, None):
                stack.callback(setattr, owner, name, getattr(owner, name))
                setattr(owner, name, _noting(getattr(owner, name), name, called))
        yield
    if called:
        raise Unreadable(_CALLBACK.format(f"lazy constraints or a callback, by {called[0]}"))


def _noting(method: Callable[..., Any], name: str, called: list[str]) -> Callable[..., Any]:
    def noted(*arguments: Any, **options: Any) -> Any:
        called.append(name)
        return method(*arguments, **options)

    return noted


def _own_file(write: Callable[[str], object], suffix: str) -> Matrix:
    with TemporaryDirectory(prefix="mesbench-") as folder:
        write(str(Path(folder, f"model{suffix}")))
        [path] = Path(folder).iterdir()  # CBC adds to the name
        if path.suffix == ".rew":
            path = path.rename(path.with_suffix(".mps"))
        try:
            return read_model(path)
        except InputError as error:  # a place in this file would mean nothing to the author
            raise type(error)(re.sub(r"^line \d+: ", "", str(error).removeprefix(f"{path}: "))) from None


def _from_gurobipy(model: Any) -> Matrix:
    """REW is MPS with numbers for names. The author's own may repeat, or hold spaces."""
    model.update()
    if model.Params.LazyConstraints:
        raise Unreadable(_CALLBACK.format("LazyConstraints set, for a callback"))
    matrix = _own_file(model.write, ".rew")
    row_names = model.getAttr("ConstrName", model.getConstrs())
    return replace(
        matrix,
        column_names=np.array(model.getAttr("VarName", model.getVars()), dtype=object),
        row_names=np.array([row_names[int(name[1:])] for name in matrix.row_names], dtype=object),
    )


def _from_pulp(problem: Any) -> Matrix:
    """Its MPS may lack SOS constraints, and neither format has the objective's constant."""
    matrix = _own_file(problem.writeLP, ".lp")
    constant = 0.0 if problem.objective is None else float(problem.objective.constant)
    return replace(matrix, offset=matrix.sign * constant)


def _from_linopy(model: Any) -> Matrix:
    return _own_file(lambda path: model.to_file(path, progress=False, explicit_coordinate_names=True), ".lp")


def _from_docplex(model: Any) -> Matrix:
    """Its LP needs no CPLEX, and its MPS gives the constant of a maximized objective the wrong sign."""
    return _own_file(model.export_as_lp, ".lp")


def _from_mip(model: Any) -> Matrix:
    """Its files round the numbers, and lose the sense and the constant. So one only shows that nothing is left over."""
    if model.lazy_constrs_generator or model.cuts_generator:
        raise Unreadable(_CALLBACK.format("a generator of lazy constraints or cuts"))
    _own_file(model.write, ".mps")
    draft = Draft(is_maximized=model.sense == "MAX", offset=model.objective_const)
    for each in model.vars:
        draft.columns.append(Column(each.name, each.obj, each.lb, each.ub, each.var_type == "I", each.var_type == "B"))
    for constraint in model.constrs:
        row = constraint.expr
        terms = {variable.idx: value for variable, value in row.expr.items()}
        lower = -np.inf if row.sense == "<" else -row.const
        upper = np.inf if row.sense == ">" else -row.const
        draft.add_row(constraint.name, terms, lower, upper)
    return draft.matrix()


def _from_highspy(highs: Any) -> Matrix:
    _require_only_rows_and_columns(highs)
    highs.ensureColwise()
    lp = highs.getLp()
    kinds = np.array(list(map(int, lp.integrality_)) or [0] * lp.num_col_, dtype=int)
    if (kinds > 1).any():
        raise not_linear("semi-continuous variables")
    parts = lp.a_matrix_.value_, np.array(lp.a_matrix_.index_, dtype=int), lp.a_matrix_.start_
    entries = csc_array(parts, shape=(lp.num_row_, lp.num_col_)).tocoo()
    sign = int(lp.sense_)
    return Matrix(
        column_names=_named(lp.col_names_, lp.num_col_, "column"),
        cost=sign * np.array(lp.col_cost_, dtype=float) + 0.0,
        lower=np.array(lp.col_lower_, dtype=float),
        upper=np.array(lp.col_upper_, dtype=float),
        integer=kinds == 1,
        row_names=_named(lp.row_names_, lp.num_row_, "row"),
        row_lower=np.array(lp.row_lower_, dtype=float),
        row_upper=np.array(lp.row_upper_, dtype=float),
        row=entries.row.astype(int),
        column=entries.col.astype(int),
        value=entries.data.astype(float),
        offset=sign * float(lp.offset_),
    )


def _require_only_rows_and_columns(highs: Any) -> None:
    """Its files leave things out, so every other count that it keeps must be zero."""
    if highs.getHessianNumNz():
        raise not_linear("a quadratic objective")
    if highs.getNumLinearObjectives():
        raise Unreadable("the model has objectives from addLinearObjective; give it one, as the costs of its columns")
    for count in dir(highs):
        if count.startswith("getNum") and count not in _HIGHS_COUNTS and getattr(highs, count)():
            raise Unreadable(f"the model has {count.removeprefix('getNum')}, which are no part of a plain linear model")
    for event in highs.callbacks:
        if event.callbacks and not _HIGHS_OBSERVERS.search(event.callback_type.name):
            raise Unreadable(_CALLBACK.format(f"a callback for {event.callback_type.name}"))


def _named(names: list[str], count: int, kind: str) -> Any:
    every = [*names, *[""] * (count - len(names))]
    return np.array([name or f"{kind} {place}" for place, name in enumerate(every)], dtype=object)


_READERS: dict[tuple[str, str], Callable[[Any], Matrix]] = {
    ("gurobipy", "Model"): _from_gurobipy,
    ("highspy", "Highs"): _from_highspy,
    ("pulp", "LpProblem"): _from_pulp,
    ("linopy", "Model"): _from_linopy,
    ("docplex", "Model"): _from_docplex,
    ("mip", "Model"): _from_mip,
}
