"""`fuzz`."""

from __future__ import annotations

from argparse import Namespace
from typing import TYPE_CHECKING

from mesbench.cli.console import Reply, table, ticking_progress
from mesbench.cli.options import Commands, add_command, add_folder, positive, whole
from mesbench.files.text import require_possible_folder
from mesbench.problem.errors import InputError

if TYPE_CHECKING:
    from mesbench.fuzz.hunt import Hunt

_SECONDS = 60.0
_TIMEOUT = 10.0
_OUTCOMES = {
    "right": "right",
    "tolerated": "off, but within what tolerances explain",
    "stopped": "stopped at a limit",
    "failed": "no usable answer",
    "unlicensed": "skipped for the licence",
    "unproved": "suspect, but not proved wrong",
    "wrong": "wrong",
}


def add_fuzz(commands: Commands) -> None:
    parser = add_command(commands, "fuzz", fuzz, "hunt for a solver's wrong answers", "--seed", "--jobs")
    add_folder(parser, "mesbench-findings")
    add = parser.add_argument
    add("solver", nargs="?", metavar="SOLVER[,option=value…]", help="highs, scip, gurobi, cbc, glpk, or any of Pyomo's")
    add("--command", help="any solver's program, as in 'cbc {mps} solve solution {solution}'; or with {lp}")
    add("--seconds", type=positive, metavar="T", help=f"stop after this long (default: {_SECONDS:g}, without --runs)")
    add("--runs", type=whole(1), metavar="N", help="stop after this many models")
    add("--timeout", type=positive, default=_TIMEOUT, metavar="T", help="seconds a run (default: %(default)g)")


def fuzz(options: Namespace) -> Reply:
    from mesbench.fuzz.hunt import Hunt
    from mesbench.runtime.deadline import Deadline
    from mesbench.solvers.choice import Solver
    from mesbench.solvers.evidence.examiner import Examiner

    if (options.solver is None) == (options.command is None):
        raise InputError("give either a SOLVER or --command")
    solver = Solver.named(options.solver) if options.command is None else Solver.command(options.command)
    require_possible_folder(options.out)
    with Examiner(solver, options.timeout) as examiner, ticking_progress("runs") as (update, announce):
        examiner.require_usable()
        deadline = Deadline(options.seconds or (None if options.runs else _SECONDS))
        hunt = Hunt(examiner, options.out, announce)
        hunt.run(options.seed, options.runs, deadline, options.jobs, lambda done: update(done, options.runs or 0))
    return _reply(hunt, options.seed)


def _reply(hunt: Hunt, seed: int) -> Reply:
    from mesbench.fuzz.hunt import MAX_HANGS

    total = hunt.total
    examiner = hunt.examiner
    backend = examiner.backend
    # A solver that often gives no answer has not shown that it is right.
    is_mute = 2 * (total.outcomes["right"] + total.outcomes["tolerated"]) <= total.runs
    is_mute |= 10 * total.outcomes["failed"] > total.runs
    share = total.solver_seconds / total.seconds
    data = {
        "passed": not hunt.groups and not is_mute,
        "runs": total.runs,
        "findings": [group.to_dict() for group in hunt.groups],
        "outcomes": {kind: total.outcomes[kind] for kind in _OUTCOMES},
        "failures": dict(total.causes),
        "solver": backend.summary(examiner.options({})),
        "allowed": examiner.leniency._asdict(),
        "seed": seed,
        "most_columns": total.most_columns,
        "solver_share": share,
    }
    rows = [(words, f"{total.outcomes[kind]:,}") for kind, words in _OUTCOMES.items() if total.outcomes[kind]]
    causes = [f"{count:,} without an answer: {cause}" for cause, count in total.causes.most_common(5)]
    findings = [
        f"{group.kind} in {group.runs:,} run(s), shown on {group.columns} column(s): {group.folder / 'report.md'}\n"
        f"  {group.finding.attempt.verdict.message}\n"
        f"  vanishes with: {group.finding.remedy}"
        for group in hunt.groups
    ]
    verdict = f"{len(hunt.groups)} finding(s) in {total.runs:,} runs (seed {seed})"
    if total.outcomes["failed"]:
        verdict += f"; {total.outcomes['failed']:,} gave no usable answer"
    if hunt.hangs >= MAX_HANGS:
        verdict += f"; stopped after {MAX_HANGS} hangs"
    elif is_mute and not hunt.groups:
        verdict += "; but too many ended without an answer"
    closing = [
        f"Solver: {data['solver']['description']}",  # type: ignore[index]
        f"It was allowed {examiner.leniency}.",
        f"It had {share:.0%} of the time, shrinking aside, and solved up to {total.most_columns:,} columns.",
        f"{'PASSED' if data['passed'] else 'FAILED'}: {verdict}",
    ]
    paragraphs = table(["outcome", "runs"], rows), "\n".join(causes), *findings, "\n".join(closing)
    return Reply(data, *paragraphs, failed=not data["passed"])
