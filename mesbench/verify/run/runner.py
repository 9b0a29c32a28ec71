"""Running checks on a candidate, and turning a failure into a small case that explains itself."""

import time
from dataclasses import replace
from pathlib import Path

from mesbench.files.documents import write_json
from mesbench.problem.instance import Instance
from mesbench.runtime.shell import command_line
from mesbench.verify import features
from mesbench.verify.description import counts
from mesbench.verify.run.examiner import Caller, Examined, examine
from mesbench.verify.run.history import MAX_CRASHES, MAX_HANGS, History
from mesbench.verify.run.reduction import Reduction
from mesbench.verify.run.results import Failure, Result, smallest_by_family
from mesbench.verify.sizes import DIMENSIONS, exceeded, in_words
from mesbench.verify.suite import extensions
from mesbench.verify.tolerance import DEFAULT, DEFAULT_TIMEOUT, TOLERANCES, Tolerance
from mesbench.verify.trials import Check, Plan, Solved, Trial

__all__ = ["MAX_CRASHES", "MAX_HANGS", "Caller", "Failure", "Result", "Verifier", "smallest_by_family"]
SHRINK_SECONDS = 20.0


class Verifier:
    def __init__(
        self, caller: Caller, plan: Plan, tolerance: Tolerance = DEFAULT, history: History | None = None
    ) -> None:
        self._caller, self._plan, self._tolerance = caller, plan, tolerance
        self._history = history or History()

    def run(self, check: Check) -> Result:
        """A check stops at its first failure. It is skipped if any of its instances could not be tried."""
        result, started = Result(check.name, check.description, check=check), time.perf_counter()
        if reason := self._history.given_up:
            return replace(result, outcome="skipped", message=reason)
        for trial in check.trials(self._plan):
            if needed := features.used(trial.instance, self._plan.without):
                result.outcome, result.message = "skipped", f"needs {', '.join(needed)}"
            elif reason := self._too_large(trial.instance, check) or self._try(trial, check, result):
                result.outcome, result.message = "skipped", reason
                if check.dimension:
                    result.untried.append(in_words(check.dimension, DIMENSIONS[check.dimension](trial.instance)))
            elif result.failure:
                result.outcome, result.message = "failed", result.failure.message
                result.replay = self._command(*self._same_draws(), "--only", check.name)
                break
        result.seconds = time.perf_counter() - started
        return result

    def _too_large(self, instance: Instance, check: Check) -> str | None:
        limits = {**self._plan.max_size, **(self._plan.max_large if check.dimension else {})}
        if dimension := exceeded(instance, limits):
            return f"past the declared limit of {in_words(dimension, limits[dimension])}"
        return self._history.too_large(instance) if check.dimension else None

    def _try(self, trial: Trial, check: Check, result: Result) -> str | None:
        """Enters the outcome in `result`, or returns the candidate's excuse."""
        history = self._history
        history.announce(check.name)
        examined = examine(self._caller, trial, self._tolerance, bool(check.dimension), self._plan.heuristic)
        if examined.excuse and check.dimension:
            return history.note_too_large(trial.instance, check.dimension, examined.excuse)
        if examined.excuse:
            return examined.excuse
        history.note_call(examined.call)
        result.instances += 1
        result.extensions.update(extensions.used(trial.instance))
        if examined.failure:
            result.failure, result.judgement = examined.failure, examined.judgement
            result.size = trial.size if isinstance(trial, Solved) else None
        else:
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
        from mesbench.verify.run.drawing import draw  # Matplotlib is slow to import

        reduction = self._reduced(result, seconds)
        smallest, result.threshold, result.first_message = reduction.smallest, reduction.threshold, result.message
        result.failure, result.message = smallest, smallest.message
        if result.threshold:
            result.message = f"{result.threshold}: {result.message}"
        result.saved = folder / f"{result.name.replace('/', '-')}.json"
        write_json(result.saved, smallest.instance.to_dict())
        answered = smallest.call.answer.placement if smallest.call.answer else ()
        draw(smallest.instance, smallest.placement, answered, result.saved.with_suffix(".svg"))
        result.replay = self._command("--replay", result.saved)
        if smallest.call.ending == "answered":
            self._caller.stop()
            again = Solved.of(smallest.instance, smallest.optimum, smallest.placement)
            if not examine(self._caller, again, self._tolerance, heuristic=self._plan.heuristic).failure:
                result.message += (
                    "; it passes in a new process, so the candidate is random or keeps state between calls"
                )
                result.replay = self._command(*self._same_draws())

    def accuse_solver(self, result: Result, seconds: float = SHRINK_SECONDS) -> None:
        """Where our own model has failed on a solver, save what its maintainers would need."""
        if result.saved and self._caller.candidate.solver:
            from mesbench.verify.run.solver_reports import add_solver_report  # Pyomo is slow to import

            self._history.announce(f"gathering evidence against the solver: {result.name}")
            add_solver_report(result, self._caller.candidate, self._caller.time_limit, seconds)

    def shrunk(self, failure: Failure, seconds: float = SHRINK_SECONDS) -> Failure:
        """The smallest instance found on which the candidate ends in the same way."""
        return self._reduced(Result("a failure", "", failure=failure), seconds).smallest

    def _reduced(self, result: Result, seconds: float) -> Reduction:
        assert result.failure
        caller, time_limit = self._caller, self._caller.time_limit
        large, hung = bool(result.check and result.check.dimension), result.failure.call.ending == "timeout"

        def attempt(trial: Trial, seconds_left: float) -> Examined | None:
            if features.used(trial.instance, self._plan.without):
                return None
            self._history.announce(f"shrinking {result.name}: {counts(trial.instance)}")
            if hung:
                caller.time_limit = min(time_limit, max(1.0, 10 * self._history.slowest))
            elif large:
                caller.time_limit = min(time_limit, max(1.0, seconds_left / 3))
            return examine(caller, trial, self._tolerance, large, self._plan.heuristic)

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
        if self._plan.without:
            words += ["--without", ",".join(sorted(self._plan.without))]
        if self._plan.heuristic:
            words.append("--heuristic")
        if self._caller.time_limit != DEFAULT_TIMEOUT:
            words += ["--timeout", f"{self._caller.time_limit:g}"]
        for name, tolerance in TOLERANCES.items():
            if tolerance == self._tolerance != DEFAULT:
                words += ["--tolerance", name]
        return command_line(words)
