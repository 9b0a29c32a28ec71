"""Certificates that leave a gap, against brute force."""

from random import Random

import pytest

import mesbench
from mesbench.exact.certificate import certify_bounds, certify_tree
from mesbench.proof.checker import check_bounds, check_certificate
from mesbench.proof.rules import Refuted
from mesbench.reference.oracle import Oracle
from mesbench.verify.cases import sketch
from tests.support import close

RISKS = [None, {"alpha": 1, "weight": 1}, {"alpha": 0.8, "weight": 1}, {"alpha": 0.9, "weight": 0.4}]


def two_loads(seed):
    """Each scenario joins each of two loads to two of seven generators, which makes the LP fractional."""
    random = Random(seed)
    sites = range(1, 8)
    branches = [(site, load) for load in (8, 9) for site in sites]
    scenarios = []
    for _ in range(12):
        a, b, c, d = random.sample(sites, 4)
        scenarios.append({"branches": sorted(set(range(1, 15)) - {a, b, c + 7, d + 7})})
    loads = {site: random.random() for site in sites} | {8: 10, 9: 7}
    instance = sketch(loads, [(site, 30) for site in sites], branches, scenarios, budget=3).replace(
        risk=RISKS[seed % 4]
    )
    costs = [{"bus": site, "cost": random.randint(1, 3)} for site in sites]
    return instance.replace(site_costs=costs, budget=5) if seed % 3 == 0 else instance


def written(parts):
    return {key: list(value) if key in ("islands", "tree") else value for key, value in parts}


def test_more_leaves_prove_more_and_never_too_much():
    gaps = 0
    for instance in map(two_loads, range(24)):
        oracle = Oracle(instance)
        bounds = []
        for leaves in (1, 3, 1000):
            data = written(certify_bounds(instance, leaves))
            proved = check_bounds(instance, data.items())
            assert (proved.cost, proved.lower_bound) == close(
                (oracle.cost(proved.placement), data.get("lower_bound", oracle.optimum))
            )
            assert proved.leaves <= leaves
            assert proved.lower_bound <= oracle.optimum
            bounds.append(proved.lower_bound)
        assert bounds[0] - 1e-9 <= bounds[1] <= bounds[2] + 1e-9
        assert (proved.is_optimal, proved.placement) == (True, oracle.placement)
        gaps += bounds[0] + 1e-6 < bounds[1] < bounds[2] - 1e-6
    assert gaps >= 6


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_shape_gives_its_bound_again_and_a_gap_is_no_optimum(seed):
    instance = two_loads(seed)
    data = written(certify_bounds(instance, 2))
    shape = [node if "sites" in node else None for node in data["tree"]]
    claim = data["lower_bound"]
    assert check_bounds(instance, certify_tree(instance, (), claim, {}, shape)).lower_bound == close(claim)
    with pytest.raises(Refuted, match="lower_bound: is"):
        check_bounds(instance, certify_tree(instance, (), claim * 1.000001, {}, shape))
    with pytest.raises(Refuted, match="but only"):
        check_certificate(instance, data.items())


@pytest.mark.parametrize(("name", "leaves"), [("weak-when-capped", 1), ("huge-beside-small", 1), ("blurred-leaves", 6)])
def test_a_stated_gap_passes_however_wide_the_range_of_costs(name, leaves, data, tmp_path):
    instance = mesbench.load(data / "numerics" / f"{name}.json.gz")
    claim = mesbench.certify(instance, tmp_path / "proof.json", leaves=leaves)
    checked = mesbench.check(instance, tmp_path / "proof.json")
    assert (checked["verdict"], checked["optimum"]) == ("unproved", None)
    assert claim["lower_bound"] * (1 - 1e-12) <= mesbench.solve(instance).objective <= claim["objective"]
