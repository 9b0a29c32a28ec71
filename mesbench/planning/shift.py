"""How a placement shifts the distribution of shed."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.ticker import FuncFormatter

from mesbench.exact.pricing import expected
from mesbench.problem.instance import Instance, Placement
from mesbench.problem.network import Array
from mesbench.study.distribution import Distribution
from mesbench.study.plotting import BLUE, GREY, ORANGE, literal, new_figure, save

_STYLES = {"no unit": (GREY, "-"), "risk-neutral": (ORANGE, "--"), "chosen": (BLUE, "-")}
_RARE = 0.01  # a smaller probability needs a logarithmic axis


class Shed(NamedTuple):
    name: str
    placement: Placement
    mean: float
    tail: float | None  # None if the instance has no `risk`
    worst: float
    by_scenario: Array


def shift(instance: Instance, distribution: Distribution) -> list[Shed]:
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


def draw_shift(instance: Instance, sheds: list[Shed], weights: Array, path: Path) -> None:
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
