"""The surrogates across the library: each instance's shares, their means over grids, and the figure."""

from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np

from mesbench.library.catalogue import Recipe, load_recipe
from mesbench.library.studies import surrogates
from mesbench.study.intervals import student_interval
from mesbench.study.plotting import BLUE, GREY, ORANGE, new_figure, save
from mesbench.study.surrogates import METHODS

Entry = dict[str, Any]


def shares_of(recipe: Recipe, **options: Any) -> Entry:
    """`options` are those of `surrogates`."""
    rows = surrogates(load_recipe(recipe), **options)
    return {"name": recipe.name, "grid": recipe.grid or "paper", "budget": recipe.budget, "surrogates": rows}


def _shares(entry: Entry, key: str) -> dict[str, Any]:
    return {row["method"]: row[key] for row in entry["surrogates"]}


def having(entries: list[Entry], method: str) -> list[Entry]:
    return [entry for entry in entries if _shares(entry, "share")[method] is not None]


def mean_shares(entries: list[Entry]) -> list[dict[str, Any]]:
    """A row for each method, over the instances on which it has a share. Its lead over DEV is paired."""
    rows = []
    for method in METHODS:
        own = having(entries, method)
        row: dict[str, Any] = {"method": method, "instances": len(own), "grids": len({item["grid"] for item in own})}
        for key in ("share", "share_filled"):
            row[key] = _mean_and_interval(_by_grid(own, _measure(method, key)))
            row[f"{key}_less_dev"] = _mean_and_interval(_by_grid(having(own, "dev"), _measure(method, key, "dev")))
        rows.append(row)
    return rows


def _measure(method: str, key: str, less: str | None = None) -> Callable[[Entry], float]:
    def measured(entry: Entry) -> float:
        shares = _shares(entry, key)
        return shares[method] - (shares[less] if less else 0.0)

    return measured


def _by_grid(entries: list[Entry], measure: Callable[[Entry], float]) -> list[float]:
    """Instances on one grid are not independent, so each grid counts once, with their mean."""
    values = defaultdict(list)
    for entry in entries:
        values[entry["grid"]].append(measure(entry))
    return [fmean(on_one_grid) for on_one_grid in values.values()]


def _mean_and_interval(values: list[float]) -> dict[str, float | None] | None:
    if len(values) > 1:
        return student_interval(np.array(values))._asdict()
    return {"mean": values[0], "low": None, "high": None} if values else None


def draw_shares(entries: list[Entry], path: Path) -> None:
    figure = new_figure(9, 4.6)
    panels = figure.subplots(1, 2, sharey=True)
    means = mean_shares(entries)
    titles = {"share": "As returned", "share_filled": "Rest of the budget spent at random"}
    for axes, (key, title) in zip(panels, titles.items(), strict=True):
        for place, row in enumerate(means):
            if (found := row[key]) is None:
                continue
            grids = 100 * np.array(_by_grid(having(entries, row["method"]), _measure(row["method"], key)))
            colour = ORANGE if row["method"] in ("ev", "dev") else BLUE
            axes.plot(grids, [place + 0.22] * len(grids), ".", color=GREY, alpha=0.5, markersize=5)
            axes.plot(100 * found["mean"], place - 0.08, "o", color=colour)
            if found["low"] is not None:
                axes.hlines(place - 0.08, 100 * found["low"], 100 * found["high"], color=colour, linewidth=2)
        axes.set(title=title, xlim=(-3, 103), xlabel="share of the optimal saving, out of sample (%)")
        axes.grid(axis="x", color="#e4e4e4")
        axes.set_axisbelow(True)
    panels[0].set_yticks(range(len(means)), [row["method"] for row in means])
    panels[0].set_ylim(len(means) - 0.4, -0.6)
    figure.supxlabel("Grey: one grid. Colour: the mean over grids, with its 95% interval.", fontsize=9)
    save(figure, path)
