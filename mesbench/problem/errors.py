"""The errors that reach a user as one short message."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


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
    if word not in known:
        raise InputError(f"unknown {kind} {word!r}; choose from {', '.join(known)}")
