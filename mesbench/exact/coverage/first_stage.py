"""The first stage as weighted maximum coverage: choose sites so as to start the most valuable islands."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from itertools import chain, count, pairwise
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from mesbench.problem.instance import Placement
from mesbench.problem.network import Array
from mesbench.problem.risk import tail_weights
from mesbench.problem.ties import Quota
from mesbench.runtime.deadline import Deadline

TIE_TOLERANCE = 1e-11  # a search cannot tell savings apart that differ by less than this share
TAIL_UNIT = 1e3  # of a solver's objective, for the rows of a tail: larger rows would round past its tolerances
_LARGEST_WEIGHT = 1e6  # for the solver: lifts small savings above its absolute tolerances


def sites_by_group(groups: Sequence[Placement]) -> tuple[list[int], csr_array]:
    """Every site that is in a group, and by each of them and by group, whether it is in that one."""
    entries = list(chain.from_iterable(groups))
    sites = sorted(set(entries))
    number = dict(zip(sites, count()))
    columns = np.fromiter(map(number.__getitem__, entries), np.int32, len(entries))
    starts = np.cumsum([0, *map(len, groups)], dtype=np.int32)
    return sites, csr_array((np.ones(len(entries)), columns, starts), (len(groups), len(sites))).T.tocsr()


@dataclass(frozen=True, eq=False)
class Tail:
    """The CVaR term. Costs and savings include the risk's weight."""

    least: Array  # by scenario: the cost with every island started
    savings: csr_array  # by scenario and group
    caps: Array

    @cached_property
    def costs(self) -> Array:
        """By scenario, with no unit."""
        return self.costs_when(np.zeros(self.savings.shape[1]))

    @cached_property
    def ceiling(self) -> float:
        """What savings count from."""
        return self._value(self.costs)

    def weights(self, started: Array) -> Array:
        return tail_weights(self.costs_when(started), self.caps)

    def saving(self, started: Array) -> float:
        return self.ceiling - self.left(started)

    def left(self, started: Array) -> float:
        return self._value(self.costs_when(started))

    def capped(self, most: float) -> "Tail":
        """No island, left dark, is sure to add more than `most` to the term."""
        savings = self.savings.copy()
        caps = np.repeat(self.caps, np.diff(savings.indptr))
        is_over = savings.data * caps > most
        savings.data[is_over] = most / caps[is_over]
        return replace(self, savings=savings)

    def costs_when(self, started: Array) -> Array:
        return self.least + self.savings @ (1.0 - started)

    def _value(self, costs: Array) -> float:
        return float((tail_weights(costs, self.caps) * costs).sum())


@dataclass(frozen=True, eq=False)
class Coverage:
    """A unit at any site of `groups[k]` saves `savings[k]`; with a `tail`, that saves its part too."""

    groups: list[Placement]
    savings: Array
    budget: int
    costs: Mapping[int, int] = field(default_factory=dict)  # a site left out costs 1
    tail: Tail | None = None

    @cached_property
    def useful(self) -> Array:
        """Whether starting each group can save anything."""
        return (self.savings + (self.tail.caps @ self.tail.savings if self.tail else 0)) > 0

    @property
    def is_trivial(self) -> bool:
        """There is nothing to spend, or nothing to save."""
        return not self.budget or not self.useful.any()

    def cost(self, *sites: int) -> int:
        return sum(self.costs.get(site, 1) for site in sites)

    def affords(self, placement: Placement) -> bool:
        return self.cost(*placement) <= self.budget

    @cached_property
    def _listed(self) -> tuple[list[int], csr_array]:
        return sites_by_group(self.groups)

    @cached_property
    def _rows(self) -> dict[int, Array]:
        sites, matrix = self._listed
        return {site: matrix.indices[a:b] for site, (a, b) in zip(sites, pairwise(matrix.indptr.tolist()), strict=True)}

    @cached_property
    def stand_ins(self) -> dict[int, int]:
        """Sites that need no thought: each maps to a lower site, no dearer, that starts every island it starts."""
        sizes = np.array([len(group) for group in self.groups])
        found = dict[int, int]()
        groups_of = cache(lambda site: set(self._rows[site].tolist()))
        for site, numbers in self._rows.items():
            for rival in self.groups[numbers[sizes[numbers].argmin()]]:
                may_do = rival < site and rival not in found and self.cost(rival) <= self.cost(site)
                if may_do and groups_of(site) <= groups_of(rival):
                    found[site] = rival
                    break
        return found

    @cached_property
    def sites(self) -> Placement:
        return tuple(site for site in self._rows if site not in self.stand_ins)

    @cached_property
    def incidence(self) -> csr_array:
        """By each of `sites` and by group, whether it is in that one."""
        listed, matrix = self._listed
        return matrix[np.array([site not in self.stand_ins for site in listed])] if self.stand_ins else matrix

    @cached_property
    def prices(self) -> Array:
        """The cost of each of `sites`."""
        return np.array([self.cost(site) for site in self.sites], dtype=float)

    @property
    def entries(self) -> int:
        """Its size: the sites in each group, and the islands in the tail."""
        return self.incidence.nnz + (self.tail.savings.nnz if self.tail else 0)

    @cached_property
    def spendable(self) -> int:
        return min(self.budget, self.cost(*self.sites))

    @property
    def ceiling(self) -> float:
        return self.tail.ceiling if self.tail else 0.0

    @cached_property
    def scale(self) -> float:
        """What a solver's objective is multiplied by."""
        largest = float(self.savings.max(initial=self.ceiling))
        return _LARGEST_WEIGHT / largest if largest > 1e-290 else 1.0

    def margin(self, saving: float) -> float:
        """Savings this near are tied. A tail's is a difference, so it carries the rounding of its ceiling."""
        return TIE_TOLERANCE * (saving + self.ceiling)

    def linear(self) -> tuple[Array, Array | None]:
        """Savings by group whose sum no placement exceeds, from the scenarios' weights in the tail with no unit."""
        if self.tail is None:
            return self.savings, None
        weights = self.tail.weights(np.zeros(len(self.groups)))
        return self.savings + weights @ self.tail.savings, weights

    def started(self, placement: Iterable[int]) -> Array:
        started = np.zeros(len(self.groups), dtype=bool)
        for site in self._rows.keys() & placement:
            started[self._rows[site]] = True
        return started

    def saving(self, placement: Iterable[int]) -> float:
        started = self.started(placement)
        return math.fsum(self.savings[started].tolist()) + (self.tail.saving(started) if self.tail else 0.0)

    def left(self, placement: Iterable[int]) -> float:
        """The cost that a placement leaves, less what no placement can change of the mean. It is no difference, so
        it is exact however much was saved."""
        started = self.started(placement)
        return math.fsum(self.savings[~started].tolist()) + (self.tail.left(started) if self.tail else 0.0)

    def capped(self, most: float) -> "Coverage":
        """With no saving above `most`. A placement that leaves less than that in either problem leaves it in both."""
        return replace(self, savings=self.savings.clip(max=most), tail=self.tail and self.tail.capped(most))


class Choice(NamedTuple):
    placement: Placement
    most_saving: float  # no placement saves more
    proved: bool


# The best choice that meets the quotas, or None if none does.
Maximiser = Callable[[Coverage, Sequence[Quota], Deadline], Choice | None]
