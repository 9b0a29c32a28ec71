"""Testing the tests: suite 1 catches every wrong candidate that is wrong on a small instance."""

import math
from importlib.metadata import version

import pytest
from packaging.version import Version

from mesbench.reference.oracle import Oracle
from mesbench.verify.run.verifier import Verifier
from mesbench.verify.suite.families import checks
from mesbench.verify.trials import Plan
from tests.support import close, every_third_quick
from tests.verify.in_process import InProcess, seeds
from tests.verify.mutants import MUTANTS

SHRUNK = {}  # a fixed case fails alike on every seed, and need not be shrunk again


@pytest.mark.parametrize("seed", seeds(1, 5))
@pytest.mark.parametrize("name", every_third_quick(MUTANTS))
def test_a_wrong_candidate_is_caught_and_shrunk(name, seed):
    if name == "eq16_m_of_a_billion" and Version(version("highspy")) < Version("1.14"):
        pytest.skip("whether a huge M does harm is up to the solver, and these cases were found on later releases")
    verifier = Verifier(InProcess(MUTANTS[name]), Plan(seed))
    result = next((result for result in map(verifier.run, checks(1)) if result.failure), None)
    assert result, "not caught"
    if (key := (name, result.failure.instance.content_hash)) not in SHRUNK:
        SHRUNK[key] = verifier.reduce(result, math.inf).smallest.instance
    smallest = SHRUNK[key]
    assert len(smallest.grid.buses) <= 5
    assert len(smallest.scenarios) <= 3


@pytest.mark.parametrize("check", checks(1), ids=lambda check: check.name)
def test_each_check_has_instances_and_what_it_derives_agrees_with_the_oracle(check):
    trials = list(check.trials(Plan()))
    assert trials
    for instance, optimum in trials:
        assert len(instance.grid.buses) <= 30
        assert len(instance.sites) <= 12
        assert optimum is None or Oracle(instance).optimum == close(optimum)


def test_a_run_follows_its_seed():
    def drawn(seed):
        return [trial.instance for check in checks(only="random/[hl]*") for trial in check.trials(Plan(seed))]

    assert drawn(3) == drawn(3) != drawn(4)
