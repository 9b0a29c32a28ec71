import math
from functools import partial

import numpy as np
import pytest

import mesbench
from mesbench.planning.charts.curves import budget_curve
from mesbench.study import section_three
from mesbench.study.intervals import student_interval
from mesbench.study.section_three import NO_DEV
from mesbench.verify.cases import BLACK_START, sketch
from tests.support import close

analyze = partial(section_three.analyze, time_limit=None)
# One of two feeders, of 30 and 20 MW, is cut off.
FEEDERS = sketch(
    {1: 0, 2: 30, 3: 20},
    [(1, 90, BLACK_START), (2, 50), (3, 50)],
    [(1, 2), (1, 3)],
    [{"branches": [1]}, {"branches": [2]}],
    1,
)


def test_ev_can_exceed_ws():
    instance = sketch({1: 10, 2: 10}, [(1, 50), (2, 50)], [], [{"generators": [1]}, {"generators": [2]}], 1)
    found = analyze(instance)
    assert (found["ws"], found["ev"], found["z"]) == (10, close(15), 15)
    assert (found["evpi"], found["vss"], found["ev_tied"]) == (5, 0, [(1,), (2,)])


def test_the_dev_search_can_be_infeasible():
    found = analyze(sketch({1: 0, 2: 10}, [(1, 50, BLACK_START)], [(1, 2)], [{}, {"branches": [1]}], 1))
    assert (found["ws"], found["dev"], found["edev"], found["notes"]) == (5, None, None, [NO_DEV])


def test_past_its_limit_ev_is_absent_and_the_rest_stands():
    found = analyze(mesbench.load("activ200-e3-s20"))
    assert [found[key] for key in ("ev", "eev", "vss")] == [None] * 3
    assert ["over the limit" in note for note in found["notes"]] == [True]
    assert found["dev"] <= found["ws"] < found["z"] <= found["edev"]
    assert (found["dev_status"], found["dev_bound"]) == ("optimal", found["dev_distance"])


def test_a_time_limit_gives_no_value(sample):
    found = analyze(sample, time_limit=1e-9)
    assert (found["ev"], found["dev"]) == (None, None)
    assert "time limit" in found["notes"][0]


def test_the_papers_interval_by_hand():
    # Mean 2.5 and standard error √(5/12); Student's t for 3 degrees of freedom is 3.182446.
    margin = 3.182446 * math.sqrt(5 / 12)
    assert student_interval(np.array([1.0, 2, 3, 4])) == pytest.approx((2.5, 2.5 - margin, 2.5 + margin), abs=1e-5)


def test_a_validation_instance_gives_the_intervals():
    found = analyze(FEEDERS, validation=FEEDERS.replace(scenarios=[{"branches": [2]}] * 3 + [{}]))
    assert (found["z"], found["validation"]["draws"], found["validation"]["z"]["mean"]) == (10, 4, 15)
    with pytest.raises(mesbench.InputError, match="different grid"):
        analyze(FEEDERS, validation=sketch({1: 0}, []))


def test_the_budget_curve_by_hand():
    assert budget_curve(FEEDERS, 9) == [(0, 25, 25, ()), (1, 10, 0, (2,)), (2, 0, 0, (2, 3)), (3, 0, 0, (2, 3))]
