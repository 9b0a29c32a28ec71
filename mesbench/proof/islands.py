"""The island part of the certificate check: find the islands again, and bound each one's cost."""

import hashlib
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from mesbench.problem.instance import Instance, Scenario
from mesbench.problem.network import Network
from mesbench.proof.lower_side import dual_bound
from mesbench.proof.rules import (
    POWER_TOLERANCE,
    Vector,
    allowed_gap,
    require,
)
from mesbench.proof.upper_side import dispatch_cost


class Live(NamedTuple):
    """A loaded island that starts itself (no `sites`), or that a unit could start."""

    bus: int
    sites: frozenset[int]
    dark_cost: float
    proved: tuple[float, float] | None  # its dispatch's cost, and a lower bound on any dispatch's


def least_voll(instance: Instance) -> float:
    return min((bus.voll for bus in instance.grid.buses if bus.load and bus.voll), default=0.0)


class IslandChecker:
    def __init__(self, instance: Instance) -> None:
        self._grid = instance.grid
        self._network = Network.of(instance.grid)
        sites = set(instance.sites)
        self._at_site = np.array([item.bus in sites for item in instance.grid.generators], dtype=bool)
        self._proved: dict[bytes, tuple[float, float]] = {}
        self.accepted = 0
        self._least_voll = least_voll(instance)

    def enter(self, scenario: Scenario) -> None:
        """Label each working element with its island, and each failed one with -1."""
        network = self._network
        working = {}
        for kind, position in self._grid.positions.items():
            working[kind] = np.ones(len(position), dtype=bool)
            working[kind][[position[element] for element in getattr(scenario, kind)]] = False
        buses = working["buses"]
        size = len(network.load)
        branches = working["branches"] & buses[network.origin] & buses[network.destination]
        generators = working["generators"] & buses[network.generator_bus]
        links = (np.ones(branches.sum()), (network.origin[branches], network.destination[branches]))
        _, label = connected_components(coo_array(links, shape=(size, size)), directed=False)
        self._labels = (
            label,
            np.where(branches, label[network.origin], -1),
            np.where(generators, label[network.generator_bus], -1),
        )

    def accept(self, record: dict[str, Any]) -> None:
        """Check one island's dispatch and multipliers."""
        position = self._grid.positions["buses"]
        require(type(record.get("bus")) is int and record["bus"] in position, "bus: unknown")
        members = self._members(self._labels[0][position[record["bus"]]])
        island = self._network.part(*members)
        cost = dispatch_cost(island, record, POWER_TOLERANCE * self._network.load.max())
        slack = allowed_gap(cost, self._grid.blackout_cost, self._least_voll)
        bound = dual_bound(island, record, exactly="remainders" in record)
        if not cost - bound <= slack / 100:  # the room for rounding may be all that is missing
            bound = dual_bound(island, record, exactly=True)
        require(abs(cost - bound) <= slack, f"its dispatch costs {cost!r}, but its prices prove {bound!r}")
        self._proved[_key(members)] = cost, min(max(bound, 0.0), cost)
        self.accepted += 1

    def survey(self) -> tuple[float, list[Live]]:
        """The cost of the islands that nothing can start, and the other loaded islands."""
        network = self._network
        of_bus, _, of_generator = self._labels
        dark = np.bincount(of_bus, network.voll * network.load)
        starters: dict[int, set[int]] = {}
        for generator in np.flatnonzero((of_generator >= 0) & self._at_site).tolist():
            starters.setdefault(int(of_generator[generator]), set()).add(self._grid.generators[generator].bus)
        starters |= {label: set() for label in of_generator[network.black_start].tolist() if label >= 0}
        live = []
        for label, sites in starters.items():
            if dark[label] > 0:
                members = self._members(label)
                bus = self._grid.buses[members[0][0]].id
                live.append(Live(bus, frozenset(sites), float(dark[label]), self._proved.get(_key(members))))
        dark[list(starters)] = 0
        return float(dark.sum()), live

    def _members(self, label: int) -> list[Vector]:
        return [(labels == label).nonzero()[0] for labels in self._labels]


def _key(members: list[Vector]) -> bytes:
    sizes = repr([len(positions) for positions in members]).encode()
    return hashlib.sha256(sizes + np.concatenate(members).tobytes()).digest()
