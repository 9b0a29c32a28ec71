"""The exact least cost (29) of a realization, and a guess at each element's burden: what its outage adds to that.

The guesses only steer the search in `swap_search.py`, so a poor one costs time, never validity.
"""

from functools import cached_property

import numpy as np
from scipy.sparse import csc_array
from scipy.sparse.linalg import SuperLU, splu

from mesbench.exact.decomposition import site_positions
from mesbench.exact.dispatch.dispatcher import Dispatcher, is_worth_kernels
from mesbench.exact.dispatch.island_lp import Dispatch
from mesbench.exact.islands import Islands
from mesbench.problem.instance import Instance
from mesbench.problem.network import Array, Network, Outages
from mesbench.runtime.deadline import Deadline

_MANY_REALIZATIONS = 150  # that a search tries
_REMEMBERED_ELEMENTS = 3_000_000  # summed over the islands; past it, all are forgotten
_REACTANCES = (1e-5, 1e3)  # guesses clip sizes to this range, so that their matrix is never singular
_WATCHED_LOADING = 0.2  # branches with less are taken never to overload
_OVERLOAD_SHED = 0.5  # the MW that one MW of a new overload is taken to shed


def by_kind(network: Network, by_element: Array) -> list[Array]:
    """Views of the buses, branches and generators."""
    first_branch = len(network.load)
    first_generator = len(network.load) + len(network.origin)
    kinds = slice(first_branch), slice(first_branch, first_generator), slice(first_generator, None)
    return [by_element[..., kind] for kind in kinds]


class Pricer:
    """Solves realizations of one grid, remembering their islands: a step of the search changes few."""

    def __init__(self, instance: Instance, deadline: Deadline) -> None:
        self.network = Network.of(instance.grid)
        self.budget = instance.budget
        self.at_site = np.isin(self.network.generator_bus, site_positions(instance.grid, instance.sites))
        self._dispatcher = Dispatcher(self.network, is_worth_kernels(len(instance.grid.buses), _MANY_REALIZATIONS))
        self._deadline = deadline
        self._dispatches: dict[bytes, Dispatch] = {}
        self._remembered = 0

    def price(self, out: Array) -> "Priced":
        """Each island is dispatched as if it were lit."""
        self._deadline.remaining()
        net = self.network
        islands = Islands(net, Outages(*by_kind(net, out[None, :])))
        loaded = islands.total(islands.of_bus, net.load) > 0
        powered = islands.total(islands.of_generator, net.capacity) > 0
        shed = net.load.copy()
        angle = 0 * net.load
        price = np.where(powered[islands.of_bus[0]], 0.0, net.voll)
        flow = 0 * net.reactance
        branch_price = 0 * net.reactance
        output = 0 * net.capacity
        for island in (loaded & powered).nonzero()[0].tolist():
            buses, branches, generators = members = islands.members(island)
            lit = self._dispatch_island(members)
            shed[buses] = lit.shed
            angle[buses] = lit.angle
            price[buses] = lit.price
            output[generators] = lit.output
            flow[branches] = lit.flow
            branch_price[branches] = lit.branch_price
        return Priced(self, out, islands, Dispatch(shed, output, angle, flow, price, branch_price))

    def _dispatch_island(self, members: tuple[Array, Array, Array]) -> Dispatch:
        key = b"|".join(positions.tobytes() for positions in members)
        if key not in self._dispatches:
            if self._remembered > _REMEMBERED_ELEMENTS:
                self._dispatches = {}
                self._remembered = 0
            self._dispatches[key] = self._dispatcher.dispatch(*members, self._deadline)
            self._remembered += sum(map(len, members))
        return self._dispatches[key]


class Priced:
    """A realization and its `cost`. With one scenario, the units simply go to the dark islands that save most."""

    def __init__(self, pricer: Pricer, out: Array, islands: Islands, dispatch: Dispatch) -> None:
        self.out = out
        self._islands = islands
        self._dispatch = dispatch
        self._net = net = pricer.network
        # By bus: its island, and the worth of the load that it serves if that is lit.
        self._of_bus = islands.of_bus[0]
        self._served = net.voll * (net.load - dispatch.shed)
        # By island: what lighting it saves, its black-start generators, and its generators at sites.
        self._saving = islands.total(islands.of_bus, self._served)
        self._starters = islands.total(islands.of_generator, net.black_start)
        self._hosts = islands.total(islands.of_generator, pricer.at_site)

        rescuable = ((self._starters == 0) & (self._hosts > 0)).nonzero()[0]
        rescuable = rescuable[np.argsort(-self._saving[rescuable], kind="stable")]
        started = rescuable[: pricer.budget]
        left_dark = rescuable[pricer.budget :]
        self._lit = self._starters > 0
        self._lit[started] = True
        self.cost = float((net.voll * np.where(self._lit[self._of_bus], dispatch.shed, net.load)).sum())

        self._at_site = pricer.at_site
        # What one more unit would save.
        self._spare_unit = self._saving[left_dark].max(initial=0.0) if pricer.budget else np.inf
        # By island: unused capacity, shed, and the cost of that shed.
        self._spare = islands.total(islands.of_generator, net.capacity - dispatch.output)
        self._short = islands.total(islands.of_bus, dispatch.shed)
        self._unserved = islands.total(islands.of_bus, net.voll * dispatch.shed)
        self._voll = float((net.voll * net.load).sum() / max(net.load.sum(), 1e-300))  # the mean, by load

    def _by_element(self, by_branch: Array) -> Array:
        return np.pad(by_branch, (len(self._net.load), len(self._net.capacity)))

    @cached_property
    def reroutes(self) -> Array:
        """By element: whether it is a branch within a lit island. Only these are slow to guess at."""
        island = self._of_bus[self._net.origin]
        return self._by_element((island == self._of_bus[self._net.destination]) & self._lit[island])

    @cached_property
    def spread(self) -> Array:
        """By element: the difference in price between a branch's ends."""
        price = self._dispatch.price
        return self._by_element(np.abs(price[self._net.origin] - price[self._net.destination]))

    @cached_property
    def reaches(self) -> Array:
        """By element: for a failed branch between two islands, a label from 1 for the one that serves less."""
        first = self._of_bus[self._net.origin]
        second = self._of_bus[self._net.destination]
        served = self._saving * self._lit
        return self._by_element((first != second) * (1 + np.where(served[first] < served[second], first, second)))

    def island_reached_by(self, element: int) -> int | None:
        """For a failed branch between two islands, the one that serves less."""
        label = int(self.reaches[element])
        return label - 1 if label else None

    def burdens(self, wanted: Array) -> Array:
        """By element, where wanted: the cost with it out, less the cost with it working.

        A bus has none: it goes out only after its branches and generators.
        """
        net = self._net
        found = np.zeros(len(wanted))
        _, branches, generators = by_kind(net, wanted)
        _, of_branch, of_generator = by_kind(net, found)
        joins = branches & (self._of_bus[net.origin] != self._of_bus[net.destination])
        of_branch[joins] = self._of_joining(joins.nonzero()[0])
        of_generator[generators] = self._of_generators(generators.nonzero()[0])
        if (inside := branches & by_kind(net, self.reroutes)[1]).any():
            of_branch[inside] = self._of_rerouting(inside.nonzero()[0])
        return found

    def _worth(self, saving: Array, starters: Array, hosts: Array) -> Array:
        """What an island saves, less what the unit that it needs would save elsewhere."""
        return np.where(starters > 0, saving, (hosts > 0) * np.maximum(saving - self._spare_unit, 0))

    def _worth_now(self, island: Array) -> Array:
        return self._worth(self._saving[island], self._starters[island], self._hosts[island])

    def _of_generators(self, generator: Array) -> Array:
        net = self._net
        dispatch = self._dispatch
        bus = net.generator_bus[generator]
        capacity = net.capacity[generator]
        output = dispatch.output[generator]
        island = self._of_bus[bus]
        price = dispatch.price[bus].clip(0)
        sign = np.where(self._islands.of_generator[0, generator] == self._islands.count, 1, -1)
        gained = np.minimum(capacity * np.where(self._saving[island] > 0, price, self._voll), self._unserved[island])
        lost = np.maximum(output * price, (capacity - self._spare[island]) * self._voll)
        then = self._worth(
            (self._saving[island] + np.where(sign > 0, gained, -lost)).clip(0),
            self._starters[island] + sign * net.black_start[generator],
            self._hosts[island] + sign * self._at_site[generator],
        )
        return sign * (then - self._worth_now(island))

    def _of_joining(self, branch: Array) -> Array:
        """Failed branches between two islands: power goes from the cheap end to the dear one, and one start serves."""
        net = self._net
        price = self._dispatch.price
        ends = np.stack([net.origin[branch], net.destination[branch]])
        island = self._of_bus[ends]
        dead = self._saving[island] + self._spare[island] <= 0
        worth = np.where(dead, self._unserved[island] / np.maximum(self._short[island], 1e-300), price[ends])
        # Each row is one direction, from that row's end to the other.
        available = np.where(dead, 0, np.where(worth > 0, np.inf, self._spare[island]))
        sent = np.minimum(np.minimum(available, self._short[island][::-1]), net.rating[branch])
        traded = np.minimum(sent * (worth[::-1] - worth.clip(0)), self._unserved[island][::-1]).max(axis=0).clip(0)
        saving, starters, hosts = (values[island].sum(axis=0) for values in (self._saving, self._starters, self._hosts))
        return self._worth(saving + traded, starters, hosts) - self._worth_now(island).sum(axis=0)

    def _of_rerouting(self, branch: Array) -> Array:
        """Branches within a lit island: switching one acts as a transfer between its ends, at their prices."""
        net = self._net
        dispatch = self._dispatch
        each = np.arange(len(branch))
        origin = net.origin[branch]
        destination = net.destination[branch]
        failed = self._susceptance[branch] == 0
        injection = np.zeros((len(net.load), len(branch)), order="F")
        injection[origin, each] = 1
        injection[destination, each] = -1
        angle = self._factors.solve(injection)
        own = net.base_mva / np.abs(net.reactance[branch]).clip(*_REACTANCES)
        share = own * (angle[origin, each] - angle[destination, each])  # of a transfer, that the branch carries
        bridge = ~failed & (share > 1 - 1e-6)
        pull = own * (dispatch.angle[origin] - dispatch.angle[destination])
        transfer = np.where(failed, -pull / (1 + share), dispatch.flow[branch] / np.maximum(1 - share, 1e-6))

        spread = dispatch.price[destination] - dispatch.price[origin]
        change = transfer * spread - np.abs(dispatch.branch_price[branch] * share * transfer)
        [watched] = ((np.abs(dispatch.flow) > _WATCHED_LOADING * net.rating) & (dispatch.branch_price == 0)).nonzero()
        response = self._susceptance[watched, None] * (angle[net.origin[watched]] - angle[net.destination[watched]])
        overload = np.abs(dispatch.flow[watched, None] + response * transfer) - net.rating[watched, None]
        overload[watched[:, None] == branch] = 0
        overload = np.maximum(overload.max(axis=0, initial=0.0), failed * np.abs(transfer) - net.rating[branch])
        change = np.maximum(change, -self._unserved[self._of_bus[origin]])
        change = np.where(failed, change, change.clip(0)) + _OVERLOAD_SHED * self._voll * overload
        if bridge.any():
            change[bridge] = self._of_cutting(branch[bridge], angle[:, bridge])
        return np.where(failed, -change, change)

    def _of_cutting(self, branch: Array, angle: Array) -> Array:
        """Bridges: a side with no output goes dark, or else the one that serves less.

        `angle`, for a transfer over each bridge, tells its sides apart.
        """
        net = self._net
        each = np.arange(len(branch))
        origin = net.origin[branch]
        destination = net.destination[branch]
        island = self._of_bus[origin]
        inside = self._of_bus[:, None] == island
        near = inside & (angle > (angle[origin, each] + angle[destination, each]) / 2)
        served = (self._served[:, None] * near).sum(axis=0)
        running = net.generator_bus[self._dispatch.output > 0]
        near_runs = near[running].any(axis=0)
        far_runs = (inside[running] & ~near[running]).any(axis=0)
        near_dark = np.where(near_runs == far_runs, served < self._saving[island] / 2, far_runs)
        exported = np.where(near_dark, 1, -1) * self._dispatch.flow[branch]
        price = self._dispatch.price[np.where(near_dark, destination, origin)]
        lost = np.where(near_dark, served, self._saving[island] - served) + exported * price
        return lost.clip(0) + (exported - self._spare[island]).clip(0) * self._voll * (price <= 0)

    @cached_property
    def _susceptance(self) -> Array:
        working = self._islands.of_branch[0] < self._islands.count
        return working * self._net.base_mva / np.abs(self._net.reactance).clip(*_REACTANCES)

    @cached_property
    def _factors(self) -> SuperLU:
        """Of all islands at once, each tied to ground at one bus."""
        net = self._net
        size = len(self._net.load)
        [on] = self._susceptance.nonzero()
        b = self._susceptance[on]
        origin = net.origin[on]
        destination = net.destination[on]
        diagonal = np.bincount(origin, b, size) + np.bincount(destination, b, size)
        diagonal[np.unique(self._of_bus, return_index=True)[1]] += b.max()
        each = np.arange(size)
        rows = np.concatenate([origin, destination, each], dtype=np.int32)
        columns = np.concatenate([destination, origin, each], dtype=np.int32)
        matrix = csc_array((np.concatenate([-b, -b, diagonal]), (rows, columns)), shape=(size, size))
        return splu(matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True})
