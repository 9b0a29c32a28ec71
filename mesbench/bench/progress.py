"""A run's gap as time goes on, and its integral."""

from collections.abc import Iterable, Sequence

from mesbench.problem.instance import Placement
from mesbench.problem.record import Amount, Number, Record


class Step(Record):
    """A placement that is better than any before it, with its true cost."""

    seconds: Amount
    gap: Number
    placement: Placement | None = None  # the first release recorded none
    cost: Number | None = None


def improvements(steps: Iterable[Step]) -> list[Step]:
    kept: list[Step] = []
    for step in sorted(steps, key=lambda step: (step.seconds, step.gap)):
        if not kept or step.gap < kept[-1].gap:
            kept.append(step)
    return kept


def gap_at(steps: Sequence[Step], seconds: float) -> float:
    """1 until there is a placement."""
    return min((step.gap for step in steps if step.seconds <= seconds), default=1.0)


def primal_integral(steps: Sequence[Step], time_limit: float) -> float:
    """Berthold's: the gap, integrated from 0 to the limit. A run that ends early keeps its last gap."""
    total = 0.0
    since = 0.0
    gap = 1.0
    for step in steps:
        until = min(step.seconds, time_limit)
        total = total + gap * (until - since)
        since = until
        gap = step.gap
    return total + gap * (time_limit - since)
