"""A model of Pyomo, gurobipy or highspy, or the path of an MPS or LP file, as a matrix."""

import os
from numbers import Integral
from pathlib import Path
from typing import Any

import highspy
import numpy as np
import pyomo.core as pyo
from pyomo.common.errors import InfeasibleConstraintException
from scipy.sparse import csc_array

from mesbench.problem.errors import InputError
from mesbench.solvers.matrix.formulation import Formulation
from mesbench.solvers.matrix.from_file import is_model_file, read_model
from mesbench.solvers.matrix.from_pyomo import matrix_of
from mesbench.solvers.matrix.model import Matrix

_KINDS = "a Pyomo, gurobipy or highspy model, or the path of an MPS or LP file"
_GUROBI_EXTRAS = {
    "NumQNZs": "a quadratic objective",
    "NumQConstrs": "quadratic constraints",
    "NumGenConstrs": "general constraints, such as indicators",
    "NumSOS": "SOS constraints",
    "NumPWLObjVars": "a piecewise-linear objective",
    "IsMultiObj": "several objectives",
}


def formulation_of(model: Any) -> Formulation:
    """An objective that is maximized is negated. Raises InputError for anything but a linear model."""
    if isinstance(model, str | os.PathLike):
        return Formulation.of(_read(Path(model)))
    if isinstance(model, highspy.Highs):
        return _from_highs(model)
    if isinstance(model, pyo.Block):
        return _from_pyomo(model)
    if any(kind.__module__.startswith("gurobipy") and kind.__name__ == "Model" for kind in type(model).__mro__):
        return _from_gurobi(model)
    is_answer = isinstance(model, dict) or hasattr(model, "placement")
    hint = "; a function that gives an answer takes no /SOLVER" if is_answer else ""
    raise InputError(f"the function should return {_KINDS}, not {type(model).__name__}{hint}")


def _not_linear(cause: str) -> InputError:
    return InputError(f"the model is not linear: it has {cause}")


def _from_pyomo(model: Any) -> Formulation:
    unit = getattr(model, "unit", None)
    if not isinstance(unit, pyo.Var) or not unit.is_indexed() or not all(isinstance(bus, Integral) for bus in unit):
        raise InputError("the model has no recognizable units: it needs a Var `unit`, indexed by the ids of buses")
    if (count := len(list(model.component_data_objects(pyo.Objective, active=True)))) != 1:
        raise InputError(f"the model should have one active objective, not {count}")
    matrix, columns = _compiled(model, [variable for variable in unit.values() if variable.fixed])
    fixed = {columns[bus]: variable.value for bus, variable in unit.items() if variable.fixed}
    matrix = matrix.fixed(np.array(list(fixed), dtype=int), np.array(list(fixed.values()), dtype=float))
    formulation = Formulation.of(matrix, {int(bus): column for bus, column in columns.items()})
    return formulation._replace(constraints=len(set(formulation.row_labels)))


def _compiled(model: Any, fixed_units: list[Any]) -> tuple[Matrix, dict[Any, int]]:
    """Pyomo would take a fixed unit for a constant, so it is freed meanwhile."""
    try:
        for variable in fixed_units:
            variable.unfix()
        return matrix_of(model, model.unit, str)
    except InfeasibleConstraintException as error:
        raise InputError(" ".join(str(error).split())) from None
    except ValueError as error:
        words = " ".join(str(error).split())[:250]
        raise InputError(f"the model is not linear, or has parts that no MPS file can hold: {words}") from None
    finally:
        for variable in fixed_units:
            variable.fix()


def _read(path: Path) -> Matrix:
    if not is_model_file(path):
        raise InputError(f"the function should return {_KINDS}, not {str(path)[:80]!r}")
    return read_model(path).matrix


def _from_highs(highs: Any) -> Formulation:
    highs.ensureColwise()
    lp = highs.getLp()
    kinds = np.array(list(map(int, lp.integrality_)) or [0] * lp.num_col_, dtype=int)
    if highs.getHessianNumNz():
        raise _not_linear("a quadratic objective")
    if (kinds > 1).any():
        raise _not_linear("semi-continuous variables")
    parts = lp.a_matrix_.value_, np.array(lp.a_matrix_.index_, dtype=int), lp.a_matrix_.start_
    return _assembled(
        (_named(lp.col_names_, lp.num_col_, "column"), lp.col_cost_, lp.col_lower_, lp.col_upper_, kinds == 1),
        (_named(lp.row_names_, lp.num_row_, "row"), lp.row_lower_, lp.row_upper_),
        csc_array(parts, shape=(lp.num_row_, lp.num_col_)),
        lp.offset_,
        sign=int(lp.sense_),
    )


def _named(names: list[str], count: int, kind: str) -> list[str]:
    return [name or f"{kind} {place}" for place, name in enumerate([*names, *[""] * (count - len(names))])]


def _from_gurobi(model: Any) -> Formulation:
    model.update()
    for attribute, cause in _GUROBI_EXTRAS.items():
        if model.getAttr(attribute):
            raise _not_linear(cause)
    names, cost, lower, upper, kinds = (
        np.array(model.getAttr(key, model.getVars())) for key in ("VarName", "Obj", "LB", "UB", "VType")
    )
    if np.isin(kinds, ["S", "N"]).any():
        raise _not_linear("semi-continuous variables")
    row_names, sides, senses = (np.array(model.getAttr(k, model.getConstrs())) for k in ("ConstrName", "RHS", "Sense"))
    lower, upper = (np.where(kinds == "B", limits.clip(0, 1), limits) for limits in (lower, upper))
    return _assembled(
        (names.tolist(), cost, lower, upper, kinds != "C"),
        (row_names.tolist(), np.where(senses == "<", -np.inf, sides), np.where(senses == ">", np.inf, sides)),
        csc_array(model.getA() if len(sides) else (0, len(names))),
        model.ObjCon,
        sign=model.ModelSense,
    )


def _assembled(columns: tuple[Any, ...], rows: tuple[Any, ...], entries: Any, offset: float, sign: int) -> Formulation:
    column_names, cost, lower, upper, integer = columns
    row_names, row_lower, row_upper = rows
    entries = entries.tocoo()
    entries.eliminate_zeros()
    written = Matrix(
        column_names=np.array(column_names, dtype=object),
        cost=sign * np.array(cost, dtype=float) + 0.0,
        lower=np.array(lower, dtype=float),
        upper=np.array(upper, dtype=float),
        integer=np.array(integer, dtype=bool),
        row_names=np.array(row_names, dtype=object),
        row_lower=np.array(row_lower, dtype=float),
        row_upper=np.array(row_upper, dtype=float),
        row=entries.row.astype(int),
        column=entries.col.astype(int),
        value=entries.data.astype(float),
        offset=sign * float(offset),
    )
    return Formulation.of(written)
