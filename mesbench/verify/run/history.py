"""What a run has learnt about its candidate so far. All the run's jobs share it."""

import threading
from collections.abc import Callable

from mesbench.candidates.candidate import Call
from mesbench.problem.instance import Instance
from mesbench.verify.sizes import DIMENSIONS, REPORTED, in_words

MAX_HANGS = 3
MAX_CRASHES = 10


class History:
    def __init__(self, announce: Callable[[str], None] = lambda doing: None) -> None:
        """`announce` hears what each call of the candidate is for."""
        self.announce = announce
        self.tried = dict.fromkeys(REPORTED, 0)  # the most of any instance answered correctly
        self.slowest = 0.0
        self._hangs = self._crashes = 0
        self._too_large: dict[str, tuple[int, str]] = {}
        self._lock = threading.Lock()

    def note_call(self, call: Call) -> None:
        with self._lock:
            self._hangs += call.ending == "timeout"
            self._crashes = self._crashes + 1 if call.ending == "crashed" else 0
            if call.answer:
                self.slowest = max(self.slowest, call.seconds)

    def note_right(self, instance: Instance) -> None:
        with self._lock:
            self.tried = {name: max(most, DIMENSIONS[name](instance)) for name, most in self.tried.items()}

    def note_too_large(self, instance: Instance, dimension: str, cause: str) -> str:
        """Returns the reason for skipping this instance, and those as large in that dimension."""
        size = DIMENSIONS[dimension](instance)
        found = size, f"on {in_words(dimension, size)}, {cause}"
        with self._lock:
            self._too_large = self._too_large | {dimension: min(found, self._too_large.get(dimension, found))}
        return found[1]

    def too_large(self, instance: Instance) -> str | None:
        limits = self._too_large.items()
        return next((reason for dimension, (size, reason) in limits if DIMENSIONS[dimension](instance) >= size), None)

    @property
    def given_up(self) -> str | None:
        if self._hangs >= MAX_HANGS:
            return f"the candidate has hung {MAX_HANGS} times"
        return f"the candidate has crashed {MAX_CRASHES} times" if self._crashes >= MAX_CRASHES else None
