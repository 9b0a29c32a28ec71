"""Running checks on a candidate, and turning a failure into a small case that explains itself."""

import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING

from mesbench.candidates.candidate import Call
from mesbench.problem.choices import DEFAULT_TIMEOUT
from mesbench.problem.instance import Instance
from mesbench.problem.tolerance import DEFAULT, TOLERANCES, Tolerance
from mesbench.runtime.deadline import Deadline
from mesbench.runtime.shell import command_line
from mesbench.verify import features
from mesbench.verify.description import counts
from mesbench.verify.judge.true_costs import TRUTH_SECONDS
from mesbench.verify.run.causes import base_hint, binding_limits
from mesbench.verify.run.examiner import Caller, Examined, examine, examine_variant
from mesbench.verify.run.reduction import Reduction, differences, most_alike, needed_calls
from mesbench.verify.run.results import Failure, Result
from mesbench.verify.sizes import DIMENSIONS, REPORTED, exceeded, in_words
from mesbench.verify.suite import extensions
from mesbench.verify.suite.formulation_family import UNITS_SINCE
from mesbench.verify.trials import SUITE_VERSION, Check, Plan, Solved, Trial

if TYPE_CHECKING:
    from mesbench.verify.run.model_examiner import ModelExaminer

_MAX_HANGS = 3
_MAX_CRASHES = 10
SHRINK_SECONDS = 20.0
_REMEMBERED_CALLS = 100
_NO_ANALYSIS = "its answers have no analysis"


class History:
    """What a run has learnt about its candidate so far. All the run's jobs share it."""

    def __init__(self, announce: Callable[[str], None] = lambda doing: None) -> None:
        """`announce` hears what each call of the candidate is for."""
        self.announce = announce
        self.tried = dict.fromkeys(REPORTED, 0)  # the most of any instance answered correctly
        self.slowest = 0.0
        self._hangs = 0
        self._crashes = 0
        self._too_large: dict[str, tuple[int, str]] = {}
        self._lock = threading.Lock()

    def note_call(self, call: Call) -> None:
        with self._lock:
            self._hangs += call.ending == "timeout"
            self._crashes = self._crashes + 1 if call.ending == "crashed" else 0
            if call.answer:
                self.slowest = max(self.slowest, call.seconds)

    def note_right(self, instance: Instance) -> None:
        with self._lock:
            self.tried = {name: max(most, DIMENSIONS[name](instance)) for name, most in self.tried.items()}

    def note_too_large(self, instance: Instance, dimension: str, cause: str) -> str:
        """Returns the reason for skipping this instance, and those as large in that dimension."""
        size = DIMENSIONS[dimension](instance)
        found = size, f"on {in_words(dimension, size)}, {cause}"
        with self._lock:
            self._too_large = self._too_large | {dimension: min(found, self._too_large.get(dimension, found))}
        return found[1]

    def too_large(self, instance: Instance) -> str | None:
        limits = self._too_large.items()
        return next((reason for dimension, (size, reason) in limits if DIMENSIONS[dimension](instance) >= size), None)

    @property
    def given_up(self) -> str | None:
        if self._hangs >= _MAX_HANGS:
            return f"the candidate has hung {_MAX_HANGS} times"
        return f"the candidate has crashed {_MAX_CRASHES} times" if self._crashes >= _MAX_CRASHES else None


class Verifier:
    def __init__(
        self, caller: Caller, plan: Plan, tolerance: Tolerance = DEFAULT, history: History | None = None
    ) -> None:
        self._caller = caller
        self._plan = plan
        self._tolerance = tolerance
        self._history = history or History()
        self._earlier: deque[Instance] = deque(maxlen=_REMEMBERED_CALLS)

    def run(self, check: Check) -> Result:
        """A check stops at its first failure. It is skipped if any of its instances could not be tried."""
        result = Result(check.name, check.description, check=check)
        started = time.perf_counter()
        if reason := self._history.given_up:
            return replace(result, outcome="skipped", message=reason)
        trials = check.trials(self._plan)
        for trial in trials:
            if needed := features.used(trial.instance, self._plan.without):
                result.outcome = "skipped"
                result.message = f"needs {', '.join(needed)}"
            elif reason := self._too_large(trial.instance, check) or self._try(trial, check, result):
                result.outcome = "skipped"
                result.message = reason
                if check.dimension:
                    result.untried.append(in_words(check.dimension, DIMENSIONS[check.dimension](trial.instance)))
            elif result.failure:
                if check.is_of_model and result.failure.is_excusable and self._plan.suite >= UNITS_SINCE:
                    result.failure = self._decisive(trials, check) or result.failure
                result.outcome = "failed"
                result.message = result.failure.message
                result.replay = self._command(*self._same_draws(), "--only", check.name)
                break
        result.seconds = time.perf_counter() - started
        return result

    def _decisive(self, trials: Iterator[Trial], check: Check) -> Failure | None:
        """A model may give up needless placements on purpose, so the other draws are searched for a plain fault."""
        for instance in (trial.instance for trial in trials):
            if not features.used(instance, self._plan.without) and not self._too_large(instance, check):
                examined = self._models.examine(instance, bool(check.dimension))
                if examined.excuse:
                    break
                if examined.failure and not examined.failure.is_excusable:
                    return examined.failure
        return None

    @cached_property
    def _models(self) -> "ModelExaminer":
        from mesbench.verify.run.model_examiner import ModelExaminer  # Pyomo is slow to import

        return ModelExaminer(self._caller, self._plan, self._tolerance)

    def _examine(self, trial: Trial, large: bool, is_of_model: bool, seconds: float | None = None) -> Examined:
        """`seconds` limit our own work on it, more tightly than usual."""
        if is_of_model:
            return self._models.examine(trial.instance, large, Deadline(seconds))
        limit = TRUTH_SECONDS if seconds is None else seconds
        if cost := self._plan.cost:
            return examine_variant(self._caller, trial.instance, cost, self._tolerance, self._plan.heuristic, limit)
        return examine(self._caller, trial, self._tolerance, large, self._plan.heuristic, limit)

    def _too_large(self, instance: Instance, check: Check) -> str | None:
        limits = {**self._plan.max_size, **(self._plan.max_large if check.dimension else {})}
        if dimension := exceeded(instance, limits):
            return f"past the declared limit of {in_words(dimension, limits[dimension])}"
        return self._history.too_large(instance) if check.dimension else None

    def _try(self, trial: Trial, check: Check, result: Result) -> str | None:
        """Enters the outcome in `result`, or returns the candidate's excuse."""
        history = self._history
        history.announce(check.name)
        examined = self._examine(trial, bool(check.dimension), check.is_of_model)
        earlier = tuple(self._earlier)
        self._earlier.append(trial.instance)
        if examined.excuse and check.dimension:
            return history.note_too_large(trial.instance, check.dimension, examined.excuse)
        if examined.excuse:
            return examined.excuse
        history.note_call(examined.call)
        if check.family == "analysis" and not examined.failure and not getattr(examined.call.answer, "analysis", None):
            result.is_optional = True
            return _NO_ANALYSIS
        result.instances += 1
        result.extensions.update(extensions.used(trial.instance))
        if examined.failure:
            result.failure = examined.failure
            result.judgement = examined.judgement
            result.earlier = earlier
            result.size = trial.size if isinstance(trial, Solved) else None
        elif not check.is_of_model:
            judgement = examined.judgement
            if judgement and any(not finding.rule.startswith("analysis") for finding in judgement.findings):
                result.gaps.append(judgement.gap or 0.0)
            else:
                history.note_right(trial.instance)
            if judgement:
                result.note_analysis(judgement)
        return None

    def explain(self, result: Result, folder: Path, seconds: float = SHRINK_SECONDS) -> None:
        """Shrink a failed check's instance, and save it with a drawing."""
        from mesbench.verify.run.saving import save_failure  # Matplotlib is slow to import

        assert result.failure
        reduction = self.reduce(result, seconds)
        earlier = None
        failure = reduction.smallest
        threshold = reduction.threshold
        remark = ""
        if failure.call.ending == "answered" and not self._fails_after([], failure, result):
            # The tries of the shrinking have swayed each other, so it is back to the calls that the run made.
            failure = result.failure
            threshold = None
            fails_after = partial(self._fails_after, failure=failure, result=result)
            earlier = needed_calls(result.earlier, most_alike(result.earlier, failure.instance), fails_after, seconds)
            remark = _on_state(earlier, failure.instance)
        result.failure = failure
        result.threshold = threshold
        result.first_message = result.message
        result.message = (f"{threshold}: " if threshold else "") + failure.message + remark
        paths = save_failure(result, earlier or (), folder)
        *result.saved_earlier, result.saved = paths
        replay = [word for path in paths for word in ("--replay", path)]
        result.replay = self._command(*(self._same_draws() if remark and earlier is None else replay))
        result.binding = [] if self._plan.cost else binding_limits(failure)
        if self._caller.candidate.has_model and failure.call.answer and not remark and not self._plan.cost:
            self._history.announce(f"looking for the constraints at fault: {result.name}")
            result.diagnosis = self._models.diagnosis(failure, result.is_of_model, SHRINK_SECONDS)

    def hint_at_the_base(self, failures: Sequence[Failure]) -> str | None:
        return None if self._plan.cost else base_hint(failures, self._tolerance, SHRINK_SECONDS)

    def _fails_after(self, calls: Sequence[Instance], failure: Failure, result: Result) -> bool:
        """In a new process."""
        self._caller.stop()
        for instance in calls:
            self._caller.call(instance)
        again = Solved.of(failure.instance, failure.optimum, failure.placement)
        return self._examine(again, False, result.is_of_model).failure is not None

    def accuse_solver(self, result: Result, seconds: float = SHRINK_SECONDS) -> None:
        """Where a model has failed on a solver, and is not at fault itself, save what its maintainers would need."""
        may_be_the_models = result.is_of_model or result.diagnosis or self._plan.cost
        if result.saved and self._caller.candidate.solver and not may_be_the_models:
            from mesbench.verify.run.solver_reports import add_solver_report  # Pyomo is slow to import

            self._history.announce(f"gathering evidence against the solver: {result.name}")
            add_solver_report(result, self._caller, seconds)

    def reduce(self, result: Result, seconds: float) -> Reduction:
        """Looks for the smallest instance on which the candidate ends in the same way."""
        assert result.failure
        caller = self._caller
        time_limit = caller.time_limit
        large = bool(result.check and result.check.dimension)
        hung = result.failure.call.ending == "timeout"

        def attempt(trial: Trial, seconds_left: float) -> Examined | None:
            if features.used(trial.instance, self._plan.without):
                return None
            self._history.announce(f"shrinking {result.name}: {counts(trial.instance)}")
            if hung:
                caller.time_limit = min(time_limit, max(1.0, 10 * self._history.slowest))
            elif large:
                caller.time_limit = min(time_limit, max(1.0, seconds_left / 3))
            # One instance that is hard to prove must leave time for other edits.
            return self._examine(trial, large, result.is_of_model, seconds_left / 3)

        reduction = Reduction(result.failure, attempt, seconds)
        try:
            if result.check and result.size:
                reduction.down_the_ladder(result.check, result.size)
            else:
                reduction.by_edits()
        finally:
            caller.time_limit = time_limit
        return reduction

    def _same_draws(self) -> list[object]:
        efforts = [f"--{name}" for name in ("thorough", "quick") if getattr(self._plan, name)]
        asked = ["--with", ",".join(extensions.in_order(self._plan.extensions))] if self._plan.extensions else []
        return ["--seed", self._plan.seed, *efforts, *asked]

    def _command(self, *options: object) -> str:
        words = ["mesbench", "verify", *self._caller.candidate.as_arguments, *map(str, options)]
        if self._plan.cost:
            words += ["--cost", self._plan.cost.source.name]
        if self._plan.suite != SUITE_VERSION:
            words += ["--suite", str(self._plan.suite)]
        if self._plan.without:
            words += ["--without", ",".join(sorted(self._plan.without))]
        words += [
            f"--{flag}".replace("_", "-") for flag in ("heuristic", "keeps_an_optimum") if getattr(self._plan, flag)
        ]
        if self._caller.time_limit != DEFAULT_TIMEOUT:
            words += ["--timeout", f"{self._caller.time_limit:g}"]
        for name, tolerance in TOLERANCES.items():
            if tolerance == self._tolerance != DEFAULT:
                words += ["--tolerance", name]
        return command_line(words)


def _on_state(earlier: Sequence[Instance] | None, instance: Instance) -> str:
    if earlier is None:
        return "; it passes in a new process, so the candidate is random or keeps state between calls"
    if not earlier:
        return ""
    keys = differences(earlier[-1], instance)
    which = f", which differs only in {', '.join(keys)}" if 0 < len(keys) <= 3 else ""
    calls = f"{len(earlier)} earlier calls" if earlier[1:] else f"an earlier call{which}"
    return f"; it fails only after {calls}, so the candidate keeps state between calls"
