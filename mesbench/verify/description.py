"""An instance in words. Of a long list, only the two ends are shown."""

from collections.abc import Callable, Sequence
from typing import Any

from mesbench.problem.grid import ELEMENT_KINDS, Branch
from mesbench.problem.instance import Instance, Scenario

_IN_FULL = 12
_AT_EACH_END = 3


def _ends(items: Sequence[Any], in_words: Callable[[Any], str] = str, most: int = _IN_FULL) -> list[str]:
    if len(items) <= most:
        return list(map(in_words, items))
    first = items[:_AT_EACH_END]
    last = items[-_AT_EACH_END:]
    return [*map(in_words, first), f"… {len(items) - 2 * _AT_EACH_END:,} more …", *map(in_words, last)]


def listed(ids: Sequence[int]) -> str:
    return f"[{', '.join(_ends(ids))}]"


def counts(instance: Instance) -> str:
    sizes = {kind: len(ids) for kind, ids in instance.grid.positions.items()}
    sizes |= {"sites": len(instance.sites), "scenarios": len(instance.scenarios), "budget": instance.budget}
    return ", ".join(f"{name} {size:,}" for name, size in sizes.items())


def describe(instance: Instance) -> list[str]:
    grid = instance.grid
    lines = [
        f"budget {instance.budget}, sites {listed(instance.sites)}, "
        f"base {grid.base_mva:g} MVA, angles ±{grid.angle_limit:.4g}",
        *risk_in_words(instance),
        *_ends(grid.buses, lambda bus: f"bus {bus.id}: " + ", ".join(bus_facts(instance, bus.id))),
        *_ends(grid.branches, _branch_in_words),
        *_ends(range(len(instance.scenarios)), lambda k: scenario_in_words(k, instance.scenarios[k]), most=7),
    ]
    return [counts(instance), *lines] if any("…" in line for line in lines) else lines


def risk_in_words(instance: Instance) -> list[str]:
    """One line, or none."""
    risk = instance.risk
    return [f"risk: alpha {risk.alpha:.10g}, weight {risk.weight:.10g}"] if risk else []


def cost_in_words(instance: Instance, key: int) -> list[str]:
    """One fact, or none."""
    cost = next((item.cost for item in instance.site_costs if item.bus == key), None)
    if key not in instance.costs:
        return [f"cost {cost:,}, but no site"] if cost else []
    if cost:
        return [f"site cost {cost:,}"]
    return ["site cost 1 (not listed)"] if instance.site_costs else []


def bus_facts(instance: Instance, key: int) -> list[str]:
    grid = instance.grid
    bus = grid.buses[grid.positions["buses"][key]]
    generators = _ends(
        [item for item in grid.generators if item.bus == key],
        lambda item: f"generator {item.id} of {item.capacity:.9g} MW" + (" (black start)" if item.black_start else ""),
        most=7,
    )
    load = f"load {bus.load:.10g} MW" + (f" at VoLL {bus.voll:g}" if bus.voll != 1 else "")
    return [load, *generators, *cost_in_words(instance, key)]


def _branch_in_words(branch: Branch) -> str:
    rating = "unrated" if branch.capacity is None else f"{branch.capacity:g} MW"
    return f"branch {branch.id}: {branch.from_bus} to {branch.to_bus}, x {branch.reactance:g}, {rating}"


def scenario_in_words(number: int, scenario: Scenario) -> str:
    out = [
        f"{name} {ids[0]}" if len(ids) == 1 else f"{kind} {', '.join(_ends(ids))}"
        for kind, name in ELEMENT_KINDS.items()
        if (ids := getattr(scenario, kind))
    ]
    return f"scenario {number} (p = {scenario.probability:.4g}): {', '.join(out) or 'nothing'} out"
