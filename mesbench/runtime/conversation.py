"""A child process's side of the conversation with `Child`: each pickled request gets one pickled reply.

Every child imports this, so it imports nothing heavy.
"""

import faulthandler
import gc
import os
import pickle
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

PROTOCOL = 2  # raise it when a message changes, since a child may run on another environment's mesbench
_RARELY = 100_000  # new objects between two collections


class Ended(Exception):
    """A call ended without an answer."""

    def __init__(self, ending: str, detail: str) -> None:
        super().__init__(ending, detail)
        self.ending = ending
        self.detail = detail

    def as_reply(self) -> dict[str, Any]:
        return {"ending": self.ending, "detail": self.detail}


def send(message: object, stream: IO[bytes]) -> None:
    stream.write(pickle.dumps(message, protocol=5))  # not the default, which depends on Python's version
    stream.flush()


class Parent:
    """Takes the standard streams over, so that the code that we host cannot read or spoil the conversation."""

    def __init__(self) -> None:
        output = Path(sys.argv[1])
        self.folder = output.parent
        self._requests = os.fdopen(os.dup(0), "rb")
        self._replies = os.fdopen(os.dup(1), "wb")
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        os.dup2(os.open(output, os.O_WRONLY | os.O_APPEND), 1)
        faulthandler.enable()

    def request(self) -> Any:
        """Exits if the parent has gone."""
        try:
            return pickle.load(self._requests)
        except EOFError:
            sys.exit()

    def reply(self, message: object) -> None:
        send(message, self._replies)


@contextmanager
def loading() -> Iterator[None]:
    """Keeps the garbage collector from walking through the imported modules, now and in each later call."""
    usual = gc.get_threshold()
    gc.set_threshold(_RARELY)
    try:
        yield
    finally:
        gc.freeze()
        if gc.get_threshold()[0] == _RARELY:  # or else the hosted code has chosen its own
            gc.set_threshold(*usual)
