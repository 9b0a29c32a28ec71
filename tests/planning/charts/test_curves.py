"""`curve` with site costs and risk: against budget, the mean against the tail, and the distribution of shed."""

import csv
import json
from itertools import pairwise
from pathlib import Path
from random import Random

import numpy as np
import pytest

from mesbench.planning.charts.curves import budget_curve, budget_steps, exceedance, frontier, usual_most
from mesbench.reference.oracle import Oracle, objective
from mesbench.study import distribution as distributions
from mesbench.study.distribution import Distribution
from mesbench.verify.cases import BLACK_START, sketch
from tests.support import close


def feeders(loads, scenarios, budget=1, costs=(), **risk):
    """Bus 0 feeds bus k over branch k, and a unit there would serve its whole load."""
    buses = range(1, len(loads) + 1)
    generators = [(0, 1e4, BLACK_START), *((bus, 1e3) for bus in buses)]
    outages = [{"probability": chance, "branches": out} for chance, out in scenarios]
    instance = sketch(dict(enumerate([0, *loads])), generators, [(0, bus, 1e-3) for bus in buses], outages, budget)
    site_costs = [{"bus": bus, "cost": cost} for bus, cost in enumerate(costs, 1)]
    return instance.replace(sites=list(buses), site_costs=site_costs, risk=risk or None)


def random_feeders(seed):
    """Whole loads and few scenarios, so that ties are common."""
    random = Random(seed)
    shares = [random.choice([0, 1, 1, 2, 9]) for _ in range(7)] + [1]
    scenarios = [(share / sum(shares), random.sample(range(1, 7), random.randint(1, 3))) for share in shares]
    costs = [random.randint(1, 3) for _ in range(6 * (seed % 2))]
    loads, alpha = [10 * random.randint(1, 6) for _ in range(6)], random.choice([0.6, 0.9, 1])
    return feeders(loads, scenarios, 4 if costs else 2, costs, alpha=alpha, weight=random.choice([0.5, 1]))


# A small load that is often cut off, and a large one that seldom is. The last scenario cannot happen.
OFTEN_OR_LARGE = feeders([10, 60], [(0.9, [1]), (0.1, [2]), (0, [1, 2])], alpha=0.8, weight=1)


def saved(instance):
    Path("i.json").write_text(json.dumps(instance.to_dict()))
    return "i.json"


def rows_of(name):
    return list(csv.reader(Path(name).read_text().splitlines()))


@pytest.mark.parametrize("seed", range(4))
def test_each_budget_equals_brute_force(seed):
    instance = random_feeders(seed)
    points = budget_curve(instance, 5)
    assert [point.budget for point in points] == [0, 1, 2, 3, 4, 5]
    for point in points:
        oracle = Oracle(instance.replace(budget=point.budget))
        assert point[1:] == (close(oracle.optimum), close(oracle.wait_and_see()), oracle.placement)


@pytest.mark.parametrize(
    ("costs", "budget", "step", "expected"),
    [
        ([1, 1, 1], 2, None, [0, 1, 2, 3]),
        ([2, 3, 4], 1, None, list(range(10))),
        ([300, 600, 900], 0, None, [0, 300, 600, 900, 1200, 1500]),
        ([300, 600, 900], 1000, None, [0, 300, 600, 900, 1000, 1200, 1500, 1800]),
        ([300, 600, 900], 1000, 1000, [0, 1000, 1800]),
        ([700_001, 5_000_000, 10**9], 2_000_000, None, list(range(0, 4_000_001, 200_000))),
    ],
)
def test_budget_steps(costs, budget, step, expected):
    instance = feeders([1, 1, 1], [(1, [])], budget, costs)
    assert budget_steps(instance, usual_most(instance), step) == expected


def test_a_budget_of_millions(cli):
    name = saved(feeders([10, 60], [(0.9, [1]), (0.1, [2])], 3_000_000, [3_000_000, 1_000_000]))
    ran = cli("curve", name, "--max-budget", 10**7, "--csv", "c.csv", "-o", "c.svg", "--json")
    found = [(item["budget"] / 1e6, item["spent"] / 1e6, item["objective"]) for item in ran.json["curve"]]
    assert found == [(0, 0, 15), (1, 1, 9), (2, 1, 9), (3, 3, 6), (4, 4, 0)]
    assert rows_of("c.csv")[::5] == [
        ["budget", "objective", "ws", "placement", "spent"],
        ["4000000", "0.0", "0.0", "1 2", "4000000"],
    ]
    assert ">budget<" in Path("c.svg").read_text()
    worst = cli("curve", name, "--risk-alpha", 1, "--json").json["curve"]
    assert [item["objective"] for item in worst] == [60, 10, 10, 10, 0]


def test_the_frontier_by_hand(cli):
    # A unit at 1 leaves a mean of 6 and a tail of 60 / 2; one at 2 leaves 9 and 10. They tie at 3 / (3 + 20).
    ran = cli("curve", saved(OFTEN_OR_LARGE), "--frontier", "--csv", "f.csv", "-o", "f.svg", "--json")
    assert [list(point.values()) for point in ran.json["frontier"]] == [
        [[1], close(6), close(30), 60, 0, close(3 / 23)],
        [[2], close(9), close(10), 10, close(3 / 23), 1],
    ]
    assert rows_of("f.csv")[0] == ["placement", "mean", "tail", "worst", "weight_from", "weight_to"]
    assert "weight 0.1304 to 1" in Path("f.svg").read_text()
    assert "One placement is best" in cli("curve", "i.json", "--frontier", "--budget", 2, "-o", "f.svg").out


@pytest.mark.parametrize(
    ("instance", "ends"),
    [
        (feeders([10, 30], [(0.75, [1]), (0.25, [2])]), [(1,), (2,)]),  # equal means, and 2 has the lesser tail
        (feeders([10, 30, 30], [(0.5, [1]), (0.2, [2]), (0.3, [3])]), [(3,), ()]),  # no unit helps the worst case
    ],
)
def test_an_end_that_is_dominated_is_left_out(instance, ends):
    assert [Oracle(instance.replace(risk={"alpha": 1, "weight": weight})).placement for weight in (0, 1)] == ends
    [point] = frontier(Distribution.of(instance), 1)
    assert point.placement == max(ends)


def test_the_frontier_holds_every_weights_optimum_and_nothing_dominated():
    sizes = []
    for seed in range(25):
        instance = random_feeders(seed)
        oracle, alpha = Oracle(instance), instance.risk.alpha
        ends = [instance.replace(risk={"alpha": alpha, "weight": weight}) for weight in (0, 1)]
        true = {units: [objective(end, oracle.scenario_costs(units)) for end in ends] for units in oracle.placements()}
        pairs, points = np.array(list(true.values())), frontier(Distribution.of(instance), alpha)
        assert (points[0].weight_from, points[-1].weight_to) == (0, 1)
        assert all(one.weight_to == other.weight_from and one.mean < other.mean for one, other in pairwise(points))
        for point in points:
            own = np.array([point.mean, point.tail])
            assert own == close(true[point.placement])
            assert not ((pairs <= own + 1e-9).all(axis=1) & (pairs < own - 1e-9).any(axis=1)).any()
            for weight in (point.weight_from, point.weight_to):
                assert own @ [1 - weight, weight] == close((pairs @ [1 - weight, weight]).min())
        sizes.append(len(points))
    assert set(sizes) >= {1, 2, 3}


@pytest.mark.parametrize("kind", [[], ["--frontier"], ["--distribution"]])
def test_the_islands_are_solved_once(kind, cli, monkeypatch):
    calls, decompose = [], distributions.decompose
    monkeypatch.setattr(distributions, "decompose", lambda *given: calls.append(given) or decompose(*given))
    assert (cli("curve", saved(OFTEN_OR_LARGE), *kind).code, len(calls)) == (0, 1)


def test_the_distribution_by_hand(cli):
    ran = cli("curve", saved(OFTEN_OR_LARGE), "--distribution", "--csv", "d.csv", "-o", "d.svg", "--json")
    assert [list(shed.values()) for shed in ran.json["distribution"]] == [
        ["no unit", [], 15, close(35), 60, [10, 60, 70]],
        ["risk-neutral", [1], 6, close(30), 60, [0, 60, 60]],
        ["chosen", [2], 9, close(10), 10, [10, 0, 10]],
    ]
    assert rows_of("d.csv")[::2] == [
        ["scenario", "probability", "no unit", "risk-neutral", "chosen"],
        ["1", "0.1", "60.0", "60.0", "0.0"],
    ]
    assert "risk-neutral" in Path("d.svg").read_text()
    for instance in (OFTEN_OR_LARGE.replace(risk=None), OFTEN_OR_LARGE.replace(budget=2)):
        found = cli("curve", saved(instance), "--distribution", "--json").json["distribution"]
        assert [shed["name"] for shed in found] == ["no unit", "chosen"]


def test_exceedance_merges_equal_costs_and_leaves_out_the_impossible():
    levels, chances = exceedance(np.array([5.0, 0, 5, 99, 7]), np.array([0.25, 0.375, 0.25, 0, 0.125]))
    assert (levels.tolist(), chances.tolist()) == ([0, 5, 7], [1, 0.625, 0.125])


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--frontier", "needs --risk-alpha"),
        ("--frontier --risk-alpha 0.9 --risk-weight 0.5", "tries every weight"),
        ("--distribution --max-budget 0", "for one budget"),
        ("--frontier --distribution", "not allowed with"),
        ("--step 1", "1,000,000,000 steps of budget are over the limit of 1,000"),
    ],
)
def test_options_that_do_not_fit(words, message, cli):
    ran = cli("curve", saved(feeders([1], [(1, [1])], 10**9, [10**9])), *words.split())
    assert (ran.code, message in ran.err) == (2, True)
