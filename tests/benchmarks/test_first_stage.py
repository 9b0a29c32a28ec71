"""The speed targets for finding the placement. Each is a ratio of two times taken in this run."""

import os
import runpy
import time
from statistics import geometric_mean

import pytest

import mesbench
from mesbench.exact.coverage.choosing import best_choice
from mesbench.exact.coverage.relaxation import maximise_with_highs
from mesbench.exact.decomposition import decompose
from mesbench.library import catalogue
from mesbench.library.known import certified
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


def cpu_timed(function, *arguments):
    started = time.process_time()
    return function(*arguments), time.process_time() - started


def test_the_severe_tier_against_a_rival():
    """The rival is a Python file with `first_stage(instance)`, which gives (objective, is proved, CPU seconds)."""
    if not (path := os.environ.get("MESBENCH_RIVAL")):
        pytest.skip("MESBENCH_RIVAL names no rival")
    rival = runpy.run_path(path)["first_stage"]
    ratios = []
    for name in catalogue.expand(["severe"]):
        instance = mesbench.load(name)
        choice, seconds = cpu_timed(best_choice, decompose(instance).first_stage(instance))
        objective, is_proved, theirs = rival(instance)
        print(f"\n{name}: ours {seconds:.1f} s, the rival {theirs:.1f} s", end="")
        recorded = catalogue.solutions()[name]
        assert (choice.placement, is_proved, objective) == (recorded.placement, True, close(recorded.optimum))
        ratios.append(seconds / theirs)
    print(f"\n{geometric_mean(ratios):.2f} times the rival's time, and at most {max(ratios):.2f}")
    assert geometric_mean(ratios) <= 1.5
    assert max(ratios) <= 4


def test_certify_against_solve_on_a_knapsack(data):
    instance = mesbench.load(data / "verdicts" / "knapsack.json")
    solving, certifying = (min(timed(step, instance)[1] for _ in range(3)) for step in (mesbench.solve, certified))
    print(f"\nsolve {solving:.3f} s, certify with its check {certifying:.3f} s")
    assert certifying <= 10 * solving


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
