"""Models as MPS, LP and SMPS files, for any solver in any language."""

import re
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyomo.core as pyo
from scipy.sparse import csr_array

from mesbench.exact.decomposition import decompose, probabilities
from mesbench.exact.pricing import objective
from mesbench.files.ownership import own_file, require_own
from mesbench.files.text import replacing, unwritable, write_text
from mesbench.formulations import coverage, switched
from mesbench.formulations.building import build, require_buildable
from mesbench.problem.errors import InputError
from mesbench.problem.instance import Instance, Scenario
from mesbench.problem.network import Array, MeanOutage
from mesbench.reference import paper
from mesbench.reference.common import Topology, first_stage, shed_cost
from mesbench.runtime.workers import ONE_CORE, Workers
from mesbench.solvers.matrix.from_pyomo import matrix_of
from mesbench.solvers.matrix.model import Mask, Matrix
from mesbench.solvers.matrix.writing import RIGHT_SIDE, model_text, mps_text

# A closed scenario's random data, by the index of the variable `out` that stands for each.
_Data = Callable[[Scenario], dict[tuple[Any, ...], int]]
_FIRST_STAGE = ("unit_", "c_", "eq2_budget_", "eq3_can_start_")  # how the names of its columns and rows begin


def model_of(instance: Instance, method: str, workers: Workers = ONE_CORE) -> Any:
    """A model whose optimal value is the instance's optimum."""
    if method != "exact":
        return build(instance, method)
    parts = decompose(instance, workers)
    problem = parts.first_stage(instance)
    model = coverage.build(problem, instance.sites)
    constant = objective(parts.costs(()), probabilities(instance), instance.aversion) - problem.ceiling
    # Readers disagree on the sign of an objective constant, so it is the cost of a fixed variable.
    model.constant = pyo.Var(bounds=(0, 1))
    model.constant_is_one = pyo.Constraint(expr=model.constant == 1)
    model.cost = pyo.Objective(expr=constant * model.constant - model.saving)
    return model


def exported_matrix(model: Any) -> Matrix:
    matrix, units = matrix_of(model, model.unit)
    first = np.array(list(units.values()), dtype=int)  # some solution files only number the columns
    return matrix.with_columns(np.append(first, np.delete(np.arange(matrix.width), first)))


def write_model(model: Any, path: Path) -> None:
    """The format follows the suffix: .mps or .lp."""
    write_text(path, model_text(exported_matrix(model), path.name))


def write_smps(instance: Instance, method: str, path: Path) -> list[Path]:
    """The two-stage form (24): the .cor, .tim and .sto files, and the .smps file that lists them."""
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
    parts = {
        path.with_suffix(".cor"): mps_text(form.core).splitlines(),
        path.with_suffix(".tim"): _periods(form.core),
        path.with_suffix(".sto"): _scenarios(form, instance),
    }
    contents = {path: [part.name for part in parts], **parts}
    with ExitStack() as stack:  # no file is replaced until all four are written
        for target, lines in contents.items():
            temporary = stack.enter_context(replacing(path) if target == path else own_file(target))
            try:
                with temporary.open("w", encoding="utf-8") as file:
                    file.writelines(line + "\n" for line in lines)
            except OSError as error:
                raise unwritable(path, error) from None
    return list(contents)


def _paper_template(instance: Instance) -> tuple[Any, _Data]:
    grid = instance.grid
    net = Topology(grid)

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


def _flow_template(instance: Instance) -> tuple[Any, _Data]:
    model = first_stage(instance.sites, instance.budget, instance.costs)
    model.out = pyo.Var([(kind, key) for kind, ids in instance.grid.positions.items() for key in ids])
    switched.add_second_stage(model, instance.grid)
    model.cost = pyo.Objective(expr=shed_cost(instance.grid, model))
    return model, lambda closed: {(kind, key): 1 for kind in instance.grid.positions for key in getattr(closed, kind)}


class _TwoStage:
    """A template's matrix, with the first stage in front. Only right-hand sides are random."""

    def __init__(self, instance: Instance, method: str) -> None:
        model, self._data = (_paper_template if method == "paper" else _flow_template)(instance)
        self._grid = instance.grid
        # SCIP's Benders decomposition calls a problem infeasible if no unit appears in its second stage.
        model.placed = pyo.Var(bounds=(0, None))
        model.count_placed = pyo.Constraint(expr=model.placed == sum(model.unit.values()))
        matrix, columns = matrix_of(model, dict(model.unit.items()) | dict(model.out.items()))
        matrix = matrix.with_rows(np.argsort(_is_second_stage(matrix.row_names), kind="stable"))

        self._keys = list(model.out)
        random = np.array([columns[key] for key in self._keys])
        data = matrix.with_columns(random)
        self._random = csr_array((data.value, (data.row, data.column)), shape=(data.height, data.width))
        self._constant = matrix.sides

        units = [columns[site] for site in model.unit]
        others = np.delete(np.arange(matrix.width), [*units, *random])
        others = others[np.argsort(_is_second_stage(matrix.column_names[others]), kind="stable")]
        intact = self.right_side(Scenario(probability=1.0))
        self.core = replace(
            matrix.with_columns(np.append(units, others)),
            row_lower=np.where(np.isfinite(matrix.row_lower), intact, -np.inf),
            row_upper=np.where(np.isfinite(matrix.row_upper), intact, np.inf),
        )

    def right_side(self, scenario: Scenario) -> Array:
        values = self._data(scenario.closed(self._grid))
        return self._constant - self._random @ np.array([values.get(key, 0) for key in self._keys])


def _is_second_stage(names: Array) -> Mask:
    return np.array([not name.startswith(_FIRST_STAGE) for name in names], dtype=bool)


def _periods(core: Matrix) -> Iterator[str]:
    column, row = (names[_is_second_stage(names)][0] for names in (core.column_names, core.row_names))
    yield from ("TIME mesbench", "PERIODS IMPLICIT")
    yield f"    {core.column_names[0]}  {core.row_names[0]}  STAGE1"
    yield f"    {column}  {row}  STAGE2"
    yield "ENDATA"


def _scenarios(form: _TwoStage, instance: Instance) -> Iterator[str]:
    intact = form.core.sides
    yield from ("STOCH mesbench", "SCENARIOS DISCRETE")
    for number, scenario in enumerate(instance.scenarios):
        if scenario.probability:
            right_side = form.right_side(scenario)
            yield f" SC SCEN{number}  ROOT  {scenario.probability!r}  STAGE2"
            # One pair a line, since readers drop a second; and never an empty scenario.
            for row in np.flatnonzero(right_side != intact).tolist() or [len(intact) - 1]:
                yield f"    {RIGHT_SIDE}  {form.core.row_names[row]}  {float(right_side[row])!r}"
    yield "ENDATA"
