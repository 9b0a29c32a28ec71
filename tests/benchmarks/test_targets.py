"""The speed targets. Each is a ratio of two times taken in this run."""

import json
import multiprocessing
import random
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from statistics import mean, median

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


def solved_side_by_side(instances):
    with ProcessPoolExecutor(len(instances), multiprocessing.get_context("spawn")) as pool:
        return list(pool.map(mesbench.solve, instances))


def test_two_jobs_against_two_processes_with_half_each():
    """Those start as slowly as workers do, and show what this machine's second core is worth."""
    instance = large(10_000)
    halves = [large(5000)] * 2
    alone, one_job = timed(mesbench.solve, instance)
    answer, before = timed(mesbench.solve, instance, jobs=2)
    by_hand = mean(timed(solved_side_by_side, halves)[1] for _ in range(2))
    _, after = timed(mesbench.solve, instance, jobs=2)
    two_jobs = mean([before, after])
    print(f"\none job {one_job:.1f} s, two {two_jobs:.1f} s, halves {by_hand:.1f} s: {two_jobs / by_hand:.2f} times")
    assert answer == alone
    assert two_jobs < one_job
    assert two_jobs / by_hand <= 1.25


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
