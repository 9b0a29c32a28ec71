"""The ways in which an instance can be large, and the limits that a candidate may declare on them."""

import math
from collections import Counter
from collections.abc import Callable, Mapping
from itertools import accumulate

from mesbench.problem.errors import InputError, require_choice
from mesbench.problem.instance import Instance
from mesbench.verify.features import Function

_MOST_TOTALS = 20_000


def _islands(instance: Instance) -> int:
    import networkx as nx  # slow to import, and a candidate that declares a limit loads this module

    def count(failed: set[int]) -> int:
        graph = nx.Graph((item.from_bus, item.to_bus) for item in grid.branches if item.id not in failed)
        return nx.number_connected_components(graph) + len(grid.buses) - len(graph)

    grid = instance.grid
    return max(count(set(failed)) for failed in {scenario.closed(grid).branches for scenario in instance.scenarios})


def _placements(instance: Instance) -> int:
    """Exact, unless the costs make too many different totals: then, the sets of as many units as can be afforded."""
    budget = instance.budget
    costs = sorted(cost for cost in instance.costs.values() if cost <= budget)
    ways = Counter({0: 1})  # by the total spent
    for cost, sites in Counter(costs).items():
        choices = [math.comb(sites, units) for units in range(min(sites, budget // cost) + 1)]
        if len(ways) * len(choices) > _MOST_TOTALS:
            most = sum(spent <= budget for spent in accumulate(costs))
            return sum(math.comb(len(costs), units) for units in range(most + 1))
        before = ways
        ways = Counter()
        for spent, count in before.items():
            for units, choice in enumerate(choices[: (budget - spent) // cost + 1]):
                ways[spent + units * cost] += count * choice
    return ways.total()


def _paper_variables(instance: Instance) -> int:
    """About how many the paper's model has."""
    grid = instance.grid
    return len(instance.scenarios) * sum(map(len, grid.positions.values())) * (len(grid.generator_buses) + 2)


DIMENSIONS: dict[str, Callable[[Instance], int]] = {
    "buses": lambda instance: len(instance.grid.buses),
    "branches": lambda instance: len(instance.grid.branches),
    "generators": lambda instance: len(instance.grid.generators),
    "sites": lambda instance: len(instance.sites),
    "scenarios": lambda instance: len(instance.scenarios),
    "budget": lambda instance: instance.budget,
    "failed-branches": lambda instance: max(len(scenario.branches) for scenario in instance.scenarios),
    "failed-buses": lambda instance: max(len(scenario.buses) for scenario in instance.scenarios),
    "islands": _islands,
    "placements": _placements,
    "paper-variables": _paper_variables,
}
REPORTED = ("buses", "branches", "sites", "scenarios", "budget")


def figure(size: int) -> str:
    return f"{size:,}" if size < 10**9 else f"over 1e{len(str(size)) - 1}"


def in_words(dimension: str, size: int) -> str:
    if dimension == "budget":
        return f"a budget of {figure(size)}"
    return f"{figure(size)} {dimension.replace('-', ' ')}"


def known_limits(limits: Mapping[str, float]) -> dict[str, int]:
    """The limits by dimension, whose names may be spelt with underscores. Raises InputError."""
    found = {}
    for name, most in limits.items():
        require_choice("size", dimension := name.replace("_", "-"), DIMENSIONS)
        if not isinstance(most, int | float) or not 0 <= most < math.inf:
            raise InputError(f"the limit on {name} should be a number from 0, not {most!r}")
        found[dimension] = int(most)
    return found


def exceeded(instance: Instance, limits: Mapping[str, int]) -> str | None:
    """The first dimension in which the instance is past its limit."""
    return next((name for name, most in limits.items() if DIMENSIONS[name](instance) > most), None)


def size_limit(**limits: float) -> Callable[[Function], Function]:
    """Declare the largest instances that a candidate function takes. Larger ones are skipped and counted.

    Args:
        limits: The most of each size that `--max-size` knows, such as `buses=500`.
    """

    def mark(function: Function) -> Function:
        function.size_limit = known_limits(limits)  # type: ignore[attr-defined]
        return function

    return mark
