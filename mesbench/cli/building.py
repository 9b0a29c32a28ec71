"""`build`."""

from __future__ import annotations

import os
import re
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mesbench.cli.console import Reply, note, require_output, risk_of
from mesbench.cli.options import (
    RISK,
    SHARED,
    Commands,
    add_command,
    add_output,
    ids,
    number,
    positive,
    probability,
    whole,
)
from mesbench.problem.errors import InputError, located

if TYPE_CHECKING:
    from mesbench.planning.backdrops import Backdrop
    from mesbench.problem.case import Case
    from mesbench.problem.grid import Grid
    from mesbench.problem.instance import Instance, Scenario, SiteCost

_TABLE_OPTIONS = (
    *("outages", "coordinates", "track", "points", "voll", "site_costs", "cranking"),
    *("fragility", "substation_fragility"),
)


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


def build(options: Namespace) -> Reply:
    from mesbench.cli.hazards import require_one_hazard
    from mesbench.files.documents import write_json
    from mesbench.files.labels import drop_stale_labels
    from mesbench.planning.backdrops import backdrop_path, write_backdrop
    from mesbench.planning.cases import read_case
    from mesbench.planning.starting import without_lone_followers
    from mesbench.problem.instance import Instance

    _require_enough(options)
    risk = risk_of(options)
    tables = tuple(getattr(options, name) for name in _TABLE_OPTIONS)
    require_output(options.output, options.case, *tables)
    require_one_hazard(options)
    _require_validation_output(options, tables)
    case = read_case(options.case)
    notes = list(case.notes)
    grid = _grid(options, case, notes)
    sites = case.sites if options.sites is None else sorted(set(options.sites))
    scenarios, fresh, backdrop = _scenarios(options, case, grid, notes)
    scenarios = without_lone_followers(scenarios, grid, case, sites)
    fresh = without_lone_followers(fresh, grid, case, sites)
    costs = _site_costs(options, case, grid, sites, scenarios, notes)
    listed = None if tuple(sites) == grid.generator_buses else sites
    name = options.name or options.case.absolute().stem
    instance = Instance.of(grid, scenarios, options.budget, name=name, sites=listed, site_costs=costs, risk=risk)

    write_json(options.output, instance.to_dict())
    drop_stale_labels(options.output)
    data, lines = _summary(options.output, instance, scenarios)
    data["notes"] = notes + _no_outage(options, scenarios)
    if fresh:
        lines.append(_write_validation(options.validation, instance, fresh))
        data |= {"validation": str(options.validation), "validation_scenarios": len(fresh)}
    beside = backdrop_path(options.output)
    if options.output.is_file() and write_backdrop(beside, instance, backdrop):
        lines.append(f"Wrote {beside}: {_held(backdrop)}, for `map`.")
        data["map_data"] = str(beside)
    for text in data["notes"]:
        note(f"note: {text}")
    return Reply(data, "\n".join(lines))


def _require_enough(options: Namespace) -> None:
    if not (options.outages or options.scenarios):
        raise InputError("give --outages CSV, or --scenarios N")
    if (options.cranking is None) != (options.unit_size is None):
        raise InputError("give --cranking FILE and --unit-size MW together")


def _require_validation_output(options: Namespace, tables: tuple[object, ...]) -> None:
    if options.validation is None:
        if options.validation_scenarios:
            raise InputError("--validation-scenarios has no effect without --validation FILE")
    elif os.path.realpath(options.validation) == os.path.realpath(options.output):
        raise InputError(f"{options.validation}: is also the instance to write; choose another name for --validation")
    require_output(options.validation, options.output, options.case, *tables)


def _grid(options: Namespace, case: Case, notes: list[str]) -> Grid:
    from mesbench.problem.case import angle_notes

    voll = _voll(options.voll, case, notes)
    with located(options.case):
        grid = case.adjusted(
            options.black_start, voll, options.capacity_scale, options.rating_scale, options.angle_limit
        )
        case.require_sites(options.sites or (), "site")
        notes += angle_notes(case.angle_limits, grid)
        return case.with_angle_limits(grid)


def _voll(option: str | None, case: Case, notes: list[str]) -> dict[int, float]:
    from mesbench.planning.voll import read_voll

    if option is None:
        return {}
    if re.fullmatch(r"-?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", option):
        if not 0 <= float(option) <= 1e12:
            raise InputError(f"--voll: should be from 0 to 1e12, not {option}")
        return dict.fromkeys(case.grid.positions["buses"], float(option))
    return read_voll(Path(option), case, notes)


def _site_costs(
    options: Namespace, case: Case, grid: Grid, sites: Sequence[int], scenarios: Sequence[Scenario], notes: list[str]
) -> list[SiteCost]:
    from mesbench.planning.cranking import read_cranking
    from mesbench.planning.site_costs import read_site_costs, some
    from mesbench.planning.starting import costs_in, costs_in_any_outage
    from mesbench.problem.instance import SiteCost

    costs = {}
    if options.site_costs:
        costs = read_site_costs(options.site_costs, case, sites, notes)
    elif options.cranking:
        cranking = read_cranking(options.cranking, options.unit_size, case, sites, options.black_start, notes)
        costs = costs_in_any_outage(cranking) if options.generator_outages else costs_in(scenarios, grid, cranking)
        if raised := [site for site, least in cranking.least_costs().items() if costs[site] > least]:
            notes.append(f"sites priced for a harder generator, since their easiest can be out: {some(raised)}")
    if dear := [site for site, cost in costs.items() if cost > options.budget]:
        notes.append(f"sites that cost more than the whole budget: {some(dear)}")
    return [SiteCost(bus=site, cost=cost) for site, cost in costs.items()]


def _scenarios(
    options: Namespace, case: Case, grid: Grid, notes: list[str]
) -> tuple[Sequence[Scenario], Sequence[Scenario], Backdrop]:
    """The instance's own, those for --validation, and what `map` can draw behind them."""
    from mesbench.cli.hazards import hazard_of
    from mesbench.hazard.sampling import VALIDATION_DRAWS, fresh_sample
    from mesbench.planning.backdrops import Backdrop
    from mesbench.planning.outages import read_outages
    from mesbench.planning.places import read_coordinates

    if options.outages:
        scenarios, more = read_outages(options.outages, case)
        notes += more
        return scenarios, [], Backdrop(names=case.bus_names)
    places, more = read_coordinates(options.coordinates, grid, case) if options.coordinates else (None, [])
    notes += more
    hazard, tracks = hazard_of(options, case, places, notes)
    scenarios = hazard.sample(options.scenarios, options.seed)
    fresh = []
    if options.validation:
        with located("--validation-scenarios"):
            fresh = fresh_sample(hazard, options.validation_scenarios or VALIDATION_DRAWS, options.seed)
    return scenarios, fresh, Backdrop(places, case.bus_names, tracks)


def _no_outage(options: Namespace, scenarios: Sequence[Scenario]) -> list[str]:
    if any(scenario.branches or scenario.buses or scenario.generators for scenario in scenarios):
        return []
    if options.outages or options.hazard == "wind":
        return ["no scenario has any outage"]
    return ["no scenario has any outage; are the centres near the grid, and is --scale large enough?"]


def _summary(path: Path, instance: Instance, scenarios: Sequence[Scenario]) -> tuple[dict[str, Any], list[str]]:
    """As data, and as lines of text."""
    sizes = {kind: len(listed) for kind, listed in instance.grid.positions.items()}
    sizes |= {"sites": len(instance.sites), "scenarios": len(scenarios)}
    sizes["black_start"] = len({generator.bus for generator in instance.grid.generators if generator.black_start})
    counts = ", ".join(f"{count:,} {kind.replace('_', '-')}" for kind, count in sizes.items())
    out = sum(scenario.probability * len(scenario.branches) for scenario in scenarios)
    lines = [f"Wrote {path}: {counts}; {out:,.1f} branches out on average."]
    if instance.has_costs:
        least = min(instance.costs.values())
        most = max(instance.costs.values())
        lines.append(f"Sites cost from {least:,} to {most:,}, of a budget of {instance.budget:,}.")
    if instance.aversion:
        lines.append(f"Objective: {instance.cost_label}.")
    return {"output": str(path), **sizes, "mean_branches_out": out}, lines


def _write_validation(path: Path, instance: Instance, fresh: Sequence[Scenario]) -> str:
    from mesbench.files.documents import write_json
    from mesbench.files.labels import drop_stale_labels

    write_json(path, instance.replace(name=f"{instance.name}-validation", scenarios=fresh).to_dict())
    drop_stale_labels(path)
    use = "evaluate" if instance.has_costs or instance.aversion else "analyze --validation"
    return f"Wrote {path}: {len(fresh):,} fresh scenarios, for `{use}`."


def _held(backdrop: Backdrop) -> str:
    return ", ".join(what for what, part in zip(("places", "bus names", "tracks"), backdrop, strict=True) if part)
