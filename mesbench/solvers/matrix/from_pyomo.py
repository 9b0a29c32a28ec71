"""A Pyomo model as a matrix."""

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


def matrix_of(model: Any, units: Any, name_of: Callable[[Any], str] = label) -> tuple[Matrix, dict[Any, int]]:
    """With the column of each variable in the mapping `units`. One that appears nowhere becomes a binary column."""
    form = LinearStandardFormCompiler().write(model, format=StandardFormFormat.MIXED_STANDARD_FORM)
    used = set(map(id, form.columns))
    unused = [unit for unit in units.values() if id(unit) not in used]
    variables = [*form.columns, *unused]
    entries = form.A.tocoo()
    entries.eliminate_zeros()
    sides = np.array(form.rhs, dtype=float)
    senses = np.array([row.bound_type for row in form.rows])
    limits = [variable.bounds for variable in form.columns]
    limits += [(unit.lb or 0, 1 if unit.ub is None else unit.ub) for unit in unused]
    bounds = np.array(limits, dtype=float).reshape(-1, 2)  # None becomes NaN
    matrix = Matrix(
        column_names=np.array([name_of(variable) for variable in variables], dtype=object),
        cost=np.append(form.c.toarray()[0], np.zeros(len(unused))),
        lower=np.where(np.isnan(bounds[:, 0]), -np.inf, bounds[:, 0]),
        upper=np.where(np.isnan(bounds[:, 1]), np.inf, bounds[:, 1]),
        integer=np.array([variable.is_integer() for variable in form.columns] + [True] * len(unused), dtype=bool),
        row_names=np.array([name_of(row.constraint) for row in form.rows], dtype=object),
        row_lower=np.where(senses == 1, -np.inf, sides),
        row_upper=np.where(senses == -1, np.inf, sides),
        row=entries.row.astype(int),
        column=entries.col.astype(int),
        value=entries.data.astype(float),
        offset=float(form.c_offset[0]),
    )
    column = {id(variable): place for place, variable in enumerate(variables)}
    return matrix, {key: column[id(unit)] for key, unit in units.items()}
