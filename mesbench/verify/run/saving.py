"""Saving a failure with a picture of it, under a name that costs the user no file."""

import math
from collections.abc import Sequence
from itertools import chain, count
from pathlib import Path
from textwrap import fill
from typing import Any

import networkx as nx
import numpy as np
from matplotlib.collections import LineCollection

from mesbench.files.documents import write_json
from mesbench.files.ownership import foreign, own_file
from mesbench.problem.instance import Instance, Placement, Scenario
from mesbench.study.plotting import BLUE, GREY, ORANGE, RED, new_figure, save
from mesbench.verify.description import (
    bus_facts,
    cost_in_words,
    counts,
    listed,
    risk_in_words,
    scenario_in_words,
)
from mesbench.verify.run.results import Result

_SCENARIOS_DRAWN = 6
_DRAWN_IN_FULL = {"buses": 10, "branches": 14}
_LABELLED = 8


def save_failure(result: Result, earlier: Sequence[Instance], folder: Path) -> list[Path]:
    """Returns the files of the earlier calls, and then the failure's. Its drawing lies beside that."""
    failure = result.failure
    assert failure
    stem = _free_stem(result, folder)
    paths = [folder / f"{stem}-earlier-{number}.json" for number in range(1, len(earlier) + 1)]
    paths.append(folder / f"{stem}.json")
    for path, instance in zip(paths, [*earlier, failure.instance], strict=True):
        with own_file(path) as draft:
            write_json(draft, instance.to_dict())
    answered = failure.call.answer.placement if failure.call.answer else ()
    with own_file(folder / f"{stem}.svg") as draft:
        draw(failure.instance, failure.placement, answered, draft)
    return paths


def _free_stem(result: Result, folder: Path) -> str:
    """The check's name, with a number if need be.

    Which checks will fail is not known beforehand, and a refusal at the end would cost the verdict.
    """
    name = result.name.replace("/", "-")
    inputs = {path.resolve() for path in result.check.inputs} if result.check else set()

    def is_free(stem: str) -> bool:
        patterns = (".json", ".svg", "-earlier-*.json", "-solver/[!.]*")
        paths = [path for pattern in patterns for path in folder.glob(stem + pattern)]
        return not (foreign(paths) or (folder / f"{stem}-solver").is_file() or inputs & set(map(Path.resolve, paths)))

    return next(filter(is_free, chain([name], (f"{name}-{number}" for number in count(2)))))


def draw(instance: Instance, optimal: Placement, answered: Placement, path: Path) -> None:
    """In full if it is small, and else in outline. Each scenario has a panel; of many, the first and the last two."""
    grid = instance.grid
    shown = list(enumerate(instance.scenarios))
    small = all(len(grid.positions[kind]) <= most for kind, most in _DRAWN_IN_FULL.items())
    if len(shown) > (_SCENARIOS_DRAWN if small else 3):
        shown = [shown[0], *shown[-2:]]
    columns = min(3, len(shown))
    rows = math.ceil(len(shown) / columns)
    figure = new_figure(5.5 * columns, 4.6 * rows)
    key = f"optimal {listed(optimal)} (blue), answered {listed(answered)} (orange ring); red is out"
    heading = "; ".join([counts(instance), *risk_in_words(instance)])
    figure.suptitle(fill(heading, 75 * columns) + "\n" + fill(key, 75 * columns), fontsize=9)
    for panel, (number, scenario) in enumerate(shown, 1):
        axes = figure.add_subplot(rows, columns, panel)
        axes.set_axis_off()
        axes.set_title(fill(scenario_in_words(number, scenario), 70), fontsize=9)
        (_in_full if small else _in_outline)(axes, instance, scenario.closed(grid), optimal, answered)
    save(figure, path)


def _colour(bus: int, closed: Scenario, optimal: Placement) -> str:
    if bus in closed.buses:
        return RED
    return BLUE if bus in optimal else GREY


def _in_outline(axes: Any, instance: Instance, closed: Scenario, optimal: Placement, answered: Placement) -> None:
    """The buses in the order of their list, in rows that turn at each end. Parallel branches fan out."""
    grid = instance.grid
    width = math.ceil(math.sqrt(len(grid.buses)))
    row, column = np.divmod(np.arange(len(grid.buses)), width)
    points = np.column_stack([np.where(row % 2, width - 1 - column, column), -row])
    place = dict(zip(grid.positions["buses"], points, strict=True))
    circuits: dict[tuple[int, ...], list[int]] = {}
    for branch in grid.branches:
        circuits.setdefault(tuple(sorted((branch.from_bus, branch.to_bus))), []).append(branch.id)
    failed = set(closed.branches)
    paths = []
    colours = []
    for (a, b), keys in circuits.items():
        across = (place[b] - place[a])[::-1] * (1, -1)
        for key, bend in zip(keys, np.linspace(-0.4, 0.4, len(keys) + 2)[1:-1], strict=True):
            paths.append([place[a], (place[a] + place[b]) / 2 + bend * across, place[b]])
            colours.append(RED if key in failed else GREY)
    many = len(grid.buses) + len(paths) > 1000  # as vectors, thousands of marks make a file of megabytes
    axes.add_collection(LineCollection(paths, colors=colours, linewidths=0.6, alpha=0.6, rasterized=many))
    area = min(150.0, 8000 / len(points))
    axes.scatter(*points.T, s=area, c=[_colour(bus, closed, optimal) for bus in place], zorder=3, rasterized=many)
    for units, scale, face, edge in ((optimal, 1, BLUE, "none"), (answered, 2.5, "none", ORANGE)):
        at = np.array([place[bus] for bus in units if bus in place]).reshape(-1, 2)
        axes.scatter(*at.T, s=max(area, 30) * scale, facecolors=face, edgecolors=edge, linewidths=1.5, zorder=4)
    disputed = sorted((set(optimal) ^ set(answered)) & place.keys())[:_LABELLED]
    for bus in {grid.buses[0].id, grid.buses[-1].id, *disputed}:
        label = "\n".join([str(bus), *cost_in_words(instance, bus)])
        text = axes.annotate(label, place[bus], xytext=(0, 11), textcoords="offset points", ha="center", fontsize=8)
        text.set(zorder=5, bbox={"facecolor": "white", "edgecolor": "none", "pad": 0.5})
    axes.margins(0.08)


def _in_full(axes: Any, instance: Instance, closed: Scenario, optimal: Placement, answered: Placement) -> None:
    grid = instance.grid
    place = nx.circular_layout([bus.id for bus in grid.buses])
    axes.set(xlim=(-1.9, 1.9), ylim=(-1.7, 1.7))
    seen: list[set[int]] = []
    for branch in grid.branches:
        ends = sorted((branch.from_bus, branch.to_bus))
        start = place[ends[0]]
        end = place[ends[1]]
        twins = seen.count(set(ends))
        seen.append(set(ends))
        middle = start * 0.55 + end * 0.45 + (end - start)[::-1] * (1, -1) * 0.14 * ((twins + 1) // 2) * (-1) ** twins
        out = branch.id in closed.branches
        axes.plot(
            *zip(start, middle, end, strict=True),
            color=RED if out else GREY,
            linestyle="--" if out else "-",
        )
        label = f"branch {branch.id}\nx {branch.reactance:g}" + (
            "" if branch.capacity is None else f", {branch.capacity:g} MW"
        )
        axes.text(*middle, label, fontsize=7, ha="center", va="center", backgroundcolor="white")
    for bus, point in place.items():
        colour = _colour(bus, closed, optimal)
        axes.scatter(
            *point,
            s=420,
            color=colour,
            edgecolors=ORANGE if bus in answered else "none",
            linewidths=3,
            zorder=4,
        )
        axes.text(*point, str(bus), color="white", ha="center", va="center", zorder=5)
        above = point[1] > 0.01
        facts = "\n".join(bus_facts(instance, bus))
        axes.text(
            point[0] * (1.4 if abs(point[1]) < 0.01 else 1),  # clear of the branches that leave downwards
            point[1] + (0.2 if above else -0.2),
            facts,
            fontsize=7,
            ha="center",
            va="bottom" if above else "top",
        )
