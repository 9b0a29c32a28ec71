"""From the equipment in a file to the DC model's grid, counting every change."""

import math
from collections import Counter
from typing import Any

from mesbench.planning.cases.equipment import Equipment, Link, agree
from mesbench.problem.case import Case
from mesbench.problem.errors import InputError
from mesbench.problem.record import MAX_MAGNITUDE


def to_case(equipment: Equipment) -> Case:
    isolated = sorted(bus for bus, in_service in equipment.buses.items() if not in_service)
    counts = Counter({"isolated (type 4) buses dropped": len(set(isolated) - equipment.non_electric)})
    load = _loads(equipment, counts)
    branches = _branches(equipment.links, load, counts)
    generators = _generators(equipment, load, counts)
    dropped = {
        "buses": isolated,
        "branches": _missing(branches, len(equipment.links)),
        "generators": _missing(generators, len(equipment.generators)),
    }
    injections = [(bus, -value) for bus, value in load.items() if value < 0]
    counts["negative loads turned into generators"] = len(injections)
    injections += [(source.bus, source.mw) for source in equipment.injections]
    stand_ins = [
        {"id": number, "bus": bus, "capacity": capacity}
        for number, (bus, capacity) in enumerate(injections, len(equipment.generators) + 1)
    ]
    counts.update(equipment.counts)
    counts["switches turned into branches of zero reactance"] = sum(link.kind == "switch" for link in equipment.links)
    names = {bus: " ".join(name.split()) for bus, name in equipment.names.items()}
    notes = [f"{what}: {count}" for what, count in counts.items() if count] + equipment.notes
    grid = {
        "base_mva": equipment.base_mva,
        "buses": [{"id": bus, "load": max(0.0, value)} for bus, value in load.items()],
        "branches": branches,
        "generators": generators + stand_ins,
    }
    return Case.from_dict(
        {
            "grid": grid,
            "negative_loads": [item["id"] for item in stand_ins],
            "dropped": dropped,
            "notes": notes + _warnings(equipment, load, branches, generators),
            "branch_records": _branch_records(equipment.links),
            "bus_names": {bus: name for bus, name in names.items() if bus in load and name not in ("", str(bus))},
            "star_buses": equipment.stars,
            "angle_limits": _angle_limits(equipment.links),
        }
    )


def _angle_limits(links: list[Link]) -> dict[int, float]:
    """Limits of a whole turn or more are the usual way to state none."""
    limits = {number: max(link.angle_limit, -360) for number, link in enumerate(links, 1)}
    return {number: math.radians(limit) for number, limit in limits.items() if limit < 360}


def _warnings(
    equipment: Equipment, load: dict[int, float], branches: list[dict[str, Any]], generators: list[dict[str, Any]]
) -> list[str]:
    warnings = []
    if not any(value > 0 for value in load.values()):
        warnings.append("the case has no load in service, so nothing can be shed")
    if len(load) > 1 and not branches:
        warnings.append("the case has no branch in service, so each bus is an island")
    running = {machine.bus for machine in equipment.generators if machine.in_service and not machine.is_shedding}
    if empty := equipment.slack_buses & running & load.keys() - {item["bus"] for item in generators}:
        warnings.append(
            f"the generator of slack bus {min(empty)} is dropped, since its Pmax is not above 0; "
            "give it one if it stands for a plant or an external grid"
        )
    return warnings


def _loads(equipment: Equipment, counts: Counter[str]) -> dict[int, float]:
    """The net load of each bus in service."""
    load = {bus: 0.0 for bus, in_service in equipment.buses.items() if in_service}
    for item in equipment.loads:
        if item.in_service and item.bus in load:
            load[item.bus] = _number(load[item.bus] + item.mw, f"the load of bus {item.bus}")
        elif item.bus in equipment.non_electric:
            counts["loads at buses that are not electric dropped"] += 1
        else:
            counts["out-of-service loads dropped"] += 1
    return load


def _branches(links: list[Link], load: dict[int, float], counts: Counter[str]) -> list[dict[str, Any]]:
    branches = []
    for number, link in enumerate(links, 1):
        if not (link.in_service and link.from_bus in load and link.to_bus in load) or link.from_bus == link.to_bus:
            continue
        if _number(link.rating, f"the rating of branch {number}") < 0:
            raise InputError(f"branch {number} has a negative rating")
        capacity = link.rating if 0 < link.rating < MAX_MAGNITUDE else None
        tap = 1.0 if agree(link.tap, 1) else link.tap
        reactance = _number(link.x * tap, f"the reactance of branch {number}")
        branches.append(
            {"id": number, "from": link.from_bus, "to": link.to_bus, "reactance": reactance, "capacity": capacity}
        )
        counts["tap ratios folded into reactances"] += tap != 1
        counts["branches without a rating taken as unrated"] += capacity is None
        counts["phase shifts ignored"] += link.shift != 0
    counts["out-of-service branches dropped"] = len(links) - len(branches)
    return branches


def _generators(equipment: Equipment, load: dict[int, float], counts: Counter[str]) -> list[dict[str, Any]]:
    generators = []
    ample = 1e6 + sum(value for value in load.values() if value > 0)
    for number, machine in enumerate(equipment.generators, 1):
        capacity = _number(machine.mw, f"Pmax of generator {number}")
        if machine.bus in equipment.non_electric:
            counts["generators at buses that are not electric dropped"] += 1
        elif machine.is_shedding:
            counts["dummy generators that stand for load shedding dropped"] += 1
        elif not (machine.in_service and machine.bus in load):
            counts["out-of-service generators dropped"] += 1
        elif capacity <= 0:
            counts["generators with Pmax <= 0 dropped"] += 1
        else:
            if capacity > MAX_MAGNITUDE:
                capacity = ample
                counts["infinite Pmax values set to 1e6 MW above the total load"] += 1
            generators.append({"id": number, "bus": machine.bus, "capacity": capacity})
            counts["Pmin values ignored"] += machine.minimum != 0
    return generators


def _branch_records(links: list[Link]) -> list[dict[str, Any]]:
    records = []
    parallel: Counter[frozenset[int]] = Counter()
    for number, link in enumerate(links, 1):
        parallel[ends := frozenset((link.from_bus, link.to_bus))] += 1
        circuit = link.circuit or str(parallel[ends])
        records.append(
            {"id": number, "from_bus": link.from_bus, "to_bus": link.to_bus, "circuit": circuit, "kind": link.kind}
        )
    return records


def _missing(kept: list[dict[str, Any]], rows: int) -> list[int]:
    return sorted(set(range(1, rows + 1)) - {item["id"] for item in kept})


def _number(value: float | None, what: str) -> float:
    if value is None or math.isnan(value):
        raise InputError(f"{what} is not a number")
    return value
