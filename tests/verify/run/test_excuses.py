"""On a large case, being slow is a counted skip and being wrong is a failure. No test here reads a clock."""

import math

import pytest

import mesbench
from mesbench.candidates.candidate import Call
from mesbench.verify.run.results import hint_at_a_gap
from mesbench.verify.run.shrink import least_failing
from mesbench.verify.run.verifier import History, Verifier
from mesbench.verify.suite.families import checks
from mesbench.verify.trials import Plan
from tests.verify.in_process import InProcess
from tests.verify.mutants import MUTANTS
from tests.verify.subtle import SUBTLE


def run(function, only, plan=None):
    caller = InProcess(function)
    history = History()
    verifier = Verifier(caller, plan or Plan(), history=history)
    return [verifier.run(check) for check in checks(only=only)], caller.seen, history.tried


def past_100_buses(returned):
    return lambda instance: returned if len(instance.grid.buses) > 100 else mesbench.solve(instance)


@pytest.mark.parametrize(
    "returned",
    [
        Call("timeout", detail="no answer within 20 s"),
        Call("memory", detail="over the memory limit"),
        Call("unavailable", detail="too large for the licence"),
        {"status": "time_limit"},
        {"status": "size_limit"},
    ],
)
def test_an_excuse_is_a_skip_and_nothing_larger_is_tried(returned):
    results, seen, tried = run(past_100_buses(returned), "large/buses,large/*chain,large/ring,large/branches")
    assert [result.outcome for result in results] == ["skipped"] * 4 + ["passed"]
    assert results[0].untried == ["263 buses", "1,103 buses", "5,003 buses"]
    assert results[3].message.startswith("on 263 buses, ")
    assert [len(instance.grid.buses) for instance in seen] == [67, 263, 67, 67, 67, 2, 2, 2]
    assert tried == {"buses": 67, "branches": 1103, "sites": 2, "scenarios": 5, "budget": 1}


@pytest.mark.parametrize(
    "returned",
    [
        Call("raised", detail="IndexError"),
        Call("crashed", detail="SIGSEGV"),
        {"placement": [], "objective": 0},
        {"placement": [], "objective": 0, "status": "time_limit"},
        {"placement": [], "objective": 523.5, "status": "feasible"},
        {"status": "infeasible"},
    ],
)
def test_anything_else_is_a_failure(returned):
    [result], _, tried = run(past_100_buses(returned), "large/buses")
    assert (result.outcome, tried["buses"]) == ("failed", 67)


def test_a_small_case_excuses_no_time_out():
    results, _, _ = run(lambda _: Call("timeout", detail="no answer"), "worked/budget,extremes/long-ids")
    assert [result.outcome for result in results] == ["failed", "failed"]


@pytest.mark.parametrize("ending", ["timeout", "crashed", "raised", "nonsense"])
def test_misbehaviour_shrinks_to_its_cause_and_not_to_another_fault(ending):
    def solve(instance):
        if any(branch.capacity == 0 for branch in instance.grid.branches):
            return Call(ending, detail="KeyError: 0")
        return Call("raised", detail="IndexError")

    verifier = Verifier(InProcess(solve), Plan())
    smallest = verifier.reduce(verifier.run(*checks(only="worked/rating-of-zero")), math.inf).smallest
    assert (smallest.call.ending, [branch.capacity for branch in smallest.instance.grid.branches]) == (ending, [0])


def test_a_declared_limit_keeps_larger_instances_away():
    [result], seen, _ = run(mesbench.solve, "large/sites", Plan(max_size={"sites": 263}))
    assert (result.outcome, "263 sites" in result.message) == ("skipped", True)
    assert ([len(instance.sites) for instance in seen], result.untried) == ([67, 263], ["1,103 sites"])


@pytest.mark.parametrize("edge", [4, 5, 64, 65, 100, 1001, 5003])
def test_the_search_for_an_edge(edge):
    assert least_failing(lambda size: size >= edge, 4, 5003) == edge


def too_high_by_a_little(instance):
    answer = mesbench.solve(instance)
    return {"placement": answer.placement, "objective": answer.objective * (1 + 2e-5)}


@pytest.mark.parametrize(
    ("function", "only", "hinted"),
    [
        (SUBTLE["default_mip_gap"][0], "search/near-ties", True),
        (too_high_by_a_little, "coverage/near-tie", False),
        (MUTANTS["objective_rounded"], "numerics/many-digits,coverage/swaps", False),
        (MUTANTS["gap_of_one_percent"], "coverage/near-tie,search/near-ties,search/buried-trap", False),
    ],
)
def test_the_mip_gap_is_blamed_only_if_it_explains_the_run(function, only, hinted):
    results, _, _ = run(function, only, Plan(max_size={"sites": 70}))
    hint_at_a_gap(results)
    assert {"MIP gap" in result.message for result in results if result.failure} == {hinted}
