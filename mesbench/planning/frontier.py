"""The mean against the tail: the best placement for every weight of risk."""

from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from mesbench.problem.instance import Instance, Placement
from mesbench.problem.risk import Risk
from mesbench.problem.tolerance import STRICT
from mesbench.study.distribution import Distribution
from mesbench.study.plotting import BLUE, literal, new_figure, save

_LABELLED_POINTS = 12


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
            solved = solved + 1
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
