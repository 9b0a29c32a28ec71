"""Cases that are hard on the choice of sites: near ties, and coverage on which heuristics lose."""

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import combinations, pairwise
from random import Random

import numpy as np

from mesbench.problem.network import Array
from mesbench.verify.cases.coverage import pairings
from mesbench.verify.suite.generators import partition_instance
from mesbench.verify.trials import Plan, Solved, Trial, ladder, series

_ATTEMPTS = 200
# A solver with a gap of 1e-4 still finds the optimum by luck: in 3 of 4 draws at 3e-4, and half of those at 1.5e-4.
_RARITIES = (3e-4, 3e-4, 3e-4, 5e-3) * 2 + (1.5e-4,) * 8


class _Groupings:
    """Sites 1, 2, … that feed themselves once lit, and fall into groups of up to three in each scenario.

    Every placement is priced at once, as a bit mask. That is quick enough to reject the easy draws.
    """

    def __init__(self, random: Random, loads: Sequence[float], chances: Sequence[float], budget: int) -> None:
        """In the last scenario, every site is alone."""
        self._loads = loads
        self._chances = chances
        self._budget = budget
        self._groups = [_split(random, len(loads)) for _ in chances[1:]] + [[[site] for site in range(len(loads))]]
        self._masks = np.array([sum(1 << site for site in group) for groups in self._groups for group in groups])
        pairs = zip(chances, self._groups, strict=True)
        self._worth = np.array([p * sum(loads[site] for site in group) for p, groups in pairs for group in groups])
        self._placements = _masks_of(len(loads), budget)
        self._costs = self._cost(self._placements)

    def _cost(self, placements: Array) -> Array:
        return ((placements[:, None] & self._masks == 0) * self._worth).sum(axis=1)

    def defeats_swaps(self, margin: float) -> bool:
        """Whether greedy, and then single swaps, end more than `margin` above the optimum."""
        bits = 1 << np.arange(len(self._loads))
        chosen = 0
        for _ in range(self._budget):
            chosen |= bits[self._cost(chosen | bits).argmin()]
        while True:
            swaps = ((chosen ^ bits[chosen & bits > 0])[:, None] | bits).ravel()
            costs = self._cost(swaps)
            if costs.min() >= costs[swaps == chosen][0] - 1e-9:
                return bool(costs.min() > self._costs.min() + margin)
            chosen = swaps[costs.argmin()]

    def trial(self) -> Solved:
        joined = [
            [link for group in groups for link in pairwise(site + 1 for site in group)] for groups in self._groups
        ]
        instance = pairings(self._loads, joined, self._budget)
        weighted = [item.replace(probability=p) for item, p in zip(instance.scenarios, self._chances, strict=True)]
        best = int(self._placements[self._costs.argmin()])
        units = [site + 1 for site in range(len(self._loads)) if best >> site & 1]
        return Solved.of(instance.replace(scenarios=weighted), float(self._costs.min()), units)


def _split(random: Random, sites: int) -> list[list[int]]:
    order = random.sample(range(sites), sites)
    groups = []
    while order:
        groups.append(sorted(order[: random.randint(2, 3)]))
        del order[: len(groups[-1])]
    return groups


@cache
def _masks_of(sites: int, units: int) -> Array:
    return np.array([sum(1 << site for site in chosen) for chosen in combinations(range(sites), units)])


def hard_draw(random: Random, rarity: float, spread: int) -> Solved:
    """The groups form with probability `rarity` in all, and loads differ by up to `spread` MW."""
    for _ in range(_ATTEMPTS):
        sites = random.randint(10, 13)
        scenarios = random.randint(4, 5)
        weights = [random.randint(8, 12) for _ in range(scenarios)]
        chances = [rarity * weight / sum(weights) for weight in weights] + [1 - rarity]
        drawn = _Groupings(
            random, [50 + random.randint(0, spread) for _ in range(sites)], chances, random.randint(4, 5)
        )
        if drawn.defeats_swaps(margin=5 * rarity):
            break
    return drawn.trial()


@series("search", "sites")
def near_ties(plan: Plan, random: Random) -> Iterator[Trial]:
    """Sites are equal but for rare scenarios, so placements differ by 4e-6 to 1e-3: what a default MIP gap, or pruning
    and fixing with a margin, give away. Greedy with swaps loses. Every placement is priced."""
    for number in range(plan.count(len(_RARITIES))):
        yield hard_draw(random, _RARITIES[number % len(_RARITIES)], 0)


@series("search", "sites")
def local_optima(plan: Plan, random: Random) -> Iterator[Trial]:
    """Coverage problems on which greedy with swaps loses, so that a search must prune soundly. Every placement is
    priced."""
    for _ in range(plan.count(8)):
        yield hard_draw(random, 0.9, 30)


@ladder("search", "sites", (23, 67, 211))
def buried_trap(n: int) -> Solved:
    """`coverage/swaps` at the end of n sites. The rest are lone sites of 31 MW, which would be a better second choice
    than any swap: 31 (n − 4) + 50 / 3."""
    loads = [31] * (n - 4) + [40, 10, 30, 30]
    a, b, c, d = range(n - 3, n + 1)
    instance = pairings(loads, [[(a, c), (b, d)], [(a, d), (b, c)], []], 2)
    return Solved.of(instance, 31 * (n - 4) + 50 / 3, [c, d])


@ladder("search", "placements", (42, 138), thorough=[540])
def traps(n: int) -> Solved:
    """Copies of `coverage/double-swaps`, n sites in all: far too many placements to list, and a local search must
    escape from every copy. Each loses 15."""
    copies = max(1, n // 6)
    turns = [[(k + 1, 4 + (k + turn) % 3) for k in range(3)] for turn in range(3)]
    instance = pairings([10, 10, 40, 30, 30, 30], [*turns, []], 3, copies)
    return Solved.of(instance, 15 * copies, [6 * copy + site for copy in range(copies) for site in (4, 5, 6)])


@series("search", "placements")
def beyond_enumeration(plan: Plan, random: Random) -> Iterator[Trial]:
    """Random coverage problems with 1e9 to 1e14 placements. Certified."""
    for number in range(plan.count(2)):
        sites, budget = ((45, 9), (72, 13))[number % 2]
        yield Trial(partition_instance(random, sites, 8, budget))


CHECKS = [near_ties, local_optima, buried_trap, beyond_enumeration, traps]
