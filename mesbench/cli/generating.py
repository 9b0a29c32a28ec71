"""`generate`."""

from argparse import Namespace
from pathlib import Path
from typing import Any

from mesbench.cli.console import Reply, amount, progress, risk_of, table
from mesbench.cli.options import RISK, Commands, add_command, add_folder, add_output, wholes
from mesbench.problem.errors import InputError
from mesbench.runtime.option_values import whole

_MOST_INSTANCES = 100_000
_SHOWN = 30


def add_generate(commands: Commands) -> None:
    summary = "make instances on the grid and hazard of one in the library"
    parser = add_command(commands, "generate", generate, summary, *RISK, "--jobs", "--scheduler")
    parser.add_argument("name", metavar="NAME", help="from `mesbench list`")
    add = parser.add_argument_group("a sweep: each takes a list, such as 100,200 or 1-5").add_argument
    for option, least, metavar in (("--scenarios", 1, "N"), ("--budget", 0, "E"), ("--seed", 0, "N")):
        add(option, type=wholes(least), nargs="+", action="extend", metavar=f"{metavar},…", help="default: its own")
    add = parser.add_argument
    add("--costs", type=wholes(1), metavar="C,…", help="draw each site's cost from these; 1 for equal units")
    for part in ("train", "test"):
        add(f"--{part}", type=whole(1, _MOST_INSTANCES), metavar="N", help=f"this many more seeds, in DIR/{part}")
    add("--labels", action="store_true", help="also write each certified optimum and placement, in labels.csv")
    add_folder(parser, "mesbench-instances")
    add_output(parser, "a file for a single instance, in place of the folder", required=False)


def generate(options: Namespace) -> Reply:
    from mesbench.library.catalogue import required_recipe
    from mesbench.library.generating import Sweep
    from mesbench.runtime.workers import Workers

    own = required_recipe(options.name)
    sweep = Sweep(
        own,
        sizes=_listed(options.scenarios, own.scenarios),
        budgets=_listed(options.budget, own.budget),
        draws=_folders_and_seeds(options, own.seed),
        risk=risk_of(options, own.risk),
        costs=options.costs,
        folder=options.out,
        file=options.output,
    )
    if sweep.count > (1 if options.output else _MOST_INSTANCES):
        limit = "-o takes one; give a folder with --out" if options.output else f"the limit is {_MOST_INSTANCES:,}"
        raise InputError(f"that makes {sweep.count:,} instances, and {limit}")
    with progress("instances") as update:
        rows = sweep.write(options.labels, Workers(options.jobs, options.scheduler), update)
    return _reply(rows, sweep.labels_path if options.labels else None)


def _listed(lists: list[list[int]] | None, default: int) -> list[int]:
    return list(dict.fromkeys(value for values in lists or [[default]] for value in values))


def _folders_and_seeds(options: Namespace, own_seed: int) -> list[tuple[Path, int]]:
    """A training and a test set take the seeds in a row, so that they share none."""
    if not (options.train or options.test):
        folder = options.output.parent if options.output else options.out
        return [(folder, seed) for seed in _listed(options.seed, own_seed)]
    # By default, neither set has the library's own scenarios, and a test set made alone starts past any training set.
    first, *others = _listed(options.seed, own_seed + 1 + (0 if options.train else _MOST_INSTANCES))
    if others or options.output:
        raise InputError("--train and --test count their seeds on from one --seed, and write to the folder --out")
    parts = ["train"] * (options.train or 0) + ["test"] * (options.test or 0)
    return [(options.out / part, seed) for seed, part in enumerate(parts, first)]


def _reply(rows: list[dict[str, Any]], labels: Path | None) -> Reply:
    header = ["file", "scenarios", "budget", "seed"]
    lines = [[*(row[key] for key in header), *([amount(row["optimum"])] if labels else [])] for row in rows[:_SHOWN]]
    wrote = f"Wrote {len(rows):,} instance(s)" + (f", and their certified optima in {labels}." if labels else ".")
    more = f"… and {len(rows) - _SHOWN:,} more" if len(rows) > _SHOWN else ""
    data = {"instances": rows, "labels": labels and str(labels)}
    return Reply(data, table(header + ["optimum"] * bool(labels), lines), more, wrote)
