"""Successive calls, for state that is carried from one to the next: changes of one field, and the sweeps of a study."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice, pairwise
from random import Random
from typing import Any, NamedTuple

from mesbench.problem.errors import InputError
from mesbench.problem.instance import Instance
from mesbench.reference.oracle import Oracle
from mesbench.verify import features
from mesbench.verify.cases import sketch
from mesbench.verify.edits import Data, keep_only
from mesbench.verify.suite.extensions import RISK, SITE_COSTS, extended, has_effective
from mesbench.verify.suite.generators import partition_instance, random_instance
from mesbench.verify.suite.rivals import Rival, margin
from mesbench.verify.trials import Check, Plan, Solved, Trial, series

_Edit = Callable[[Data, Random], object]  # in place
_Records = Callable[[Data], list[Data]]
_EDITS_PER_DRAW = 2
_DRAWS = 200  # bounded, since what is left out may keep a field from ever mattering
_SWEEP_DRAWS = 60


class _Field(NamedTuple):
    what: str
    edits: list[_Edit]
    feature: str = ""  # without which it cannot change
    tight_angles: bool = False


def _in_grid(kind: str) -> _Records:
    return lambda data: data["grid"][kind]


def _changed(records: _Records, key: str, change: Callable[[Any], Any]) -> _Edit:
    def edit(data: Data, random: Random) -> None:
        record = random.choice(records(data))
        record[key] = change(record[key])

    return edit


def _swapped(records: _Records, key: str) -> _Edit:
    """Keeps every total and every sorted list."""

    def edit(data: Data, random: Random) -> None:
        first, second = random.choices(records(data), k=2)
        first[key], second[key] = second[key], first[key]

    return edit


def _scaled(records: _Records, key: str, most: float = math.inf) -> list[_Edit]:
    """By half, and by so little that a rounded key stays the same: a thousandth, and no more than `most`."""
    return [
        _changed(records, key, lambda value: value and value / 2),
        _changed(records, key, lambda value: value and value - min(1e-3 * value, most)),
    ]


def _numbers(kind: str, key: str) -> list[_Edit]:
    return [*_scaled(_in_grid(kind), key, most=4e-3), _swapped(_in_grid(kind), key)]


def _outage(kind: str) -> list[_Edit]:
    def toggle(data: Data, random: Random) -> None:
        scenario = random.choice(data["scenarios"])
        element = random.choice(data["grid"][kind])
        scenario[kind] = sorted({*scenario[kind]} ^ {element["id"]})

    def another(data: Data, random: Random) -> None:
        scenario = random.choice(data["scenarios"])
        element = random.choice(data["grid"][kind])
        scenario[kind][:1] = [element["id"]] if scenario[kind] else []

    return [toggle, another, _swapped(lambda data: data["scenarios"], kind)]


def _moved(kind: str, key: str) -> _Edit:
    return lambda data, random: random.choice(data["grid"][kind]).update({key: random.randint(1, 4)})


def _removed(kind: str) -> _Edit:
    return lambda data, random: keep_only(data, kind, {item["id"] for item in data["grid"][kind][:-1]})


def _shifted(share: float) -> _Edit:
    def edit(data: Data, random: Random) -> None:
        giver, taker = random.sample(data["scenarios"], 2)
        amount = share * giver["probability"]
        giver["probability"] -= amount
        taker["probability"] += amount

    return edit


def _another_scenario(data: Data, random: Random) -> None:
    count = len(data["scenarios"]) + 1
    for scenario in data["scenarios"]:
        scenario["probability"] *= (count - 1) / count
    data["scenarios"].append({"probability": 1 / count, "branches": random.sample(range(1, 6), 3)})


def _fewer_sites(data: Data, random: Random) -> None:
    sites = data.get("sites") or [item["bus"] for item in data["grid"]["generators"]]
    data["sites"] = sorted(random.sample(sites, len(sites) - 1))


def _another_site(data: Data, random: Random) -> None:
    data["sites"] = sorted(random.sample([item["bus"] for item in data["grid"]["generators"]], 2))


def _costs(data: Data) -> list[Data]:
    return data["site_costs"]


def _risk(key: str) -> list[_Edit]:
    return [*_scaled(lambda data: [data["risk"]], key), lambda data, random: data["risk"].update({key: 1})]


def _grid(key: str) -> list[_Edit]:
    return _scaled(lambda data: [data["grid"]], key)


def _budget(change: Callable[[int], int]) -> _Edit:
    return _changed(lambda data: [data], "budget", change)


_BUDGETS = [_budget(lambda budget: budget - 1), _budget(lambda budget: budget + 1)]
_UNRATED = _changed(_in_grid("branches"), "capacity", lambda _: None)
_PROBABILITIES = [_shifted(0.7), _shifted(1e-3), _swapped(lambda data: data["scenarios"], "probability"), _shifted(1)]
_FIELDS = {
    "budget": _Field("the budget", _BUDGETS),
    "sites": _Field("the list of sites", [_fewer_sites, _another_site], "sites"),
    "load": _Field("loads", _numbers("buses", "load")),
    "voll": _Field("VoLL", _numbers("buses", "voll"), "voll"),
    "capacity": _Field("generators' capacities", _numbers("generators", "capacity")),
    "black-start": _Field("black start", [_changed(_in_grid("generators"), "black_start", lambda flag: not flag)]),
    "generators": _Field("a generator's bus or presence", [_moved("generators", "bus"), _removed("generators")]),
    "rating": _Field("ratings", [*_numbers("branches", "capacity"), _UNRATED], "ratings"),
    "reactance": _Field("reactances", _numbers("branches", "reactance"), tight_angles=True),
    "branches": _Field("a branch's end or presence", [_moved("branches", "to"), _removed("branches")]),
    "angle-limit": _Field("the angle limit", _grid("angle_limit"), "angle-limit", tight_angles=True),
    "base-mva": _Field("the base", _grid("base_mva"), "base-mva", tight_angles=True),
    "probability": _Field("probabilities", _PROBABILITIES, "unequal-probabilities"),
    "branch-outage": _Field("failed branches", _outage("branches")),
    "bus-outage": _Field("failed buses", _outage("buses"), "bus-outages"),
    "generator-outage": _Field("failed generators", _outage("generators"), "generator-outages"),
    "scenarios": _Field("one more scenario", [_another_scenario]),
}
_COST = _Field("site costs", [_changed(_costs, "cost", lambda cost: cost + 1), _swapped(_costs, "cost")])
_ALPHA = _Field("alpha", _risk("alpha"))
_WEIGHT = _Field("the tail's weight", [*_risk("weight"), lambda data, random: data.pop("risk")])
# For state that only the code of an extension keeps.
_SHARED = {
    name: _FIELDS[name]._replace(edits=_FIELDS[name].edits[:1])
    for name in ("budget", "sites", "load", "voll", "probability", "branch-outage")
}
_FIELDS_BY_NEEDS = {
    frozenset[str](): _FIELDS,
    frozenset([SITE_COSTS]): {"cost": _COST} | _SHARED,
    frozenset([RISK]): {"alpha": _ALPHA, "weight": _WEIGHT} | _SHARED,
    frozenset([SITE_COSTS, RISK]): {"cost": _COST, "alpha": _ALPHA},
}


def sequence_checks(needs: frozenset[str] = frozenset()) -> list[Check]:
    checks = [
        Check(
            f"sequences/{name}",
            f"Successive calls that differ only in {field.what}, and need other placements. Against the oracle.",
            partial(_calls, field, needs),
            since=3,
        )
        for name, field in _FIELDS_BY_NEEDS[needs].items()
    ]
    return checks if needs else [*checks, budget_sweep, calm_then_storm, padded]


@series("sequences", "buses", since=3)
def padded(plan: Plan, random: Random) -> Iterator[Trial]:
    """Each field changed and changed back, beside 67 idle buses, for state that is kept only above some size.
    Against the oracle, on the instance without them."""
    fields = [field for field in _FIELDS.values() if field.feature not in plan.without]
    for number in range(plan.count(len(fields))):
        field = fields[number % len(fields)]
        pair = _pair(field, field.edits[0], frozenset(), plan.without, random)
        for instance in pair + pair[:1]:
            oracle = Oracle(instance)
            yield Solved.of(_pad(instance), oracle.optimum, oracle.placement)


def _pad(instance: Instance, buses: int = 67) -> Instance:
    data = instance.to_dict()
    idle = range(100, 100 + buses)
    data["grid"]["buses"] += [{"id": bus} for bus in idle]
    data["grid"]["branches"] += [{"id": bus, "from": bus - 1, "to": bus, "reactance": 0.1} for bus in idle[1:]]
    return Instance.from_dict(data)


def _calls(field: _Field, needs: frozenset[str], plan: Plan, random: Random) -> Iterator[Trial]:
    """Each edit has an instance of its own. The first is also undone, for state that holds in one direction."""
    # Where the field itself is left out, its trials are skipped and counted.
    without = plan.without - {field.feature}
    for number in range(plan.count(len(field.edits))):
        pair = _pair(field, field.edits[number % len(field.edits)], needs, without, random)
        if pair and not (field.feature in plan.without and number):
            yield from map(Trial, [*pair, pair[0]] if number == 0 else random.sample(pair, 2))


def _pair(field: _Field, edit: _Edit, needs: frozenset[str], without: frozenset[str], random: Random) -> list[Instance]:
    """An instance and its edit, with a rival that gets a unit in just one of them."""
    for _ in range(_DRAWS):
        first = extended(random, _congested(random, field.tight_angles), needs, without)
        if not has_effective(first, needs):
            continue
        rival = Rival(first)
        for second in _edited(first, edit, without, random):
            optimum, gain = rival.stakes(first)
            _, other_gain = rival.stakes(second)
            worth = (gain + other_gain) / 2
            if abs(gain - worth) > margin(first, optimum + worth):
                pair = [rival.added(instance, worth) for instance in (first, second)]
                if not any(features.used(instance, without) for instance in pair):
                    return pair
    return []


def _edited(instance: Instance, edit: _Edit, without: frozenset[str], random: Random) -> Iterator[Instance]:
    for _ in range(_EDITS_PER_DRAW):
        data = instance.to_dict()
        edit(data, random)
        try:
            edited = Instance.from_dict(data)
        except InputError:  # such as a branch from a bus to itself
            continue
        if edited != instance and not features.used(edited, without):
            yield edited


def _congested(random: Random, tight_angles: bool) -> Instance:
    """Four buses in two loops, short of generation and of ratings or angles. The last scenario cuts them in two."""
    loads = {bus: random.randint(200, 600) / 10 for bus in range(1, 5)}
    machines = [(1, random.randint(50, 90)), (3, random.randint(30, 60)), (4, random.randint(10, 30))]
    # These reactances bind under the default limit too, where that is left out.
    stretch = random.choice([1, 100]) if tight_angles else 1
    ends = [(1, 2), (2, 3), (3, 4), (4, 1), (2, 4)]
    links = [(a, b, stretch * random.randint(10, 40) / 100, random.randint(8, 25)) for a, b in ends]
    chance = random.randint(20, 45) / 100
    scenarios: list[Data] = [
        {"probability": 1 - chance, "branches": [random.randint(1, 5)]},
        {"probability": chance, "branches": random.choice([[2, 4, 5], [1, 3, 5], [1, 4]])},
    ]
    for kind, count in (("buses", len(loads)), ("generators", len(machines))):
        random.choice(scenarios)[kind] = [random.randint(1, count)] if random.random() < 0.4 else []
    voll = {bus: random.randint(2, 8) / 2 for bus in loads}
    sites = random.choice([None, None, [1, 3]])
    limit = 0.015 if tight_angles and stretch == 1 else math.pi / 2
    return sketch(loads, machines, links, scenarios, random.choice([1, 1, 2]), voll, sites, angle_limit=limit)


@series("sequences", since=3)
def budget_sweep(plan: Plan, random: Random) -> Iterator[Trial]:
    """The budget rises and falls again, where no best placement holds the one before. Against the oracle."""
    drawn = (partition_instance(random, 6, 3, 3) for _ in range(plan.count(2) * _SWEEP_DRAWS))
    for instance in islice(filter(_is_not_nested, drawn), plan.count(2)):
        for budget in (0, 1, 2, 3, 2, 1):
            yield Trial(features.without(instance.replace(budget=budget), plan.without))


def _is_not_nested(instance: Instance) -> bool:
    oracle = Oracle(instance)
    costs = {units: oracle.cost(units) for units in oracle.placements()}
    best = [min((units for units in costs if len(units) <= count), key=costs.__getitem__) for count in (1, 2, 3)]
    for smaller, larger in pairwise(best):
        grown = min(cost for units, cost in costs.items() if set(smaller) <= set(units) and len(units) <= len(larger))
        if grown > costs[larger] + margin(instance, grown):
            return True
    return False


@series("sequences", since=3)
def calm_then_storm(plan: Plan, random: Random) -> Iterator[Trial]:
    """One grid with a black start, first with nothing out and then cut into islands; or the other way round.
    Against the oracle."""
    for number in range(plan.count(8)):
        instance = random_instance(random, 3, 6) if number % 4 > 1 else partition_instance(random, 5, 3, 2)
        first, *others = instance.grid.generators
        storm = instance.replace(grid=instance.grid.replace(generators=[first.replace(black_start=True), *others]))
        pair = [features.without(each, plan.without) for each in (storm.replace(scenarios=[{}]), storm)]
        yield from map(Trial, pair[::-1] if number % 2 else pair)
