"""Suite 3's generators: their optima are true, they catch what they are for, and they respect the plan."""

from itertools import pairwise

import pytest

from mesbench.reference import plain
from mesbench.verify import features
from mesbench.verify.run.verifier import Verifier
from mesbench.verify.suite.families import checks
from mesbench.verify.trials import Plan
from tests.verify.careless import CARELESS, knapsack, unscaled_milp
from tests.verify.in_process import InProcess, seeds

BOTH = ["site-costs", "risk"]
NEW = {check.name: check for check in checks(3, extensions=BOTH) if check.since == 3}


def test_suite_3_only_adds_to_suite_2():
    kept = [check.name for check in checks(3, extensions=BOTH) if check.name not in NEW]
    assert kept == [check.name for check in checks(2, extensions=BOTH)]


@pytest.mark.parametrize("seed", seeds(1, 5))
@pytest.mark.parametrize("name", CARELESS)
def test_a_careless_candidate_is_caught(name, seed):
    catching, make = CARELESS[name]
    failure = Verifier(InProcess(make()), Plan(seed)).run(NEW[catching]).failure
    assert failure, "not caught"
    assert failure.call.ending == "answered"


@pytest.mark.parametrize("plan", [Plan(quick=True), *(pytest.param(Plan(k), marks=pytest.mark.slow) for k in range(5))])
@pytest.mark.parametrize("name", NEW)
def test_the_plain_method_passes(name, plan):
    result = Verifier(InProcess(plain.solve), plan).run(NEW[name])
    assert (result.outcome, result.message) == ("passed", "")
    assert result.instances


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(5))
def test_an_unscaled_milp_passes_at_default_tolerances(seed):
    results = map(Verifier(InProcess(unscaled_milp), Plan(seed)).run, NEW.values())
    assert [result.explanation() for result in results if result.outcome != "passed"] == []


@pytest.mark.parametrize("name", [name for name in NEW if "/budgets/" in name])
def test_an_unscaled_budget_row_passes_at_default_tolerances(name):
    assert Verifier(InProcess(knapsack(lambda instance: 1)()), Plan()).run(NEW[name]).outcome == "passed"


def test_successive_calls_differ_in_one_field():
    calls = [trial.instance for trial in NEW["sequences/budget"].trials(Plan(quick=True))]
    assert len(calls) == 3
    assert all(first != second == first.replace(budget=second.budget) for first, second in pairwise(calls))


@pytest.mark.parametrize("name", NEW)
def test_draws_do_without_features_unless_they_vary_one(name):
    without = frozenset(features.FEATURES)
    trials = list(NEW[name].trials(Plan(without=without, quick=True, id_bits=31)))
    assert trials
    for trial in trials:
        assert max(abs(bus.id) for bus in trial.instance.grid.buses) < 2**31
        assert len(features.used(trial.instance, without)) <= ("sequences/" in name or "budgets/" in name)
