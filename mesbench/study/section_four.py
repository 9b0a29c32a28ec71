"""Section IV: its experiments beside Table I as printed, and our Fig. 1 and Fig. 2."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize

from mesbench.exact.decomposition import decompose, probabilities
from mesbench.files.ownership import own_file
from mesbench.methods import maximiser, solve
from mesbench.problem.instance import Instance
from mesbench.problem.network import Network
from mesbench.runtime.deadline import NO_DEADLINE
from mesbench.runtime.stopping import result_of
from mesbench.runtime.workers import local_pool
from mesbench.study.bounds.discretized import solve_discretized
from mesbench.study.bounds.expected_value import solve_expected_value
from mesbench.study.distribution import Distribution, decompose_all_patterns, pattern_probabilities
from mesbench.study.intervals import Validation, student_interval
from mesbench.study.plotting import BLUE, GREEN, GREY, ORANGE, PALETTE, PURPLE, RED, new_figure, save
from mesbench.study.section_three import Solutions
from mesbench.study.setting import SAMPLE_SIZE, TRAINING, VALIDATION, paper_setting, printed_table

FORMAT = "mesbench-study/1"
FIGURES = ("fig1.png", "fig2.png")
CLAIMS = {
    "reproduced": "(29) solved on the printed disabled branches. This needs no geometry.",
    "calibrated": (
        "The paper's Fig. 1 is not available, so coordinates and centres are a stand-in fitted to Table I. "
        "Agreement here is no evidence for the paper."
    ),
    "tie": "Where several buses are optimal for EV, the printed one is one solver's pick.",
}


def run_study(
    seed: int = 0,
    solver: str = "highs",
    announce: Callable[[str], None] = lambda step: None,
    figures: Path | None = None,
) -> dict[str, Any]:
    """All six distributions. `announce` hears of each of the seven steps as it starts.

    Fig. 1 and Fig. 2 go in the folder `figures`, if one is given.
    """
    maximiser(solver)  # a missing solver is reported before the long step
    setting = paper_setting()
    distributions = {}
    solutions = {}
    with local_pool(1) as (second_core, _):
        enumerating = second_core.submit(decompose_all_patterns, setting.grid, setting.grid.generator_buses)
        for name in setting.hazards:
            announce(f"distribution {name}")
            solutions[name], distributions[name] = _study_one(name, seed, solver)
        if figures:
            with own_file(figures / FIGURES[0]) as draft:
                draw_grid(draft)
        announce("all 2^20 outage patterns")
        patterns = result_of(enumerating, NO_DEADLINE)
    for name, hazard in setting.hazards.items():
        truth = Distribution(patterns, pattern_probabilities(hazard), setting.budget)
        by_site = {str(site): truth.cost((site,)) for site in setting.grid.generator_buses}
        by_placement = {"none": truth.cost(()), **by_site}
        distributions[name]["true"] = solutions[name].values(truth) | {"by_placement": by_placement}
    if figures:
        with own_file(figures / FIGURES[1]) as draft:
            draw_load_shed(distributions, draft)
    return {
        "format": FORMAT,
        "seed": seed,
        "solver": solver,
        "sample_size": SAMPLE_SIZE,
        "claims": CLAIMS,
        "distributions": distributions,
    }


def _study_one(name: str, seed: int, solver: str) -> tuple[Solutions, dict[str, Any]]:
    setting = paper_setting()
    printed = printed_table()[name]
    hazard = setting.hazards[name]
    budget = setting.budget
    instance = setting.sample(name, seed, TRAINING)
    training = Distribution(decompose(instance), probabilities(instance), budget)
    fresh = decompose(setting.sample(name, seed, VALIDATION))
    validation = Validation(instance, fresh, np.arange(SAMPLE_SIZE), np.ones(SAMPLE_SIZE))

    saa = training.best(maximiser(solver))
    ev = solve_expected_value(instance, hazard.mean(), solver)
    dev = solve_discretized(instance, hazard.mean(), student_interval(fresh.wait_and_see(budget)).low, solver)
    solutions = Solutions(saa, ev, dev)
    estimates = solutions.estimates(validation)
    if dev:  # through (28b), its placement depends on the validation sample
        estimates["edev"] = validation.cost_of_chosen(dev.placement)._asdict()
    on_printed = solve(Instance.of(setting.grid, [{"branches": printed["dev_branches"]}], budget), solver=solver)
    return solutions, {
        "saa": {"placement": saa, "objective": training.cost(saa)},
        "ev": ev._asdict(),
        "dev": dev
        and {
            "placement": dev.placement,
            "objective": dev.objective,
            "branches": dev.realization.branches,
            "distance": dev.distance,
            "excess": dev.excess,
        },
        "estimates": estimates,
        "printed": printed,
        "reproduced": {"placement": on_printed.placement, "objective": on_printed.objective},
    }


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
