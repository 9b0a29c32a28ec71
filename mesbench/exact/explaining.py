"""What lies behind an answer: what each unit rescues, and each scenario's dispatch."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mesbench.exact.decomposition import Decomposition, site_positions, survey
from mesbench.exact.dispatch.dispatcher import Dispatcher, is_worth_kernels
from mesbench.problem.answer import ScenarioDispatch
from mesbench.problem.instance import Instance, Placement
from mesbench.problem.network import Array, Network, Outages


@dataclass(frozen=True)
class Rescue:
    """What one unit of a placement does."""

    bus: int
    probability: float  # that it starts an island and so serves load
    saving: float  # expected; an island that several units start counts for each
    sole_saving: float  # the part that no other unit would save


def rescues(parts: Decomposition, weights: Array, placement: Placement) -> list[Rescue]:
    saving = weights[parts.scenario] * (parts.dark - parts.lit)
    units_in = [set(placement).intersection(group) for group in parts.groups]
    alone = np.array([len(units) == 1 for units in units_in], dtype=bool)[parts.group]
    found = []
    for bus in placement:
        starts = np.array([bus in units for units in units_in], dtype=bool)[parts.group] & (saving > 0)
        chance = float(weights[parts.scenario[starts]].sum())
        found.append(Rescue(bus, chance, float(saving[starts].sum()), float(saving[starts & alone].sum())))
    return found


def dispatches(instance: Instance, placement: Placement) -> Iterator[ScenarioDispatch]:
    """An optimal second stage for each scenario, without its zeros."""
    grid = instance.grid
    network = Network.of(grid)
    dispatcher = Dispatcher(network, is_worth_kernels(len(grid.buses), len(instance.scenarios)))

    def by_id(kind: str, values: Array) -> dict[int, float]:
        return {key: value for key, value in zip(grid.positions[kind], values.tolist(), strict=True) if value}

    for scenario in instance.scenarios:
        found = survey(network, site_positions(grid, placement), Outages.of(grid, [scenario]))
        shed = network.load.copy()
        angle = np.zeros(len(grid.buses))
        flow = np.zeros(len(grid.branches))
        output = np.zeros(len(grid.generators))
        for island in found.needed.nonzero()[0].tolist():
            buses, branches, generators = found.islands.members(island)
            lit = dispatcher.dispatch(buses, branches, generators)
            shed[buses] = lit.shed
            angle[buses] = lit.angle
            flow[branches] = lit.flow
            output[generators] = lit.output
        yield ScenarioDispatch(
            flows=by_id("branches", flow),
            angles=by_id("buses", angle),
            outputs=by_id("generators", output),
            shed=by_id("buses", shed),
        )
