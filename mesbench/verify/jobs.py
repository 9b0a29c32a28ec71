"""Running a list of checks on one copy of a candidate, or on several at once."""

import queue
import sys
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import closing
from dataclasses import replace

from mesbench.library.known import certified
from mesbench.verify.results import Result
from mesbench.verify.runner import Verifier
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
    idle: queue.SimpleQueue[Verifier] = queue.SimpleQueue()
    for verifier in verifiers:
        idle.put(verifier)

    def run(position: int) -> tuple[int, Result]:
        verifier = idle.get()
        try:
            return position, verifier.run(checks[position])
        finally:
            idle.put(verifier)

    with ThreadPoolExecutor(len(verifiers)) as pool:
        try:
            yield from (future.result() for future in as_completed(pool.submit(run, k) for k in range(len(checks))))
        except BaseException:
            cancel()
            pool.shutdown(cancel_futures=True)
            raise


def _made_ahead(checks: Sequence[Check], plan: Plan) -> Generator[Check, None, None]:
    """The same checks. Large instances are made and solved while the candidate works on earlier ones."""

    def solved(trial: Trial) -> Trial:
        if trial.optimum is not None:
            return trial
        proved = certified(trial.instance)
        return Solved.of(trial.instance, proved.optimum, proved.placement)

    def started(check: Check) -> Check:
        if not check.dimension:
            return check
        trials = maker.submit(lambda: list(map(solved, check.trials(plan))))
        return replace(check, make=lambda *_: iter(trials.result()))

    maker, waiting = ThreadPoolExecutor(1), deque[Check]()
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
