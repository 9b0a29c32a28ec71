"""A hunt on the user's models. No optimum is known, so the witness is the best exactly feasible point that is found."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import count
from pathlib import Path
from random import Random

from mesbench.fuzz.batches import Variant
from mesbench.fuzz.model_files import matrix_in
from mesbench.fuzz.runs import Origin
from mesbench.fuzz.sides import Run, Sides
from mesbench.problem.errors import InputError
from mesbench.runtime.deadline import Deadline
from mesbench.solvers.backend import merged
from mesbench.solvers.choice import Solver
from mesbench.solvers.evidence.examiner import Case, Examiner
from mesbench.solvers.evidence.finding import as_code
from mesbench.solvers.evidence.witness import Best
from mesbench.solvers.evidence.work import Work
from mesbench.solvers.matrix.disguises import BIG_M, undisguised
from mesbench.solvers.matrix.model import Matrix, Vector
from mesbench.solvers.matrix.neutral import attempts, is_bounded

_RUNS = 16
_SHOWN = 5
_UNBOUNDED = "its objective has no bound"
_AS_WRITTEN = Variant({}, {}, keeps_scale=True)


@dataclass(frozen=True)
class UserBatch:
    """Runs on one file. Its batches are equal, since the forms of one model fail together."""

    path: Path
    matrix: Matrix = field(compare=False)
    witness: Vector = field(compare=False)
    seed: int = field(compare=False)
    number: int = field(default=0, compare=False)
    runs: int = field(default=1, compare=False)
    pack_name = ""

    def variant(self, run: int, sides: Sides) -> Variant:
        """The last run has no disguise, and is judged by the best point of all the others."""
        if run == self.runs - 1:
            return _AS_WRITTEN
        variant = Variant.drawn(Random(f"{self.seed} {self.number} {run}"), sides, keeps_scale=run % 2 == 0)
        return variant._replace(disguises={name: seed for name, seed in variant.disguises.items() if name != BIG_M})

    def tried(self, sides: Sides, runs: int, deadline: Deadline) -> Iterator[Run]:
        """A better point is kept only for this batch, so that the runs do not depend on the number of jobs."""
        best = Best(self.matrix, self.witness)
        for number in range(runs):
            variant = self.variant(number, sides)
            run = sides.attempt(variant.of(best.solved))
            if best.improve(_better_points(run, variant, best)):
                run = sides.attempt(variant.of(best.solved))
            yield run

    def traced(self, run: int, sides: Sides, fails: Callable[[Case], bool], work: Work) -> Origin:
        disguises = ", ".join(self.variant(run, sides).disguises) or "none"
        words = f"{as_code(self.path.name)}, during `mesbench fuzz` with seed {self.seed}. Disguises: {disguises}"
        return Origin(words, model=str(self.path))


def _better_points(run: Run, variant: Variant, best: Best) -> list[Vector]:
    points = [attempt.claimed.point for attempt in run if attempt.claimed.point is not None]
    matrix = run[0].case.matrix
    better = [point for point in points if best.is_beaten_by(float(matrix.cost @ point))]
    return [undisguised(best.solved, variant.disguises, variant.keeps_scale, point) for point in better]


class UserModels:
    """All files are read at once, so that a bad one is refused before any run."""

    def __init__(self, paths: Iterable[Path], seed: int) -> None:
        read = {path: matrix_in(path) for path in paths}
        self._paths = list(read)
        self.left_out = {path: cause for path, cause in read.items() if isinstance(cause, str)}
        self._matrices = {path: matrix for path, matrix in read.items() if isinstance(matrix, Matrix)}
        self._seed = seed
        self._usable: list[UserBatch] = []

    def as_written(self, sides: Sides) -> Iterator[UserBatch]:
        """One run of each model for which a witness is found."""
        with Examiner(Solver("highs"), sides.new.timeout) as ours:
            examiners = {examiner.solver: examiner for examiner in [ours, *sides.examiners]}.values()
            for path, matrix in self._matrices.items():
                best = Best(matrix)
                best.improve([point for examiner in examiners for point in _proposals(examiner, matrix)])
                if best.point is None:
                    self.left_out[path] = _why_no_point(matrix)
                elif not is_bounded(matrix):
                    self.left_out[path] = _UNBOUNDED
                else:
                    self._usable.append(UserBatch(path, matrix, best.point, self._seed))
                    yield self._usable[-1]

    def close_first_round(self, runs: int) -> None:
        """After that many runs of `as_written`, which may have been asked for more. Raises InputError if none."""
        del self._usable[runs:]
        for path in self._matrices.keys() - {batch.path for batch in self._usable}:
            self.left_out.setdefault(path, "the hunt ended before its turn")
        if not self._usable:
            raise InputError("; ".join(["--models: no model can be judged", *self.omissions[:_SHOWN]]))

    def disguised(self) -> Iterator[UserBatch]:
        """The same models by turns, without end."""
        for number in count(1) if self._usable else ():
            yield from (replace(batch, number=number, runs=_RUNS) for batch in self._usable)

    @property
    def omissions(self) -> list[str]:
        return [f"{path} is left out: {self.left_out[path]}" for path in self._paths if path in self.left_out]

    def to_list(self) -> list[dict[str, str | None]]:
        return [{"path": str(path), "left_out": self.left_out.get(path)} for path in self._paths]


def _why_no_point(matrix: Matrix) -> str:
    """Solvers often give none for an unbounded model, however many it has."""
    is_unbounded = not matrix.is_plainly_bounded and any(least == -math.inf for least, _ in attempts(matrix.relaxed()))
    return _UNBOUNDED if is_unbounded else "no exactly feasible point was found"


def _proposals(examiner: Examiner, matrix: Matrix) -> Iterator[Vector]:
    """Its points by default, and with care: tight tolerances, and no presolve, which has most of the faults."""
    backend = examiner.backend
    careful = [merged(backend.traits.strict, phase[0]) for phase in backend.cures[:1]]
    for options in [{}, *careful]:
        claimed = examiner.proposal(matrix, options)
        if claimed.point is not None:
            yield claimed.point
