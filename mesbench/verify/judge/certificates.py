"""The verdict on someone's certificate."""

from collections.abc import Iterable
from typing import NamedTuple

from mesbench.files.certificates import Part
from mesbench.problem.instance import Instance, Placement
from mesbench.problem.tolerance import DEFAULT
from mesbench.proof.checker import Bounded, check_bounds


class Ruling(NamedTuple):
    verdict: str  # correct, unproved or wrong
    proved: Bounded
    cheaper: Placement | None = None  # than one that it calls optimal


def judge_certificate(instance: Instance, parts: Iterable[Part], is_open: bool) -> Ruling:
    """Raises Refuted if it proves nothing. Only on an open instance may it leave a gap."""
    proved = check_bounds(instance, parts)
    if not proved.is_optimal:
        return Ruling("correct" if is_open else "unproved", proved)
    if DEFAULT.exceeds(proved.cost, proved.lower_bound):  # beside a huge cost, the room for rounding can hide a rival
        from mesbench.methods import place  # only now, since a proof is checked without the engine

        rival = place(instance).placement
        if DEFAULT.exceeds(proved.cost, proved.totals.cost(rival)):
            return Ruling("wrong", proved, rival)
    return Ruling("correct", proved)
