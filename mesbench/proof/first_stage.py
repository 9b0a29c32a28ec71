"""The first-stage part of the certificate check: the tail's costs, and a tree with a bound at each leaf."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from mesbench.problem.instance import Instance
from mesbench.proof.rules import EPSILON, Vector, require, vector, whole_numbers

_ROOM = 1e-12  # by which a leaf's weights may overstep their limits; they are shrunk by twice this


class ScenarioCosts:
    def __init__(self, instance: Instance, alpha: float, weight: float) -> None:
        self.weight = weight
        self._alpha = alpha
        self._chance = np.array([scenario.probability for scenario in instance.scenarios])
        self._caps = self._chance / (1 - alpha) if alpha < 1 else np.sign(self._chance)
        self._fixed = np.zeros(len(self._chance))
        self._least_without_units = np.zeros(len(self._chance))
        self._groups: dict[frozenset[int], int] = {}
        self._islands: list[tuple[int, int, float, float, float]] = []

    def add_fixed(self, scenario: int, cost: float, bound: float) -> None:
        self._fixed[scenario] += cost
        self._least_without_units[scenario] += bound

    def add_dark(self, scenario: int, sites: frozenset[int], dark: float, cost: float, bound: float) -> None:
        self._least_without_units[scenario] += dark
        group = self._groups.setdefault(sites, len(self._groups))
        self._islands.append((scenario, group, dark, cost, max(0.0, dark - bound)))

    @cached_property
    def _columns(self) -> tuple[Vector, ...]:
        scenario, group, dark, lit, saving = np.array(self._islands).reshape(-1, 5).T
        return scenario.astype(int), group.astype(int), dark, lit, saving

    def tail(self, placement: Iterable[int]) -> float:
        """CVaR by its definition, at the value at risk. Any other t would only overstate it."""
        units = set(placement)
        scenario, group, dark, lit, _ = self._columns
        started = np.array([not units.isdisjoint(sites) for sites in self._groups], dtype=bool)
        costs = self._fixed + np.bincount(scenario, np.where(started[group], lit, dark), len(self._fixed))
        if self._alpha == 1:
            return float(costs[self._chance > 0].max())
        order = np.argsort(costs)[::-1]
        reached = np.flatnonzero(self._caps[order].cumsum() >= 1)
        at_risk = float(costs[order[reached[0]]]) if len(reached) else 0.0
        return at_risk + math.fsum((self._caps * np.maximum(costs - at_risk, 0)).tolist())

    @cached_property
    def ceiling(self) -> float:
        """The weighted tail with no unit. Savings count from it, so it cancels from the bound."""
        return self.weight * self.tail(())

    def positions(self, groups: list[frozenset[int]]) -> Vector:
        return np.array([self._groups[sites] for sites in groups], dtype=int)

    def bound(self, given: Any, what: str) -> tuple[float, Vector]:
        """A placement lowers the weighted tail by at most this number, plus these for the groups it starts.

        That is because CVaR is at least Σ q · Z for any q with 0 ≤ q ≤ probability / (1 − alpha) and Σ q ≤ 1.
        """
        weights = vector(given, len(self._caps), what)
        require((weights >= 0).all(), f"{what}: one is negative")
        require((weights <= self._caps * (1 + _ROOM)).all(), f"{what}: one is above its scenario's limit")
        require(math.fsum(weights.tolist()) <= 1 + _ROOM, f"{what}: they sum to more than 1")
        weights = self.weight * (1 - 2 * _ROOM) * weights
        scenario, group, *_, saving = self._columns
        left_out = self.ceiling - math.fsum((weights * self._least_without_units).tolist())
        return left_out, np.bincount(group, weights[scenario] * saving, len(self._groups))


def most_saving(
    savings: dict[frozenset[int], float],
    budget: int,
    stand_ins: list[Any],
    groups: list[Any],
    tree: Iterable[Any],
    costs: Mapping[int, int],
    risk: ScenarioCosts | None,
) -> tuple[float, int]:
    """A saving that no placement exceeds, and the number of leaves.

    For multipliers u ≥ 0, a placement saves at most Σ_groups max(0, saving − u) plus, for each of
    its sites, the sum of u over the groups that hold the site.
    """
    listed = [frozenset(whole_numbers(group, "groups")) for group in groups]
    require(len(listed) == len(savings) and set(listed) == set(savings), "groups: not those of the dark islands")
    weight = np.array([savings[group] for group in listed])
    groups_of = _needed_sites(listed, stand_ins, costs)
    price = np.array([costs.get(site, 1) for site in groups_of], dtype=np.int64)
    budget = min(budget, int(price.sum()))
    order = risk.positions(listed) if risk else None
    column = {site: number for number, site in enumerate(groups_of)}
    site_of_pair = np.repeat(np.arange(len(column)), [len(numbers) for numbers in groups_of.values()])
    group_of_pair = np.array([number for numbers in groups_of.values() for number in numbers], dtype=int)

    # Each open branch: the sites that have a unit there, and all the sites decided there.
    pending: list[tuple[list[int], list[int]]] = [([], [])]
    most = 0.0
    leaves = 0
    for place, node in enumerate(tree):
        require(pending and isinstance(node, dict), f"tree[{place}]: malformed, or past the end of the tree")
        taken, decided = pending.pop()
        if "site" in node:
            site = column.get(node["site"], -1) if type(node["site"]) is int else -1
            require(site >= 0 and site not in decided, f"tree[{place}]: cannot branch on that site")
            pending += [(taken, [*decided, site]), ([*taken, site], [*decided, site])]
            continue
        multipliers = vector(node.get("multipliers"), len(listed), f"tree[{place}].multipliers")
        require((multipliers >= 0).all(), f"tree[{place}]: a multiplier is negative")
        leaves += 1
        if (left := budget - int(price[taken].sum())) >= 0:
            given = 0.0
            saving = weight
            if risk:
                given, in_tail = risk.bound(node.get("weights"), f"tree[{place}].weights")
                saving = (1 - risk.weight) * weight + in_tail[order]
            worth = np.bincount(site_of_pair, multipliers[group_of_pair], len(column))
            free = _knapsack_bound(np.delete(worth, decided), np.delete(price, decided), left)
            most = max(most, max(given, 0.0) + np.maximum(saving - multipliers, 0).sum() + worth[taken].sum() + free)
    require(not pending, "tree: a branch is left without a bound")
    return float(most) * (1 + EPSILON * (2 * len(listed) + 4 * len(column) + 16)), leaves


def _knapsack_bound(worth: Vector, price: Vector, budget: int) -> float:
    """For any rate ≥ 0, sites within the budget are worth at most rate · budget + Σ max(0, worth − rate · price)."""
    worth = worth[price <= budget]
    price = price[price <= budget]
    order = np.argsort(-worth / price)
    beyond = order[price[order].cumsum() > budget]
    rate = worth[beyond[0]] / price[beyond[0]] if len(beyond) else 0.0
    return float(rate * budget + np.maximum(worth - rate * price, 0).sum())


def _needed_sites(groups: list[frozenset[int]], stand_ins: list[Any], costs: Mapping[int, int]) -> dict[int, set[int]]:
    """Each site's groups. A site is left out if its stand-in costs no more, and is in every group that it is in."""
    groups_of: dict[int, set[int]] = defaultdict(set)
    for number, group in enumerate(groups):
        for site in group:
            groups_of[site].add(number)
    for entry in stand_ins:
        pair = whole_numbers(entry, "stand_ins")
        distinct = len(pair) == len(set(pair) & groups_of.keys()) == 2
        require(distinct and groups_of[pair[0]] <= groups_of[pair[1]], f"stand_ins: {pair} does not hold")
        require(costs.get(pair[1], 1) <= costs.get(pair[0], 1), f"stand_ins: in {pair}, the second costs more")
        del groups_of[pair[0]]
    return groups_of
