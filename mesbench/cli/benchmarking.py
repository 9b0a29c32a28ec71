"""`bench`, `report`, `compare` and `strength`."""

from __future__ import annotations

import os
from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mesbench.cli.console import Reply, note, progress, table
from mesbench.cli.options import (
    CANDIDATE_HELP,
    COMMAND_HELP,
    SHARED,
    Commands,
    add_command,
    add_folder,
    require_solver_command,
)
from mesbench.files.ownership import require_own
from mesbench.files.text import require_possible_folder
from mesbench.problem.choices import FORMULATIONS
from mesbench.problem.errors import InputError, located
from mesbench.runtime.option_values import number, positive, whole

if TYPE_CHECKING:
    from mesbench.bench import compare as comparing
    from mesbench.bench.results import Campaign
    from mesbench.candidates.candidate import Candidate

_REPEATS = 3
_INTERLEAVED_REPEATS = 7


def add_bench(commands: Commands) -> None:
    parser = add_command(
        commands,
        "bench",
        bench,
        "time candidates on instances",
        "--jobs",
        "--scheduler",
        "--tolerance",
        "--formulation",
    )
    add_folder(parser, "mesbench-results")
    add = parser.add_argument
    add("candidates", nargs="*", metavar="CANDIDATE", help=CANDIDATE_HELP)
    add("--command", action="append", default=[], help=COMMAND_HELP + "; may be repeated")
    add(
        "--instances",
        nargs="+",
        action="extend",
        metavar="NAME_OR_PATH",
        help="or a tier, or a folder of instances (default: seconds)",
    )
    add("--time-limit", type=positive, default=60.0, metavar="T", help="seconds a run (default: 60)")
    add(
        "--memory-limit",
        type=positive,
        default=4000.0,
        metavar="MB",
        help="a run, children included (default: 4000)",
    )
    add("--repeats", type=whole(1, 1000), metavar="N", help="each in another order (default: 3; interleaved, 7)")
    add("--resume", action="store_true", help="keep the folder's runs and make the missing ones; for unchanged code")
    add("--tag", default="", metavar="TEXT", help="a note for the report, such as a commit")
    add("--cost", **SHARED["--cost"])
    add = parser.add_argument_group(
        "old against new: with any of these, each candidate runs in both by turns"
    ).add_argument
    for side in ("old", "new"):
        add(f"--{side}-python", type=Path, metavar="PATH", help="an interpreter or a venv (default: this one)")
        add(f"--{side}-folder", type=Path, metavar="DIR", help="where the candidate is (default: here)")


def bench(options: Namespace) -> Reply:
    candidates = _candidates(options)  # first, so that a slip is refused at once

    from mesbench.bench.campaign import run_campaign
    from mesbench.bench.combining import merged
    from mesbench.bench.folder import require_replaceable
    from mesbench.bench.report import report_paths
    from mesbench.bench.results import Limits
    from mesbench.bench.summary import lack_of_answers
    from mesbench.runtime.shell import command_line

    require_replaceable(options.out)
    require_own(report_paths(options.out))
    interleaved = bool(candidates[0].environment)
    limits = Limits(
        time_limit=options.time_limit,
        memory_mb=options.memory_limit,
        tolerance=options.tolerance,
        jobs=options.jobs,
        tag=options.tag,
        cost=options.cost,
    )
    command = command_line(["mesbench", *options.words])
    replies: list[Reply] = []
    with progress("runs") as update:
        campaign = run_campaign(
            candidates,
            options.instances or ["seconds"],
            limits,
            options.out,
            options.repeats or (_INTERLEAVED_REPEATS if interleaved else _REPEATS),
            scheduler=options.scheduler,
            command=command,
            progress=update,
            finish=lambda finished: replies.append(_reported(merged({_name_of(options.out): finished}), options.out)),
            resume=options.resume,
        )
    [reply] = replies
    runs = campaign.decisive_runs
    lack = lack_of_answers(runs)
    reply.failed = bool(lack) or any(run.verdict == "wrong" for run in runs)
    reply.data["passed"] = not reply.failed
    if lack:
        reply.paragraphs += (f"FAILED: {lack}",)
    if interleaved:
        reply.paragraphs += (f"For the verdict: {command_line(['mesbench', 'compare', str(options.out)])}",)
    return reply


def _candidates(options: Namespace) -> list[Candidate]:
    from mesbench.bench.environments import Environment
    from mesbench.candidates.candidate import Candidate

    if not options.candidates and not options.command:
        raise InputError("give at least one CANDIDATE or --command")
    require_solver_command(options.formulation, options.command)
    old = Environment("old", options.old_python, options.old_folder)
    new = Environment("new", options.new_python, options.new_folder)
    if not any((old.python, old.folder, new.python, new.folder)):
        commands = (Candidate.command(line, options.formulation) for line in options.command)
        return [*map(Candidate.named, options.candidates), *commands]
    if options.scheduler:
        raise InputError("--scheduler: old and new must take turns on one machine")
    sides = [side.candidates(options.candidates, options.command, options.formulation) for side in (old, new)]
    return sides[0] + sides[1]


def _name_of(folder: str | Path) -> str:
    return Path(os.path.abspath(folder)).name


def _reported(campaign: Campaign, folder: Path, *also: Path) -> Reply:
    from mesbench.bench.facts import broken_records
    from mesbench.bench.report import terminal_report, write_reports
    from mesbench.bench.summary import GUROBI_NOTICE, may_hold_gurobi_times, scores

    paths = [*write_reports(campaign, folder), *also]
    data = {
        "runs": [run.to_dict() for run in campaign.runs],
        "summary": [score._asdict() for score in scores(campaign)],
        "limits": campaign.manifest.limits.to_dict(),
        "yardstick": campaign.yardstick and campaign.yardstick.method,
        "records_broken": broken_records(campaign.runs),
        "superseded": any(each.is_superseded for each in (campaign, *campaign.parts.values())),
    } | ({"notice": GUROBI_NOTICE} if may_hold_gurobi_times(campaign.runs) else {})
    return Reply(data, terminal_report(campaign), "Wrote " + ", ".join(map(str, paths)))


def add_report(commands: Commands) -> None:
    parser = add_command(commands, "report", report, "write one report from finished campaigns")
    parser.add_argument("campaigns", nargs="+", metavar="DIR", help="or 'published', for our results on the library")
    add_folder(parser, "mesbench-report")
    add = parser.add_argument
    add("--rename", action="append", default=[], metavar="NAME=LABEL", help="what to call a candidate; may be repeated")
    add("--without", nargs="+", action="extend", default=[], metavar="NAME", help="candidates to leave out")
    add("--yardstick", metavar="METHOD", help="one that all ran, to put their times on one scale (default: plain)")
    add("--columns", nargs="+", action="extend", default=[], metavar="NAME", help="the answers' own numbers to show")
    add("--figure", type=Path, metavar="FILE", help="also draw progress in time: .png, .svg or .pdf")
    add("--profile", type=Path, metavar="FILE", help="also draw the performance profile")
    add("--scaling", type=Path, metavar="FILE", help="also draw time against the size that varies")
    parser.add_argument("--publish", action="store_true", help="make it the published one (for maintainers)")


def report(options: Namespace) -> Reply:
    from mesbench.bench import plots
    from mesbench.bench.combining import merged, selected, with_columns
    from mesbench.bench.folder import locked, read_campaign, require_idle
    from mesbench.bench.published import PAGE, RECORD, publish, published
    from mesbench.bench.report import report_paths
    from mesbench.bench.results import Campaign
    from mesbench.study.plotting import require_figure_path, save

    require_idle(options.out)
    require_own(report_paths(options.out))
    given = list(dict.fromkeys(options.campaigns))
    campaigns = dict[str, Campaign]()
    names = list(map(_name_of, given))
    for name, short in zip(given, names, strict=True):
        campaign = published() if name == "published" and not os.path.exists(name) else read_campaign(Path(name))
        if not campaign.runs:
            raise InputError(f"{name}: has no finished run")
        campaigns[short if names.count(short) == 1 else name] = campaign
    campaign = selected(merged(campaigns, options.yardstick), options.rename, options.without)
    campaign = with_columns(campaign, options.columns)
    machines = campaign.unscaled_machines
    figures = list(filter(None, [options.figure, options.profile, options.scaling]))
    limit = campaign.manifest.limits.time_limit
    if len(set(figures)) < len(figures):
        raise InputError("each figure needs a file of its own")
    for path in figures:
        require_figure_path(path)
    with locked(options.out):
        if options.publish:
            publish(campaign, RECORD, PAGE)
        if options.figure:
            plots.draw_overview(campaign.runs, limit, options.figure, machines)
        if options.profile:
            save(plots.profile_figure(campaign.runs, machines), options.profile)
        if options.scaling:
            save(plots.scaling_figure(campaign.runs, limit, machines), options.scaling)
        return _reported(campaign, options.out, *figures)


def add_compare(commands: Commands) -> None:
    add = add_command(commands, "compare", compare, "find regressions between old and new runs").add_argument
    add("old", type=Path, metavar="OLD_DIR", help="or, alone, a campaign with both sides")
    add("new", type=Path, nargs="?", metavar="NEW_DIR")
    add("--strict", action="store_true", help="also fail if the comparison is inconclusive")
    add(
        "--threshold",
        type=number(1),
        default=1.5,
        metavar="F",
        help="the least slowdown to flag (default: 1.5)",
    )
    add("--min-seconds", type=number(), default=0.05, metavar="T", help="the least time lost (default: 0.05)")


def compare(options: Namespace) -> Reply:
    from mesbench.bench import compare as comparing
    from mesbench.bench.folder import read_idle_campaign

    if interleaved := options.new is None:
        campaign = read_idle_campaign(options.old)
        with located(options.old):
            old, new = comparing.sides(campaign)
    else:
        old = read_idle_campaign(options.old)
        new = read_idle_campaign(options.new)
    changes = comparing.compare(old, new, options.threshold, options.min_seconds, interleaved)
    _note_differences(old, new, interleaved)
    regressions = [change for change in changes if change.outcome in comparing.REGRESSIONS]
    verdict, closing = comparing.verdict(changes, old, new)
    failed = verdict == "failed" or (options.strict and verdict != "passed")
    data = {
        "passed": not failed,
        "verdict": verdict,
        "regressions": [change._asdict() for change in regressions],
        "changes": [change._asdict() for change in changes],
    }
    header = ["candidate", "instance", "old", "new", "ratio", "noise", "CPU ratio", "contention", "outcome"]
    return Reply(data, table(header, map(_row, changes)), f"{verdict.upper()}: {closing}", failed=failed)


def _note_differences(old: Campaign, new: Campaign, interleaved: bool) -> None:
    from mesbench.bench.combining import SAME_COSTS
    from mesbench.bench.summary import GUROBI_NOTICE, may_hold_gurobi_times

    if old.manifest.limits.replace(tag="") != new.manifest.limits.replace(tag=""):
        note("note: the campaigns ran under different limits")
    if old.runs[0].machine != new.runs[0].machine:
        note("note: the campaigns ran on different machines")
    if any(run.contention is None for run in old.runs + new.runs):
        note("note: a campaign has no record of contention, and is taken to have run on an idle machine")
    if not interleaved and new.manifest.limits.cost:
        note(f"note: {SAME_COSTS}")
    if may_hold_gurobi_times(old.runs + new.runs):
        note(f"note: {GUROBI_NOTICE}")


def _row(change: comparing.Change) -> list[Any]:
    if change.ratio is None:
        return [change.candidate, change.instance, change.old, change.new, "", "", "", "", change.outcome]
    times = (f"{seconds:.3f} s" for seconds in (change.old_seconds, change.new_seconds))
    ratios = (f"{ratio:.2f}×" if ratio else "" for ratio in (change.ratio, change.noise, change.cpu_ratio))
    load = " → ".join(f"{value:.1f}" if value else "?" for value in (change.old_contention, change.new_contention))
    return [change.candidate, change.instance, *times, *ratios, load, change.outcome]


def add_strength(commands: Commands) -> None:
    parser = add_command(commands, "strength", strength, "compare formulations by size, LP bound and nodes")
    add_folder(parser, "mesbench-strength")
    add = parser.add_argument
    forms = f"{', '.join(FORMULATIONS)}, or module:function that returns a model; perhaps with LABEL= and /SOLVER"
    add("formulations", nargs="+", metavar="FORMULATION", help=forms)
    add("--instances", nargs="+", action="extend", metavar="NAME_OR_PATH", help="or a tier (default: seconds)")
    add("--solver", default="highs", metavar="SOLVER[,option=value…]", help="for those that name none (default: highs)")
    add("--time-limit", type=positive, default=60.0, metavar="T", help="seconds for each step (default: 60)")


def strength(options: Namespace) -> Reply:
    from mesbench.bench.strength import HEADER, METHOD, measure_strength, notes, strength_paths, write_strength
    from mesbench.bench.summary import lack_of_answers
    from mesbench.candidates.candidate import Candidate

    candidates = {}
    for text in dict.fromkeys(options.formulations):
        candidate = Candidate.of_formulation(text, options.solver)
        if (name := candidate.label or text) in candidates:
            raise InputError(f"two formulations are called {name!r}")
        candidates[name] = candidate
    require_possible_folder(options.out)
    require_own(strength_paths(options.out))
    with progress("models") as update:
        rows = measure_strength(candidates, options.instances or ["seconds"], options.time_limit, update)
    paths = write_strength(rows, options.out)
    paragraphs = table(HEADER, [row.cells for row in rows]), METHOD, "\n".join(notes(rows))
    lack = lack_of_answers(rows)
    failed = bool(lack) or any(row.status in ("wrong", "error") for row in rows)
    data = {"passed": not failed, "rows": [row._asdict() for row in rows], "files": list(map(str, paths))}
    closing = "Wrote " + ", ".join(map(str, paths)), f"FAILED: {lack}" if lack else ""
    return Reply(data, *paragraphs, *closing, failed=failed)
