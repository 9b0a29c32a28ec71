"""Models as MPS and LP files, for any solver in any language."""

import re
from pathlib import Path
from typing import Any

import pyomo.environ as pyo
from pyomo.opt import ProblemFormat

from mesbench.exact.decomposition import decompose, probabilities
from mesbench.exact.pricing import objective
from mesbench.files.text import replacing
from mesbench.formulations import building as formulations
from mesbench.formulations import coverage
from mesbench.problem.instance import Instance
from mesbench.runtime.workers import ONE_CORE, Workers
from mesbench.solvers.matrix.from_pyomo import label


def model_of(instance: Instance, method: str, workers: Workers = ONE_CORE) -> Any:
    """A model whose optimal value is the instance's optimum."""
    if method != "exact":
        return formulations.build(instance, method)
    parts = decompose(instance, workers)
    problem = parts.first_stage(instance)
    model = coverage.build(problem, instance.sites)
    constant = objective(parts.costs(()), probabilities(instance), instance.aversion) - problem.ceiling
    # Readers disagree on the sign of an objective constant, so it is the cost of a fixed variable.
    model.constant = pyo.Var(bounds=(0, 1))
    model.constant_is_one = pyo.Constraint(expr=model.constant == 1)
    model.cost = pyo.Objective(expr=constant * model.constant - model.saving)
    return model


def write_model(model: Any, path: Path) -> None:
    """The format follows the suffix: .mps or .lp."""
    options: dict[str, Any] = {"labeler": label}
    if is_mps := path.suffix.lower() == ".mps":
        options["skip_objective_sense"] = True  # an extension that older readers refuse
    with replacing(path) as temporary:
        model.write(str(temporary), format=ProblemFormat.mps if is_mps else ProblemFormat.cpxlp, io_options=options)
        if not is_mps:
            _lead_with_units(model, temporary)


def _lead_with_units(model: Any, path: Path) -> None:
    """Readers number an LP file's columns as they meet them, and some solution files give only the numbers."""
    head, tail = re.split(rb"(?<=:\n)|(?<=:\r\n)", path.read_bytes(), maxsplit=1)
    terms = "".join(f"+0 {label(unit)}\n" for unit in getattr(model, "unit", {}).values())
    with path.open("wb") as file:
        file.writelines([head, terms.encode(), tail])
