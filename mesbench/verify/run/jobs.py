"""Running a list of checks on one copy of a candidate, or on several at once."""

import queue
import sys
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from dataclasses import replace

from mesbench.library.known import certified
from mesbench.problem.errors import OutOfTime
from mesbench.runtime.deadline import NO_DEADLINE, Deadline
from mesbench.runtime.stopping import POLL_SECONDS, result_of
from mesbench.verify.judge.true_costs import TRUTH_SECONDS
from mesbench.verify.run.results import Result
from mesbench.verify.run.runner import Verifier
from mesbench.verify.trials import Check, Plan, Solved, Trial

_CHECKS_AHEAD = 8
_SWITCH_SECONDS = 0.00005  # by default, each exchange with the candidate would wait 5 ms for the making thread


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
