"""Holding code that we did not write to a deadline and to Ctrl-C, on any system."""

import _signal  # type: ignore[import-not-found]
import _thread
import ctypes
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from typing import Any, TypeVar

from mesbench.problem.errors import OutOfTime
from mesbench.runtime.deadline import Deadline

Result = TypeVar("Result")

GRACE_SECONDS = 0.4  # for work that knows the deadline to end by itself
POLL_SECONDS = 0.05  # on Windows, Ctrl-C does not end a wait
_CANCEL_ATTEMPTS = 4
_REPEAT_SECONDS = 0.3
_THREAD_NAME = "mesbench-solver"


def result_of(future: Future[Result], deadline: Deadline) -> Result:
    """Wait for work elsewhere. Raises OutOfTime shortly after the deadline."""
    latest = deadline.extended(GRACE_SECONDS)
    while not future.done():
        latest.remaining()
        wait([future], POLL_SECONDS)
    return future.result()


def supervised(solve: Callable[[], Result], cancel: Callable[[], object], deadline: Deadline) -> Result:
    """Run a solver on a thread of its own, since each has phases in which it heeds no limit and no Ctrl-C.

    On OutOfTime or KeyboardInterrupt the solver is cancelled but may still be running: leave its object alone.
    """
    future: Future[Result] = Future()

    def work() -> None:
        try:
            future.set_result(solve())
        except BaseException as error:
            future.set_exception(error)

    thread = threading.Thread(target=work, name=_THREAD_NAME)
    try:
        thread.start()
        return result_of(future, deadline)
    finally:
        for _ in range(_CANCEL_ATTEMPTS):  # a solver that is only starting forgets the request
            if future.done():
                thread.join()
                break
            cancel()
            wait([future], POLL_SECONDS)


def before_ctrl_c(function: Callable[..., Result], arguments: tuple[Any, ...]) -> Result:
    """Make a short call, and only then act on a Ctrl-C that came meanwhile."""
    handler = _signal.getsignal(signal.SIGINT)  # `signal` itself would take longer than many such calls
    if not callable(handler) or threading.current_thread() is not threading.main_thread():
        return function(*arguments)
    pressed: dict[int, Any] = {}
    try:
        _signal.signal(signal.SIGINT, pressed.__setitem__)
        return function(*arguments)
    finally:
        _signal.signal(signal.SIGINT, handler)
        if pressed:
            handler(*pressed.popitem())


def solver_left_running() -> bool:
    """Whether Python's exit would have to wait for a cancelled solver."""
    return any(thread.name == _THREAD_NAME for thread in threading.enumerate())


@contextmanager
def alarm(deadline: Deadline) -> Iterator[None]:
    """Shortly after the deadline, raise OutOfTime inside Python code that takes no time limit."""
    seconds = deadline.remaining() + GRACE_SECONDS
    if seconds > threading.TIMEOUT_MAX:
        yield
        return
    target = ctypes.c_ulong(threading.get_ident())
    armed = threading.Lock()

    def ring() -> None:
        if armed.acquire(blocking=False):
            ctypes.pythonapi.PyThreadState_SetAsyncExc(target, ctypes.py_object(OutOfTime))

    timer = threading.Timer(seconds, ring)
    timer.daemon = True
    try:
        timer.start()
        yield
    finally:
        rang = not armed.acquire(blocking=False)
        timer.cancel()
        if rang:
            timer.join()  # the exception lands here at the latest
            raise OutOfTime  # even if the code caught it, and went on with half its work


class _Insistent:
    """A handler for Ctrl-C that repeats it, since a destructor or a bare `except` can swallow it."""

    def __init__(self) -> None:
        self.pressed = self._repeating = False
        self._over = threading.Event()
        self._repeater = threading.Thread(target=self._repeat, daemon=True)

    def __call__(self, *_: object) -> None:
        if self._repeating:
            self._repeating = False
            if self._over.is_set() or sys.exception():  # a clean-up is under way
                return
        elif not self.pressed:
            self.pressed = True
            self._repeater.start()
        raise KeyboardInterrupt

    def _repeat(self) -> None:
        while not self._over.wait(_REPEAT_SECONDS):
            self._repeating = True
            _thread.interrupt_main()

    @contextmanager
    def installed(self) -> Iterator[None]:
        report = sys.unraisablehook
        sys.unraisablehook = lambda lost: None if lost.exc_type is KeyboardInterrupt else report(lost)
        signal.signal(signal.SIGINT, self)
        try:
            yield
        finally:
            self._over.set()
            if self._repeater.is_alive():
                self._repeater.join()
            signal.signal(signal.SIGINT, signal.default_int_handler)
            sys.unraisablehook = report


@contextmanager
def keeping_interrupts() -> Iterator[None]:
    """Raise KeyboardInterrupt again if the code inside swallows it, or turns it into another error."""
    handler = signal.getsignal(signal.SIGINT) if threading.current_thread() is threading.main_thread() else None
    if handler is signal.default_int_handler:
        with _Insistent().installed(), keeping_interrupts():
            yield
        return
    try:
        yield
    finally:
        if isinstance(handler, _Insistent) and handler.pressed:
            raise KeyboardInterrupt from None
