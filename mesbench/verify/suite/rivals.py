"""Making the placement hinge on a value, so that an error in choosing shows even if the choice is then priced exactly.

A rival is one more site, alone, that feeds itself once lit. It adds the same cost to every scenario, which moves the
mean and the tail alike. So it gets a unit just when its load is worth more than the budget that it takes.
"""

from collections.abc import Callable, Iterable, Iterator
from random import Random

from mesbench.problem.instance import Instance
from mesbench.reference.oracle import Oracle
from mesbench.verify import features
from mesbench.verify.cases import BLACK_START, sketch
from mesbench.verify.trials import Trial

# A difference counts if it is this many times what a solver's tolerances can be worth, and twice the coarsest absolute
# gap that a solver has by default, which is CBC's. These numbers shape pinned instances, so they follow no preset.
_TOLERANCES = 5
_LEAST_MARGIN = 2e-5


def margin(instance: Instance, cost: float) -> float:
    """The least difference from `cost` that a right candidate is asked to see."""
    dearest = max((bus.voll for bus in instance.grid.buses if bus.load), default=0.0) or 1.0
    return max(_TOLERANCES * (1e-6 * abs(cost) + 1e-5 * dearest), _LEAST_MARGIN)


class Rival:
    """For an instance and its variants, which all get the same one."""

    def __init__(self, instance: Instance) -> None:
        self._voll = max(bus.voll for bus in instance.grid.buses)
        # The second cheapest, so that a budget that bought only one site still does.
        self._cost = max(sorted(instance.costs.values())[:2], default=1)

    def stakes(self, instance: Instance) -> tuple[float, float]:
        """The optimum, and what it rises by if the rival's cost is taken from the budget."""
        oracle = Oracle(instance)
        left = instance.budget - self._cost
        cheaper = [units for units in oracle.placements() if sum(instance.costs[bus] for bus in units) <= left]
        return oracle.optimum, min(map(oracle.cost, cheaper), default=oracle.optimum) - oracle.optimum

    def added(self, instance: Instance, worth: float) -> Instance:
        # The last digits of a computed cost vary with the release of Python and HiGHS, and a pinned suite must not.
        data = instance.to_dict()
        load = float(f"{worth / self._voll:.11g}")
        grid = data["grid"]
        bus, generator = (max(item["id"] for item in grid[kind]) + 1 for kind in ("buses", "generators"))
        grid["buses"].append({"id": bus, "load": load, "voll": self._voll})
        grid["generators"].append({"id": generator, "bus": bus, "capacity": 2 * load})
        if "sites" in data:
            data["sites"].append(bus)
        if "site_costs" in data:
            data["site_costs"].append({"bus": bus, "cost": self._cost})
        return Instance.from_dict(data)


def close_calls(draw: Callable[[], Instance], without: Iterable[str]) -> Iterator[Trial]:
    """A draw in which the last unit matters, twice: with a rival that just loses, and with one that just wins."""
    while True:
        instance = features.without(draw(), without)
        rival = Rival(instance)
        optimum, gain = rival.stakes(instance)
        step = margin(instance, optimum + gain)
        if gain > 2 * step:
            yield Trial(rival.added(instance, gain - step), optimum + gain - step)
            yield Trial(rival.added(instance, gain + step), optimum + gain)
            return


def feeders(loads: list[float], sites: int, scenarios: list[tuple[float, list[int]]], budget: int) -> Instance:
    """Buses 1, 2, … each have a feeder that starts itself. A scenario is a weight, and the buses that it cuts off.

    The first `sites` buses feed themselves once lit. There are few distinct islands, however many the scenarios.
    """
    buses = dict(enumerate(loads, 1))
    count = len(loads)
    total = sum(weight for weight, _ in scenarios)
    machines = [(bus, load) for bus, load in buses.items() if bus <= sites]
    sources = [(count + bus, load, BLACK_START) for bus, load in buses.items()]
    links = [(count + bus, bus, 1 / load) for bus, load in buses.items()]
    outages = [{"probability": weight / total, "branches": cut} for weight, cut in scenarios]
    return sketch(buses | {count + bus: 0 for bus in buses}, [*machines, *sources], links, outages, budget)


def some(random: Random, items: Iterable[int]) -> list[int]:
    return [item for item in items if random.random() < 0.5]
