"""Our Pyomo models as matrices."""

from collections.abc import Callable
from typing import Any

import numpy as np
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat

from mesbench.solvers.matrix.model import Matrix


def label(component: Any) -> str:
    """`unit_3`, `s0_shed_4`: names that every format takes. A minus sign becomes `m`."""
    block = component.parent_block().index()
    index = component.index()
    indices = () if index is None else index if isinstance(index, tuple) else (index,)
    words = [
        *([] if block is None else [f"s{block}"]),
        component.parent_component().local_name,
        *map(str, indices),
    ]
    return "_".join(words).replace("-", "m")


def matrix_of(model: Any, name_of: Callable[[Any], str] = label) -> tuple[Matrix, list[Any]]:
    """With the variable of each column."""
    form = LinearStandardFormCompiler().write(model, format=StandardFormFormat.MIXED_STANDARD_FORM)
    variables = list(form.columns)
    entries = form.A.tocoo()
    entries.eliminate_zeros()
    sides = np.array(form.rhs, dtype=float)
    senses = np.array([row.bound_type for row in form.rows])
    bounds = np.array([variable.bounds for variable in variables], dtype=float).reshape(-1, 2)  # None becomes NaN
    matrix = Matrix(
        column_names=np.array([name_of(variable) for variable in variables], dtype=object),
        cost=form.c.toarray()[0].astype(float),
        lower=np.where(np.isnan(bounds[:, 0]), -np.inf, bounds[:, 0]),
        upper=np.where(np.isnan(bounds[:, 1]), np.inf, bounds[:, 1]),
        integer=np.array([variable.is_integer() for variable in variables], dtype=bool),
        row_names=np.array([name_of(row.constraint) for row in form.rows], dtype=object),
        row_lower=np.where(senses == 1, -np.inf, sides),
        row_upper=np.where(senses == -1, np.inf, sides),
        row=entries.row.astype(int),
        column=entries.col.astype(int),
        value=entries.data.astype(float),
        offset=float(form.c_offset[0]),
    )
    return matrix, variables
