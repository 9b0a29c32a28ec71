"""`shares`."""

from argparse import Namespace
from typing import Any

from mesbench.cli.console import Reply, progress, table
from mesbench.cli.options import Commands, add_command, add_output
from mesbench.problem.errors import InputError
from mesbench.runtime.option_values import whole

_TIERS = ["seconds", "minutes", "hard"]


def add_shares(commands: Commands) -> None:
    summary = "compare EV, DEV and other surrogates across the library, out of sample"
    parser = add_command(commands, "shares", shares, summary, "--seed", "--jobs", "--scheduler")
    add = parser.add_argument
    add("names", nargs="*", default=_TIERS, metavar="NAME_OR_TIER", help=f"default: {' '.join(_TIERS)}")
    add("--draws", type=whole(1, 1_000_000), metavar="N", help="fresh scenarios for each instance (default: 2,000)")
    add_output(parser, "a figure: .png, .svg or .pdf", required=False)


def shares(options: Namespace) -> Reply:
    from mesbench.hazard.sampling import VALIDATION_DRAWS
    from mesbench.library import catalogue
    from mesbench.library.analyses import analyses
    from mesbench.library.shares import draw_shares, having, mean_shares, shares_of
    from mesbench.study.plotting import require_figure_path

    if options.output:
        require_figure_path(options.output)
    named = {recipe.name: recipe for recipe in map(catalogue.required_recipe, catalogue.expand(options.names))}
    recipes = [recipe for name, recipe in named.items() if name in analyses()]
    if not recipes:
        raise InputError("these instances have no EV or DEV on record; `mesbench.surrogates` in Python needs none")
    settings = {"draws": options.draws or VALIDATION_DRAWS, "seed": options.seed}
    entries = []
    with progress("instances") as update:
        for recipe in recipes:
            entries.append(shares_of(recipe, **settings, jobs=options.jobs, scheduler=options.scheduler))
            update(len(entries), len(recipes))
    if options.output:
        draw_shares(entries, options.output)
    means = mean_shares(entries)
    left_out = [name for name in named if name not in analyses()]
    data = {"instances": entries, "mean": means, "mean_with_ev": mean_shares(having(entries, "ev"))}
    return Reply(
        data | settings | {"left_out": left_out},
        _by_instance(entries),
        _by_method(means),
        f"The share of the optimal saving, in percent, on {settings['draws']:,} fresh scenarios for each instance.\n"
        "After the slash, and under `filled`, the budget that is left has been spent at random.\n"
        "Means and their 95% intervals are over grids.",
        f"Left out, with no EV or DEV on record: {', '.join(left_out)}" if left_out else "",
    )


def _by_instance(entries: list[dict[str, Any]]) -> str:
    def cell(row: dict[str, Any]) -> str:
        return "-" if row["share"] is None else f"{100 * row['share']:.0f}/{100 * row['share_filled']:.0f}"

    header = ["instance", *(row["method"] for row in entries[0]["surrogates"])]
    return table(header, ([entry["name"], *map(cell, entry["surrogates"])] for entry in entries))


def _by_method(means: list[dict[str, Any]]) -> str:
    def cell(found: dict[str, Any] | None) -> str:
        if found is None:
            return "-"
        span = "" if found["low"] is None else f" ({100 * found['low']:z.0f} to {100 * found['high']:z.0f})"
        return f"{100 * found['mean']:z.0f}{span}"

    keys = ("share", "share_filled", "share_less_dev", "share_filled_less_dev")
    header = ["method", "grids", "as returned", "filled", "less DEV, as returned", "less DEV, filled"]
    return table(header, ([row["method"], row["grids"], *(cell(row[key]) for key in keys)] for row in means))
