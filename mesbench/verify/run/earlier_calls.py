"""A failure that shows only after other calls: finding the calls that it needs."""

import time
from collections.abc import Callable, Sequence
from typing import Any

from mesbench.problem.instance import Instance

_Calls = Sequence[Instance]


def needed_calls(
    earlier: _Calls, likeliest: _Calls, fails_after: Callable[[_Calls], bool], seconds: float
) -> _Calls | None:
    """As few as are found in the time; none if it fails by itself. None if even all of them do not bring it back.

    Each try starts a process, so the `likeliest` come first.
    """
    end = time.monotonic() + seconds
    needed = next((calls for calls in ((), likeliest, earlier) if fails_after(calls)), None)
    size = len(needed or ())
    while needed and size > 1:
        size = (size + 1) // 2
        for start in range(0, len(needed), size)[::-1]:
            rest = [*needed[:start], *needed[start + size :]]
            if rest and time.monotonic() < end and fails_after(rest):
                needed = rest
    return needed


def most_alike(earlier: _Calls, instance: Instance) -> _Calls:
    """The latest of the earlier calls that differ least, or else the last."""
    alike = [each for each in reversed(earlier) if len(each.grid.buses) == len(instance.grid.buses)]
    return [min(alike, key=lambda each: len(differences(each, instance)))] if alike else earlier[-1:]


def differences(first: Instance, second: Instance) -> list[str]:
    """The keys whose values differ, as in `grid.buses.voll`."""
    return sorted(_differing(first.to_dict(), second.to_dict(), "") - {"name", "format"})


def _differing(first: Any, second: Any, place: str) -> set[str]:
    if isinstance(first, dict) and isinstance(second, dict):
        parts = [(first.get(key), second.get(key), f"{place}.{key}".lstrip(".")) for key in first | second]
    elif isinstance(first, list) and isinstance(second, list) and len(first) == len(second):
        parts = [(one, other, place) for one, other in zip(first, second, strict=True)]
    else:
        return set() if first == second else {place}
    return set().union(*(_differing(*part) for part in parts))
