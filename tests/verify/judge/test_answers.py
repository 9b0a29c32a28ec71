import pytest

from mesbench import Answer
from mesbench.problem.tolerance import TOLERANCES
from mesbench.reference.oracle import Oracle
from mesbench.verify.cases import BLACK_START, sketch
from mesbench.verify.judge.answers import judge

# A unit at bus 1 or 2 loses 20, one at bus 3 loses 30, and none loses 50.
TIED = sketch({1: 10, 2: 20, 3: 20, 4: 0}, [(1, 50), (2, 50), (3, 50)], [(1, 2)], budget=1)


@pytest.mark.parametrize(
    ("answer", "verdict", "rules"),
    [
        ({"placement": [1], "objective": 20, "bound": 20}, "correct", []),
        ({"placement": [2], "objective": 20, "bound": 3}, "correct", []),
        ({"placement": [1], "objective": 19}, "wrong", ["objective"]),
        ({"placement": [3], "objective": 30}, "wrong", ["optimality"]),
        ({"placement": [3], "objective": 20}, "wrong", ["objective", "optimality"]),
        ({"placement": [1], "objective": 20, "bound": 21}, "wrong", ["bound"]),
        ({"placement": [1, 3], "objective": 0}, "wrong", ["placement"]),
        ({"placement": [4], "objective": 50}, "wrong", ["placement"]),
        ({"status": "infeasible"}, "wrong", ["status"]),
        ({"placement": [1], "objective": 20, "status": 1}, "correct", []),  # PuLP's numbers
        ({"placement": [3], "objective": 30, "status": 1}, "wrong", ["optimality"]),
        ({"placement": [3], "objective": 30, "status": 0}, "suboptimal", ["optimality"]),
        ({"placement": [1], "objective": 20, "status": -1}, "wrong", ["status"]),
        ({"status": "time_limit"}, "suboptimal", ["status"]),
        ({"placement": [3], "objective": 33, "status": "TIME_LIMIT"}, "suboptimal", ["objective", "optimality"]),
        ({"placement": [3], "objective": 29, "status": "time_limit"}, "wrong", ["objective", "optimality"]),
    ],
)
def test_verdicts(answer, verdict, rules):
    result = judge(TIED, Answer.from_dict(answer), Oracle(TIED))
    assert (result.verdict, [finding.rule for finding in result.findings]) == (verdict, rules)


def test_the_gap_is_a_share_of_the_placements_cost():
    result = judge(TIED, Answer(placement=(3,), objective=30), Oracle(TIED))
    assert (result.gap, result.hint) == (pytest.approx(1 / 3), None)


def test_an_error_within_the_default_mip_gap_says_so_and_passes_loosely():
    answer = Answer(placement=(1,), objective=20.001)
    assert "MIP gap" in judge(TIED, answer, Oracle(TIED)).hint
    assert judge(TIED, answer, Oracle(TIED), TOLERANCES["loose"]).verdict == "correct"
    assert "rounded" in judge(TIED, answer.replace(objective=19.999), Oracle(TIED)).hint


@pytest.mark.parametrize(
    ("instance", "answer"),
    [
        (TIED, Answer(placement=(1,), objective=19.999)),
        (TIED, Answer(placement=(1,), objective=20.001, bound=20.001)),
        (TIED.replace(budget=0), Answer(placement=(), objective=50.001)),
    ],
)
def test_an_error_that_no_gap_could_make_is_not_blamed_on_one(instance, answer):
    result = judge(instance, answer, Oracle(instance))
    assert (result.verdict, "MIP gap" in result.summary()) == ("wrong", False)


# Bus 2 gets 12 MW over its branch, at 0.012 rad. Bus 3 is dark.
FEEDER = sketch({1: 0, 2: 30, 3: 5}, [(1, 50, BLACK_START), (3, 9)], [(1, 2, 0.1, 12), (2, 3)], [{"branches": [2]}])
RIGHT = {"flows": {"1": 12}, "angles": {"1": 0.012}, "outputs": {"1": 12}, "shed": {"2": 18, "3": 5}}


@pytest.mark.parametrize(
    ("change", "broken"),
    [
        ({}, []),
        ({"angles": {"1": 0.01}}, [(16, "branch 1")]),
        ({"angles": {"1": 0.02}}, [(17, "branch 1")]),
        ({"angles": {"1": 0.012, "3": 2}}, [(19, "bus 3")]),
        ({"outputs": {"1": 60}}, [(21, "generator 1"), (22, "bus 1")]),
        ({"flows": {"1": 12, "2": 1}}, [(18, "branch 2"), (22, "bus 2"), (22, "bus 3")]),
        ({"outputs": {"1": 12, "2": 5}, "shed": {"2": 18}}, [(21, "generator 2"), (20, "bus 3"), (1, "objective")]),
        ({"flows": {"1": 13}, "angles": {"1": 0.013}}, [(18, "branch 1"), (22, "bus 1"), (22, "bus 2")]),
        ({"flows": {"1": 12, "9": 0}}, [(None, "branch 9")]),
    ],
)
def test_every_violated_equation_is_listed(change, broken):
    answer = Answer.from_dict({"placement": [], "objective": 23, "dispatch": [RIGHT | change]})
    result = judge(FEEDER, answer, Oracle(FEEDER))
    assert [(violation.equation, violation.element) for violation in result.violations] == broken
    assert result.verdict == ("wrong" if broken else "correct")
