"""An island's lower side: from its prices, a cost that no dispatch is below."""

import math
from typing import Any

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from mesbench.problem.grid import STIFF_REACTANCE
from mesbench.problem.network import Network
from mesbench.proof.rules import EPSILON, Vector, exact_vector, fractions, leaving, rounded, totals, vector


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
