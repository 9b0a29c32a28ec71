"""Likely causes of failures, found by changing an instance: a limit that binds, and a base that was ignored."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

from mesbench.problem.errors import InputError, OutOfTime, SolverError
from mesbench.problem.grid import Grid
from mesbench.problem.tolerance import STRICT, Scale, Tolerance
from mesbench.reference.oracle import Oracle
from mesbench.runtime.deadline import Deadline
from mesbench.verify.description import listed
from mesbench.verify.judge.answers import judge
from mesbench.verify.judge.true_costs import TrialReference, suits_oracle
from mesbench.verify.run.results import Failure
from mesbench.verify.run.shrink import size
from mesbench.verify.trials import Trial

_MOST_RATINGS = 12
_WIDER = 1000
_BASES = {
    1.0: "is base_mva left out? A flow is base_mva × the difference of angles / the reactance",
    100.0: "is base_mva taken to be 100? Each grid has its own",
}


def binding_limits(failure: Failure) -> list[str]:
    """Those without which the answered placement, or else the expected one, would cost less. Of a small case only."""
    instance = failure.instance
    answer = failure.call.answer
    if not answer or not suits_oracle(instance):
        return []
    placements = [units for units in (answer.placement, failure.placement) if not instance.placement_fault(units)]
    with suppress(InputError, SolverError):
        oracle = Oracle(instance)
        for reliefs in _reliefs(instance.grid):
            relieved = {limit: Oracle(instance.replace(grid=grid)) for limit, grid in reliefs.items()}
            for units in placements:
                costs = {limit: other.cost(units) for limit, other in relieved.items()}
                lines = [
                    f"{limit}; with no such limit, {listed(units)} would cost {cost:.10g}"
                    for limit, cost in costs.items()
                    if not STRICT.agrees(cost, oracle.cost(units), Scale.of(instance.grid))
                ]
                if lines:
                    return lines
    return []


def _reliefs(grid: Grid) -> Iterator[dict[str, Grid]]:
    """Grids by the limit that they lack: first one at a time, and then, since one can hide another, all at once."""
    rated = [branch for branch in grid.branches if branch.capacity is not None]
    if len(rated) > _MOST_RATINGS:
        return

    def unrated(ids: Sequence[int]) -> Grid:
        return grid.replace(
            branches=[each.replace(capacity=None) if each.id in ids else each for each in grid.branches]
        )

    wide = _WIDER * grid.angle_limit
    alone = {f"the rating of branch {each.id}, {each.capacity:g} MW": unrated([each.id]) for each in rated}
    yield alone | {f"the angle limit, ±{grid.angle_limit:.4g}": grid.replace(angle_limit=wide)}
    every = [branch.id for branch in rated]
    yield {f"the ratings of branches {listed(every)} together": unrated(every)}
    yield {"ratings and the angle limit together": unrated(every).replace(angle_limit=wide)}


def base_hint(failures: Sequence[Failure], tolerance: Tolerance, seconds: float) -> str | None:
    """If every answer would be right with another `base_mva`."""
    deadline = Deadline(seconds)
    smallest_first = sorted(failures, key=lambda failure: sum(size(failure.instance)))
    with suppress(InputError, OutOfTime, SolverError):
        for base, question in _BASES.items():
            if failures and all(_is_right_with(base, each, tolerance, deadline) for each in smallest_first):
                return f"{question}, and with a base of {base:g} every failed answer would be right"
    return None


def _is_right_with(base: float, failure: Failure, tolerance: Tolerance, deadline: Deadline) -> bool:
    answer = failure.call.answer
    grid = failure.instance.grid
    if not answer or grid.base_mva == base:
        return False
    instance = failure.instance.replace(grid=grid.replace(base_mva=base))
    judgement = judge(instance, answer, TrialReference(Trial(instance), seconds=deadline.remaining()), tolerance)
    # A model's fault may lie at any placement, and a heuristic's need not be the best. Neither claims to be.
    return judgement.verdict != "wrong" and all(finding.rule == "optimality" for finding in judgement.findings)
