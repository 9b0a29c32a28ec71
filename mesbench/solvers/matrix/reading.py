"""What a user's function returns, as a formulation: all of it, or a refusal."""

import os
import re
from collections.abc import Callable
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.common.errors import InfeasibleConstraintException

from mesbench.problem.errors import InputError, Unreadable
from mesbench.problem.instance import Instance
from mesbench.solvers.matrix.draft import not_linear
from mesbench.solvers.matrix.formulation import Formulation
from mesbench.solvers.matrix.from_file import is_model_file, read_model
from mesbench.solvers.matrix.from_layers import reader_of, refusing_unseen_calls
from mesbench.solvers.matrix.from_pyomo import matrix_of
from mesbench.solvers.matrix.model import Matrix

_KINDS = "a model of Pyomo, gurobipy, highspy, PuLP, linopy, python-mip or docplex, or the path of an MPS or LP file"
_HINTS_TO_SOLVERS = ("priority", "direction", "scaling_factor", "dual", "rc", "slack")
# CBC's LP writer names the objective so, and keeps five decimals.
_ROUNDED_BY_CBC = re.compile(rb"^OBJROW:.*\.\d{5}\s", re.MULTILINE | re.DOTALL)


def built(builder: Callable[[Instance], Any], instance: Instance) -> Any:
    with refusing_unseen_calls():
        return builder(instance)


def formulation_of(model: Any) -> Formulation:
    """An objective that is maximized is negated.

    Raises Unreadable for a model that cannot be read whole, and InputError for what is no model or makes no sense.
    """
    if isinstance(model, str | os.PathLike):
        return Formulation.of(_from_path(Path(model)))
    if isinstance(model, pyo.Block):
        return _from_pyomo(model)
    if reader := reader_of(model):
        return Formulation.of(reader(model))
    is_answer = isinstance(model, dict) or hasattr(model, "placement")
    hint = "; a function that gives an answer takes no /SOLVER" if is_answer else ""
    raise InputError(f"the function should return {_KINDS}, not {type(model).__name__}{hint}")


def _from_path(path: Path) -> Matrix:
    if not is_model_file(path):
        raise InputError(f"the function should return {_KINDS}, not {str(path)[:80]!r}")
    matrix = read_model(path)
    if path.suffix.lower() == ".lp" and _ROUNDED_BY_CBC.search(path.read_bytes()):
        raise Unreadable(f"{path}: CBC has rounded its numbers to five decimals; return the python-mip model itself")
    return matrix


def _from_pyomo(model: Any) -> Formulation:
    unit = getattr(model, "unit", None)
    if not isinstance(unit, pyo.Var) or not unit.is_indexed() or not all(isinstance(bus, Integral) for bus in unit):
        raise Unreadable("the model has no recognizable units: it needs a Var `unit`, indexed by the ids of buses")
    if (count := len(list(model.component_data_objects(pyo.Objective, active=True)))) != 1:
        raise Unreadable(f"the model should have one active objective, not {count}")
    _require_nothing_passed_over(model)
    matrix, columns = _compiled(model, [variable for variable in unit.values() if variable.fixed])
    fixed = {columns[bus]: variable.value for bus, variable in unit.items() if variable.fixed}
    matrix = matrix.fixed(np.array(list(fixed), dtype=int), np.array(list(fixed.values()), dtype=float))
    formulation = Formulation.of(matrix, {int(bus): column for bus, column in columns.items()})
    return formulation._replace(constraints=len(set(formulation.row_labels)))


def _require_nothing_passed_over(model: Any) -> None:
    """Pyomo's compiler refuses each kind of component that it does not know. But it skips suffixes, and domains."""
    for suffix in model.component_objects(pyo.Suffix, active=True):
        if suffix.export_enabled() and len(suffix) and suffix.local_name not in _HINTS_TO_SOLVERS:
            raise Unreadable(f"the model has the suffix {suffix.name}, which only some solvers can read")
    free = (variable for variable in model.component_data_objects(pyo.Var) if not variable.fixed)
    for variable in {id(each.domain): each for each in free}.values():
        if not variable.is_continuous() and not variable.is_integer():
            raise not_linear(f"the variable {variable.name}, whose domain is no interval of reals or integers")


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
        raise Unreadable(f"the model is not linear, or has parts that no MPS file can hold: {words}") from None
    finally:
        for variable in fixed_units:
            variable.fix()
