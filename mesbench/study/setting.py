"""The paper's grid and six distributions, on the stand-in for its Fig. 1."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from typing import Any

import numpy as np

from mesbench.files.documents import DATA, read_json
from mesbench.hazard.centres import Hazard
from mesbench.hazard.geometry import MapGeometry, Points
from mesbench.problem.grid import Grid
from mesbench.problem.instance import Instance
from mesbench.problem.network import Network

SAMPLE_SIZE = 2_000
TRAINING = 0
VALIDATION = 1


@dataclass(frozen=True, eq=False)
class Setting:
    grid: Grid
    budget: int
    coordinates: Points
    centres: dict[str, list[list[int]]]  # by distribution: the branch ids of each centre
    decay: dict[str, Fraction]
    hazards: dict[str, Hazard]

    def sample(self, name: str, seed: int = 0, purpose: int = TRAINING, size: int = SAMPLE_SIZE) -> Instance:
        scenarios = self.hazards[name].sample(size, seed, list(self.hazards).index(name), purpose)
        return Instance.of(self.grid, scenarios, self.budget)


@cache
def paper_setting() -> Setting:
    data = read_json(DATA / "reference" / "paper_study.json")
    grid = Grid.from_dict(data["grid"])
    coordinates = Points(np.array([data["bus_xy"][str(bus.id)] for bus in grid.buses], dtype=float))
    geometry = MapGeometry(Network.of(grid), coordinates)
    position = grid.positions["branches"]
    centres = {}
    decay = {}
    hazards = {}
    for name, distribution in data["distributions"].items():
        centres[name] = data["centre_sets"][str(distribution["centre_set"])]
        decay[name] = Fraction(distribution["decay"])
        distances = [geometry.from_branches([position[branch] for branch in centre]) for centre in centres[name]]
        hazards[name] = Hazard.around(grid, distances, float(decay[name]), data["scale"])
    return Setting(grid, data["budget"], coordinates, centres, decay, hazards)


def printed_table() -> dict[str, dict[str, Any]]:
    """Table I as printed, with each bus turned into a placement."""
    rows = read_json(DATA / "golden" / "table_1.json")["rows"]
    return {
        name: row | {column: [row[column]] if row[column] else [] for column in ("saa", "ev", "dev")}
        for name, row in rows.items()
    }
