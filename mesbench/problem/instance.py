"""An instance: a grid, a budget, the sites that may take a unit, and outage scenarios."""

import hashlib
import json
import math
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Annotated, Any, Literal, Self

from pydantic import Field, StrictStr, field_validator, model_validator

from mesbench.problem.errors import InputError
from mesbench.problem.grid import ELEMENT_KINDS, Grid
from mesbench.problem.record import Integer, Number, Record, require_unique

FORMAT = "mesbench-instance/1"
MAX_SCENARIOS = 1_000_000
PROBABILITY_TOLERANCE = 1e-6

Placement = tuple[int, ...]


class Scenario(Record):
    """The ids of the elements that are out."""

    probability: Annotated[Number, Field(ge=0, le=1 + PROBABILITY_TOLERANCE)]
    branches: tuple[Integer, ...] = ()
    buses: tuple[Integer, ...] = ()
    generators: tuple[Integer, ...] = ()

    def closed(self, grid: Grid) -> "Scenario":
        """The same scenario, also listing the branches and generators of its disabled buses."""
        out = set(self.buses)
        if not out:
            return self
        branches = {branch.id for branch in grid.branches if {branch.from_bus, branch.to_bus} & out}
        generators = {generator.id for generator in grid.generators if generator.bus in out}
        return self.replace(
            branches=sorted(branches.union(self.branches)),
            generators=sorted(generators.union(self.generators)),
        )


class Instance(Record):
    format: Literal["mesbench-instance/1"]
    name: StrictStr | None = None
    grid: Grid
    budget: Annotated[Integer, Field(ge=0)]
    listed_sites: tuple[Integer, ...] | None = Field(default=None, alias="sites")
    scenarios: tuple[Scenario, ...] = Field(min_length=1, max_length=MAX_SCENARIOS)

    @classmethod
    def of(cls, grid: Any, scenarios: Iterable[Any], budget: int, **optional: Any) -> Self:
        """Assemble an instance from records or plain data; `optional` takes `name` and `sites`."""
        parts = {"format": FORMAT, "grid": grid, "budget": budget, "scenarios": list(scenarios)}
        return cls.from_dict(parts | optional)

    @field_validator("scenarios", mode="before")
    @classmethod
    def _equal_by_default(cls, scenarios: Any) -> Any:
        if not isinstance(scenarios, list | tuple):
            return scenarios
        if len(scenarios) > MAX_SCENARIOS:
            raise ValueError(f"more than the limit of {MAX_SCENARIOS:,} entries")
        if all(isinstance(item, Mapping) and item.get("probability") is None for item in scenarios):
            return [{**item, "probability": 1 / len(scenarios)} for item in scenarios]
        return scenarios

    @model_validator(mode="after")
    def _refers_to_the_grid(self) -> Self:
        self._require_known(self.listed_sites or (), "buses", "sites")
        for position, scenario in enumerate(self.scenarios):
            for kind in ELEMENT_KINDS:
                if ids := getattr(scenario, kind):
                    self._require_known(ids, kind, f"scenarios[{position}].{kind}")
        total = math.fsum(scenario.probability for scenario in self.scenarios)
        if round(abs(total - 1), 12) > PROBABILITY_TOLERANCE:
            raise ValueError(f"scenarios: the probability values sum to {total:.9g}, not 1")
        return self

    def _require_known(self, ids: tuple[int, ...], kind: str, place: str) -> None:
        known = self.grid.positions[kind]
        for position, element in enumerate(ids):
            if element not in known:
                raise ValueError(f"{place}[{position}]: unknown {ELEMENT_KINDS[kind]} {element}")
        require_unique(ids, place + "[{}]")

    def to_dict(self) -> dict[str, Any]:
        return {key: value for key, value in super().to_dict().items() if value is not None}

    @cached_property
    def sites(self) -> Placement:
        """The buses that may take a unit, in increasing order."""
        return self.grid.generator_buses if self.listed_sites is None else tuple(sorted(self.listed_sites))

    @cached_property
    def content_hash(self) -> str:
        """SHA-256 of everything but the name, whatever the file's layout and omitted defaults."""
        head = {"grid": self.grid.to_dict(), "budget": self.budget, "sites": self.sites}
        digest = hashlib.sha256(json.dumps(head, sort_keys=True).encode())
        for scenario in self.scenarios:
            outages = [sorted(getattr(scenario, kind)) for kind in ELEMENT_KINDS]
            digest.update(json.dumps([scenario.probability, *outages]).encode())
        return digest.hexdigest()

    @property
    def cost_label(self) -> str:
        """What the objective is, for a heading."""
        in_mw = all(bus.voll == 1 for bus in self.grid.buses)
        return "expected shed (MW)" if in_mw else "expected shed (MW × VoLL)"

    def placement_fault(self, placement: Iterable[int]) -> str | None:
        """Why a placement is not allowed, or None if it is."""
        units, sites = list(placement), set(self.sites)
        for bus in units:
            if bus not in self.grid.positions["buses"]:
                return f"unknown bus {bus}"
            if bus not in sites:
                return f"bus {bus} is not a site" + (
                    "" if bus in self.grid.generator_buses else ": it has no generator"
                )
            if units.count(bus) > 1:
                return f"bus {bus} is listed twice"
        return f"{len(units)} units exceed the budget of {self.budget}" if len(units) > self.budget else None

    def allowed(self, placement: Iterable[int]) -> Placement:
        """The placement in increasing order. Raises InputError if it is not allowed."""
        units = tuple(placement)
        if fault := self.placement_fault(units):
            raise InputError(f"placement: {fault}")
        return tuple(sorted(units))
