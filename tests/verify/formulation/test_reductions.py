"""Suite 4's draws catch the kinds of mistake that they are for, and accuse no right model."""

import pytest

from mesbench.problem.tolerance import DEFAULT
from mesbench.verify import features
from mesbench.verify.run.model_examiner import ModelExaminer
from mesbench.verify.suite.families import checks
from mesbench.verify.trials import Plan
from tests.verify.formulation import reducers
from tests.verify.formulation.test_faults import PAIR, Builder, said
from tests.verify.in_process import seeds

NEW = [check for check in checks(of_models=True) if check.since == 4]


def first_failure(build, name, plan):
    [check] = checks(plan.suite, [f"formulation/{name}"], of_models=True)
    examiner = ModelExaminer(Builder(build), plan, DEFAULT)
    return next(filter(None, (examiner.examine(trial.instance).failure for trial in check.trials(plan))), None)


@pytest.mark.parametrize("seed", seeds(0, 3))
@pytest.mark.parametrize("name", reducers.WRONG)
def test_a_named_check_catches_each_though_it_may_cut_off_needless_placements(name, seed):
    assert first_failure(*reducers.WRONG[name], Plan(seed, keeps_an_optimum=True))


@pytest.mark.parametrize(("name", "cause"), [("continuous_units", "continuous"), ("ignores_sites", "no site")])
def test_a_unit_that_is_none_fails_by_name_in_suite_4_alone(name, cause):
    message = first_failure(*reducers.WRONG[name], Plan(quick=True)).message
    assert (message.startswith("unit_"), cause in message) == (True, True)
    assert not first_failure(*reducers.WRONG[name], Plan(quick=True, suite=3))


def test_constraints_may_make_up_for_how_a_unit_is_declared():
    assert said(reducers.units_everywhere, PAIR.replace(sites=[2])) is None


@pytest.mark.parametrize("check", NEW, ids=lambda check: check.name)
def test_the_draws_respect_what_is_left_out(check):
    for trial in check.trials(Plan(quick=True, without=frozenset(features.FEATURES))):
        assert not features.used(trial.instance, features.FEATURES)
