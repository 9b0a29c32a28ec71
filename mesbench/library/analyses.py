"""The library's recorded EV, DEV and greedy placements, and the share of the optimum's saving that each achieves."""

from functools import cache
from pathlib import Path
from statistics import fmean
from typing import Any, Literal

from mesbench.files.documents import read_json, write_json
from mesbench.files.text import updating
from mesbench.library import catalogue
from mesbench.problem.instance import Placement, Scenario
from mesbench.problem.record import Record
from mesbench.study.plotting import BLUE, GREEN, ORANGE, literal, new_figure, save

SHARES = {
    "dev": "DEV",
    "dev_over_ties": "DEV, mean of ties",
    "ev": "EV",
    "ev_over_ties": "EV, mean of ties",
    "greedy": "greedy",
}


class Priced(Record):
    placement: Placement
    cost: float  # expected, over the instance's scenarios: EEV or EDEV


class AtMean(Priced):
    """(27)."""

    objective: float
    tied: tuple[Placement, ...]  # the optimal placements with as few units; empty if too many to list
    mean_over_ties: float | None  # of their costs


class AtRealization(Priced):
    """(28) and (29)."""

    objective: float
    mean_over_ties: float  # the cost if each unit goes to any site that can start its island, all equally likely
    distance: float
    bound: float
    status: Literal["optimal", "feasible"]
    realization: Scenario


class RecordedAnalysis(Record):
    ev: AtMean | None  # None: past EV's size limit
    dev: AtRealization | None  # None: no realization exists
    greedy: Priced


@cache
def analyses() -> dict[str, RecordedAnalysis]:
    """By name, for the instances of the paper's model."""
    found = read_json(catalogue.FOLDER / "analyses.json")["analyses"]
    return {name: RecordedAnalysis.from_dict(data) for name, data in found.items()}


def record_analysis(name: str, analysis: RecordedAnalysis) -> None:
    path = catalogue.FOLDER / "analyses.json"
    with updating(path):
        document = read_json(path)
        entries = document["analyses"] | {name: analysis.to_dict()}
        write_json(path, document | {"analyses": {key: entries[key] for key in catalogue.recipes() if key in entries}})


def shares_of(name: str) -> dict[str, Any]:
    """A share is 0 with no unit and 1 at the optimum; None where it was not computed."""
    solution = catalogue.solutions()[name]
    found = analyses()[name]
    dev = found.dev
    ev = found.ev
    costs = {
        "dev": dev and dev.cost,
        "dev_over_ties": dev and dev.mean_over_ties,
        "ev": ev and ev.cost,
        "ev_over_ties": ev and ev.mean_over_ties,
        "greedy": found.greedy.cost,
    }
    most = solution.no_unit - solution.optimum
    return {
        "name": name,
        "budget": catalogue.recipes()[name].budget,
        "dev_units": dev and len(dev.placement),
        "ev_units": ev and len(ev.placement),
        **{key: (solution.no_unit - cost) / most if isinstance(cost, float) else None for key, cost in costs.items()},
    }


def mean_shares(rows: list[dict[str, Any]]) -> dict[str, Any]:
    """Of each share that all the rows have."""
    columns = {key: [row[key] for row in rows] for key in SHARES}
    return {key: fmean(values) if values and None not in values else None for key, values in columns.items()}


def draw_shares(rows: list[dict[str, Any]], path: Path) -> None:
    figure = new_figure(8, 1.5 + 0.22 * len(rows))
    axes = figure.subplots()
    series = (("ev", ORANGE, "v", -0.17), ("dev", BLUE, "s", 0.17), ("greedy", GREEN, "o", 0.0))
    for key, colour, marker, shift in series:
        known = [(100 * row[key], place + shift) for place, row in enumerate(rows) if row[key] is not None]
        if known:
            axes.plot(*zip(*known, strict=True), marker, color=colour, markersize=5.5, label=SHARES[key])
    axes.set_yticks(range(len(rows)), [literal(row["name"]) for row in rows], fontsize=8)
    axes.set(xlim=(-3, 103), ylim=(len(rows) - 0.4, -0.6), xlabel="share of the optimum's saving (%)")
    axes.grid(color="#e4e4e4")
    figure.legend(loc="outside upper right", ncols=len(series), frameon=False)
    save(figure, path)
