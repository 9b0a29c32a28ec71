"""Costs in a unit that keeps them clear of an engine's tolerances, as our own MILPs have them."""

from collections.abc import Callable
from typing import Any

from mesbench.problem.instance import Instance
from mesbench.problem.record import MAX_MAGNITUDE
from mesbench.reference.common import objective_unit


def solved_in_unit(solve: Callable[[Instance], dict[str, Any]], instance: Instance) -> dict[str, Any]:
    if (unit := objective_unit(instance.grid)) == 1:
        return solve(instance)
    buses = [bus.replace(voll=min(bus.voll / unit, MAX_MAGNITUDE)) for bus in instance.grid.buses]
    answer = solve(instance.replace(grid=instance.grid.replace(buses=buses)))
    return answer | {key: answer[key] * unit for key in ("objective", "bound") if answer.get(key) is not None}
