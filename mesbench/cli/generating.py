"""`generate`."""

from __future__ import annotations

import os
from argparse import Namespace
from contextlib import ExitStack
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mesbench.cli.console import Reply, amount, progress, require_output, risk_of, table
from mesbench.cli.options import RISK, Commands, add_command, add_folder, add_output, whole, wholes
from mesbench.problem.errors import InputError

if TYPE_CHECKING:
    from mesbench.problem.instance import Instance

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
    from mesbench.files.documents import write_json
    from mesbench.files.labels import FOLDER_LABELS, Labels, drop_stale_labels, labels_path
    from mesbench.library import catalogue, generating

    own = catalogue.required_recipe(options.name)
    output = options.output
    sizes = _listed(options.scenarios, own.scenarios)
    budgets = _listed(options.budget, own.budget)
    draws = _folders_and_seeds(options, own.seed)
    if (total := len(sizes) * len(budgets) * len(draws)) > (1 if output else _MOST_INSTANCES):
        limit = "-o takes one; give a folder with --out" if output else f"the limit is {_MOST_INSTANCES:,}"
        raise InputError(f"that makes {total:,} instances, and {limit}")
    _require_sets_apart(generating.family(own), draws)
    beside = labels_path(output) if output else options.out / FOLDER_LABELS
    require_output(output or beside)
    labels = Labels(beside) if options.labels else None
    risk = risk_of(options, own.risk)
    rows: list[dict[str, Any]] = []
    # The largest comes first, so that a limit is met before any file is written.
    with progress("instances") as update, ExitStack() as at_the_end:
        for size, budget, (folder, seed) in product(sorted(sizes, reverse=True), budgets, draws):
            row: dict[str, Any] = {"scenarios": size, "budget": budget, "seed": seed}
            instance = generating.generate(options.name, risk=risk, costs=options.costs, **row)
            path = output or folder / f"{instance.name}.json"
            if output or not _is_there(instance, path):
                write_json(path, instance.to_dict())
            if not rows:  # also if the labelling is interrupted
                at_the_end.callback(drop_stale_labels, output or options.out)
            rows.append({"file": str(path), **row, "content_hash": instance.content_hash})
            if labels:
                rows[-1] |= _label(options, instance)
                labels.add(rows[-1])
            update(len(rows), total)
    return _reply(sorted(rows, key=lambda row: row["scenarios"]), labels.path if labels else None)


def _listed(lists: list[list[int]] | None, default: int) -> list[int]:
    return list(dict.fromkeys(value for values in lists or [[default]] for value in values))


def _is_there(instance: Instance, path: Path) -> bool:
    """No file in a folder is ever replaced: it holds this instance already, or is refused."""
    from mesbench.files.documents import read_instance

    if path.exists() and read_instance(path).content_hash != instance.content_hash:
        raise InputError(f"{path}: holds another instance of this name; choose another --out")
    return path.exists()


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


def _require_sets_apart(family: str, draws: list[tuple[Path, int]]) -> None:
    """One seed gives the same scenarios, whatever their number, the budget, the risk or the costs."""
    from mesbench.files.documents import read_instance
    from mesbench.files.labels import SETS
    from mesbench.library.generating import source_of_draws

    for folder in dict.fromkeys(folder for folder, _ in draws):
        whole_path = Path(os.path.abspath(folder))
        if whole_path.name not in SETS:
            continue
        wanted = {(family, seed) for place, seed in draws if place == folder}
        [other_set] = set(SETS) - {whole_path.name}
        for path in sorted(whole_path.with_name(other_set).glob("*.json*")):
            try:
                source = source_of_draws(read_instance(path).name or "")
            except InputError:  # no instance
                continue
            if source in wanted:
                raise InputError(f"{path}: has this seed, and the two sets must share none; choose another --seed")


def _label(options: Namespace, instance: Instance) -> dict[str, Any]:
    from mesbench.library.known import certified
    from mesbench.runtime.workers import Workers

    proved = certified(instance, Workers(options.jobs, options.scheduler))
    return {key: getattr(proved, key) for key in ("optimum", "lower_bound", "placement")}


def _reply(rows: list[dict[str, Any]], labels: Path | None) -> Reply:
    header = ["file", "scenarios", "budget", "seed"]
    lines = [[*(row[key] for key in header), *([amount(row["optimum"])] if labels else [])] for row in rows[:_SHOWN]]
    wrote = f"Wrote {len(rows):,} instance(s)" + (f", and their certified optima in {labels}." if labels else ".")
    more = f"… and {len(rows) - _SHOWN:,} more" if len(rows) > _SHOWN else ""
    data = {"instances": rows, "labels": labels and str(labels)}
    return Reply(data, table(header + ["optimum"] * bool(labels), lines), more, wrote)
