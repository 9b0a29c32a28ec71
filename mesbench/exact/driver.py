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
from mesbench.exact.decomposition import (
    Decomposition,
    Lit,
    dear_sites,
    decompose,
    decomposed_chunks,
    joined,
    probabilities,
)
from mesbench.exact.pricing import priced
from mesbench.problem.answer import Answer
from mesbench.problem.errors import OutOfTime
from mesbench.problem.instance import Instance, Placement
from mesbench.runtime.deadline import NO_DEADLINE, Deadline
from mesbench.runtime.workers import ONE_CORE, Workers

_OnIncumbent = Callable[[Placement], None]

_SMALL_GRID = 40  # buses; up to here a second pass takes as long as the first
_FIRST_TRY = 0.2  # of the time left: a hard coverage problem must leave time for the cost
_GROWTH = 3  # in the scenarios between two guesses; so all guesses together cost little more than the last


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
    answer: Answer  # with no objective unless every island was priced
    parts: Decomposition | None = None  # likewise


def run_engine(
    instance: Instance,
    maximise: Maximiser = maximise_with_highs,
    workers: Workers = ONE_CORE,
    deadline: Deadline = NO_DEADLINE,
    *,
    on_incumbent: _OnIncumbent | None = None,
    on_placement: Callable[[Placed], None] | None = None,
) -> Solved:
    """What `solve` and the candidate `exact` run. `maximise` solves the coverage problem, and `workers` the islands.

    `on_incumbent` gets each placement that is found before the answer, from the first scenarios on. `on_placement`
    gets the chosen one, once, before its cost is known.
    """
    run = _Run(instance, maximise, workers, deadline, on_incumbent, on_placement)
    is_in_a_hurry = on_placement is not None or deadline.is_set
    try:
        return _in_two_passes(run) if is_in_a_hurry and _worth_two_passes(instance) else _in_one_pass(run)
    except OutOfTime:
        return Solved(Answer(placement=run.guesser.guess(), objective=None, status="time_limit"))


def place_units(instance: Instance, maximise: Maximiser, workers: Workers, deadline: Deadline) -> Placed:
    """What `place` runs: the same, without the work that only the cost needs."""
    run = _Run(instance, maximise, workers, deadline)
    try:
        parts = run.solve_islands(Lit.for_savings(instance))
    except OutOfTime:
        guess = run.guesser.guess()
        return Placed(guess, math.nan if guess else 0.0, "time_limit")
    coverage = parts.first_stage(instance)
    return Placed.of(run.choose_sites(coverage, deadline), coverage)


def _in_one_pass(run: "_Run") -> Solved:
    parts = run.solve_islands(Lit.ALL)
    coverage = parts.first_stage(run.instance)
    choice = run.choose_sites(coverage, run.deadline)
    run.show_placement(choice, coverage)
    return run.price(choice, parts)


def _in_two_passes(run: "_Run") -> Solved:
    parts = run.solve_islands(Lit.BY_UNIT)
    coverage = parts.first_stage(run.instance)
    first_try = run.deadline.share(_FIRST_TRY)
    choice = run.choose_sites(coverage, first_try)
    was_cut_short = first_try.passed
    run.show_placement(choice, coverage)
    run.report_incumbent(choice)
    try:
        parts = run.add_self_starting_islands(parts)
    except OutOfTime:
        return run.bound_only(choice, parts)
    if was_cut_short:
        choice = run.choose_again(coverage, choice)
    return run.price(choice, parts)


def _worth_two_passes(instance: Instance) -> bool:
    grid = instance.grid
    can_wait = Lit.BY_THEMSELVES not in Lit.for_savings(instance)
    return can_wait and len(grid.buses) > _SMALL_GRID and any(generator.black_start for generator in grid.generators)


@dataclass
class _Run:
    """The steps, with what they share. Only those that solve islands raise OutOfTime."""

    instance: Instance
    maximise: Maximiser
    workers: Workers
    deadline: Deadline
    on_incumbent: _OnIncumbent | None = None
    on_placement: Callable[[Placed], None] | None = None

    def __post_init__(self) -> None:
        self.guesser = _Guesser(self.instance, self.on_incumbent)
        self._started = time.perf_counter()
        self._seconds_on_islands = 0.0

    def solve_islands(self, which: Lit) -> Decomposition:
        chunks = decomposed_chunks(self.instance, self.workers, self.deadline, which)
        parts = joined(map(self.guesser.add, chunks), self.instance.sites)
        self._seconds_on_islands = time.perf_counter() - self._started
        return parts

    def add_self_starting_islands(self, parts: Decomposition) -> Decomposition:
        resumed = time.perf_counter()
        fixed = decompose(self.instance, self.workers, self.deadline, Lit.BY_THEMSELVES).fixed
        self._seconds_on_islands += time.perf_counter() - resumed
        return replace(parts, fixed=fixed)

    def choose_sites(self, coverage: Coverage, until: Deadline) -> Choice:
        if self.on_incumbent:
            self.on_incumbent(best_so_far(coverage).placement)
        return best_choice(coverage, self.maximise, until, self.on_incumbent)

    def choose_again(self, coverage: Coverage, first: Choice) -> Choice:
        """The better placement of the two tries, with the tighter of their bounds."""
        second = best_choice(coverage, self.maximise, self.deadline, self.on_incumbent)
        if second.proved:
            return second
        better = max(second, first, key=lambda choice: (choice.proved, coverage.saving(choice.placement)))
        return better._replace(most_saving=min(first.most_saving, second.most_saving))

    def report_incumbent(self, choice: Choice) -> None:
        if self.on_incumbent:
            self.on_incumbent(choice.placement)

    def show_placement(self, choice: Choice, coverage: Coverage) -> None:
        if self.on_placement:
            self.on_placement(Placed.of(choice, coverage))

    def price(self, choice: Choice, parts: Decomposition) -> Solved:
        answer = priced(choice, parts, probabilities(self.instance), self.instance.aversion)
        on_sites = time.perf_counter() - self._started - self._seconds_on_islands
        return Solved(answer.replace(build_seconds=self._seconds_on_islands, solve_seconds=on_sites), parts)

    def bound_only(self, choice: Choice, parts: Decomposition) -> Solved:
        """With some islands unsolved, the costs are only lower bounds."""
        answer = priced(choice, parts, probabilities(self.instance))
        return Solved(answer.replace(objective=None, status="time_limit"))


class _Guesser:
    """Places units on the first scenarios, while the others are still being solved. Tells `found` of each new guess."""

    def __init__(self, instance: Instance, found: _OnIncumbent | None) -> None:
        self._instance = instance
        self._found = found
        self._chunks: list[Decomposition] = []
        self._guessed_from = 0
        self._placement = Placement()

    def add(self, chunk: Decomposition) -> Decomposition:
        self._chunks.append(chunk)
        if self._found and len(self._chunks) >= _GROWTH * self._guessed_from and self._placement != self.guess():
            self._found(self._placement)
        return chunk

    def guess(self) -> Placement:
        """The greedy placement on the scenarios so far, or the last guess if that does better on them."""
        if len(self._chunks) > self._guessed_from:
            instance = self._instance
            self._guessed_from = len(self._chunks)
            parts = joined(self._chunks, instance.sites)
            weights = probabilities(instance)[: len(parts.fixed)]
            if weights.any():
                problem = parts.coverage(
                    weights / weights.sum(), instance.budget, dear_sites(instance), instance.aversion
                )
                self._placement = best_so_far(problem, self._placement).placement
        return self._placement
