"""The verdict on an answer or a certificate, as `check` and `record` give it."""

from __future__ import annotations

from argparse import Namespace
from typing import TYPE_CHECKING, Any

from mesbench.cli.console import Reply, buses, workers_of
from mesbench.problem.tolerance import DEFAULT, TOLERANCES

if TYPE_CHECKING:
    from mesbench.library.known import Known
    from mesbench.library.records import OpenRecord
    from mesbench.problem.answer import Answer
    from mesbench.problem.instance import Instance, Placement
    from mesbench.proof.checker import Bounded
    from mesbench.verify.judge.answers import Judgement

_SAME_OPTIONS = "If it was made with --budget, --risk-alpha or --risk-weight, give `check` the same values."


def certificate_reply(options: Namespace, instance: Instance, data: dict[str, Any]) -> Reply:
    from mesbench.library.records import record_of, relative_gap
    from mesbench.proof.checker import KEYS, check_bounds
    from mesbench.proof.rules import Refuted

    try:
        proved = check_bounds(instance, ((key, data.get(key)) for key in (*KEYS, "lower_bound")))
    except Refuted as error:
        refusal = {"verdict": "wrong", "kind": "certificate", "reason": str(error)}
        advice = _SAME_OPTIONS if str(error).endswith("another instance") else ""
        return Reply(refusal, f"wrong: {options.answer} proves nothing: {error}", advice, failed=True)
    record = record_of(instance)
    cost = proved.cost
    bound = proved.lower_bound
    if proved.is_optimal and (cheaper := _overlooked(instance, proved)) is not None:
        reason = f"it costs {cost:.10g}, and {buses(cheaper)} costs {proved.totals.cost(cheaper):.10g}"
        refusal = {"verdict": "wrong", "kind": "certificate", "reason": reason}
        return Reply(refusal, f"wrong: placement {buses(proved.placement)} is not optimal: {reason}", failed=True)
    verdict = "correct" if proved.is_optimal or record else "unproved"
    facts: dict[str, Any] = {"verdict": verdict, "kind": "certificate", "placement": proved.placement}
    facts |= {"optimum": cost if proved.is_optimal else None, "true_cost": cost, "lower_bound": bound}
    facts |= {"islands": proved.islands, "leaves": proved.leaves}
    lines = [
        f"{verdict}: placement {buses(proved.placement)} costs {cost:.12g}, and no placement costs less "
        f"than {bound:.12g}.",
        f"Islands checked: {proved.islands:,}. Leaves of the tree: {proved.leaves:,}.",
    ]
    if not proved.is_optimal:
        lines.insert(1, f"That leaves a gap of {relative_gap(cost, bound):.3%}, so it does not prove an optimum.")
    if record:
        standing, remarks = _against_record(record, cost, bound)
        facts = facts | standing
        lines = lines + remarks
    return Reply(facts, "\n".join(lines), failed=verdict != "correct")


def _overlooked(instance: Instance, proved: Bounded) -> Placement | None:
    """A cheaper placement. Beside a huge cost, the room for rounding in a proof can hide one."""
    if not DEFAULT.exceeds(proved.cost, proved.lower_bound):
        return None
    from mesbench.methods import place  # only now, since a proof is checked without the engine

    rival = place(instance).placement
    return rival if DEFAULT.exceeds(proved.cost, proved.totals.cost(rival)) else None


def _against_record(
    record: OpenRecord, cost: float | None, bound: float | None = None
) -> tuple[dict[str, Any], list[str]]:
    """As data and as lines. The cost and the bound have been checked."""
    broken = record.broken_by(cost, bound)
    best = record.best_known
    least = record.lower_bound
    lines = [f"On record: a placement that costs {best:.10g}, and a lower bound of {least:.10g}."]
    lines += [f"Record broken: this {kind} is better." for kind in broken]
    return {"record": {"best_known": best, "lower_bound": least}, "record_broken": broken}, lines


def answer_reply(options: Namespace, instance: Instance, answer: Answer) -> Reply:
    from mesbench.library.known import Known
    from mesbench.verify.judge.answers import judge
    from mesbench.verify.judge.true_bounds import Effort

    with workers_of(options) as workers:
        if (known := Known(instance, workers)).record:
            return open_answer_reply(known, answer, options.tolerance)
        result = judge(instance, answer, known, TOLERANCES[options.tolerance], Effort(options.time_limit, workers))
    data, lines = _judged(answer, result, f"is optimal, at {result.optimum:.10g}")
    if answer.analysis is not None:
        data["analysis"] = {"checked": result.checked, "unchecked": result.unchecked}
    return Reply(data, "\n".join(lines), failed=result.verdict != "correct")


def open_answer_reply(known: Known, answer: Answer, tolerance: str) -> Reply:
    from mesbench.library.records import beats
    from mesbench.verify.judge.open_answers import judge_open

    assert known.record
    result = judge_open(known, answer, TOLERANCES[tolerance])
    cost = result.true_cost or 0.0
    rank = "within the tolerance of the best known" if beats(result.optimum, cost) else "and no better one is known"
    data, lines = _judged(answer, result, f"costs {cost:.10g}, {rank}")
    standing, remarks = _against_record(known.record, None if result.verdict == "wrong" else result.true_cost)
    data |= {"optimum": None, "unchecked": result.unchecked, **standing}
    return Reply(data, "\n".join(lines + remarks), failed=result.verdict != "correct")


def _judged(answer: Answer, result: Judgement, without_findings: str) -> tuple[dict[str, Any], list[str]]:
    data = {
        "verdict": result.verdict,
        "kind": "answer",
        "placement": answer.placement,
        "objective": answer.objective,
        **{key: getattr(result, key) for key in ("true_cost", "optimum", "gap", "hint")},
        "findings": [finding._asdict() for finding in result.findings],
        "violations": [violation._asdict() for violation in result.violations],
    }
    lines = [f"{result.verdict}:", *(f"  {finding.rule}: {finding.message}" for finding in result.findings)]
    if not result.findings:
        lines[0] += f" placement {buses(answer.placement)} {without_findings}"
    lines += [f"    {violation}" for violation in result.violations] + [f"  {result.hint}"] * bool(result.hint)
    lines += [f"  checked: {text}" for text in result.checked]
    lines += [f"  not checked: {text}" for text in result.unchecked]
    return data, lines
