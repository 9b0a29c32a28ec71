"""Shrinking a failing instance until nothing more can go."""

import math
import time
from collections.abc import Callable, Iterator
from functools import partial
from itertools import combinations, takewhile
from typing import Any

from mesbench.problem.errors import InputError
from mesbench.problem.grid import ELEMENT_KINDS
from mesbench.problem.instance import EXTENSIONS, Instance
from mesbench.runtime.halving import halves
from mesbench.verify.edits import Data, drop_stray_costs, keep_only, reconnect, rename, site_costs
from mesbench.verify.features import FEATURES

Edit = Callable[[Data], object]
_MANY_UNITS = 12
_FEW_BUSES = 7  # up to here any two may be merged, not only neighbours


def size(instance: Instance) -> tuple[int, int, int]:
    grid = instance.grid
    return len(grid.buses), len(instance.scenarios), len(grid.branches) + len(grid.generators)


def shrink(instance: Instance, fails: Callable[[Instance], bool], seconds: float) -> Instance:
    """The smallest instance found that still `fails`: structure first, then plainer numbers."""
    end = time.monotonic() + seconds
    tried = {instance.content_hash}

    def is_new_failure(smaller: Instance) -> bool:
        if smaller.content_hash in tried:
            return False
        tried.add(smaller.content_hash)
        return fails(smaller)

    progress = True
    while progress:
        progress = False
        for edits in (_structural_edits, _cosmetic_edits):
            # After a success the list is made anew, but goes on from the same place.
            position = 0
            pending = list(edits(instance.to_dict()))
            while position < len(pending) and time.monotonic() < end:
                smaller = _apply(pending[position], instance)
                if smaller is not None and is_new_failure(smaller):
                    instance = smaller
                    progress = True
                    pending = list(edits(smaller.to_dict()))
                else:
                    position += 1
            if progress:
                break
    return instance


def least_failing(fails: Callable[[int], bool], least: int, failing: int) -> int:
    """A size that `fails` next to one that does not. Sizes double from below, so as to find the first such edge."""
    passing = least - 1
    while failing - passing > 1:
        doubled = least if passing < least else 2 * passing
        tried = doubled if doubled < failing else (passing + failing) // 2
        if fails(tried):
            failing = tried
        else:
            passing = tried
    return failing


def _apply(edit: Edit, instance: Instance) -> Instance | None:
    data = instance.to_dict()
    edit(data)
    try:
        return Instance.from_dict(data) if data["grid"]["generators"] else None
    except InputError:
        return None


def _structural_edits(data: Data) -> Iterator[Edit]:
    """Those that remove most come first."""
    yield from _sweeping_edits(data)
    yield from (partial(_drop_scenarios, part) for part in _parts(list(range(len(data["scenarios"])))))
    yield from _bus_edits(data)
    for kind in ("generators", "branches"):
        ids = [item["id"] for item in data["grid"][kind]]
        yield from (partial(_drop, kind, part) for part in _parts(ids))
    yield from _outage_edits(data)
    if "site_costs" in data:
        yield from _cost_edits(data)
    yield lambda data: data.update(budget=data["budget"] - 1)


def _sweeping_edits(data: Data) -> Iterator[Edit]:
    """Each drops a whole extension, or halves the costs or a large budget."""
    yield from (partial(_forget, key) for key in EXTENSIONS if key in data)
    if "site_costs" in data:
        yield _halve_costs
    if data["budget"] > _MANY_UNITS:
        yield lambda data: data.update(budget=data["budget"] // 2)


def _bus_edits(data: Data) -> Iterator[Edit]:
    """Each drops some buses, perhaps with the budget that they took, or merges two."""
    grid = data["grid"]
    buses = [bus["id"] for bus in grid["buses"]]
    for part in _parts(buses):
        yield partial(_drop_buses, part, 0)
        if data["budget"] > 1:
            yield from (partial(_drop_buses, part, units) for units in {1, min(len(part) // 2, data["budget"] - 1)})
        if "site_costs" in data:
            yield partial(_drop_with_costs, part)
    neighbours = [(branch["from"], branch["to"]) for branch in grid["branches"]]
    for kept, gone in neighbours + (list(combinations(buses, 2)) if len(buses) <= _FEW_BUSES else []):
        yield partial(_merge_buses, kept, gone)


def _outage_edits(data: Data) -> Iterator[Edit]:
    """Each puts one element back to work in one scenario."""
    for position, scenario in enumerate(data["scenarios"]):
        for kind in ELEMENT_KINDS:
            yield from (partial(_restore, position, kind, key) for key in scenario[kind])


def _cost_edits(data: Data) -> Iterator[Edit]:
    """Each takes a power of two from some costs, the budget or both, so that a billion falls in few steps."""
    costs = {item["bus"]: item["cost"] for item in data["site_costs"]}
    budget = data["budget"]
    yield from (partial(_unlist, bus) for bus in costs)
    for step in (1 << bit for bit in reversed(range(max(budget, *costs.values()).bit_length()))):
        yield partial(_cheapen, [], 0, step)
        dear = [bus for bus, cost in costs.items() if cost > step]
        yield from (partial(_cheapen, dear, step, units * step) for units in (1, 2) if dear[1:])
        yield from (partial(_cheapen, [bus], step, refund) for bus in dear for refund in (step, 0))


def _risk_edits(risk: Data) -> Iterator[Edit]:
    for key, plainest in (("weight", [1.0, 0.5]), ("alpha", [0.5, 1.0, 0.75])):
        for value in takewhile(risk[key].__ne__, [*plainest, round(risk[key], 1)]):
            yield partial(_assign_risk, key, value)


def _cosmetic_edits(data: Data) -> Iterator[Edit]:
    yield from FEATURES.values()
    yield _renumber
    if "risk" in data:
        yield from _risk_edits(data["risk"])
    plain = {"load": 0.0, "voll": 1.0, "reactance": 0.1, "black_start": False}
    for kind in ELEMENT_KINDS:
        for position, item in enumerate(data["grid"][kind]):
            if kind == "branches":
                yield partial(_assign, kind, position, "capacity", None)
            yield from (partial(_assign, kind, position, key, plain[key]) for key in plain if key in item)
            for key in ("load", "capacity", "reactance"):
                if (value := item.get(key)) and item.get(key) != plain.get(key):
                    rounded = round(value, -math.floor(math.log10(abs(value))))
                    yield partial(_assign, kind, position, key, rounded)


def _parts(items: list[int]) -> Iterator[list[int]]:
    return (items[part] for part in halves(lambda: len(items), backwards=False))


def _drop_scenarios(positions: list[int], data: Data) -> None:
    gone = set(positions)
    kept = [scenario for position, scenario in enumerate(data["scenarios"]) if position not in gone]
    total = sum(scenario["probability"] for scenario in kept)
    equal = len({scenario["probability"] for scenario in kept}) == 1
    data["scenarios"] = [
        item | {"probability": 1 / len(kept) if equal else item["probability"] / total} for item in kept
    ]


def _drop(kind: str, ids: list[int], data: Data) -> None:
    keep_only(data, kind, {item["id"] for item in data["grid"][kind]} - set(ids))
    if "sites" in data:
        hosts = {generator["bus"] for generator in data["grid"]["generators"]}
        data["sites"] = [site for site in data["sites"] if site in hosts]
    drop_stray_costs(data)


def _drop_buses(buses: list[int], units: int, data: Data) -> None:
    grid = data["grid"]
    gone = set(buses)
    _drop("branches", [item["id"] for item in grid["branches"] if {item["from"], item["to"]} & gone], data)
    _drop("generators", [item["id"] for item in grid["generators"] if item["bus"] in gone], data)
    _drop("buses", buses, data)
    data["budget"] -= units


def _drop_with_costs(buses: list[int], data: Data) -> None:
    costs = site_costs(data)
    _drop_buses(buses, sum(costs.get(bus, 0) for bus in buses), data)


def _forget(key: str, data: Data) -> None:
    del data[key]


def _halve_costs(data: Data) -> None:
    data["budget"] = (data["budget"] + 1) // 2
    for item in data["site_costs"]:
        item["cost"] = (item["cost"] + 1) // 2


def _unlist(bus: int, data: Data) -> None:
    data["site_costs"] = [item for item in data["site_costs"] if item["bus"] != bus]


def _cheapen(buses: list[int], step: int, refund: int, data: Data) -> None:
    data["budget"] -= refund
    for item in data["site_costs"]:
        if item["bus"] in buses:
            item["cost"] -= step


def _assign_risk(key: str, value: float, data: Data) -> None:
    data["risk"][key] = value


def _merge_buses(kept: int, gone: int, data: Data) -> None:
    grid = data["grid"]
    by_id = {bus["id"]: bus for bus in grid["buses"]}
    by_id[kept]["load"] += by_id[gone]["load"]
    reconnect(data, {gone: kept})
    _drop("branches", [item["id"] for item in grid["branches"] if item["from"] == item["to"]], data)
    _drop("buses", [gone], data)


def _restore(position: int, kind: str, key: int, data: Data) -> None:
    data["scenarios"][position][kind].remove(key)


def _assign(kind: str, position: int, key: str, value: Any, data: Data) -> None:
    data["grid"][kind][position][key] = value


def _renumber(data: Data) -> None:
    for kind in ELEMENT_KINDS:
        rename(data, kind, list(range(1, len(data["grid"][kind]) + 1)))
