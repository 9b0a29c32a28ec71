"""A whole verification run, and its results as JSON or JUnit XML."""

import time
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from mesbench.candidates.isolation import Isolated
from mesbench.files.text import printable
from mesbench.problem.errors import SolverUnavailable
from mesbench.problem.tolerance import DEFAULT, Tolerance
from mesbench.verify import features
from mesbench.verify.run.history import History
from mesbench.verify.run.jobs import run_checks
from mesbench.verify.run.results import Result, by_size, hint_at_a_gap, smallest_by_family
from mesbench.verify.run.runner import SHRINK_SECONDS, Verifier
from mesbench.verify.sizes import known_limits
from mesbench.verify.suite.extensions import in_order
from mesbench.verify.trials import Check, Plan

_QUIET = "A program prints nothing to standard output but its answer."
# Our own `paper` takes up to a second for this many, and the large cases would add minutes.
_PAPER_LIMIT = {"paper-variables": 3_000}
_DOUBLE_BITS = 53


@dataclass(frozen=True)
class Rules:
    tolerance: Tolerance = DEFAULT
    strict: bool = False
    allow_chatter: bool = False


@dataclass
class Report:
    candidate: str
    results: list[Result]
    strict: bool = False
    tried: dict[str, int] = field(default_factory=lambda: History().tried)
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
        """The shrunk ones first, smallest first; but before all, those that say where a model is wrong."""
        failed = [result for result in self.results if result.outcome == "failed"]
        return sorted(failed, key=lambda item: (not item.diagnosis, by_size(item) if item.saved else (2,)))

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
        counts = self.counts
        strictly = sum(map(self._fails_strictly, self.results))
        failures = counts["failed"] + strictly
        skipped = counts["skipped"] - strictly
        totals = {"tests": len(self.results), "failures": failures, "errors": 0, "skipped": skipped}
        root = ElementTree.Element("testsuites")
        attributes = {key: str(value) for key, value in totals.items()}
        suite = ElementTree.SubElement(root, "testsuite", attributes, name=f"mesbench verify {self.candidate}")
        if self.solver:
            properties = ElementTree.SubElement(suite, "properties")
            ElementTree.SubElement(properties, "property", name="solver", value=self.solver["description"])
        for result in self.results:
            case = ElementTree.SubElement(
                suite,
                "testcase",
                classname=f"mesbench.{result.family}",
                name=result.name,
                time=f"{result.seconds:.3f}",
            )
            if result.outcome != "passed":
                tag = "failure" if result.outcome == "failed" or self._fails_strictly(result) else "skipped"
                ElementTree.SubElement(case, tag, message=result.message).text = result.explanation()
        return printable(ElementTree.tostring(root, encoding="unicode", xml_declaration=True)) + "\n"


def verify(
    caller: Isolated,
    checks: Sequence[Check],
    plan: Plan,
    folder: Path,
    rules: Rules,
    progress: Callable[[int, int], None] | None = None,
    jobs: int = 1,
    announce: Callable[[str], None] = lambda doing: None,
) -> Report:
    """Run the checks on `jobs` processes, then shrink the smallest failure of each family into `folder`."""
    name = caller.candidate.shown
    if trouble := caller.start():
        if trouble.ending == "unavailable":
            raise SolverUnavailable(trouble.detail)
        unrun = [Result(check.name, check.description, "skipped", "the candidate does not load") for check in checks]
        return Report(
            name,
            [Result("conduct/loads", "The candidate loads.", "failed", trouble.detail), *unrun],
            rules.strict,
            asked=plan.extensions,
        )
    plan = fitted(plan, caller)
    history = History(announce)
    verifier = Verifier(caller, plan, rules.tolerance, history)
    finished = {}
    with ExitStack() as stack:
        callers = [caller, *(stack.enter_context(caller.another()) for _ in range(min(jobs, len(checks)) - 1))]
        verifiers = [Verifier(each, plan, rules.tolerance, history) for each in callers]
        if progress:
            progress(0, len(checks))
        for position, result in stack.enter_context(closing(run_checks(checks, plan, verifiers, caller.cancel))):
            finished[position] = result
            if progress:
                progress(len(finished), len(checks))
        results = [finished[position] for position in sorted(finished)]
        if not rules.allow_chatter:
            results.append(quiet_result(next(filter(Isolated.chatter, callers), caller)))
    outcome = Report(name, results, rules.strict, history.tried, plan.extensions, caller.solver)
    _explain_failures(outcome, verifier, folder)
    return outcome


def _explain_failures(outcome: Report, verifier: Verifier, folder: Path) -> None:
    results = outcome.results
    end = time.monotonic() + 2 * SHRINK_SECONDS
    for result in sorted(smallest_by_family(results), key=lambda result: not result.is_of_model):
        # Editing a large instance is slow, and seldom says more than a failure that is already shrunk.
        worth_it = result.size or not result.is_large or not any(other.saved for other in results)
        if worth_it and (left := end - time.monotonic()) > 0:
            verifier.explain(result, folder, min(left, SHRINK_SECONDS))
    hint_at_a_gap(results)
    end = time.monotonic() + SHRINK_SECONDS
    for result in outcome.failures:
        if (left := end - time.monotonic()) > 0:
            verifier.accuse_solver(result, left)


def fitted(plan: Plan, caller: Isolated) -> Plan:
    """The plan, with what a started candidate declares."""
    candidate = caller.candidate
    limits = known_limits(caller.size_limit)
    our_paper = candidate.formulation == "paper"
    return replace(
        plan,
        without=features.known(plan.without | caller.leaves_out),
        max_size=limits | known_limits(plan.max_size),
        max_large=_PAPER_LIMIT if our_paper and not (plan.thorough or plan.max_size) else {},
        # Many languages read every JSON number as a double.
        id_bits=_DOUBLE_BITS if candidate.kind == "command" else plan.id_bits,
    )


def quiet_result(caller: Isolated) -> Result:
    """A program's answer shares standard output with its chatter. A function's does not, so it is only warned."""
    result = Result("conduct/quiet", _QUIET)
    if chatter := caller.chatter():
        message = f"printed chatter to standard output: {chatter[:80]!r}; use standard error, or --allow-chatter"
        if caller.candidate.kind == "command":
            return replace(result, outcome="failed", message=message)
        return replace(result, message=message, warning=message)
    return result
