"""Judging an answer for an open instance, where a placement and a lower bound are known, but no optimum."""

from collections.abc import Iterable

from mesbench.library.known import Known
from mesbench.problem.answer import Answer
from mesbench.problem.tolerance import Scale, Tolerance
from mesbench.verify.judge.answers import Judgement, judge
from mesbench.verify.judge.true_costs import BestKnown


def best_known(known: Known, answers: Iterable[Answer]) -> BestKnown:
    """The record's placement, or one of the answers' if that is better."""
    assert known.record
    placements = (answer.placement for answer in answers if answer.objective is not None or answer.placement)
    return BestKnown(known.instance, known.cost, [known.record.placement, *placements], Scale.of(known.instance.grid))


def as_stated(answer: Answer) -> Answer:
    """Without the default claim to be optimal: an answer with no status may just not have thought of one."""
    return answer if "status" in answer.model_fields_set else answer.replace(status="feasible")


def unproved_claim(known: Known, answer: Answer, tolerance: Tolerance) -> str | None:
    """What the answer says of all placements, if that goes beyond the certified bound."""
    assert known.record
    certified = known.record.lower_bound
    enough = certified + tolerance.slack(certified, Scale.of(known.instance.grid))
    if answer.claims_optimal and (answer.objective or 0.0) > enough:
        return f"it claims to be optimal, but only {certified:.10g} is certified as a lower bound"
    if answer.bound is not None and answer.bound > enough:
        return f"its bound {answer.bound:.10g} is above the certified {certified:.10g}"
    return None


def judge_open(known: Known, answer: Answer, tolerance: Tolerance) -> Judgement:
    """`correct` is as good as the best known. `unproved` is that too, with a claim that only a certificate can settle.

    The judgement's `optimum` is the least cost known, the answer's own included.
    """
    result = judge(known.instance, answer.replace(analysis=None), best_known(known, [answer]), tolerance)
    result.unchecked += ["the analysis, since no optimum is known"] * (answer.analysis is not None)
    if result.verdict != "wrong" and (claim := unproved_claim(known, answer, tolerance)):
        result.unchecked.append(claim)
        if result.verdict == "correct" and unproved_claim(known, as_stated(answer), tolerance):
            result.verdict = "unproved"
    return result
