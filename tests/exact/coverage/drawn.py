"""First stages that are large enough for the search, and brute force on their islands."""

from functools import lru_cache
from itertools import combinations
from random import Random
from typing import NamedTuple

import numpy as np

from mesbench.exact.decomposition import Decomposition, decompose, probabilities
from mesbench.problem.risk import Risk
from mesbench.verify.suite.generators import partition_instance, with_risk, with_site_costs

RISKS = [None, None, (1, 1), (1, 1), (1, 0.5), (0.97, 1), (0.9, 1), (0.5, 1), (0.8, 0.3), (0.9, 1e-4)]


class Drawn(NamedTuple):
    parts: Decomposition
    chances: np.ndarray
    budget: int
    costs: dict
    risk: Risk | None

    @property
    def coverage(self):
        return self.parts.coverage(self.chances, self.budget, self.costs, self.risk)


@lru_cache(64)
def drawn(seed):
    """Each scenario cuts the sites into islands. A third of the draws are symmetric, so that every placement has ties.

    A tenth have more sites than a word has bits, and then a budget that brute force can still bear.
    """
    rng = np.random.default_rng(seed)
    is_wide, is_symmetric, has_costs = rng.random(3) < [0.1, 0.35, 0.4]
    count = rng.integers(64, 70) if is_wide else rng.integers(11, 13)
    ids = np.sort(rng.choice(1000, count, replace=False))
    worth = rng.choice(["equal", "small", "spread"])
    risk = RISKS[rng.integers(len(RISKS))]
    scenarios = []
    while len(scenarios) < (30 if is_wide else 100 if risk else 260):
        labels = rng.integers(0, rng.integers(3, count), count)
        sites = [np.flatnonzero(labels == label) for label in np.unique(labels)]
        savings = {
            "equal": np.ones(count),
            "small": rng.integers(0, 4, count),
            "spread": 10 ** rng.uniform(-3, 3, count),
        }
        fixed = rng.integers(0, 4)
        chance = rng.choice([0, 1, 1, 1, 3]) if scenarios else 1
        for turn in range(0, count if is_symmetric else 1, 1 + 10 * is_wide):
            groups = [tuple(np.sort(ids[(each + turn) % count]).tolist()) for each in sites]
            scenarios.append((fixed, chance, list(zip(groups, savings[worth], strict=False))))
    islands = [(number, group, saving) for number, (*_, own) in enumerate(scenarios) for group, saving in own]
    numbers = {group: number for number, group in enumerate(dict.fromkeys(group for _, group, _ in islands))}
    columns = zip(*((scenario, numbers[group], float(saving)) for scenario, group, saving in islands), strict=True)
    scenario, group, saving = map(np.array, columns)
    fixed, chances = (np.array([each[field] for each in scenarios], dtype=float) for field in (0, 1))
    costs = dict(zip(ids.tolist(), rng.integers(1 + is_wide, 4, count).tolist(), strict=True)) if has_costs else {}
    budget = (5 if has_costs else 2) if is_wide else int(rng.integers(1, count * (1 + has_costs) + 1))
    parts = Decomposition(fixed, list(numbers), scenario, group, saving + 1, np.ones(len(saving)))
    return Drawn(parts, chances / chances.sum(), budget, costs, risk and Risk(alpha=risk[0], weight=risk[1]))


def drawn_on_a_grid(seed):
    """An instance, and its first stage. In a third, all buses are alike and few scenarios count, so placements tie."""
    random = Random(seed)
    instance = partition_instance(random, 12, 200, random.randint(2, 9))
    if seed % 3 == 0:
        buses = [bus.replace(load=10) for bus in instance.grid.buses]
        instance = instance.replace(grid=instance.grid.replace(buses=buses), risk={"alpha": 1, "weight": 1})
    elif random.random() < 0.6:
        instance = with_risk(random, instance)
    instance = with_site_costs(random, instance) if random.random() < 0.4 else instance
    given = probabilities(instance), instance.budget, instance.costs if instance.has_costs else {}, instance.aversion
    return instance, Drawn(decompose(instance), *given)


@lru_cache(64)
def brute_force(seed):
    return every_optimum(drawn(seed))


def every_optimum(problem):
    """The most saving, and every tied placement, with the fewest units and then the lowest ids first."""
    parts, chances, budget, costs, risk = problem
    sites = sorted({site for group in parts.groups for site in group})
    most_units = min(len(sites), budget // min(costs.values(), default=1))
    every = (each for size in range(most_units + 1) for each in combinations(sites, size))
    placements = [each for each in every if sum(costs.get(site, 1) for site in each) <= budget]
    has_unit = np.array([[site in each for site in sites] for each in placements], dtype=np.float32)
    holds = np.array([[site in group for group in parts.groups] for site in sites], dtype=np.float32)
    saves = np.zeros((len(parts.groups), len(chances)))
    np.add.at(saves, (parts.group, parts.scenario), parts.dark - parts.lit)
    shed = parts.fixed + np.bincount(parts.scenario, parts.dark, len(chances)) - (has_unit @ holds > 0) @ saves

    weight = risk.weight if risk else 0.0
    tail = np.zeros(len(shed))
    if risk and risk.alpha == 1:
        tail = shed[:, chances > 0].max(axis=1)
    elif risk:
        order = np.argsort(-shed, axis=1)
        mass = np.diff(np.minimum(chances[order].cumsum(axis=1), 1 - risk.alpha), prepend=0)
        tail = (mass * np.take_along_axis(shed, order, axis=1)).sum(axis=1) / (1 - risk.alpha)
    objective = (1 - weight) * (shed @ chances) + weight * tail
    saving = objective[0] - objective
    tied = saving >= saving.max() - 1e-11 * (saving.max() + weight * tail[0])
    return saving.max(), [each for each, is_tied in zip(placements, tied, strict=True) if is_tied]
