"""The tree of a certificate: its nodes must cover every placement, and each bound limits what those below it save."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from mesbench.files.certificates import split_of
from mesbench.proof.risk import ScenarioCosts, TailSavings
from mesbench.proof.rules import EPSILON, LARGEST, Refuted, Vector, entries, is_whole, require, vector, whole_numbers

_ZEROS: dict[str, list[Any]] = {"at": [], "values": []}


class _Side(NamedTuple):
    """Of a split. It holds where `sign` · (the number of units among the sites) + `constant` ≥ 0."""

    sites: Vector
    sign: int
    constant: int


class _Branch(NamedTuple):
    taken: Vector  # by site: whether it has a unit
    undecided: Vector  # by site
    unstarted: Vector  # by group: 1 if none of its sites is taken, else 0
    left: int  # of the budget


def most_saving(
    savings: dict[frozenset[int], float],
    budget: int,
    stand_ins: list[Any],
    groups: list[Any],
    tree: Iterable[Any],
    costs: Mapping[int, int],
    risk: ScenarioCosts | None,
) -> tuple[float, int]:
    """A saving that no placement exceeds, and the number of leaves."""
    listed = [frozenset(whole_numbers(group, "groups")) for group in groups]
    require(len(listed) == len(savings) and set(listed) == set(savings), "groups: not those of the dark islands")
    mean_savings = (1 - (risk.weight if risk else 0)) * np.array([savings[group] for group in listed])
    tail = risk.savings(listed) if risk else None
    walk = _Walk(_needed_sites(listed, stand_ins, costs), costs, budget, mean_savings, tail)
    for place, node in enumerate(tree):
        try:
            walk.visit(node)
        except Refuted as error:
            raise Refuted(f"tree[{place}]: {error}") from None
    require(not walk.pending, "tree: a branch is left without a bound")
    return walk.most, walk.leaves


class _Walk:
    """Through the nodes in preorder. Sites go by their position in `groups_of`."""

    def __init__(
        self,
        groups_of: dict[int, set[int]],
        costs: Mapping[int, int],
        budget: int,
        mean_savings: Vector,
        tail: TailSavings | None,
    ) -> None:
        self._mean_savings = mean_savings
        self._tail = tail
        self._position = {site: number for number, site in enumerate(groups_of)}
        self._price = np.array([costs.get(site, 1) for site in groups_of], dtype=np.int64)
        self._groups_of = [np.array(sorted(groups)) for groups in groups_of.values()]
        self._group_counts = np.array([len(groups) for groups in self._groups_of], dtype=int)
        pairs = np.concatenate([np.zeros(0, dtype=int), *self._groups_of])
        starts = np.append(0, self._group_counts.cumsum())
        self._holds = csr_array((np.ones(len(pairs)), pairs, starts), shape=(len(groups_of), len(mean_savings)))
        self._by_group = self._holds.tocsc()
        self._site_counts = np.diff(self._by_group.indptr)
        self._sides: list[_Side] = []  # above the node being visited, by depth
        everywhere = np.ones(len(groups_of), dtype=bool)
        root = _Branch(~everywhere, everywhere, np.ones(len(mean_savings)), min(budget, int(self._price.sum())))
        # For each subtree to come: its parent's branch and depth, and its side if the parent is a split.
        self.pending: list[tuple[_Branch, int, _Side | None]] = [(root, 0, None)]
        self.most = 0.0
        self.leaves = 0

    def visit(self, node: Any) -> None:
        require(self.pending and isinstance(node, dict), "malformed, or past the end of the tree")
        branch = self._enter(*self.pending.pop())
        depth = len(self._sides)
        if split := split_of(node):
            sites = self._undecided(branch, split["sites"], "sites")
            units = split["units"]
            require(is_whole(units) and 1 <= units <= len(sites), "units: should be from 1 to the number of sites")
            self.pending.append((branch, depth, _Side(sites, -1, units - 1)))
            self.pending.append((branch, depth, _Side(sites, 1, -units)))
            return
        given = self._undecided(branch, node.get("with", []), "with")
        rest = self._give(branch, given)
        denied = self._undecided(rest, node.get("without", []), "without")
        decides = len(given) or len(denied)
        if decides:
            self.pending.append((self._deny(rest, denied), depth, None))
        else:
            self.leaves += 1
        if branch.left < 0:
            return
        fits = branch.undecided & (self._price <= branch.left)
        bound, surplus = self._bound(node, branch, fits)
        if decides:  # it stands only for the placements that disagree with it at some site
            losses = np.append(surplus[given] * fits[given], -surplus[denied[fits[denied]]])
            bound -= max(0.0, losses.min(initial=math.inf))
        self.most = max(self.most, float(bound))

    def _enter(self, branch: _Branch, depth: int, side: _Side | None) -> _Branch:
        if side is None:
            return branch
        self._sides[depth:] = [side]
        if side.constant == -len(side.sites):  # at least all of them
            return self._give(branch, side.sites)
        if side.constant == 0:  # at most none
            return self._deny(branch, side.sites)
        return branch

    def _undecided(self, branch: _Branch, ids: Any, what: str) -> Vector:
        sites = [self._position.get(site, -1) for site in whole_numbers(ids, what)]
        are_distinct = len(set(sites) - {-1}) == len(sites)
        positions = np.array(sites, dtype=int)
        require(are_distinct and branch.undecided[positions].all(), f"{what}: should be distinct, undecided sites")
        return positions

    def _deny(self, branch: _Branch, sites: Vector) -> _Branch:
        undecided = branch.undecided.copy()
        undecided[sites] = False
        return _Branch(branch.taken, undecided, branch.unstarted, branch.left)

    def _give(self, branch: _Branch, sites: Vector) -> _Branch:
        if not len(sites):
            return branch
        taken = branch.taken.copy()
        taken[sites] = True
        unstarted = branch.unstarted.copy()
        for site in sites.tolist():
            unstarted[self._groups_of[site]] = 0
        return _Branch(taken, branch.undecided & ~taken, unstarted, branch.left - int(self._price[sites].sum()))

    def _bound(self, node: dict[str, Any], branch: _Branch, fits: Vector) -> tuple[float, Vector]:
        """The most that a placement in the branch saves, and each site's surplus. Both are rounded up.

        A sum of n terms errs by under n · EPSILON / 2 of the sum of their sizes, and twice that is added.
        """
        unearned, worth = self._coverage(node, branch)
        size = worth.copy()
        terms = [unearned]
        depths, multipliers = entries(node.get("splits", _ZEROS), len(self._sides), "splits")
        for depth, multiplier in zip(depths.tolist(), multipliers.tolist(), strict=True):
            require(multiplier >= 0, "splits: one is negative")
            sites, sign, constant = self._sides[depth]
            worth[sites] += sign * multiplier
            size[sites] += multiplier
            terms.append(constant * multiplier)
        if "rate" in node:
            rate = node["rate"]
            require(type(rate) in (int, float) and 0 <= rate < LARGEST, "rate: should be a number, and not negative")
        else:
            rate = _best_rate(worth[fits], self._price[fits], branch.left)
        terms.append(float(rate) * branch.left)
        charge = float(rate) * (self._price * fits)
        surplus = worth - charge + EPSILON * (len(depths) + 4) * (size + charge)
        summed = np.concatenate([terms, surplus[branch.taken | fits & (surplus > 0)]])
        # The room is also for the products above, and for one subtraction by the caller.
        return summed.sum() + EPSILON * (len(summed) + 4) * np.abs(summed).sum(), surplus

    def _coverage(self, node: dict[str, Any], branch: _Branch) -> tuple[float, Vector]:
        """A placement saves at most this number, plus these for its sites. Both are rounded up.

        For any u ≥ 0 by group, they are Σ max(0, saving − u), and the sum of u over the groups that hold the site.
        """
        unearned = 0.0
        savings = self._mean_savings
        if self._tail:
            unearned, in_tail = self._tail.bound(node.get("weights", _ZEROS))
            savings = savings + in_tail
        if "multipliers" in node:
            require("kept" not in node, "has both `multipliers` and `kept`")
            passed = vector(node["multipliers"], len(savings), "multipliers")
            require((passed >= 0).all(), "a multiplier is negative")
            unearned += np.maximum(savings - passed, 0).sum()
        else:
            groups, shares = entries(node.get("kept", _ZEROS), len(savings), "kept")
            require(((shares >= 0) & (shares <= 1)).all(), "kept: should be from 0 to 1")
            passed = savings * branch.unstarted
            passed[groups] *= 1 - shares
            unearned += (savings - passed).sum()
        worth = self._by_site(passed)
        return unearned * (1 + EPSILON * (len(savings) + 4)), worth * (1 + EPSILON * (self._group_counts + 2))

    def _by_site(self, by_group: Vector) -> Vector:
        """Each site's sum over its groups. Under risk most are zero, and it pays to pick out the others."""
        groups = np.flatnonzero(by_group > 0)
        counts = self._site_counts[groups]
        if 6 * (pairs := counts.sum()) >= self._holds.nnz:
            return self._holds @ by_group
        places = np.arange(pairs) + (self._by_group.indptr[groups + 1] - counts.cumsum()).repeat(counts)
        return np.bincount(self._by_group.indices[places], by_group[groups].repeat(counts), len(self._price))


def _best_rate(worth: Vector, price: Vector, budget: int) -> float:
    """That of the first site, by worth for its price, that the budget does not reach. Any rate ≥ 0 gives a bound."""
    order = np.argsort(-worth / price)
    beyond = order[price[order].cumsum() > budget]
    return max(0.0, worth[beyond[0]] / price[beyond[0]]) if len(beyond) else 0.0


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
