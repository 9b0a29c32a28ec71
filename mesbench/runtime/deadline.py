"""One time limit, shared by all the steps of a solve."""

import math
import time

from mesbench.problem.errors import OutOfTime


class Deadline:
    def __init__(self, seconds: float | None = None) -> None:
        # Wall-clock time, since a deadline is also read by workers on other machines.
        self._end = math.inf if seconds is None else time.time() + seconds

    def remaining(self) -> float:
        """Seconds left, infinite without a limit. Raises OutOfTime when none are."""
        left = self._end - time.time()
        if left <= 0:
            raise OutOfTime
        return left

    @property
    def is_set(self) -> bool:
        return self._end < math.inf

    @property
    def passed(self) -> bool:
        return time.time() >= self._end

    def share(self, fraction: float) -> "Deadline":
        """An earlier deadline, after this much of the time that is left."""
        return Deadline(fraction * (self._end - time.time()))

    def within(self, seconds: float) -> "Deadline":
        """This deadline, or an earlier one that is so many seconds from now."""
        return Deadline(min(seconds, self._end - time.time()))

    def extended(self, seconds: float) -> "Deadline":
        return Deadline(self._end + seconds - time.time())


NO_DEADLINE = Deadline()
