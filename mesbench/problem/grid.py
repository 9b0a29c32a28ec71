"""The transmission grid. Power is in MW, reactance in per unit, angles in radians."""

import math
from functools import cached_property
from typing import Annotated, Self

from pydantic import Field, field_validator, model_validator

from mesbench.problem.record import MAX_MAGNITUDE, Amount, Flag, Integer, Number, Record, counted, require_unique

MAX_BUSES = 200_000
MAX_BRANCHES = 500_000
MAX_GENERATORS = 200_000
MIN_REACTANCE = 1e-12
# Below this reactance, rounding in the angles would swamp a flow computed from them.
STIFF_REACTANCE = 1e-7


class Bus(Record):
    id: Integer
    load: Amount = 0.0
    voll: Amount = 1.0


class Branch(Record):
    """A line or transformer. A capacity of None means unrated; zero reactance ties the two angles."""

    id: Integer
    from_bus: Integer = Field(alias="from")
    to_bus: Integer = Field(alias="to")
    reactance: Number
    capacity: Amount | None = None

    @field_validator("reactance")
    @classmethod
    def _within_range(cls, reactance: float) -> float:
        if reactance and not MIN_REACTANCE <= abs(reactance) <= MAX_MAGNITUDE:
            raise ValueError(f"should be 0, or from {MIN_REACTANCE:g} to {MAX_MAGNITUDE:g} in size, not {reactance:g}")
        return reactance


class Generator(Record):
    id: Integer
    bus: Integer
    capacity: Amount
    black_start: Flag = False


class Grid(Record):
    base_mva: Annotated[Amount, Field(gt=0)] = 100.0
    angle_limit: Annotated[Amount, Field(gt=0)] = math.pi / 2
    buses: tuple[Bus, ...] = Field(min_length=1, max_length=MAX_BUSES)
    branches: tuple[Branch, ...] = Field(default=(), max_length=MAX_BRANCHES)
    generators: tuple[Generator, ...] = Field(default=(), max_length=MAX_GENERATORS)

    @model_validator(mode="after")
    def _ids_are_consistent(self) -> Self:
        for kind in ELEMENT_KINDS:
            require_unique((element.id for element in getattr(self, kind)), kind + "[{}].id")
        buses = self.positions["buses"]
        for position, branch in enumerate(self.branches):
            for key, bus in (("from", branch.from_bus), ("to", branch.to_bus)):
                if bus not in buses:
                    raise ValueError(f"branches[{position}].{key} (id {branch.id}): unknown bus {bus}")
            if branch.from_bus == branch.to_bus:
                raise ValueError(f"branches[{position}] (id {branch.id}): joins bus {bus} to itself")
        for position, generator in enumerate(self.generators):
            if generator.bus not in buses:
                raise ValueError(f"generators[{position}].bus (id {generator.id}): unknown bus {generator.bus}")
        return self

    def __repr__(self) -> str:
        sizes = (counted(len(getattr(self, many)), one, many) for many, one in ELEMENT_KINDS.items())
        return f"<Grid: {', '.join(sizes)}>"

    @cached_property
    def positions(self) -> dict[str, dict[int, int]]:
        """For each kind of element, the position of each id in its list."""
        return {
            kind: {element.id: position for position, element in enumerate(getattr(self, kind))}
            for kind in ELEMENT_KINDS
        }

    @cached_property
    def generator_buses(self) -> tuple[int, ...]:
        return tuple(sorted({generator.bus for generator in self.generators}))

    @cached_property
    def blackout_cost(self) -> float:
        """The cost of serving nothing: Σ VoLL · load."""
        return math.fsum(bus.voll * bus.load for bus in self.buses)


# The name of each list of elements, and of one element of it.
ELEMENT_KINDS = {"buses": "bus", "branches": "branch", "generators": "generator"}
