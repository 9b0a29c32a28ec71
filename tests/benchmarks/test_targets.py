"""The speed targets. Each is a ratio of two times taken in this run."""

import json
import random
import subprocess
import sys
import time
from statistics import median

import pytest

import mesbench
from mesbench.formulations.building import solve_milp
from mesbench.library import catalogue
from mesbench.study.setting import paper_setting
from tests.support import close

pytestmark = pytest.mark.speed
LARGE = "goc2000-e20-s10000"


def timed(function, *arguments, **options):
    started = time.perf_counter()
    return function(*arguments, **options), time.perf_counter() - started


def large(scenarios):
    return catalogue.recipes()[LARGE].replace(scenarios=scenarios).build()


def test_exact_against_the_papers_model(benchmark):
    instance = paper_setting().sample("A", size=500)
    slow, seconds = timed(solve_milp, instance, "paper", "highs")
    assert benchmark(mesbench.solve, instance).objective == close(slow.objective)
    ratio = seconds / benchmark.stats["median"]
    print(f"\npaper {seconds:.1f} s, exact {benchmark.stats['median'] * 1e3:.1f} ms: {ratio:,.0f} times")
    assert ratio >= 300


def test_an_evaluator_against_evaluate():
    instance = mesbench.load("goc500-e5-s300")
    evaluator, draw = mesbench.Evaluator(instance), random.Random(0)
    placements = [draw.sample(instance.sites, instance.budget) for _ in range(10_000)]
    cost, slow = timed(mesbench.evaluate, instance, placements[0])
    costs, seconds = timed(list, map(evaluator.objective, placements))
    fast = seconds / len(placements)
    print(f"\nevaluate {slow:.2f} s, an Evaluator {fast * 1e6:.0f} µs: {slow / fast:,.0f} times")
    assert costs[0] == close(cost)
    assert slow / fast >= 1000


def test_two_jobs_against_one():
    """In the order 1, 2, 2, 1, so that a drift in the machine's speed cancels."""
    instance = large(10_000)
    answers, seconds = zip(*(timed(mesbench.solve, instance, jobs=jobs) for jobs in (1, 2, 2, 1)), strict=True)
    ratio = (seconds[0] + seconds[3]) / (seconds[1] + seconds[2])
    print(f"\n1, 2, 2 and 1 jobs: {[round(value, 1) for value in seconds]} s: {ratio:.2f} times")
    assert answers[0] == answers[1]
    assert ratio >= 1.7


def in_a_new_process(scenarios):
    script = f"""
import json, re, time, mesbench
from mesbench.exact.compiled import warm_up
from mesbench.library import catalogue
instance = catalogue.recipes()[{LARGE!r}].replace(scenarios={scenarios}).build()
warm_up.load()
started = time.perf_counter()
mesbench.solve(instance)
peak = re.search("VmHWM:(.*)kB", open("/proc/self/status").read())  # ru_maxrss would have the parent's
print(json.dumps([time.perf_counter() - started, int(peak[1])]))
"""
    seconds, peak = json.loads(subprocess.check_output([sys.executable, "-c", script]))
    return seconds, peak / 1e3


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
def test_ten_times_the_scenarios():
    before, (seconds, peak), after = map(in_a_new_process, (1000, 10_000, 1000))
    ratio = seconds / median([before[0], after[0]])
    print(f"\n1,000: {before[0]:.1f} and {after[0]:.1f} s, {before[1]:.0f} MB; 10,000: {seconds:.1f} s, {peak:.0f} MB")
    assert ratio <= 11
    assert peak < 2000
