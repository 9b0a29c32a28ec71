"""Winds along a track, and fragility tables."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mesbench import InputError
from mesbench.planning.tracks import read_tracks
from mesbench.planning.wind.fragility import read_fragility
from tests.planning.spreadsheets import damaged, is_read_or_refused_in_one_line, save
from tests.planning.tracks.test_tracks import collection, feature, line

KNOT = 0.514444
HURDAT = """AL092008, ZED, 2,
20080913, 0000,  , HU, 28.0N,  95.0W,  90,  952
20080913, 0600, L, TS, 29.0N,  95.0W,  50,  951"""
ATCF = """AL, 09, 2008091300,   , BEST,   0, 280N,  950W,  90,  952, HU,  34
AL, 09, 2008091300,   , BEST,   0, 280N,  950W,  90,  952, HU,  50
AL, 09, 2008091306,   , BEST,   0, 290N,  950W,  50,  951, TS,  34"""
TRACKS = {
    "hurdat": HURDAT,
    "atcf": ATCF,
    "ibtracs": "SID,LAT,LON,WMO_WIND,USA_WIND,USA_SSHS\n ,degrees_north,degrees_east,kts,kts,1\n"
    "a,28,-95,80,90,2\na,29,-95, ,50,0",
    "brackets": "lat,lon,Max wind (knots)\n28,-95,90\n29,-95,50",
    "suffix": "lat,lon,wind_mph\n28,-95,103.57\n29,-95,57.54",
    "decimal comma": "lat;lon;Vmax [m/s]\n28;-95;46,3\n29;-95;25,72",
    "row of units": "lat,lon,wind\ndeg,deg,km/h\n28,-95,166.68\n29,-95,92.6",
    "in the cells": "lat,lon,wind\n28,-95,90 kt\n29,-95,92.6km/h",
    "by status": "lat,lon,status,category,wind\n28,-95,hurricane,2,90\n29,-95,tropical storm,NA,50",
    "points": collection(
        line(28, 29), feature("Point", [-95, 28], wind_kt=90), feature("Point", [-95, 29], wind_kt=50)
    ),
}


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("winds") / "t"


def saved(path, content):
    return save(path, content if isinstance(content, str | bytes) else json.dumps(content))


def knots(path, content, unit=None, notes=None):
    [track] = read_tracks(saved(path, content), (), unit, notes)
    return pytest.approx((track.wind / KNOT).tolist(), abs=0.01)


@pytest.mark.parametrize("name", TRACKS)
def test_each_format_gives_the_same_winds(name, path):
    assert knots(path, TRACKS[name]) == [90, 50]


def test_a_line_cut_at_each_change_of_strength_keeps_each_strength(path):
    pieces = [line(28 + k, 29 + k, name="zed", **{"wind (kt)": wind}) for k, wind in enumerate([90, 50, 30])]
    assert knots(path, collection(*pieces)) == [90, 50, 30, 30]


def test_one_wind_for_a_whole_track_gets_a_note(path):
    assert knots(path, collection(line(28, 29, 30, USA_WIND=90)), notes=(notes := [])) == [90] * 3
    assert "does not fade inland" in notes[-1]


def test_a_storm_without_winds_is_refused_unless_others_are_chosen(path):
    text = "name,lat,lon,wind_kt\na,28,-95,90\nb,29,-95,\nc,27,-95,70"
    assert [track.name for track in read_tracks(saved(path, text), ["a", "c"])] == ["a", "c"]
    with pytest.raises(InputError, match=r"no wind speeds: 1 \(b\)"):
        read_tracks(path)
    with pytest.raises(InputError, match="has no wind speeds"):
        read_tracks(path, ["b"])


@pytest.mark.parametrize(
    ("usa", "asked", "expected", "note"),
    [
        ((90, 70, 50), True, [90, 70, 50], ""),
        (("", " ", ""), False, [90.91, 68.18, 45.45], "points whose wind is WMO_WIND: 3"),
        (None, False, [90.91, 68.18, 45.45], "points whose wind is WMO_WIND: 3"),
        ((90, 70, ""), False, [90, 70, 70], "a WMO_WIND that `build --wmo-wind` would use: 1"),
        ((90, 70, ""), True, [90, 70, 45.45], "points whose wind is WMO_WIND: 1"),
    ],
)
def test_wmo_wind_is_used_or_offered_in_a_note(usa, asked, expected, note, path):
    rows = [{"SID": "a", "LAT": 28 + at, "LON": -95, "WMO_WIND": wind} for at, wind in enumerate((80, 60, 40))]
    rows = [row | {"USA_WIND": usa[at]} if usa else row for at, row in enumerate(rows)]
    table = "\n".join(",".join(map(str, cells)) for cells in [rows[0], *(row.values() for row in rows)])
    points = collection(line(28, 30), *(feature("Point", [-95, row["LAT"]], **row) for row in rows))
    for content in (table, points):
        [track] = read_tracks(saved(path, content), notes=(notes := []), wmo_wind=asked)
        assert (track.wind / KNOT).tolist() == pytest.approx(expected, abs=0.01)
        assert [note in found for found in notes if "WMO" in found] == [True] * bool(note)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("lat,lon,WMO_WIND,WMO_AGENCY\n28,-95,88,hurdat_atl\n29,-95,88,tokyo", [88, 100]),
        ("lat,lon,wind_kt (10-min)\n28,-95,88\n29,-95,44", [100, 50]),
    ],
)
def test_ten_minute_winds_are_made_one_minute_winds(text, expected, path):
    assert knots(path, text) == expected


def test_gaps_are_bridged_and_bare_ends_take_the_nearest_wind(path):
    rows = "".join(f"\n{27 + k},-95,{wind}" for k, wind in enumerate(["NA", 90, "", 0, 30, -999]))
    assert knots(path, "lat,lon,wind" + rows, "kt", notes := []) == [90, 90, 70, 50, 30, 30]
    assert notes[-1].endswith(": 4")


def test_a_storm_that_ends_at_0_dies_down(path):
    rows = "".join(f"\n{27 + k},-95,{wind}" for k, wind in enumerate([0, 90, 90, "", 0, ""]))
    assert knots(path, "lat,lon,wind_kt" + rows) == [0, 90, 90, 45, 0, 0]


@pytest.mark.parametrize(
    ("text", "unit", "message"),
    [
        ("lat,lon\n28,-95\n29,-95", None, "has no wind speeds"),
        ("lat,lon,wind\n28,-95,NA\n29,-95,", "kt", "has no wind speeds"),
        ("lat,lon,wind\n28,-95,90\n29,-95,50", None, "line 2: the unit of the wind is unclear; give --wind-unit"),
        ("lat,lon,status,wind\n28,-95,HU,100\n29,-95,TS,50", None, "unclear"),  # knots or mph
        ("lat,lon,wind (Beaufort)\n28,-95,12", None, "unclear"),
        ("lat,lon,wind\n28,-95,12 bft", None, "unknown unit"),
        ("lat,lon,wind_kt\n28,-95,90 mph", None, "both in kt and in mph"),
        (HURDAT, "mph", "the wind is in kt, but --wind-unit says mph"),
        (TRACKS["by status"], "mph", "fits only winds in kt"),
        ("lat,lon,wind\n28,-95,90\n29,-95,125", "m/s", "line 3: a wind of 125 m/s is stronger than any"),
        ("lat,lon,wind_kt\n28,-95,-20", None, "negative"),
        ("lat,lon,wind_kt\n28,-95,strong", None, "line 2: wind should be a number"),
        ("x,y,wind_kt\n1,2,90", None, "needs latitude and longitude"),
        ("lat,lon,wind_kt" + "\n0,9,50\n0,170,60" * 4, None, "more than the limit of 100,000"),
    ],
)
def test_a_track_that_cannot_be_used_is_refused_with_its_cause(text, unit, message, path):
    with pytest.raises(InputError, match=message):
        knots(path, text, unit)


@pytest.mark.parametrize(
    "text",
    [
        "wind (m/s),probability\n20,0.1\n40,0.5",
        "Gust km/h;Failure probability (%)\n144;50\n72;10,0",
        "speed,p\nm/s,%\n20,10\n40,50%",
    ],
)
def test_a_curve_is_0_below_its_table_straight_within_and_level_above(text, path):
    curve = read_fragility(saved(path, text), [], gust_factor=1.1)
    assert curve(np.array([19, 21, 30, 99])) == pytest.approx([0, 0.12, 0.3, 0.5])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("wind,probability\n20,0\n40,1", "line 2: the wind has no unit"),
        ("wind_kt,probability\n20,0.5\n40,0.4", "line 3: the probability falls"),
        ("wind_kt,probability\n20,0.1\n20,0.4", "line 3: this wind already has another"),
        ("wind_kt,probability\n20,0\n40,50", "line 3: the probability should be from 0 to 1"),
        ("wind_kt,probability\n20,0\n,1", "line 3: the wind is empty"),
        ("wind_kt,probability\n20,0", "at least two rows"),
        ("a,b\n20,0", "no header row with the columns wind and probability"),
    ],
)
def test_a_curve_that_cannot_be_used_is_refused_with_its_cause(text, message, path):
    with pytest.raises(InputError, match=message):
        read_fragility(saved(path, text), [])


@given(st.sampled_from([text for text in TRACKS.values() if isinstance(text, str)]), st.randoms())
def test_a_damaged_file_is_read_or_refused_in_one_line(path, text, random):
    assert is_read_or_refused_in_one_line(read_tracks, saved(path, damaged(text.encode(), random)))
    curve = saved(path, damaged(b"wind (m/s),probability\n20,0.1\n40,0.5", random))
    assert is_read_or_refused_in_one_line(lambda file: read_fragility(file, []), curve)


@pytest.mark.parametrize(
    ("heading", "gust_factor", "chance"), [("wind", 1, 0.5), ("gust", 1, 0.73), ("gust", 1.2, 0.5)]
)
def test_a_curve_in_gusts_is_given_gusts_and_only_once(heading, gust_factor, chance, path):
    curve = read_fragility(saved(path, f"kv,{heading} (m/s),p\n138,25,0\n138,75,1"), notes := [], gust_factor)
    assert curve(np.array([10, 50, 99])) == pytest.approx([0, chance, 1])
    assert notes[0].endswith("not used: kv")
