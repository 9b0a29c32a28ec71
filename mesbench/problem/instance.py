"""An instance: a grid, a budget, the sites that may take a unit, and outage scenarios."""

import hashlib
import json
import math
import reprlib
from collections.abc import Iterable, Mapping
from copy import deepcopy
from functools import cached_property
from numbers import Real
from typing import Annotated, Any, Literal, Self

from pydantic import Field, StrictStr, field_validator, model_validator

from mesbench.problem.errors import InputError, as_whole
from mesbench.problem.grid import ELEMENT_KINDS, Grid
from mesbench.problem.record import Integer, Number, Record, briefly, counted, require_unique
from mesbench.problem.risk import Risk

FORMAT = "mesbench-instance/1"
EXTENDED_FORMAT = "mesbench-instance/2"
EXTENSIONS = ("site_costs", "risk")  # the keys that need it
MAX_SITE_COST = 1_000_000_000
MAX_SCENARIOS = 1_000_000
PROBABILITY_TOLERANCE = 1e-6
_MAX_METADATA_DEPTH = 50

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


class SiteCost(Record):
    bus: Integer
    cost: Annotated[Integer, Field(ge=1, le=MAX_SITE_COST)]


def _plain(value: Any) -> Any:
    if not hasattr(value, "tolist"):  # as NumPy's numbers and arrays have
        raise TypeError(f"it has a {type(value).__name__}")
    return value.tolist()


def _listed(what: str, values: Any) -> list[Any]:
    if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
        raise InputError(f"{what}: should be a list, not {type(values).__name__}")
    return list(values)


def _depth(data: Any) -> int:
    depth = 0
    level = [data]
    while level := [each for each in level if isinstance(each, dict | list)]:
        depth += 1
        level = [item for each in level for item in (each.values() if isinstance(each, dict) else each)]
    return depth


class Instance(Record):
    format: Literal["mesbench-instance/1", "mesbench-instance/2"]
    name: StrictStr | None = None
    grid: Grid
    budget: Annotated[Integer, Field(ge=0)]
    listed_sites: tuple[Integer, ...] | None = Field(default=None, alias="sites")
    site_costs: tuple[SiteCost, ...] = ()
    risk: Risk | None = None
    metadata: dict[str, Any] | None = None  # the user's own, for a variant of the problem
    scenarios: tuple[Scenario, ...] = Field(min_length=1, max_length=MAX_SCENARIOS)

    @classmethod
    def of(cls, grid: Any, scenarios: Iterable[Any], budget: int, **optional: Any) -> Self:
        """Assemble an instance from records or plain data. Raises InputError.

        Args:
            grid: A `Grid`, or its keys in an instance file.
            scenarios: Each a `Scenario`, or its keys.
            budget: The most units or, with site costs, the most that they may cost.
            optional: `name`, `sites`, `site_costs`, `risk` and `metadata`.
        """
        parts = {"format": EXTENDED_FORMAT, "grid": grid, "budget": budget, "scenarios": list(scenarios)}
        return cls.from_dict(parts | optional)

    def replace(self, **changes: Any) -> Self:
        """A validated copy. Raises InputError.

        Args:
            changes: New values, by their keys in an instance file.
        """
        return super().replace(**{"format": EXTENDED_FORMAT, **changes})

    def select(self, positions: Iterable[int], weights: Iterable[float] | None = None) -> Self:
        """A copy with only these scenarios, their probabilities rescaled to sum to 1. Raises InputError.

        Args:
            positions: In `scenarios`, from 0. They keep this order, and one that is given twice counts twice.
            weights: One for each position, in place of its probability.
        """
        last = len(self.scenarios) - 1
        chosen = [self.scenarios[as_whole("positions", each, 0, last)] for each in _listed("positions", positions)]
        if not chosen:
            raise InputError("positions: must not be empty")
        amounts = [item.probability for item in chosen] if weights is None else _listed("weights", weights)
        are_numbers = all(isinstance(each, Real) and 0 <= float(each) <= 1e300 for each in amounts)
        if len(amounts) != len(chosen) or not are_numbers:
            raise InputError(f"weights: should be a number of at least 0 for each of the {len(chosen):,} positions")
        total = math.fsum(amounts)
        if total == 0:
            raise InputError("the chosen scenarios all have a probability or weight of 0")
        pairs = zip(chosen, amounts, strict=True)
        return self.replace(scenarios=[item.replace(probability=float(amount) / total) for item, amount in pairs])

    def __repr__(self) -> str:
        facts = [
            counted(len(self.grid.buses), "bus", "buses"),
            counted(len(self.sites), "site", "sites"),
            f"budget {self.budget:,}",
            counted(len(self.scenarios), "scenario", "scenarios"),
        ]
        if self.has_costs:
            facts.append("site costs")
        if self.aversion:
            facts.append("risk-averse")
        name = f" {briefly(self.name)}" if self.name else ""
        return f"<Instance{name}: {', '.join(facts)}>"

    @model_validator(mode="before")
    @classmethod
    def _oldest_format_that_holds_it(cls, data: Any) -> Any:
        if not isinstance(data, Mapping):
            return data
        data = {key: value for key, value in data.items() if key not in EXTENSIONS or value not in (None, [], ())}
        used = [key for key in EXTENSIONS if key in data]
        if used and data.get("format") == FORMAT:
            raise ValueError(f"{used[0]}: needs the format {EXTENDED_FORMAT!r}")
        return data | {"format": FORMAT} if not used and data.get("format") == EXTENDED_FORMAT else data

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

    @field_validator("metadata", mode="before")
    @classmethod
    def _as_in_a_file(cls, metadata: Any) -> Any:
        """A copy in plain JSON, which is how a candidate will get it."""
        try:
            text = json.dumps(metadata, allow_nan=False, default=_plain)
        except (TypeError, ValueError, RecursionError) as error:
            raise ValueError(f"should hold only what JSON can: {error}") from None
        if _depth(copy := json.loads(text)) > _MAX_METADATA_DEPTH:
            raise ValueError(f"nested more deeply than the limit of {_MAX_METADATA_DEPTH}")
        return copy

    @model_validator(mode="after")
    def _refers_to_the_grid(self) -> Self:
        self._require_known(self.listed_sites or (), "buses", "sites")
        if self.site_costs:
            self._require_known(tuple(item.bus for item in self.site_costs), "buses", "site_costs")
            possible = {*self.sites, *self.grid.generator_buses}
            for position, item in enumerate(self.site_costs):
                if item.bus not in possible:
                    raise ValueError(f"site_costs[{position}]: bus {item.bus} is not a site: it has no generator")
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
        if len(known.keys() & ids) == len(ids):  # much sooner than looking for a fault's place
            return
        for position, element in enumerate(ids):
            if element not in known:
                raise ValueError(f"{place}[{position}]: unknown {ELEMENT_KINDS[kind]} {element}")
        require_unique(ids, place + "[{}]")

    def to_dict(self) -> dict[str, Any]:
        unused = {key for key in EXTENSIONS if not getattr(self, key)}
        data = self.model_dump(mode="json", exclude={"metadata"}) | {"metadata": deepcopy(self.metadata)}
        return {key: value for key, value in data.items() if value is not None and key not in unused}

    def __hash__(self) -> int:
        return hash((self.grid, self.budget, self.scenarios))  # not of `metadata`, which is a dict

    @cached_property
    def sites(self) -> Placement:
        """The buses that may take a unit, in increasing order."""
        return self.grid.generator_buses if self.listed_sites is None else tuple(sorted(self.listed_sites))

    @cached_property
    def costs(self) -> dict[int, int]:
        """What each site takes of the budget."""
        listed = {item.bus: item.cost for item in self.site_costs}
        return {site: listed.get(site, 1) for site in self.sites}

    @cached_property
    def has_costs(self) -> bool:
        return any(cost != 1 for cost in self.costs.values())

    @property
    def aversion(self) -> Risk | None:
        """`risk`, unless it leaves the objective the plain mean."""
        return self.risk if self.risk and self.risk.alpha and self.risk.weight else None

    def require_paper_model(self, what: str) -> None:
        if self.has_costs or self.aversion:
            used = "site costs" if self.has_costs else "risk aversion"
            raise InputError(f"{what} is for the paper's model, and this instance has {used}")

    @cached_property
    def content_hash(self) -> str:
        """SHA-256 of everything but the name, whatever the file's layout and omitted defaults."""
        head = {"grid": self.grid.to_dict(), "budget": self.budget, "sites": self.sites}
        if self.has_costs:
            head["costs"] = list(self.costs.values())
        if self.risk:
            head["risk"] = self.risk.to_dict()
        if self.metadata:
            head["metadata"] = self.metadata
        digest = hashlib.sha256(json.dumps(head, sort_keys=True).encode())
        for scenario in self.scenarios:
            outages = [sorted(getattr(scenario, kind)) for kind in ELEMENT_KINDS]
            digest.update(json.dumps([scenario.probability, *outages]).encode())
        return digest.hexdigest()

    @property
    def cost_label(self) -> str:
        """What the objective is, for a heading."""
        risk = self.aversion
        shed = f"shed ({self.cost_unit})"
        if risk is None:
            return f"expected {shed}"
        if risk.weight == 1:
            return f"{risk.tail_label} of {shed}"
        return f"{1 - risk.weight:.6g} × mean + {risk.weight:.6g} × {risk.tail_label} of {shed}"

    @property
    def cost_unit(self) -> str:
        return "MW" if all(bus.voll == 1 for bus in self.grid.buses) else "MW × VoLL"

    def placement_fault(self, placement: Iterable[int]) -> str | None:
        """Why a placement is not allowed, or None if it is."""
        units = list(placement)
        sites = set(self.sites)
        for bus in units:
            if bus not in self.grid.positions["buses"]:
                return f"unknown bus {bus}"
            if bus not in sites:
                cause = "" if bus in self.grid.generator_buses else ": it has no generator"
                return f"bus {bus} is not a site{cause}"
            if units.count(bus) > 1:
                return f"bus {bus} is listed twice"
        if (spent := sum(self.costs[bus] for bus in units)) <= self.budget:
            return None
        what = f"its sites cost {spent}, and" if self.has_costs else f"{len(units)} units"
        return f"{what} exceed the budget of {self.budget}"

    def allowed(self, placement: Iterable[int]) -> Placement:
        """The placement in increasing order. Raises InputError if it is not allowed."""
        is_list = isinstance(placement, Iterable) and not isinstance(placement, str | Record)
        if not is_list:
            raise InputError(f"placement: should be a list of bus ids, not {type(placement).__name__}")
        units = tuple(placement)
        if odd := [unit for unit in units if not isinstance(unit, Real)]:
            raise InputError(f"placement: should hold bus ids, not {reprlib.repr(odd[0])}")
        if fault := self.placement_fault(units):
            raise InputError(f"placement: {fault}")
        return tuple(sorted(map(int, units)))
