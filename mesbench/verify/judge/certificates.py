"""The verdict on someone's certificate."""

from typing import Any, NamedTuple

from mesbench.problem.instance import Instance, Placement
from mesbench.problem.tolerance import DEFAULT
from mesbench.proof.checker import KEYS, Bounded, check_bounds


class Ruling(NamedTuple):
    verdict: str  # correct, unproved or wrong
    proved: Bounded
    cheaper: Placement | None = None  # than one that it calls optimal


def judge_certificate(instance: Instance, data: dict[str, Any], is_open: bool) -> Ruling:
    """Raises Refuted if it proves nothing. Only on an open instance may it leave a gap."""
    proved = check_bounds(instance, ((key, data.get(key)) for key in (*KEYS, "lower_bound")))
    if not proved.is_optimal:
        return Ruling("correct" if is_open else "unproved", proved)
    if DEFAULT.exceeds(proved.cost, proved.lower_bound):  # beside a huge cost, the room for rounding can hide a rival
        from mesbench.methods import place  # only now, since a proof is checked without the engine

        rival = place(instance).placement
        if DEFAULT.exceeds(proved.cost, proved.totals.cost(rival)):
            return Ruling("wrong", proved, rival)
    return Ruling("correct", proved)
