import pytest

from mesbench.problem.network import MeanOutage
from mesbench.study.bounds.realizations import Realizations


@pytest.mark.parametrize(
    ("chances", "out", "bound"),
    [
        ([0.4, 0.3, 0.4, 0.0], (1, 3), 0.6 + 0.3 + 0.6),  # Σμ = 1.1, so two are out
        ([0.6, 0.6, 0.6, 0.1], (1, 2, 3), 3 * 0.4 + 0.1),  # rounding already gives more than Σμ = 1.9
        ([0.0, 0.0, 1.0, 0.0], (3,), 0),
    ],
)
def test_the_nearest_realization_by_hand(chances, out, bound):
    space = Realizations(MeanOutage({1: 0.0}, dict(enumerate(chances, 1)), {}))
    assert (space.scenario(space.nearest()).branches, space.lower_bound()) == (out, pytest.approx(bound))


def test_a_bus_goes_out_only_after_its_equally_likely_elements():
    space = Realizations(MeanOutage({1: 0.5, 2: 0.0}, {7: 0.5}, {8: 0.5}))
    scenario = space.scenario(space.nearest())
    assert (scenario.buses, scenario.branches, scenario.generators) == ((), (7,), (8,))
    assert space.of_scenario(scenario).tolist() == [False, False, True, True]
