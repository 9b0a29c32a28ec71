"""Trying batch after batch, here or on several processes, and giving their results in order."""

import math
import tempfile
import time
from collections import Counter, deque
from collections.abc import Generator
from concurrent.futures import Future
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import cache
from itertools import count, islice
from typing import NamedTuple

from mesbench.fuzz.models import Batch
from mesbench.runtime.deadline import NO_DEADLINE, Deadline
from mesbench.runtime.stopping import result_of
from mesbench.runtime.workers import local_pool
from mesbench.solvers.choice import Solver
from mesbench.solvers.evidence.examiner import Attempt, Examiner
from mesbench.verify.solved_models import solved_model


class Suspect(NamedTuple):
    batch: Batch
    run: int
    attempt: Attempt


@dataclass
class Tally:
    outcomes: Counter[str] = field(default_factory=Counter)  # of the runs that are not suspect
    causes: Counter[str] = field(default_factory=Counter)  # of those in which the solver failed
    suspects: list[Suspect] = field(default_factory=list)
    seconds: float = 0.0
    solver_seconds: float = 0.0
    most_columns: int = 0

    @property
    def runs(self) -> int:
        return self.outcomes.total() + len(self.suspects)


def _tried(examiner: Examiner, batch: Batch, runs: int, deadline: Deadline) -> Tally:
    """A batch ends early at the deadline, and at a run that takes all its time."""
    tally = Tally()
    started = time.perf_counter()
    solved = solved_model(*batch.draw())
    for run in range(runs if solved else 0):
        assert solved
        attempt = examiner.attempt(batch.variant(run, examiner.backend).of(solved))
        tally.solver_seconds += attempt.claimed.seconds
        kind = attempt.verdict.kind
        if attempt.verdict.is_fault:
            tally.suspects.append(Suspect(batch, run, attempt))
        else:
            tally.outcomes[kind] += 1
        if kind in ("failed", "unlicensed"):
            tally.causes[attempt.verdict.message] += 1
        elif kind != "stopped":
            tally.most_columns = max(tally.most_columns, attempt.case.matrix.width)
        if deadline.passed or kind in ("stopped", "hang"):
            break
    tally.seconds = time.perf_counter() - started
    return tally


def tallies(
    examiner: Examiner, seed: int, runs: int | None, deadline: Deadline, jobs: int
) -> Generator[Tally, None, None]:
    """Until there have been that many runs, or the deadline passes. The runs are the same for any number of jobs."""
    left = runs or math.inf
    batches = (Batch(seed, number) for number in count())
    with ExitStack() as stack:
        # A worker is killed at the end, and cannot remove its own files.
        scratch = stack.enter_context(tempfile.TemporaryDirectory(prefix="mesbench-", ignore_cleanup_errors=True))
        pool = stack.enter_context(local_pool(jobs))[0] if jobs > 1 else None
        ahead: deque[tuple[Batch, Future[Tally] | None]] = deque()
        while left > 0:
            for batch in islice(batches, 2 * jobs - len(ahead)):
                task = examiner.solver, examiner.timeout, scratch, batch, deadline
                ahead.append((batch, pool.submit(_tried_apart, *task) if pool else None))
            batch, future = ahead.popleft()
            if future and batch.runs <= left:
                tally = result_of(future, NO_DEADLINE)
            else:
                tally = _tried(examiner, batch, int(min(batch.runs, left)), deadline)
            left -= tally.runs
            yield tally
            if deadline.passed and tally.runs:
                return


def _tried_apart(solver: Solver, timeout: float, scratch: str, batch: Batch, deadline: Deadline) -> Tally:
    return _tried(_own_examiner(solver, timeout, scratch), batch, batch.runs, deadline)


@cache
def _own_examiner(solver: Solver, timeout: float, scratch: str) -> Examiner:
    """A worker's. The solver ends when the worker is killed."""
    tempfile.tempdir = scratch
    return Examiner(solver, timeout)
