"""A hunt: the runs, and their findings in groups."""

import math
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import dataclass, field
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

from mesbench.files.documents import format_json
from mesbench.files.ownership import foreign
from mesbench.files.text import make_folder
from mesbench.fuzz.batches import Suspect, Tally, tallies
from mesbench.problem.instance import Instance
from mesbench.runtime.deadline import Deadline
from mesbench.solvers.evidence.examiner import Attempt, Examiner
from mesbench.solvers.evidence.finding import Cures, Finding, cures_of, investigate, report_files, save_report
from mesbench.solvers.evidence.work import SHRINKING, OutOfWork, Work
from mesbench.verify.description import counts
from mesbench.verify.run.shrink import shrink
from mesbench.verify.solved_models import solved_model

MAX_HANGS = 3
_SMALL_COLUMNS = 40  # a maintainer can follow a model of this size
_TRIES = 4  # a group with a larger report shrinks this many of its members
_SHRINK_WORK = SHRINKING
_INSTANCE_SHARE = 0.15
_BUILDING = 5  # times the work of a run, to make an instance's model
# A larger model may take long to shrink, so it waits until the runs are over.
_WAITING_COLUMNS = 600
_MOST_WAITING = 50


@dataclass
class Group:
    """Faults of one kind that the same option cures. The smallest is saved."""

    finding: Finding
    folder: Path
    cures: set[str]  # of every member that was shrunk, before and after; "" stands for none
    runs: int = 0
    tries: int = 0

    @property
    def kind(self) -> str:
        return self.finding.attempt.verdict.kind

    @property
    def columns(self) -> int:
        return self.finding.attempt.case.matrix.width

    def to_dict(self) -> dict[str, Any]:
        return {
            "kind": self.kind,
            "folder": str(self.folder),
            "message": self.finding.attempt.verdict.message,
            "runs": self.runs,
            "columns": self.columns,
            "rows": self.finding.attempt.case.matrix.height,
            "vanishes_with": list(self.finding.cures.every),
            "recurs": self.finding.recurs,
        }


@dataclass
class Hunt:
    examiner: Examiner
    folder: Path
    announce: Callable[[str], None] = lambda doing: None
    groups: list[Group] = field(default_factory=list)
    total: Tally = field(default_factory=Tally)  # a suspect is among its outcomes, as `wrong` or `unproved`
    hangs: int = 0

    def run(self, seed: int, runs: int | None, deadline: Deadline, jobs: int, progress: Callable[[int], None]) -> None:
        waiting: list[Suspect] = []
        with closing(tallies(self.examiner, seed, runs, deadline, jobs)) as results:
            for tally in results:
                self._add(tally)
                for suspect in tally.suspects:
                    self.hangs += suspect.attempt.verdict.kind == "hang"
                    if _width(suspect) > _WAITING_COLUMNS and len(waiting) < _MOST_WAITING:
                        waiting.append(suspect)
                    else:
                        self._take(suspect, Work(_SHRINK_WORK))
                progress(self.total.runs + len(waiting))
                self.announce(f"{len(self.groups)} finding(s)")
                if self.hangs >= MAX_HANGS:
                    break
        shared = Work(_SHRINK_WORK)
        for suspect in sorted(waiting, key=_width):
            self._take(suspect, shared if self.groups else Work(3 * _SHRINK_WORK))

    def _add(self, tally: Tally) -> None:
        total = self.total
        total.outcomes += tally.outcomes
        total.causes += tally.causes
        total.seconds += tally.seconds
        total.solver_seconds += tally.solver_seconds
        total.most_columns = max(total.most_columns, tally.most_columns)

    def _take(self, suspect: Suspect, work: Work) -> None:
        """Enters the suspect in a group. Only one that may be new, or smaller, is shrunk and proved."""
        kind = suspect.attempt.verdict.kind
        cures = _narrowest(cures_of(self.examiner, suspect.attempt))
        group = self._group(kind, cures)
        if not group or (group.columns > _SMALL_COLUMNS and group.tries < _TRIES):
            self.announce(f"shrinking a finding: {kind}")
            instance, attempt = self._with_smaller_instance(suspect, Work(_INSTANCE_SHARE * work.left))
            if finding := investigate(self.examiner, attempt, work):
                group = self._file(finding, group, partial(self._save, finding, suspect, instance))
                group.cures |= cures
                group.tries += 1
        self.total.outcomes["wrong" if group else "unproved"] += 1
        if group:
            group.runs += 1

    def _file(self, finding: Finding, likely: Group | None, save: Callable[[Path], None]) -> Group:
        kind = finding.attempt.verdict.kind
        columns = finding.attempt.case.matrix.width
        if group := self._group(kind, _narrowest(finding.cures)) or likely:
            if columns < group.columns and finding.recurs:
                group.finding = finding
                if foreign(report_files(group.folder)):  # the user is already at work on it
                    group.folder = _new_folder(self.folder)
                save(group.folder)
            return group
        # Many options cure a large model by chance, so there they do not tell one fault from another.
        for group in self.groups if columns > _SMALL_COLUMNS else ():
            if group.kind == kind and set(group.finding.cures.every) & set(finding.cures.every):
                save(_new_folder(group.folder / "larger"))
                return group
        self.groups.append(group := Group(finding, _new_folder(self.folder), _narrowest(finding.cures)))
        save(group.folder)
        return group

    def _group(self, kind: str, cures: set[str]) -> Group | None:
        return next((group for group in self.groups if group.kind == kind and group.cures & cures), None)

    def _with_smaller_instance(self, suspect: Suspect, work: Work) -> tuple[Instance, Attempt]:
        instance, formulation = suspect.batch.draw()
        smallest = suspect.attempt
        variant = suspect.batch.variant(suspect.run, self.examiner.backend)
        if smallest.verdict.kind == "hang":  # each try would take a time-out, and the matrix shrinks in fewer
            return instance, smallest

        def fails(smaller: Instance) -> bool:
            nonlocal instance, smallest
            work.spend(_BUILDING)
            work.before_run(smallest.case.matrix)
            solved = solved_model(smaller, formulation)
            attempt = solved and self.examiner.attempt(variant.of(solved))
            if not attempt or attempt.verdict.kind != smallest.verdict.kind:
                return False
            instance = smaller
            smallest = attempt
            return True

        with suppress(OutOfWork):
            shrink(instance, fails, math.inf)
        return instance, smallest

    def _save(self, finding: Finding, suspect: Suspect, instance: Instance, folder: Path) -> None:
        batch = suspect.batch
        formulation = batch.draw()[1]
        disguises = ", ".join(batch.variant(suspect.run, self.examiner.backend).disguises) or "none"
        origin = (
            f"`instance.json` ({counts(instance)}) in the formulation `{formulation}`, during `mesbench fuzz` with "
            f"seed {batch.seed}. Disguises: {disguises}"
        )
        save_report(finding, self.examiner, origin, folder, {"instance.json": format_json(instance.to_dict()) + "\n"})


def _width(suspect: Suspect) -> int:
    return suspect.attempt.case.matrix.width


def _narrowest(cures: Cures) -> set[str]:
    return set(cures.narrowest or [""])


def _new_folder(parent: Path) -> Path:
    """The first free number, so that no earlier hunt's finding is lost."""
    make_folder(parent)
    for number in count(1):
        with suppress(FileExistsError):
            (parent / str(number)).mkdir()
            break
    return parent / str(number)
