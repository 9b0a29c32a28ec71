"""The wind field and the curves, against values from other implementations and from hand calculations."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mesbench import InputError
from mesbench.hazard import centres
from mesbench.hazard.geometry import Points
from mesbench.hazard.sampling import fresh_sample
from mesbench.planning.wind.field import Course, Track, holland, radius_of_maximum_wind, shape, surface_wind
from mesbench.planning.wind.fragility import SUBSTATION_CURVES, TOWER_CURVES, Fragility
from mesbench.planning.wind.hazard import StormHazard, spread
from mesbench.problem.grid import Grid

KM_A_DEGREE = 111.195


def test_hollands_profile_as_in_climadas_tests():
    wind = holland(np.array([40.665, 299.45]), 40.665, 1.48608, 3912, 3.549e-5)
    assert wind == pytest.approx([42.41, 11.28], abs=0.005)


def test_the_radius_as_in_stormwindmodels_tests_and_the_shape_by_hand():
    assert radius_of_maximum_wind(30, 25) == pytest.approx(44.5, abs=0.05)
    assert shape(40, 25) == pytest.approx(1.881 - 0.2228 - 0.32375)


@pytest.mark.parametrize(("name", "median_kmh", "of_line"), [("quanta", 284, 0.07), ("panteli", 294, 0.37)])
def test_each_tower_curve_and_a_line_of_50_km_at_40_metres_a_second(name, median_kmh, of_line):
    below, above = TOWER_CURVES[name](np.array([median_kmh - 0.5, median_kmh + 0.5]) / 3.6)
    assert below < 0.5 < above
    assert Fragility(TOWER_CURVES[name]).of_line(np.array(40.0), 50) == pytest.approx(of_line, abs=0.005)


def test_the_substation_curve_is_lognormal_in_mph():
    mph = np.exp([5.060, 5.060 + 0.150])
    assert SUBSTATION_CURVES["hazus"](mph * 0.44704) == pytest.approx([0.5, 0.8413], abs=1e-4)


@pytest.mark.parametrize(("gust_factor", "chance"), [(1, 0.468), (1.23, 0.468), (1.49, 0.885), (0.8, 0.0585)])
def test_hazus_is_given_gusts_and_only_once(gust_factor, chance):
    """110 kt is 126.6 mph. In gusts, Φ((ln(1.23 × 126.6) − 5.060) / 0.150) = Φ(−0.080); as it is, it would give 7%."""
    fragility = Fragility(substation=SUBSTATION_CURVES["hazus"], gust_factor=gust_factor)
    assert fragility.of_substation(np.array([110 * 1852 / 3600])) == pytest.approx([chance], abs=1e-3)


def test_gusts_and_spacing_by_hand():
    fragility = Fragility(lambda wind: wind / 100, gust_factor=2, tower_spacing=0.5)
    assert fragility.of_line(np.array([10.0, 0.0]), 1.5) == pytest.approx([1 - 0.8**3, 0])


@given(st.floats(1, 100), st.floats(-80, 80))
def test_the_strongest_wind_is_the_tracks_own(strength, latitude):
    distances = np.linspace(0, 400, 4001)
    assert surface_wind(0, 400, strength, latitude) == pytest.approx(strength)
    assert surface_wind(distances, distances, strength, latitude).max() == pytest.approx(strength, rel=1e-4)


def test_a_stronger_storm_brings_no_less_wind_anywhere():
    strength, distance, latitude = np.ix_(np.arange(0, 200, 0.5), np.arange(0, 401, 2.0), np.arange(0, 91, 3.0))
    assert np.diff(surface_wind(distance, distance, strength, latitude), axis=0).min() >= -1e-12


def storm(strengths, longitude=0.0):
    """Due north from latitude 20, a degree a step."""
    xy = np.array([(longitude, 20.0 + step) for step in range(len(strengths))])
    return Track("", Points(xy, True), np.array(strengths, dtype=float))


def hazard(places, ends, tracks, fragility=None, *spreads, lines=None):
    """Buses and branches are numbered from 0."""
    branches = [{"id": k, "from": a, "to": b, "reactance": 0.1} for k, (a, b) in enumerate(ends)]
    grid = Grid.from_dict({"buses": [{"id": k} for k in range(len(places))], "branches": branches})
    points, lines = Points(np.array(places, dtype=float), True), range(len(ends)) if lines is None else lines
    return StormHazard(grid, points, lines, tracks, fragility or Fragility(), *spreads)


def chances(model):
    return model.fragility.of_line(model.winds(0)[0], model.lengths)[0]


def test_a_lines_peak_is_that_of_its_worst_point_and_not_of_its_middle_or_ends():
    track, start, end = storm([45, 50, 30]), (-1.5, 21.0), (6.0, 21.5)
    points = Points(np.linspace(start, end, 3000), True).embedded()
    by_point = Course.of(track.points, track.wind).peaks(points, points, np.ones(1))[0]
    assert hazard([start, end], [(0, 1)], [track]).winds(0)[0].item() == pytest.approx(by_point.max(), rel=5e-3)
    assert by_point.max() > 1.3 * by_point[[0, 1500, -1]].max()


@given(
    st.lists(st.floats(5, 80), min_size=2, max_size=4),
    st.floats(1, 1.3),
    st.tuples(st.floats(-3, 3), st.floats(18, 25)),
    st.tuples(st.floats(0.01, 2), st.floats(0.01, 2)),
    st.sampled_from(list(TOWER_CURVES.values())),
)
def test_a_stronger_storm_or_a_longer_line_never_lowers_a_probability(strengths, factor, start, lengths, curve):
    places = [start, (start[0], start[1] + lengths[0]), (start[0], start[1] + sum(lengths))]
    weak, strong = (
        chances(hazard(places, [(0, 1), (0, 2)], [storm(np.multiply(strengths, times))], Fragility(curve)))
        for times in (1, factor)
    )
    assert (strong >= weak - 1e-12).all()
    assert weak[1] >= weak[0] - 1e-12


def test_damage_fades_with_the_storm_and_ends_at_its_reach():
    places = [(longitude, latitude) for latitude in (20, 22, 24, 29) for longitude in (0, 0.5)]
    found = chances(hazard(places, [(0, 1), (2, 3), (4, 5), (6, 7)], [storm([55, 45, 35, 25, 18])]))
    assert found[0] > 5 * found[1] > 25 * found[2] > found[3] == 0


@pytest.mark.parametrize("sign", [1, -1])
def test_the_date_line_and_the_hemisphere_change_nothing(sign):
    def chance(turn, sign):
        def moved(xy):
            return np.column_stack([(xy[:, 0] + turn + 180) % 360 - 180, sign * xy[:, 1]])

        track = Track("", Points(moved(np.array([(-1, 20), (1, 22.0)])), True), np.array([45.0, 45.0]))
        return chances(hazard(moved(np.array([(-0.3, 21), (0.3, 21)])), [(0, 1)], [track])).item()

    assert chance(180, sign) == pytest.approx(chance(0, 1))


def test_a_sample_has_the_stated_chances_and_only_lines_fail():
    model = hazard([(0.2, 21), (0.6, 21)], [(0, 1)] * 3, [storm([45] * 3)], lines={0, 2})
    towers = 0.4 * KM_A_DEGREE * math.cos(math.radians(21)) / 0.23
    chance = 1 - (1 - 2e-7 * math.exp(0.0834 * 45 / 0.44704)) ** towers
    out = [scenario.branches for scenario in model.sample(4000, 1)]
    shares = [out.count(ids) / 4000 for ids in ((0,), (2,), (0, 2), ())]
    once = chance * (1 - chance)
    assert shares == pytest.approx([once, once, chance**2, (1 - chance) ** 2], abs=0.02)
    assert (chances(model)[0], sum(shares)) == pytest.approx((chance, 1), rel=1e-3)


def above(speed):
    return lambda wind: 1.0 * (wind > speed)


def test_the_buses_of_a_substation_fail_together():
    fragility = Fragility(above(999), lambda wind: 0.5 * (wind > 30))
    model = hazard([(0.3, 21), (0.3, 21), (3, 21)], [(0, 1), (1, 2)], [storm([45] * 3)], fragility)
    assert {(item.buses, item.branches) for item in model.sample(50, 0)} == {((), ()), ((0, 1), ())}


@pytest.mark.parametrize("count", [7, 21])
def test_a_spread_has_its_stated_deviation(count):
    assert (spread(50, count).mean(), spread(50, count).std()) == pytest.approx((0, 50))


def test_scenarios_shift_the_track_across_its_heading_by_the_stated_amount():
    """The swath of failed substations shows where each scenario's eye passed."""
    east = np.arange(-300, 301, 2)
    places = [(km / KM_A_DEGREE / math.cos(math.radians(22)), 22) for km in east]
    model = hazard(places, [], [storm([50] * 5)], Fragility(substation=above(45)), 40, 0)
    middles = [east[list(item.buses)].mean() for item in model.sample(1000, 0)]
    assert (np.mean(middles), np.std(middles)) == pytest.approx((0, 40), abs=3)


def test_scenarios_vary_the_strength_by_the_stated_amount():
    """A curve that rises evenly shows each scenario's wind as the share of 400 lines that fail."""
    fragility = Fragility(lambda wind: wind / 100, tower_spacing=KM_A_DEGREE)
    model = hazard([(0, 21), (0, 22)], [(0, 1)] * 400, [storm([50] * 4)], fragility, 0, 0.2)
    winds = [len(item.branches) / 4 for item in model.sample(1000, 0)]
    assert (np.mean(winds), np.std(winds)) == pytest.approx((50, math.hypot(10, 2.45)), abs=0.8)


def test_an_ensembles_tracks_are_equally_likely_and_one_may_miss():
    tracks = [storm([50] * 3, longitude) for longitude in (0, 10, 90)]
    model = hazard([(0, 21), (0.5, 21), (10, 21), (10.5, 21)], [(0, 1), (2, 3)], tracks, Fragility(above(40)))
    out = [item.branches for item in model.sample(900, 0)]
    assert [out.count(ids) for ids in ((0,), (1,), ())] == pytest.approx([300] * 3, abs=45)


def test_samples_are_seeded_and_fresh_ones_are_other_draws_of_the_same_hazard():
    model = hazard([(0, 21), (0.5, 21)], [(0, 1)] * 30, [storm([50] * 3)], None, 50, 0.1)
    short, long, fresh = (
        [item.branches for item in sample]
        for sample in (model.sample(20, 7), model.sample(1500, 7), fresh_sample(model, 1500, 7))
    )
    assert short == long[:20] != fresh[:20]
    sizes = [list(map(len, sample)) for sample in (long, fresh)]
    assert np.mean(sizes[0]) == pytest.approx(np.mean(sizes[1]), rel=0.1)
    assert abs(np.corrcoef(*sizes)[0, 1]) < 0.1


def test_too_large_a_sample_is_refused(monkeypatch):
    monkeypatch.setattr(centres, "MAX_SAMPLED_OUTAGES", 99)
    with pytest.raises(InputError, match="about 100 outages"):
        hazard([(0, 21), (0.5, 21)], [(0, 1)], [storm([50] * 3)], Fragility(above(40))).sample(100, 0)


def test_a_huge_sample_is_refused_before_it_is_drawn():
    with pytest.raises(InputError, match="about 600,000,000 outages"):
        hazard([(0, 21), (0.5, 21)], [(0, 1)] * 600, [storm([50] * 3)], Fragility(above(40)), 50).sample(10**6, 0)
