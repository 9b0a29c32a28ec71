"""Finding a truth is work too, and must heed the limits."""

import pytest

import mesbench
from mesbench.exact import certificate
from mesbench.problem.errors import OutOfTime
from mesbench.problem.tolerance import DEFAULT
from mesbench.verify.judge.true_costs import reference_for
from mesbench.verify.run.examiner import examine
from mesbench.verify.run.verifier import Verifier
from mesbench.verify.trials import Check, Plan, Solved, Trial
from tests.exact.coverage.test_search import Countdown
from tests.verify.in_process import InProcess


@pytest.fixture
def knapsack(data):
    return mesbench.load(data / "verdicts" / "knapsack.json")


@pytest.fixture
def endless_proofs(monkeypatch):
    """A tree ends only at its deadline, which it must have."""

    def whole_tree(coverage, placement, deadline):
        assert deadline.is_set
        raise OutOfTime

    monkeypatch.setattr(certificate, "whole_tree", whole_tree)


def no_unit(instance):
    return {"placement": [], "objective": instance.grid.blackout_cost}


def test_a_proof_stops_at_its_deadline(knapsack):
    with pytest.raises(OutOfTime):
        reference_for(knapsack, Countdown(5))


def test_a_failure_is_reported_though_no_smaller_instance_can_be_proved(knapsack, endless_proofs, tmp_path):
    """The optimum is from dynamic programming."""
    trial = Solved.of(knapsack, 1116.7, mesbench.solve(knapsack).placement)
    verifier = Verifier(InProcess(no_unit), Plan())
    result = verifier.run(Check("search/knapsack", "", lambda *_: iter([trial]), dimension="sites"))
    verifier.explain(result, tmp_path, seconds=1)
    assert result.outcome == "failed"
    assert mesbench.load(result.saved).content_hash == knapsack.content_hash


def test_an_instance_with_no_truth_in_time_is_neither_passed_nor_failed(knapsack, endless_proofs):
    examined = examine(InProcess(no_unit), Trial(knapsack), DEFAULT)
    assert (examined.failure, bool(examined.excuse)) == (None, True)
