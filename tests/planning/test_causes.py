import json
from pathlib import Path

import pytest
from hypothesis import given

from mesbench import Instance, evaluate
from mesbench.exact.decomposition import decompose
from mesbench.planning.causes import unavoidable
from mesbench.problem.errors import OutOfTime
from mesbench.runtime.deadline import Deadline
from mesbench.verify.strategies import instances
from tests.support import close

# Bus 1 feeds each other bus by a branch of that bus's id. Scenario by scenario, on top of 4 MW that branch 6 cannot
# carry: 10 MW have no generator; 20 MW have one but no site; a unit serves 25 of 30 MW; bus 5 and its 8 MW are out.
STAR = {
    "format": "mesbench-instance/1",
    "grid": {
        "buses": [{"id": k, "load": load} for k, load in enumerate([0, 10, 20, 30, 8, 9], 1)],
        "branches": [
            {"id": k, "from": 1, "to": k, "reactance": 0.01, "capacity": 5 if k == 6 else None} for k in range(2, 7)
        ],
        "generators": [
            {"id": 1, "bus": 1, "capacity": 100, "black_start": True},
            {"id": 2, "bus": 3, "capacity": 50},
            {"id": 3, "bus": 4, "capacity": 25},
        ],
    },
    "budget": 0,
    "sites": [4],
    "scenarios": [{"branches": [2]}, {"branches": [3]}, {"branches": [4]}, {"buses": [5]}],
}
BY_HAND = {"bus_out": 2, "no_generator": 2.5, "no_site": 5, "too_little_generation": 1.25, "congestion": 4}


@pytest.mark.parametrize("options", [[], ["--method", "compact"], ["--risk-alpha", 1], ["--time-limit", 300]])
def test_solve_gives_each_cause_as_by_hand(options, cli):
    Path("i.json").write_text(json.dumps(STAR))
    assert cli("solve", "i.json", "--json", *options).json["unavoidable"] == close(BY_HAND | {"total": 14.75})


def test_solve_prints_the_total_and_each_share(cli):
    Path("i.json").write_text(json.dumps(STAR))
    said = cli("solve", "i.json").out
    assert "14.7500" in said
    assert "congestion 4.0000 27.1%" in " ".join(said.split())


def test_solve_says_why_units_are_left_over(cli):
    Path("i.json").write_text(json.dumps(STAR | {"sites": [1, 4], "budget": 2}))
    assert "1 of 2" in cli("solve", "i.json").out
    assert "units are placed" not in cli("solve", "i.json", "--budget", 1).out


def test_solve_says_why_no_unit_is_placed(cli):
    Path("i.json").write_text(json.dumps(STAR | {"sites": [1], "budget": 2}))
    assert "no unit" in cli("solve", "i.json").out


@given(instances())
def test_the_causes_are_what_is_left_as_each_limit_is_lifted(instance):
    found, grid = unavoidable(instance, decompose(instance)), instance.grid
    everywhere = instance.replace(budget=len(grid.buses))
    unrated = grid.replace(
        branches=[item.replace(capacity=None, reactance=1e-3) for item in grid.branches], angle_limit=1e6
    )
    ample = unrated.replace(generators=[item.replace(capacity=1e6 * bool(item.capacity)) for item in grid.generators])
    left = [evaluate(everywhere.replace(grid=each), instance.sites) for each in (grid, unrated, ample)]
    dark = found.bus_out + found.no_generator + found.no_site
    assert [found.total, found.congestion, found.too_little_generation, dark] == close(
        [left[0], left[0] - left[1], left[1] - left[2], left[2]]
    )


def test_the_split_heeds_a_time_limit():
    instance = Instance.from_dict(STAR)
    with pytest.raises(OutOfTime):
        unavoidable(instance, decompose(instance), Deadline(0))
