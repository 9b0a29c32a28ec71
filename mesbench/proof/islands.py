"""The island part of the certificate check: find the islands again, and bound each one's cost from both sides.

From below, its prices give a cost that no dispatch is under. From above, some exactly feasible dispatch must shed
hardly more than the one written down.
"""

import hashlib
import math
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from mesbench.problem.grid import STIFF_REACTANCE
from mesbench.problem.instance import Instance, Scenario
from mesbench.problem.network import Network
from mesbench.proof.feasibility import Written, extra_sheds
from mesbench.proof.rules import (
    ANGLE_TOLERANCE,
    EPSILON,
    POWER_TOLERANCE,
    Vector,
    allowed_gap,
    allowed_shed,
    exact_vector,
    fractions,
    is_whole,
    leaving,
    require,
    rounded,
    totals,
    vector,
)


class LiveIsland(NamedTuple):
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
        require(is_whole(record.get("bus")) and record["bus"] in position, "bus: unknown")
        members = self._members(self._labels[0][position[record["bus"]]])
        island = self._network.part(*members)
        cost = _dispatch_cost(island, record, POWER_TOLERANCE * self._network.load.max())
        slack = allowed_gap(cost, self._grid.blackout_cost, self._least_voll)
        bound = dual_bound(island, record, exactly="remainders" in record)
        if not cost - bound <= slack / 100:  # the room for rounding may be all that is missing
            bound = dual_bound(island, record, exactly=True)
        require(abs(cost - bound) <= slack, f"its dispatch costs {cost!r}, but its prices prove {bound!r}")
        self._proved[_key(members)] = cost, min(max(bound, 0.0), cost)
        self.accepted += 1

    def survey(self) -> tuple[float, list[LiveIsland]]:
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
                live.append(LiveIsland(bus, frozenset(sites), float(dark[label]), self._proved.get(_key(members))))
        dark[list(starters)] = 0
        return float(dark.sum()), live

    def _members(self, label: int) -> list[Vector]:
        return [(labels == label).nonzero()[0] for labels in self._labels]


def _key(members: list[Vector]) -> bytes:
    sizes = repr([len(positions) for positions in members]).encode()
    return hashlib.sha256(sizes + np.concatenate(members).tobytes()).digest()


@np.errstate(all="ignore")  # whatever is not finite passes no test
def _dispatch_cost(island: Network, record: dict[str, Any], tolerance: float) -> float:
    """The cost of the record's dispatch. Raises Refuted. An error of `tolerance` MW is named by its equation."""
    buses = len(island.load)
    sizes = {"shed": buses, "outputs": len(island.capacity), "angles": buses, "stiff_flows": len(island.origin)}
    written = Written(*(vector(record.get(key), size, key) for key, size in sizes.items()))
    cost = math.fsum((island.voll * written.shed).tolist())
    require(((written.shed >= 0) & (written.shed <= island.load)).all(), "its dispatch breaks (20), a shed limit")
    within_capacity = (written.output >= 0) & (written.output <= island.capacity)
    require(within_capacity.all(), "its dispatch breaks (21), a generator limit")
    is_stiff = np.abs(island.reactance) < STIFF_REACTANCE
    require(not written.stiff_flow[~is_stiff].any(), "stiff_flows: given for a branch that is not stiff")
    claimed = written.shed
    if "remainders" in record:
        shed, output, *others = (exact_vector(record, key, size) for key, size in sizes.items())
        written = Written(shed.clip(0, fractions(island.load)), output.clip(0, fractions(island.capacity)), *others)
    else:
        _require_no_plain_fault(island, written, tolerance)
    # The cost is that of the floats, so what the remainders add to the shed counts as an error too.
    allowed = allowed_shed(island.load.sum(), buses) - np.maximum(written.shed.astype(float) - claimed, 0).sum()
    require(
        any(error <= allowed for error in extra_sheds(island, written)),
        f"no exactly feasible dispatch was found within {allowed_shed(island.load.sum(), buses):.1g} MW of its own",
    )
    return cost


def _require_no_plain_fault(island: Network, written: Written, tolerance: float) -> None:
    shed, output, angle, flow = written
    stiff = np.abs(island.reactance) < STIFF_REACTANCE
    drop = angle[island.origin] - angle[island.destination]
    flow = np.where(stiff, flow, island.base_mva * drop / island.reactance)
    supply = np.bincount(island.generator_bus, output, len(shed)) - (island.load - shed)
    radians = ANGLE_TOLERANCE * island.angle_limit
    excesses = {
        "(16)-(17), the flow law": np.abs(drop - island.reactance * flow / island.base_mva) - radians,
        "(18), a branch rating": np.abs(flow) - island.rating - tolerance,
        "(19), an angle limit": np.abs(angle) - island.angle_limit - radians,
        "(22), power balance": np.abs(leaving(island, flow) - supply) - tolerance,
    }
    for rule, excess in excesses.items():
        require((excess <= 0).all(), f"its dispatch breaks {rule}")


@np.errstate(all="ignore")  # whatever is not finite proves nothing
def dual_bound(island: Network, record: dict[str, Any], exactly: bool = False) -> float:
    """The Lagrangian's minimum over the variables' boxes, less all rounding.

    With λ for (22) and ν for x f = base_mva (θ_o − θ_d), this holds for any λ and ν whatever.
    `exactly` works out the variables' coefficients in fractions, since huge prices can cancel in them.
    """
    sizes = {"prices": len(island.load), "branch_prices": len(island.origin)}
    price, given = (
        exact_vector(record, key, size) if exactly else vector(record.get(key), size, key)
        for key, size in sizes.items()
    )
    x = fractions(island.reactance) if exactly else island.reactance
    stiff = np.abs(island.reactance) < STIFF_REACTANCE
    across = price[island.origin] - price[island.destination]
    law = np.where(stiff, given, (given - across) / np.where(stiff, 1, x))

    output_box, flow_box, angle_box = _boxes(island)
    blur = 0.0 if exactly else 4 * EPSILON  # of a sum, as a share of its terms
    on_flow = rounded(abs(across + law * x)) + blur * rounded(abs(across) + abs(law * x))
    terms = np.concatenate(
        [
            np.minimum(rounded(price), island.voll) * island.load,
            -np.maximum(rounded(price[island.generator_bus]), 0) * output_box,
            -on_flow * flow_box,
            [-_of_angles(island, law, blur, flow_box, angle_box)],
        ]
    )
    size = float(np.abs(terms).sum())
    return math.fsum(terms.tolist()) - 4 * EPSILON * size if size < 1e300 else -math.inf


def _boxes(island: Network) -> tuple[Vector, Vector, float]:
    """Sizes that some optimum keeps to: of outputs, of flows, and of angles times base_mva.

    Without a negative reactance no flow circulates, so none exceeds the load. And since all the angles can shift
    together, none need exceed what the flows can drive.
    """
    x = island.reactance
    load = island.load.sum()
    widen = 1 + EPSILON * (len(island.load) + len(x) + 8)
    reach = island.angle_limit * island.base_mva + 1e-300
    flow_box = np.minimum(island.rating, 2 * reach / np.abs(x))
    flow_box = np.minimum(flow_box, load + flow_box[x < 0].sum()) * widen
    return np.minimum(island.capacity, load * widen), flow_box, min(reach, np.abs(x) @ flow_box + 1e-300) * widen


def _of_angles(island: Network, law: Vector, blur: float, flow_box: Vector, angle_box: float) -> float:
    """The most that the angles take off the Lagrangian."""
    size = len(island.load)
    stiff = np.abs(island.reactance) < STIFF_REACTANCE

    def pull(of_bus: Vector, laws: Vector) -> float:
        """Σ |coefficient| over the angles, if the buses with one label share an angle."""
        most_terms = np.bincount(of_bus[np.append(island.origin, island.destination)], minlength=1).max()
        coefficients = rounded(totals(of_bus, leaving(island, laws), size))
        return np.abs(coefficients).sum() * (1 + EPSILON * size) + blur * (most_terms + 1) * rounded(abs(laws)).sum()

    apart = pull(np.arange(size), law)
    if not stiff.any():
        return apart * angle_box
    # A rating that binds in a loop of tiny reactances has huge prices. But its buses have almost one angle.
    links = coo_array((np.ones(stiff.sum()), (island.origin[stiff], island.destination[stiff])), (size, size))
    together = pull(connected_components(links, directed=False)[1], np.where(stiff, 0, law))
    most_drop = math.fsum(np.abs(island.reactance[stiff]) * flow_box[stiff])
    return min(apart * angle_box, together * angle_box + apart * most_drop)
