"""Reducing a failure: to the smallest instance, the size at which it starts, and the earlier calls that it needs."""

import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

from mesbench.candidates.candidate import Call
from mesbench.problem.errors import InputError, SolverError
from mesbench.problem.instance import Instance
from mesbench.runtime.halving import fewest
from mesbench.verify.run.examiner import Examined
from mesbench.verify.run.results import Failure, Threshold
from mesbench.verify.run.shrink import least_failing, shrink, size
from mesbench.verify.sizes import DIMENSIONS
from mesbench.verify.trials import SMALLEST_SIZE, Check, Trial

_EDITED_UP_TO = 100  # elements and scenarios: past this, a ladder's regular case reads better than an edited one
_MANY = 12
_WATCHED = ("scenarios", "sites", "buses", "branches", "budget")

# Takes a trial and the seconds left. Returns None for a trial that may not be put to the candidate.
Attempt = Callable[[Trial, float], Examined | None]
_Calls = Sequence[Instance]


class Reduction:
    def __init__(self, failure: Failure, attempt: Attempt, seconds: float) -> None:
        self.smallest = failure
        self._original = failure
        self._attempt = attempt
        self._end = time.monotonic() + seconds
        self._dimension: str | None = None
        self._right: dict[str, set[int]] = defaultdict(set)  # by dimension, the sizes answered correctly

    def down_the_ladder(self, check: Check, failing: int) -> None:
        """Make the check's own case at smaller sizes, and edit the smallest if it is small."""
        at_size = check.at_size
        self._dimension = check.dimension
        assert at_size

        def fails(size: int) -> bool:
            found = self._failure(at_size(size)) if time.monotonic() < self._end else None
            self.smallest = found or self.smallest
            return found is not None

        least_failing(fails, SMALLEST_SIZE, failing)
        if sum(size(self.smallest.instance)) <= _EDITED_UP_TO:
            self._original = self.smallest
            self.by_edits()

    def by_edits(self) -> None:
        """Keeps to failures that end in the same way."""

        def fails(instance: Instance) -> bool:
            found = self._failure(Trial(instance))
            if found is None or not _same_ending(found.call, self._original.call):
                return False
            # A gross error must not shrink into one that looks like rounding.
            if found.error < min(self._original.error / 10, 1e-3):
                return False
            self.smallest = found
            return True

        shrink(self.smallest.instance, fails, self._end - time.monotonic())

    @property
    def threshold(self) -> Threshold | None:
        """In the ladder's dimension; failing that, in the one that stayed largest and cannot lose an element."""
        sizes = {name: DIMENSIONS[name](self.smallest.instance) for name in self._right}
        below = {name: [size for size in self._right[name] if size < sizes[name]] for name in sizes}
        if (name := self._dimension) and sizes.get(name, 0) > SMALLEST_SIZE + 1 and below[name]:
            return Threshold(name, max(below[name]), sizes[name])
        edges = [name for name in sizes if sizes[name] > _MANY and sizes[name] - 1 in below[name]]
        if name := max(edges, key=sizes.__getitem__, default=None):
            return Threshold(name, sizes[name] - 1, sizes[name])
        return None

    def _failure(self, trial: Trial) -> Failure | None:
        try:
            examined = self._attempt(trial, self._end - time.monotonic())
        except (SolverError, InputError):  # the edited instance has no optimum to be had, or a model that is refused
            return None
        if examined and not examined.failure and not examined.excuse:
            for name in (*_WATCHED, self._dimension or "buses"):
                self._right[name].add(DIMENSIONS[name](trial.instance))
        found = examined.failure if examined else None
        # A fault that settles the verdict must not shrink into one that an option accepts.
        return None if found and found.is_excusable and not self.smallest.is_excusable else found


def _same_ending(call: Call, original: Call) -> bool:
    """An exception of another type would be another bug."""
    same_error = call.detail.partition(":")[0] == original.detail.partition(":")[0]
    return call.ending == original.ending and (call.ending != "raised" or same_error)


def needed_calls(
    earlier: _Calls, likeliest: _Calls, fails_after: Callable[[_Calls], bool], seconds: float
) -> _Calls | None:
    """The fewest earlier calls found that bring a failure back: empty if it needs none, and None if all fall short.

    Each try starts a process, so the `likeliest` come first.
    """
    end = time.monotonic() + seconds
    needed = next((calls for calls in ((), likeliest, earlier) if fails_after(calls)), None)
    return needed and fewest(needed, lambda calls: time.monotonic() < end and fails_after(calls))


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
