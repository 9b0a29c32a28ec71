"""A timed call's verdict and gaps."""

from typing import Any, Protocol

from mesbench.bench.results import Limits, Step, improvements, primal_integral
from mesbench.candidates.candidate import Call
from mesbench.library.known import Known
from mesbench.library.records import relative_gap
from mesbench.problem.answer import Answer
from mesbench.problem.instance import Instance
from mesbench.problem.tolerance import TOLERANCES
from mesbench.verify.judge.answers import Judgement, best_known, false_claims, judge, judge_incumbent, unproved_claim
from mesbench.verify.judge.true_costs import BestKnown, Reference

_VERDICT_OF_ENDING = {"timeout": "timeout", "unavailable": "skipped", "nonsense": "wrong"}


class _Judge(Reference, Protocol):
    @property
    def instance(self) -> Instance: ...


def outcome(call: Call, known: _Judge, limits: Limits, given: Instance | None = None) -> dict[str, Any]:
    """The fields of a `Run` that say how good it was. A wrong run gets no credit for its incumbents, and
    one that answers gets none for a better one that it discarded.

    `given` is the instance in the order in which the candidate got it, which a dispatch follows.
    """
    instance = known.instance
    tolerance = TOLERANCES[limits.tolerance]
    found: dict[str, Any] = {"verdict": _VERDICT_OF_ENDING.get(call.ending, "error"), "detail": call.detail}
    judged = [(seconds, each, judge_incumbent(instance, each, known, tolerance)) for seconds, each in call.incumbents]
    lie = next((judgement for _, _, judgement in judged if judgement.verdict == "wrong"), None)
    least_gap = 0.0
    if answer := call.answer:
        if isinstance(known, BestKnown):
            answer = answer.replace(analysis=None)  # which needs the optimum
        judgement = judge(given or instance, answer, known, tolerance)
        judged.append((call.seconds, answer, judgement))
        if answer.objective is not None and judgement.gap:
            least_gap = judgement.gap - tolerance.relative
        found = _of_answer(answer, judgement, answer.stopped_early or call.seconds > limits.time_limit)
    if lie:
        found |= {"verdict": "wrong", "detail": false_claims(lie)}
    steps = improvements(
        Step(seconds=seconds, gap=judgement.gap, placement=tuple(sorted(each.placement)), cost=judgement.true_cost)
        for seconds, each, judgement in judged
        if judgement.gap is not None and judgement.gap >= least_gap and found["verdict"] != "wrong"
    )
    if steps and found["verdict"] in ("timeout", "error"):
        found |= {"gap": steps[-1].gap, "placement": steps[-1].placement}
    if found["verdict"] != "skipped":
        found |= {"incumbents": steps, "primal_integral": primal_integral(steps, limits.time_limit)}
    return found


def open_outcome(call: Call, known: Known, limits: Limits, given: Instance | None = None) -> dict[str, Any]:
    """Against the record, or the run's own best if that is better. `ranking.py` then holds it against the others."""
    assert known.record
    best = best_known(known, call.answers)
    found = outcome(call, best, limits, given) | {"optimum": best.optimum, "scale": best.scale}
    found |= {"best_known": known.record.best_known, "lower_bound": known.record.lower_bound}
    tolerance = TOLERANCES[limits.tolerance]
    if call.answer and found["verdict"] != "wrong" and (claim := unproved_claim(known, call.answer, tolerance)):
        found |= {"proved": False, "unproved": claim}
    return found


def _of_answer(answer: Answer, judgement: Judgement, late: bool) -> dict[str, Any]:
    found = answer.model_dump(include={"objective", "bound", "status", "build_seconds", "solve_seconds"}) | {
        "verdict": "timeout" if late and judgement.verdict != "wrong" else judgement.verdict,
        "detail": judgement.summary() or ("stopped by a limit" if late else ""),
        "gap": judgement.gap,
        "placement": None if judgement.gap is None else sorted(answer.placement),
        "proved": judgement.verdict == "correct" and answer.claims_optimal and not late,
    }
    if answer.bound is not None and (answer.objective or 0) > 0 and judgement.true_cost != 0:
        found["claimed_gap"] = min(1.0, relative_gap(answer.objective or 1, answer.bound))
    return found
