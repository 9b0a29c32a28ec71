"""Certificates with site costs and risk: tampered ones fail, and no leaf gives a false bound."""

from random import Random

import numpy as np
import pytest

from mesbench.proof import checker
from mesbench.proof.rules import Refuted, vector
from mesbench.reference.oracle import Oracle
from tests.exact.test_costs_and_risk import KNAPSACK, RARE_AND_LARGE, drawn, spokes
from tests.proof.test_checker import certificate_of, check


def claiming(instance, placement, folder, **changes):
    """A true certificate's islands, with another claim and another tree."""
    claim = {"placement": placement, "objective": Oracle(instance).cost(placement)}
    return certificate_of(instance, folder) | claim | changes


@pytest.mark.parametrize(
    ("weights", "reason"),
    [
        (None, "weights: should be 2 numbers"),
        ([0, 1], "above its scenario's limit"),
        ([0.9, 0.5], "sum to more than 1"),
        ([1.5, -0.5], "one is negative"),
        ([float("nan"), 0], "not finite"),
        ([0, 0], "is proved"),
    ],
)
def test_weights_must_be_in_the_dual_set_and_good_enough(weights, reason, tmp_path):
    data = certificate_of(RARE_AND_LARGE, tmp_path)
    assert check(RARE_AND_LARGE, data).lower_bound == pytest.approx(9.5)
    data["tree"] = [node if "site" in node else node | {"weights": weights} for node in data["tree"]]
    with pytest.raises(Refuted, match=reason):
        check(RARE_AND_LARGE, data)


def test_the_worst_case_gives_no_weight_to_a_scenario_that_cannot_happen(tmp_path):
    instance = spokes([10, 50], [1, 0], 0, risk={"alpha": 1, "weight": 1})
    data = certificate_of(instance, tmp_path)
    assert check(instance, data).optimum == 10
    data["tree"][0]["weights"] = [0, 1]
    with pytest.raises(Refuted, match="above its scenario's limit"):
        check(instance, data)


@pytest.mark.parametrize("instance", [RARE_AND_LARGE, KNAPSACK])
def test_a_proof_for_the_papers_model_proves_nothing_here(instance, tmp_path):
    plain = certificate_of(instance.replace(risk=None, site_costs=(), budget=1), tmp_path)
    with pytest.raises(Refuted, match="another instance"):
        check(instance, plain)
    assert plain["placement"] == [1]
    with pytest.raises(Refuted, match=r"is proved|weights"):
        check(instance, claiming(instance, [1], tmp_path, tree=plain["tree"]))


def test_a_placement_over_the_budget_is_refused(tmp_path):
    with pytest.raises(Refuted, match="its sites cost 7"):
        check(KNAPSACK, claiming(KNAPSACK, [1, 2], tmp_path))


def test_a_dearer_site_cannot_stand_in(tmp_path):
    """Only bus 2 is within the budget. If bus 1 could stand in for it, doing nothing would look optimal."""
    grid = {
        "buses": [{"id": 1, "load": 10}, {"id": 2}],
        "branches": [{"id": 1, "from": 1, "to": 2, "reactance": 0.1}],
        "generators": [{"id": bus, "bus": bus, "capacity": 20} for bus in (1, 2)],
    }
    instance = KNAPSACK.of(grid, [{}], 1, site_costs=[{"bus": 1, "cost": 2}])
    assert check(instance, certificate_of(instance, tmp_path)).placement == (2,)
    with pytest.raises(Refuted, match="the second costs more"):
        check(instance, claiming(instance, [], tmp_path, stand_ins=[[2, 1]], tree=[{"multipliers": [10]}]))


@pytest.mark.parametrize("seed", range(16))
def test_no_leaf_proves_more_than_is_true(seed, tmp_path, monkeypatch):
    instance = drawn(4 * seed)
    random = Random(seed)
    data = certificate_of(instance, tmp_path)
    optimum = Oracle(instance).optimum
    monkeypatch.setattr(checker, "allowed_gap", lambda *_: np.inf)

    def shaken(values, size, low, high):
        return (vector(values, size, "") * [random.uniform(low, high) for _ in range(size)]).tolist()

    for leaf in [node for node in data["tree"] if "kept" in node][:4]:
        for spread in (0, 0.01, 0.5):
            node = {"kept": shaken(leaf["kept"], len(data["groups"]), 1 - spread, 1), "rate": leaf["rate"]}
            if "weights" in leaf:
                node["weights"] = shaken(leaf["weights"], len(instance.scenarios), 1 - spread, 1)
            assert check(instance, data | {"tree": [node]}).lower_bound <= optimum * (1 + 1e-12)
