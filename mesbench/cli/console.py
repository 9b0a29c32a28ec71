"""What the commands share: results on standard output, progress and notes on standard error."""

from __future__ import annotations

import io
import os
import sys
import threading
import time
from argparse import Namespace
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, redirect_stdout, suppress
from functools import partial
from typing import TYPE_CHECKING, Any, TextIO

from mesbench.files.text import unwritable
from mesbench.problem.errors import InputError

if TYPE_CHECKING:
    from mesbench.problem.instance import Instance
    from mesbench.problem.risk import Risk
    from mesbench.runtime.workers import Workers


class Reply:
    """What a command has to say: as data for --json, and as text."""

    def __init__(self, data: dict[str, Any], *paragraphs: str, failed: bool = False) -> None:
        self.data = data
        self.paragraphs = paragraphs
        self.failed = failed

    def render(self, as_json: bool) -> str:
        from mesbench.files.documents import format_json

        return format_json(self.data) if as_json else "\n\n".join(filter(None, self.paragraphs))


def note(text: str) -> None:
    from tqdm import tqdm

    tqdm.write(text, file=sys.stderr)


def table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    from tabulate import tabulate

    return tabulate(list(rows), header, disable_numparse=True)


def buses(placement: Iterable[int] | None) -> str:
    return "-" if placement is None else ",".join(map(str, placement)) or "none"


def amount(value: float | None) -> str:
    return "-" if value is None else f"{value:,.4f}" if value == 0 or abs(value) >= 0.1 else f"{value:.4g}"


def instance_of(options: Namespace) -> Instance:
    from mesbench.library.catalogue import load

    instance = load(options.instance)
    budget = getattr(options, "budget", None)
    if (risk := risk_of(options, instance.risk)) != instance.risk:
        instance = instance.replace(risk=risk)
    return instance if budget is None else instance.replace(budget=budget)


def note_if_open(instance: Instance, limit: str) -> None:
    """For a command that lacks the option which would limit it. Only the name is compared, since a hash takes time."""
    from mesbench.library.catalogue import open_paths

    if instance.name in open_paths():
        note(f"note: {instance.name} is open, so without {limit} this may never end")


def risk_of(options: Namespace, own: Risk | None = None) -> Risk | None:
    """An instance's own risk, with whichever of --risk-alpha and --risk-weight were given."""
    from mesbench.problem.risk import Risk

    alpha = getattr(options, "risk_alpha", None)
    weight = getattr(options, "risk_weight", None)
    if alpha is None and own is None:
        if weight is not None:
            raise InputError("--risk-weight needs --risk-alpha, to say which tail it weighs")
        return None
    given = {key: value for key, value in (("alpha", alpha), ("weight", weight)) if value is not None}
    return Risk.from_dict((own.to_dict() if own else {"weight": 1.0}) | given)


def _bar(unit: str) -> Any:
    """It shows once a step has taken two seconds, and only on a terminal."""
    from mesbench.cli.late_bar import LateBar

    return LateBar(unit=f" {unit}", delay=2, mininterval=0.2, miniters=0, leave=False, disable=not sys.stderr.isatty())


def _advance(bar: Any, done: int, total: int) -> None:
    if done < bar.n:
        bar.start_t = bar.last_print_t = time.time()  # a second pass: its own clock
        bar.n = bar.last_print_n = 0
    bar.total = total
    bar.update(done - bar.n)


@contextmanager
def progress(unit: str) -> Iterator[Callable[[int, int], None]]:
    with _bar(unit) as bar:
        yield partial(_advance, bar)


@contextmanager
def ticking_progress(unit: str) -> Iterator[tuple[Callable[[int, int], None], Callable[[str], None]]]:
    """A bar whose clock runs during a long step, and a function that takes what the step is.

    The part before a colon names a phase, and each new phase gets a line of its own.
    """
    finished = threading.Event()
    drawing = threading.Lock()
    phases: set[str] = set()

    def update(done: int, total: int) -> None:
        with drawing:
            _advance(bar, done, total)

    def announce(doing: str) -> None:
        phase, colon, _ = doing.partition(":")
        bar.set_postfix_str(doing, refresh=False)
        if colon and phase not in phases:
            phases.add(phase)
            note(phase)

    def tick() -> None:
        while not finished.wait(0.5):
            with drawing:
                bar.update(0)

    with _bar(unit) as bar:
        clock = threading.Thread(target=tick, daemon=True)
        clock.start()
        try:
            yield update, announce
        finally:
            finished.set()
            clock.join()


@contextmanager
def workers_of(options: Namespace) -> Iterator[Workers]:
    from mesbench.runtime.workers import Workers

    with progress("scenarios") as update:
        yield Workers(options.jobs, options.scheduler, update)


class Stream:
    """Keeps a failure to write for `require`: raised at once, it could be swallowed, or blamed on another file."""

    def __init__(self, name: str, stream: TextIO | None) -> None:
        self._name = name
        self._stream: Any = stream
        self.failure = None if stream else InputError(f"{name}: cannot be written: it is closed")
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a console without Greek letters

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        self._attempt("write", text)
        return len(text)

    def flush(self) -> None:
        self._attempt("flush")

    def require(self) -> None:
        """Raises InputError unless all that was written has arrived."""
        self.flush()
        if self.failure:
            raise self.failure

    def _attempt(self, method: str, *arguments: str) -> None:
        if self.failure:
            return
        try:
            getattr(self._stream, method)(*arguments)
        except OSError as error:
            self.failure = unwritable(self._name, error)
            # Python would try what is left in the buffer again at exit, and complain.
            with suppress(OSError), open(os.devnull, "wb") as nowhere:
                os.dup2(nowhere.fileno(), self._stream.fileno())
            if isinstance(error, BrokenPipeError):
                raise  # the reader has left, so the work can stop


@contextmanager
def output_to_standard_error() -> Iterator[None]:
    """Solvers and Pyomo's logger write to standard output, which belongs to the reply alone."""
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        os.dup2(saved, 1)
        os.close(saved)
