"""What came of one check and of a whole run, as text, JSON or JUnit XML."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from mesbench.candidates.candidate import Call
from mesbench.files.junit import JunitCase, junit_text
from mesbench.problem.instance import Instance, Placement
from mesbench.problem.tolerance import STRICT, Scale
from mesbench.verify.description import describe, listed
from mesbench.verify.judge.answers import GAP_HINT, Judgement
from mesbench.verify.run.shrink import size
from mesbench.verify.sizes import REPORTED, figure, in_words
from mesbench.verify.suite.extensions import in_order
from mesbench.verify.trials import Check

_SMALL = 30  # elements and scenarios


class Threshold(NamedTuple):
    """Two sizes at which the candidate was tried while its failure was shrunk."""

    dimension: str
    right: int
    wrong: int

    def __str__(self) -> str:
        return f"right on {in_words(self.dimension, self.right)}, wrong on {figure(self.wrong)}"


class Failure(NamedTuple):
    instance: Instance
    call: Call
    message: str
    optimum: float
    placement: Placement
    hint: str | None = None  # at a likely cause
    is_excusable: bool = False  # `--heuristic` or `--keeps-an-optimum` would accept it

    @property
    def error(self) -> float:
        """How far the objective is from the optimum, relatively; 1 if the fault lies elsewhere."""
        claimed = self.call.answer.objective if self.call.answer else None
        if claimed is None or STRICT.agrees(claimed, self.optimum, Scale.of(self.instance.grid)):
            return 1.0
        return abs(claimed - self.optimum) / max(abs(claimed), self.optimum)


@dataclass
class Result:
    name: str
    description: str
    outcome: str = "passed"  # or failed, skipped
    message: str = ""
    instances: int = 0
    seconds: float = 0.0
    failure: Failure | None = None
    saved: Path | None = None
    replay: str = ""
    first_message: str = ""  # on the instance before it was shrunk
    judgement: Judgement | None = None  # likewise
    check: Check | None = None
    size: int | None = None  # at which a ladder failed
    threshold: Threshold | None = None
    untried: list[str] = field(default_factory=list)  # the sizes of the instances that were too large
    warning: str = ""
    analyses: int = 0  # right answers with an `analysis` of which something was judged
    unchecked: list[str] = field(default_factory=list)  # what could not be judged of them
    extensions: Counter[str] = field(default_factory=Counter)  # how many of its instances had each
    gaps: list[float] = field(default_factory=list)  # of a heuristic's suboptimal answers
    diagnosis: list[str] = field(default_factory=list)  # where a model is wrong, the most telling first
    binding: list[str] = field(default_factory=list)  # the limits that bind in the shrunk case
    earlier: Sequence[Instance] = ()  # what its process had been given before the failure
    saved_earlier: list[Path] = field(default_factory=list)  # those that the failure needs
    is_optional: bool = False  # skipped for what no candidate owes, so `--strict` lets it be
    solver_report: Path | str = ""  # its folder, or why there is none

    def note_analysis(self, judgement: Judgement) -> None:
        self.analyses += bool(judgement.checked)
        self.unchecked += [text for text in judgement.unchecked if text not in self.unchecked]

    @property
    def family(self) -> str:
        return self.name.partition("/")[0]

    @property
    def is_of_model(self) -> bool:
        return bool(self.check and self.check.is_of_model)

    @property
    def is_decisive(self) -> bool:
        """Whether it failed on an instance in a way that no option would accept."""
        return bool(self.failure and not self.failure.is_excusable)

    @property
    def is_large(self) -> bool:
        """Whether it failed on a large case."""
        return bool(self.check and self.check.dimension and self.failure and sum(size(self.failure.instance)) > _SMALL)

    def explanation(self) -> str:
        """Expected and actual, the instance in words, and how to see it again."""
        lines = [f"{self.name}: {self.message}", *(f"  {line}" for line in self.diagnosis)]
        if (failure := self.failure) and self.saved:
            lines += [
                *_expected_and_actual(failure),
                *(f"  binds:    {line}" for line in self.binding),
                "  shrunk to:",
                *(f"    {line}" for line in describe(failure.instance)),
                f"  before shrinking: {self.first_message}",
                f"    ({self.description})",
                f"  saved:    {self.saved}, drawn in {self.saved.with_suffix('.svg')}",
            ]
        if self.saved_earlier:
            lines.append(f"  called before: {', '.join(map(str, self.saved_earlier))}")
        if report := self.solver_report:
            lines.append(
                f"  evidence against the solver: {report / 'report.md' if isinstance(report, Path) else report}"
            )
        if self.replay:
            lines.append(f"  replay:   {self.replay}")
        return "\n".join(lines)

    def to_dict(self) -> dict[str, Any]:
        data = {key: getattr(self, key) for key in ("name", "family", "outcome", "message", "instances", "seconds")}
        if failure := self.failure:
            answer = failure.call.answer
            data |= {
                "expected": {"objective": failure.optimum, "placement": failure.placement},
                "actual": answer.model_dump(include={"objective", "placement", "bound", "status"}) if answer else None,
                "ending": failure.call.ending,
                "buses": len(failure.instance.grid.buses),
                "scenarios": len(failure.instance.scenarios),
                "replay": self.replay,
            }
            if answer and answer.analysis:
                data["actual"]["analysis"] = answer.analysis.to_dict()
        if self.threshold:
            data["threshold"] = self.threshold._asdict()
        if self.analyses or self.unchecked:
            data |= {"analyses": self.analyses, "unchecked": self.unchecked}
        lists = {
            "untried": self.untried,
            "diagnosis": self.diagnosis,
            "binding": self.binding,
            "earlier": list(map(str, self.saved_earlier)),
        }
        data |= {key: value for key, value in lists.items() if value}
        if self.saved:
            data |= {"instance": str(self.saved), "drawing": str(self.saved.with_suffix(".svg"))}
        if isinstance(self.solver_report, Path):
            data["solver_report"] = str(self.solver_report)
        return data


def _expected_and_actual(failure: Failure) -> list[str]:
    """Nothing for a fault in how a model declares its units."""
    answer = failure.call.answer
    if not answer and failure.call.ending == "answered":
        return []
    value = answer and (answer.status if answer.objective is None else f"objective {answer.objective}")
    actual = f"{value}, placement {listed(answer.placement)}" if answer else failure.call.ending
    return [
        f"  expected: objective {failure.optimum:.10g}, placement {listed(failure.placement)}",
        f"  actual:   {actual}",
    ]


def by_size(result: Result) -> tuple[int, ...]:
    """Small failures first. Of large ones, that with the fewest elements is large in the fewest ways."""
    assert result.failure
    measures = size(result.failure.instance)
    return (1, sum(measures)) if result.is_large else (0, *measures)


def smallest_by_family(results: Iterable[Result]) -> list[Result]:
    """For each family and each way of failing, the failed check with the smallest instance; decisive ones first."""
    chosen: dict[tuple[str, str], Result] = {}
    failed = (result for result in results if result.failure)
    for result in sorted(failed, key=lambda result: (not result.is_decisive, by_size(result))):
        assert result.failure
        ending = result.failure.call.ending
        chosen.setdefault(
            (result.family if ending == "answered" else "", ending + "model" * result.is_of_model), result
        )
    return list(chosen.values())


def hint_at_a_gap(results: Iterable[Result]) -> None:
    """Name the default MIP gap only if it would explain every failure, and a near tie was lost off the ladders."""
    failed = [(result, result.judgement) for result in results if result.failure]
    # Shrinking may have shown the same fault with an error that no gap explains.
    explained = all(
        judgement and result.failure and judgement.hint == result.failure.hint == GAP_HINT
        for result, judgement in failed
    )
    if explained and any(judgement and judgement.gap and result.size is None for result, judgement in failed):
        for result, _ in failed:
            result.message += f"; {GAP_HINT}"


@dataclass
class Report:
    candidate: str
    results: list[Result]
    strict: bool = False
    tried: dict[str, int] = field(default_factory=lambda: dict.fromkeys(REPORTED, 0))
    asked: frozenset[str] = frozenset()  # the extensions
    solver: dict[str, Any] | None = None

    @property
    def counts(self) -> dict[str, int]:
        found = Counter(result.outcome for result in self.results)
        return {outcome: found[outcome] for outcome in ("passed", "failed", "skipped")}

    @property
    def passed(self) -> bool:
        """A run that tried no instance, or none of an extension's checks, has shown nothing, so it does not pass."""
        tried = any(result.instances for result in self.results) and not self.all_skipped
        return tried and not self.counts["failed"] and not any(map(self._fails_strictly, self.results))

    def _fails_strictly(self, result: Result) -> bool:
        return self.strict and result.outcome == "skipped" and not result.is_optional

    @property
    def extensions(self) -> dict[str, int]:
        """How many instances were tried with each extension that was asked for or met."""
        found = sum((result.extensions for result in self.results), Counter[str]())
        return {name: found[name] for name in in_order(self.asked.union(found))}

    @property
    def gaps(self) -> list[float]:
        return [gap for result in self.results for gap in result.gaps]

    @property
    def all_skipped(self) -> list[str]:
        """The extensions that had checks to run, of which none tried an instance."""
        needs = [(name, result.instances) for result in self.results if result.check for name in result.check.needs]
        return in_order({name for name, _ in needs} - {name for name, instances in needs if instances})

    @property
    def failures(self) -> list[Result]:
        """Decisive ones first. Among them, those that say where a model is wrong, and then the smallest shrunk."""
        failed = [result for result in self.results if result.outcome == "failed"]
        return sorted(
            failed, key=lambda item: (not item.is_decisive, not item.diagnosis, by_size(item) if item.saved else (2,))
        )

    @property
    def warnings(self) -> list[str]:
        unchecked: dict[str, list[str]] = {}
        for result in self.results:
            for text in result.unchecked:
                unchecked.setdefault(text, []).append(result.name)
        return [result.warning for result in self.results if result.warning] + [
            f"not checked in {names[0]}" + (f" and {len(names) - 1} more" if names[1:] else "") + f": {text}"
            for text, names in unchecked.items()
        ]

    def to_dict(self) -> dict[str, Any]:
        return {
            "passed": self.passed,
            "candidate": self.candidate,
            "solver": self.solver,
            "counts": self.counts,
            "tried": self.tried,
            "extensions": self.extensions,
            "suboptimal": {"count": len(self.gaps), "largest_gap": max(self.gaps, default=0.0)},
            "untried": {result.name: result.untried for result in self.results if result.untried},
            "warnings": self.warnings,
            "failures": [result.to_dict() for result in self.failures],
            "checks": [result.to_dict() for result in self.results],
        }

    def to_junit(self) -> str:
        cases = []
        for result in self.results:
            outcome = "failed" if self._fails_strictly(result) else result.outcome
            details = "" if outcome == "passed" else result.explanation()
            cases.append(JunitCase(result.family, result.name, outcome, result.message, details, result.seconds))
        properties = {"solver": self.solver["description"]} if self.solver else {}
        return junit_text(f"mesbench verify {self.candidate}", cases, properties)
