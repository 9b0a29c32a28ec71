"""Intervals: by hand, what counts as fresh, and how often they hold a value known from enumeration."""

import math
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import binom

import mesbench
from mesbench.exact.decomposition import decompose, probabilities
from mesbench.hazard.centres import Hazard
from mesbench.hazard.geometry import HopGeometry
from mesbench.hazard.sampling import Stream, fresh_sample
from mesbench.library.catalogue import recipes
from mesbench.library.hazards import hazard_of
from mesbench.problem.network import Network
from mesbench.runtime.workers import ONE_CORE
from mesbench.study.enumeration import decompose_all_patterns, pattern_probabilities
from mesbench.study.samples import Sample
from mesbench.study.section_three import Solutions
from mesbench.study.statistics import Distribution, Validation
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


def test_an_in_sample_interval_by_hand():
    # Ten each of 0 and 20: the standard error is 10 / √19, and t for 19 degrees of freedom is 2.093024.
    found, margin = without_units(*[CUT, {}] * 10), 2.093024 * 10 / math.sqrt(19)
    assert found["z"] == pytest.approx({"mean": 10, "low": 10 - margin, "high": 10 + margin}, abs=1e-5)
    assert (found["in_sample"], found["draws"], found["gap"]) == (True, 20, None)


def test_unequal_probabilities_count_as_fewer_draws():
    # Σp² = 1/16 + 12/256 + 0 = 7/64; the scenario that cannot occur is no draw.
    found = without_units(CUT | {"probability": 0.25}, *[{"probability": 1 / 16}] * 12, CUT | {"probability": 0})
    assert (found["draws"], found["effective_draws"]) == (13, pytest.approx(64 / 7))
    # The variance is 75, and t for 57/7 degrees of freedom is 2.299.
    assert found["z"] == pytest.approx({"mean": 5, "low": 0, "high": 5 + 2.299 * math.sqrt(75 * 7 / 57)}, abs=1e-2)


@pytest.mark.parametrize(("count", "unseen"), [(1, 0.975), (2, 1 - math.sqrt(0.025))])
def test_equal_draws_do_not_prove_a_constant(count, unseen):
    expected = {"mean": 20, "low": 20 * (1 - unseen), "high": 20 + unseen * 190}
    assert without_units(*[CUT] * count)["z"] == pytest.approx(expected)


def test_one_dominant_scenario_gives_the_range_of_all_costs():
    found = without_units({"probability": 1 - 1e-9}, CUT | {"probability": 1e-9})
    assert (found["z"]["low"], found["z"]["high"]) == (0, 210)


def test_neither_merging_nor_repeating_narrows_an_interval():
    instance = drawn(200, 0)
    plain = validated(instance)[1]
    assert validated(STAR.replace(scenarios=listing(instance) * 40))[1]["z"] == pytest.approx(plain["z"])
    found = validated(merged(instance))[1]
    assert found["draws"] < 200
    assert found["z"]["mean"] == pytest.approx(plain["z"]["mean"])
    assert 1 < (found["z"]["high"] - found["z"]["low"]) / (plain["z"]["high"] - plain["z"]["low"]) < 1.5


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
    assert found["gap"]["mean"] == pytest.approx(found["z"]["mean"] - found["ws"]["mean"])


@pytest.mark.parametrize("runs", [20, pytest.param(300, marks=pytest.mark.slow)])
def test_intervals_hold_the_true_values(runs):
    """An interval that holds 95% of the time misses this often once in a thousand times."""
    truth = Distribution(decompose_all_patterns(STAR.grid, STAR.sites), pattern_probabilities(HAZARD), STAR.budget)
    optimum, ws, held = truth.cost(truth.best()), truth.wait_and_see(), Counter()
    for seed in range(runs):
        instance = drawn(50, seed)
        placement, own = validated(instance)
        fresh = validated(instance, Sample.drawn(instance, HAZARD, 400, seed))[1]
        cost = truth.cost(placement)
        claims = {
            "in-sample WS": (own["ws"], ws),
            "merged WS": (validated(merged(instance))[1]["ws"], ws),
            "held out": (own["held_out"], cost),
            "fresh WS": (fresh["ws"], ws),
            "fresh cost": (fresh["z"], cost),
            "fresh gap": (fresh["gap"], cost - optimum),
        }
        held.update({name: int(found["low"] <= true <= found["high"]) for name, (found, true) in claims.items()})
    print(held)
    assert {name: count for name, count in held.items() if count < binom.ppf(0.001, runs, 0.95)} == {}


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


@pytest.mark.parametrize("draws", [2, 10, 100])
def test_batches_that_show_no_gap_do_not_prove_that_there_is_none(draws):
    # An outage of probability p is missed with chance (1 − p)^n, which is 5% at this p; it may cost all 210 MW.
    calm = STAR.replace(scenarios=[{}] * draws)
    gap = Validation(decompose(calm), np.arange(draws), 2, most=210).gap(())
    assert gap == pytest.approx((0, 0, 210 * (1 - 0.05 ** (1 / draws))))
