"""The optimum against budget."""

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import NamedTuple

from matplotlib.ticker import MaxNLocator

from mesbench.problem.errors import InputError
from mesbench.problem.instance import Instance, Placement
from mesbench.runtime.workers import ONE_CORE, Workers
from mesbench.study.distribution import Distribution
from mesbench.study.plotting import BLUE, GREEN, literal, new_figure, save

MAX_STEPS = 1000
_USUAL_STEPS = 25  # with site costs


class BudgetPoint(NamedTuple):
    budget: int
    objective: float
    ws: float
    placement: Placement


def usual_most(instance: Instance) -> int:
    """Twice the budget, and enough for five of the cheapest sites."""
    if instance.has_costs:
        return max(2 * instance.budget, 5 * min(instance.costs.values()))
    return max(5, min(2 * instance.budget, MAX_STEPS))


def budget_steps(instance: Instance, most: int, step: int | None = None) -> list[int]:
    """From 0 to `most`, or to the cost of all sites; the instance's own budget is among them."""
    most = min(most, sum(instance.costs.values()))
    step = step or (_round_step(most, math.gcd(*instance.costs.values())) if instance.has_costs else 1)
    return sorted({*range(0, most, step), min(instance.budget, most), most})


def _round_step(most: int, divisor: int) -> int:
    """A step under the costs' common divisor would only repeat a placement."""
    if most <= divisor * _USUAL_STEPS:
        return divisor
    steps = (digit * 10**power for power in count() for digit in (1, 2, 5))
    return next(step for step in steps if most <= step * _USUAL_STEPS)


def require_few_steps(instance: Instance, most: int, step: int | None) -> None:
    steps = min(most, sum(instance.costs.values())) // (step or 1)
    if steps > MAX_STEPS and (step or not instance.has_costs):
        raise InputError(f"{steps:,} steps of budget are over the limit of {MAX_STEPS:,}; give a larger --step")


def budget_curve(
    instance: Instance,
    most: int,
    workers: Workers = ONE_CORE,
    step: int | None = None,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> list[BudgetPoint]:
    """The optimum at each of `budget_steps`. The islands are solved once."""
    own = Distribution.of(instance, workers)
    budgets = budget_steps(instance, most, step)
    points = []
    for budget in budgets:
        distribution = replace(own, budget=budget)
        placement = distribution.best()
        points.append(BudgetPoint(budget, distribution.cost(placement), distribution.wait_and_see(), placement))
        progress(len(points), len(budgets))
    return points


def draw_curve(instance: Instance, points: list[BudgetPoint], path: Path) -> None:
    figure = new_figure(7, 4.2)
    axes = figure.subplots()
    budgets = [point.budget for point in points]
    axes.plot(budgets, [point.objective for point in points], "o-", color=BLUE, label="best placement")
    axes.plot(budgets, [point.ws for point in points], "--", color=GREEN, label="if the outage were known (WS)")
    spent = "budget" if instance.has_costs else "units"
    axes.set(xlabel=spent, ylabel=instance.cost_label, title=literal(instance.name or ""))
    axes.xaxis.set_major_locator(MaxNLocator(5 if budgets[-1] >= 10_000 else 10, integer=True))
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.grid(alpha=0.3)
    axes.legend()
    save(figure, path)
