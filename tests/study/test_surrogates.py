"""Surrogates and their shares, against hand calculations and the oracle."""

import runpy
from collections import Counter
from itertools import combinations
from statistics import fmean

import numpy as np
import pytest

import mesbench
from mesbench import InputError
from mesbench.exact.coverage.relaxation import maximise_with_highs
from mesbench.hazard.sampling import Stream
from mesbench.reference.oracle import Oracle
from mesbench.runtime.workers import ONE_CORE
from mesbench.study.reductions import forward_selection, random_scenarios, rounded_mean
from mesbench.study.shares import Shares
from tests.support import ROOT, close

LOADS = {1: 0, 2: 10, 3: 20, 4: 40}
# Bus 1 starts itself. Each other bus hangs on it by the branch of its own number, and can serve itself.
GRID = {
    "buses": [{"id": bus, "load": load} for bus, load in LOADS.items()],
    "branches": [{"id": bus, "from": 1, "to": bus, "reactance": 0.1} for bus in (2, 3, 4)],
    "generators": [{"id": bus, "bus": bus, "capacity": 100, "black_start": bus == 1} for bus in LOADS],
}


def star(*scenarios, budget=2):
    listed = [{"probability": probability, "branches": branches} for probability, branches in scenarios]
    return mesbench.Instance.of(GRID, listed, budget, sites=[2, 3, 4])


def table(instance):
    return [(close(scenario.probability), list(scenario.branches)) for scenario in instance.scenarios]


def by_method(*arguments, **options):
    return {row["method"]: row for row in mesbench.surrogates(*arguments, **options)}


TRAINING = star((0.45, [2]), (0.3, [2, 3]), (0.25, [4]))
# Here units at 2, 3 and 4 save 5, 10 and 20, so the optimum saves 30.
FRESH = star((0.5, [2, 3, 4]), (0.5, []))


def test_shares_by_hand():
    rows = by_method(TRAINING, validation=FRESH, methods=["random", "rounded-mean", "medoid", "greedy", "saa"])
    found = {name: (row["placement"], 30 * row["share"], 30 * row["share_filled"]) for name, row in rows.items()}
    assert found == {
        "random": (None, close(70 / 3), close(70 / 3)),
        "rounded-mean": ([2], close(5), close(20)),
        "medoid": ([2], close(5), close(20)),
        "greedy": ([2, 4], close(25), close(25)),  # on the training scenarios, the units save 7.5, 6 and 10
        "saa": ([2, 4], close(25), close(25)),
    }
    assert not any(row["in_sample"] for row in rows.values())


def test_the_reductions_by_hand():
    assert table(rounded_mean(star((0.5, [2, 3]), (0.1, [2]), (0.4, [4])))) == [(1, [2])]
    # Alone, they are 0.8, 1.2 and 1.8 from the rest. Beside the first, the others leave 0.5 and 0.3.
    assert table(forward_selection(TRAINING, 2, Stream(0))) == [(0.75, [2]), (0.25, [4])]
    assert table(forward_selection(TRAINING, 5, Stream(0))) == [(0.45, [2]), (0.25, [4]), (0.3, [2, 3])]
    assert table(forward_selection(star((0, []), (0.3, [2]), (0.3, [3]), (0.4, [4])), 1, Stream(0))) == [(1, [4])]


def test_random_scenarios_follow_their_probabilities_and_equal_ones_do_not_repeat():
    drawn = Counter(random_scenarios(TRAINING, 1, Stream(seed)).scenarios[0].branches for seed in range(1000))
    assert [drawn[key] for key in [(2,), (2, 3), (4,)]] == pytest.approx([450, 300, 250], abs=50)
    equal = star(*((0.25, branches) for branches in ([], [2], [3], [4])))
    assert {len(set(random_scenarios(equal, 3, Stream(seed)).scenarios)) for seed in range(20)} == {3}


def test_the_seed_moves_only_the_methods_that_draw():
    first, again, other = (by_method(TRAINING, FRESH, methods=["medoid", "one-scenario"], seed=n) for n in (0, 0, 1))
    assert first == again
    assert first["medoid"] == other["medoid"]
    assert first["one-scenario"]["share"] != other["one-scenario"]["share"]


def test_ev_and_dev_are_those_of_analyze_and_a_missing_one_has_no_share():
    whole = star((0.5, [2, 3]), (0.5, [2, 4]))
    found = mesbench.analyze(whole)
    rows = by_method(whole, FRESH, methods=["ev", "dev"])
    assert [rows[name]["placement"] for name in rows] == [found["ev_placement"], found["dev_placement"]]
    # (28c) forces the line out, which costs 10, where WS is 5.
    [row] = mesbench.surrogates(star((0.5, [2]), (0.5, []), budget=0), FRESH, methods=["dev"])
    assert (row["share"], "DEV" in row["note"]) == (None, True)


def test_a_users_method_may_be_given_in_any_form():
    reduced = TRAINING.select([1])
    own = {
        "function": lambda instance: instance.select([1]),
        "instance": reduced,
        "array": np.array([3, 2]),
        "answer": mesbench.solve(reduced),
        "mapping": lambda _: {"placement": [2, 3]},
    }
    rows = mesbench.surrogates(TRAINING, FRESH, own=own, methods=[])
    assert [(row["method"], row["share"]) for row in rows] == [(name, 0.5) for name in own]
    assert {type(bus) for row in rows for bus in row["placement"]} == {int}


def test_nothing_to_save_gives_no_share_and_reused_scenarios_no_interval():
    [calm] = mesbench.surrogates(TRAINING, star((1, [])), methods=["saa"])
    assert (calm["share"], calm["share_filled"], calm["placement"]) == (None, None, [2, 4])
    [same] = mesbench.surrogates(TRAINING, TRAINING, methods=["saa"])
    assert (same["share"], same["in_sample"], same["share_interval"]) == (1, True, None)
    [longer] = mesbench.surrogates("rts24-e1-s10", mesbench.generate("rts24-e1-s10", scenarios=30), methods=["saa"])
    assert longer["in_sample"]


@pytest.mark.parametrize(
    ("options", "word"),
    [
        ({"validation": None}, "validation"),
        ({"validation": "rts24-e1-s10"}, "grid"),
        ({"instance": TRAINING.replace(risk={"alpha": 1, "weight": 1})}, "risk"),
        ({"methods": ["best"]}, "medoid"),
        ({"methods": {"mine": [2]}}, "own"),
        ({"own": [[2]]}, "own"),
        ({"own": {"dev": [2]}}, "taken"),
        ({"own": {"mine": [2, 3, 4]}}, "mine.*budget"),
        ({"own": {"mine": lambda _: None}}, "mine"),
        ({"seed": 0.5}, "seed"),
    ],
)
def test_bad_input_is_named(options, word):
    with pytest.raises(InputError, match=word):
        mesbench.surrogates(**{"instance": TRAINING, "validation": FRESH, **options})


def test_the_oracle_agrees_on_a_library_instance():
    fresh = mesbench.generate("as30-e2-s40", scenarios=12, seed=1)
    oracle = Oracle(fresh)

    def share(placement):
        return (oracle.cost(()) - oracle.cost(placement)) / (oracle.cost(()) - oracle.cost(oracle.placement))

    for row in mesbench.surrogates("as30-e2-s40", fresh, methods=["ev", "dev", "medoid", "saa"]):
        filled = [units for units in combinations(fresh.sites, 2) if set(row["placement"]) <= set(units)]
        assert (row["share"], row["share_filled"]) == close((share(row["placement"]), fmean(map(share, filled))))


def test_an_interval_by_hand():
    """The unit saves 10, 0, 10, 0, and the optimal one 40, 40, 0, 0. So half of the 100 residuals are ±10."""
    sample = star(*((0.25, branches) for branches in ([2, 4], [4], [2], [])), budget=1)
    found = Shares(sample.select([0, 1, 2, 3] * 25), maximise_with_highs, ONE_CORE).as_returned([(2,)])
    margin = 1.984217 * (50 * 10**2 / 99) ** 0.5 / 100**0.5 / 20
    assert found == close((0.25, 0.25 - margin, 0.25 + margin))


def test_a_sample_that_shows_no_difference_leaves_room_for_three_scenarios():
    sample = star((0.5, [2, 4]), (0.5, [4]), budget=1).select([0, 1] * 50)
    assert Shares(sample, maximise_with_highs, ONE_CORE).as_returned([(4,)]) == close((1, 0.97, 1))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["rts24-e3-s50", "ieee118-e4-s20"])
def test_the_intervals_hold_about_as_often_as_they_claim(name):
    """A large sample stands for the hazard, so that the true shares are known."""
    hazard = mesbench.generate(name, scenarios=10_000, seed=1)
    rows = mesbench.surrogates(name, hazard, methods=["ev", "dev", "medoid", "forward-five", "saa"])
    held = []
    for seed in range(100):
        shares = Shares(hazard.select(Stream(seed).choices(np.ones(10_000), 2000)), maximise_with_highs, ONE_CORE)
        for row in rows:
            for key, measure in (("share", shares.as_returned), ("share_filled", shares.filled)):
                if row[key]:  # the share of no unit is 0 in every sample
                    _, low, high = measure([row["placement"]])
                    held.append(low <= row[key] <= high)
    print(f"{name}: {sum(held)} of {len(held)} held")
    assert fmean(held) >= 0.9


def test_the_example_study(tmp_path, capsys):
    example = runpy.run_path(str(ROOT / "examples" / "scenario_reduction.py"))
    example["compare"](["as30-e2-s40"], fresh_scenarios=50)
    example["check_and_certify"]("rts24-e1-s10", tmp_path / "proof.json")
    *_, own_row, _, proved = capsys.readouterr().out.splitlines()
    reduced = example["by_severity"](mesbench.load("as30-e2-s40"))
    fresh = mesbench.Evaluator(mesbench.generate("as30-e2-s40", scenarios=50, seed=1))
    ours, best = (
        fresh.objective(()) - fresh.objective(mesbench.place(each).placement) for each in (reduced, fresh.instance)
    )
    assert own_row.split()[:2] == ["by-severity", f"{ours / best:.1%}"]
    assert proved.endswith("734.68: correct.")
