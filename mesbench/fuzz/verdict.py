"""What a finished hunt says: as data, in words, and as JUnit XML."""

from typing import Any

from mesbench.files.junit import JunitCase, junit_text
from mesbench.fuzz.gate import FALSE_ALARM, fails_alone, lack_of_answers
from mesbench.fuzz.groups import Group
from mesbench.fuzz.hunt import MAX_HANGS, Hunt
from mesbench.fuzz.sides import CHANGES
from mesbench.solvers.backend import in_words

OUTCOMES = {
    "right": "right",
    "tolerated": "off, but within what tolerances explain",
    "stopped": "stopped at a limit",
    "failed": "no usable answer",
    "unlicensed": "skipped for the licence",
    "unproved": "suspect, but not proved wrong",
    "wrong": "wrong",
}


class Verdict:
    def __init__(self, hunt: Hunt, seed: int) -> None:
        self._hunt = hunt
        self._seed = seed
        self._total = hunt.total
        self.groups = hunt.groups.all
        self.is_gate = hunt.sides.old is not None
        self._new_side = 1 if self.is_gate else 0
        self.failing = [group for group in self.groups if self._fails(group)]
        self.doubt = self._doubt()
        self.passed = not self.failing and not self.doubt

    def _fails(self, group: Group) -> bool:
        is_counted = group.report.fault.change == "new" and self._hunt.paired.fails
        return not self.is_gate or fails_alone(group.report) or is_counted

    def _doubt(self) -> str:
        """A solver that often gives no answer has not shown that it is right."""
        if self._hunt.is_stuck:
            return f"stopped after {MAX_HANGS} hangs"
        if self.is_gate:
            return lack_of_answers(self._total)
        runs = self._total.runs
        outcomes = self.outcomes(0)
        is_mute = 2 * (outcomes["right"] + outcomes["tolerated"]) <= runs or 10 * outcomes["failed"] > runs
        return "too many ended without an answer" if is_mute and not self.groups else ""

    @property
    def solver_share(self) -> float:
        return self._total.solver_seconds / self._total.seconds

    def outcomes(self, side: int) -> dict[str, int]:
        return {kind: self._total.outcomes[side, kind] for kind in OUTCOMES}

    def side(self, side: int) -> dict[str, Any]:
        examiner = self._hunt.sides.examiners[side]
        causes = self._total.causes.most_common()
        return {
            "outcomes": self.outcomes(side),
            "failures": {cause: count for (of, cause), count in causes if of == side},
            "solver": examiner.backend.summary(examiner.options({})),
            "allowed": examiner.leniency._asdict(),
        }

    def to_dict(self) -> dict[str, Any]:
        data = {
            "passed": self.passed,
            "runs": self._total.runs,
            "findings": [group.to_dict() for group in self.groups],
            **self.side(self._new_side),
            "seed": self._seed,
            "most_columns": self._total.most_columns,
            "solver_share": self.solver_share,
        }
        if self.is_gate:
            paired = self._hunt.paired
            data["old"] = self.side(0)
            data["paired_count"] = {"worse": paired.worse, "better": paired.better, "chance": paired.chance}
        return data

    @property
    def count_in_words(self) -> str:
        paired = self._hunt.paired
        return (
            f"By its badly scaled and intermittent faults, the new side is worse on {paired.worse} model(s) and better "
            f"on {paired.better}. The chance of so many is {paired.chance:.2g}; the gate fails at {FALSE_ALARM:g}."
        )

    def __str__(self) -> str:
        changes = [group.report.fault.change for group in self.groups]
        counts = ", ".join(f"{changes.count(change)} {change}" for change in CHANGES) if self.is_gate else len(changes)
        parts = [f"{counts} finding(s) in {self._total.runs:,} runs (seed {self._seed})"]
        if failed := self.outcomes(self._new_side)["failed"]:
            parts.append(f"{failed:,} gave no usable answer")
        if self.doubt:
            parts.append(self.doubt)
        elif self.passed and "new" in changes:
            parts.append("what is new is badly scaled or intermittent, and chance explains it")
        return f"{'PASSED' if self.passed else 'FAILED'}: {'; '.join(parts)}"

    def to_junit(self) -> str:
        """A finding that does not fail the gate is skipped, as a known failure is, unless it is fixed."""
        cases = [JunitCase("fuzz", "enough-answers", "error" if self.doubt else "passed", self.doubt)]
        for group in self.groups:
            fault = group.report.fault
            outcome = "failed" if group in self.failing else "passed" if fault.change == "fixed" else "skipped"
            name = " ".join(filter(None, [fault.change, fault.kind, group.report.pack_name or group.folder.name]))
            cases.append(JunitCase("fuzz", name, outcome, fault.attempt.verdict.message, described(group)))
        names = ["old solver", "solver"] if self.is_gate else ["solver"]
        solvers = {name: self.side(side)["solver"]["description"] for side, name in enumerate(names)}
        return junit_text("mesbench fuzz", cases, solvers | {"seed": str(self._seed)})


def described(group: Group) -> str:
    report = group.report
    fault = report.fault
    change = f"{fault.change}: " if fault.change else ""
    model = report.pack_name or f"{report.columns} column(s)"
    if report.origin.model:
        model += f" of {report.origin.model}"
    scale = "well scaled" if report.is_well_scaled else "badly scaled"
    return (
        f"{change}{fault.kind} in {group.runs:,} run(s), shown on {model}, {scale}: {group.folder / 'report.md'}\n"
        f"  {fault.attempt.verdict.message}\n"
        f"  needs: {in_words(report.needs) or 'no option'}\n"
        f"  vanishes with: {report.finding.remedy}"
    )
