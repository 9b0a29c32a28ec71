"""A hunt's findings: which faults are one, which matter most, and the folder of each."""

from contextlib import suppress
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

from mesbench.files.ownership import foreign
from mesbench.files.text import make_folder
from mesbench.fuzz.runs import Origin
from mesbench.fuzz.sides import CHANGES, Fault
from mesbench.solvers.evidence.finding import Cures, Finding, report_files, save_report


class Mark(NamedTuple):
    """Faults that share a mark are taken for one. It holds all that the ranking looks at, so none hides a worse one."""

    change: str
    kind: str
    options: frozenset[tuple[str, str]]  # a seed's value is left out
    is_well_scaled: bool
    recurs: bool
    cure: str


def marks_of(fault: Fault, cures: Cures) -> set[Mark]:
    case = fault.attempt.case
    seeds = fault.examiner.backend.seeds
    options = frozenset((name, "" if name in seeds else value) for name, value in case.options.items())
    shared = fault.change, fault.kind, options, case.matrix.is_well_scaled, fault.recurs
    return {Mark(*shared, cure) for cure in cures.narrowest or [""]}


class Report(NamedTuple):
    """A fault that has been proved, with all that goes into its folder."""

    fault: Fault
    finding: Finding
    needs: dict[str, str]
    origin: Origin
    pack_name: str

    @property
    def columns(self) -> int:
        return self.fault.attempt.case.matrix.width

    @property
    def is_well_scaled(self) -> bool:
        return self.fault.attempt.case.matrix.is_well_scaled

    @property
    def rank(self) -> tuple[int, ...]:
        fault = self.fault
        change = CHANGES.index(fault.change) if fault.change else 0
        return change, bool(self.needs), not self.is_well_scaled, fault.kind != "false-optimal", not fault.recurs

    def save(self, folder: Path) -> None:
        save_report(self.finding, self.fault.examiner, self.origin.words, folder, self.origin.files)


@dataclass(eq=False)
class Group:
    """Faults that share marks. The smallest is saved."""

    report: Report
    folder: Path
    marks: set[Mark] = field(default_factory=set)  # of every member that was shrunk, before and after
    runs: int = 0
    tries: int = 0

    def to_dict(self) -> dict[str, Any]:
        report = self.report
        fault = report.fault
        return {
            "kind": fault.kind,
            "folder": str(self.folder),
            "needs": report.needs,
            **({"change": fault.change} if fault.change else {}),
            **({"pack_model": report.pack_name} if report.pack_name else {}),
            **({"model": report.origin.model} if report.origin.model else {}),
            "well_scaled": report.is_well_scaled,
            "message": fault.attempt.verdict.message,
            "runs": self.runs,
            "columns": report.columns,
            "rows": fault.attempt.case.matrix.height,
            "vanishes_with": list(report.finding.cures.every),
            "recurs": fault.recurs,
        }


class Groups:
    """Each is saved as soon as it is found, so that a hunt which is killed loses nothing."""

    def __init__(self, parent: Path) -> None:
        self._parent = parent
        self.all: list[Group] = []

    def with_any(self, marks: set[Mark]) -> Group | None:
        return next((group for group in self.all if group.marks & marks), None)

    def file(self, report: Report, likely: Group | None) -> Group:
        """`likely` is the group that the fault seemed to be of, before it was shrunk."""
        marks = marks_of(report.fault, report.finding.cures)
        alike = [group for group in self.all if _uncured(group.report) == _uncured(report)]
        group = next((group for group in alike if group.marks & marks or group is likely), None)
        if not group or report.pack_name:
            group = Group(report, _new_folder(self._parent))
            self.all.append(group)
            report.save(group.folder)
        elif report.columns < group.report.columns and not group.report.pack_name:
            group.report = report
            if _is_in_use(group):
                group.folder = _new_folder(self._parent)
            report.save(group.folder)
        group.marks |= marks
        group.tries += 1
        return group

    def rank(self) -> None:
        """The finding that matters most comes first, and takes the first of the hunt's folders."""
        self.all.sort(key=lambda group: (*group.report.rank, group.report.columns))
        movable = [group for group in self.all if not _is_in_use(group)]
        folders = sorted((group.folder for group in movable), key=lambda folder: int(folder.name))
        for group, folder in zip(movable, folders, strict=True):
            if group.folder != folder:
                group.folder = folder
                group.report.save(folder)


def _uncured(report: Report) -> set[Mark]:
    return marks_of(report.fault, Cures())


def _is_in_use(group: Group) -> bool:
    """Whether the user is already at work in its folder."""
    return bool(foreign(report_files(group.folder)))


def _new_folder(parent: Path) -> Path:
    """The first free number, so that no earlier hunt's finding is lost."""
    make_folder(parent)
    for number in count(1):
        with suppress(FileExistsError):
            (parent / str(number)).mkdir()
            break
    return parent / str(number)
