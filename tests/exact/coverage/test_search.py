"""The search and the certificates that it writes, against brute force, and when it is cut short."""

from collections import Counter
from dataclasses import replace
from itertools import combinations, count
from random import Random
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.sparse import csr_array

import mesbench
from mesbench.exact.coverage import search
from mesbench.exact.coverage.certificate_tree import whole_tree
from mesbench.exact.coverage.choosing import best_choice
from mesbench.exact.coverage.first_stage import Coverage, Tail
from mesbench.exact.decomposition import decompose
from mesbench.library import catalogue
from mesbench.library.known import certified
from mesbench.problem.errors import OutOfTime
from mesbench.proof.checker import Totals
from mesbench.proof.risk import ScenarioCosts
from mesbench.proof.tree import most_saving
from mesbench.reference.oracle import Oracle
from mesbench.runtime.deadline import Deadline
from mesbench.verify.suite.generators import partition_instance, random_instance, with_risk, with_site_costs
from tests.exact.coverage.drawn import brute_force, drawn, drawn_on_a_grid, every_optimum
from tests.support import close


def seeds(quick):
    slow = (pytest.param(range(first, first + 510), marks=pytest.mark.slow) for first in range(0, 2040, 510))
    return pytest.mark.parametrize("seeds", [range(quick), *slow], ids=str)


def proved_saving(problem, placement):
    """What the checker makes of the search's tree, given the islands."""
    parts, chances, budget, costs, risk = problem
    scenarios = SimpleNamespace(scenarios=[SimpleNamespace(probability=chance) for chance in chances])
    totals = Totals(risk and ScenarioCosts(scenarios, risk.alpha, risk.weight))
    for number in np.argsort(parts.scenario, kind="stable"):
        scenario = parts.scenario[number]
        island = frozenset(parts.groups[parts.group[number]]), parts.dark[number], parts.lit[number], parts.lit[number]
        totals.add_dark(chances[scenario], *island)
        if risk:
            totals.risk.add_dark(scenario, *island)
    for scenario, fixed in enumerate(parts.fixed if risk else []):
        totals.risk.add_fixed(scenario, fixed, fixed)
    coverage = problem.coverage
    tree = list(coverage.stand_ins.items()), coverage.groups, whole_tree(coverage, placement)
    return most_saving(totals.saving_bound, budget, *tree, costs, totals.risk)[0]


@seeds(quick=40)
def test_the_search_equals_brute_force_and_its_tree_proves_it(seeds):
    kinds = Counter()
    for seed in seeds:
        problem = drawn(seed)
        most, tied = brute_force(seed)
        choice = best_choice(problem.coverage)
        assert (choice.placement, choice.most_saving, choice.proved) == (tied[0], close(most), True), seed
        cost = problem.coverage.left(choice.placement)
        assert proved_saving(problem, choice.placement) == pytest.approx(most, rel=1e-10, abs=1e-8 * cost), seed
        kinds.update(ties=len(tied) > 1, costs=bool(problem.costs), risk=bool(problem.risk))
        kinds.update(searched=search.is_large(problem.coverage))
    print(f"\n{kinds}")
    assert min(kinds.values()) >= len(seeds) / 4
    assert kinds["searched"] >= 0.95 * len(seeds)


@seeds(quick=6)
def test_certificates_of_grids_pass_with_the_placement_of_brute_force(seeds):
    kinds = Counter()
    for seed in seeds:
        instance, problem = drawn_on_a_grid(seed)
        most, tied = every_optimum(problem)
        proved = certified(instance)
        assert (proved.placement, proved.cost(()) - proved.optimum) == (tied[0], close(most)), seed
        kinds.update(ties=len(tied) > 1, costs=bool(problem.costs), risk=bool(problem.risk), split=proved.leaves > 1)
        kinds.update(searched=search.is_large(problem.coverage))
    print(f"\n{kinds}")
    assert min(kinds.values()) >= len(seeds) / 6
    assert kinds["searched"] >= 0.8 * len(seeds)


@pytest.mark.parametrize("seed", range(40))
def test_on_grids_it_equals_the_oracle(seed, monkeypatch):
    monkeypatch.setattr(search, "_FEW_SITES", 0)
    random = Random(seed)
    instance = random_instance(random, 3, 6, 5) if seed % 2 else partition_instance(random, 6, 4, random.randint(1, 3))
    instance = with_site_costs(random, instance) if seed % 3 else instance
    instance = with_risk(random, instance) if seed % 5 else instance
    answer = mesbench.solve(instance)
    oracle = Oracle(instance)
    assert (answer.placement, answer.objective) == (oracle.placement, close(oracle.optimum))


def test_a_knapsack_is_proved_by_its_number_of_units(data):
    """The optimum is from dynamic programming. Splits on single sites would need billions of leaves."""
    proved = certified(mesbench.load(data / "verdicts" / "knapsack.json"))
    assert proved.optimum == close(1116.7)
    assert proved.leaves < 100


def test_a_worst_case_of_the_library():
    name = "rts73-e8-s2000-worst"
    assert mesbench.place(name).placement == catalogue.solutions()[name].placement


class Countdown(Deadline):
    """Passes at its nth look."""

    def __init__(self, looks):
        super().__init__()
        self._left = count(looks, -1)

    def remaining(self):
        if next(self._left) <= 0:
            self._end = 0.0
            raise OutOfTime
        return 1e9


@pytest.mark.parametrize("looks", [0, 2, 5])
def test_a_search_that_is_cut_short_keeps_a_true_bound(looks):
    proved = []
    for seed in range(25):
        coverage = drawn(seed).coverage
        most, _ = brute_force(seed)
        choice = best_choice(coverage, deadline=Countdown(looks))
        assert coverage.cost(*choice.placement) <= coverage.budget
        assert coverage.saving(choice.placement) - 1e-9 <= most <= choice.most_saving + 1e-9 < np.inf
        assert not choice.proved or coverage.saving(choice.placement) == close(most)
        proved.append(choice.proved)
    assert not all(proved)


def test_a_proof_stops_at_its_deadline():
    coverage = drawn(0).coverage
    with pytest.raises(OutOfTime):
        list(whole_tree(coverage, brute_force(0)[1][0], Countdown(1)))


def test_each_better_placement_is_told():
    for seed in range(5):
        coverage = drawn(seed).coverage
        told = []
        choice = best_choice(coverage, found=told.append)
        savings = [*map(coverage.saving, told)]
        assert savings == sorted(savings)
        assert savings[-1] == close(choice.most_saving)


@pytest.mark.parametrize("scale", [1, 1e8])
@pytest.mark.parametrize("seed", range(3))
def test_a_long_tail_that_no_placement_changes(seed, scale):
    """The dearest scenarios have no island to start, so the best placement is that of the mean."""
    rng = np.random.default_rng(seed)
    groups = [tuple(np.sort(rng.choice(40, rng.integers(1, 6), replace=False)).tolist()) for _ in range(400)]
    savings = scale * rng.random(400)
    costs = scale * np.append(1e3 + 100 * rng.random(400), np.ones(1600))
    in_tail = csr_array((savings / 2, (400 + np.arange(400), np.arange(400))), (2000, 400))
    expected = best_choice(Coverage(groups, savings, 8)).placement
    with_tail = Coverage(groups, savings, 8, tail=Tail(costs, in_tail, np.full(2000, 0.01)))
    choice = best_choice(with_tail, deadline=Countdown(2000))
    assert (choice.placement, choice.proved) == (expected, True)


@pytest.mark.parametrize("cap", [None, 0.5, 1])
def test_identical_lone_sites_take_few_steps(cap):
    groups = [(site,) for site in range(4000)]
    problem = Coverage(groups, np.ones(4000), 2000)
    if cap:
        problem = Coverage(
            groups, np.zeros(4000), 2000, tail=Tail(np.ones(2), csr_array(np.ones((2, 4000))), np.full(2, cap))
        )
    assert best_choice(problem, deadline=Countdown(100)).placement == tuple(range(2000))


def test_identical_triangles_take_their_lowest_sites():
    """The first unit of a triangle saves 2, and the second 1."""
    groups = [(3 * copy + one, 3 * copy + other) for copy in range(40) for one, other in [(0, 1), (1, 2), (0, 2)]]
    assert best_choice(Coverage(groups, np.ones(120), 20)).placement == tuple(range(0, 60, 3))


def test_a_worst_case_that_needs_few_of_many_units():
    """Scenario 0 sets the cost. Each other needs a unit among three neighbours in a ring: at every third site."""
    sites = 120
    groups = [tuple(sorted((first + step) % sites for step in range(3))) for first in range(sites)]
    in_tail = csr_array((np.full(sites, 20.0), (1 + np.arange(sites), np.arange(sites))))
    tail = Tail(np.append(10.0, np.zeros(sites)), in_tail, np.ones(sites + 1))
    choice = best_choice(Coverage(groups, np.zeros(sites), sites, tail=tail), deadline=Countdown(5000))
    assert choice.placement == tuple(range(0, sites, 3))


def test_highs_relieves_the_search_on_many_separate_regions():
    """Half a unit at each site would save a triangle's 3. Whole ones save 2 and then 1, so no tree ends."""
    groups = [(3 * copy + one, 3 * copy + other) for copy in range(40) for one, other in [(0, 1), (1, 2), (0, 2)]]
    choice = best_choice(Coverage(groups, np.repeat(10.0 + np.arange(40), 3) + np.tile([0.2, 0, 0.1], 40), 80 - 1))
    assert choice.placement == (0, *(site for copy in range(1, 40) for site in (3 * copy, 3 * copy + 1)))


@pytest.mark.slow
def test_highs_relieves_a_search_that_stalls_midway(data):
    """Site costs differ in their ninth digit, so the LP is just short of 8 on a wide plateau."""
    instance = mesbench.load(data / "numerics" / "near-costs.json.gz")
    choice = best_choice(decompose(instance).first_stage(instance), deadline=Countdown(500_000))
    assert (choice.proved, mesbench.evaluate(instance, choice.placement)) == (True, close(8))


@pytest.mark.parametrize(
    "name", ["too-wide", "called-infeasible", "unknown-status", "weightless-tail", "unlikely-scenarios"]
)
def test_the_search_takes_a_small_problem_that_defeats_highs(name, data):
    instance = mesbench.load(data / "numerics" / f"{name}.json.gz")
    evaluator = mesbench.Evaluator(instance)
    subsets = (each for size in range(len(instance.sites) + 1) for each in combinations(instance.sites, size))
    least = min(evaluator.objective(each) for each in subsets if not instance.placement_fault(each))
    assert mesbench.solve(instance).objective == pytest.approx(least, rel=1e-8, abs=0)


@pytest.mark.parametrize("seed", range(20))
def test_a_huge_saving_blurs_no_small_one(seed):
    """One more site alone saves 1e15 in every scenario, and the budget has one more unit for it."""
    parts, chances, budget, costs, risk = drawn(seed)
    each = np.arange(len(chances))
    more = {"scenario": each, "group": 0 * each + len(parts.groups), "dark": 0 * each + 1e15, "lit": 0.0 * each}
    columns = {name: np.append(getattr(parts, name), values) for name, values in more.items()}
    larger = replace(parts, groups=[*parts.groups, (1000,)], **columns)
    placement = best_choice(larger.coverage(chances, budget + 1, costs, risk)).placement
    assert (placement[-1], placement[:-1] in brute_force(seed)[1]) == (1000, True)
