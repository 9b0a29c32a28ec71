"""The engine against that of release 8d2832e, on one core. Each runs in a process of its own, and they take turns.

Times are CPU seconds, and leave out the loading of kernels unless whole commands are compared. This takes 20 minutes.
"""

import json
import os
import subprocess
import sys
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from statistics import geometric_mean, median
from typing import NamedTuple

import pytest

from mesbench.library import catalogue
from tests.benchmarks.test_islands import checked_out
from tests.benchmarks.test_targets import timed
from tests.support import ROOT, close

pytestmark = [
    pytest.mark.speed,
    pytest.mark.needs("qdldl"),
    pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc"),
]
RELEASE = "8d2832e"
RECIPES = {name: catalogue.recipes()[name] for name in catalogue.solutions()}
ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1"}


@pytest.fixture(scope="module")
def sources(tmp_path_factory):
    return checked_out(RELEASE, tmp_path_factory.mktemp("release")), ROOT


@contextmanager
def engine(source, *instance):
    """Gives a function that runs a stage, and returns its result, its time and the peak memory so far."""
    command, environment = [sys.executable, "-P", Path(__file__).with_name("stages.py")], {"PYTHONPATH": str(source)}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, env=os.environ | ONE_THREAD | environment, **pipes) as process:

        def run(*request):
            print(json.dumps(request), file=process.stdin, flush=True)
            return json.loads(process.stdout.readline())

        assert run("load", *instance)[0].startswith(str(source))
        yield run


class Pair(NamedTuple):
    old: float
    new: float

    @property
    def ratio(self):
        return self.old / self.new


def in_turns(old, new, stage):
    """The median times, of as many turns as take a few seconds."""
    new(stage)
    turns = []
    while len(turns) < 15 and sum(before[1] for before, _ in turns) < 3:
        turns.append((old(stage), new(stage)))
    (expected, _, _), (found, _, _) = turns[0]
    assert found == (close(expected) if stage == "islands" else expected)
    return Pair(*(median(run[1] for run in side) for side in zip(*turns, strict=True)))


class Measured(NamedTuple):
    islands: Pair
    first_stage: Pair
    peak: Pair

    @property
    def total(self):
        return Pair(*map(sum, zip(self.islands, self.first_stage, strict=True)))


@cache
def measured(sources, name):
    with engine(sources[0], name) as old, engine(sources[1], name) as new:
        stages = in_turns(old, new, "islands"), in_turns(old, new, "first_stage")
        found = Measured(*stages, Pair(old("load", name)[2], new("load", name)[2]))
    print(f"\n{name}:", *(f"{key} {old:.3g} to {new:.3g};" for key, (old, new) in found._asdict().items()), end="")
    return found


@pytest.mark.parametrize(("kind", "target"), [("branching", 20), ("worst", 500)])
def test_the_first_stage(kind, target, sources):
    names = [name for name, recipe in RECIPES.items() if kind == recipe.tier or name.endswith(kind)]
    ratio = geometric_mean(measured(sources, name).first_stage.ratio for name in names)
    print(f"\n{kind}: {ratio:.0f} times")
    assert ratio >= target


@pytest.mark.parametrize("name", ["goc500-e6-s2000-cvar99", "goc500-e8-s4800-cvar99"])
def test_the_first_stage_with_cvar(name, sources):
    assert measured(sources, name).first_stage.ratio >= 5


@pytest.mark.parametrize("name", ["goc500-e7-s1500", "goc2000-e10-s1000", "goc2000-e20-s10000"])
def test_the_islands(name, sources):
    with engine(sources[0], name, 300) as old, engine(sources[1], name, 300) as new:
        ratio = median(in_turns(old, new, "islands").ratio for _ in range(3))
    print(f"\nthe islands of {name}: {ratio:.1f} times")
    assert ratio >= 3


@pytest.mark.parametrize("name", RECIPES)
def test_no_instance_is_slower_or_much_larger(name, sources):
    found = measured(sources, name)
    assert found.total.new <= 1.2 * found.total.old
    assert found.peak.new <= found.peak.old + 300


def test_how_many_are_proved_within_ten_seconds(sources):
    totals = [measured(sources, name).total for name in RECIPES]
    old, new = (sum(seconds <= 10 for seconds in side) for side in zip(*totals, strict=True))
    print(f"\nproved within 10 s: {old} before, {new} now, of {len(totals)}")
    assert new - old >= 8 or new == len(totals)


@pytest.mark.parametrize(
    "name", ["rts24-e1-s10", "activ200-e3-s20", "ieee118-e3-s100", "goc500-e8-s20", "goc793-e12-s30"]
)
def test_a_whole_command_where_loading_kernels_counts_most(name, sources):
    def seconds(source):
        command, environment = [sys.executable, "-P", "-m", "mesbench", "solve", name], {"PYTHONPATH": str(source)}
        return timed(subprocess.run, command, env=os.environ | environment, check=True, capture_output=True)[1]

    ratio = median(seconds(sources[1]) / seconds(sources[0]) for _ in range(9))
    print(f"\nmesbench solve {name}: {ratio:.2f} times as long")
    assert ratio <= 1.2
