"""What a hunt tries, batch after batch: an instance, a formulation, and some ways to write and solve it."""

import math
import tempfile
import time
from collections import Counter, deque
from collections.abc import Callable, Generator
from concurrent.futures import Future
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import cache
from itertools import count, islice
from random import Random
from typing import NamedTuple

from mesbench.problem.instance import Instance
from mesbench.runtime.deadline import NO_DEADLINE, Deadline
from mesbench.runtime.stopping import result_of
from mesbench.runtime.workers import local_pool
from mesbench.solvers.backend import Backend, Options, merged
from mesbench.solvers.choice import Solver
from mesbench.solvers.evidence.examiner import Attempt, Case, Examiner
from mesbench.solvers.matrix.disguises import Solved, chosen, disguised
from mesbench.verify.solved_models import solved_model
from mesbench.verify.suite.generators import (
    mesh_instance,
    partition_instance,
    random_instance,
    with_risk,
    with_site_costs,
)


class _Kind(NamedTuple):
    weight: float
    runs: int  # for each instance: enough that making it takes a small share of the time
    formulations: tuple[str, ...]
    draw: Callable[[Random], Instance]


def _ring(random: Random, least: int, most: int) -> Instance:
    sites = random.randint(least, most)
    return partition_instance(random, sites, random.randint(2, 2 + sites // 3), random.randint(1, 1 + sites // 4))


_KINDS = (
    _Kind(40, 40, ("compact",), lambda random: random_instance(random, 3, 7)),
    _Kind(20, 32, ("paper",), lambda random: random_instance(random, 2, 6, 3)),
    _Kind(10, 24, ("compact", "compact", "paper"), lambda random: random_instance(random, 8, 14, 3, 4)),
    _Kind(10, 32, ("compact", "exact"), lambda random: _ring(random, 4, 10)),
    _Kind(12, 24, ("exact",), lambda random: _ring(random, 12, 50)),
    _Kind(1, 12, ("compact",), lambda random: mesh_instance(random, round(20 * 15 ** random.random()))),
)


class Batch(NamedTuple):
    """The runs that share an instance and a formulation."""

    seed: int
    number: int

    def _start(self) -> tuple[Random, _Kind]:
        random = Random(f"{self.seed} {self.number}")
        return random, random.choices(_KINDS, [kind.weight for kind in _KINDS])[0]

    @property
    def runs(self) -> int:
        return self._start()[1].runs

    @property
    def is_rough(self) -> bool:
        """Whether its numbers may be badly scaled. It goes by turns, so that a short hunt has the same mix."""
        return self.number % 2 == 1

    def draw(self) -> tuple[Instance, str]:
        random, kind = self._start()
        formulation = random.choice(kind.formulations)
        instance = kind.draw(random)
        if self.is_rough:
            instance = _spread(random, instance)
        for change, chance in ((with_site_costs, 0.3), (with_risk, 0.5)):
            if random.random() < chance:
                instance = change(random, instance)
        return instance, formulation

    def variant(self, run: int, backend: Backend) -> "Variant":
        """Half of them have the solver's default options, but for the seed."""
        random = Random(f"{self.seed} {self.number} {run}")
        disguises = chosen(random.getrandbits(32))
        seeds = {}
        for option in backend.seeds:
            seeds[option] = str(random.randint(1, 9999))
        count = min(random.choice([0, 0, 0, 1, 1, 2]), len(backend.variations))
        return Variant(disguises, merged(seeds, *random.sample(backend.variations, count)), not self.is_rough)


class Variant(NamedTuple):
    disguises: dict[str, int]
    options: Options
    keeps_scale: bool

    def of(self, solved: Solved) -> Case:
        return Case(*disguised(*solved, self.disguises, self.keeps_scale), self.options)


def _spread(random: Random, instance: Instance) -> Instance:
    """Loads, prices and reactances over several decades, as on a real grid. Each has few digits."""

    def times(number: float | None, least: float, most: float) -> float | None:
        return number and float(f"{number * 10 ** random.uniform(least, most):.{random.choice([1, 2, 3])}g}")

    data = instance.to_dict()
    grid = data["grid"]
    power = random.choice([0, 1, 1, 2])
    price = random.choice([0, 2, 3])
    for bus in grid["buses"]:
        bus.update(load=times(bus["load"], -power / 2, power), voll=bus["voll"] * 10 ** random.randint(0, price))
    for generator in grid["generators"]:
        generator["capacity"] = times(generator["capacity"], 0, power)
    for branch in grid["branches"]:
        branch.update(reactance=times(branch["reactance"], -3, 0.3), capacity=times(branch["capacity"], 0, power))
    return Instance.from_dict(data)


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
