"""`certify` and `check`."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mesbench.cli.console import Reply, buses, instance_of, require_output, workers_of
from mesbench.cli.options import ON_WORKERS, RISK, Commands, add_command, add_output
from mesbench.cli.values import positive

if TYPE_CHECKING:
    from mesbench.problem.answer import Answer
    from mesbench.problem.instance import Instance
    from mesbench.problem.proof import Part

_SAME_OPTIONS = "If it was made with --budget, --risk-alpha or --risk-weight, give `check` the same values."


def add_certify(commands: Commands) -> None:
    parser = add_command(commands, "certify", certify, "write a proof of optimality", *ON_WORKERS, *RISK)
    add_output(parser, "the certificate: .json or .json.gz")


def certify(options: Namespace) -> Reply:
    from mesbench.exact import certificate
    from mesbench.files.certificates import write_certificate
    from mesbench.library.known import require_proof

    instance, claim = instance_of(options), {}
    require_output(options.output, options.instance)

    def noting_the_claim(parts: Iterator[Part]) -> Iterator[Part]:
        for key, value in parts:
            if key in ("placement", "objective"):
                claim[key] = value
            yield key, value

    with workers_of(options) as workers:
        parts = noting_the_claim(certificate.certify(instance, workers))
        write_certificate(options.output, parts, partial(require_proof, instance))
    size = options.output.stat().st_size
    text = (
        f"Wrote {options.output} ({size / 1e6:,.2f} MB): placement {buses(claim['placement'])} is optimal at "
        f"{claim['objective']:.10g}. It passes `mesbench check`."
    )
    return Reply({"output": str(options.output), **claim}, text)


def add_check(commands: Commands) -> None:
    summary = "judge an answer, a solution file or a certificate"
    parser = add_command(commands, "check", check, summary, *ON_WORKERS, "--tolerance", *RISK)
    parser.add_argument("answer", type=Path, metavar="ANSWER_OR_CERTIFICATE")
    search = "to search for a nearer DEV realization (default: 60)"
    parser.add_argument("--time-limit", type=positive, default=60.0, metavar="T", help=search)


def check(options: Namespace) -> Reply:
    from mesbench.files.submissions import read_submission
    from mesbench.problem.answer import Answer

    instance = instance_of(options)
    submission = read_submission(options.answer, instance.sites)
    if isinstance(submission, Answer):
        return _check_answer(options, instance, submission)
    return _check_certificate(options, instance, submission)


def _check_certificate(options: Namespace, instance: Instance, data: dict[str, Any]) -> Reply:
    from mesbench.proof.checker import KEYS, check_certificate
    from mesbench.proof.rules import Refuted

    try:
        proved = check_certificate(instance, ((key, data.get(key)) for key in KEYS))
    except Refuted as error:
        refusal = {"verdict": "wrong", "kind": "certificate", "reason": str(error)}
        advice = _SAME_OPTIONS if str(error).endswith("another instance") else ""
        return Reply(refusal, f"wrong: {options.answer} proves nothing: {error}", advice, failed=True)
    facts = {key: getattr(proved, key) for key in ("placement", "optimum", "lower_bound", "islands", "leaves")}
    text = (
        f"correct: placement {buses(proved.placement)} costs {proved.optimum:.12g}, and no placement costs less "
        f"than {proved.lower_bound:.12g}.\nIslands checked: {proved.islands:,}. Leaves of the tree: {proved.leaves:,}."
    )
    return Reply({"verdict": "correct", "kind": "certificate", **facts}, text)


def _check_answer(options: Namespace, instance: Instance, answer: Answer) -> Reply:
    from mesbench.library.known import Known
    from mesbench.verify.judge.answers import judge
    from mesbench.verify.judge.true_bounds import Effort
    from mesbench.verify.tolerance import TOLERANCES

    with workers_of(options) as workers:
        effort = Effort(options.time_limit, workers)
        result = judge(instance, answer, Known(instance, workers), TOLERANCES[options.tolerance], effort)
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
        lines[0] += f" placement {buses(answer.placement)} is optimal, at {result.optimum:.10g}"
    lines += [f"    {violation}" for violation in result.violations] + [f"  {result.hint}"] * bool(result.hint)
    if answer.analysis is not None:
        data["analysis"] = {"checked": result.checked, "unchecked": result.unchecked}
        lines += [f"  checked: {text}" for text in result.checked]
        lines += [f"  not checked: {text}" for text in result.unchecked]
    return Reply(data, "\n".join(lines), failed=result.verdict != "correct")
