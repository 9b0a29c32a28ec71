"""Add the site that saves most for its cost, until the budget is spent."""

from mesbench.exact.coverage.choosing import best_so_far
from mesbench.exact.decomposition import decompose, probabilities
from mesbench.exact.pricing import priced
from mesbench.problem.answer import Answer
from mesbench.problem.instance import Instance


def solve(instance: Instance) -> Answer:
    """On the islands of `exact`. With risk aversion, scenarios keep the weights that they have with no unit."""
    parts = decompose(instance)
    choice = best_so_far(parts.first_stage(instance))
    return priced(choice, parts, probabilities(instance), instance.aversion).replace(status="feasible")
