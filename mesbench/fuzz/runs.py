"""Giving batches of models to the sides, here or on several cores, and counting what comes of it."""

import math
import tempfile
import time
from collections import Counter, deque
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping
from concurrent.futures import Future
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import cache
from itertools import islice
from typing import NamedTuple, Protocol

from mesbench.fuzz.sides import Run, Sides
from mesbench.runtime.deadline import NO_DEADLINE, Deadline
from mesbench.runtime.stopping import result_of
from mesbench.runtime.workers import local_pool
from mesbench.solvers.choice import Solver
from mesbench.solvers.evidence.examiner import Case, Examiner
from mesbench.solvers.evidence.work import Work

_ANSWERLESS = ("stopped", "failed", "unlicensed", "crash", "hang")


class Origin(NamedTuple):
    """Where a finding's model came from."""

    words: str  # they follow "from" in the report
    files: Mapping[str, str] = {}
    model: str = ""  # the path of the user's file


class AnyBatch(Protocol):
    """Runs on forms of one model. A source of models is an iterable of these. They are sent to workers."""

    def __hash__(self) -> int:
        """Batches of the same model are equal."""

    @property
    def runs(self) -> int: ...

    @property
    def pack_name(self) -> str:
        """Empty unless it is a model of the pack, which is reported by name and as it is."""

    def tried(self, sides: Sides, runs: int, deadline: Deadline) -> Iterator[Run]:
        """Its first runs. Where no optimum is known, it may make them all before it judges any."""

    def traced(self, run: int, sides: Sides, fails: Callable[[Case], bool], work: Work) -> Origin:
        """For a run with a fault. It may try smaller cases, until OutOfWork. The last that `fails` is taken."""


class Suspect(NamedTuple):
    batch: AnyBatch
    number: int  # in its batch
    run: Run


@dataclass
class Tally:
    """`outcomes` and `causes` are counted for each side, by its place in a run."""

    runs: int = 0
    compared: int = 0  # runs in which every side gave an answer, right or wrong
    outcomes: Counter[tuple[int, str]] = field(default_factory=Counter)  # the faults are left to the hunt
    causes: Counter[tuple[int, str]] = field(default_factory=Counter)  # of the runs in which the solver failed
    suspects: list[Suspect] = field(default_factory=list)
    seconds: float = 0.0
    solver_seconds: float = 0.0
    most_columns: int = 0

    def count(self, run: Run) -> None:
        self.runs += 1
        for side, attempt in enumerate(run):
            self.solver_seconds += attempt.claimed.seconds
            if not attempt.verdict.is_fault:
                self.outcomes[side, attempt.verdict.kind] += 1
            if attempt.verdict.kind in ("failed", "unlicensed"):
                self.causes[side, attempt.verdict.message] += 1
        if not any(attempt.verdict.kind in _ANSWERLESS for attempt in run):
            self.compared += 1
            self.most_columns = max(self.most_columns, run[0].case.matrix.width)

    def add(self, other: "Tally") -> None:
        """All but its suspects."""
        self.runs += other.runs
        self.compared += other.compared
        self.outcomes += other.outcomes
        self.causes += other.causes
        self.seconds += other.seconds
        self.solver_seconds += other.solver_seconds
        self.most_columns = max(self.most_columns, other.most_columns)


def _tried(sides: Sides, batch: AnyBatch, runs: int, deadline: Deadline) -> Tally:
    """A batch ends early at the deadline, and at a run that takes all its time."""
    tally = Tally()
    started = time.perf_counter()
    for number, run in enumerate(batch.tried(sides, runs, deadline)):
        tally.count(run)
        if any(attempt.verdict.is_fault for attempt in run):
            tally.suspects.append(Suspect(batch, number, run))
        if deadline.passed or any(attempt.verdict.kind in ("stopped", "hang") for attempt in run):
            break
    tally.seconds = time.perf_counter() - started
    return tally


def tallies(
    sides: Sides, source: Iterable[AnyBatch], runs: float = math.inf, deadline: Deadline = NO_DEADLINE, jobs: int = 1
) -> Generator[Tally, None, None]:
    """Until there have been that many runs, or the deadline passes. The runs are the same for any number of jobs."""
    batches = iter(source)
    solvers = tuple(examiner.solver for examiner in sides.examiners)
    with ExitStack() as stack:
        # A worker is killed at the end, and cannot remove its own files.
        scratch = stack.enter_context(tempfile.TemporaryDirectory(prefix="mesbench-", ignore_cleanup_errors=True))
        pool = stack.enter_context(local_pool(jobs))[0] if jobs > 1 else None
        ahead: deque[tuple[AnyBatch, Future[Tally] | None]] = deque()
        while runs > 0:
            for batch in islice(batches, 2 * jobs - len(ahead)):
                task = solvers, sides.new.timeout, scratch, batch, deadline
                ahead.append((batch, pool.submit(_tried_apart, *task) if pool else None))
            if not ahead:
                return
            batch, future = ahead.popleft()
            if future and batch.runs <= runs:
                tally = result_of(future, NO_DEADLINE)
            else:
                tally = _tried(sides, batch, int(min(batch.runs, runs)), deadline)
            runs -= tally.runs
            yield tally
            if deadline.passed and tally.runs:
                return


def _tried_apart(
    solvers: tuple[Solver, ...], timeout: float, scratch: str, batch: AnyBatch, deadline: Deadline
) -> Tally:
    return _tried(_own_sides(solvers, timeout, scratch), batch, batch.runs, deadline)


@cache
def _own_sides(solvers: tuple[Solver, ...], timeout: float, scratch: str) -> Sides:
    """A worker's. The solvers end when the worker is killed."""
    tempfile.tempdir = scratch
    return Sides([Examiner(solver, timeout) for solver in solvers])
