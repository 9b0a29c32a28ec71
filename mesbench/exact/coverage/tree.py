"""The tree of a certificate."""

from collections.abc import Iterator
from typing import Any

from mesbench.exact.coverage.branching import Search
from mesbench.exact.coverage.first_stage import Coverage
from mesbench.problem.instance import Placement
from mesbench.problem.network import Array
from mesbench.runtime.deadline import NO_DEADLINE, Deadline


def without_zeros(values: Array) -> list[float] | dict[str, list[Any]]:
    """A vector as a list or, if mostly zero, as its other positions and values."""
    at = values.nonzero()[0]
    return values.tolist() if 2 * len(at) >= len(values) else {"at": at.tolist(), "values": values[at].tolist()}


def branch_and_bound(
    coverage: Coverage, placement: Placement, deadline: Deadline = NO_DEADLINE
) -> Iterator[dict[str, Any]]:
    """The tree in preorder, the side with a unit first. Each leaf holds a multiplier for each group."""
    if coverage.is_trivial:
        yield written_leaf(*coverage.linear())
        return
    search = Search(coverage, placement)
    for _, site in search.walk(deadline=deadline):
        yield written_leaf(*search.bounds.leaf()) if site is None else {"site": site}


def written_leaf(multipliers: Array, weights: Array | None) -> dict[str, Any]:
    vectors = {"multipliers": multipliers, "weights": weights}
    return {key: without_zeros(values) for key, values in vectors.items() if values is not None}
