"""From the scenarios' costs to the objective, and from a choice of sites to an answer."""

from mesbench.exact.coverage.first_stage import Choice
from mesbench.exact.decomposition import Decomposition
from mesbench.problem.answer import Answer
from mesbench.problem.network import Array
from mesbench.problem.risk import Risk


def expected(values: Array, weights: Array) -> float:
    """Not a BLAS product, whose rounding would depend on the number of cores."""
    return float((values * weights).sum())


def objective(costs: Array, weights: Array, risk: Risk | None) -> float:
    """From the cost of each scenario."""
    mean = expected(costs, weights)
    return mean if risk is None else (1 - risk.weight) * mean + risk.weight * risk.tail(costs, weights)


def priced(choice: Choice, parts: Decomposition, weights: Array, risk: Risk | None = None) -> Answer:
    """A choice with its true cost, and the bound that its most saving gives."""
    cost = objective(parts.costs(choice.placement), weights, risk)
    bound = cost if choice.proved else max(0.0, objective(parts.costs(()), weights, risk) - choice.most_saving)
    status = "optimal" if choice.proved else "time_limit"
    return Answer(placement=choice.placement, objective=cost, bound=min(bound, cost), status=status)
