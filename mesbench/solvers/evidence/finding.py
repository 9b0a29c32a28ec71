"""From a suspect answer to a finding: shrunk, proved, tried again, and with the options that make it vanish."""

from contextlib import suppress
from itertools import chain
from typing import NamedTuple

from mesbench.problem.errors import OutOfTime
from mesbench.runtime.deadline import Deadline
from mesbench.solvers.backend import in_words
from mesbench.solvers.evidence.check import Point
from mesbench.solvers.evidence.examiner import Attempt, Examiner
from mesbench.solvers.evidence.shrinking import HANG_SECONDS, shrunk
from mesbench.solvers.evidence.witness import exact_witness

_PROOF_SECONDS = 60
_REPEATS = 2


class Cures(NamedTuple):
    """Options under which the solver is right, each in words."""

    every: tuple[str, ...] = ()
    narrowest: tuple[str, ...] = ()  # without a phase of which a single part is enough


class Finding(NamedTuple):
    attempt: Attempt
    witness: Point  # exactly feasible
    cures: Cures
    recurs: bool  # in a new process, and in each further try

    @property
    def remedy(self) -> str:
        if not self.recurs:
            return "a further run, at times: the fault is intermittent"
        return "; or ".join(self.cures.every) or "no option that we know of"


def cures_of(examiner: Examiner, attempt: Attempt) -> Cures:
    timeout = HANG_SECONDS if attempt.verdict.kind == "hang" else None
    every = list[str]()
    narrowest = list[str]()
    for phase in examiner.backend.cures:
        found = []
        for cure in phase:
            if examiner.attempt(attempt.case, timeout, cure).verdict.kind in ("right", "tolerated"):
                found.append(in_words(cure))
            elif not found:  # no part of a phase is to blame if the whole is not
                break
        every += found
        narrowest += found[1:] or found
    return Cures(tuple(every), tuple(narrowest))


def investigate(examiner: Examiner, suspect: Attempt, seconds: float) -> Finding | None:
    """None if there is no exact witness, and so nothing to accuse the solver with. `seconds` are for shrinking."""
    for attempt in (shrunk(examiner, suspect, seconds), suspect):
        again = examiner.afresh(attempt.case)
        more = (examiner.attempt(attempt.case) for _ in range(0 if suspect.verdict.kind == "hang" else _REPEATS))
        recurs = all(each.verdict.kind == suspect.verdict.kind for each in chain([again], more))
        if (recurs or attempt is suspect) and (witness := _witness(attempt)):
            shown = again if recurs else attempt
            return Finding(shown, witness, cures_of(examiner, shown) if recurs else Cures(), recurs)
        if attempt is suspect:
            break
    return None


def _witness(attempt: Attempt) -> Point | None:
    with suppress(OutOfTime):
        return exact_witness(attempt.case.matrix, attempt.case.witness, Deadline(_PROOF_SECONDS))
    return None
