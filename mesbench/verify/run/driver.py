"""A whole verification run, on one copy of a candidate or on several at once."""

import queue
import sys
import time
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass, replace
from pathlib import Path

from mesbench.candidates.isolation import Isolated
from mesbench.library.known import certified
from mesbench.problem.errors import OutOfTime, SolverUnavailable
from mesbench.problem.tolerance import DEFAULT, Tolerance
from mesbench.runtime.deadline import NO_DEADLINE, Deadline
from mesbench.runtime.stopping import POLL_SECONDS, result_of
from mesbench.verify import features
from mesbench.verify.judge.true_costs import TRUTH_SECONDS
from mesbench.verify.run.results import Report, Result, hint_at_a_gap, smallest_by_family
from mesbench.verify.run.verifier import SHRINK_SECONDS, History, Verifier
from mesbench.verify.sizes import known_limits
from mesbench.verify.trials import Check, Plan, Solved, Trial

_QUIET = "A program prints nothing to standard output but its answer."
# Our own `paper` takes up to a second for this many, and the large cases would add minutes.
_PAPER_LIMIT = {"paper-variables": 3_000}
_DOUBLE_BITS = 53
_CHECKS_AHEAD = 8
_SWITCH_SECONDS = 0.00005  # by default, each exchange with the candidate would wait 5 ms for the making thread


@dataclass(frozen=True)
class Rules:
    tolerance: Tolerance = DEFAULT
    strict: bool = False
    allow_chatter: bool = False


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
    unshrunk = [result.failure for result in results if result.failure]
    end = time.monotonic() + 2 * SHRINK_SECONDS
    for result in sorted(
        smallest_by_family(results), key=lambda result: (not result.is_decisive, not result.is_of_model)
    ):
        # Editing a large instance is slow, and seldom says more than a failure that is already shrunk.
        worth_it = result.size or not result.is_large or not any(other.saved for other in results)
        if worth_it and (left := end - time.monotonic()) > 0:
            verifier.explain(result, folder, min(left, SHRINK_SECONDS))
    hint_at_a_gap(results)
    end = time.monotonic() + SHRINK_SECONDS
    for result in outcome.failures:
        if (left := end - time.monotonic()) > 0:
            verifier.accuse_solver(result, left)
    shrunk = [result.failure for result in results if result.failure and result.saved]
    if hint := verifier.hint_at_the_base([*shrunk, *unshrunk]):
        outcome.failures[0].diagnosis.insert(0, hint)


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


def run_checks(
    checks: Sequence[Check], plan: Plan, verifiers: list[Verifier], cancel: Callable[[], None]
) -> Generator[tuple[int, Result], None, None]:
    """Each check's position and result, as they finish."""
    if len(verifiers) == 1:
        with closing(_made_ahead(checks, plan)) as prepared:
            yield from enumerate(map(verifiers[0].run, prepared))
        return
    # This thread shares no lock with the others, since Ctrl-C could leave it held.
    numbered = list(enumerate(checks))
    untaken = iter(numbered)  # gives each check to one job, and ends when the list is cleared
    finished: queue.SimpleQueue[tuple[int, Result] | BaseException] = queue.SimpleQueue()

    def work(verifier: Verifier) -> None:
        try:
            for position, check in untaken:
                finished.put((position, verifier.run(check)))
        except BaseException as error:
            finished.put(error)

    with ThreadPoolExecutor(len(verifiers)) as pool:
        try:
            pool.map(work, verifiers)
            for _ in checks:
                yield _awaited(finished)
        except BaseException:
            numbered.clear()
            cancel()
            raise


def _awaited(finished: queue.SimpleQueue[tuple[int, Result] | BaseException]) -> tuple[int, Result]:
    """In short waits: an endless one would miss a Ctrl-C that came just before it, and on Windows any."""
    while True:
        with suppress(queue.Empty):
            if isinstance(item := finished.get(timeout=POLL_SECONDS), BaseException):
                raise item
            return item


def _made_ahead(checks: Sequence[Check], plan: Plan) -> Generator[Check, None, None]:
    """The same checks. Large instances are made and solved while the candidate works on earlier ones."""

    def solved(trial: Trial) -> Trial:
        if trial.optimum is not None:
            return trial
        try:
            proved = certified(trial.instance, deadline=Deadline(TRUTH_SECONDS))
        except OutOfTime:
            return trial
        return Solved.of(trial.instance, proved.optimum, proved.placement)

    def started(check: Check) -> Check:
        if not check.dimension:
            return check
        trials = maker.submit(lambda: list(map(solved, check.trials(plan))))
        return replace(check, make=lambda *_: iter(result_of(trials, NO_DEADLINE)))

    maker = ThreadPoolExecutor(1)
    waiting = deque[Check]()
    usual = sys.getswitchinterval()
    sys.setswitchinterval(_SWITCH_SECONDS)
    try:
        for check in checks:
            waiting.append(started(check))
            if len(waiting) > _CHECKS_AHEAD:
                yield waiting.popleft()
        yield from waiting
    finally:
        sys.setswitchinterval(usual)
        maker.shutdown(cancel_futures=True)
