import json

import numpy as np
import pytest

import mesbench
from mesbench.problem.risk import Risk

RISK = {"alpha": 0.5, "weight": 0.25}


def test_an_instance_is_written_in_the_oldest_format_that_holds_it(sample):
    costly = sample.replace(site_costs=[{"bus": sample.sites[0], "cost": 2}])
    averse = sample.replace(risk=RISK)
    assert (costly.to_dict()["format"], averse.to_dict()["risk"]) == ("mesbench-instance/2", RISK)
    assert "risk" not in costly.to_dict()
    assert "site_costs" not in averse.to_dict()
    assert [mesbench.Instance.from_dict(item.to_dict()) for item in (costly, averse)] == [costly, averse]
    unused = sample.to_dict() | {"format": "mesbench-instance/2", "site_costs": [], "risk": None}
    for plain in (averse.replace(risk=None), costly.replace(site_costs=()), mesbench.Instance.from_dict(unused)):
        assert (plain.to_dict(), plain.content_hash) == (sample.to_dict(), sample.content_hash)
    assert sample.to_dict()["format"] == "mesbench-instance/1"


def test_the_hash_follows_the_content_and_not_its_layout(sample):
    first, second = ({"bus": bus, "cost": cost} for bus, cost in zip(sample.sites, (2, 1), strict=False))
    same = [sample.replace(site_costs=costs) for costs in ([first], [first, second], [second, first])]
    assert len({item.content_hash for item in same}) == 1
    others = [sample, same[0], sample.replace(site_costs=[second | {"cost": 2}])]
    others += [sample.replace(risk=RISK | change) for change in ({}, {"alpha": 0.6}, {"weight": 1})]
    assert len({item.content_hash for item in others}) == len(others)


GRID = {"buses": [{"id": 1}, {"id": 2, "load": 5}], "branches": [], "generators": [{"id": 1, "bus": 1, "capacity": 9}]}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": "mesbench-instance/1", "risk": RISK}, "risk: needs the format 'mesbench-instance/2'"),
        ({"site_costs": [{"bus": 1, "cost": 0}]}, "site_costs[0].cost: should be greater than or equal to 1"),
        ({"site_costs": [{"bus": 1, "cost": 1.5}]}, "site_costs[0].cost: should be a valid integer"),
        ({"site_costs": [{"bus": 1, "cost": 10**10}]}, "site_costs[0].cost: should be less than or equal"),
        ({"site_costs": [{"bus": 7, "cost": 2}]}, "site_costs[0]: unknown bus 7"),
        ({"site_costs": [{"bus": 2, "cost": 2}]}, "site_costs[0]: bus 2 is not a site"),
        ({"site_costs": [{"bus": 1, "cost": 2}] * 2}, "site_costs[1]: duplicate id 1"),
        ({"site_costs": {"1": 2}}, "site_costs: should be a list"),
        ({"risk": {"alpha": 90, "weight": 1}}, "risk.alpha: should be less than or equal to 1"),
        ({"risk": {"alpha": 0.9}}, "risk.weight: missing"),
        ({"risk": 0.9}, "risk: should be an object"),
    ],
)
def test_bad_extensions_are_named(change, message, cli, tmp_path):
    data = {"format": "mesbench-instance/2", "grid": GRID, "budget": 1, "scenarios": [{}]} | change
    (tmp_path / "x.json").write_text(json.dumps(data))
    ran = cli("solve", "x.json")
    assert (ran.code, f"x.json: {message}" in ran.err) == (2, True), ran.err


@pytest.mark.parametrize(
    ("alpha", "tail"),
    [(0, 23), (0.5, (0.2 * 60 + 0.3 * 20) / 0.5), (0.6, (0.2 * 60 + 0.2 * 20) / 0.4), (0.8, 60), (0.95, 60), (1, 60)],
)
def test_cvar_by_hand(alpha, tail):
    costs, chances = np.array([20, 1000, 10, 60.0]), np.array([0.3, 0, 0.5, 0.2])
    assert Risk(alpha=alpha, weight=1).summary(costs, chances) == pytest.approx({"mean": 23, "tail": tail, "worst": 60})
