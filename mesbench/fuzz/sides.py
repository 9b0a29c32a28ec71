"""The solver under test, or an old and a new one; and whose fault a wrong answer is."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from mesbench.solvers.backend import Options
from mesbench.solvers.evidence.examiner import Attempt, Case, Examiner

Run = tuple[Attempt, ...]  # one case, on each side

CHANGES = ("new", "fixed", "known")
THOROUGH = 10  # repeats of a fault on one side alone
_THOROUGH_HANGS = 3  # each takes a whole time-out
_QUICK_SHARE = 0.25  # of the time-out


class Fault(NamedTuple):
    """A wrong answer. Where both sides are wrong, it is the new one's."""

    examiner: Examiner
    attempt: Attempt
    change: str = ""  # with two sides, one of CHANGES
    other: Attempt | None = None  # the other side's
    recurs: bool = True

    @property
    def kind(self) -> str:
        return self.attempt.verdict.kind

    @property
    def short_timeout(self) -> float | None:
        """None unless the case hangs a side."""
        hangs = self.kind == "hang" or (self.other and self.other.verdict.kind == "hang")
        return self.examiner.short_timeout if hangs else None


class Sides:
    """The last examiner is the new side's. All get the same cases, with only those options that all of them take."""

    def __init__(self, examiners: Sequence[Examiner]) -> None:
        self.examiners = list(examiners)
        self.new = examiners[-1]
        self.old = examiners[0] if len(examiners) > 1 else None

    @cached_property
    def seeds(self) -> list[str]:
        return [seed for seed in self.new.backend.seeds if seed in self.examiners[0].backend.seeds]

    @cached_property
    def variations(self) -> list[Options]:
        return [each for each in self.new.backend.variations if each in self.examiners[0].backend.variations]

    @property
    def family(self) -> str | None:
        """The solver's name among the caught models."""
        solver = self.new.solver
        return solver.family or (solver.program if solver.is_command else None)

    def take(self, options: Options) -> bool:
        return all(examiner.backend.takes(options) for examiner in self.examiners)

    def attempt(self, case: Case) -> Run:
        return tuple(examiner.attempt(case) for examiner in self.examiners)

    def fault(self, run: Run) -> Fault:
        """Of a run in which some side is wrong, as that one run shows it."""
        if not self.old:
            return Fault(self.new, run[0])
        old, new = run
        if not new.verdict.is_fault:
            return Fault(self.old, old, "fixed", new)
        return Fault(self.new, new, "known" if old.verdict.is_fault else "new", old)

    def repeated(self, fault: Fault, thoroughly: bool = False) -> Fault:
        """A fault of one side alone, tried again on both by turns. Threads or a time limit may have caused it.

        It is `known` once the other side is wrong too. It recurs if it shows again before it fails to, or, when tried
        thoroughly, ten times before it fails to ten times. Each of those tries has a new process, since a fault may
        depend on where a process lies in memory.
        """
        if fault.change not in ("new", "fixed"):
            return fault
        other = self._other(fault)
        needed = (_THOROUGH_HANGS if fault.kind == "hang" else THOROUGH) if thoroughly else 1
        shown = missed = 0
        while max(shown, missed) < needed:
            theirs = _again(other, fault.attempt.case, thoroughly)
            if theirs.verdict.is_fault:
                return self.fault((theirs, fault.attempt) if fault.change == "new" else (fault.attempt, theirs))
            own = _again(fault.examiner, fault.attempt.case, thoroughly)
            if own.verdict.is_fault and (own.verdict.kind != "hang" or _is_quick(theirs, other.timeout)):
                shown += 1
            else:
                missed += 1
        return fault._replace(recurs=shown == needed)

    def keeps(self, fault: Fault, attempt: Attempt) -> bool:
        """Whether a variant is the same finding: of that kind, scaled no worse, and the same to the other side."""
        if attempt.verdict.kind != fault.kind:
            return False
        if fault.attempt.case.matrix.is_well_scaled and not attempt.case.matrix.is_well_scaled:
            return False
        if not fault.other:
            return True
        return _standing(self._other(fault).attempt(attempt.case, fault.short_timeout)) == _standing(fault.other)

    def with_fewest_options(self, fault: Fault) -> Fault:
        for option in list(fault.attempt.case.options):
            case = fault.attempt.case
            fewer = {name: value for name, value in case.options.items() if name != option}
            attempt = fault.examiner.attempt(case._replace(options=fewer), fault.short_timeout)
            if self.keeps(fault, attempt):
                fault = fault._replace(attempt=attempt)
        return fault

    def _other(self, fault: Fault) -> Examiner:
        return self.examiners[0] if fault.examiner is self.new else self.new


def needs(fault: Fault) -> dict[str, str]:
    """The options without which it vanishes: those left in its case, and some of the user's own."""
    solver = fault.examiner.solver
    for option in fault.examiner.solver.options:
        fewer = replace(solver, options=tuple(each for each in solver.options if each != option))
        with Examiner(fewer, fault.examiner.timeout) as examiner:
            if examiner.attempt(fault.attempt.case, fault.short_timeout).verdict.kind == fault.kind:
                solver = fewer
    return {**fault.attempt.case.options, **dict(solver.options)}


def _again(examiner: Examiner, case: Case, afresh: bool) -> Attempt:
    """A command is a new process each time."""
    return examiner.afresh(case) if afresh and not examiner.solver.is_command else examiner.attempt(case)


def _standing(attempt: Attempt) -> str:
    if attempt.verdict.is_fault:
        return "wrong"
    return "right" if attempt.verdict.kind in ("right", "tolerated") else "silent"


def _is_quick(attempt: Attempt, timeout: float) -> bool:
    """A side that only just makes it is no better than one that only just does not."""
    return _standing(attempt) == "right" and attempt.claimed.seconds <= _QUICK_SHARE * timeout
