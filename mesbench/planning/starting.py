"""Keeping an instance to what units can really start.

In the model, a site has one cost, and lights its island through any generator that works there.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from mesbench.exact.chunks import in_chunks
from mesbench.exact.decomposition import site_positions, survey
from mesbench.planning.cranking import Cranking
from mesbench.problem.case import Case
from mesbench.problem.grid import Grid
from mesbench.problem.instance import Scenario
from mesbench.problem.network import Network


def costs_in(scenarios: Sequence[Scenario], grid: Grid, cranking: Cranking) -> dict[int, int]:
    """The fewest units that start each site in every scenario where that could save load."""
    costs = cranking.least_costs()
    for position, site in _weakened_sites(grid, sorted(costs), scenarios):
        out = set(scenarios[position].generators)
        if not out.issuperset(cranking.generators[site]):
            costs[site] = max(costs[site], cranking.units(site, out))
    return costs


def costs_in_any_outage(cranking: Cranking) -> dict[int, int]:
    """For a hazard that fails generators: some sample leaves each of them alone at its site."""
    return {
        site: max(cranking.units(site, set(generators) - {survivor}) for survivor in generators)
        for site, generators in cranking.generators.items()
    }


def without_lone_followers(
    scenarios: Sequence[Scenario], grid: Grid, case: Case, sites: Sequence[int]
) -> list[Scenario]:
    """A negative load or the like cannot be started, so it is out where a unit would find nothing else at its site."""
    stand_ins = set(case.negative_loads)
    followers = defaultdict(set)
    for generator in grid.generators:
        if generator.id in stand_ins:
            followers[generator.bus].add(generator.id)
    plants = case.plants
    mended = list(scenarios)
    for position, site in _weakened_sites(grid, [site for site in sites if site in followers], scenarios):
        out = set(mended[position].generators)
        if out.issuperset(plants[site]):
            mended[position] = mended[position].replace(generators=sorted(out | followers[site]))
    return mended


def _weakened_sites(grid: Grid, sites: Sequence[int], scenarios: Sequence[Scenario]) -> Iterator[tuple[int, int]]:
    """Each scenario with a generator out, by position, with each site that would light a dark island in it."""
    if not sites:
        return
    network = Network.of(grid)
    buses = site_positions(grid, sites)
    positions = [position for position, scenario in enumerate(scenarios) if scenario.generators]
    done = 0
    for outages in in_chunks(grid, [scenarios[position] for position in positions]):
        found = survey(network, buses, outages)
        for island, usable in found.rescuable.items():
            position = positions[done + found.islands.scenario[island]]
            yield from ((position, sites[site]) for site in usable)
        done += len(outages.buses)
