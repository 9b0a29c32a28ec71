"""A hunt: a source of models, on one side or two, and from each suspect run to a finding."""

from collections.abc import Callable, Iterable
from contextlib import closing
from functools import partial
from pathlib import Path

from mesbench.fuzz.gate import PairedCount, fails_alone
from mesbench.fuzz.groups import Group, Groups, Mark, Report, marks_of
from mesbench.fuzz.runs import AnyBatch, Origin, Suspect, Tally, tallies
from mesbench.fuzz.sides import Fault, Sides, needs
from mesbench.runtime.deadline import Deadline
from mesbench.solvers.evidence.examiner import Case
from mesbench.solvers.evidence.finding import cures_of, investigate
from mesbench.solvers.evidence.work import SHRINKING, Work

MAX_HANGS = 3
_SMALL_COLUMNS = 40  # a maintainer can follow a model of this size
_TRIES = 4  # a group with a larger report shrinks this many of its members
_TRACING_SHARE = 0.15
# A larger model may take long to shrink, so it waits until the runs are over.
_WAITING_COLUMNS = 600
_MOST_WAITING = 50
_OTHER_SIDE = {
    "new": "The old side, {old}, gave no wrong answer on it",
    "fixed": "The new side, {new}, gave no wrong answer on it",
    "known": "The old side, {old}, is wrong on it too",
}


class Hunt:
    def __init__(
        self,
        sides: Sides,
        folder: Path,
        progress: Callable[[int], None] = lambda runs: None,
        announce: Callable[[str], None] = lambda doing: None,
    ) -> None:
        self.sides = sides
        self.groups = Groups(folder)
        self.total = Tally()  # a fault is among its outcomes, as `wrong` or `unproved`
        self.paired = PairedCount()
        self._progress = progress
        self._announce = announce
        self._hangs = 0
        self._waiting: list[Suspect] = []

    @property
    def has_new_fault(self) -> bool:
        """One that fails the gate by itself."""
        return any(fails_alone(group.report) for group in self.groups.all)

    @property
    def is_stuck(self) -> bool:
        """A gate goes on past a few hangs, unless it has already failed."""
        is_hopeless = not self.sides.old or self.has_new_fault or 2 * self._hangs >= self.total.runs
        return self._hangs >= MAX_HANGS and is_hopeless

    def run(
        self, source: Iterable[AnyBatch], runs: float, deadline: Deadline, jobs: int = 1, until_new: bool = False
    ) -> None:
        """Until the source ends, the whole hunt has made that many runs, or the deadline passes."""

        def is_over() -> bool:
            return self.is_stuck or (until_new and self.has_new_fault) or (deadline.passed and self.total.runs > 0)

        if is_over():
            return
        with closing(tallies(self.sides, source, runs - self.total.runs, deadline, jobs)) as results:
            for tally in results:
                self.total.add(tally)
                for suspect in tally.suspects:
                    self._hangs += any(attempt.verdict.kind == "hang" for attempt in suspect.run)
                    if _width(suspect) > _WAITING_COLUMNS and len(self._waiting) < _MOST_WAITING:
                        self._waiting.append(suspect)
                    else:
                        self._take(suspect, Work(SHRINKING))
                self._progress(self.total.runs)
                self._announce(f"{len(self.groups.all)} finding(s)")
                if is_over():
                    break

    def finish(self) -> None:
        shared = Work(SHRINKING)
        for suspect in sorted(self._waiting, key=_width):
            self._take(suspect, shared if self.groups.all else Work(3 * SHRINKING))
        self.groups.rank()

    def _take(self, suspect: Suspect, work: Work) -> None:
        """Enters the suspect in a group. Only one that may be another fault, or smaller, is shrunk and proved."""
        fault = self._settled(self.sides.fault(suspect.run))
        marks = marks_of(fault, cures_of(fault.examiner, fault.attempt))
        group = self.groups.with_any(marks)
        if suspect.batch.pack_name:
            group = self._proved(suspect, fault, marks, None, Work(0))
        elif not group or _could_be_smaller(group):
            group = self._proved(suspect, fault, marks, group, work) or group
        for side, attempt in enumerate(suspect.run):
            if attempt.verdict.is_fault:
                self.total.outcomes[side, "wrong" if group else "unproved"] += 1
        if group:
            group.runs += 1
            self.paired.add(suspect.batch, fault)

    def _settled(self, fault: Fault) -> Fault:
        """The first fault of each sort that only one side has is tried thoroughly, since the verdict rests on it."""
        fault = self.sides.repeated(self.sides.with_fewest_options(fault))
        if not fault.recurs or any(_sort(group.report.fault) == _sort(fault) for group in self.groups.all):
            return fault
        return self.sides.repeated(fault, thoroughly=True)

    def _proved(
        self, suspect: Suspect, fault: Fault, marks: set[Mark], likely: Group | None, work: Work
    ) -> Group | None:
        self._announce(f"shrinking a finding: {fault.kind}")
        work = work if fault.recurs else Work(0)  # each step would be kept or not by luck
        smaller, origin = self._traced(suspect, fault, Work(_TRACING_SHARE * work.left))
        finding = investigate(fault.examiner, smaller.attempt, work, partial(self.sides.keeps, smaller))
        if not finding:
            return None
        shown = fault._replace(attempt=finding.attempt, recurs=fault.recurs and finding.recurs)
        fewer = self.sides.with_fewest_options(shown)  # the shrinker may have run out of work before it tried
        if fewer is not shown:
            finding = finding._replace(attempt=fewer.attempt, cures=cures_of(fault.examiner, fewer.attempt))
        finding = finding._replace(recurs=fewer.recurs)
        group = self.groups.file(Report(fewer, finding, needs(fewer), origin, suspect.batch.pack_name), likely)
        if fewer.recurs == fault.recurs:
            group.marks |= marks
        return group

    def _traced(self, suspect: Suspect, fault: Fault, work: Work) -> tuple[Fault, Origin]:
        """With a smaller form of what the model was made from, if its source can find one."""
        smallest = fault

        def fails(case: Case) -> bool:
            nonlocal smallest
            work.before_run(case.matrix)
            attempt = fault.examiner.attempt(case._replace(options=fault.attempt.case.options))
            if not self.sides.keeps(smallest, attempt):
                return False
            smallest = fault._replace(attempt=attempt)
            return True

        # With a hang, each try would take a time-out, and the matrix shrinks in fewer.
        origin = suspect.batch.traced(suspect.number, self.sides, fails, Work(0) if fault.short_timeout else work)
        if fault.change:
            old, new = (f"{each.backend.name} {each.backend.version}" for each in self.sides.examiners)
            origin = origin._replace(words=f"{origin.words}. {_OTHER_SIDE[fault.change].format(old=old, new=new)}")
        return smallest, origin


def _sort(fault: Fault) -> tuple[str, bool, bool]:
    return fault.change, fault.recurs, fault.attempt.case.matrix.is_well_scaled


def _could_be_smaller(group: Group) -> bool:
    """A gate spends no more on what is not new."""
    is_wanted = group.report.fault.change in ("", "new") and group.report.fault.recurs
    return is_wanted and group.report.columns > _SMALL_COLUMNS and group.tries < _TRIES


def _width(suspect: Suspect) -> int:
    return suspect.run[0].case.matrix.width
