"""Our instances for mpi-sppy: `scenario_creator`, and its extensive form as a candidate."""

import io
import re
import time
from contextlib import redirect_stdout
from functools import lru_cache
from typing import Any

from mesbench.formulations.building import build
from mesbench.library.catalogue import load
from mesbench.problem.answer import Answer
from mesbench.problem.errors import InputError, SolverUnavailable, require_choice
from mesbench.problem.instance import Instance
from mesbench.solvers.choice import Solver
from mesbench.solvers.matrix.formulation import Formulation
from mesbench.solvers.matrix.from_pyomo import matrix_of
from mesbench.solvers.milp import Milp

try:
    with redirect_stdout(io.StringIO()):  # mpi-sppy announces itself
        from mpisppy.utils import sputils
except ImportError:
    raise SolverUnavailable("mpi-sppy is not installed: run `pip install mpi-sppy`") from None

_loaded = lru_cache(maxsize=1)(load)


def scenario_names(instance: Instance | str) -> list[str]:
    instance = instance if isinstance(instance, Instance) else _loaded(instance)
    return [f"scenario{number}" for number in range(len(instance.scenarios))]


def scenario_creator(name: str, instance: Instance | str, method: str = "compact") -> Any:
    """The unweighted model of the scenario whose position, from 0, ends `name`."""
    require_choice("method", method, ("compact", "paper"))
    instance = instance if isinstance(instance, Instance) else _loaded(instance)
    if instance.aversion:
        raise InputError("mpi-sppy is given only an expected cost, and this instance has risk aversion")
    digits = re.search(r"\d+$", name)
    if not digits or int(digits[0]) >= len(instance.scenarios):
        raise InputError(f"{name!r} should end in a scenario's position, from 0 to {len(instance.scenarios) - 1}")
    scenario = instance.scenarios[int(digits[0])]
    model = build(instance.replace(scenarios=[scenario.replace(probability=1.0)]), method)
    sputils.attach_root_node(model, 0, [model.unit])
    model._mpisppy_probability = scenario.probability
    return model


def extensive_form(instance: Instance) -> Answer:
    """mpi-sppy's extensive form of `compact`, on HiGHS."""
    started = time.perf_counter()
    names = scenario_names(instance)
    with redirect_stdout(io.StringIO()):
        model = sputils.create_EF(names, scenario_creator, {"instance": instance}, suppress_warnings=True)
    built = time.perf_counter()
    # mpi-sppy names its blocks, so our labels would not tell the scenarios' variables apart.
    formulation = Formulation.of(*matrix_of(model, getattr(model, names[0], model).unit, str))
    return Milp(formulation.matrix, formulation.units, Solver("highs")).solve().answer(started, built)
