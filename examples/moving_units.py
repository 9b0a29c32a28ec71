"""A variant of the problem: after the event, each unit may drive to one nearby site.

Which sites are near which is in the instance's `metadata`. In this folder:

    python moving_units.py
    mesbench bench moving_units:local_search exact/highs --cost moving_units:cost --instances moving.json
    mesbench verify moving_units:local_search --cost moving_units:cost --heuristic
"""

import json
from collections import defaultdict
from functools import lru_cache
from pathlib import Path

import networkx as nx
import numpy as np
from scipy.optimize import linear_sum_assignment

import mesbench


def with_roads(instance: mesbench.Instance, hops: int) -> mesbench.Instance:
    """Let a unit reach the sites within so many branches of its own. The keys of JSON are text."""
    grid = nx.Graph((branch.from_bus, branch.to_bus) for branch in instance.grid.branches)
    grid.add_nodes_from(instance.sites)
    nearby = {}
    for site in instance.sites:
        within = nx.single_source_shortest_path_length(grid, site, cutoff=hops)
        nearby[str(site)] = [other for other in instance.sites if other in within and other != site]
    return instance.replace(metadata={"nearby": nearby})


class Mover:
    """Prices placements from the island table, which does not depend on where the units are."""

    def __init__(self, instance: mesbench.Instance) -> None:
        if not instance.metadata:  # as on the instances of `verify`
            instance = with_roads(instance, hops=1)
        evaluator = mesbench.Evaluator(instance)
        self.probabilities = np.array([scenario.probability for scenario in instance.scenarios])
        self.without_units = evaluator.by_scenario([])
        self.reach = {site: {site, *instance.metadata["nearby"][str(site)]} for site in instance.sites}
        self.dark_islands = defaultdict(list)
        for island in evaluator.islands:
            self.dark_islands[island.scenario].append(island)

    def cost(self, placement: tuple[int, ...]) -> float:
        costs = self.without_units.copy()
        for scenario, islands in self.dark_islands.items():
            costs[scenario] -= self._most_saving(placement, islands)
        return max(0.0, float(self.probabilities @ costs))

    def _most_saving(self, placement: tuple[int, ...], islands: list) -> float:
        """A unit starts one island, and an island needs one unit: the best use of them is a matching."""
        savings = np.zeros((len(placement), len(islands)))
        for row, unit in enumerate(placement):
            for column, island in enumerate(islands):
                if self.reach[unit].intersection(island.sites):
                    savings[row, column] = island.dark_cost - island.lit_cost
        return savings[linear_sum_assignment(savings, maximize=True)].sum()


mover_of = lru_cache(maxsize=8)(Mover)


def cost(instance: mesbench.Instance, placement: tuple[int, ...]) -> float:
    """What `--cost` calls."""
    return mover_of(instance).cost(placement)


def local_search(instance: mesbench.Instance) -> dict:
    """A candidate: from the best placement of units that stay put, add or move one unit for as long as that helps."""
    mover, placement = Mover(instance), mesbench.place(instance).placement
    while True:
        mesbench.report_incumbent(placement)
        best = min(_neighbours(instance, placement), key=mover.cost, default=placement)
        if mover.cost(best) >= mover.cost(placement):
            return {"placement": placement, "objective": mover.cost(placement), "status": "feasible"}
        placement = best


def _neighbours(instance: mesbench.Instance, placement: tuple[int, ...]):
    for site in sorted(set(instance.sites) - set(placement)):
        for removed in (None, *placement):
            changed = tuple(sorted({*placement, site} - {removed}))
            if sum(instance.costs[bus] for bus in changed) <= instance.budget:
                yield changed


if __name__ == "__main__":
    example = with_roads(mesbench.load("rts73-e5-s15"), hops=2)
    Path("moving.json").write_text(json.dumps(example.to_dict()), encoding="utf-8")
