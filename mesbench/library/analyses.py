"""The library's recorded EV and DEV."""

from functools import cache
from typing import Literal

from mesbench.files.documents import read_json, write_json
from mesbench.files.text import updating
from mesbench.library import catalogue
from mesbench.problem.instance import Placement, Scenario
from mesbench.problem.record import Record


class Priced(Record):
    placement: Placement
    cost: float  # expected, over the instance's scenarios: EEV or EDEV


class AtMean(Priced):
    """(27)."""

    objective: float
    tied: tuple[Placement, ...]  # the optimal placements with as few units; empty if too many to list


class AtRealization(Priced):
    """(28) and (29)."""

    objective: float
    distance: float
    bound: float
    status: Literal["optimal", "feasible"]
    realization: Scenario


class RecordedAnalysis(Record):
    ev: AtMean | None  # None: past EV's size limit
    dev: AtRealization | None  # None: no realization exists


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
