"""A good choice and a bound in next to no time, for when the deadline comes before the proof."""

from collections.abc import Mapping, Sequence

import numpy as np

from mesbench.exact.coverage.first_stage import sites_by_group
from mesbench.problem.instance import Placement
from mesbench.problem.network import Array


def greedy(
    groups: Sequence[Placement], savings: Array, budget: int, costs: Mapping[int, int] | None = None
) -> tuple[Placement, float]:
    """Take the site that adds most for its cost, again and again. Returns them, and a saving that none exceeds.

    A site adds less the more are taken, so no placement beats the sites so far plus the largest gains left.
    """
    sites, by_site = sites_by_group(groups)
    prices = np.array([(costs or {}).get(site, 1) for site in sites], dtype=np.int64)
    budget = min(budget, int(prices.sum()))
    most_units = int(np.searchsorted(np.sort(prices).cumsum(), budget, side="right"))
    left = savings.astype(float)
    total = float(savings.sum())
    chosen: list[int] = []
    most = total
    while left.any():
        gains = by_site @ left
        most = min(most, total - float(left.sum()) + float(np.sort(gains)[::-1][:most_units].sum()))
        worth = gains / prices * (prices <= budget - prices[chosen].sum())
        if not worth.any():
            break
        chosen.append(best := int(worth.argmax()))
        left[by_site.indices[by_site.indptr[best] : by_site.indptr[best + 1]]] = 0
    return tuple(sites[number] for number in sorted(chosen)), most
