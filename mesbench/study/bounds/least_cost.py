"""The exact least cost (29) of one realization after another, on the same grid."""

import numpy as np

from mesbench.exact.decomposition import site_positions
from mesbench.exact.dispatch.dispatcher import Dispatcher, is_worth_kernels
from mesbench.exact.dispatch.island_lp import Dispatch
from mesbench.exact.islands import Islands
from mesbench.problem.instance import Instance
from mesbench.problem.network import Array, Network, Outages
from mesbench.runtime.deadline import Deadline

_MANY_REALIZATIONS = 150  # that a search tries
_REMEMBERED_ELEMENTS = 3_000_000  # summed over the islands; past it, all are forgotten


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

    def dispatch(self, out: Array) -> tuple[Islands, Dispatch]:
        """The islands of a realization, and the dispatch of each as if it were lit."""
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
        return islands, Dispatch(shed, output, angle, flow, price, branch_price)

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
        self._left_dark = rescuable[pricer.budget :]
        self._lit = self._starters > 0
        self._lit[started] = True
        self.cost = float((net.voll * np.where(self._lit[self._of_bus], dispatch.shed, net.load)).sum())
