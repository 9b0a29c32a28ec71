import math

import numpy as np
import pytest

from mesbench import InputError
from mesbench.hazard.centres import Hazard
from mesbench.hazard.geometry import HopGeometry, MapGeometry, Points
from mesbench.hazard.sampling import Stream
from mesbench.problem.network import MeanOutage, Network
from mesbench.verify.cases import sketch

CHAIN = sketch({1: 0, 2: 0, 3: 0, 4: 0}, [(2, 5)], [(1, 2), (2, 3), (3, 4)]).grid
ON_A_LINE = MapGeometry(Network.of(CHAIN), Points(np.array([[0.0, 0], [10, 0], [20, 0], [30, 0]])))
DEGREE_KM = 6371.0088 * math.pi / 180


def test_probability_decays_from_the_nearest_branch_of_the_centre():
    hazard = Hazard.around(CHAIN, [ON_A_LINE.from_branches([0]), ON_A_LINE.from_branches([0, 2])], 1 / 4, 20)
    # Midpoints are 10 apart, so each step halves: the centres give (1, 1/2, 1/4) and (1, 1/2, 1).
    assert hazard.mean().branches == {1: 1.0, 2: 0.5, 3: 0.625}


def test_the_mean_counts_a_failed_bus_against_its_elements():
    hazard = Hazard.around(CHAIN, [ON_A_LINE.from_points(Points(np.array([[10.0, 0]])))], 1 / 4, 10, 0.5, 0.4, 0.5)
    mean = hazard.mean()
    assert mean.branches[1] == pytest.approx(1 - (1 - 0.25) * (1 - 0.1) * (1 - 0.4))
    assert mean.generators[1] == pytest.approx(1 - 0.5 * 0.6)
    sampled = MeanOutage.of(CHAIN, hazard.sample(4000, 1))
    for exact, estimate in zip(mean, sampled, strict=True):
        assert estimate == pytest.approx(exact, abs=4 * 0.5 / math.sqrt(4000))


def test_hops():
    distances = HopGeometry(Network.of(CHAIN)).from_branches([0])
    assert distances.branches.tolist() == [0, 1, 2]
    assert distances.buses.tolist() == [0.5, 0.5, 1.5, 2.5]


def test_a_track_counts_the_legs_between_its_points():
    ends = Points(np.array([[10.0, -30], [10, 30]]))
    assert ON_A_LINE.from_points(ends).buses[1] == 30
    assert ON_A_LINE.from_points(ends, joined=True).buses == pytest.approx([10, 0, 10, 20])


def test_kilometres_across_the_date_line():
    geometry = MapGeometry(Network.of(CHAIN), Points(np.array([[179.0, 0], [-179, 0], [-178, 0], [-177, 0]]), True))
    distances = geometry.from_points(Points(np.array([[180.0, 0]]), True))
    assert distances.buses == pytest.approx(DEGREE_KM * np.array([1, 1, 2, 3]))
    assert distances.branches[0] == pytest.approx(0, abs=1e-6)


def test_the_stream_is_pcg64s_top_53_bits():
    """Against PCG64 written out, so that a change in NumPy's output would show."""
    state, increment = np.random.PCG64([1, 5]).state["state"].values()
    state = (state * 0x2360ED051FC65DA44385DF649FCCF645 + increment) % 2**128
    mixed, turn = (state >> 64) ^ (state % 2**64), state >> 122
    first = (mixed >> turn | mixed << (64 - turn)) % 2**64
    assert Stream(5).uniform(1)[0] == (first >> 11) / 2**53


def test_samples_follow_the_seed():
    hazard = Hazard.around(CHAIN, [ON_A_LINE.from_branches([0])], 1 / 4, 20)

    def outages(count, *seed):
        return [scenario.branches for scenario in hazard.sample(count, *seed)]

    assert outages(40, 1)[:20] == outages(20, 1) != outages(20, 2)
    assert outages(20, 1) != outages(20, 1, 0)
    with pytest.raises(InputError, match="limit"):
        hazard.sample(10**7, 0)
