import json
import math
import re

import numpy as np
import pytest

import mesbench
from mesbench import Answer, InputError, Instance
from mesbench.files.documents import format_json


def minimal():
    return {
        "format": "mesbench-instance/1",
        "grid": {
            "buses": [{"id": 7}, {"id": -2, "load": 5}],
            "branches": [{"id": 1, "from": 7, "to": -2, "reactance": 0.1}],
            "generators": [{"id": 1, "bus": 7, "capacity": 9}],
        },
        "budget": 1,
        "scenarios": [{}, {"branches": [1]}],
    }


def test_defaults_are_those_of_the_format():
    instance = Instance.from_dict(minimal())
    grid = instance.grid
    assert (grid.base_mva, grid.angle_limit) == (100, math.pi / 2)
    assert (grid.buses[0].load, grid.buses[0].voll) == (0, 1)
    assert (grid.branches[0].capacity, grid.generators[0].black_start) == (None, False)
    assert instance.sites == (7,)
    assert [scenario.probability for scenario in instance.scenarios] == [0.5, 0.5]


@pytest.mark.parametrize("sites", [None, [], [7]])
def test_round_trip(sites):
    instance = Instance.from_dict(minimal() | {"sites": sites, "name": "tiny"})
    assert Instance.from_dict(instance.to_dict()) == instance
    assert instance.to_dict().get("sites") == sites


def test_the_hash_follows_content_not_form():
    instance = Instance.from_dict(minimal())
    assert instance.replace(name="other", sites=[7]).content_hash == instance.content_hash
    assert instance.replace(budget=2).content_hash != instance.content_hash


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        ("grid.buses.1.load", -1, "grid.buses[1].load (id -2): should be greater than or equal to 0, not -1"),
        ("grid.buses.1.load", math.nan, "grid.buses[1].load (id -2): should be a finite number"),
        ("grid.buses.1.load", "5", "grid.buses[1].load (id -2): should be a valid number"),
        ("grid.buses.1.load", True, "grid.buses[1].load (id -2): should be a valid number"),
        ("grid.buses.1.load", 1e13, "grid.buses[1].load (id -2): should be less than or equal to"),
        ("grid.buses.1.laod", 5, "grid.buses[1].laod (id -2): unknown key (did you mean 'load'?)"),
        ("grid.buses.1.id", 7, "buses[1].id: duplicate id 7"),
        ("grid.buses.1.id", 1.5, "grid.buses[1].id: should be a valid integer"),
        ("grid.buses.1.id", True, "grid.buses[1].id: should be a valid integer, not True"),
        ("grid.buses.1.id", "2", "grid.buses[1].id: should be a valid integer, not '2'"),
        ("grid.buses", [], "grid.buses: must not be empty"),
        ("grid.branches.0.to", 3, "branches[0].to (id 1): unknown bus 3"),
        ("grid.branches.0.to", 7, "joins bus 7 to itself"),
        ("grid.branches.0.capacity", -3, "grid.branches[0].capacity (id 1): should be greater"),
        ("grid.branches.0.reactance", math.inf, "grid.branches[0].reactance (id 1): should be a finite"),
        ("grid.branches.0.reactance", 1e-20, "should be 0, or from 1e-12"),
        ("grid.generators.0.bus", 3, "generators[0].bus (id 1): unknown bus 3"),
        ("grid.generators.0.black_start", "false", "black_start (id 1): should be a valid boolean"),
        ("grid.angle_limit", 0, "grid.angle_limit: should be greater than 0"),
        ("budget", -1, "budget: should be greater than or equal to 0"),
        ("sites", [3], "sites[0]: unknown bus 3"),
        ("format", "mesbench-instance/3", "format: should be 'mesbench-instance/1'"),
        ("scenarios", [], "scenarios: must not be empty"),
        ("scenarios", {}, "scenarios: should be a list"),
        ("scenarios.1.branches", [4], "scenarios[1].branches[0]: unknown branch 4"),
        ("scenarios.1.branches", [1, 1], "scenarios[1].branches[1]: duplicate id 1"),
        ("scenarios.1.probability", 1, "scenarios[0].probability: missing"),
        ("scenarios", [{"probability": 0.5}, {"probability": 0.4}], "sum to 0.9, not 1"),
        ("scenarios", [{}] * 1_000_001, "scenarios: more than the limit of 1,000,000"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_fault_is_named_with_its_place(path, value, message):
    data = owner = minimal()
    *steps, last = (int(step) if step.isdigit() else step for step in path.split("."))
    for step in steps:
        owner = owner[step]
    owner[last] = value
    with pytest.raises(InputError, match=re.escape(message)):
        Instance.from_dict(data)


@pytest.mark.parametrize(
    ("placement", "fault"),
    [
        ([7], None),
        ([3], "unknown bus 3"),
        ([-2], "bus -2 is not a site: it has no generator"),
        ([7, 7], "bus 7 is listed twice"),
    ],
)
def test_placement_faults(placement, fault):
    assert Instance.from_dict(minimal()).placement_fault(placement) == fault


@pytest.mark.parametrize("placement", [[3], (3,), {3}, 3, [3.0], np.array([3])])
def test_answers_from_other_languages(placement):
    answer = Answer.from_dict({"placement": placement, "objective": np.float32(2), "extra": 1, "bound": -math.inf})
    assert (answer.placement, answer.objective, answer.bound, answer.status) == ((3,), 2, None, "optimal")


@pytest.mark.parametrize("objective", [math.nan, None, "2", True])
def test_an_optimal_answer_needs_a_real_objective(objective):
    with pytest.raises(InputError, match="objective"):
        Answer.from_dict({"placement": [], "objective": objective})


def test_metadata_is_kept_as_json_and_counts_in_the_hash(sample):
    given = {"roads": {3: (4, np.int64(5))}, "note": "\udce9", "mixed": [{"a": None}, 1]}
    marked = sample.replace(metadata=given)
    given["roads"].clear()
    assert marked.metadata == {"roads": {"3": [4, 5]}, "note": "\udce9", "mixed": [{"a": None}, 1]}
    again = mesbench.Instance.from_dict(json.loads(format_json(marked.to_dict())))
    assert (again, again.format, len({again, marked})) == (marked, sample.format, 1)
    assert marked.content_hash != sample.content_hash == sample.replace(metadata={}).content_hash
    assert "metadata" not in sample.to_dict()
    assert mesbench.solve(marked) == mesbench.solve(sample)


@pytest.mark.parametrize(
    ("metadata", "cause"),
    [
        ([1], "should be an object"),
        ({"x": float("nan")}, "only what JSON can"),
        ({"x": {1}}, "it has a set"),
        (json.loads('{"x":' * 60 + "1" + "}" * 60), "the limit of 50"),
    ],
)
def test_metadata_must_be_a_json_object(metadata, cause, sample):
    with pytest.raises(mesbench.InputError, match=f"^metadata: .*{cause}"):
        sample.replace(metadata=metadata)
