"""The best use of a budget when the scenario is known."""

import numpy as np

from mesbench.problem.network import Array


def most_value(values: Array, costs: Array, budget: int) -> float:
    """The 0-1 knapsack, by keeping each (spent, gained) pair that no other beats. Costs may be any size."""
    if costs.sum() <= budget:
        return float(values.sum())
    spent = np.zeros(1, dtype=np.int64)
    gained = np.zeros(1)
    for value, cost in zip(values, costs, strict=True):
        fits = spent <= budget - cost
        spent = np.append(spent, spent[fits] + cost)
        gained = np.append(gained, gained[fits] + value)
        order = np.lexsort((-gained, spent))
        kept = order[np.append(True, gained[order][1:] > np.maximum.accumulate(gained[order])[:-1])]
        spent = spent[kept]
        gained = gained[kept]
    return float(gained[-1])
