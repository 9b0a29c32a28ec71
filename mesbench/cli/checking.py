"""`certify` and `check`, with the verdicts that `record` gives too."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mesbench.cli.console import Reply, buses, instance_of, note_if_open, progress, require_output, workers_of
from mesbench.cli.options import ON_WORKERS, RISK, Commands, add_command, add_output, ids, positive, whole
from mesbench.problem.errors import InputError
from mesbench.problem.tolerance import TOLERANCES
from mesbench.runtime.shell import command_line

if TYPE_CHECKING:
    from mesbench.files.certificates import Part
    from mesbench.library.known import Known
    from mesbench.library.records import OpenRecord
    from mesbench.problem.answer import Answer
    from mesbench.problem.instance import Instance
    from mesbench.runtime.workers import Workers
    from mesbench.verify.judge.answers import Judgement

_SAME_OPTIONS = "If it was made with --budget, --risk-alpha or --risk-weight, give `check` the same values."


def add_certify(commands: Commands) -> None:
    parser = add_command(commands, "certify", certify, "write a proof of optimality, or of a bound", *ON_WORKERS, *RISK)
    add_output(parser, "the certificate: .json or .json.gz")
    add = parser.add_argument
    add("--leaves", type=whole(1), metavar="N", help="stop the tree at N leaves, and prove a bound with a gap")
    add("--placement", type=ids, action="extend", metavar="BUS,…", help="with --leaves: the best that you know")


def certify(options: Namespace) -> Reply:
    from mesbench.files.certificates import write_certificate
    from mesbench.library.known import require_bounds
    from mesbench.library.records import relative_gap

    instance = instance_of(options)
    claim = {}
    require_output(options.output, options.instance)

    def noting_the_claim(parts: Iterator[Part]) -> Iterator[Part]:
        for key, value in parts:
            if key in ("placement", "objective", "lower_bound"):
                claim[key] = value
            yield key, value

    with workers_of(options) as workers:
        parts = noting_the_claim(_certificate(options, instance, workers))
        write_certificate(options.output, parts, partial(require_bounds, instance))
    shown = f"is optimal at {claim['objective']:.10g}. It passes `mesbench check`."
    if (bound := claim.get("lower_bound")) is not None:
        gap = relative_gap(claim["objective"], bound)
        shown = f"costs {claim['objective']:.10g}, and none costs less than {bound:.10g} (gap {gap:.3%})."
    size = options.output.stat().st_size
    text = f"Wrote {options.output} ({size / 1e6:,.2f} MB): placement {buses(claim['placement'])} {shown}"
    return Reply({"output": str(options.output), **claim}, text)


def _certificate(options: Namespace, instance: Instance, workers: Workers) -> Iterator[Part]:
    from mesbench.exact import certificate
    from mesbench.library.records import record_of

    leaves = options.leaves
    given = options.placement
    record = record_of(instance)
    if leaves:
        placement = record.placement if record and given is None else instance.allowed(given or ())
        return certificate.certify_bounds(instance, leaves, placement, workers)
    if given is not None:
        raise InputError("--placement: goes with --leaves; without that, the optimal placement is certified")
    note_if_open(instance, "--leaves")
    return certificate.certify(instance, workers)


def add_check(commands: Commands) -> None:
    summary = "judge an answer, a solution file or a certificate"
    parser = add_command(commands, "check", check, summary, *ON_WORKERS, "--tolerance", "--cost", *RISK)
    parser.add_argument("answer", type=Path, metavar="ANSWER_OR_CERTIFICATE")
    search = "to search for a nearer DEV realization (default: 60)"
    parser.add_argument("--time-limit", type=positive, default=60.0, metavar="T", help=search)


def check(options: Namespace) -> Reply:
    from mesbench.files.certificates import read_certificate
    from mesbench.problem.answer import Answer
    from mesbench.verify.submissions import read_submission

    instance = instance_of(options)
    submission = read_submission(options.answer, instance.sites)
    if isinstance(submission, Answer):
        reply = (_variant_reply if options.cost else answer_reply)(options, instance, submission)
    elif options.cost:
        raise InputError(f"--cost: {options.answer} is a certificate, which speaks only of the paper's problem")
    else:
        reply = certificate_reply(options, instance, read_certificate(submission, instance))
    if reply.data.get("record_broken"):
        command = command_line(["mesbench", "record", options.instance, str(options.answer), "--by", "NAME"])
        reply.paragraphs += (f"To enter it: {command}",)
    return reply


def certificate_reply(options: Namespace, instance: Instance, parts: Iterator[Part]) -> Reply:
    from mesbench.library.records import record_of, relative_gap
    from mesbench.proof.rules import Refuted
    from mesbench.verify.judge.certificates import judge_certificate

    record = record_of(instance)
    try:
        verdict, proved, cheaper = judge_certificate(instance, parts, is_open=bool(record))
    except Refuted as error:
        refusal = {"verdict": "wrong", "kind": "certificate", "reason": str(error)}
        advice = _SAME_OPTIONS if str(error).endswith("another instance") else ""
        return Reply(refusal, f"wrong: {options.answer} proves nothing: {error}", advice, failed=True)
    cost = proved.cost
    bound = proved.lower_bound
    if cheaper is not None:
        reason = f"it costs {cost:.10g}, and {buses(cheaper)} costs {proved.totals.cost(cheaper):.10g}"
        refusal = {"verdict": "wrong", "kind": "certificate", "reason": reason}
        return Reply(refusal, f"wrong: placement {buses(proved.placement)} is not optimal: {reason}", failed=True)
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
        facts |= standing
        lines += remarks
    return Reply(facts, "\n".join(lines), failed=verdict != "correct")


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


def _variant_reply(options: Namespace, instance: Instance, answer: Answer) -> Reply:
    from mesbench.candidates.cost_function import CostFunction
    from mesbench.verify.judge.variants import Variant

    with progress("placements") as update:
        variant = Variant(instance, CostFunction(options.cost), progress=update)
    result = variant.judge(answer, TOLERANCES[options.tolerance])
    standing = "is optimal, at" if variant.is_complete else "costs"
    data, lines = _judged(answer, result, f"{standing} {result.optimum:.10g} by {options.cost}")
    data |= {"cost": options.cost, "unchecked": result.unchecked}
    if not variant.is_complete:
        data["optimum"] = None
    return Reply(data, "\n".join(lines), failed=result.verdict != "correct")


def open_answer_reply(known: Known, answer: Answer, tolerance: str) -> Reply:
    from mesbench.library.records import beats
    from mesbench.verify.judge.answers import judge_open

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
