"""Choosing among tied placements: fewest units, then lowest bus ids."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from mesbench.problem.instance import Placement


class Quota(NamedTuple):
    """Between `least` and `most` of these sites take a unit."""

    sites: Placement
    least: int
    most: int


# Returns a sorted optimal placement that meets the quotas, or None if no optimal one does.
FindTied = Callable[[Sequence[Quota]], Placement | None]


def preferred(optimal: Placement, sites: Placement, find: FindTied) -> Placement:
    """The placement that we report, given any one optimal placement. `sites` are in order."""
    best = optimal
    if not best or find([Quota(sites, 0, len(best)), other_than(best)]) is None:
        return best
    while best and (smaller := find([Quota(sites, 0, len(best) - 1)])) is not None:
        best = smaller
    settled = 0
    while settled < len(best):
        kept = best[:settled]
        lower = sites[bisect_right(sites, kept[-1]) if kept else 0 : bisect_left(sites, best[settled])]
        quotas = [Quota(sites, 0, len(best)), Quota(kept, settled, settled), Quota(lower, 1, len(lower))]
        if lower and (rival := find([quota for quota in quotas if quota.sites])):
            best = rival
        else:
            settled += 1
    return best


def equally_small(best: Placement, sites: Placement, find: FindTied) -> Iterator[Placement]:
    """Every optimal placement with as few units as the preferred one, `best`."""
    quotas = [Quota(sites, 0, len(best))]
    found: Placement | None = best
    while found is not None:
        yield found
        quotas.append(other_than(found))
        found = find(quotas) if found else None


def other_than(placement: Placement) -> Quota:
    return Quota(placement, 0, len(placement) - 1)
