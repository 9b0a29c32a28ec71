"""The report's plots, as inline SVG."""

from collections.abc import Sequence
from itertools import cycle
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np
from matplotlib.ticker import FuncFormatter, NullFormatter

from mesbench.bench.progress import gap_at
from mesbench.bench.results import Run
from mesbench.bench.summary import by_candidate, is_proved, performance_ratios, scaling_points
from mesbench.problem.network import Array
from mesbench.study.plotting import GREY, PALETTE, as_svg, literal, new_figure, save

_LEAST_GAP = 1e-4  # the scale is linear below this, so that it can show 0


def performance_profile(runs: Sequence[Run]) -> str:
    ratios, problems = performance_ratios(runs)
    end = 1.5 * max([2.0, *(ratio for own in ratios.values() for ratio in own)])
    axes, lines = new_figure(6.4, 4.8).subplots(), []
    for own, colour, style in zip(ratios.values(), cycle(PALETTE), cycle(("-", "--", "-."))):
        shares = _staircase(len(own)) / max(problems, 1)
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


def gap_against_time(runs: Sequence[Run], time_limit: float, title: str = "") -> str:
    axes = new_figure(6.4, 4.8).subplots()
    axes.set_title(literal(title[-60:]))
    return _finish(axes, *_draw_gaps(axes, runs, time_limit))


def draw_overview(runs: Sequence[Run], time_limit: float, path: Path) -> None:
    """For a paper: the runs proved optimal, and the mean gap, both against time."""
    figure = new_figure(10, 4.4)
    left, right = figure.subplots(1, 2)
    lines, names = _draw_gaps(right, runs, time_limit)
    start = right.get_xlim()[0]
    for own, line in zip(by_candidate(runs).values(), lines, strict=True):
        times = sorted(max(start, run.seconds) for run in own if is_proved(run))
        shares = 100 * _staircase(len(times)) / len(own)
        left.step([start, *times, time_limit], shares, where="post", color=line.get_color(), ls=line.get_linestyle())
    left.set(xscale="log", xlim=right.get_xlim(), ylim=(-2, 102), xlabel="seconds", ylabel="runs proved optimal (%)")
    _tidy(left)
    _tidy(right)
    _legend(figure, lines, names, min(len(names), 4))
    save(figure, path)


def _staircase(steps: int) -> Array:
    """A count at the start of an axis, after each step, and at the end."""
    return np.array([*range(steps + 1), steps])


def _draw_gaps(axes: Any, runs: Sequence[Run], time_limit: float) -> tuple[list[Any], list[str]]:
    lines, groups = [], by_candidate(runs)
    start = max(1e-4, min([time_limit / 10, *(step.seconds for run in runs for step in run.incumbents)]) / 2)
    for own, colour, style in zip(groups.values(), cycle(PALETTE), cycle(("-", "--", "-."))):
        moments = {step.seconds for run in own for step in run.incumbents if start < step.seconds < time_limit}
        times = [start, *sorted(moments), time_limit]
        if len(times) > 400:  # finer than the plot can show
            times = np.geomspace(start, time_limit, 400).tolist()
        gaps = [fmean(gap_at(run.incumbents, time) for run in own) for time in times]
        lines += axes.step(times, gaps, where="post", color=colour, linestyle=style)
    axes.set_yscale("symlog", linthresh=_LEAST_GAP, linscale=0.5)
    axes.set(xscale="log", xlim=(start, time_limit), ylim=(-_LEAST_GAP / 5, 1.3))
    axes.set(xlabel="seconds", ylabel="mean gap of the best placement so far")
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{100 * value:g}%"))
    return lines, list(groups)


def _labels(names: list[str]) -> list[str]:
    """A long name loses its middle, since its end may be all that tells it from another."""
    return [literal(name if len(name) <= 38 else f"{name[:16]}…{name[-21:]}") for name in names]


def _legend(figure: Any, lines: list[Any], names: list[str], columns: int) -> None:
    """The names come afterwards, since Matplotlib 3.9 leaves out one that starts with an underscore."""
    legend = figure.legend(lines, ["name"] * len(names), loc="outside lower center", ncols=columns, frameon=False)
    for text, label in zip(legend.get_texts(), _labels(names), strict=True):
        text.set_text(label)


def _finish(axes: Any, lines: list[Any], names: list[str]) -> str:
    _tidy(axes)
    _legend(axes.figure, lines, names, 2)
    return as_svg(axes.figure)


def _tidy(axes: Any) -> None:
    for axis in (axes.xaxis, axes.yaxis):
        if axis.get_scale() == "log":
            axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
            low, high = axis.get_view_interval()
            axis.set_minor_formatter(axis.get_major_formatter() if high < 10 * low else NullFormatter())
    axes.grid(alpha=0.3)
