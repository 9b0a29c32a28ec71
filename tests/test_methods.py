"""What `solve`, `place` and `evaluate` take as an instance."""

import pytest

import mesbench
from tests.support import SAMPLE_OPTIMUM, close

CALLS = [mesbench.solve, mesbench.place, lambda instance: mesbench.evaluate(instance, [])]


@pytest.mark.parametrize("call", CALLS)
def test_a_name_or_a_path_is_loaded(call, sample, sample_path):
    assert call("rts24-e1-s10") == call(mesbench.load("rts24-e1-s10"))
    assert call(sample_path) == call(str(sample_path)) == call(sample)


def test_a_path_gives_its_optimum(sample_path):
    assert mesbench.solve(sample_path).objective == close(SAMPLE_OPTIMUM)


@pytest.mark.parametrize("call", CALLS)
@pytest.mark.parametrize(
    ("given", "message"), [("rts24-e1-s1", "did you mean 'rts24-e1-s10'"), ({}, "from_dict"), (None, "not NoneType")]
)
def test_anything_else_is_refused(call, given, message):
    with pytest.raises(mesbench.InputError, match=message):
        call(given)


@pytest.mark.parametrize("placement", [13, "13", mesbench.Answer(placement=(13,), objective=0)])
def test_a_placement_that_is_no_list_is_refused(placement):
    with pytest.raises(mesbench.InputError, match="placement: should be a list of bus ids"):
        mesbench.evaluate("rts24-e1-s10", placement)
