"""How often the intervals hold the true values of known distributions. `-s` prints the counts."""

from collections import Counter, defaultdict
from dataclasses import replace
from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest

import mesbench
from mesbench.exact.decomposition import Decomposition
from mesbench.hazard.sampling import Stream
from mesbench.study.distribution import Distribution, decompose_all_patterns, pattern_probabilities
from mesbench.study.intervals import Validation
from mesbench.study.section_three import Solutions
from mesbench.study.setting import paper_setting
from mesbench.verify.cases import BLACK_START, sketch


def feeders(loads, scenarios, budget):
    """Bus 0 feeds the others, each over its own line. Each has a generator."""
    buses = range(1, len(loads) + 1)
    generators = [(0, 10**6, BLACK_START), *((bus, 10**4) for bus in buses)]
    return sketch(dict(enumerate([0, *loads])), generators, [(0, bus) for bus in buses], scenarios, budget)


def rare_blackout():
    """Nearly half of the mean cost comes from one scenario in a hundred."""
    common = [{"branches": [line], "probability": 0.33} for line in (1, 2, 3)]
    return feeders([10, 11, 12, 500], [*common, {"generators": [1, 2, 3, 4, 5], "probability": 0.01}], 1)


def rare_saving():
    """The best site seldom shows in a small sample."""
    return feeders([5, 500], [{"branches": [1], "probability": 0.98}, {"branches": [2], "probability": 0.02}], 1)


def equal_sites():
    """Every placement costs the same, so all that the SAA gains on a sample is chance."""
    lost = Stream(0).uniform(50 * 40).reshape(50, 40) < 0.1
    scenarios = [{"branches": (np.flatnonzero(np.roll(row, by)) + 1).tolist()} for row in lost for by in range(40)]
    return feeders([10] * 40, scenarios, 10)


def heavy_tail():
    """Line k is out with a chance in proportion to 2^-k, and its load is 1.8^k."""
    chances = 0.5 ** np.arange(1, 13)
    scenarios = [{"branches": [line], "probability": chance} for line, chance in enumerate(chances / chances.sum(), 1)]
    return feeders((1.8 ** np.arange(1, 13)).tolist(), scenarios, 2)


POPULATIONS = {
    "rare blackout": rare_blackout,
    "rare saving": rare_saving,
    "heavy tail": heavy_tail,
    "equal sites": equal_sites,
    "rts73": lambda: mesbench.load("rts73-e5-s10000"),
}


@cache
def paper_patterns():
    grid = paper_setting().grid
    return decompose_all_patterns(grid, grid.generator_buses)


@cache
def population(name):
    if name in POPULATIONS:
        instance = POPULATIONS[name]()
        return instance, Distribution.of(instance)
    weights = pattern_probabilities(paper_setting().hazards[name])
    return paper_setting().sample(name, size=1), Distribution(paper_patterns(), weights, 1)


def draw(instance, truth, size, seed, weighting):
    """A sample that holds only the scenarios drawn, so that pricing it is quick."""
    tilt = np.ones(len(truth.weights))
    if weighting == "importance":  # dear scenarios are drawn too often, and weigh less for it
        tilt += truth.parts.costs(()) / truth.cost(())
    drawn, rows = np.unique(Stream(*seed).choices(truth.weights * tilt, size), return_inverse=True)
    weights = 1 / tilt[drawn][rows]
    if weighting == "arbitrary":
        weights = 1 / (1 - Stream(*seed, 1).uniform(size))
    shares = np.bincount(rows, weights) / weights.sum()
    if weighting == "merged":
        rows = np.arange(len(drawn))
        weights = shares
    whole = truth.parts
    kept = np.isin(whole.scenario, drawn)
    scenario = np.searchsorted(drawn, whole.scenario[kept])
    parts = Decomposition(
        whole.fixed[drawn], whole.groups, scenario, whole.group[kept], whole.dark[kept], whole.lit[kept]
    )
    return Validation(instance, parts, rows, weights / weights.max()), Distribution(parts, shares, instance.budget)


def measure(name, size, samples, weighting="equal"):
    instance, truth = population(name)
    cost = cache(truth.cost)
    optimum = cost(truth.best())
    ws = truth.wait_and_see()
    held = Counter()
    widths = defaultdict(list)
    for seed in range(samples):
        own, training = draw(instance, truth, size, (seed, 0), weighting)
        fresh, _ = draw(instance, truth, size, (seed, 1), weighting)
        # An interval may not depend on how its placement was chosen: EV and DEV get two that fit the sample badly.
        saa = training.best()
        ev = SimpleNamespace(placement=replace(training, budget=1).best())
        dev = SimpleNamespace(placement=(max(instance.sites, key=lambda site: training.cost((site,))),))
        true = {"z": cost(saa), "ws": ws, "eev": cost(ev.placement), "edev": cost(dev.placement)}
        true["gap"] = max(0, cost(saa) - optimum)
        for kind, sample in (("own", own), ("fresh", fresh)):
            for key, found in Solutions(saa, ev, dev).estimates(sample, kind == "own").items():
                if found:
                    held[f"{kind} {key}"] += found["low"] <= true[key] <= found["high"]
                    widths[f"{kind} {key}"].append((found["high"] - found["low"]) / optimum)
                if (kind, key) == ("own", "z"):
                    held["own z, as the optimum"] += found["low"] <= optimum <= found["high"]
    print(name, size, weighting, dict(held), {key: f"{np.median(found):.0%}" for key, found in widths.items()})
    return held


@pytest.mark.parametrize("weighting", ["equal", "merged", "importance", "arbitrary"])
@pytest.mark.parametrize("name", ["rare blackout", "rare saving", "heavy tail"])
def test_intervals_hold_on_small_skewed_samples(name, weighting):
    assert min(measure(name, 30, 25, weighting).values()) >= 23


@pytest.mark.slow
@pytest.mark.parametrize(
    ("size", "weighting"),
    [(5, "equal"), (50, "equal"), (500, "equal"), (50, "merged"), (50, "importance"), (50, "arbitrary")],
)
@pytest.mark.parametrize("name", POPULATIONS)
def test_intervals_hold_in_400_samples(name, size, weighting):
    assert min(measure(name, size, 400, weighting).values()) >= 368


@pytest.mark.slow
def test_the_papers_intervals_hold_in_400_samples():
    assert min(measure("A", 2000, 400).values()) >= 368
