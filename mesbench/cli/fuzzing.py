"""`fuzz`."""

from __future__ import annotations

import math
from argparse import Namespace
from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from mesbench.cli.console import Reply, table, ticking_progress
from mesbench.cli.options import Commands, add_command, add_folder
from mesbench.files.text import require_output, require_possible_folder, write_text
from mesbench.problem.errors import InputError, SolverUnavailable
from mesbench.runtime.option_values import positive, whole

if TYPE_CHECKING:
    from mesbench.fuzz.hunt import Hunt
    from mesbench.fuzz.runs import AnyBatch
    from mesbench.fuzz.user_models import UserModels
    from mesbench.fuzz.verdict import Verdict
    from mesbench.solvers.choice import Solver
    from mesbench.solvers.evidence.examiner import Examiner

_SECONDS = 60.0
_GATE_RUNS = 800
_TIMEOUT = 10.0
_PACK_TIMEOUT = 60.0
_SHOWN_CAUSES = 5


def add_fuzz(commands: Commands) -> None:
    parser = add_command(commands, "fuzz", fuzz, "hunt for a solver's wrong answers", "--seed", "--jobs")
    add_folder(parser, "mesbench-findings")
    add = parser.add_argument
    add("solver", nargs="?", metavar="SOLVER[,option=value…]", help="highs, scip, gurobi, cbc, glpk, or any of Pyomo's")
    add("--command", help="any solver's program, as in 'cbc {mps} solve solution {solution}'; or with {lp}")
    source = parser.add_mutually_exclusive_group().add_argument
    source("--pack", action="store_true", help="replay the pack's models, each with the options that it needs")
    source("--models", type=Path, nargs="+", action="extend", metavar="PATH", help="your MPS and LP files, or folders")
    add("--seconds", type=positive, metavar="T", help=f"stop after this long (default: {_SECONDS:g}, without --runs)")
    add("--runs", type=whole(1), metavar="N", help=f"stop after this many models (default for two sides: {_GATE_RUNS})")
    add(
        "--timeout",
        type=positive,
        metavar="T",
        help=f"seconds a run (default: {_TIMEOUT:g}; {_PACK_TIMEOUT:g} for --pack)",
    )
    add("--junit", "--junit-xml", type=Path, metavar="FILE", help="write JUnit XML")
    add = parser.add_argument_group("old against new: with any of these, only what is newly wrong fails").add_argument
    for side in ("old", "new"):
        add(f"--{side}-python", type=Path, metavar="PATH", help="an interpreter or a venv (default: this one)")
    add("--old-command", metavar="COMMAND", help="the old side of a --command")


def fuzz(options: Namespace) -> Reply:
    solvers = _solvers(options)
    require_possible_folder(options.out)
    require_output(options.junit)

    from mesbench.fuzz.hunt import Hunt
    from mesbench.fuzz.model_files import model_files
    from mesbench.fuzz.sides import Sides
    from mesbench.fuzz.user_models import UserModels
    from mesbench.fuzz.verdict import Verdict

    models = UserModels(model_files(options.models, options.out), options.seed) if options.models else None
    timeout = options.timeout or (_PACK_TIMEOUT if options.pack else _TIMEOUT)
    with ExitStack() as stack:
        update, announce = stack.enter_context(ticking_progress("runs"))
        sides = Sides([_examiner(solver, side, timeout, stack) for side, solver in solvers.items()])
        hunt = Hunt(sides, options.out, lambda done: update(done, options.runs or 0), announce)
        _run(hunt, options, models)
        verdict = Verdict(hunt, options.seed)
    if options.junit:
        write_text(options.junit, verdict.to_junit())
    if verdict.is_gate and verdict.doubt and not verdict.failing:  # exit 1 would say that something is newly wrong
        raise InputError("; ".join([f"the sides could not be compared: {verdict.doubt}", *_causes(verdict, hunt)]))
    return _reply(verdict, hunt, models)


def _solvers(options: Namespace) -> dict[str, Solver]:
    """By their sides' names, the old one first. A lone side has no name."""
    from mesbench.runtime.shell import find_python
    from mesbench.solvers.choice import Solver

    if (options.solver is None) == (options.command is None):
        raise InputError("give either a SOLVER or --command")
    solver = Solver.named(options.solver) if options.command is None else Solver.command(options.command)
    pythons = {"old": options.old_python, "new": options.new_python}
    if any(pythons.values()) and not solver.is_embedded:
        raise InputError("--old-python and --new-python are for highs, scip and gurobi; else use --old-command")
    if options.old_command is not None:
        if not solver.is_command:
            raise InputError("--old-command goes with --command")
        try:
            return {"old": Solver.command(options.old_command), "new": solver}
        except InputError as error:
            raise InputError(str(error).replace("--command", "--old-command", 1)) from None
    if not any(pythons.values()):
        return {"": solver}
    return {
        side: replace(solver, python=find_python(path, f"--{side}-python")) if path else solver
        for side, path in pythons.items()
    }


def _examiner(solver: Solver, side: str, timeout: float, stack: ExitStack) -> Examiner:
    from mesbench.solvers.evidence.examiner import Examiner

    try:
        examiner = stack.enter_context(Examiner(solver, timeout))
        examiner.require_usable()
    except (InputError, SolverUnavailable) as error:
        place = f"the {side} side{f', {solver.python}' if solver.python else ''}: " if side else ""
        raise InputError(f"{place}{error}") from None
    return examiner


def _run(hunt: Hunt, options: Namespace, models: UserModels | None) -> None:
    from mesbench.fuzz.batches import drawn
    from mesbench.fuzz.replays import caught_models, library_models
    from mesbench.runtime.deadline import NO_DEADLINE, Deadline

    is_gate = hunt.sides.old is not None
    has_no_end = not (options.runs or options.seconds or options.pack)
    runs = _GATE_RUNS if has_no_end and is_gate else options.runs or math.inf
    deadline = Deadline(_SECONDS if has_no_end and not is_gate else options.seconds)
    source: Iterable[AnyBatch] = library_models() if options.pack else drawn(options.seed)
    if models:  # only the user's own limits cut the first round short
        hunt.run(models.as_written(hunt.sides), options.runs or math.inf, deadline if options.seconds else NO_DEADLINE)
        models.close_first_round(hunt.total.runs)
        source = models.disguised()
    elif is_gate or options.pack:
        hunt.run(caught_models(hunt.sides.family), runs, deadline)
    hunt.run(source, runs, deadline, options.jobs, until_new=has_no_end)
    hunt.finish()


def _causes(verdict: Verdict, hunt: Hunt) -> list[str]:
    places = [" on the old side", " on the new side"] if verdict.is_gate else [""]
    commonest = hunt.total.causes.most_common(_SHOWN_CAUSES)
    return [f"{count:,} without an answer{places[side]}: {cause}" for (side, cause), count in commonest]


def _reply(verdict: Verdict, hunt: Hunt, models: UserModels | None) -> Reply:
    from mesbench.fuzz.verdict import OUTCOMES, described

    examiners = hunt.sides.examiners
    sides = [verdict.side(side) for side in range(len(examiners))]
    rows = [
        (words, *(f"{side['outcomes'][kind]:,}" for side in sides))
        for kind, words in OUTCOMES.items()
        if any(side["outcomes"][kind] for side in sides)
    ]
    closing = []
    for name, side, examiner in zip(["Old", "New"] if verdict.is_gate else ["Solver"], sides, examiners, strict=True):
        closing += [f"{name}: {side['solver']['description']}", f"It was allowed {examiner.leniency}."]
    closing.append(
        f"{'They' if verdict.is_gate else 'It'} had {verdict.solver_share:.0%} of the time, shrinking aside, "
        f"and solved up to {hunt.total.most_columns:,} columns."
    )
    if hunt.paired.worse:
        closing.append(verdict.count_in_words)
    paragraphs = [
        table(["outcome", *(["old", "new"] if verdict.is_gate else ["runs"])], rows),
        "\n".join(_causes(verdict, hunt)),
        "\n".join(models.omissions) if models else "",
        *map(described, verdict.groups),
        "\n".join([*closing, str(verdict)]),
    ]
    data = verdict.to_dict() | ({"models": models.to_list()} if models else {})
    return Reply(data, *paragraphs, failed=not verdict.passed)
