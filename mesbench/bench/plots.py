"""The report's plots: as figures, and as inline SVG."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from itertools import count, cycle
from pathlib import Path
from statistics import fmean, median
from typing import Any

import numpy as np
from matplotlib.colors import hsv_to_rgb
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter

from mesbench.bench.results import Run, gap_at
from mesbench.bench.summary import by_candidate, is_proved, performance_ratios, scaling_points, size_of, varying_size
from mesbench.problem.network import Array
from mesbench.study.plotting import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, SKY, as_svg, literal, new_figure, save

_STYLES = ("-", "--", "-.")
_MOST_TICKS = 10  # whose labels fit side by side
_LEAST_GAP = 1e-4  # the scale is linear below this, so that it can show 0
_Machines = Mapping[str, str] | None  # as `Campaign.unscaled_machines`


def performance_profile(runs: Sequence[Run], machines: _Machines = None) -> str:
    return as_svg(profile_figure(runs, machines))


def scaling(runs: Sequence[Run], time_limit: float, machines: _Machines = None) -> str:
    return as_svg(scaling_figure(runs, time_limit, machines))


def profile_figure(runs: Sequence[Run], machines: _Machines = None) -> Any:
    return _figure(_draw_profile, runs, machines)


def scaling_figure(runs: Sequence[Run], time_limit: float, machines: _Machines = None) -> Any:
    return _figure(partial(_draw_scaling, time_limit), runs, machines)


def gap_against_time(runs: Sequence[Run], time_limit: float, title: str = "", machines: _Machines = None) -> str:
    def draw(canvas: Any, own: Sequence[Run]) -> None:
        axes = canvas.subplots()
        axes.set_title(literal(title[-60:]))
        _finish(canvas, axes, *_draw_gaps(axes, own, time_limit))

    return as_svg(_figure(draw, runs, machines))


def draw_overview(runs: Sequence[Run], time_limit: float, path: Path, machines: _Machines = None) -> None:
    save(_figure(partial(_draw_progress, time_limit), runs, machines, 10, 4.4), path)


def _figure(
    draw: Callable[[Any, Sequence[Run]], None],
    runs: Sequence[Run],
    machines: _Machines,
    width: float = 6.4,
    height: float = 4.8,
) -> Any:
    """Times that do not compare never share a pair of axes."""
    if not machines:
        figure = new_figure(width, height)
        draw(figure, runs)
        return figure
    groups = defaultdict(list)
    for run in runs:
        groups[machines[run.campaign]].append(run)
    figure = new_figure(width, height * len(groups))
    for panel, (name, own) in zip(figure.subfigures(len(groups), squeeze=False).flat, groups.items(), strict=True):
        panel.suptitle(literal(f"On the machine of {name[-40:]}"))
        draw(panel, own)
    return figure


def _draw_profile(canvas: Any, runs: Sequence[Run]) -> None:
    ratios, problems = performance_ratios(runs)
    end = 1.5 * max([2.0, *(ratio for own in ratios.values() for ratio in own)])
    axes = canvas.subplots()
    lines = []
    for own, colour, style in zip(ratios.values(), _colours(), cycle(_STYLES), strict=False):
        shares = _staircase(len(own)) / max(problems, 1)
        lines += axes.step([1.0, *own, end], shares, where="post", color=colour, linestyle=style)
    axes.set(xscale="log", xlim=(1, end), ylim=(-0.02, 1.02))
    axes.set(xlabel="within this factor of the fastest", ylabel="share of runs solved correctly")
    _finish(canvas, axes, lines, list(ratios))


def _draw_scaling(time_limit: float, canvas: Any, runs: Sequence[Run]) -> None:
    """Where one size varies, a line joins its medians, and a hollow mark shows a run that is not correct."""
    axes = canvas.subplots()
    lines = []
    groups = by_candidate(runs)
    size = varying_size(runs)
    for own, colour, marker in zip(groups.values(), _colours(), cycle("osD^v"), strict=False):
        at, middle, least, most = np.array(scaling_points(own, size)).reshape(-1, 4).T
        lines += axes.plot(at, middle, marker, color=colour, markersize=5)
        axes.vlines(at, least, most, color=colour)
        if size:
            _draw_trend(axes, [run for run in own if run.verdict != "skipped"], size, time_limit, colour, marker)
    sizes = sorted({size_of(run, size) for run in runs}) or [1]
    lines.append(axes.axhline(time_limit, color=GREY, linestyle=":"))
    quickest = min([time_limit / 10, *(run.seconds for run in runs if run.verdict in ("correct", "suboptimal"))])
    axes.set(yscale="log", ylim=(max(quickest, 1e-6) / 2, 2 * time_limit))
    axes.set(xlabel=size or "buses × scenarios", ylabel="seconds (median and range)")
    if size == "budget":
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    else:
        axes.set(xscale="log", xlim=(sizes[0] / 2, sizes[-1] * 2))
        if size and min(np.diff(np.log(sizes))) > np.log(4 * sizes[-1] / sizes[0]) / _MOST_TICKS:
            axes.set_xticks(sizes)
            axes.set_xticks([], minor=True)
    if size and any(run.verdict not in ("correct", "skipped") for run in runs):
        lines += axes.plot([], [], "o", color=GREY, fillstyle="none")
    _finish(canvas, axes, lines, [*groups, "time limit", "not optimal, or no answer"][: len(lines)])


def _draw_trend(axes: Any, runs: list[Run], size: str, time_limit: float, colour: Any, marker: str) -> None:
    times = defaultdict(list)
    unsolved = []
    for run in sorted(runs, key=lambda run: size_of(run, size)):
        seconds = run.seconds if run.verdict in ("correct", "suboptimal") else time_limit
        times[size_of(run, size)].append(seconds)
        unsolved += [(size_of(run, size), seconds)] * (run.verdict != "correct")
    axes.plot(list(times), list(map(median, times.values())), color=colour, linewidth=1)
    axes.plot(*np.reshape(unsolved, (-1, 2)).T, marker, color=colour, markersize=7, fillstyle="none")


def _colours() -> Iterator[Any]:
    """No two alike, however many. The least alike come first; grey is for the limit."""
    yield from (BLUE, RED, GREEN, "#000000", PURPLE, ORANGE, SKY, "#7f3b08", "#5e2ca5", "#8fa300")
    yield from (hsv_to_rgb((number * 0.618 % 1, 0.9, 0.5 + 0.2 * (number % 3))) for number in count())


def _draw_progress(time_limit: float, canvas: Any, runs: Sequence[Run]) -> None:
    """For a paper: the runs proved optimal, and the mean gap, both against time."""
    left, right = canvas.subplots(1, 2)
    lines, names = _draw_gaps(right, runs, time_limit)
    start = right.get_xlim()[0]
    for own, line in zip(by_candidate(runs).values(), lines, strict=True):
        times = sorted(max(start, run.seconds) for run in own if is_proved(run))
        shares = 100 * _staircase(len(times)) / len(own)
        left.step([start, *times, time_limit], shares, where="post", color=line.get_color(), ls=line.get_linestyle())
    left.set(xscale="log", xlim=right.get_xlim(), ylim=(-2, 102), xlabel="seconds", ylabel="runs proved optimal (%)")
    _tidy(left)
    _tidy(right)
    _legend(canvas, lines, names, min(len(names), 4 if max(map(len, names)) <= 20 else 3))


def _staircase(steps: int) -> Array:
    """A count at the start of an axis, after each step, and at the end."""
    return np.array([*range(steps + 1), steps])


def _draw_gaps(axes: Any, runs: Sequence[Run], time_limit: float) -> tuple[list[Any], list[str]]:
    lines = []
    groups = by_candidate(runs)
    start = max(1e-4, min([time_limit / 10, *(step.seconds for run in runs for step in run.incumbents)]) / 2)
    for own, colour, style in zip(groups.values(), _colours(), cycle(_STYLES), strict=False):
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


def _finish(canvas: Any, axes: Any, lines: list[Any], names: list[str]) -> None:
    _tidy(axes)
    _legend(canvas, lines, names, 2)


def _tidy(axes: Any) -> None:
    for axis in (axes.xaxis, axes.yaxis):
        if axis.get_scale() == "log":
            axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
            low, high = axis.get_view_interval()
            axis.set_minor_formatter(axis.get_major_formatter() if high < 10 * low else NullFormatter())
    axes.grid(alpha=0.3)
