"""The steps of `build`, from a case file to an instance."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from mesbench.hazard.sampling import VALIDATION_DRAWS, fresh_sample
from mesbench.planning.bus_values import listed_ids, read_site_costs, read_voll
from mesbench.planning.cases import read_case
from mesbench.planning.charts.backdrops import Backdrop
from mesbench.planning.cranking import costs_in, costs_in_any_outage, read_cranking, without_lone_followers
from mesbench.planning.hazards import hazard_of
from mesbench.planning.options import BuildOptions
from mesbench.planning.outages import read_outages
from mesbench.planning.places import read_coordinates
from mesbench.problem.case import Case, angle_notes
from mesbench.problem.errors import InputError, located
from mesbench.problem.grid import Grid
from mesbench.problem.instance import Instance, Scenario, SiteCost
from mesbench.problem.risk import Risk


class Built(NamedTuple):
    instance: Instance
    validation: Instance | None  # the same, with fresh scenarios
    backdrop: Backdrop
    notes: list[str]


def build_instance(options: BuildOptions, risk: Risk | None) -> Built:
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
    validation = instance.replace(name=f"{name}-validation", scenarios=fresh) if fresh else None
    return Built(instance, validation, backdrop, notes + _no_outage(options, scenarios))


def _grid(options: BuildOptions, case: Case, notes: list[str]) -> Grid:
    voll = _voll(options.voll, case, notes)
    with located(options.case):
        grid = case.adjusted(
            options.black_start, voll, options.capacity_scale, options.rating_scale, options.angle_limit
        )
        case.require_sites(options.sites or (), "site")
        notes += angle_notes(case.angle_limits, grid)
        return case.with_angle_limits(grid)


def _voll(option: str | None, case: Case, notes: list[str]) -> dict[int, float]:
    if option is None:
        return {}
    if re.fullmatch(r"-?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", option):
        if not 0 <= float(option) <= 1e12:
            raise InputError(f"--voll: should be from 0 to 1e12, not {option}")
        return dict.fromkeys(case.grid.positions["buses"], float(option))
    return read_voll(Path(option), case, notes)


def _site_costs(
    options: BuildOptions, case: Case, grid: Grid, sites: Sequence[int], scenarios: Sequence[Scenario], notes: list[str]
) -> list[SiteCost]:
    costs = {}
    if options.site_costs:
        costs = read_site_costs(options.site_costs, case, sites, notes)
    elif options.cranking and options.unit_size:
        cranking = read_cranking(options.cranking, options.unit_size, case, sites, options.black_start, notes)
        costs = costs_in_any_outage(cranking) if options.generator_outages else costs_in(scenarios, grid, cranking)
        if raised := [site for site, least in cranking.least_costs().items() if costs[site] > least]:
            notes.append(f"sites priced for a harder generator, since their easiest can be out: {listed_ids(raised)}")
    if dear := [site for site, cost in costs.items() if cost > options.budget]:
        notes.append(f"sites that cost more than the whole budget: {listed_ids(dear)}")
    return [SiteCost(bus=site, cost=cost) for site, cost in costs.items()]


def _scenarios(
    options: BuildOptions, case: Case, grid: Grid, notes: list[str]
) -> tuple[Sequence[Scenario], Sequence[Scenario], Backdrop]:
    """The instance's own, those for --validation, and what `map` can draw behind them."""
    if options.outages:
        scenarios, more = read_outages(options.outages, case)
        notes += more
        return scenarios, [], Backdrop(names=case.bus_names)
    assert options.scenarios
    places, more = read_coordinates(options.coordinates, grid, case) if options.coordinates else (None, [])
    notes += more
    hazard, tracks = hazard_of(options, case, places, notes)
    scenarios = hazard.sample(options.scenarios, options.seed)
    fresh = []
    if options.validation:
        with located("--validation-scenarios"):
            fresh = fresh_sample(hazard, options.validation_scenarios or VALIDATION_DRAWS, options.seed)
    return scenarios, fresh, Backdrop(places, case.bus_names, tracks)


def _no_outage(options: BuildOptions, scenarios: Sequence[Scenario]) -> list[str]:
    if any(scenario.branches or scenario.buses or scenario.generators for scenario in scenarios):
        return []
    if options.outages or options.hazard == "wind":
        return ["no scenario has any outage"]
    return ["no scenario has any outage; are the centres near the grid, and is --scale large enough?"]
