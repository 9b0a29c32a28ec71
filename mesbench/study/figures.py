"""Our Fig. 1 and Fig. 2."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize

from mesbench.problem.network import Network
from mesbench.study.plotting import BLUE, GREEN, GREY, ORANGE, PALETTE, PURPLE, RED, new_figure, save
from mesbench.study.setting import paper_setting


def draw_grid(path: Path) -> None:
    """Fig. 1: for each distribution, the branches' outage probabilities and the centres."""
    setting = paper_setting()
    grid = setting.grid
    xy = setting.coordinates.xy
    network = Network.of(setting.grid)
    segments = np.stack([xy[network.origin], xy[network.destination]], axis=1)
    colours = np.full(len(xy), "white", dtype=object)
    colours[network.generator_bus] = np.where(network.black_start, "#8fdcc5", "#bfe0f5")
    figure = new_figure(12, 9.5)
    figure.set_layout_engine("none")
    panels = figure.subplots(
        2, 3, gridspec_kw={"left": 0.01, "right": 0.92, "top": 0.88, "bottom": 0.02, "wspace": 0.03}
    )
    for axes, (name, hazard) in zip(panels.flat, setting.hazards.items(), strict=True):
        lines = LineCollection(list(segments), cmap="YlOrRd", norm=Normalize(0, 1), linewidths=3.5)
        lines.set_array(list(hazard.mean().branches.values()))
        axes.add_collection(lines)
        axes.scatter(*xy.T, s=190, c=list(colours), edgecolors="black", zorder=3)
        for bus, point in zip(grid.buses, xy, strict=True):
            axes.text(*point, str(bus.id), ha="center", va="center", fontsize=8)
        marks = np.zeros(len(segments))
        for number, centre in enumerate(setting.centres[name]):
            at = [grid.positions["branches"][branch] for branch in centre]
            along = segments[at, 1] - segments[at, 0]
            shift = (marks[at] + 1) // 2 * (-1) ** marks[at] * 4.5 / np.linalg.norm(along, axis=1)
            marks[at] += 1
            points = segments[at].mean(axis=1) + shift[:, None] * along
            axes.scatter(*points.T, marker="D", s=26, color=PALETTE[number], edgecolors="white", zorder=2)
        axes.set_title(f"{name}: {len(setting.centres[name])} centres, γ = {setting.decay[name]}")
        axes.set_aspect("equal")
        axes.set_axis_off()
    figure.colorbar(lines, figure.add_axes((0.93, 0.25, 0.015, 0.45)), label="probability that the branch is out")
    figure.suptitle(
        "IEEE 14-bus system on a stand-in geometry, calibrated to Table I (not the paper's own Fig. 1)\n"
        "Diamonds of one colour are one centre. Blue buses have a generator; the green one can black-start."
    )
    save(figure, path)


def draw_load_shed(distributions: dict[str, Any], path: Path) -> None:
    """Fig. 2: load shed for each representation of uncertainty."""
    figure = new_figure(10, 5)
    axes = figure.subplots()
    rows = list(distributions.values())
    groups = np.arange(len(rows))
    for offset, (key, colour, marker) in enumerate((("ev", GREY, "v"), ("dev", PURPLE, "s"))):
        values = [row[key]["objective"] if row[key] else np.nan for row in rows]
        axes.plot(groups + 0.13 * (offset - 2.5), values, marker, color=colour, label=key.upper(), clip_on=False)
    series = (("ws", "WS", GREEN), ("z", "SAA", BLUE), ("edev", "EDEV", ORANGE), ("eev", "EEV", RED))
    for offset, (key, label, colour) in enumerate(series, 2):
        at = groups + 0.13 * (offset - 2.5)
        found = [row["estimates"][key] or {} for row in rows]
        means, lows, highs = (np.array([each.get(part, np.nan) for each in found]) for part in ("mean", "low", "high"))
        axes.errorbar(
            at, means, (means - lows, highs - means), fmt="o", markersize=4, capsize=3, color=colour, label=label
        )
        truth = np.array([row["true"][key] for row in rows], dtype=float)
        axes.plot(at, truth, "_", color="black", markersize=13, label="true value" if key == "ws" else None)
    low, high = np.array([row["true"]["eev_range"] for row in rows]).T
    axes.vlines(at, low, high, color=RED, alpha=0.2, linewidth=9, label="EEV over EV's ties")
    axes.set_xticks(groups, list(distributions))
    axes.set(xlabel="distribution", ylabel="load shed (MW)", ylim=(0, None))
    axes.set_title("Load shed with 95% intervals, on the calibrated stand-in geometry")
    axes.grid(axis="y", alpha=0.3)
    figure.legend(loc="outside right center")
    save(figure, path)
