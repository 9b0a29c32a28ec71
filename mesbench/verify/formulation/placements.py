"""Which placements to fix: all of them if they are few, and otherwise a sample that has the telling ones."""

from collections.abc import Iterator
from itertools import combinations
from random import Random

from mesbench.problem.instance import Instance, Placement
from mesbench.verify.sizes import DIMENSIONS

_LISTED = 3000
_ALLOWED = 100
_OVER = 12


def every_allowed(instance: Instance, most: int = _LISTED) -> list[Placement] | None:
    """Fewest units first. None if they are too many to list."""
    if DIMENSIONS["placements"](instance) > most:
        return None
    return sorted(_allowed(instance, (), instance.sites), key=len)


def _allowed(instance: Instance, chosen: Placement, later: Placement) -> Iterator[Placement]:
    yield chosen
    left = instance.budget - sum(instance.costs[site] for site in chosen)
    for place, site in enumerate(later):
        if instance.costs[site] <= left:
            yield from _allowed(instance, (*chosen, site), later[place + 1 :])


def sample_allowed(instance: Instance) -> list[Placement]:
    """No unit, each site alone, each pair, and random ones that spend the budget."""
    if (listed := every_allowed(instance)) and len(listed) <= _ALLOWED:
        return listed
    random = Random(0)
    sites = instance.sites[:_ALLOWED]
    small = [units for count in (1, 2) for units in combinations(sites, count) if not instance.placement_fault(units)]
    full = [_filled(instance, random)[0] for _ in range(_ALLOWED // 3)]
    return list(dict.fromkeys([(), *small[:_ALLOWED], *full]))


def sample_over(instance: Instance) -> list[Placement]:
    """Placements that are over the budget by their last unit."""
    random = Random(0)
    found = (_filled(instance, random) for _ in range(10 * _OVER))
    over = {tuple(sorted((*units, refused))) for units, refused in found if refused is not None}
    return sorted(over, key=lambda units: (sum(instance.costs[site] for site in units), units))[:_OVER]


def _filled(instance: Instance, random: Random) -> tuple[Placement, int | None]:
    """Sites in a random order while they fit, and the cheapest that did not."""
    units = list[int]()
    refused = list[int]()
    left = instance.budget
    for site in random.sample(instance.sites, len(instance.sites)):
        if instance.costs[site] <= left:
            units.append(site)
            left -= instance.costs[site]
        else:
            refused.append(site)
    return tuple(sorted(units)), min(refused, key=instance.costs.__getitem__, default=None)
