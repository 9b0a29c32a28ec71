"""A hunt: the runs, and their findings in groups."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path
from typing import Any

from mesbench.evidence import report
from mesbench.evidence.examiner import Attempt, Examiner
from mesbench.evidence.finding import Finding, cures_of, investigate
from mesbench.evidence.models import solved_model
from mesbench.evidence.shrinking import HANG_SECONDS
from mesbench.files.documents import write_json
from mesbench.files.text import make_folder
from mesbench.fuzz.batches import Suspect, Tally, tallies
from mesbench.problem.instance import Instance
from mesbench.runtime.deadline import Deadline
from mesbench.verify.description import counts
from mesbench.verify.run.history import MAX_HANGS
from mesbench.verify.run.shrink import shrink

_SMALL_COLUMNS = 40  # a group with a larger report tries to shrink its next members too
_TRIES = 4
_INSTANCE_SECONDS, _MATRIX_SECONDS = 2.0, 15.0
_INSTANCE_SECONDS_A_COLUMN = 0.005


@dataclass
class Group:
    """Faults of one kind that the same option cures. The smallest is saved."""

    finding: Finding
    folder: Path
    cures: set[str]  # of every member that was shrunk, before and after; "" stands for none
    runs: int = 1
    tries: int = 1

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
        with closing(tallies(self.examiner, seed, runs, deadline, jobs)) as results:
            for tally in results:
                self._add(tally)
                for suspect in tally.suspects:
                    self.total.outcomes[self._take(suspect, late=deadline.passed)] += 1
                    self.hangs += suspect.attempt.verdict.kind == "hang"
                progress(self.total.runs)
                self.announce(f"{len(self.groups)} finding(s)")
                if self.hangs >= MAX_HANGS:
                    break

    def _add(self, tally: Tally) -> None:
        total = self.total
        total.outcomes += tally.outcomes
        total.causes += tally.causes
        total.seconds += tally.seconds
        total.solver_seconds += tally.solver_seconds
        total.most_columns = max(total.most_columns, tally.most_columns)

    def _take(self, suspect: Suspect, late: bool) -> str:
        """Enters the suspect in its group. Once time is up, a new group is made only if there is none."""
        kind, cures = suspect.attempt.verdict.kind, set(cures_of(self.examiner, suspect.attempt).narrowest or [""])
        group = self._group(kind, cures)
        if group and (late or group.columns <= _SMALL_COLUMNS or group.tries >= _TRIES):
            group.runs += 1
            return "wrong"
        if late and self.groups:
            return "unproved"
        self.announce(f"shrinking a finding: {kind}")
        instance, attempt = self._with_smaller_instance(suspect)
        if not (finding := investigate(self.examiner, attempt, Deadline(_MATRIX_SECONDS))):
            return "unproved"
        own = set(finding.cures.narrowest or [""])
        if group := self._group(kind, own) or group:
            group.runs, group.tries, group.cures = group.runs + 1, group.tries + 1, group.cures | cures
            if finding.attempt.case.matrix.width >= group.columns or not finding.recurs:
                return "wrong"
            group.finding = finding
        else:
            self.groups.append(group := Group(finding, self._new_folder(), cures | own))
        self._save(group, suspect, instance)
        return "wrong"

    def _group(self, kind: str, cures: set[str]) -> Group | None:
        return next((group for group in self.groups if group.kind == kind and group.cures & cures), None)

    def _with_smaller_instance(self, suspect: Suspect) -> tuple[Instance, Attempt]:
        (instance, formulation), smallest = suspect.batch.draw(), suspect.attempt
        variant = suspect.batch.variant(suspect.run, self.examiner.backend)
        if smallest.verdict.kind == "hang":  # each try would take a time-out, and the matrix shrinks in fewer
            return instance, smallest

        def fails(smaller: Instance) -> bool:
            nonlocal smallest
            solved = solved_model(smaller, formulation)
            attempt = solved and self.examiner.attempt(variant.of(solved), max(HANG_SECONDS, self.examiner.timeout / 2))
            if not attempt or attempt.verdict.kind != smallest.verdict.kind:
                return False
            smallest = attempt
            return True

        seconds = min(_INSTANCE_SECONDS + _INSTANCE_SECONDS_A_COLUMN * smallest.case.matrix.width, _MATRIX_SECONDS)
        return shrink(instance, fails, seconds), smallest

    def _new_folder(self) -> Path:
        """The first free number, so that no earlier hunt's finding is lost."""
        make_folder(self.folder)
        for number in count(1):
            try:
                (self.folder / str(number)).mkdir()
            except FileExistsError:
                continue
            break
        return self.folder / str(number)

    def _save(self, group: Group, suspect: Suspect, instance: Instance) -> None:
        batch, formulation = suspect.batch, suspect.batch.draw()[1]
        disguises = ", ".join(batch.variant(suspect.run, self.examiner.backend).disguises) or "none"
        origin = (
            f"`instance.json` ({counts(instance)}) in the formulation `{formulation}`, during `mesbench fuzz` with "
            f"seed {batch.seed}. Disguises: {disguises}"
        )
        report.save(group.finding, self.examiner, origin, group.folder)
        write_json(group.folder / "instance.json", instance.to_dict())
