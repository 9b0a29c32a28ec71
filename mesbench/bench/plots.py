"""The report's plots, as inline SVG."""

from collections.abc import Sequence
from itertools import cycle
from textwrap import shorten
from typing import Any

import numpy as np
from matplotlib.ticker import FuncFormatter, NullFormatter

from mesbench.bench.results import Run
from mesbench.bench.summary import by_candidate, performance_ratios, scaling_points
from mesbench.study.plotting import GREY, PALETTE, as_svg, literal, new_figure


def performance_profile(runs: Sequence[Run]) -> str:
    ratios, problems = performance_ratios(runs)
    end = 1.5 * max([2.0, *(ratio for own in ratios.values() for ratio in own)])
    axes, lines = new_figure(6.4, 4.8).subplots(), []
    for own, colour, style in zip(ratios.values(), cycle(PALETTE), cycle(("-", "--", "-."))):
        shares = [0.0, *np.arange(1, len(own) + 1) / problems, len(own) / problems]
        lines += axes.step([1.0, *own, end], shares, where="post", color=colour, linestyle=style)
    axes.set(xscale="log", xlim=(1, end), ylim=(-0.02, 1.02))
    axes.set(xlabel="within this factor of the fastest", ylabel="share of runs solved correctly")
    return _finish(axes, lines, list(ratios))


def scaling(runs: Sequence[Run], time_limit: float) -> str:
    axes, lines, groups = new_figure(6.4, 4.8).subplots(), [], by_candidate(runs)
    for own, colour, marker in zip(groups.values(), cycle(PALETTE), cycle("osD^v")):
        size, middle, least, most = np.array(scaling_points(own)).reshape(-1, 4).T
        lines += axes.plot(size, middle, marker, color=colour, markersize=5)
        axes.vlines(size, least, most, color=colour)
    sizes = [run.buses * run.scenarios for run in runs] or [1]
    lines.append(axes.axhline(time_limit, color=GREY, linestyle=":"))
    quickest = min([time_limit / 10, *(run.seconds for run in runs if run.verdict == "correct")])
    axes.set(xlim=(min(sizes) / 2, max(sizes) * 2), ylim=(max(quickest, 1e-6) / 2, 2 * time_limit))
    axes.set(xscale="log", yscale="log", xlabel="buses × scenarios", ylabel="seconds (median and range)")
    return _finish(axes, lines, [*groups, "time limit"])


def _finish(axes: Any, lines: list[Any], names: list[str]) -> str:
    for axis in (axes.xaxis, axes.yaxis):
        if axis.get_scale() == "log":
            axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
            low, high = axis.get_view_interval()
            axis.set_minor_formatter(axis.get_major_formatter() if high < 10 * low else NullFormatter())
    axes.grid(alpha=0.3)
    labels = [literal(shorten(name, 36) if " " in name else name[-36:]) for name in names]
    axes.figure.legend(lines, labels, loc="outside lower center", ncols=2, frameon=False)
    return as_svg(axes.figure)
