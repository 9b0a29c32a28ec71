"""Formats and faults; tests/milp/test_export.py reads the files that the real solvers write."""

import pytest

from mesbench import InputError
from mesbench.files.solutions import parse_solution


@pytest.mark.parametrize(
    "text",
    [
        "=obj= 12.5\nunit_3 1\nunit_m7 0.9999999\nunit_4 0\ns0_shed_1 12.5\n",
        "solution status: optimal solution found\nobjective value:  12.5\nunit_3  1 \t(obj:0)\nunit_m7 1 \t(obj:0)\n",
        "# Solution for model x\n# Objective value = 1.25e+01\nunit_m7 1\nunit_3 1\nunit_4 -0\n",
    ],
)
def test_placement_and_objective(text):
    answer = parse_solution(text)
    assert (answer.placement, answer.objective, answer.status) == ((-7, 3), 12.5, "optimal")


@pytest.mark.parametrize("text", ["=infeas=\n", "Model status\nInfeasible\n\n# Primal solution values\nNone\n"])
def test_infeasible(text):
    assert parse_solution(text).status == "infeasible"


def test_a_time_limit_is_no_claim_of_optimality():
    answer = parse_solution("Model status\nTime limit reached\nFeasible\nObjective 9\n# Columns 1\nunit_3 1\n")
    assert (answer.placement, answer.stopped_early, answer.claims_optimal) == ((3,), True, False)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("=obj= 1\nunit_3 0.5", "line 2: unit_3 is 0.5"),
        ("=obj= nan\nunit_3 1", "line 1: 'nan' is not a finite number"),
        ("=obj= 1\nx1 1", "not those of `mesbench export`"),
        ("Objective 1\n# Columns 3\nunit_3 1", "line 2: announces 3 columns"),
        ("hello", "neither a JSON answer nor"),
    ],
)
def test_faults(text, message):
    with pytest.raises(InputError, match=message):
        parse_solution(text)
