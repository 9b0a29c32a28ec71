"""What a case file lists, in the same terms for every format, before anything is dropped."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from mesbench.problem.case import BranchKind

_ROUNDING = 5e-7  # a few steps of single precision, in which PowerWorld, PSLF and PSS/E hold their numbers


def agree(one: float, other: float) -> bool:
    """Whether two numbers differ by no more than their rounding."""
    return math.isclose(one, other, rel_tol=_ROUNDING)


def ratio_of(one: float, other: float) -> float:
    return 1.0 if agree(one, other) else one / other


class Power(NamedTuple):
    bus: int
    mw: float
    in_service: bool = True
    minimum: float = 0.0
    is_shedding: bool = False  # a dummy generator, whose output is load that is not served


@dataclass
class Link:
    """A line, transformer, winding or switch. `x` is per unit on the system's base."""

    from_bus: int
    to_bus: int
    kind: BranchKind
    x: float = 0.0
    rating: float = 0.0  # 0 is unrated
    in_service: bool = True
    tap: float = 1.0
    shift: float = 0.0
    circuit: str = ""
    angle_limit: float = math.inf  # on the difference between its ends, in degrees; the tighter of two


@dataclass
class Equipment:
    base_mva: float
    buses: dict[int, bool]  # whether each is in service
    kv: dict[int, float]  # 0 where the file has no base voltage
    loads: list[Power]
    generators: list[Power]
    links: list[Link]
    injections: list[Power] = field(default_factory=list)  # generation that follows the grid and cannot start it
    counts: Counter[str] = field(default_factory=Counter)  # changes, each of which becomes a note
    notes: list[str] = field(default_factory=list)
    _last_star: int = 0
    names: dict[int, str] = field(default_factory=dict)  # of buses
    stars: dict[int, list[int]] = field(default_factory=dict)  # the buses around each star bus
    slack_buses: set[int] = field(default_factory=set)
    non_electric: set[int] = field(default_factory=set)  # buses of heat, gas and so on; none is in service

    def add_three_winding(self, windings: Sequence[Link], x12: float, x23: float, x31: float) -> None:
        """Join the `from_bus` of each winding to a new star bus."""
        star = self._last_star = (self._last_star or max(self.buses)) + 1
        self.buses[star] = True
        self.stars[star] = [link.from_bus for link in windings]
        legs = ((x12 + x31 - x23) / 2, (x12 + x23 - x31) / 2, (x23 + x31 - x12) / 2)
        self.links += [replace(link, to_bus=star, x=round(x, 12)) for link, x in zip(windings, legs, strict=True)]
        self.counts["three-winding transformers turned into a star bus and three branches"] += 1

    def add_demand(self, demand: Power, what: str) -> None:
        """A device that draws power, or gives it if `mw` is negative."""
        if demand.mw >= 0:
            self.loads.append(demand)
            self.counts[f"{what} turned into loads"] += demand.in_service and demand.mw > 0
        else:
            self.add_injection(demand._replace(mw=-demand.mw), what)

    def add_injection(self, source: Power, what: str) -> None:
        if source.mw < 0:
            self.add_demand(source._replace(mw=-source.mw), what)
        elif source.mw and source.in_service and self.buses[source.bus]:
            self.injections.append(source)
            self.counts[f"{what} turned into generators that cannot black-start"] += 1
        elif source.mw:
            self.counts[f"out-of-service {what} dropped"] += 1

    def rebase(self, base_mva: float) -> None:
        for link in self.links:
            link.x *= base_mva / self.base_mva
        self.base_mva = base_mva
