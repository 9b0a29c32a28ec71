"""When two costs are equal. Every verdict asks here, and so does the choice among ties.

A placement is judged by its true cost, with `exceeds`. Only a number that a solver reports gets `slack`.
"""

import math
from typing import TYPE_CHECKING, NamedTuple, Self

if TYPE_CHECKING:
    from mesbench.problem.grid import Grid

# MW. A bus so dear that this much would outweigh the whole cost is hardly shed, so its VoLL does not count in full.
_LEAST_SHED = 0.01
_ROUNDING = 1e-13  # of the largest term that a candidate's sums may hold


class Scale(NamedTuple):
    """The sizes that decide how exact one instance's costs can be."""

    cheapest: float = 0.0  # what a MW is worth
    dearest: float = 0.0
    total: float = 0.0  # the largest cost
    noise: float = 0.0  # by which even a true cost may be off

    @classmethod
    def of(cls, grid: "Grid") -> Self:
        prices = [bus.voll for bus in grid.buses if bus.load and bus.voll] or [1.0]
        return cls(min(prices), max(prices), grid.blackout_cost)

    @classmethod
    def of_function(cls, no_unit: float) -> Self:
        """A user's cost function has a unit of its own, so its cost with no unit stands for 10 MW."""
        return cls(dearest=no_unit / 10, total=no_unit, noise=1e-14 * no_unit)


class Tolerance(NamedTuple):
    relative: float
    power: float  # MW
    angle: float  # radians

    def exceeds(self, cost: float, other: float, noise: float = 0.0) -> bool:
        """Whether one true cost is above another, on the scale of the two."""
        return cost - other > self.relative * cost + noise

    def equal(self, cost: float, other: float, noise: float = 0.0) -> bool:
        """Whether two computations of one true cost agree. An infinite one equals only itself."""
        return math.isclose(cost, other, rel_tol=self.relative, abs_tol=noise)

    def slack(self, cost: float, scale: Scale) -> float:
        """How far from a true cost a reported number may lie: `power`, at the VoLL that can be at stake."""
        at_stake = min(scale.dearest, max(scale.cheapest, abs(cost) / _LEAST_SHED))
        if abs(cost) < scale.noise:  # a function's zero has no size of its own to go by
            at_stake = scale.dearest
        return self.relative * abs(cost) + self.power * at_stake + _ROUNDING * scale.total

    def agrees(self, reported: float, cost: float, scale: Scale) -> bool:
        return abs(reported - cost) <= self.slack(cost, scale)

    def refutes(self, cost: float, bound: float, scale: Scale) -> bool:
        """Whether a placement of this true cost shows a reported lower bound to be false."""
        return bound > cost + self.slack(cost, scale)


TOLERANCES = {
    "strict": Tolerance(relative=1e-8, power=1e-7, angle=1e-9),
    "default": Tolerance(relative=1e-6, power=1e-5, angle=1e-7),
    "loose": Tolerance(relative=2e-4, power=1e-3, angle=1e-5),
}
STRICT = TOLERANCES["strict"]
DEFAULT = TOLERANCES["default"]
CERTIFIED = DEFAULT._replace(relative=1e-7)  # a certificate tells no nearer costs apart


def is_closed(objective: float, bound: float) -> bool:
    """Whether a solver's own two numbers leave no gap."""
    return objective - bound <= 1e-9 * abs(objective)
