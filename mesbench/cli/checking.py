"""`certify` and `check`, with the verdicts that `record` gives too."""

from argparse import Namespace
from pathlib import Path
from typing import Any

import mesbench
from mesbench.cli.console import Reply, buses, instance_of, note_if_open, progress, workers_of
from mesbench.cli.options import ON_WORKERS, RISK, Commands, add_command, add_output, ids
from mesbench.files.text import require_output
from mesbench.runtime.option_values import positive, whole
from mesbench.runtime.shell import command_line

_SAME_OPTIONS = "If it was made with --budget, --risk-alpha or --risk-weight, give `check` the same values."


def add_certify(commands: Commands) -> None:
    parser = add_command(commands, "certify", certify, "write a proof of optimality, or of a bound", *ON_WORKERS, *RISK)
    add_output(parser, "the certificate: .json or .json.gz")
    add = parser.add_argument
    add("--leaves", type=whole(1), metavar="N", help="stop the tree at N leaves, and prove a bound with a gap")
    add("--placement", type=ids, action="extend", metavar="BUS,…", help="with --leaves: the best that you know")


def certify(options: Namespace) -> Reply:
    from mesbench.library.records import relative_gap

    instance = instance_of(options)
    require_output(options.output, options.instance)
    if options.leaves is None and options.placement is None:
        note_if_open(instance, "--leaves")
    with workers_of(options) as workers:
        claim = mesbench.certify(
            instance, options.output, leaves=options.leaves, placement=options.placement, **vars(workers)
        )
    shown = f"is optimal at {claim['objective']:.10g}. It passes `mesbench check`."
    if (bound := claim.get("lower_bound")) is not None:
        gap = relative_gap(claim["objective"], bound)
        shown = f"costs {claim['objective']:.10g}, and none costs less than {bound:.10g} (gap {gap:.3%})."
    size = options.output.stat().st_size
    return Reply(claim, f"Wrote {options.output} ({size / 1e6:,.2f} MB): placement {buses(claim['placement'])} {shown}")


def add_check(commands: Commands) -> None:
    summary = "judge an answer, a solution file or a certificate"
    parser = add_command(commands, "check", check, summary, *ON_WORKERS, "--tolerance", "--cost", *RISK)
    parser.add_argument("answer", type=Path, metavar="ANSWER_OR_CERTIFICATE")
    search = "to search for a nearer DEV realization (default: 60)"
    parser.add_argument("--time-limit", type=positive, default=60.0, metavar="T", help=search)


def check(options: Namespace) -> Reply:
    instance = instance_of(options)
    with progress("placements" if options.cost else "scenarios") as update:
        facts = mesbench.check(
            instance,
            options.answer,
            tolerance=options.tolerance,
            cost=options.cost or None,
            time_limit=options.time_limit,
            jobs=options.jobs,
            scheduler=options.scheduler,
            progress=update,
        )
    reply = verdict_reply(facts, options.answer)
    if facts.get("record_broken"):
        command = command_line(["mesbench", "record", options.instance, str(options.answer), "--by", "NAME"])
        reply.paragraphs += (f"To enter it: {command}",)
    return reply


def verdict_reply(facts: dict[str, Any], file: Path | None) -> Reply:
    """What `mesbench.check` found, in words."""
    lines = _of_answer(facts) if facts["kind"] == "answer" else _of_certificate(facts, file)
    if record := facts.get("record"):
        best = record["best_known"]
        least = record["lower_bound"]
        lines.append(f"On record: a placement that costs {best:.10g}, and a lower bound of {least:.10g}.")
        lines += [f"Record broken: this {kind} is better." for kind in facts["record_broken"]]
    advice = _SAME_OPTIONS if facts.get("reason", "").endswith("another instance") else ""
    return Reply(facts, "\n".join(lines), advice, failed=facts["verdict"] != "correct")


def _of_certificate(facts: dict[str, Any], file: Path | None) -> list[str]:
    from mesbench.library.records import relative_gap

    if "placement" not in facts:
        return [f"wrong: {file} proves nothing: {facts['reason']}"]
    opening = f"{facts['verdict']}: placement {buses(facts['placement'])}"
    if "reason" in facts:
        return [f"{opening} is not optimal: {facts['reason']}"]
    cost = facts["true_cost"]
    bound = facts["lower_bound"]
    lines = [f"{opening} costs {cost:.12g}, and no placement costs less than {bound:.12g}."]
    if facts["optimum"] is None:
        lines.append(f"That leaves a gap of {relative_gap(cost, bound):.3%}, so it does not prove an optimum.")
    return [*lines, f"Islands checked: {facts['islands']:,}. Leaves of the tree: {facts['leaves']:,}."]


def _of_answer(facts: dict[str, Any]) -> list[str]:
    from mesbench.verify.judge.equations import Violation

    lines = [f"{facts['verdict']}:", *(f"  {item['rule']}: {item['message']}" for item in facts["findings"])]
    if not facts["findings"]:
        lines[0] += f" placement {buses(facts['placement'])} {_standing(facts)}"
    lines += [f"    {Violation(**item)}" for item in facts["violations"]]
    if facts["hint"]:
        lines.append(f"  {facts['hint']}")
    claims = facts.get("analysis", facts)
    lines += [f"  checked: {text}" for text in claims.get("checked", ())]
    return lines + [f"  not checked: {text}" for text in claims.get("unchecked", ())]


def _standing(facts: dict[str, Any]) -> str:
    """Of a placement with which no fault was found."""
    from mesbench.library.records import beats

    by = f" by {facts['cost']}" if "cost" in facts else ""
    if facts["optimum"] is not None:
        return f"is optimal, at {facts['optimum']:.10g}{by}"
    costs = f"costs {facts['true_cost']:.10g}{by}"
    if "record" not in facts:
        return costs
    if beats(facts["record"]["best_known"], facts["true_cost"]):
        return f"{costs}, within the tolerance of the best known"
    return f"{costs}, and no better one is known"
