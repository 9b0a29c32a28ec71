"""`build`."""

from __future__ import annotations

import os
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mesbench.cli.console import Reply, note, risk_of
from mesbench.cli.options import RISK, SHARED, Commands, add_command, add_output, ids, probability
from mesbench.files.text import require_output
from mesbench.problem.errors import InputError
from mesbench.runtime.option_values import number, positive, whole

if TYPE_CHECKING:
    from mesbench.problem.instance import Instance


def add_build(commands: Commands) -> None:
    parser = add_command(
        commands, "build", build, "make an instance from a case file", "--coordinates", "--seed", *RISK
    )
    add = parser.add_argument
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
    add_output(parser, "the instance to write")
    source = parser.add_mutually_exclusive_group()
    source.add_argument(
        "--outages",
        type=Path,
        metavar="FILE",
        help="CSV or .xlsx: outages by id, by buses and circuit, or as a 0/1 matrix",
    )
    source.add_argument("--scenarios", type=whole(1, 1_000_000), metavar="N", help="draw from the hazard model")
    add("--validation", type=Path, metavar="FILE", help="also write fresh scenarios of the same hazard, for `analyze`")
    add("--validation-scenarios", type=whole(1, 1_000_000), metavar="N", help="how many (default: 2,000)")

    add = parser.add_argument_group("the grid").add_argument
    add("--name", help="default: the case file's")
    add("--sites", "--site", type=ids, action="extend", metavar="BUS,…", help="default: every bus with a generator")
    add("--voll", metavar="VALUE|FILE", help="one value of lost load, or a table of bus and voll (default: 1)")
    add("--capacity-scale", type=positive, default=1.0, metavar="F", help="multiplies generator capacities")
    add("--rating-scale", type=positive, default=1.0, metavar="F", help="multiplies branch ratings")
    add("--angle-limit", type=positive, metavar="RAD", help="default: π/2")

    costs = parser.add_argument_group("site costs: without them, each site costs 1")
    either = costs.add_mutually_exclusive_group().add_argument
    either("--site-costs", type=Path, metavar="FILE", help="a table of bus and cost, in the budget's unit")
    either("--cranking", type=Path, metavar="FILE", help="a table of generator or bus, and cranking power in MW")
    costs.add_argument("--unit-size", type=positive, metavar="MW", help="one unit's power, for --cranking")

    _add_hazard(parser)


def _add_hazard(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("the hazard").add_argument
    add("--hazard", choices=("paper", "wind"), help="default: paper")
    for argument in ("--track", "--storm"):
        add(argument, **SHARED[argument])

    add = parser.add_argument_group("--hazard wind: towers fail by the track's wind").add_argument
    add("--fragility", metavar="CURVE", help="quanta (default), panteli, or a table of wind and probability")
    add("--substation-fragility", metavar="CURVE", help="none (default), hazus, or such a table")
    add("--gust-factor", type=number(0.1, 5), metavar="F", help="multiplies the wind that curves see (default: 1)")
    add("--tower-spacing", type=number(0.001, 1000), metavar="KM", help="default: 0.23")
    add("--track-spread", type=number(0, 1000), metavar="KM", help="standard deviation of the shift (default: 50)")
    add("--strength-spread", type=number(0, 0.5), metavar="F", help="that of the strength, as a share (default: 0.1)")
    add("--wind-unit", **SHARED["--wind-unit"])
    add("--wmo-wind", action="store_true", default=None, help="in IBTrACS, fill each blank USA_WIND from WMO_WIND")

    add = parser.add_argument_group("--hazard paper: an element fails with probability peak · γ^(δ/Δ)").add_argument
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


def build(arguments: Namespace) -> Reply:
    from dataclasses import fields

    from mesbench.planning.building import build_instance
    from mesbench.planning.charts.backdrops import backdrop_path, write_backdrop
    from mesbench.planning.options import BuildOptions

    options = BuildOptions(**{field.name: getattr(arguments, field.name) for field in fields(BuildOptions)})
    risk = risk_of(arguments)
    output = arguments.output
    require_output(output, *options.inputs)
    if options.validation and os.path.realpath(options.validation) == os.path.realpath(output):
        raise InputError(f"{options.validation}: is also the instance to write; choose another name for --validation")
    require_output(options.validation, output, *options.inputs)
    instance, validation, backdrop, notes = build_instance(options, risk)

    _write(output, instance)
    data, lines = _summary(output, instance)
    data["notes"] = notes
    if options.validation and validation:
        _write(options.validation, validation)
        use = "evaluate" if instance.has_costs or instance.aversion else "analyze --validation"
        lines.append(f"Wrote {options.validation}: {len(validation.scenarios):,} fresh scenarios, for `{use}`.")
        data |= {"validation": str(options.validation), "validation_scenarios": len(validation.scenarios)}
    beside = backdrop_path(output)
    if output.is_file() and write_backdrop(beside, instance, backdrop):
        held = [what for what, part in zip(("places", "bus names", "tracks"), backdrop, strict=True) if part]
        lines.append(f"Wrote {beside}: {', '.join(held)}, for `map`.")
        data["map_data"] = str(beside)
    for text in notes:
        note(f"note: {text}")
    return Reply(data, "\n".join(lines))


def _summary(path: Path, instance: Instance) -> tuple[dict[str, Any], list[str]]:
    """As data, and as lines of text."""
    sizes = {kind: len(listed) for kind, listed in instance.grid.positions.items()}
    sizes |= {"sites": len(instance.sites), "scenarios": len(instance.scenarios)}
    sizes["black_start"] = len({generator.bus for generator in instance.grid.generators if generator.black_start})
    counts = ", ".join(f"{count:,} {kind.replace('_', '-')}" for kind, count in sizes.items())
    out = sum(scenario.probability * len(scenario.branches) for scenario in instance.scenarios)
    lines = [f"Wrote {path}: {counts}; {out:,.1f} branches out on average."]
    if instance.has_costs:
        least = min(instance.costs.values())
        most = max(instance.costs.values())
        lines.append(f"Sites cost from {least:,} to {most:,}, of a budget of {instance.budget:,}.")
    if instance.aversion:
        lines.append(f"Objective: {instance.cost_label}.")
    return {"output": str(path), **sizes, "mean_branches_out": out}, lines


def _write(path: Path, instance: Instance) -> None:
    from mesbench.files.documents import write_json
    from mesbench.files.labels import drop_stale_labels

    write_json(path, instance.to_dict())
    drop_stale_labels(path)
