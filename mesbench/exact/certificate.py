"""Writing down why a placement is optimal. docs/certificates.md has the format and the proof."""

import hashlib
from collections.abc import Iterator
from decimal import Context, Decimal
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from mesbench.exact.chunks import in_chunks, map_chunks
from mesbench.exact.coverage.choosing import best_choice
from mesbench.exact.coverage.tree import branch_and_bound, without_zeros
from mesbench.exact.decomposition import Decomposition, Lit, joined, probabilities, site_positions, survey
from mesbench.exact.dispatch.dispatcher import Dispatcher
from mesbench.exact.dispatch.island_lp import Dispatch
from mesbench.exact.islands import Islands
from mesbench.exact.pricing import objective
from mesbench.problem.grid import STIFF_REACTANCE
from mesbench.problem.instance import Instance
from mesbench.problem.network import Array, Network, Outages
from mesbench.problem.proof import FORMAT, Part
from mesbench.runtime.workers import ONE_CORE, Workers

__all__ = ["branch_and_bound", "certify", "island_records"]
_REMAINDERS = Context(prec=150)
_NO_REMAINDER = Decimal("1e-900")


def certify(instance: Instance, workers: Workers = ONE_CORE) -> Iterator[Part]:
    """The certificate's keys and values in order. Read `islands` to its end before going on."""
    chunks: list[Decomposition] = []
    yield "format", FORMAT
    yield "instance", instance.content_hash
    yield "islands", _records(instance, workers, Lit.ALL, chunks)
    parts = joined(chunks, instance.sites)
    coverage = parts.first_stage(instance)
    placement = best_choice(coverage).placement
    yield "placement", placement
    yield "objective", objective(parts.costs(placement), probabilities(instance), instance.aversion)
    yield "stand_ins", list(coverage.stand_ins.items())
    yield "groups", coverage.groups
    yield "tree", branch_and_bound(coverage, placement)


def island_records(instance: Instance, workers: Workers, which: Lit) -> Iterator[dict[str, Any]]:
    """The `islands` of a certificate, for some kinds of island only."""
    return _records(instance, workers, which, [])


class _Proof(NamedTuple):
    """Of one island, where it first appears in a chunk."""

    scenario: int  # within the chunk
    bus: int  # by position
    cost: float
    vectors: dict[str, Any]


def _records(instance: Instance, workers: Workers, which: Lit, parts: list[Decomposition]) -> Iterator[dict[str, Any]]:
    """A record for the first appearance of each island whose dispatch can matter. Adds each chunk to `parts`."""
    grid, scenarios = instance.grid, instance.scenarios
    task = partial(_prove_chunk, site_positions(grid, instance.sites), which)
    seen, offset = set(), 0
    for part, proofs in map_chunks(task, Network.of(grid), in_chunks(grid, scenarios), len(scenarios), workers):
        for key, proof in proofs.items():
            if key not in seen:
                seen.add(key)
                yield {"scenario": offset + proof.scenario, "bus": grid.buses[proof.bus].id, **proof.vectors}
        parts.append(part)
        offset += len(part.fixed)


def _prove_chunk(
    sites: Array, which: Lit, dispatcher: Dispatcher, outages: Outages
) -> tuple[Decomposition, dict[bytes, _Proof]]:
    found = survey(dispatcher.network, sites, outages, dispatcher.has_kernels)
    islands, lit_cost = found.islands, np.zeros(found.islands.count)
    proofs: dict[bytes, _Proof] = {}
    for island in sorted(found.among(which).nonzero()[0].tolist(), key=islands.scenario.__getitem__):
        key = hashlib.sha256(islands.key(island)).digest()
        if key not in proofs:
            proofs[key] = _prove_island(dispatcher, islands, island)
        lit_cost[island] = proofs[key].cost
    return found.decomposition(lit_cost), proofs


def _prove_island(dispatcher: Dispatcher, islands: Islands, island: int) -> _Proof:
    network, (buses, branches, generators) = dispatcher.network, islands.members(island)
    dispatch = dispatcher.dispatch(buses, branches, generators)
    cost, stiff = float(network.voll[buses] @ dispatch.shed), abs(network.reactance[branches]) < STIFF_REACTANCE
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
