"""Standard output and standard error, either of which may be full or closed."""

import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from typing import Any, TextIO

from mesbench.files.text import unwritable
from mesbench.problem.errors import InputError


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
