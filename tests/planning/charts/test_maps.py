from itertools import combinations

import numpy as np
import pytest

from mesbench import Instance
from mesbench.hazard.geometry import Points
from mesbench.planning.charts.backdrops import Backdrop
from mesbench.planning.charts.maps import map_figure

SIDE = 12


def lattice_map(units, out, whole=False, west=-100.0):
    """Rows of lines on a square of buses, half a degree apart. Bus k is at column k % SIDE, and branch k leads east."""
    buses = range(SIDE**2)
    grid = {
        "buses": [{"id": k} for k in buses],
        "branches": [{"id": k, "from": k, "to": k + 1, "reactance": 0.1} for k in buses if (k + 1) % SIDE],
        "generators": [{"id": k, "bus": k, "capacity": 1} for k in units],
    }
    xy = np.array([((west + k % SIDE / 2 + 180) % 360 - 180, 30 + k // SIDE / 2) for k in buses])
    backdrop = Backdrop(Points(xy, True), dict.fromkeys(buses, "A substation with a name far too long to show"))
    return map_figure(Instance.of(grid, [{"branches": out}], len(units)), units, backdrop, whole).axes[0]


def test_the_map_zooms_to_the_risk_and_keeps_the_units_in_view():
    view = lattice_map((24,), [0, 1, 12]).viewLim
    assert (view.contains(-100, 31), view.contains(-99, 30), view.contains(-97, 33)) == (True, True, False)
    for axes in (lattice_map((24,), [0, 1, 12], whole=True), lattice_map((), [])):
        assert (axes.viewLim.contains(-94.5, 35.5), axes.child_axes) == (True, [])


def test_a_grid_across_the_date_line_stays_in_one_piece():
    assert lattice_map((), [], west=177.0).viewLim.width < 10


@pytest.mark.parametrize("units", [(0, 11, 132, 143), (10, 11, 22, 23, 35), (0, 1, 2, 12, 13, 14, 143)])
def test_labels_stay_inside_the_frame_and_off_each_other(units):
    axes = lattice_map(units, [10])
    frame, boxes = axes.get_window_extent(), [text.get_window_extent() for text in axes.texts]
    assert all(f"({bus})" in "".join(text.get_text() for text in axes.texts) for bus in units)
    assert all(frame.contains(*box.min) and frame.contains(*box.max) for box in boxes)
    assert not any(a.overlaps(b) for a, b in combinations(boxes + [x.get_window_extent() for x in axes.child_axes], 2))
