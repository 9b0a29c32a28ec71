"""The errors that reach a user as one short message."""

import reprlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from numbers import Integral
from typing import Any

_LARGEST = 2**63


class InputError(ValueError):
    """A file, option or argument cannot be used. The message names the place and the cause."""


class Unreadable(InputError):
    """A model cannot be read whole, so nothing can be said of whether it is right."""


class SolverError(RuntimeError):
    """A solver gave no trustworthy result."""


class SolverUnavailable(SolverError):
    """A solver is missing, or its licence does not allow the run."""


class OutOfTime(Exception):
    """A time limit ran out before there was anything to report."""


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put `place` in front of the message of an InputError raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def suggestion(word: str, known: Iterable[str]) -> str:
    """A "did you mean" clause, or nothing if no known word is close."""
    close = get_close_matches(word.lower(), list(known), n=1)
    return f" (did you mean {close[0]!r}?)" if close else ""


def require_choice(kind: str, word: str, known: Iterable[str]) -> None:
    if not isinstance(word, str) or word not in known:
        raise InputError(f"unknown {kind} {word!r}; choose from {', '.join(known)}")


def as_whole(what: str, value: Any, least: int, most: int = _LARGEST) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not least <= int(value) <= most:
        span = f"of at least {least}" if most == _LARGEST else f"from {least} to {most:,}"
        raise InputError(f"{what}: should be a whole number {span}, not {reprlib.repr(value)}")
    return int(value)
