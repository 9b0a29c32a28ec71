"""Entering checked results in an open instance's record, and proving a record again."""

from collections.abc import Mapping
from typing import Any

from mesbench.exact.certificate import certify_tree
from mesbench.files.text import updating
from mesbench.library.records import (
    Credit,
    FoundBound,
    FoundPlacement,
    OpenRecord,
    Tree,
    read_record,
    record_path,
    write_record,
)
from mesbench.library.regenerate import agree
from mesbench.problem.instance import Placement
from mesbench.proof.checker import check_bounds
from mesbench.proof.rules import Refuted
from mesbench.runtime.workers import Workers


def tree_of(certificate: Mapping[str, Any]) -> Tree:
    """Of a certificate that has passed the check."""
    shape = [node.get("site") for node in certificate["tree"]]
    return Tree.from_dict({"stand_ins": certificate["stand_ins"], "shape": shape})


def enter(
    name: str, credit: Credit, placement: Placement, cost: float, proof: tuple[float, Tree] | None = None
) -> tuple[OpenRecord, list[str]]:
    """Store whatever breaks the record, of a checked placement and a checked bound with its tree.

    Returns the record as it was, and what was broken. It is read only now, since the check may have taken minutes.
    """
    with updating(record_path(name)):
        old = new = read_record(name)
        broken = old.broken_by(cost, proof[0] if proof else None)
        if "placement" in broken:
            found = FoundPlacement(**credit.to_dict(), cost=cost, placement=tuple(sorted(placement)))
            new = new.replace(placements=(*old.placements, found))
        if proof and "bound" in broken:
            new = new.replace(bounds=(*old.bounds, FoundBound(**credit.to_dict(), bound=proof[0])), tree=proof[1])
        if broken:
            write_record(new)
    return old, broken


def record_differences(record: OpenRecord, workers: Workers) -> list[str]:
    """Where a new certificate, on the recorded placement and tree, does not bear the record out."""
    instance = record.recipe.build()
    if instance.content_hash != record.recipe.sha256:
        return ["the content hash differs"]
    tree = record.tree
    parts = certify_tree(instance, record.placement, record.lower_bound, dict(tree.stand_ins), tree.shape, workers)
    try:
        proved = check_bounds(instance, parts)
    except Refuted as error:
        return [f"its certificate fails: {error}"]
    fresh = {"best_known": proved.cost, "no_unit": proved.totals.cost(())}
    fresh |= {"buses": len(instance.grid.buses), "sites": len(instance.sites)}
    differences = [
        f"{key} is {value}, recorded as {getattr(record, key)}"
        for key, value in fresh.items()
        if not agree(value, getattr(record, key))
    ]
    for number, earlier in enumerate(record.placements[:-1]):
        if fault := instance.placement_fault(earlier.placement):
            differences.append(f"placements[{number}] is not allowed: {fault}")
        elif not agree(cost := proved.totals.cost(earlier.placement), earlier.cost):
            differences.append(f"placements[{number}] costs {cost}, recorded as {earlier.cost}")
    return differences
