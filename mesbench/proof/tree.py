"""The coverage part of the certificate check: a branch-and-bound tree with a bound at each leaf."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from mesbench.proof.risk import ScenarioCosts
from mesbench.proof.rules import EPSILON, Vector, require, vector, whole_numbers


def most_saving(
    savings: dict[frozenset[int], float],
    budget: int,
    stand_ins: list[Any],
    groups: list[Any],
    tree: Iterable[Any],
    costs: Mapping[int, int] | None = None,
    risk: ScenarioCosts | None = None,
) -> tuple[float, int]:
    """A saving that no placement exceeds, and the number of leaves.

    For multipliers u ≥ 0, a placement saves at most Σ_groups max(0, saving − u) plus, for each of
    its sites, the sum of u over the groups that hold the site.
    """
    listed = [frozenset(whole_numbers(group, "groups")) for group in groups]
    require(len(listed) == len(savings) and set(listed) == set(savings), "groups: not those of the dark islands")
    weight = np.array([savings[group] for group in listed])
    groups_of = _needed_sites(listed, stand_ins, costs or {})
    price = np.array([(costs or {}).get(site, 1) for site in groups_of], dtype=np.int64)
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
