"""`generate`."""

from __future__ import annotations

import math
from argparse import Namespace
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mesbench.cli.console import Reply, amount, progress, require_output, risk_of, table
from mesbench.cli.options import RISK, Commands, add_command, add_folder, add_output
from mesbench.cli.values import whole, wholes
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
    from mesbench.files.tables import write_table
    from mesbench.library import catalogue, generating

    own = catalogue.required_recipe(options.name)
    sizes, budgets, seeds = (
        list(dict.fromkeys(value for values in lists or [[default]] for value in values))
        for lists, default in (
            (options.scenarios, own.scenarios),
            (options.budget, own.budget),
            (options.seed, own.seed),
        )
    )
    draws = _folders_and_seeds(options, seeds)
    if (total := math.prod(map(len, (sizes, budgets, draws)))) > (1 if options.output else _MOST_INSTANCES):
        limit = "-o takes one; give a folder with --out" if options.output else f"the limit is {_MOST_INSTANCES:,}"
        raise InputError(f"that makes {total:,} instances, and {limit}")
    labels = (
        options.output.with_name(f"{options.output.name}.labels.csv") if options.output else options.out / "labels.csv"
    )
    require_output(options.output or labels)
    fixed: dict[str, Any] = {"risk": risk_of(options, own.risk), "costs": options.costs}
    rows: list[dict[str, Any]] = []
    with progress("instances") as update:
        for size, budget, (folder, seed) in product(
            sorted(sizes, reverse=True), budgets, draws
        ):  # a refusal comes first
            instance = generating.generate(options.name, scenarios=size, budget=budget, seed=seed, **fixed)
            path = options.output or folder / f"{instance.name}.json"
            write_json(path, instance.to_dict())
            row = {
                "file": str(path),
                "scenarios": size,
                "budget": budget,
                "seed": seed,
                "sha256": instance.content_hash,
            }
            rows.append(row | (_label(options, instance) if options.labels else {}))
            if options.labels:  # as it goes, since each can take minutes
                write_table(labels, list(rows[0]), (_flat(each, labels.parent) for each in rows))
            update(len(rows), total)
    return _reply(sorted(rows, key=lambda row: row["scenarios"]), labels if options.labels else None)


def _folders_and_seeds(options: Namespace, seeds: list[int]) -> list[tuple[Path, int]]:
    """A training and a test set take the seeds in a row, so that they share none."""
    if not (options.train or options.test):
        return [(options.out, seed) for seed in seeds]
    if len(seeds) > 1 or options.output:
        raise InputError("--train and --test count their seeds on from one --seed, and write to the folder --out")
    parts = ["train"] * (options.train or 0) + ["test"] * (options.test or 0)
    return [(options.out / part, seed) for seed, part in enumerate(parts, seeds[0])]


def _label(options: Namespace, instance: Instance) -> dict[str, Any]:
    from mesbench.library.known import certified
    from mesbench.runtime.workers import Workers

    proved = certified(instance, Workers(options.jobs, options.scheduler))
    return {key: getattr(proved, key) for key in ("optimum", "lower_bound", "placement")}


def _flat(row: dict[str, Any], folder: Path) -> list[Any]:
    file, placement = Path(row["file"]).relative_to(folder).as_posix(), " ".join(map(str, row["placement"]))
    return list((row | {"file": file, "placement": placement}).values())


def _reply(rows: list[dict[str, Any]], labels: Path | None) -> Reply:
    header = ["file", "scenarios", "budget", "seed"]
    lines = [[*(row[key] for key in header), *([amount(row["optimum"])] if labels else [])] for row in rows[:_SHOWN]]
    wrote = f"Wrote {len(rows):,} instance(s)" + (f", and their certified optima in {labels}." if labels else ".")
    more = f"… and {len(rows) - _SHOWN:,} more" if len(rows) > _SHOWN else ""
    data = {"instances": rows, "labels": labels and str(labels)}
    return Reply(data, table(header + ["optimum"] * bool(labels), lines), more, wrote)
