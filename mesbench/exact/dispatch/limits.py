"""Finding the ratings and angle limits that a power flow violates.

Limits are numbered with the branches first, and then the buses.
"""

import numpy as np

from mesbench.problem.network import Array, Network

_BRANCHES_PER_ROUND = 8  # in the first round; twice as many in the second, and so on up to eight times
_BRANCHES_PER_BUS = 6  # in a selection
_ROUNDS_APART = 6  # after these, the branches of a hub would take a round each
_ROUNDS_BRANCHES_FIRST = 2  # relieving the worst overloads often brings the angles within their limit


def overloaded(island: Network, flow: Array, tolerance: float) -> Array:
    """The branches over their rating, the worst first."""
    branches = (np.abs(flow) > island.rating + tolerance).nonzero()[0]
    return branches[(island.rating[branches] / np.abs(flow[branches])).argsort()]


def select(island: Network, branches: Array, angle: Array, known: Array, done: int) -> Array:
    """A few of the overloaded `branches`, and of the buses with too large an angle, that are not `known`.

    Neighbours are mostly relieved together, so until several rounds are `done` only the worst of them is taken.
    """
    most, apart = min(done + 1, 8) * _BRANCHES_PER_ROUND, done < _ROUNDS_APART
    chosen, touched, skipped = [], set[int](), set(known.tolist())
    ends = zip(island.origin[branches].tolist(), island.destination[branches].tolist(), strict=True)
    for branch, pair in zip(branches.tolist(), ends, strict=True):
        if touched.isdisjoint(pair) and branch not in skipped:
            chosen.append(branch)
            touched.update(pair if apart else ())
            if len(chosen) == most:
                break
    if (done >= _ROUNDS_BRANCHES_FIRST or not chosen) and angle.max() > island.angle_limit * (1 + 1e-11):
        peaks = [limit for limit in (len(island.origin) + _peaks(island, angle)).tolist() if limit not in skipped]
        count = most // _BRANCHES_PER_BUS
        chosen += peaks[:count] + peaks[count:][-count:]
    return np.array(chosen, dtype=int)


def _peaks(island: Network, angle: Array) -> Array:
    """The buses past the angle limit that no neighbour exceeds, from the lowest angle to the highest."""
    peak, rise = np.abs(angle) > island.angle_limit, angle[island.destination] - angle[island.origin]
    peak[island.origin[rise * angle[island.origin] > 0]] = False
    peak[island.destination[rise * angle[island.destination] < 0]] = False
    buses = peak.nonzero()[0]
    return buses[angle[buses].argsort()]
