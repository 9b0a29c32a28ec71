"""`verify`."""

from __future__ import annotations

import os
from argparse import Namespace
from collections import Counter
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from mesbench.cli.console import Reply, table, ticking_progress
from mesbench.cli.options import CANDIDATE_HELP, COMMAND_HELP, Commands, add_command, add_folder, require_solver_command
from mesbench.files.text import require_output, require_possible_folder, write_text
from mesbench.problem.choices import DEFAULT_TIMEOUT
from mesbench.problem.errors import InputError
from mesbench.problem.tolerance import TOLERANCES
from mesbench.runtime.option_values import limits, names, positive, whole

if TYPE_CHECKING:
    from mesbench.candidates.candidate import Candidate
    from mesbench.verify.run.results import Report
    from mesbench.verify.trials import Check

_ALSO_LISTED = 8


def add_verify(commands: Commands) -> None:
    shared = "--seed", "--jobs", "--tolerance", "--formulation", "--cost"
    parser = add_command(commands, "verify", verify, "test an implementation", *shared)
    add_folder(parser, "mesbench-failures")
    add = parser.add_argument
    add("candidate", nargs="?", metavar="CANDIDATE", help=CANDIDATE_HELP)
    add("--command", help=COMMAND_HELP)
    effort = parser.add_mutually_exclusive_group().add_argument
    effort("--thorough", action="store_true", help="ten times the random instances, and larger cases")
    effort("--quick", action="store_true", help="a tenth of the random instances, and one size of each large case")
    add(
        "--max-size",
        type=limits,
        action="extend",
        default=[],
        metavar="SIZE=N,…",
        help="skip larger instances, as in buses=500,placements=1e6",
    )
    add("--only", type=names, action="extend", metavar="PATTERN,…", help="families, checks, or as in 'worked/angle*'")
    add("--replay", action="append", metavar="INSTANCE", help="try only this saved instance; or several, in turn")
    add("--without", type=names, action="extend", default=[], metavar="FEATURE,…", help="what the candidate leaves out")
    add(
        "--with",
        dest="extensions",
        type=names,
        action="extend",
        default=[],
        metavar="EXTENSION,…",
        help="also try site-costs, risk or both",
    )
    add("--strict", action="store_true", help="fail on skipped checks")
    add("--heuristic", action="store_true", help="accept and count honest answers that claim no optimum")
    add("--keeps-an-optimum", action="store_true", help="let a model cut off or overprice needless placements")
    add("--suite", type=whole(1), metavar="VERSION", help="pin the suite's version (default: the latest)")
    add(
        "--timeout",
        type=positive,
        default=DEFAULT_TIMEOUT,
        metavar="T",
        help="seconds a call (default: %(default)g)",
    )
    add("--allow-chatter", action="store_true", help="let the candidate print to standard output")
    add("--junit", "--junit-xml", type=Path, metavar="FILE", help="write JUnit XML")
    add("--list", action="store_true", help="list the checks and features, and run nothing")


def verify(options: Namespace) -> Reply:
    from mesbench.candidates.candidate import Candidate
    from mesbench.candidates.cost_function import CostFunction
    from mesbench.candidates.isolation import Isolated
    from mesbench.verify import features
    from mesbench.verify.run import driver
    from mesbench.verify.sizes import known_limits
    from mesbench.verify.suite import extensions, families
    from mesbench.verify.suite.formulation_family import MODELS_SINCE
    from mesbench.verify.trials import SUITE_VERSION, Plan

    version = options.suite or SUITE_VERSION
    asked = extensions.known(options.extensions)
    chosen = partial(families.checks, version, options.only or (), asked, of_variant=bool(options.cost))
    if options.list:
        return _listing(chosen(of_models=True), version)
    if (options.candidate is None) == (options.command is None):
        raise InputError("give either a CANDIDATE or --command")
    require_solver_command(options.formulation, [options.command])
    if options.command is None:
        candidate = Candidate.named(options.candidate)
    else:
        candidate = Candidate.command(options.command, options.formulation)
    checks = chosen(of_models=candidate.has_model)
    if options.replay:
        checks = _replays(options.replay, candidate.has_model and version >= MODELS_SINCE and not options.cost)
    require_possible_folder(options.out)
    cost = CostFunction(options.cost) if options.cost else None
    code = _named_files(candidate) + (_named_files(cost.source) if cost else [])
    require_output(options.junit, *options.replay or (), *code)
    plan = Plan(
        seed=options.seed,
        thorough=options.thorough,
        max_size=known_limits(dict(options.max_size)),
        without=features.known(options.without),
        quick=options.quick,
        extensions=asked,
        heuristic=options.heuristic,
        keeps_an_optimum=options.keeps_an_optimum,
        suite=version,
        cost=cost,
    )
    rules = driver.Rules(TOLERANCES[options.tolerance], options.strict, options.allow_chatter)
    with Isolated(candidate, options.timeout) as caller, ticking_progress("checks") as (update, announce):
        outcome = driver.verify(caller, checks, plan, options.out, rules, update, options.jobs, announce)
    if options.junit:
        write_text(options.junit, outcome.to_junit())
    data = outcome.to_dict() | {"suite": version, "seed": options.seed, "quick": options.quick}
    data |= {"heuristic": options.heuristic, "keeps_an_optimum": options.keeps_an_optimum, "cost": options.cost or None}
    warnings = "\n".join(f"warning: {warning}" for warning in outcome.warnings)
    modes = [name.replace("_", " ") for name in ("quick", "heuristic", "keeps_an_optimum") if getattr(options, name)]
    modes += [f"costs by {options.cost}"] if cost else []
    closing = _verdict(outcome, ", ".join([f"suite {version}", f"seed {options.seed}", *modes]))
    if outcome.solver:
        closing = f"Solver: {outcome.solver['description']}\n{closing}"
    paragraphs = _families(outcome), _skips(outcome), warnings, *_failures(outcome), closing
    return Reply(data, *paragraphs, failed=not outcome.passed)


def _listing(checks: list[Check], version: int) -> Reply:
    from mesbench.verify.features import FEATURES
    from mesbench.verify.sizes import DIMENSIONS
    from mesbench.verify.suite.extensions import EXTENSIONS

    data = {
        "suite": version,
        "checks": [{"name": check.name, "since": check.since, "description": check.description} for check in checks],
        "features": list(FEATURES),
        "sizes": list(DIMENSIONS),
        "extensions": list(EXTENSIONS),
    }
    choices = (
        f"Features for --without: {', '.join(FEATURES)}\n"
        f"Extensions for --with: {', '.join(EXTENSIONS)}\n"
        f"Sizes for --max-size: {', '.join(DIMENSIONS)}"
    )
    return Reply(data, "\n".join(f"{check.name}: {check.description}" for check in checks), choices)


def _named_files(candidate: Candidate) -> list[str]:
    """Those of its code, as far as its name shows them."""
    if candidate.kind in ("command", "program"):
        return list(filter(os.path.isfile, candidate.words))
    module = candidate.target.rpartition(":")[0]
    return [module, module.replace(".", "/") + ".py"]


def _replays(paths: list[str], of_model: bool) -> list[Check]:
    from mesbench.library.catalogue import load
    from mesbench.verify.trials import Check, Trial

    trials = [Trial(load(path)) for path in paths]
    check = Check("replay/instance", f"The instance {', then '.join(paths)}.", lambda *_: iter(trials))
    check = replace(check, inputs=tuple(map(Path, paths)))
    return [check, replace(check, name="replay/formulation", is_of_model=True)] if of_model else [check]


def _verdict(outcome: Report, setting: str) -> str:
    from mesbench.verify.sizes import REPORTED, in_words

    counts = ", ".join(f"{count} {name}" for name, count in outcome.counts.items())
    parts = [f"{'PASSED' if outcome.passed else 'FAILED'}: {outcome.candidate}: {counts} ({setting})"]
    if gaps := outcome.gaps:
        parts.append(f"{len(gaps):,} answer(s) honest but suboptimal, with gaps of up to {max(gaps):.3%}")
    if outcome.tried["buses"]:
        parts.append("largest answered right: " + ", ".join(in_words(name, outcome.tried[name]) for name in REPORTED))
    for name, count in outcome.extensions.items():
        cause = ", since all its checks were skipped" if name in outcome.all_skipped else ""
        parts.append(f"{name} tried on {count:,} instance(s)" if count else f"{name} not tried{cause}")
    if analyses := sum(result.analyses for result in outcome.results):
        parts.append(f"analysis judged on {analyses:,} instance(s)")
    if untried := sum(len(result.untried) for result in outcome.results):
        parts.append(f"left untried: {untried} large instance(s), listed above")
    return "; ".join(parts)


def _families(outcome: Report) -> str:
    rows = []
    for family in dict.fromkeys(result.family for result in outcome.results):
        own = [result for result in outcome.results if result.family == family]
        counts = Counter(result.outcome for result in own)
        rows.append([family, *(counts[name] for name in outcome.counts), sum(result.instances for result in own)])
    return table(["family", *outcome.counts, "instances"], rows)


def _skips(outcome: Report) -> str:
    skipped = [result for result in outcome.results if result.outcome == "skipped"]
    lines = []
    for reason, count in Counter(result.message for result in skipped).items():
        lines.append(f"skipped {count}: {reason}")
        for result in skipped:
            if result.message == reason and result.untried:
                lines.append(f"  {result.name}: {len(result.untried)} untried, from {result.untried[0]}")
    return "\n".join(lines)


def _failures(outcome: Report) -> list[str]:
    """The smallest failure in full, and a line for each of the next few."""
    if not (failures := outcome.failures):
        return []
    lines = [
        "\n    ".join([f"  {result.name}: {result.message}", *result.diagnosis[:2]])
        + (f"\n    replay: {result.replay}" if result.saved else "")
        for result in failures[1 : 1 + _ALSO_LISTED]
    ]
    if (hidden := len(failures) - 1 - _ALSO_LISTED) > 0:
        lines.append(f"  and {hidden} more; --json and --junit list them all")
    return [failures[0].explanation(), "\n".join(["Also failed:", *lines]) if lines else ""]
