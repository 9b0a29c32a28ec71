"""Released ways of calling the engine. New code calls `run_engine`."""

from collections.abc import Callable

from mesbench.exact.coverage.first_stage import Maximiser
from mesbench.exact.coverage.relaxation import maximise_with_highs
from mesbench.exact.decomposition import Decomposition
from mesbench.exact.driver import Placed, run_engine
from mesbench.problem.answer import Answer
from mesbench.problem.instance import Instance, Placement
from mesbench.runtime.deadline import NO_DEADLINE, Deadline
from mesbench.runtime.workers import ONE_CORE, Workers


def solve_exact(
    instance: Instance,
    maximise: Maximiser = maximise_with_highs,
    workers: Workers = ONE_CORE,
    deadline: Deadline = NO_DEADLINE,
    found: Callable[[Placement], None] | None = None,
) -> tuple[Answer, Decomposition | None]:
    solved = run_engine(instance, maximise, workers, deadline, on_incumbent=found)
    return solved.answer, solved.parts


def place_exact(instance: Instance, maximise: Maximiser, workers: Workers, deadline: Deadline) -> Placed:
    return run_engine(instance, maximise, workers, deadline, placement_only=True).placed


def place_then_price(
    instance: Instance, maximise: Maximiser, workers: Workers, deadline: Deadline, show: Callable[[Placed], None]
) -> tuple[Answer, Decomposition | None]:
    solved = run_engine(instance, maximise, workers, deadline, on_placement=show)
    return solved.answer, solved.parts
