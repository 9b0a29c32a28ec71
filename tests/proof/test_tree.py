"""Each kind of node: bounds worked out by hand, forgeries, and random trees against brute force in fractions."""

import json
from fractions import Fraction
from itertools import combinations
from random import Random
from types import SimpleNamespace

import pytest

from mesbench.exact.certificate import certify
from mesbench.proof import tree
from mesbench.proof.checker import check_bounds, check_certificate
from mesbench.proof.risk import ScenarioCosts
from mesbench.proof.rules import Refuted
from mesbench.verify.cases import sketch
from tests.library.contest import STAR
from tests.support import ROOT, close

# docs/certificates.md works through this one. The groups 12, 13, 14, 23, 24 and 34 save 1 to 6.
PROOF = json.loads((ROOT / "tests" / "data" / "star-certificate.json").read_text(encoding="utf-8"))
SAVINGS = {frozenset(group): float(saving) for saving, group in enumerate(PROOF["groups"], 1)}


def sparse(values):
    return {"at": sorted(values), "values": [values[at] for at in sorted(values)]}


def split(sites, units):
    return {"sites": sites, "units": units}


@pytest.fixture
def bounds(monkeypatch):
    """Gives what each node allows a placement to save. That is 0 for a split."""
    found = []

    class Watched(tree._Walk):
        def visit(self, node):
            before = self.most
            self.most = 0.0
            super().visit(node)
            found.append(self.most)
            self.most = max(before, self.most)

    def walk(nodes, savings=SAVINGS, budget=2, costs=None, risk=None):
        found.clear()
        tree.most_saving(savings, budget, [], list(map(sorted, savings)), nodes, costs or {}, risk)
        return list(found)

    monkeypatch.setattr(tree, "_Walk", Watched)
    return walk


def test_the_example_in_the_docs(bounds):
    assert bounds(PROOF["tree"]) == close([20, 0, 18, 20])
    assert check_certificate(STAR, PROOF.items()).lower_bound == close(1)


# With nothing kept, the sites are worth 6, 10, 12 and 14.
BY_HAND = {
    "the two best sites": ([{}], [26]),
    "a rate of 0": ([{"rate": 0}], [42]),
    "a high rate": ([{"rate": 20}], [40]),
    "half of a group kept": ([{"kept": sparse({5: 0.5})}], [3 + 11 + 10]),
    "multipliers": ([{"multipliers": [0, 0, 0, 0, 0, 7]}], [15 + 7 + 7]),
    "one site": ([{"site": 4}, {}, {}], [0, 14 + 6, 12 + 10]),
    "one of a set, or none": ([split([3, 4], 1), {}, {}], [0, 26, 16]),
    "at least one, priced": ([split([1, 2], 1), {"splits": [2]}, {}], [0, 14 + 12 - 2, 26]),
    "all, or fewer": ([split([3, 4], 2), {}, {"splits": [2]}], [0, 20, 12 + 10 + 2]),
    "two of three": ([split([1, 2, 3], 2), {"splits": [4]}, {}], [0, 16 + 14 - 8, 26]),
    "the best rate is never negative": ([split([1, 2, 3, 4], 4), {}, {"splits": [20]}], [0, 0, 3 * 20]),
    "over the budget": ([split([1, 2, 3], 3), {}, {}], [0, 0, 26]),
    "a side after a deeper one": (
        [split([3, 4], 2), {"site": 1}, {}, {}, {"site": 1}, {}, {"splits": [2, 0]}],
        [0, 0, 0, 20, 0, 6 + 11, 24],
    ),
    "a taken site, priced": ([split([3, 4], 2), {}, {"site": 4}, {"splits": [2, 0]}, {}], [0, 20, 0, 14 + 5, 22]),
    "with": ([{"rate": 10, "with": [4]}, {}], [26 - 4, 20]),
    "the least loss counts": ([{"rate": 9, "with": [4], "without": [1]}, {}], [27 - 3, 20]),
    "a loss is never negative": ([{"rate": 10, "with": [1]}, {}], [26, 6 + 11]),
    "deciding adds no depth": ([split([3, 4], 2), {}, {"without": [1]}, {"splits": [2]}], [0, 20, 26 - 4, 24]),
    "without a site that cannot fit": ([split([3, 4], 2), {"without": [1]}, {}, {}], [0, 0, 20, 26]),
    "with a site that cannot fit": ([split([3, 4], 2), {"with": [1]}, {}, {}], [0, 20, 0, 26]),
}


@pytest.mark.parametrize("case", BY_HAND)
def test_bounds_worked_out_by_hand(case, bounds):
    nodes, expected = BY_HAND[case]
    assert bounds(nodes) == close(expected)


def test_sites_count_by_their_worth_for_their_cost(bounds):
    """Site 4 cannot fit. Site 1 is worth 6 for 1, site 2 is worth 10 for 2, and a third of site 3 fills the rest."""
    assert bounds([{}], budget=4, costs={2: 2, 3: 3, 4: 5}) == close([6 + 10 + 4])
    assert bounds([{}], budget=10**400) == close([42])


SHORT = "but only"
HALVES = split([3, 4], 2)
# Each claims that units at 2 and 4 are optimal. They save 19, and units at 3 and 4 save 20.
FORGERIES = {
    "the true tree": (PROOF["tree"], SHORT),
    "the best placement is denied": ([{"rate": 12, "without": [1, 3]}, {"site": 4}, {}, {}], SHORT),
    "the best placement is given away": ([{"rate": 0, "with": [2, 4]}, {}], SHORT),
    "no subtree after deciding": ([{"rate": 12, "without": [1]}], "left without a bound"),
    "no second side": ([split([1, 2], 1), {}], "left without a bound"),
    "one node too many": ([{}, {}], "past the end"),
    "a node that is no object": ([[]], "malformed"),
    "a site twice, to spend the budget": ([split([4, 4, 4], 3), {}, {}], "distinct"),
    "a site that is taken": ([{"site": 4}, {"site": 4}, {}, {}, {}], "undecided"),
    "a site that is denied": ([{"site": 4}, {}, {"site": 4}, {}, {}], "undecided"),
    "a bus that is no site": ([split([9], 1), {}, {}], "undecided"),
    "a site that is no number": ([split([True], 1), {}, {}], "whole numbers"),
    "half a site": ([split([3.5], 1), {}, {}], "whole numbers"),
    "no units": ([split([3, 4], 0), {}, {}], "units"),
    "more units than sites": ([split([3, 4], 3), {}, {}], "units"),
    "half a unit": ([split([3, 4], 1.5), {}, {}], "units"),
    "no sites": ([split([], 0), {}, {}], "units"),
    "a negative multiplier on a split": ([HALVES, {}, {"splits": [-1]}], "negative"),
    "a split that is not above": ([HALVES, {"site": 1}, {}, {}, {"splits": sparse({1: 9})}], "positions"),
    "a depth from the end": ([HALVES, {}, {"splits": sparse({-1: 9})}], "positions"),
    "a depth for deciding": ([{"without": [1]}, {"splits": [9]}], "splits"),
    "a negative rate": ([{"rate": -1}], "rate"),
    "an infinite rate": ([{"rate": float("inf")}], "rate"),
    "a rate that is text": ([{"rate": "12"}], "rate"),
    "a multiplier that overflows": ([HALVES, {}, {"splits": [1e308]}], "finite"),
    "a share above 1": ([{"kept": sparse({5: 2})}], "kept"),
    "a share below 0": ([{"kept": sparse({5: -1})}], "kept"),
    "a group kept twice": ([{"kept": {"at": [5, 5], "values": [1, 1]}}], "positions"),
    "shares and multipliers": ([{"kept": [0] * 6, "multipliers": [0] * 6}], "both"),
    "a negative multiplier": ([{"multipliers": [-1] * 6}], "negative"),
    "with and without": ([{"with": [4], "without": [4]}, {}], "undecided"),
    "with a site twice": ([{"with": [4, 4, 4]}, {}], "distinct"),
    "with a site that is taken": ([{"with": [4]}, {"with": [4]}, {}], "undecided"),
    "without a site that is denied": ([{"without": [4]}, {"without": [4]}, {}], "undecided"),
}


@pytest.mark.parametrize("forgery", FORGERIES)
def test_forgeries_are_refuted(forgery):
    nodes, reason = FORGERIES[forgery]
    with pytest.raises(Refuted, match=reason):
        check_certificate(STAR, (PROOF | {"placement": [2, 4], "objective": 2, "tree": nodes}).items())


def written(instance):
    return {key: list(value) if key in ("islands", "tree") else value for key, value in certify(instance)}


@pytest.mark.parametrize("groups", [[*PROOF["groups"], [3, 4]], [*PROOF["groups"][:-1], [1, 2]]])
def test_each_group_is_listed_once(groups):
    with pytest.raises(Refuted, match="groups"):
        check_certificate(STAR, (PROOF | {"groups": groups}).items())


def test_two_sites_cannot_stand_in_for_each_other():
    with pytest.raises(Refuted, match="stand_ins"):
        tree.most_saving({frozenset([1, 2]): 1.0}, 1, [[1, 2], [2, 1]], [[1, 2]], [{}], {}, None)


@pytest.mark.parametrize(("load", "count"), [(1.0, 9), (3 * 5e-324, 2)], ids=["rounding", "underflow"])
def test_a_mean_that_comes_out_too_high_is_allowed_for(load, count):
    instance = sketch({1: load}, [], scenarios=[{}] * count)
    data = PROOF | {"instance": instance.content_hash, "islands": [], "groups": [], "tree": [{}]}
    proved = check_certificate(instance, (data | {"placement": [], "objective": load}).items())
    assert proved.lower_bound <= count * Fraction(1 / count) * Fraction(load) < proved.optimum


def test_a_wild_bound_buys_no_room():
    """Beside 1e10 MW that is always served, a unit saves 1 MW. Rounding in a bound of 1e30 would cover that."""
    instance = sketch({1: 1e10, 2: 1}, [(1, 2e10, True), (2, 5)], budget=1)
    forged = written(instance) | {"placement": [], "objective": 1, "tree": [{"rate": 1e30}]}
    with pytest.raises(Refuted, match=SHORT):
        check_certificate(instance, forged.items())


def test_savings_that_a_sum_swallows_are_allowed_for(bounds):
    """Only site 0 fits. It is in a group that saves 1, and in 127 that save half of the last digit of 1 each."""
    others = [sites for size in range(8) for sites in combinations(range(1, 8), size)]
    savings = {frozenset([0, *sites]): 2.0**-53 if sites else 1.0 for sites in others}
    exact = sum(map(Fraction, savings.values()))
    for node in ({}, {"kept": [1] * 128}):
        assert exact <= bounds([node], savings, 1, dict.fromkeys(range(1, 8), 2))[0] < 1 + 1e-12


class Drawn:
    """Scenarios whose dark islands are given outright, with every placement and its cost in fractions."""

    def __init__(self, seed):
        random = self.random = Random(seed)
        self.costs = {site: random.randint(1, 1 + 2 * (seed % 2)) for site in range(1, 7)}
        self.budget = random.randint(1, 5)
        self.risk = random.choice([None, None, {"alpha": 1, "weight": 1}, {"alpha": 0.6, "weight": 0.3}])
        self.chances = [0.1, 0.2, 0.3, 0.4]
        self.loads = {site: random.random() * 10 ** random.choice([0, 0, 0, -9, 3]) for site in self.costs}
        self.islands = [self._partition() for _ in self.chances]
        subsets = (set(sites) for size in range(7) for sites in combinations(self.costs, size))
        self.placements = [sites for sites in subsets if sum(map(self.costs.get, sites)) <= self.budget]
        self.groups = list({frozenset(island): None for islands in self.islands for island in islands})
        random.shuffle(self.groups)

    def _partition(self):
        sites = self.random.sample(list(self.costs), 6)
        cuts = [0, *sorted(self.random.sample(range(1, 6), self.random.randint(1, 3))), 6]
        return [sites[cuts[at] : cuts[at + 1]] for at in range(len(cuts) - 1)]

    def cost(self, placement, load_of):
        chances = list(map(Fraction, self.chances))
        costs = [sum(load_of(each) for each in islands if placement.isdisjoint(each)) for islands in self.islands]
        mean = sum(chance * cost for chance, cost in zip(chances, costs, strict=True))
        if not self.risk:
            return mean
        alpha, weight = (Fraction(self.risk[key]) for key in ("alpha", "weight"))
        if alpha == 1:
            return (1 - weight) * mean + weight * max(costs)
        pairs = list(zip(chances, costs, strict=True))
        tail = min(t + sum(chance * max(cost - t, 0) for chance, cost in pairs) / (1 - alpha) for t in costs)
        return (1 - weight) * mean + weight * tail

    def nodes(self, region, undecided, depth=0):
        """A random tree. With each node come the placements that it must answer for."""
        random = self.random
        sites = random.sample(undecided, random.randint(0, min(3, len(undecided))))
        rest = [site for site in undecided if site not in sites]
        if sites and random.random() < 1 - depth / 5:
            units = random.randint(1, len(sites))
            yield split(sites, units), []
            first = [each for each in region if len(each.intersection(sites)) >= units]
            yield from self.nodes(first, rest if units == len(sites) else undecided, depth + 1)
            second = [each for each in region if each not in first]
            yield from self.nodes(second, rest if units == 1 else undecided, depth + 1)
        elif sites and random.random() < 0.5:
            given = sites[: random.randint(0, len(sites))]
            agreeing = [each for each in region if each.intersection(sites) == set(given)]
            decided = {"with": given, "without": sites[len(given) :]}
            yield self._bound(depth) | decided, [each for each in region if each not in agreeing]
            yield from self.nodes(agreeing, rest, depth)
        else:
            yield self._bound(depth), region

    def _bound(self, depth):
        random = self.random
        scale = random.choice(list(self.loads.values())) * random.choice([1, 1, 1, 1e16])

        def some(size, most):
            return [random.choice([0, most, most * random.random()]) for _ in range(size)]

        options = [
            random.choice([{"kept": some(len(self.groups), 1)}, {"multipliers": some(len(self.groups), scale)}]),
            {"splits": some(depth, scale)},
            {"rate": scale * random.random()},
        ]
        node = {key: value for option in options if random.random() < 0.4 for key, value in option.items()}
        return node | {"weights": random.choice([[0.25] * 4, [0, 0, 0, 1], [0, 0.25, 0.75, 0], [0, 0.5, 0, 0.4]])}

    def tree(self):
        return zip(*self.nodes(self.placements, list(self.costs)), strict=True)


def test_no_placement_saves_more_than_its_node_allows(bounds):
    tight = 0
    for drawn in map(Drawn, range(300)):
        savings = {group: drawn.loads[min(group)] * drawn.random.random() for group in drawn.groups}
        exact = {group: Fraction(saving) for group, saving in savings.items()}
        risk = None
        if drawn.risk:
            scenarios = [SimpleNamespace(probability=chance) for chance in drawn.chances]
            risk = ScenarioCosts(SimpleNamespace(scenarios=scenarios), drawn.risk["alpha"], 1.0)
            for number, islands in enumerate(drawn.islands):
                for group in map(frozenset, islands):
                    risk.add_dark(number, group, savings[group], 0.0, 0.0)
            drawn.risk["weight"] = 1
        saved = {}
        for placement in drawn.placements:
            if risk:
                saving = Fraction(risk.ceiling) - drawn.cost(placement, lambda sites, of=exact: of[frozenset(sites)])
            else:
                saving = sum(exact[group] for group in exact if group & placement)
            saved[frozenset(placement)] = saving
        nodes, regions = drawn.tree()
        for bound, region in zip(bounds(nodes, savings, drawn.budget, drawn.costs, risk), regions, strict=True):
            most = max((saved[frozenset(placement)] for placement in region), default=0)
            assert most <= bound
            tight += 0 < bound < most * (1 + 1e-9)
    assert tight >= 50  # or the bounds would be too loose to show a fault


@pytest.mark.parametrize("seed", range(16))
def test_brute_force_never_beats_the_lower_bound(seed):
    drawn = Drawn(seed)
    lines = list(combinations(drawn.costs, 2))
    scenarios = []
    for chance, islands in zip(drawn.chances, drawn.islands, strict=True):
        out = [key for key, line in enumerate(lines, 1) if not any(set(line) <= set(each) for each in islands)]
        scenarios.append({"probability": chance, "branches": out})
    generators = [(site, 1000) for site in drawn.costs]
    site_costs = [{"bus": site, "cost": cost} for site, cost in drawn.costs.items()]
    instance = sketch(drawn.loads, generators, [(*line, 0.001) for line in lines], scenarios, drawn.budget)
    instance = instance.replace(site_costs=site_costs, risk=drawn.risk)
    optimum = min(
        drawn.cost(placement, lambda sites: sum(Fraction(drawn.loads[site]) for site in sites))
        for placement in drawn.placements
    )
    data = written(instance)
    assert optimum * Fraction(1 - 1e-6) - Fraction(1e-6) <= check_bounds(instance, data.items()).lower_bound <= optimum
    data |= {"stand_ins": [], "groups": list(map(sorted, drawn.groups)), "lower_bound": 0}
    for _ in range(3):
        nodes, _ = drawn.tree()
        assert check_bounds(instance, (data | {"tree": nodes}).items()).lower_bound <= optimum
