"""Several copies of a candidate at once."""

import _thread
import sys
import threading
from types import SimpleNamespace

import pytest

from mesbench.verify.run.driver import run_checks
from mesbench.verify.trials import Plan
from tests.support import AMPLE_SECONDS, heeding_ctrl_c, wait_until


def run_twice(run, checks, cancel):
    return list(run_checks(checks, Plan(), [SimpleNamespace(run=run)] * 2, cancel))


def test_each_check_is_run_once_and_keeps_its_position():
    assert sorted(run_twice(str.upper, "abcde", pytest.fail)) == list(enumerate("ABCDE"))


def test_an_error_in_one_job_is_raised_and_cancels_the_others():
    cancelled = threading.Event()
    with pytest.raises(ZeroDivisionError):
        run_twice(lambda check: 1 / check, [1, 0, 1], cancelled.set)
    assert cancelled.is_set()


def test_a_ctrl_c_that_wakes_no_wait_is_still_heeded():
    """`interrupt_main` only sets Python's flag, like a signal that lands just before the wait starts."""
    cancelled = threading.Event()
    heeded = []
    main = threading.get_ident()

    def hang(check):
        if check == "last":
            wait_until(lambda: sys._current_frames()[main].f_code.co_name == "_awaited")
            _thread.interrupt_main()
        heeded.append(cancelled.wait(AMPLE_SECONDS))

    with heeding_ctrl_c(), pytest.raises(KeyboardInterrupt):
        run_twice(hang, ["first", "last"], cancelled.set)
    assert heeded == [True, True]
