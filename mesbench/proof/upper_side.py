"""An island's upper side: some exactly feasible dispatch sheds hardly more than the one written down.

No tolerance on an equation could show that, since an error of any size may be worth all the load: take a branch of
huge reactance and tiny rating, beside an ordinary one. So every error is priced in the MW that its cure would shed.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from mesbench.problem.grid import STIFF_REACTANCE
from mesbench.problem.network import Network
from mesbench.proof.error_bound import Written, error_bounds
from mesbench.proof.exact_dispatch import exact_errors
from mesbench.proof.rules import ANGLE_TOLERANCE, allowed_shed, exact_vector, fractions, leaving, require, vector


@np.errstate(all="ignore")  # whatever is not finite passes no test
def dispatch_cost(island: Network, record: dict[str, Any], tolerance: float) -> float:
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
        any(error <= allowed for error in _errors(island, written)),
        f"no exactly feasible dispatch was found within {allowed_shed(island.load.sum(), buses):.1g} MW of its own",
    )
    return cost


def _errors(island: Network, written: Written) -> Iterator[float]:
    """Amounts in MW, the quickest first. For each, an exactly feasible dispatch sheds at most that much more."""
    yield from error_bounds(island, written)
    yield from exact_errors(island, written)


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
