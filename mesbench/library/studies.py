"""`analyze`: the paper's Section III on any instance, with what the library knows of its own."""

from typing import Any

from mesbench.arguments import Given, as_seconds, loaded
from mesbench.files.documents import as_plain
from mesbench.hazard.sampling import Sampler
from mesbench.library.catalogue import hazard_of
from mesbench.problem.choices import SOLVERS
from mesbench.problem.errors import InputError, as_whole, require_choice
from mesbench.problem.instance import MAX_SCENARIOS, Instance
from mesbench.runtime.workers import Progress, Workers
from mesbench.study import section_three


def analyze(
    instance: Given,
    *,
    validation: Given | None = None,
    draws: int | None = None,
    seed: int = 0,
    budget: int | None = None,
    solver: str = "highs",
    time_limit: float | None = 60,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> dict[str, Any]:
    """z*, WS, EV, DEV and their relatives, with intervals. Returns the keys of `mesbench analyze --json`.

    A figure that does not exist, or is past a limit, is None, and `notes` says why.

    Args:
        instance: An `Instance`, the path of an instance file, or a name from the library.
        validation: Fresh scenarios of the same grid, for the intervals, in any of those forms.
        draws: Or how many to draw for a library instance: by default up to 2,000, and 0 for none.
        seed: Of those draws.
        budget: In place of the instance's. Unlike `Instance.replace`, this keeps a library instance's hazard known.
        solver: `highs`, `gurobi` or `scip`.
        time_limit: Seconds for EV, and as many for DEV.
        jobs: How many local processes solve the islands. The result does not depend on it.
        scheduler: The address of a Dask scheduler to solve them on instead.
        progress: Called with the number of scenarios done, and their total, in each pass over them.

    Raises:
        InputError: An argument cannot be used, or the instance has site costs or risk aversion.
        SolverUnavailable, SolverError: As in `solve`.
    """
    require_choice("solver", solver, SOLVERS)
    seed = as_whole("seed", seed, 0)
    seconds = as_seconds(time_limit)
    workers = Workers(jobs, scheduler, progress)
    instance = loaded(instance)
    other, hazard = _source_of_fresh_scenarios(instance, validation, draws)
    if budget is not None:
        instance = instance.replace(budget=budget)
    return as_plain(section_three.analyze(instance, solver, other, seed, seconds, workers, hazard, draws))


def _source_of_fresh_scenarios(
    instance: Instance, validation: Given | None, draws: int | None
) -> tuple[Instance | None, Sampler | None]:
    """The validation instance, or else the hazard to draw from, or neither."""
    if validation is not None:
        if draws is not None:
            raise InputError("draws: give either that or a validation instance")
        other = loaded(validation, "validation")
        if other.grid != instance.grid:
            place = "validation" if other is validation else validation
            raise InputError(f"{place}: has a different grid from the instance; `build --validation` writes a match")
        return other, None
    if draws is not None and as_whole("draws", draws, 0, MAX_SCENARIOS) == 0:
        return None, None
    hazard = hazard_of(instance)
    if draws and hazard is None:
        raise InputError("draws: only a library instance's hazard is known; give --validation instead, or `validation`")
    return None, hazard
