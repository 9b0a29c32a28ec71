"""A grid as a case file gives it, and the choices that turn it into a study's grid."""

import math
from collections.abc import Collection, Mapping
from functools import cached_property
from typing import Literal

from pydantic import Field

from mesbench.problem.errors import InputError
from mesbench.problem.grid import Grid
from mesbench.problem.instance import Placement
from mesbench.problem.record import Integer, Record

BranchKind = Literal["line", "transformer", "switch"]


class BranchRecord(Record):
    """A branch as its case file names it, whether or not the grid keeps it."""

    id: Integer
    from_bus: Integer
    to_bus: Integer
    circuit: str  # the file's own id, or "1", "2", … among parallel rows
    kind: BranchKind


def angle_notes(limits: Mapping[int, float], grid: Grid) -> list[str]:
    """A note if any branch's limit on its angle difference is below what its rating and the grid's limit allow."""
    tighter = []
    for branch in grid.branches:
        at_rating = (branch.capacity or math.inf) * abs(branch.reactance) / grid.base_mva if branch.reactance else 0.0
        # A limit may be the rating's own angle, rounded.
        if limits.get(branch.id, math.inf) < min(at_rating, 2 * grid.angle_limit) * (1 - 1e-4):
            tighter.append(branch.id)
    what = "limits on angle differences ignored, though tighter than the model's"
    return [f"{what}: {len(tighter)}, such as that of branch {tighter[0]}"] if tighter else []


class Case(Record):
    grid: Grid
    negative_loads: tuple[Integer, ...] = ()  # generators that stand for one: no black start, no site
    dropped: dict[str, tuple[Integer, ...]]  # by kind: ids that the file has and the grid has not
    notes: tuple[str, ...] = ()
    branch_records: tuple[BranchRecord, ...] = Field(default=(), exclude=True)
    bus_names: dict[int, str] = Field(default={}, exclude=True)
    star_buses: dict[int, tuple[int, ...]] = Field(default={}, exclude=True)  # each with the buses of its windings
    angle_limits: dict[int, float] = Field(default={}, exclude=True)  # by branch, in radians; they are not applied

    @property
    def lines(self) -> set[int]:
        """The ids of the branches on towers. One of zero reactance is a switch, whatever the file calls it."""
        listed = {record.id for record in self.branch_records if record.kind == "line"}
        return {branch.id for branch in self.grid.branches if branch.id in listed and branch.reactance}

    @cached_property
    def plants(self) -> dict[int, list[int]]:
        """By bus, the ids of its real generators in service."""
        stand_ins = set(self.negative_loads)
        plants: dict[int, list[int]] = {}
        for generator in self.grid.generators:
            if generator.id not in stand_ins:
                plants.setdefault(generator.bus, []).append(generator.id)
        return plants

    @cached_property
    def sites(self) -> Placement:
        return tuple(sorted(self.plants))

    def notes_on(self, grid: Grid) -> list[str]:
        """The notes as they hold for an `adjusted` grid, whose ratings and angle limit may be others."""
        outdated = angle_notes(self.angle_limits, self.grid)
        return [note for note in self.notes if note not in outdated] + angle_notes(self.angle_limits, grid)

    def require_sites(self, buses: Collection[int], role: str) -> None:
        for bus in sorted(set(buses) - set(self.sites)):
            cause = "has no generator in service" if bus in self.grid.positions["buses"] else "is unknown"
            examples = ", ".join(map(str, self.sites[:8])) or "none"
            raise InputError(f"{role} bus {bus} {cause}; buses with a generator include {examples}")

    def adjusted(
        self,
        black_start: Collection[int],
        voll: Mapping[int, float],
        capacity_scale: float = 1.0,
        rating_scale: float = 1.0,
        angle_limit: float | None = None,
    ) -> Grid:
        """Every real generator at a `black_start` bus can start itself. `voll` is by bus."""
        self.require_sites(black_start, "black-start")
        data, stand_ins = self.grid.to_dict(), set(self.negative_loads)
        data["angle_limit"] = angle_limit or self.grid.angle_limit
        for record in data["buses"]:
            record["voll"] = voll.get(record["id"], record["voll"])
        for record in data["branches"]:
            record["capacity"] = record["capacity"] and record["capacity"] * rating_scale
        for record in data["generators"]:
            if record["id"] not in stand_ins:
                record["capacity"] *= capacity_scale
                record["black_start"] = record["bus"] in black_start
        return Grid.from_dict(data)
