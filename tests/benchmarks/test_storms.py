import numpy as np
import pytest

import mesbench
from mesbench.hazard.geometry import Points
from mesbench.planning.charts.maps import _layout
from mesbench.planning.wind.field import Track
from mesbench.planning.wind.fragility import Fragility
from mesbench.planning.wind.hazard import StormHazard
from mesbench.problem.network import Network
from tests.benchmarks.test_targets import large, timed

pytestmark = pytest.mark.speed


def test_drawing_a_storms_scenarios_against_placing_units_for_them():
    """The large grid has no coordinates, so its schematic is spread over 10 degrees."""
    instance = large(1)
    grid, xy = instance.grid, _layout(Network.of(instance.grid))
    places = Points((xy - xy.min(axis=0)) / np.ptp(xy, axis=0) * 10 + [-104, 26], True)
    track = Track(
        "", Points(np.array([[-92, 24], [-97, 28], [-99, 33], [-98, 38.0]]), True), np.array([50, 50, 20, 15])
    )

    def draw():
        hazard = StormHazard(grid, places, grid.positions["branches"], [track], Fragility(), 50, 0.1)
        return instance.replace(scenarios=hazard.sample(10_000, 0))

    stormy, drawing = timed(draw)
    placed, placing = timed(mesbench.place, stormy)
    out = np.mean([len(scenario.branches) for scenario in stormy.scenarios])
    print(f"\n{out:.0f} branches out: drawing {drawing:.1f} s, placing {placing:.1f} s: {placing / drawing:.1f} times")
    assert (placed.status, out > 1) == ("optimal", True)
    assert drawing < placing
