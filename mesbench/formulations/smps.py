"""The two-stage form (24) as SMPS. Only right-hand sides are random."""

import re
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat

from mesbench.files.ownership import own_file, require_own
from mesbench.files.text import replacing, unwritable
from mesbench.formulations import switched
from mesbench.formulations.building import require_buildable
from mesbench.problem.errors import InputError
from mesbench.problem.instance import Instance, Scenario
from mesbench.problem.network import Array, MeanOutage
from mesbench.reference import paper
from mesbench.reference.common import Topology, first_stage, shed_cost
from mesbench.solvers.matrix.from_pyomo import label

# A closed scenario's random data, by the index of the variable `out` that stands for each.
Data = Callable[[Scenario], dict[tuple[Any, ...], int]]
_FIRST_STAGE = ("unit", "c", "eq2_budget", "eq3_can_start")


def _paper_template(instance: Instance) -> tuple[Any, Data]:
    grid = instance.grid
    net = Topology(instance.grid)

    def data(closed: Scenario) -> dict[tuple[Any, ...], int]:
        out, psi_bus, psi_branch = paper.preprocess(net, closed)
        tables = out._asdict() | {"psi_bus": psi_bus, "psi_branch": psi_branch}
        return {(name, str(key)): value for name, table in tables.items() for key, value in table.items()}

    model = paper.start_model(instance)
    intact = Scenario(probability=1.0)
    model.out = pyo.Var(list(data(intact)))
    out, psi_bus, psi_branch = paper.preprocess(net, intact)

    def unknown(name: str, table: Any) -> Any:
        return {key: model.out[name, str(key)] for key in table}

    outages = MeanOutage(*(unknown(name, table) for name, table in out._asdict().items()))
    paper.add_second_stage(
        paper.Stage(net, outages, model.c, model, unknown("psi_bus", psi_bus), unknown("psi_branch", psi_branch))
    )
    model.cost = pyo.Objective(expr=shed_cost(grid, model))
    return model, data


def _flow_template(instance: Instance) -> tuple[Any, Data]:
    model = first_stage(instance.sites, instance.budget, instance.costs)
    model.out = pyo.Var([(kind, key) for kind, ids in instance.grid.positions.items() for key in ids])
    switched.add_second_stage(model, instance.grid)
    model.cost = pyo.Objective(expr=shed_cost(instance.grid, model))
    return model, lambda closed: {(kind, key): 1 for kind in instance.grid.positions for key in getattr(closed, kind)}


class _TwoStage:
    """A template's matrix, with the first stage in front and the random data moved to the right."""

    def __init__(self, instance: Instance, method: str) -> None:
        model, self._data = (_paper_template if method == "paper" else _flow_template)(instance)
        self._model = model  # the columns refer to it only weakly, and take their names from it
        # SCIP's Benders decomposition calls a problem infeasible if no unit appears in its second stage.
        model.placed = pyo.Var(bounds=(0, None))
        model.count_placed = pyo.Constraint(expr=model.placed == sum(model.unit.values()))
        form = LinearStandardFormCompiler().write(model, format=StandardFormFormat.MIXED_STANDARD_FORM)
        random = [k for k, column in enumerate(form.columns) if column.parent_component() is model.out]
        columns = sorted(set(range(len(form.columns))) - set(random), key=lambda k: (_is_late(form.columns[k]), k))
        rows = sorted(range(len(form.rows)), key=lambda k: _is_late(form.rows[k].constraint))
        matrix = form.A.tocsr()[rows].tocsc()
        self.columns = [form.columns[k] for k in columns]
        self.rows = [form.rows[k] for k in rows]
        self.row_names = [label(row.constraint) for row in self.rows]
        self.matrix = matrix[:, columns]
        self.cost = form.c.toarray()[0, columns]
        self._constant = np.array(form.rhs, dtype=float)[rows]
        self._random = matrix[:, random]
        self._keys = [form.columns[k].index() for k in random]
        self._grid = instance.grid

    def right_side(self, scenario: Scenario) -> Array:
        values = self._data(scenario.closed(self._grid))
        return self._constant - self._random @ np.array([values.get(key, 0) for key in self._keys])


def _is_late(component: Any) -> bool:
    return component.parent_component().local_name not in _FIRST_STAGE


def write_smps(instance: Instance, method: str, path: Path) -> list[Path]:
    """Writes the .cor, .tim and .sto files, and the .smps file that lists them."""
    if method == "exact":
        raise InputError("'exact' has no second stage: export it as MPS or LP, or choose another method")
    if instance.aversion:
        raise InputError("SMPS holds only an expected cost, and this instance has risk aversion: export MPS or LP")
    if not instance.sites:
        raise InputError("the instance has no sites, and SMPS needs a first stage")
    if re.search(r"\s", path.name):
        raise InputError(f"{path}: SMPS readers cannot take a space in a file's name")
    require_own(path.with_suffix(suffix) for suffix in (".cor", ".tim", ".sto"))
    require_buildable(instance.grid, method, 1)
    form = _TwoStage(instance, method)
    intact = form.right_side(Scenario(probability=1.0))
    parts = {".cor": _core(form, intact), ".tim": _time(form), ".sto": _stochastic(form, intact, instance)}
    files = {path: (path.with_suffix(suffix).name for suffix in parts)}
    contents: dict[Path, Any] = files | {path.with_suffix(suffix): lines for suffix, lines in parts.items()}
    with ExitStack() as stack:  # no file is replaced until all four are written
        for target, lines in contents.items():
            temporary = stack.enter_context(replacing(path) if target == path else own_file(target))
            try:
                with temporary.open("w", encoding="utf-8") as file:
                    file.writelines(line + "\n" for line in lines)
            except OSError as error:
                raise unwritable(path, error) from None
    return list(contents)


def _core(form: _TwoStage, right_side: Array) -> Iterator[str]:
    yield from ("NAME mesbench", "ROWS", " N  cost")
    for row, name in zip(form.rows, form.row_names, strict=True):
        yield f" {'ELG'[row.bound_type]}  {name}"
    yield "COLUMNS"
    yield from _columns(form)
    yield "RHS"
    yield from (f"    RHS1  {name}  {value!r}" for name, value in zip(form.row_names, right_side.tolist(), strict=True))
    yield "BOUNDS"
    yield from _bounds(form)
    yield "ENDATA"


def _columns(form: _TwoStage) -> Iterator[str]:
    """Each column's cost and entries, between markers if it is binary."""
    for number, column in enumerate(form.columns):
        name = label(column)
        entries = slice(*form.matrix.indptr[number : number + 2])
        if column.is_binary():
            yield f"    MARKER{number}  'MARKER'  'INTORG'"
        if form.cost[number]:
            yield f"    {name}  cost  {float(form.cost[number])!r}"
        for row, value in zip(form.matrix.indices[entries], form.matrix.data[entries].tolist(), strict=True):
            yield f"    {name}  {form.row_names[row]}  {value!r}"
        if column.is_binary():
            yield f"    MARKER{number}  'MARKER'  'INTEND'"


def _bounds(form: _TwoStage) -> Iterator[str]:
    """Those that differ from MPS's default, which is from 0 to infinity."""
    for column in form.columns:
        name = label(column)
        lower, upper = column.bounds
        if lower is None:
            yield f" {'FR' if upper is None else 'MI'} BOUND1  {name}"
        elif lower:
            yield f" LO BOUND1  {name}  {float(lower)!r}"
        if upper is not None:
            yield f" UP BOUND1  {name}  {float(upper)!r}"


def _time(form: _TwoStage) -> Iterator[str]:
    column = next(column for column in form.columns if _is_late(column))
    row = next(row.constraint for row in form.rows if _is_late(row.constraint))
    yield from ("TIME mesbench", "PERIODS IMPLICIT")
    yield f"    {label(form.columns[0])}  {form.row_names[0]}  STAGE1"
    yield f"    {label(column)}  {label(row)}  STAGE2"
    yield "ENDATA"


def _stochastic(form: _TwoStage, intact: Array, instance: Instance) -> Iterator[str]:
    yield from ("STOCH mesbench", "SCENARIOS DISCRETE")
    for number, scenario in enumerate(instance.scenarios):
        if scenario.probability:
            right_side = form.right_side(scenario)
            yield f" SC SCEN{number}  ROOT  {scenario.probability!r}  STAGE2"
            # One pair a line, since readers drop a second; and never an empty scenario.
            for row in np.flatnonzero(right_side != intact).tolist() or [len(intact) - 1]:
                yield f"    RHS1  {form.row_names[row]}  {float(right_side[row])!r}"
    yield "ENDATA"
