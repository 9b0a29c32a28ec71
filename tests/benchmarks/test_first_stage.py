"""The speed targets for finding the placement. Each is a ratio of two times taken in this run."""

import pytest

import mesbench
from mesbench.exact.coverage.choosing import best_choice
from mesbench.exact.coverage.relaxation import maximise_with_highs
from mesbench.exact.decomposition import decompose
from mesbench.runtime.deadline import NO_DEADLINE
from mesbench.verify.cases import sketch
from tests.benchmarks.test_targets import LARGE, timed
from tests.support import close

pytestmark = pytest.mark.speed


def test_place_against_solve():
    """Going without the cost is worth it only if that at least halves the wait."""
    instance = mesbench.load(LARGE)
    placed, before = timed(mesbench.place, instance)
    answer, seconds = timed(mesbench.solve, instance)
    _, after = timed(mesbench.place, instance)
    ratio = 2 * seconds / (before + after)
    print(f"\nsolve {seconds:.1f} s, place {before:.1f} and {after:.1f} s: {ratio:.1f} times")
    assert placed.placement == answer.placement
    assert ratio >= 2


def test_cvar_against_a_row_for_each_scenario():
    instance = mesbench.load("rts73-e5-s10000").replace(risk={"alpha": 0.9, "weight": 1})
    problem = decompose(instance).first_stage(instance)
    ours, seconds = timed(best_choice, problem)
    plain, plain_seconds = timed(maximise_with_highs, problem, (), NO_DEADLINE)
    print(f"\nplain MILP {plain_seconds:.1f} s, exact {seconds:.1f} s: {plain_seconds / seconds:.1f} times")
    assert problem.saving(ours.placement) == close(problem.saving(plain.placement))
    assert plain_seconds / seconds >= 5


@pytest.mark.parametrize("risk", [None, {"alpha": 1, "weight": 1}])
def test_identical_lone_sites_against_different_ones(risk):
    def seconds(load_of):
        buses = range(4000)
        instance = sketch({bus: load_of(bus) for bus in buses}, [(bus, 9000) for bus in buses], budget=2000)
        return min(timed(mesbench.solve, instance.replace(risk=risk))[1] for _ in range(3))

    identical, different = seconds(lambda _: 10), seconds(lambda bus: 10 + bus)
    print(f"\n4,000 lone sites: identical {identical:.2f} s, different {different:.2f} s")
    assert identical <= 2 * different
