"""Every command's arguments. Imports nothing heavy, so that `--help` is instant."""

import re
from argparse import ArgumentParser
from functools import partial
from pathlib import Path
from typing import Any

from mesbench import __version__
from mesbench.cli.values import ids, limits, names, number, positive, probability, whole
from mesbench.problem.choices import METHODS, READY_CANDIDATES, SOLVERS
from mesbench.verify.tolerance import DEFAULT_TIMEOUT, TOLERANCES

_CANDIDATE = f"module:function, METHOD/SOLVER such as paper/highs, or one of {', '.join(READY_CANDIDATES)}"
_COMMAND = "a program that prints an answer, as in 'prog {instance}'"

# Arguments that several commands take.
_SHARED: dict[str, dict[str, Any]] = {
    "instance": {"metavar": "INSTANCE", "help": "a JSON file, or a name from `mesbench list`"},
    "--solver": {"choices": SOLVERS, "default": "highs", "help": "default: highs"},
    "--seed": {"type": whole(0), "default": 0, "metavar": "N", "help": "default: 0"},
    "--budget": {
        "type": whole(0),
        "metavar": "E",
        "help": "units to place, in place of the instance's budget",
    },
    "--risk-alpha": {"type": probability, "metavar": "α", "help": "minimize CVaR at this level; 1 is the worst case"},
    "--risk-weight": {"type": probability, "metavar": "W", "help": "of CVaR, against the mean (default: 1)"},
    "--jobs": {"type": whole(1, 512), "default": 1, "metavar": "N", "help": "local processes (default: 1)"},
    "--scheduler": {"metavar": "ADDRESS", "help": "run on this Dask scheduler instead"},
    "--tolerance": {"choices": list(TOLERANCES), "default": "default", "help": "a named preset"},
    "--coordinates": {"type": Path, "metavar": "FILE", "help": "bus with x, y or latitude, longitude"},
    "--track": {"type": Path, "metavar": "FILE", "help": "storm tracks: a table, HURDAT2, IBTrACS, ATCF or GeoJSON"},
    "--storm": {"action": "append", "metavar": "NAME_OR_ID", "help": "use only the storms of this name or id"},
    "--wind-unit": {"choices": ("kt", "mph", "km/h", "m/s"), "help": "for a track that does not state it"},
}
_ON_WORKERS = ("instance", "--budget", "--jobs", "--scheduler")
_RISK = ("--risk-alpha", "--risk-weight")


def build_parser() -> ArgumentParser:
    parser = ArgumentParser(
        prog="mesbench",
        description="Benchmark and verification suite for placing mobile energy storage before a blackout.",
        epilog="Exit 0: fine; 1: a check failed; 2: bad input or usage.",
    )
    parser.add_argument("--version", action="version", version=f"mesbench {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for add in (_solving, _planning, _checking, _benchmarking):
        add(partial(_command, commands))
    return parser


def _command(commands: Any, name: str, handler: str, summary: str, *shared: str) -> Any:
    """Adds a command with these shared arguments, and returns its parser."""
    parser = commands.add_parser(name, help=summary, description=summary[0].upper() + summary[1:] + ".")
    parser._negative_number_matcher = re.compile(r"-\d")  # so that `--placement -7,3` is a value
    parser.set_defaults(handler=handler)
    for argument in shared:
        parser.add_argument(argument, **_SHARED[argument])
    parser.add_argument("--json", action="store_true", help="print one JSON document and nothing else")
    return parser


def _output(parser: Any, what: str, required: bool = True) -> None:
    parser.add_argument("-o", "--output", type=Path, required=required, metavar="FILE", help=what)


def _folder(parser: Any, default: str) -> None:
    parser.add_argument("--out", type=Path, default=Path(default), metavar="DIR", help=f"default: {default}")


def _solving(command: Any) -> None:
    paper = command("paper", "study:paper", "run the paper's whole study", "--seed", "--solver")
    _folder(paper, "mesbench-paper")

    summary = "find the best placement, and explain it"
    solve = command("solve", "solving:solve", summary, *_ON_WORKERS, "--solver", *_RISK)
    solve.add_argument("--method", choices=METHODS, default="exact", help="default: exact")
    solve.add_argument("--time-limit", type=number(), metavar="T", help="seconds")
    solve.add_argument("--dispatch", action="store_true", help="add each scenario's flows, angles, outputs and shed")
    solve.add_argument("--placement-only", action="store_true", help="give the placement and its saving, but no cost")
    _output(solve, "also write the answer as JSON", required=False)

    evaluate = command("evaluate", "solving:evaluate", "give a placement's cost", *_ON_WORKERS, *_RISK)
    evaluate.add_argument("--placement", type=ids, action="extend", required=True, metavar="BUS,…", help="or 'none'")

    summary = "compute z*, WS, EV, DEV and their relatives"
    analyze = command("analyze", "study:analyze", summary, *_ON_WORKERS, "--solver", "--seed")
    fresh = analyze.add_mutually_exclusive_group().add_argument
    fresh("--validation", metavar="INSTANCE", help="fresh scenarios of the same grid, as from `build --validation`")
    fresh(
        "--draws",
        type=whole(0, 1_000_000),
        metavar="N",
        help="fresh scenarios to draw for a library instance; 0 for none (default: up to 2,000)",
    )
    analyze.add_argument("--time-limit", type=positive, default=60.0, metavar="T", help="for EV and DEV (default: 60)")


def _planning(command: Any) -> None:
    build = command("build", "building:build", "make an instance from a case file", "--coordinates", "--seed", *_RISK)
    add = build.add_argument
    add(
        "case",
        type=Path,
        metavar="CASE",
        help="a .m, .mat, .raw, .rawx, .aux, .epc or pandapower .json file, or a PyPSA folder",
    )
    add(
        "--black-start",
        type=ids,
        action="extend",
        required=True,
        metavar="BUS,…",
        help="buses that start themselves, or 'none'",
    )
    add("--budget", type=whole(0), required=True, metavar="E", help="units to place, or what the sites may cost in all")
    _output(build, "the instance to write")
    source = build.add_mutually_exclusive_group()
    source.add_argument(
        "--outages",
        type=Path,
        metavar="FILE",
        help="CSV or .xlsx: outages by id, by buses and circuit, or as a 0/1 matrix",
    )
    source.add_argument("--scenarios", type=whole(1, 1_000_000), metavar="N", help="draw from the hazard model")
    add("--validation", type=Path, metavar="FILE", help="also write fresh scenarios of the same hazard, for `analyze`")
    add("--validation-scenarios", type=whole(1, 1_000_000), metavar="N", help="how many (default: 2,000)")

    add = build.add_argument_group("the grid").add_argument
    add("--name", help="default: the case file's")
    add("--sites", "--site", type=ids, action="extend", metavar="BUS,…", help="default: every bus with a generator")
    add("--voll", metavar="VALUE|FILE", help="one value of lost load, or a table of bus and voll (default: 1)")
    add("--capacity-scale", type=positive, default=1.0, metavar="F", help="multiplies generator capacities")
    add("--rating-scale", type=positive, default=1.0, metavar="F", help="multiplies branch ratings")
    add("--angle-limit", type=positive, metavar="RAD", help="default: π/2")

    costs = build.add_argument_group("site costs: without them, each site costs 1")
    either = costs.add_mutually_exclusive_group().add_argument
    either("--site-costs", type=Path, metavar="FILE", help="a table of bus and cost, in the budget's unit")
    either("--cranking", type=Path, metavar="FILE", help="a table of generator or bus, and cranking power in MW")
    costs.add_argument("--unit-size", type=positive, metavar="MW", help="one unit's power, for --cranking")

    _hazards(build)

    summary = "tabulate and plot shed against budget, its mean against its tail, or its distribution"
    curve = command("curve", "charts:curve", summary, *_ON_WORKERS, *_RISK)
    curve.add_argument("--max-budget", type=whole(0), metavar="E", help="default: twice the budget, or five sites")
    curve.add_argument("--step", type=whole(1), metavar="E", help="of budget (default: 1; with costs, a round number)")
    kind = curve.add_mutually_exclusive_group().add_argument
    kind("--frontier", action="store_true", help="the mean against the tail, for every weight of risk")
    kind("--distribution", action="store_true", help="how the best placement shifts the distribution of shed")
    curve.add_argument("--csv", type=Path, metavar="FILE", help="write the table")
    _output(curve, "the plot: .png, .svg or .pdf", required=False)

    summary = "map outage risk, the storm and the chosen sites"
    drawn = ("--coordinates", "--track", "--storm", "--wind-unit")
    chart = command("map", "charts:chart", summary, *_ON_WORKERS, *drawn, *_RISK)
    chart.add_argument("--whole", action="store_true", help="show the whole grid, and do not zoom to the risk")
    chart.add_argument("--placement", type=ids, action="extend", metavar="BUS,…", help="default: the optimal one")
    _output(chart, ".png, .svg or .pdf")


def _hazards(build: Any) -> None:
    add = build.add_argument_group("the hazard").add_argument
    add("--hazard", choices=("paper", "wind"), help="default: paper")
    for argument in ("--track", "--storm"):
        add(argument, **_SHARED[argument])

    add = build.add_argument_group("--hazard wind: towers fail by the track's wind").add_argument
    add("--fragility", metavar="CURVE", help="quanta (default), panteli, or a table of wind and probability")
    add("--substation-fragility", metavar="CURVE", help="none (default), hazus, or such a table")
    add("--gust-factor", type=number(0.1, 5), metavar="F", help="multiplies the wind that curves see (default: 1)")
    add("--tower-spacing", type=number(0.001, 1000), metavar="KM", help="default: 0.23")
    add("--track-spread", type=number(0, 1000), metavar="KM", help="standard deviation of the shift (default: 50)")
    add("--strength-spread", type=number(0, 0.5), metavar="F", help="that of the strength, as a share (default: 0.1)")
    add("--wind-unit", **_SHARED["--wind-unit"])

    add = build.add_argument_group("--hazard paper: an element fails with probability peak · γ^(δ/Δ)").add_argument
    add(
        "--centre",
        "--center",
        type=ids,
        action="append",
        metavar="BRANCH,…",
        help="one centre; may be repeated",
    )
    add("--points", type=Path, metavar="FILE", help="centres as sets of points")
    add("--random-centres", type=whole(1, 1000), metavar="K", help="default: 20, if no other centre is given")
    add("--decay", type=number(0, 0.999999, above=True), metavar="γ", help="default: 1/3")
    add(
        "--scale",
        type=positive,
        metavar="Δ",
        help="default: 3 hops, 25 km, or a tenth of an x, y map's width",
    )
    add("--branch-outages", type=probability, metavar="PEAK", help="default: 1")
    add("--bus-outages", type=probability, metavar="PEAK", help="default: 0")
    add("--generator-outages", type=probability, metavar="PEAK", help="default: 0")


def _checking(command: Any) -> None:
    certify = command("certify", "checking:certify", "write a proof of optimality", *_ON_WORKERS, *_RISK)
    _output(certify, "the certificate: .json or .json.gz")

    summary = "judge an answer, a solution file or a certificate"
    check = command("check", "checking:check", summary, *_ON_WORKERS, "--tolerance", *_RISK)
    check.add_argument("answer", type=Path, metavar="ANSWER_OR_CERTIFICATE")
    search = "to search for a nearer DEV realization (default: 60)"
    check.add_argument("--time-limit", type=positive, default=60.0, metavar="T", help=search)

    verify = command("verify", "verifying:verify", "test an implementation", "--seed", "--jobs", "--tolerance")
    _folder(verify, "mesbench-failures")
    add = verify.add_argument
    add("candidate", nargs="?", metavar="CANDIDATE", help=_CANDIDATE)
    add("--command", help=_COMMAND)
    effort = verify.add_mutually_exclusive_group().add_argument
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
    add("--replay", metavar="INSTANCE", help="try only this saved instance")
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


def _benchmarking(command: Any) -> None:
    command("list", "library:show", "show the library")

    shares = command("shares", "library:shares", "compare DEV's, EV's and a greedy placement across the library")
    shares.add_argument("names", nargs="*", default=["all"], metavar="NAME_OR_TIER", help="default: all")
    _output(shares, "a figure: .png, .svg or .pdf", required=False)

    summary = "build, solve and certify the library again, and compare"
    add = command("regenerate", "library:regenerate", summary, "--jobs", "--scheduler").add_argument
    add("names", nargs="*", default=["all"], metavar="NAME_OR_TIER", help="default: all")
    add("--compact", type=number(), default=0.0, metavar="T", help="also give `compact` T seconds on each")
    add("--analysis", type=number(), default=0.0, metavar="T", help="also solve EV and DEV afresh, T seconds each")
    add("--analysis-only", action="store_true", help="take the optima from the record")
    add("--update", action="store_true", help="record the results (for maintainers, in a checkout)")

    bench = command(
        "bench", "benchmarking:bench", "time candidates on instances", "--jobs", "--scheduler", "--tolerance"
    )
    _folder(bench, "mesbench-results")
    add = bench.add_argument
    add("candidates", nargs="*", metavar="CANDIDATE", help=_CANDIDATE)
    add("--command", action="append", default=[], help=_COMMAND + "; may be repeated")
    add(
        "--instances",
        nargs="+",
        action="extend",
        metavar="NAME_OR_PATH",
        help="or a tier (default: seconds)",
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
    add(
        "--tag",
        default="",
        metavar="TEXT",
        help="names a change that mesbench cannot see; a new tag runs again",
    )
    add = bench.add_argument_group(
        "old against new: with any of these, each candidate runs in both by turns"
    ).add_argument
    for side in ("old", "new"):
        add(f"--{side}-python", type=Path, metavar="PATH", help="an interpreter or a venv (default: this one)")
        add(f"--{side}-folder", type=Path, metavar="DIR", help="where the candidate is (default: here)")

    report = command("report", "benchmarking:report", "write one report from finished campaigns")
    report.add_argument("campaigns", nargs="+", metavar="DIR", help="or 'published', for our results on the library")
    _folder(report, "mesbench-report")
    report.add_argument("--figure", type=Path, metavar="FILE", help="also draw progress in time: .png, .svg or .pdf")
    report.add_argument("--publish", action="store_true", help="make it the published one (for maintainers)")

    add = command("compare", "benchmarking:compare", "find regressions between old and new runs").add_argument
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

    export = command(
        "export", "exporting:export", "write MPS, LP, SMPS, JSON, or the library's optima", *_ON_WORKERS[1:], *_RISK
    )
    export.add_argument("instance", nargs="?", **_SHARED["instance"])
    export.add_argument("--method", choices=METHODS, default="compact", help="default: compact")
    _output(export, ".mps, .lp, .smps, .json or .json.gz; or .solu, with no instance")
