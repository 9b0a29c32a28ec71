"""The compiled searches, against brute force, and when they are cut short."""

from collections import Counter
from dataclasses import replace
from itertools import count
from random import Random

import numpy as np
import pytest
from scipy.sparse import csr_array

import mesbench
from mesbench.exact.coverage import bounding, choosing, searching, worst_case
from mesbench.exact.coverage.choosing import best_choice
from mesbench.exact.coverage.first_stage import Coverage, Tail
from mesbench.exact.coverage.table import FREE, Table
from mesbench.exact.coverage.tree import Best
from mesbench.library import catalogue
from mesbench.problem.errors import OutOfTime
from mesbench.reference.oracle import Oracle
from mesbench.runtime.deadline import NO_DEADLINE, Deadline
from mesbench.verify.suite.generators import partition_instance, random_instance, with_risk, with_site_costs
from tests.exact.coverage.drawn import brute_force, drawn
from tests.support import close


@pytest.fixture
def searches(monkeypatch):
    """What each search came to."""
    results = []
    monkeypatch.setattr(choosing, "search", lambda *given: results.append(searching.search(*given)) or results[-1])
    return results


@pytest.mark.parametrize(
    "seeds",
    [range(60), *(pytest.param(range(k, k + 510), marks=pytest.mark.slow) for k in range(0, 2040, 510))],
    ids=str,
)
def test_the_search_equals_brute_force(seeds, searches):
    kinds = Counter()
    for seed in seeds:
        problem = drawn(seed)
        most, tied = brute_force(seed)
        choice = best_choice(problem.coverage)
        assert (choice.placement, choice.most_saving, choice.proved) == (tied[0], close(most), True), seed
        kinds.update(ties=len(tied) > 1, costs=bool(problem.costs), risk=bool(problem.risk))
    print(f"\n{kinds}; {len(searches)} searched, {sum(each.is_preferred for each in searches)} to the end")
    assert min(kinds.values()) >= len(seeds) / 4
    assert sum(each.is_preferred for each in searches) >= 0.95 * len(seeds)


WORST_CASES = [seed for seed in range(60) if (risk := drawn(seed).risk) and risk.alpha == risk.weight == 1]


@pytest.mark.parametrize("tree", [bounding.BoundedTree, worst_case.WorstCaseTree])
def test_either_tree_solves_the_worst_case_alone(tree):
    assert len(WORST_CASES) >= 8
    for seed in WORST_CASES:
        coverage = drawn(seed).coverage
        most, tied = brute_force(seed)
        best = Best(coverage, table := Table.of(coverage))
        list((grown := tree(table, best)).improve())
        assert best.saving == close(most)
        anywhere = np.full(len(coverage.sites), FREE, dtype=np.int8)
        assert result_of(grown.find_tie(anywhere, len(tied[0]) - 1)) is None
        assert tuple(np.compress(result_of(grown.find_tie(anywhere, len(tied[0]))), coverage.sites)) in tied


def result_of(steps):
    try:
        while True:
            next(steps)
    except StopIteration as end:
        return end.value


@pytest.mark.parametrize("seed", range(40))
def test_on_grids_it_equals_the_oracle(seed, monkeypatch):
    monkeypatch.setattr(choosing, "_FEW_SITES", 0)
    random = Random(seed)
    instance = random_instance(random, 3, 6, 5) if seed % 2 else partition_instance(random, 6, 4, random.randint(1, 3))
    instance = with_site_costs(random, instance) if seed % 3 else instance
    instance = with_risk(random, instance) if seed % 5 else instance
    answer = mesbench.solve(instance)
    oracle = Oracle(instance)
    assert (answer.placement, answer.objective) == (oracle.placement, close(oracle.optimum))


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


@pytest.mark.parametrize("looks", [0, 3])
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


@pytest.mark.parametrize("stage", ["maximise", "prefer_low_sites"])
def test_highs_finishes_what_the_search_gives_up(stage, monkeypatch, searches):
    real = getattr(searching._Searcher, stage)

    def impatient(self):
        self._patience = [0] * len(self._patience)
        real(self)

    monkeypatch.setattr(searching._Searcher, stage, impatient)
    for seed in range(4):
        assert best_choice(drawn(seed).coverage).placement == brute_force(seed)[1][0]
    assert not all(each.is_preferred for each in searches)


def test_each_better_placement_is_told():
    coverage = drawn(WORST_CASES[0]).coverage
    told = []
    choice = best_choice(coverage, found=told.append)
    savings = [*map(coverage.saving, told)]
    assert savings == sorted(savings)
    assert savings[-1] == close(choice.most_saving)


def test_the_worst_case_goes_on_after_a_pause(monkeypatch):
    """The answer is the certified one of the library."""
    statuses = []
    name = "rts73-e8-s2000-worst"
    harder = mesbench.load("goc500-e5-s300").replace(budget=14, risk={"alpha": 1, "weight": 1})

    def advance(*given, real=worst_case.advance):
        statuses.append((found := real(*given))[0])
        return found

    monkeypatch.setattr(worst_case, "advance", advance)
    assert mesbench.place(name).placement == catalogue.solutions()[name].placement
    paused = mesbench.place(harder)
    assert worst_case.PAUSED in statuses
    monkeypatch.setattr(searching, "WorstCaseTree", bounding.BoundedTree)
    again = mesbench.place(harder.replace(sites=paused.placement))
    assert (again.placement, again.saving) == (paused.placement, pytest.approx(paused.saving, rel=1e-12))


@pytest.mark.parametrize("scale", [1, 1e8])
@pytest.mark.parametrize("seed", range(3))
def test_a_long_tail_that_no_placement_changes(seed, scale, monkeypatch):
    """The dearest scenarios have no island to start, so the best placement is that of the mean."""
    rng = np.random.default_rng(seed)
    passes = count()
    groups = [tuple(np.sort(rng.choice(40, rng.integers(1, 6), replace=False)).tolist()) for _ in range(400)]
    savings = scale * rng.random(400)
    costs = scale * np.append(1e3 + 100 * rng.random(400), np.ones(1600))
    tail = Tail(
        costs, csr_array((savings / 2, (400 + np.arange(400), np.arange(400))), (2000, 400)), np.full(2000, 0.01)
    )
    expected = best_choice(Coverage(groups, savings, 8)).placement
    monkeypatch.setattr(bounding, "tighten", lambda *given, real=bounding.tighten: (next(passes), real(*given))[1])
    choice, is_preferred = searching.search(Coverage(groups, savings, 8, tail=tail), Countdown(2000))
    assert (choice.placement, is_preferred, next(passes) < 1000) == (expected, True, True)


def alike(kind, copies):
    groups = {"lone": [(0,)], "triangles": [(0, 1), (1, 2), (0, 2)]}[kind]
    return [tuple(3 * copy + site for site in group) for copy in range(copies) for group in groups]


@pytest.mark.parametrize("alpha", [None, 0.5, 1])
@pytest.mark.parametrize(("kind", "copies"), [("lone", 4000), ("triangles", 100)])
def test_many_ties_take_no_mip_and_few_nodes(kind, copies, alpha, monkeypatch):
    """A unit saves 1 at a lone site, and 2 as the first of a triangle. So the lowest of the first half win."""
    groups = alike(kind, copies)
    budget = copies // 2
    nodes = count()
    problem = Coverage(groups, np.ones(len(groups)), budget)
    if alpha:
        tail = Tail(np.full(2, 2.0 * len(groups)), csr_array(np.ones((2, len(groups)))), np.full(2, alpha))
        problem = Coverage(groups, np.zeros(len(groups)), budget, tail=tail)
    monkeypatch.setattr(bounding, "tighten", lambda *given, real=bounding.tighten: (next(nodes), real(*given))[1])
    choice, is_preferred = searching.search(problem, NO_DEADLINE)
    assert (choice.placement, is_preferred) == (tuple(range(0, 3 * budget, 3)), True)
    assert next(nodes) <= (20 if kind == "lone" else 3 * copies)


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
