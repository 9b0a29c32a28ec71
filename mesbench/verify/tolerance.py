"""Named tolerances for judging answers."""

from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from mesbench.problem.grid import Grid


class Tolerance(NamedTuple):
    relative: float
    power: float  # MW
    angle: float  # radians

    def of_cost(self, grid: "Grid", cost: float) -> float:
        """A share of the cost, plus the worth of `power` at the dearest loaded bus."""
        dearest = max((bus.voll for bus in grid.buses if bus.load), default=0.0)
        return self.relative * abs(cost) + self.power * (dearest or 1.0)


TOLERANCES = {
    "strict": Tolerance(relative=1e-8, power=1e-7, angle=1e-9),
    "default": Tolerance(relative=1e-6, power=1e-5, angle=1e-7),
    "loose": Tolerance(relative=2e-4, power=1e-3, angle=1e-5),
}
DEFAULT = TOLERANCES["default"]
DEFAULT_TIMEOUT = 20.0  # seconds that `verify` waits for one answer
