"""Three curves: the optimum against budget, the mean against the tail, and the distribution of shed."""

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import count, pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.ticker import FuncFormatter, MaxNLocator

from mesbench.exact.pricing import expected
from mesbench.problem.errors import InputError
from mesbench.problem.instance import Instance, Placement
from mesbench.problem.network import Array
from mesbench.problem.risk import Risk
from mesbench.problem.tolerance import STRICT
from mesbench.runtime.workers import ONE_CORE, Workers
from mesbench.study.distribution import Distribution
from mesbench.study.plotting import BLUE, GREEN, GREY, ORANGE, literal, new_figure, save

MAX_STEPS = 1000
_USUAL_STEPS = 25  # with site costs

_LABELLED_POINTS = 12

_STYLES = {"no unit": (GREY, "-"), "risk-neutral": (ORANGE, "--"), "chosen": (BLUE, "-")}
_RARE = 0.01  # a smaller probability needs a logarithmic axis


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


class FrontierPoint(NamedTuple):
    placement: Placement
    mean: float
    tail: float
    worst: float
    # It is optimal for these weights of the tail, and all between them.
    weight_from: float = 0.0
    weight_to: float = 1.0

    def objective(self, weight: float) -> float:
        return (1 - weight) * self.mean + weight * self.tail


def frontier(
    distribution: Distribution, alpha: float, progress: Callable[[int, int], None] = lambda done, total: None
) -> list[FrontierPoint]:
    """From the least mean to the least tail; no placement is as good as one of these in both, and better in one.

    Aneja and Nair's dichotomy: solve at the weight that ties two neighbours, until nothing lies below any pair.
    """
    risk = Risk(alpha=alpha, weight=1.0)

    def best(weight: float) -> FrontierPoint:
        placement = replace(distribution, risk=risk.replace(weight=weight) if alpha and weight else None).best()
        figures = risk.summary(distribution.parts.costs(placement), distribution.weights)
        return FrontierPoint(placement, **figures)

    def no_worse(one: FrontierPoint, other: FrontierPoint) -> bool:
        return not (STRICT.exceeds(one.mean, other.mean) or STRICT.exceeds(one.tail, other.tail))

    settled = [best(0.0)]
    ahead = [best(1.0)]
    solved = 2
    while ahead:
        progress(solved, solved + len(ahead))
        left = settled[-1]
        right = ahead[-1]
        # At weight 0 or 1 one figure counts for nothing, so an end may be needlessly bad in it.
        if no_worse(left, right):
            ahead.pop()
        elif no_worse(right, left):
            settled[-1] = ahead.pop()
        else:
            weight = _tie(left, right)
            between = best(weight)
            solved += 1
            if STRICT.exceeds(left.objective(weight), between.objective(weight)):
                ahead.append(between)
            else:
                settled.append(ahead.pop())
    weights = pairwise([0.0, *(_tie(left, right) for left, right in pairwise(settled)), 1.0])
    return [
        point._replace(weight_from=low, weight_to=high) for point, (low, high) in zip(settled, weights, strict=True)
    ]


def _tie(left: FrontierPoint, right: FrontierPoint) -> float:
    rise = right.mean - left.mean
    fall = left.tail - right.tail
    return rise / (rise + fall)


def weight_range(point: FrontierPoint) -> str:
    return f"{point.weight_from:.4g} to {point.weight_to:.4g}"


def draw_frontier(instance: Instance, risk: Risk, points: list[FrontierPoint], path: Path) -> None:
    figure = new_figure(7, 4.6)
    axes = figure.subplots()
    axes.plot([point.mean for point in points], [point.tail for point in points], "o:", color=BLUE)
    span = points[-1].mean - points[0].mean, points[0].tail - points[-1].tail
    labelled = None
    for point in points:
        apart = labelled is None or max((point.mean - labelled.mean) / span[0], (labelled.tail - point.tail) / span[1])
        if apart >= 1 / _LABELLED_POINTS:
            text = f"weight {weight_range(point)}"
            labelled = point
            axes.annotate(text, (point.mean, point.tail), xytext=(6, 5), textcoords="offset points", fontsize=8)
    if len(points) > 1:
        axes.set_xlim(points[0].mean - 0.06 * span[0], points[-1].mean + 0.3 * span[0])  # room for the last label
    unit = instance.cost_unit
    axes.set(xlabel=f"mean shed ({unit})", ylabel=f"{risk.tail_label} of shed ({unit})")
    axes.set_title(literal(instance.name or ""))
    axes.ticklabel_format(useOffset=False)
    axes.margins(y=0.1)
    axes.grid(alpha=0.3)
    save(figure, path)


class Shed(NamedTuple):
    name: str
    placement: Placement
    mean: float
    tail: float | None  # None if the instance has no `risk`
    worst: float
    by_scenario: Array


def shed_distributions(instance: Instance, distribution: Distribution) -> list[Shed]:
    """With no unit, with the placement of least mean if that is another, and with the optimal one."""
    chosen = distribution.best()
    weights = distribution.weights
    neutral = replace(distribution, risk=None).best() if distribution.risk else chosen
    found = []
    for name, placement in (("no unit", ()), ("risk-neutral", neutral), ("chosen", chosen)):
        if name != "risk-neutral" or neutral != chosen:
            costs = distribution.parts.costs(placement)
            tail = instance.risk.tail(costs, weights) if instance.risk else None
            found.append(Shed(name, placement, expected(costs, weights), tail, float(costs[weights > 0].max()), costs))
    return found


def exceedance(costs: Array, weights: Array) -> tuple[Array, Array]:
    """Each cost that can occur, in increasing order, and the probability of that or more."""
    levels, level_of = np.unique(costs[weights > 0], return_inverse=True)
    return levels, np.bincount(level_of, weights[weights > 0])[::-1].cumsum()[::-1]


def draw_distributions(instance: Instance, sheds: list[Shed], weights: Array, path: Path) -> None:
    figure = new_figure(7, 4.6)
    axes = figure.subplots()
    least = min(shed.by_scenario[weights > 0].min() for shed in sheds)
    for shed in sheds:
        levels, chances = exceedance(shed.by_scenario, weights)
        colour, line = _STYLES[shed.name]
        steps = [least, *levels, levels[-1]], [chances[0], *chances, 0]
        axes.step(*steps, where="pre", color=colour, linestyle=line, label=shed.name, zorder=2 + (line != "-"))
    if instance.risk and 0 < instance.risk.alpha < 1:
        label = f"the tail of {instance.risk.tail_label} is below this"
        axes.axhline(1 - instance.risk.alpha, color="black", linestyle=":", linewidth=1, label=label)
    if (rarest := weights[weights > 0].min()) < _RARE:
        axes.set(yscale="log", ylim=(rarest / 2, 1.3))
    else:
        axes.set_ylim(0, 1.03)
    axes.yaxis.set_major_formatter(FuncFormatter(lambda chance, _: f"{100 * chance:.3g}%"))
    axes.set(xlabel=f"shed ({instance.cost_unit})", ylabel="probability of this much or more")
    axes.set_title(literal(instance.name or ""))
    axes.grid(alpha=0.3)
    axes.legend()
    save(figure, path)
