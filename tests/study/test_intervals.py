"""Intervals by hand, and what counts as fresh."""

import math
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

import mesbench
from mesbench.exact.decomposition import decompose, probabilities
from mesbench.hazard.centres import Hazard
from mesbench.hazard.geometry import HopGeometry
from mesbench.hazard.sampling import Stream, fresh_sample
from mesbench.library.catalogue import hazard_of, recipes
from mesbench.problem.network import Network
from mesbench.runtime.workers import ONE_CORE
from mesbench.study.distribution import Distribution
from mesbench.study.intervals import Validation, gap_bound, lower_bound, student_interval, upper_bound
from mesbench.study.samples import Sample
from mesbench.study.section_three import Solutions
from mesbench.verify.cases import BLACK_START, sketch

# Bus 1 feeds twelve others, each over its own line. Each has a generator, and two get a unit.
STAR = sketch(
    {1: 0} | {bus: 10 + bus for bus in range(2, 14)},
    [(1, 999, BLACK_START), *((bus, 50) for bus in range(2, 14))],
    [(1, bus) for bus in range(2, 14)],
    budget=2,
)
HAZARD = Hazard.around(STAR.grid, [HopGeometry(Network.of(STAR.grid)).from_branches([k]) for k in (0, 5, 11)], 1 / 3, 1)
CUT = {"branches": [9]}  # 20 MW of the 210


def drawn(count, *seed):
    return STAR.replace(scenarios=HAZARD.sample(count, *seed))


def validated(instance, sample=None):
    """The SAA placement, and the `validation` of `analyze`, without the time that EV and DEV take."""
    own = Distribution(decompose(instance), probabilities(instance), instance.budget)
    solutions = Solutions(own.best(), None, None)
    return solutions.saa, solutions.validated(sample or Sample.own(instance), own, ONE_CORE)


def without_units(*scenarios):
    return validated(STAR.replace(scenarios=scenarios, budget=0))[1]


def listing(instance):
    return [{"branches": scenario.branches} for scenario in instance.scenarios]


def merged(instance):
    counts = Counter(scenario.branches for scenario in instance.scenarios)
    return instance.replace(
        scenarios=[{"branches": out, "probability": count / counts.total()} for out, count in counts.items()]
    )


def test_one_draw_by_hand():
    # The one stake is 0.95, so a claim m is ruled out if 0.05 + 0.95 · 20 / m ≥ 40; and likewise for 210 − m.
    found = validated(STAR.replace(scenarios=[CUT], budget=0))[1]
    assert found["ws"] == pytest.approx({"mean": 20, "low": 19 / 39.95, "high": 210 - 0.95 * 190 / 39.95})
    # In-sample, the odds are doubled.
    assert found["z"] == pytest.approx({"mean": 20, "low": 19 / 79.95, "high": 210 - 0.95 * 190 / 79.95})
    assert (found["in_sample"], found["draws"], found["gap"]) == (True, 1, None)


def test_unequal_probabilities_count_as_fewer_draws():
    # The likeliest is one draw, and the twelve are a quarter each; the scenario that cannot occur is none.
    found = without_units(CUT | {"probability": 0.25}, *[{"probability": 1 / 16}] * 12, CUT | {"probability": 0})
    assert (found["draws"], found["effective_draws"], found["z"]["mean"]) == (13, 4, 5)


@pytest.mark.parametrize("count", [1, 2, 50, 2000])
def test_calm_draws_do_not_rule_out_a_rare_blackout(count):
    # One of probability p is missed with chance (1 − p)^n. No valid bound is below the p that makes this 2.5%.
    least = 210 * (1 - 0.025 ** (1 / count))
    assert least < without_units(*[{}] * count)["ws"]["high"] < 1.6 * least


def test_a_large_sample_is_under_twice_as_wide_as_students():
    values = 100 * Stream(0).uniform(2000) ** 3
    student = student_interval(values)
    width = upper_bound(values, np.ones(2000), 210) - lower_bound(values, np.ones(2000))
    assert 1 < width / (student.high - student.low) < 2


def test_a_grid_with_no_load_costs_nothing():
    idle = sketch({1: 0}, [(1, 5)])
    found = validated(idle, Sample(idle, np.arange(1), False))[1]
    assert found["z"] == found["gap"] == {"mean": 0, "low": 0, "high": 0}


def test_neither_merging_nor_repeating_narrows_an_interval():
    instance = drawn(200, 0)
    plain = validated(instance)[1]
    assert validated(STAR.replace(scenarios=listing(instance) * 40))[1]["z"] == pytest.approx(plain["z"])
    found = validated(merged(instance))[1]
    assert found["draws"] < 200
    assert found["z"]["mean"] == pytest.approx(plain["z"]["mean"])
    assert found["z"]["low"] < plain["z"]["low"] < plain["z"]["high"] < found["z"]["high"]


def test_cross_validation_by_hand():
    # One unit, and each of two scenarios cuts off another bus: chosen on one, it never helps in the other.
    found = validated(STAR.replace(scenarios=[CUT, {"branches": [1]}], budget=1))[1]
    assert (found["z"]["mean"], found["held_out"]["mean"]) == (6, 16)


OWN = drawn(50, 0)
REPEATS = {
    "itself": listing(OWN),
    "reversed": listing(OWN)[::-1],
    "a part": listing(OWN)[20:25],
    "merged": merged(OWN).scenarios,
    "resampled": [listing(OWN)[row] for row in Stream(0).choices(np.ones(50), 2000)],
}


@pytest.mark.parametrize("scenarios", REPEATS.values(), ids=REPEATS)
def test_a_repeat_of_the_instance_is_not_fresh(scenarios):
    found = validated(OWN, Sample.given(OWN, OWN.replace(scenarios=scenarios)))[1]
    assert (found["in_sample"], found["draws"], found["gap"]) == (True, 50, None)
    assert "not fresh" in found["notes"][0]


@pytest.mark.parametrize("order", [1, -1])
def test_a_longer_sample_of_the_same_seed_loses_the_shared_part(order):
    sample = Sample.given(OWN, OWN.replace(scenarios=listing(drawn(150, 0))[::order]))
    assert (sample.in_sample, len(sample.rows)) == (False, 100)


def test_so_does_that_of_a_very_short_instance():
    assert list(Sample.given(drawn(2, 0), drawn(5, 0)).rows) == [2, 3, 4]


def test_scenarios_shared_by_chance_are_kept():
    others = [drawn(300, seed) for seed in range(1, 21)]
    assert all(
        {item.branches for item in other.scenarios} & {item.branches for item in OWN.scenarios} for other in others
    )
    assert {len(Sample.given(OWN, other).rows) for other in others} == {300}


def test_a_weighted_validation_instance_is_no_larger_than_it_is():
    other = merged(drawn(100, 1))
    found = validated(OWN, Sample.given(OWN, other))[1]
    assert (found["in_sample"], found["draws"]) == (False, len(other.scenarios))
    assert found["effective_draws"] == pytest.approx(1 / max(item.probability for item in other.scenarios))


@pytest.mark.parametrize("name", ["rts24-e3-s50", "as30-e2-s40", "paper-d"])
def test_a_library_instance_came_from_the_hazard_that_fresh_scenarios_use(name):
    instance, seed = mesbench.load(name), (0, 3, 0) if name == "paper-d" else (recipes()[name].seed,)
    hazard = hazard_of(instance)
    assert tuple(hazard.sample(len(instance.scenarios), *seed)) == instance.scenarios
    assert len(Sample.given(instance, instance.replace(scenarios=fresh_sample(hazard, 200, 0))).rows) == 200
    assert hazard_of(instance.replace(scenarios=[{}])) is None


def test_analyze_draws_fresh_scenarios_for_a_library_instance(cli):
    words = ["analyze", "rts24-e1-s10", "--budget", 2, "--time-limit", 1e-9]
    first, second = (cli(*words, "--draws", 60, "--seed", seed, "--json").json["validation"] for seed in (0, 1))
    assert (first["in_sample"], first["draws"], first["gap"]["low"]) == (False, 60, 0)
    assert first["z"] != second["z"]
    text = cli(*words, "--draws", 0).out
    assert ("in-sample" in text, "of optimal" in text) == (True, False)


def test_build_writes_fresh_scenarios_of_the_same_hazard(cli, data):
    words = ["build", data / "five.m", "--black-start", 10, "--budget", 1, "--scenarios", 30, "--random-centres", 1]
    words += ["--seed", 4, "--scale", 1]
    assert cli(*words, "-o", "alone.json").code == 0
    assert cli(*words, "-o", "i.json", "--validation", "v.json", "--validation-scenarios", 90).code == 0
    assert Path("i.json").read_bytes() == Path("alone.json").read_bytes()
    own, fresh = ([set(item.branches) for item in mesbench.load(name).scenarios] for name in ("i.json", "v.json"))
    assert len(set.intersection(*own, *fresh)) == 1  # the centre always fails
    assert fresh[:30] != own
    found = cli("analyze", "i.json", "--validation", "v.json", "--time-limit", 1e-9, "--json").json["validation"]
    assert (found["in_sample"], found["draws"]) == (False, 90)
    assert "--validation instead" in cli("analyze", "i.json", "--draws", 5).err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--scenarios 5 --validation ./i.json", "is also the instance to write"),
        ("--scenarios 5 --validation-scenarios 9", "without --validation"),
        ("--outages o.csv --validation v.json", "is for drawn scenarios"),
    ],
)
def test_build_refuses_a_validation_file_that_it_cannot_write(options, message, cli, data):
    ran = cli("build", data / "five.m", "--black-start", 10, "--budget", 1, "-o", "i.json", *options.split())
    assert (ran.code, message in ran.err, list(Path().iterdir())) == (2, True, [])


def test_a_gap_by_hand():
    # In three draws a unit at bus 10 would save 20. The one stake is 0.95, and the odds are 20.
    sample = STAR.replace(scenarios=[CUT] * 3, budget=1)
    gap = Validation(sample, decompose(sample), np.arange(3), np.ones(3)).gap(())
    assert gap == (20, 0, 210)  # 20 + 210 · log(20) / (3 · 0.95) is more than everything
    spread = -(0.95 + math.log(0.05)) * 3 * (20 / 210) ** 2
    # Counted as 3.9 draws, they still have one stake.
    expected = 20 + 210 * (math.log(20) + 1.3 * spread) / (3.9 * 0.95)
    assert gap_bound(20, np.full(3, 20), np.full(3, 1.3), 210) == pytest.approx(expected)
