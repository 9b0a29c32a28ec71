"""The verdict on someone's certificate."""

from collections.abc import Iterable
from dataclasses import replace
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
    if proved.is_optimal and (cheaper := _hidden_rival(instance, proved)) is not None:
        if proved.claims_an_optimum:
            return Ruling("wrong", proved, cheaper)
        proved = replace(proved, is_optimal=False)
    return Ruling("correct" if proved.is_optimal or is_open else "unproved", proved)


def _hidden_rival(instance: Instance, proved: Bounded) -> Placement | None:
    """Beside a huge cost, the room for rounding can hide a cheaper placement."""
    if not DEFAULT.exceeds(proved.cost, proved.lower_bound):
        return None
    from mesbench.methods import place  # only now, since a proof is checked without the engine

    rival = place(instance).placement
    return rival if DEFAULT.exceeds(proved.cost, proved.totals.cost(rival)) else None
