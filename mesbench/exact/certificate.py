"""Writing down why a placement is optimal, or how near. docs/certificates.md has the format and the proof."""

import hashlib
from collections.abc import Callable, Iterator, Mapping
from decimal import Context, Decimal
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from mesbench.exact.chunks import in_chunks, map_chunks
from mesbench.exact.coverage.certificate_tree import (
    Shape,
    gap_left,
    grow_partial_tree,
    whole_tree,
    with_multipliers,
    with_stand_ins,
    without_zeros,
)
from mesbench.exact.coverage.choosing import best_choice, best_so_far
from mesbench.exact.coverage.first_stage import Coverage
from mesbench.exact.decomposition import Decomposition, Lit, joined, probabilities, site_positions, survey
from mesbench.exact.dispatch.dispatcher import Dispatcher
from mesbench.exact.dispatch.island_lp import Dispatch
from mesbench.exact.islands import Islands
from mesbench.exact.pricing import objective
from mesbench.files.certificates import FORMAT, Part
from mesbench.problem.grid import STIFF_REACTANCE
from mesbench.problem.instance import Instance, Placement
from mesbench.problem.network import Array, Network, Outages
from mesbench.runtime.deadline import NO_DEADLINE, Deadline
from mesbench.runtime.workers import ONE_CORE, Workers

_CostOf = Callable[[Placement], float]

_REMAINDERS = Context(prec=150)
_NO_REMAINDER = Decimal("1e-900")


class _Claim(NamedTuple):
    coverage: Coverage
    placement: Placement
    tree: Iterator[dict[str, Any]]
    lower_bound: float | None = None  # None: the placement is optimal


def certify(instance: Instance, workers: Workers = ONE_CORE, deadline: Deadline = NO_DEADLINE) -> Iterator[Part]:
    """The certificate's keys and values in order. Read `islands` to its end before going on.

    Raises OutOfTime at the deadline.
    """

    def claim(coverage: Coverage, _: _CostOf) -> _Claim:
        placement = best_choice(coverage, deadline=deadline).placement
        deadline.remaining()
        return _Claim(coverage, placement, whole_tree(coverage, placement, deadline))

    return _certificate(instance, workers, claim, deadline)


def certify_bounds(
    instance: Instance, leaves: int, placement: Placement = (), workers: Workers = ONE_CORE
) -> Iterator[Part]:
    """Likewise, with at most so many leaves, which may leave a gap. Its placement is this one, or a better one."""

    def claim(coverage: Coverage, cost_of: _CostOf) -> _Claim:
        shape, best = grow_partial_tree(coverage, best_so_far(coverage, placement).placement, leaves)
        tree = with_multipliers(coverage, best, shape)
        if gap := gap_left(coverage, best, shape):
            return _Claim(coverage, best, tree, max(0.0, cost_of(best) - gap))
        return _Claim(coverage, best_choice(coverage).placement, tree)

    return _certificate(instance, workers, claim)


def certify_tree(
    instance: Instance,
    placement: Placement,
    lower_bound: float,
    stand_ins: Mapping[int, int],
    shape: Shape,
    workers: Workers = ONE_CORE,
) -> Iterator[Part]:
    """Likewise, for the claims and the tree of an earlier certificate."""

    def claim(coverage: Coverage, _: _CostOf) -> _Claim:
        coverage = with_stand_ins(coverage, stand_ins)
        return _Claim(coverage, placement, with_multipliers(coverage, placement, shape), lower_bound)

    return _certificate(instance, workers, claim)


def _certificate(
    instance: Instance,
    workers: Workers,
    claim_for: Callable[[Coverage, _CostOf], _Claim],
    deadline: Deadline = NO_DEADLINE,
) -> Iterator[Part]:
    """`claim_for` gets the first stage, and a placement's cost."""
    chunks: list[Decomposition] = []
    yield "format", FORMAT
    yield "instance", instance.content_hash
    yield "islands", _records(instance, workers, Lit.ALL, chunks, deadline)
    parts = joined(chunks, instance.sites)
    weights = probabilities(instance)

    def cost_of(placement: Placement) -> float:
        return objective(parts.costs(placement), weights, instance.aversion)

    claim = claim_for(parts.first_stage(instance), cost_of)
    yield "placement", claim.placement
    yield "objective", cost_of(claim.placement)
    yield "stand_ins", list(claim.coverage.stand_ins.items())
    yield "groups", claim.coverage.groups
    yield "tree", claim.tree
    if claim.lower_bound is not None:
        yield "lower_bound", claim.lower_bound


def island_records(instance: Instance, workers: Workers, which: Lit) -> Iterator[dict[str, Any]]:
    """The `islands` of a certificate, for some kinds of island only."""
    return _records(instance, workers, which, [], NO_DEADLINE)


class _Proof(NamedTuple):
    """Of one island, where it first appears in a chunk."""

    scenario: int  # within the chunk
    bus: int  # by position
    cost: float
    vectors: dict[str, Any]


def _records(
    instance: Instance, workers: Workers, which: Lit, parts: list[Decomposition], deadline: Deadline
) -> Iterator[dict[str, Any]]:
    """A record for the first appearance of each island whose dispatch can matter. Adds each chunk to `parts`."""
    grid = instance.grid
    scenarios = instance.scenarios
    task = partial(_prove_chunk, site_positions(grid, instance.sites), which, deadline)
    seen = set()
    offset = 0
    chunks = in_chunks(grid, scenarios)
    for part, proofs in map_chunks(task, Network.of(grid), chunks, len(scenarios), workers, deadline):
        for key, proof in proofs.items():
            if key not in seen:
                seen.add(key)
                yield {"scenario": offset + proof.scenario, "bus": grid.buses[proof.bus].id, **proof.vectors}
        parts.append(part)
        offset += len(part.fixed)


def _prove_chunk(
    sites: Array, which: Lit, deadline: Deadline, dispatcher: Dispatcher, outages: Outages
) -> tuple[Decomposition, dict[bytes, _Proof]]:
    found = survey(dispatcher.network, sites, outages, dispatcher.has_kernels)
    islands = found.islands
    lit_cost = np.zeros(islands.count)
    proofs: dict[bytes, _Proof] = {}
    for island in sorted(found.among(which).nonzero()[0].tolist(), key=islands.scenario.__getitem__):
        key = hashlib.sha256(islands.key(island)).digest()
        if key not in proofs:
            proofs[key] = _prove_island(dispatcher, islands, island, deadline)
        lit_cost[island] = proofs[key].cost
    return found.decomposition(lit_cost), proofs


def _prove_island(dispatcher: Dispatcher, islands: Islands, island: int, deadline: Deadline) -> _Proof:
    deadline.remaining()
    network = dispatcher.network
    buses, branches, generators = islands.members(island)
    dispatch = dispatcher.dispatch(buses, branches, generators, deadline)
    cost = float(network.voll[buses] @ dispatch.shed)
    stiff = abs(network.reactance[branches]) < STIFF_REACTANCE
    floats = _vectors(dispatch, stiff, priced=cost > 0)
    written: dict[str, Any] = {key: without_zeros(values) for key, values in floats.items()}
    if dispatch.precise:
        precise = _vectors(dispatch.precise, stiff, priced=cost > 0)
        written["remainders"] = {key: list(map(_remainder, precise[key], floats[key].tolist())) for key in floats}
    return _Proof(int(islands.scenario[island]), int(buses[0]), cost, written)


def _vectors(dispatch: Dispatch, stiff: Array, priced: bool) -> dict[str, Array]:
    """A cost of zero needs no prices to prove it."""
    return {
        "shed": dispatch.shed,
        "outputs": dispatch.output,
        "angles": dispatch.angle,
        "stiff_flows": np.where(stiff, dispatch.flow, 0),
        "prices": np.where(priced, dispatch.price, 0),
        "branch_prices": np.where(priced, dispatch.branch_price, 0),
    }


def _remainder(precise: Decimal, rounded: float) -> str:
    rest = _REMAINDERS.subtract(precise, Decimal(rounded))
    return f"{rest:e}" if rest.copy_abs() > _NO_REMAINDER else "0"
