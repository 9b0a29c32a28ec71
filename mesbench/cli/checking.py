"""`certify` and `check`."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from mesbench.cli.console import Reply, buses, instance_of, note_if_open, require_output, workers_of
from mesbench.cli.options import ON_WORKERS, RISK, Commands, add_command, add_output
from mesbench.cli.values import ids, positive, whole
from mesbench.cli.verdicts import answer_reply, certificate_reply
from mesbench.problem.errors import InputError
from mesbench.runtime.shell import command_line

if TYPE_CHECKING:
    from mesbench.files.certificates import Part
    from mesbench.problem.instance import Instance
    from mesbench.runtime.workers import Workers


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
    parser = add_command(commands, "check", check, summary, *ON_WORKERS, "--tolerance", *RISK)
    parser.add_argument("answer", type=Path, metavar="ANSWER_OR_CERTIFICATE")
    search = "to search for a nearer DEV realization (default: 60)"
    parser.add_argument("--time-limit", type=positive, default=60.0, metavar="T", help=search)


def check(options: Namespace) -> Reply:
    from mesbench.problem.answer import Answer
    from mesbench.verify.submissions import read_submission

    instance = instance_of(options)
    submission = read_submission(options.answer, instance.sites)
    if isinstance(submission, Answer):
        reply = answer_reply(options, instance, submission)
    else:
        reply = certificate_reply(options, instance, submission)
    if reply.data.get("record_broken"):
        command = command_line(["mesbench", "record", options.instance, str(options.answer), "--by", "NAME"])
        reply.paragraphs += (f"To enter it: {command}",)
    return reply
