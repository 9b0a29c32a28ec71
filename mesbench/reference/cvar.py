"""CVaR as rows of a MILP, after Rockafellar and Uryasev."""

from collections.abc import Sequence
from typing import Any

import pyomo.core as pyo


def add_tail(model: Any, costs: Sequence[Any], caps: Sequence[float], unit: float = 1.0) -> Any:
    """An expression whose least value is CVaR: t + Σ cap · max(0, cost − t). Its variables count in `unit`."""
    rows = [number for number, cap in enumerate(caps) if cap]
    model.value_at_risk = pyo.Var(domain=pyo.NonNegativeReals)
    model.excess = pyo.Var(rows, domain=pyo.NonNegativeReals)
    model.tail = pyo.Constraint(rows, rule=lambda _, k: model.excess[k] + model.value_at_risk >= costs[k] / unit)
    return unit * (model.value_at_risk + sum(caps[k] * model.excess[k] for k in rows))
