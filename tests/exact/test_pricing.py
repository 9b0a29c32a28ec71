"""`Evaluator`, against a hand calculation and the oracle."""

from itertools import combinations
from random import Random

import pytest

import mesbench
from mesbench.exact.dispatch.dispatcher import Dispatcher
from mesbench.reference.oracle import Oracle
from mesbench.verify.cases import BLACK_START, sketch
from mesbench.verify.suite.generators import random_instance, with_risk, with_site_costs
from tests.support import close

# Cutting branch 1 leaves 2 and 3 dark, with 50 MW of load and 35 of generation. Cutting 3 leaves 4 with no generator.
LINE = sketch(
    {1: 0, 2: 30, 3: 20, 4: 7},
    [(1, 99, BLACK_START), (2, 25), (3, 10)],
    [(1, 2), (2, 3), (1, 4)],
    [{}, {"branches": [1, 3]}, {"branches": [1, 2]}],
    budget=1,
)


def test_by_hand():
    evaluator = mesbench.Evaluator(LINE)
    assert evaluator.islands == ((1, (2, 3), 50, 15), (2, (2,), 30, 5), (2, (3,), 20, 10))
    assert evaluator.fixed_costs.tolist() == [0, 7, 0]
    assert [evaluator.by_scenario(units).tolist() for units in ([], [2], {3})] == [
        [0, 57, 50],
        [0, 22, 25],
        [0, 22, 40],
    ]
    assert evaluator.objective(iter([2])) == close(47 / 3)


def test_the_command_gives_each_scenarios_cost(cli, tmp_path):
    (tmp_path / "line.json").write_text(LINE.model_dump_json(exclude_none=True))
    data = cli("evaluate", "line.json", "--placement", 3, "--json").json
    assert data == {"placement": [3], "objective": close(62 / 3), "by_scenario": [0, 22, 40]}


@pytest.mark.parametrize("seed", range(12))
def test_every_placement_costs_what_the_oracle_says(seed):
    instance = random_instance(random := Random(seed), 3, 6, 5)
    instance = with_risk(random, with_site_costs(random, instance)) if seed % 2 else instance
    evaluator = mesbench.Evaluator(instance)
    oracle = Oracle(instance)
    every = (units for size in range(3) for units in combinations(instance.sites, size))
    for units in (units for units in every if not instance.placement_fault(units)):
        assert evaluator.objective(units) == close(oracle.cost(units))
        assert evaluator.objective(units) == pytest.approx(mesbench.evaluate(instance, units), rel=1e-12)


def test_no_island_is_solved_twice(monkeypatch):
    evaluator = mesbench.Evaluator("rts24-e3-s50")
    answer = mesbench.solve(evaluator.instance)
    monkeypatch.delattr(Dispatcher, "cost")
    evaluator.by_scenario([])[:] = evaluator.fixed_costs[:] = -1
    assert evaluator.objective(answer.placement) == answer.objective


@pytest.mark.parametrize(
    ("units", "cause"),
    [([2, 3], "exceed the budget"), ([4], "not a site"), (2, "should be a list"), (["2"], "not '2'")],
)
def test_a_placement_that_is_not_allowed_is_refused(units, cause):
    with pytest.raises(mesbench.InputError, match=cause):
        mesbench.Evaluator(LINE).objective(units)
