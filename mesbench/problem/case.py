"""A grid as a case file gives it, and the choices that turn it into a study's grid."""

import math
from collections.abc import Collection, Mapping
from functools import cached_property
from typing import Literal

from pydantic import Field

from mesbench.problem.errors import InputError
from mesbench.problem.grid import Grid
from mesbench.problem.instance import Placement
from mesbench.problem.record import MAX_MAGNITUDE, Integer, Record

BranchKind = Literal["line", "transformer", "switch"]


class BranchRecord(Record):
    """A branch as its case file names it, whether or not the grid keeps it."""

    id: Integer
    from_bus: Integer
    to_bus: Integer
    circuit: str  # the file's own id, or "1", "2", … among parallel rows
    kind: BranchKind


def _ratings_at_angle_limits(limits: Mapping[int, float], grid: Grid) -> dict[int, float]:
    """By branch, the flow at its limit on the angle difference, where its rating and the grid's limit allow more."""
    ratings = {}
    for branch in grid.branches:
        if not branch.reactance or branch.id not in limits:
            continue
        limit = limits[branch.id]
        mw_per_radian = grid.base_mva / abs(branch.reactance)
        allowed = min((branch.capacity or math.inf) / mw_per_radian, 2 * grid.angle_limit)
        if limit <= 0:
            raise InputError(
                f"branch {branch.id}: the limits on its angle difference allow flow only one way, "
                "which the model cannot hold; set them on both sides of 0"
            )
        if limit < allowed * (1 - 1e-4):  # a limit may be the rating's own angle, rounded
            ratings[branch.id] = min(limit * mw_per_radian, MAX_MAGNITUDE)
    return ratings


def angle_notes(limits: Mapping[int, float], grid: Grid) -> list[str]:
    """For a grid whose branches have not yet been given these ratings."""
    if tighter := list(_ratings_at_angle_limits(limits, grid)):
        return [f"limits on angle differences turned into ratings: {len(tighter)}, such as that of branch {tighter[0]}"]
    return []


class Case(Record):
    grid: Grid
    negative_loads: tuple[Integer, ...] = ()  # generators that stand for one: no black start, no site
    dropped: dict[str, tuple[Integer, ...]]  # by kind: ids that the file has and the grid has not
    notes: tuple[str, ...] = ()
    branch_records: tuple[BranchRecord, ...] = Field(default=(), exclude=True)
    bus_names: dict[int, str] = Field(default={}, exclude=True)
    star_buses: dict[int, tuple[int, ...]] = Field(default={}, exclude=True)  # each with the buses of its windings
    angle_limits: dict[int, float] = Field(default={}, exclude=True)  # by branch, in radians; `grid` lacks them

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

    def with_angle_limits(self, grid: Grid) -> Grid:
        """In a DC power flow, a limit on a branch's angle difference is a rating. `grid` is an `adjusted` one."""
        if not (ratings := _ratings_at_angle_limits(self.angle_limits, grid)):
            return grid
        branches = [item.replace(capacity=ratings[item.id]) if item.id in ratings else item for item in grid.branches]
        return grid.replace(branches=branches)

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
        data = self.grid.to_dict()
        stand_ins = set(self.negative_loads)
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
