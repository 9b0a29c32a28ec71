"""The second stage of every scenario, for every placement at once.

A lit island serves the optimum of its own LP whatever lit it, so a scenario's cost is a fixed part
plus, for each dark island that a unit could start, one of two numbers.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import Flag, auto
from functools import cached_property, partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from mesbench.exact.chunks import in_chunks, map_chunks
from mesbench.exact.coverage.first_stage import Coverage, Tail
from mesbench.exact.dispatch.closed_form import closed_form
from mesbench.exact.dispatch.dispatcher import Dispatcher
from mesbench.exact.islands import Islands
from mesbench.problem.grid import Grid
from mesbench.problem.instance import Instance, Placement
from mesbench.problem.network import Array, Network, Outages
from mesbench.problem.risk import Risk
from mesbench.runtime.deadline import NO_DEADLINE, Deadline
from mesbench.runtime.workers import ONE_CORE, Workers


class Lit(Flag):
    """The islands to solve. The others count as costing nothing when lit, so costs become lower bounds."""

    BY_UNIT = auto()
    BY_THEMSELVES = auto()
    ALL = BY_UNIT | BY_THEMSELVES

    @classmethod
    def for_savings(cls, instance: Instance) -> "Lit":
        """With risk aversion, every island helps decide which scenarios are in the tail."""
        return cls.ALL if instance.aversion else cls.BY_UNIT


@dataclass(frozen=True, eq=False)
class Decomposition:
    fixed: Array  # by scenario: the cost that no placement changes
    groups: list[Placement]  # the distinct sets of sites that can start a dark island
    # By dark island that a unit could start:
    scenario: Array
    group: Array
    dark: Array  # its cost without a unit
    lit: Array  # its cost with one

    def costs(self, placement: Iterable[int]) -> Array:
        """Z(x, ξ) of (24) for each scenario."""
        units = set(placement)
        return self.costs_when(np.array([not units.isdisjoint(group) for group in self.groups], dtype=bool))

    def costs_when(self, started: Array) -> Array:
        """The same, given whether each group is started."""
        return self._by_scenario(np.where(started[self.group], self.lit, self.dark))

    def wait_and_see(self, budget: int, costs: Mapping[int, int] | None = None) -> Array:
        """The least cost of each scenario: its most valuable dark islands are started, within the budget."""
        if not costs:
            return self._by_scenario(np.where(self._rank < min(budget, len(self.lit)), self.lit, self.dark))
        prices = np.array([min(costs.get(site, 1) for site in group) for group in self.groups], dtype=np.int64)
        order = np.argsort(self.scenario, kind="stable")
        islands = np.split(order, np.searchsorted(self.scenario[order], np.arange(1, len(self.fixed))))
        saved = [knapsack(self.dark[own] - self.lit[own], prices[self.group[own]], budget) for own in islands]
        return (self.costs(()) - saved).clip(0)

    def coverage(
        self, probabilities: Array, budget: int, costs: Mapping[int, int] | None = None, risk: Risk | None = None
    ) -> Coverage:
        saving = self.dark - self.lit
        mean = np.bincount(self.group, probabilities[self.scenario] * saving, len(self.groups))
        if risk is None:
            return Coverage(self.groups, mean, budget, costs or {})
        savings = csr_array((risk.weight * saving, (self.scenario, self.group)), (len(self.fixed), len(self.groups)))
        tail = Tail(risk.weight * self._by_scenario(self.lit), savings, risk.caps(probabilities))
        return Coverage(self.groups, (1 - risk.weight) * mean, budget, costs or {}, tail)

    def first_stage(self, instance: Instance) -> Coverage:
        return self.coverage(probabilities(instance), instance.budget, dear_sites(instance), instance.aversion)

    @cached_property
    def _rank(self) -> Array:
        """Each dark island's place within its scenario, the most valuable first."""
        order = np.lexsort((self.lit - self.dark, self.scenario))
        rank = np.empty(len(order), dtype=int)
        rank[order] = np.arange(len(order)) - np.searchsorted(self.scenario[order], self.scenario[order])
        return rank

    def _by_scenario(self, island_costs: Array) -> Array:
        return self.fixed + np.bincount(self.scenario, island_costs, len(self.fixed))


class Survey(NamedTuple):
    """Which islands of a chunk can be lit."""

    islands: Islands
    dark_cost: Array
    self_starting: Array
    rescuable: dict[int, tuple[int, ...]]  # for each other loaded island, its usable sites by position

    @property
    def needed(self) -> Array:
        """Whether an island's dispatch can matter."""
        return self.among(Lit.ALL)

    def among(self, which: Lit) -> Array:
        chosen = self.self_starting & (self.dark_cost > 0) & (Lit.BY_THEMSELVES in which)
        chosen[list(self.rescuable)] = Lit.BY_UNIT in which
        return chosen

    def decomposition(self, lit_cost: Array) -> Decomposition:
        """Of this chunk, from the cost of each needed island when lit. Its groups hold sites by position."""
        # A saving that is only rounding must not attract a unit.
        saves = self.needed & (lit_cost <= self.dark_cost * (1 - 1e-13))
        cost = np.where(saves, lit_cost, self.dark_cost)
        scenario = self.islands.scenario
        rescuable = np.array(list(self.rescuable), dtype=int)
        numbers: dict[tuple[int, ...], int] = {}
        group = np.array([numbers.setdefault(sites, len(numbers)) for sites in self.rescuable.values()], dtype=int)
        lit = cost[rescuable]
        cost[rescuable] = 0.0
        fixed = np.bincount(scenario, cost, len(self.islands.of_bus))
        return Decomposition(fixed, list(numbers), scenario[rescuable], group, self.dark_cost[rescuable], lit)


def survey(network: Network, sites: Array, outages: Outages, compiled: bool = False) -> Survey:
    islands = Islands(network, outages, compiled)
    dark_cost = islands.total(islands.of_bus, network.voll * network.load)
    self_starting = islands.total(islands.of_generator, network.black_start) > 0
    island, site = islands.sites(sites, network.generator_bus)
    keep = ~self_starting[island] & (dark_cost[island] > 0)
    distinct, starts = np.unique(island[keep], return_index=True)
    usable = tuple(site[keep].tolist())
    groups = (usable[start:end] for start, end in pairwise([*starts.tolist(), len(usable)]))
    return Survey(islands, dark_cost, self_starting, dict(zip(distinct.tolist(), groups, strict=True)))


def site_positions(grid: Grid, sites: Sequence[int]) -> Array:
    return np.array([grid.positions["buses"][site] for site in sites], dtype=int)


def probabilities(instance: Instance) -> Array:
    return np.array([scenario.probability for scenario in instance.scenarios])


def dear_sites(instance: Instance) -> dict[int, int]:
    """The costs that are not 1."""
    return {site: cost for site, cost in instance.costs.items() if cost != 1}


def decompose(
    instance: Instance, workers: Workers = ONE_CORE, deadline: Deadline = NO_DEADLINE, which: Lit = Lit.ALL
) -> Decomposition:
    return joined(decomposed_chunks(instance, workers, deadline, which), instance.sites)


def decomposed_chunks(instance: Instance, workers: Workers, deadline: Deadline, which: Lit) -> Iterator[Decomposition]:
    """In order, for `joined`."""
    chunks = in_chunks(instance.grid, instance.scenarios)
    return _each_chunk(instance.grid, instance.sites, chunks, len(instance.scenarios), workers, deadline, which)


def decompose_outages(
    grid: Grid,
    sites: Placement,
    chunks: Iterable[Outages],
    total: int,
    workers: Workers = ONE_CORE,
    deadline: Deadline = NO_DEADLINE,
    which: Lit = Lit.ALL,
) -> Decomposition:
    return joined(_each_chunk(grid, sites, chunks, total, workers, deadline, which), sites)


def _each_chunk(
    grid: Grid,
    sites: Placement,
    chunks: Iterable[Outages],
    total: int,
    workers: Workers,
    deadline: Deadline,
    which: Lit,
) -> Iterator[Decomposition]:
    task = partial(_decompose_chunk, site_positions(grid, sites), which, deadline)
    return map_chunks(task, Network.of(grid), chunks, total, workers, deadline)


def joined(chunks: Iterable[Decomposition], sites: Placement) -> Decomposition:
    """The chunks in order, as one. Their groups hold positions in `sites`, and the result's hold bus ids."""
    numbers: dict[tuple[int, ...], int] = {}
    columns = []
    offset = 0
    for part in chunks:
        renumbered = np.array([numbers.setdefault(group, len(numbers)) for group in part.groups], dtype=int)
        columns.append((part.fixed, part.scenario + offset, renumbered[part.group], part.dark, part.lit))
        offset += len(part.fixed)
    fixed, *by_island = map(np.concatenate, zip(*columns, strict=True))
    return Decomposition(fixed, [tuple(sites[site] for site in group) for group in numbers], *by_island)


def _decompose_chunk(
    sites: Array, which: Lit, deadline: Deadline, dispatcher: Dispatcher, outages: Outages
) -> Decomposition:
    deadline.remaining()
    found = survey(dispatcher.network, sites, outages, dispatcher.has_kernels)
    islands = found.islands
    wanted = found.among(which)
    lit_cost = np.where(wanted, closed_form(dispatcher.network, islands, wanted), 0.0)
    for island in np.isnan(lit_cost).nonzero()[0].tolist():
        lit_cost[island] = dispatcher.cost(islands, island, deadline)
    return found.decomposition(lit_cost)


def knapsack(values: Array, costs: Array, budget: int) -> float:
    """The most value, by keeping each (spent, gained) pair that no other beats. Costs may be any size."""
    if costs.sum() <= budget:
        return float(values.sum())
    spent = np.zeros(1, dtype=np.int64)
    gained = np.zeros(1)
    for value, cost in zip(values, costs, strict=True):
        fits = spent <= budget - cost
        spent = np.append(spent, spent[fits] + cost)
        gained = np.append(gained, gained[fits] + value)
        order = np.lexsort((-gained, spent))
        kept = order[np.append(True, gained[order][1:] > np.maximum.accumulate(gained[order])[:-1])]
        spent = spent[kept]
        gained = gained[kept]
    return float(gained[-1])
