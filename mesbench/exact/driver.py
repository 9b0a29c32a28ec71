"""The engine from start to end: price the islands, choose the sites, and price the choice.

Islands that start themselves take most of the time, and cannot change the placement, so they can wait until it is
known. With risk aversion they cannot wait, since they help decide which scenarios are in the tail.
"""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

from mesbench.exact.coverage.choosing import best_choice, best_so_far
from mesbench.exact.coverage.first_stage import Choice, Coverage, Maximiser
from mesbench.exact.coverage.relaxation import maximise_with_highs
from mesbench.exact.decomposition import Decomposition, Lit, decompose, decomposed_chunks, joined, probabilities
from mesbench.exact.early import Guesser
from mesbench.exact.pricing import priced
from mesbench.problem.answer import Answer
from mesbench.problem.errors import OutOfTime
from mesbench.problem.instance import Instance, Placement
from mesbench.runtime.deadline import NO_DEADLINE, Deadline
from mesbench.runtime.workers import ONE_CORE, Workers

_SMALL_GRID = 40  # buses; up to here a second pass takes as long as the first
_FIRST_TRY = 0.2  # of the time left: a hard coverage problem must leave time for the cost


@dataclass(frozen=True)
class Placed:
    """A placement before its cost is known. `status` is `optimal` or `time_limit`."""

    placement: Placement
    saving: float  # the cost with no unit, less that of the placement; NaN if time ran out before that was known
    status: str

    @classmethod
    def of(cls, choice: Choice, coverage: Coverage) -> "Placed":
        return cls(choice.placement, coverage.saving(choice.placement), "optimal" if choice.proved else "time_limit")


class Solved(NamedTuple):
    placed: Placed
    answer: Answer  # with no objective unless every island was priced
    parts: Decomposition | None = None  # likewise


def run_engine(
    instance: Instance,
    maximise: Maximiser = maximise_with_highs,
    workers: Workers = ONE_CORE,
    deadline: Deadline = NO_DEADLINE,
    *,
    placement_only: bool = False,
    on_incumbent: Callable[[Placement], None] | None = None,
    on_placement: Callable[[Placed], None] | None = None,
) -> Solved:
    """What `solve`, `place` and the candidate `exact` all run.

    `maximise` solves the coverage problem, and `workers` the islands. `on_incumbent` gets each placement that is
    found before the answer, from the first scenarios on. `on_placement` gets the chosen one, once, before its cost
    is known.
    """
    started = time.perf_counter()
    weights = probabilities(instance)
    in_a_hurry = on_placement is not None or deadline.is_set
    some_wait = not instance.aversion and (placement_only or (in_a_hurry and _worth_two_passes(instance)))
    chunks = decomposed_chunks(instance, workers, deadline, Lit.BY_UNIT if some_wait else Lit.ALL)
    guesser = Guesser(instance, on_incumbent)
    try:
        parts = joined(map(guesser.add, chunks), instance.sites)
    except OutOfTime:
        guess = guesser.guess()
        unpriced = Answer(placement=guess, objective=None, status="time_limit")
        return Solved(Placed(guess, math.nan if guess else 0.0, "time_limit"), unpriced)
    on_islands = time.perf_counter() - started

    coverage = parts.first_stage(instance)
    second_pass = some_wait and not placement_only
    if on_incumbent:
        on_incumbent(best_so_far(coverage).placement)
    first_try = deadline.share(_FIRST_TRY) if second_pass else deadline
    choice = best_choice(coverage, maximise, first_try, on_incumbent)
    placed = Placed.of(choice, coverage)
    cut_short = first_try.passed
    if on_placement:
        on_placement(placed)
    if placement_only:
        return Solved(placed, Answer(placement=choice.placement, objective=None, status="not priced"))

    if second_pass:
        if on_incumbent:
            on_incumbent(choice.placement)
        resumed = time.perf_counter()
        try:
            parts = replace(parts, fixed=decompose(instance, workers, deadline, Lit.BY_THEMSELVES).fixed)
        except OutOfTime:
            return Solved(placed, priced(choice, parts, weights).replace(objective=None, status="time_limit"))
        on_islands += time.perf_counter() - resumed
        if cut_short:
            choice = _best_of(coverage, choice, best_choice(coverage, maximise, deadline, on_incumbent))

    answer = priced(choice, parts, weights, instance.aversion)
    timings = {"build_seconds": on_islands, "solve_seconds": time.perf_counter() - started - on_islands}
    return Solved(Placed.of(choice, coverage), answer.replace(**timings), parts)


def _worth_two_passes(instance: Instance) -> bool:
    grid = instance.grid
    return len(grid.buses) > _SMALL_GRID and any(generator.black_start for generator in grid.generators)


def _best_of(coverage: Coverage, first: Choice, second: Choice) -> Choice:
    """The better placement of two tries, with the tighter of their bounds."""
    if second.proved:
        return second
    better = max(second, first, key=lambda choice: (choice.proved, coverage.saving(choice.placement)))
    return better._replace(most_saving=min(first.most_saving, second.most_saving))
