"""The grid and its outages as arrays, indexed by position instead of id."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from mesbench.problem.grid import Grid
from mesbench.problem.instance import Scenario

Array = NDArray[Any]


class NetworkArrays(NamedTuple):
    """A `Network` as compiled code takes it."""

    base_mva: float
    angle_limit: float
    load: Array
    voll: Array
    origin: Array
    destination: Array
    reactance: Array
    rating: Array
    generator_bus: Array
    capacity: Array


@dataclass(frozen=True, eq=False)
class Network:
    base_mva: float
    angle_limit: float
    load: Array
    voll: Array
    origin: Array
    destination: Array
    reactance: Array
    rating: Array  # infinite where unrated
    generator_bus: Array
    capacity: Array
    black_start: Array

    @classmethod
    def of(cls, grid: Grid) -> Self:
        position = grid.positions["buses"]
        return cls(
            base_mva=grid.base_mva,
            angle_limit=grid.angle_limit,
            load=np.array([bus.load for bus in grid.buses]),
            voll=np.array([bus.voll for bus in grid.buses]),
            origin=np.array([position[branch.from_bus] for branch in grid.branches], dtype=int),
            destination=np.array([position[branch.to_bus] for branch in grid.branches], dtype=int),
            reactance=np.array([branch.reactance for branch in grid.branches]),
            rating=np.array([np.inf if item.capacity is None else item.capacity for item in grid.branches]),
            generator_bus=np.array([position[generator.bus] for generator in grid.generators], dtype=int),
            capacity=np.array([generator.capacity for generator in grid.generators]),
            black_start=np.array([generator.black_start for generator in grid.generators], dtype=bool),
        )

    @cached_property
    def arrays(self) -> NetworkArrays:
        branches = self.origin, self.destination, self.reactance, self.rating
        scales = float(self.base_mva), float(self.angle_limit)
        return NetworkArrays(*scales, self.load, self.voll, *branches, self.generator_bus, self.capacity)

    def part(self, buses: Array, branches: Array, generators: Array) -> "Network":
        """The network of the elements at these positions, in this order."""
        renumbered = np.empty(len(self.load), dtype=int)
        renumbered[buses] = np.arange(len(buses))
        return Network(
            base_mva=self.base_mva,
            angle_limit=self.angle_limit,
            load=self.load.take(buses),
            voll=self.voll.take(buses),
            origin=renumbered.take(self.origin.take(branches)),
            destination=renumbered.take(self.destination.take(branches)),
            reactance=self.reactance.take(branches),
            rating=self.rating.take(branches),
            generator_bus=renumbered.take(self.generator_bus.take(generators)),
            capacity=self.capacity.take(generators),
            black_start=self.black_start.take(generators),
        )


class Outages(NamedTuple):
    """One row a scenario and one column an element: True, or the probability, that it is out."""

    buses: Array
    branches: Array
    generators: Array

    @classmethod
    def of(cls, grid: Grid, scenarios: Sequence[Scenario]) -> Self:
        tables = []
        for kind in cls._fields:
            position = grid.positions[kind]
            lists = [getattr(scenario, kind) for scenario in scenarios]
            rows = np.repeat(np.arange(len(lists)), [len(ids) for ids in lists])
            table = np.zeros((len(lists), len(position)), dtype=bool)
            table[rows, np.fromiter(map(position.__getitem__, chain.from_iterable(lists)), int, len(rows))] = True
            tables.append(table)
        return cls(*tables)

    def closed(self, network: Network) -> "Outages":
        """A disabled bus disables its branches and generators. Probabilities combine as independent."""
        either = np.logical_or if self.buses.dtype == bool else lambda a, b: 1 - (1 - a) * (1 - b)
        ends = either(self.buses[:, network.origin], self.buses[:, network.destination])
        hosts = self.buses[:, network.generator_bus]
        return Outages(self.buses, either(self.branches, ends), either(self.generators, hosts))


class MeanOutage(NamedTuple):
    """μ: by id, the probability that each element is out, its bus's outages included."""

    buses: dict[int, float]
    branches: dict[int, float]
    generators: dict[int, float]

    @classmethod
    def of_arrays(cls, grid: Grid, means: Sequence[Array]) -> Self:
        # Rounding makes an element that is always out exactly 1, whatever the order of the sum.
        values = (np.round(mean, 14).clip(0, 1).tolist() for mean in means)
        pairs = zip(cls._fields, values, strict=True)
        return cls(*(dict(zip(grid.positions[kind], mean, strict=True)) for kind, mean in pairs))

    @classmethod
    def of(cls, grid: Grid, scenarios: Sequence[Scenario], chunk: int = 256) -> Self:
        network = Network.of(grid)
        out = [np.zeros(len(grid.positions[kind])) for kind in cls._fields]
        working = [total.copy() for total in out]
        for start in range(0, len(scenarios), chunk):
            part = scenarios[start : start + chunk]
            weights = np.array([scenario.probability for scenario in part])
            for kind, table in enumerate(Outages.of(grid, part).closed(network)):
                out[kind] += weights @ table
                working[kind] += weights @ ~table
        return cls.of_arrays(grid, [a / (a + b) for a, b in zip(out, working, strict=True)])
