"""`build`."""

import os
import re
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path

from mesbench.cli.console import Reply, note, require_output, risk_of
from mesbench.cli.hazards import hazard_of, require_one_hazard
from mesbench.files.backdrops import Backdrop, backdrop_path, write_backdrop
from mesbench.files.cases import read_case
from mesbench.files.cranking import read_cranking
from mesbench.files.documents import write_json
from mesbench.files.outages import read_outages
from mesbench.files.places import read_coordinates
from mesbench.files.site_costs import read_site_costs, some
from mesbench.files.voll import read_voll
from mesbench.hazard.sampling import VALIDATION_DRAWS, fresh_sample
from mesbench.problem.case import Case
from mesbench.problem.errors import InputError, located
from mesbench.problem.instance import Instance, SiteCost

_TABLE_OPTIONS = (
    *("outages", "coordinates", "track", "points", "voll", "site_costs", "cranking"),
    *("fragility", "substation_fragility"),
)
_CRANKING_LIMIT = (
    "a site's cost is the number of units that its easiest generator needs; in a scenario where that generator "
    "is out, the model still lets those units start the site's others"
)


def build(options: Namespace) -> Reply:
    if not (options.outages or options.scenarios):
        raise InputError("give --outages CSV, or --scenarios N")
    if (options.cranking is None) != (options.unit_size is None):
        raise InputError("give --cranking FILE and --unit-size MW together")
    risk = risk_of(options)
    tables = tuple(getattr(options, name) for name in _TABLE_OPTIONS)
    require_output(options.output, options.case, *tables)
    require_one_hazard(options)
    _require_validation_output(options, tables)
    case = read_case(options.case)
    notes = list(case.notes)
    voll = _voll(options.voll, case, notes)
    with located(options.case):
        grid = case.adjusted(
            options.black_start, voll, options.capacity_scale, options.rating_scale, options.angle_limit
        )
        case.require_sites(options.sites or (), "site")
    sites = case.sites if options.sites is None else sorted(set(options.sites))
    costs = _site_costs(options, case, sites, notes)
    fresh, backdrop = [], Backdrop(names=case.bus_names)
    if options.outages:
        scenarios, more = read_outages(options.outages, case)
        notes += more
    else:
        places, more = read_coordinates(options.coordinates, grid) if options.coordinates else (None, [])
        notes += more
        hazard, tracks = hazard_of(options, case, places, notes)
        backdrop = Backdrop(places, case.bus_names, tracks)
        scenarios = hazard.sample(options.scenarios, options.seed)
        if options.validation:
            with located("--validation-scenarios"):
                fresh = fresh_sample(hazard, options.validation_scenarios or VALIDATION_DRAWS, options.seed)
    listed = None if tuple(sites) == grid.generator_buses else sites
    name = options.name or options.case.absolute().stem
    instance = Instance.of(grid, scenarios, options.budget, name=name, sites=listed, site_costs=costs, risk=risk)
    write_json(options.output, instance.to_dict())
    if fresh:
        write_json(options.validation, instance.replace(name=f"{instance.name}-validation", scenarios=fresh).to_dict())
    beside = backdrop_path(options.output)
    has_backdrop = options.output.is_file() and write_backdrop(beside, instance, backdrop)

    out = sum(scenario.probability * len(scenario.branches) for scenario in scenarios)
    if not any(scenario.branches or scenario.buses or scenario.generators for scenario in scenarios):
        advice = (
            ""
            if options.outages or options.hazard == "wind"
            else "; are the centres near the grid, and is --scale large enough?"
        )
        notes.append(f"no scenario has any outage{advice}")
    for text in notes:
        note(f"note: {text}")
    sizes = {kind: len(ids) for kind, ids in grid.positions.items()} | {
        "sites": len(sites),
        "scenarios": len(scenarios),
    }
    sizes["black_start"] = len({generator.bus for generator in grid.generators if generator.black_start})
    counts = ", ".join(f"{count:,} {kind.replace('_', '-')}" for kind, count in sizes.items())
    data = {"output": str(options.output), **sizes, "mean_branches_out": out, "notes": notes}
    lines = [f"Wrote {options.output}: {counts}; {out:,.1f} branches out on average."]
    if instance.has_costs:
        least, most = min(instance.costs.values()), max(instance.costs.values())
        lines.append(f"Sites cost from {least:,} to {most:,}, of a budget of {instance.budget:,}.")
    if instance.aversion:
        lines.append(f"Objective: {instance.cost_label}.")
    if fresh:
        use = "evaluate" if instance.has_costs or instance.aversion else "analyze --validation"
        data |= {"validation": str(options.validation), "validation_scenarios": len(fresh)}
        lines.append(f"Wrote {options.validation}: {len(fresh):,} fresh scenarios, for `{use}`.")
    if has_backdrop:
        data["map_data"] = str(beside)
        held = [what for what, part in zip(("places", "bus names", "tracks"), backdrop, strict=True) if part]
        lines.append(f"Wrote {beside}: {', '.join(held)}, for `map`.")
    return Reply(data, "\n".join(lines))


def _require_validation_output(options: Namespace, tables: tuple[object, ...]) -> None:
    if options.validation is None:
        if options.validation_scenarios:
            raise InputError("--validation-scenarios has no effect without --validation FILE")
    elif os.path.realpath(options.validation) == os.path.realpath(options.output):
        raise InputError(f"{options.validation}: is also the instance to write; choose another name for --validation")
    require_output(options.validation, options.output, options.case, *tables)


def _voll(option: str | None, case: Case, notes: list[str]) -> dict[int, float]:
    if option is None:
        return {}
    if re.fullmatch(r"-?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", option):
        if not 0 <= float(option) <= 1e12:
            raise InputError(f"--voll: should be from 0 to 1e12, not {option}")
        return dict.fromkeys(case.grid.positions["buses"], float(option))
    return read_voll(Path(option), case, notes)


def _site_costs(options: Namespace, case: Case, sites: Sequence[int], notes: list[str]) -> list[SiteCost]:
    costs = {}
    if options.site_costs:
        costs = read_site_costs(options.site_costs, case, sites, notes)
    elif options.cranking:
        costs = read_cranking(options.cranking, options.unit_size, case, sites, options.black_start, notes)
        notes.append(_CRANKING_LIMIT)
    if dear := [site for site, cost in costs.items() if cost > options.budget]:
        notes.append(f"sites that cost more than the whole budget: {some(dear)}")
    return [SiteCost(bus=site, cost=cost) for site, cost in costs.items()]
