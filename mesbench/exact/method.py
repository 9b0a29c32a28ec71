"""Solving an instance by islands and coverage, and explaining the answer."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from mesbench.exact.coverage import Choice, Maximiser, best_choice, best_so_far, maximise_with_highs
from mesbench.exact.decomposition import Decomposition, decompose, probabilities, site_positions, survey
from mesbench.exact.dispatcher import Dispatcher
from mesbench.exact.parallel import ONE_CORE, Workers
from mesbench.problem.answer import Answer, ScenarioDispatch
from mesbench.problem.deadline import NO_DEADLINE, Deadline
from mesbench.problem.errors import OutOfTime
from mesbench.problem.instance import Instance, Placement
from mesbench.problem.network import Array, Network, Outages
from mesbench.problem.risk import Risk


def expected(values: Array, weights: Array) -> float:
    """Not a BLAS product, whose rounding would depend on the number of cores."""
    return float((values * weights).sum())


def objective(costs: Array, weights: Array, risk: Risk | None) -> float:
    """From the cost of each scenario."""
    mean = expected(costs, weights)
    return mean if risk is None else (1 - risk.weight) * mean + risk.weight * risk.tail(costs, weights)


def solve_exact(
    instance: Instance,
    maximise: Maximiser = maximise_with_highs,
    workers: Workers = ONE_CORE,
    deadline: Deadline = NO_DEADLINE,
    found: Callable[[Placement], None] | None = None,
) -> tuple[Answer, Decomposition | None]:
    """The answer, and its decomposition unless the deadline came first. `found` gets a greedy placement."""
    started = time.perf_counter()
    try:
        parts = decompose(instance, workers, deadline)
    except OutOfTime:
        return Answer(placement=(), objective=None, status="time_limit"), None
    decomposed, weights = time.perf_counter(), probabilities(instance)
    coverage = parts.first_stage(instance)
    if found:
        found(best_so_far(coverage).placement)
    choice = best_choice(coverage, maximise, deadline)
    timings = {"build_seconds": decomposed - started, "solve_seconds": time.perf_counter() - decomposed}
    return priced(choice, parts, weights, instance.aversion).replace(**timings), parts


def priced(choice: Choice, parts: Decomposition, weights: Array, risk: Risk | None = None) -> Answer:
    """A choice with its true cost, and the bound that its most saving gives."""
    cost = objective(parts.costs(choice.placement), weights, risk)
    bound = cost if choice.proved else max(0.0, objective(parts.costs(()), weights, risk) - choice.most_saving)
    status = "optimal" if choice.proved else "time_limit"
    return Answer(placement=choice.placement, objective=cost, bound=min(bound, cost), status=status)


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
    grid, network = instance.grid, Network.of(instance.grid)
    dispatcher = Dispatcher(network)

    def by_id(kind: str, values: Array) -> dict[int, float]:
        return {key: value for key, value in zip(grid.positions[kind], values.tolist(), strict=True) if value}

    for scenario in instance.scenarios:
        found = survey(network, site_positions(grid, placement), Outages.of(grid, [scenario]))
        shed, angle = network.load.copy(), np.zeros(len(grid.buses))
        flow, output = np.zeros(len(grid.branches)), np.zeros(len(grid.generators))
        for island in found.needed.nonzero()[0].tolist():
            buses, branches, generators = found.islands.members(island)
            lit = dispatcher.dispatch(buses, branches, generators)
            shed[buses], angle[buses], flow[branches], output[generators] = (
                lit.shed,
                lit.angle,
                lit.flow,
                lit.output,
            )
        yield ScenarioDispatch(
            flows=by_id("branches", flow),
            angles=by_id("buses", angle),
            outputs=by_id("generators", output),
            shed=by_id("buses", shed),
        )
