import json
from datetime import datetime, timedelta
from itertools import pairwise
from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mesbench import InputError, load
from mesbench.planning.tracks import read_centres
from tests.planning.spreadsheets import SAMPLES, damaged, is_read_or_refused_in_one_line, lines, save, saved_somehow

BUILD = ["build", SAMPLES / "plain.raw", "--black-start", 1, "--budget", 0, "--scenarios", 100, "-o", "i.json"]
ATCF_REST = "  50, 990, TS, 34, NEQ, 0, 0, 0, 0, 1010, 150, 40, 0, 0, L, 0, , 0, 0"


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("tracks") / "t"


@pytest.fixture(scope="module")
def read(path):
    def latitudes(content, *names, **options):
        text = lines(content) if isinstance(content, str) else json.dumps(content)
        return {
            label: item.xy[:, 1].tolist() for label, item in read_centres(save(path, text), names, **options).items()
        }

    return latitudes


def feature(kind, coordinates, **properties):
    return {"type": "Feature", "properties": properties, "geometry": {"type": kind, "coordinates": coordinates}}


def line(*latitudes, **properties):
    return feature("LineString", [[-95, latitude] for latitude in latitudes], **properties)


def collection(*features):
    return {"type": "FeatureCollection", "features": list(features)}


@pytest.mark.parametrize(
    ("places", "track"),
    [
        ("powerworld-places.csv", "track.csv"),
        *(("places.csv", name) for name in ("ibtracs.csv", "hurdat2.txt", "track.geojson")),
    ],
)
def test_samples_build_the_same_instance(places, track, cli):
    assert cli(*BUILD, "--coordinates", SAMPLES / "places.csv", "--track", SAMPLES / "track.csv").code == 0
    expected = load("i.json")
    assert cli(*BUILD, "--coordinates", SAMPLES / places, "--track", SAMPLES / track).code == 0
    assert (load("i.json"), any(scenario.branches for scenario in expected.scenarios)) == (expected, True)


def test_two_storms_of_one_name_are_not_joined(cli):
    options = "--coordinates", SAMPLES / "places.csv", "--track", SAMPLES / "two-storms.csv", "--storm", "Zed"
    ran = cli(*BUILD, *options, "--json")
    assert (ran.json["mean_branches_out"], "hazard: 2 centre(s)" in ran.err) == (0, True)


@pytest.mark.parametrize(
    "text",
    [
        "id,name,lat,lon / A,Zed,1,0 / A,Zed,2,0 / B,Zed,3,0 / B,Zed,4,0",
        "id,lat,lon / A,1,0 / B,3,0 / A,2,0 / B,4,0",
        "id,name,lat,lon / 1,Ann,1,0 / 2,Ann,2,0 / 1,Bob,3,0 / 2,Bob,4,0",
        "storm_id,year,lat,lon / 1,1990,1,0 / 1,1990,2,0 / 1,1991,3,0 / 1,1991,4,0",
        "name,member,x,y / Zed,1,0,1 / Zed,1,0,2 / Zed,2,0,3 / Zed,2,0,4",
        "name,date,lat,lon / Zed,8/1/1990,1,0 / Zed,8/2/1990,2,0 / Zed,9/1/1990,3,0 / Zed,9/2/1990,4,0",
        "name,date,lat,lon / Zed,01.08.1990,1,0 / Zed,02.08.1990,2,0 / Zed,01.10.1990,3,0 / Zed,02.10.1990,4,0",
        "name,time,lat,lon / Zed,1 Aug 1990,1,0 / Zed,2 Aug 1990,2,0 / Zed,1 Aug 1996,3,0 / Zed,2 Aug 1996,4,0",
        "date,lat,lon / 33086,1,0 / 33087.5,2,0 / 34000,3,0 / 34001,4,0",
        "name,dtg,lat,lon / UNNAMED,1990080100,1,0 / UNNAMED,1990080106,2,0 / UNNAMED,1990080300,3,0"
        " / UNNAMED,1990080306,4,0",
        collection(line(1, 2), line(3, 4)),
        collection(line(1, 2, name="Zed"), line(3, 4, name="Zed")),
        feature("MultiLineString", [[[0, 1], [0, 2]], [[0, 3], [0, 4]]]),
    ],
    ids=str,
)
def test_two_storms(text, read):
    assert list(read(text).values()) == [[1, 2], [3, 4]]


@pytest.mark.parametrize(
    "text",
    [
        "id,lat,lon / 1,1,0 / 2,2,0 / 3,3,0",
        "id,date,lat,lon / 1,19900801,1,0 / 1,19900801,1,0 / 2,19900802,2,0 / 3,19900803,3,0",
        "name,advisory,lat,lon / Zed,1,1,0 / Zed,1A,2,0 / Zed,2,3,0",
        "name,year,month,day,lat,lon / Zeta,2005,12,31,1,0 / Zeta,2006,1,1,2,0 / Zeta,2006,1,2,3,0",
        "name,year,month,lat,lon / Zeta,2005,12,1,0 / Zeta,2006,1,2,0 / Zeta,2006,1,3,0",
        "id,year,lat,lon / AL312005,2005,1,0 / AL312005,2006,2,0 / AL312005,2006,3,0",
        "name,date,lat,lon / Zed,2017-08-18,1,0 / Zed,2017-08-19,2,0 / Zed,2017-08-24,3,0",
        "date,time,lat,lon / 19900801,600,2,0 / 19900801,1200,3,0 / 19900801,15,1,0",
        "date,lat,lon / 1990-08-02,3,0 / 1990-08-01,2,0 / 1990-08-01,1,0",
        "time,lat,lon / 1990-08-01T03:00Z,2,0 / 1990-08-01T04:00+02:00,1,0 / 1990-08-01 04:00,3,0",
        "time,lat,lon / 1800,1,0 / 0000,2,0 / 0600,3,0",
        "time,lat,lon / Dec 31 18:00,1,0 / Jan 1 00:00,2,0 / Jan 1 06:00,3,0",
        "date,lat,lon / 1990-08-01 00:00,1,179.5 / 1990-08-01 06:00,2,-179.5 / 1990-08-01 12:00,3,181",
        "SID,NAME,LAT,LON,TRACK_TYPE / A,ZED,1,0,main / A,ZED,2,0,main / A,ZED,3,0,main / B,ZED,9,0,spur-merge",
        collection(line(2, 3, STORMNUM=9.0, SS=1, id=1), line(1, 2, STORMNUM=9.0, SS=0, id=2)),
        collection(line(1, 2, SID="2005364N24324", year=2005), line(3, SID="2005364N24324", year=2006)),
        collection(feature("Point", [0, 9]), line(1, 2, 3), feature("Polygon", [])),
        feature("MultiLineString", [[[179, 1], [180, 2]], [[-180, 2], [-179, 3]]]),
        feature("MultiLineString", [[[178, 1], [179.5, 2]], [[-179, 3]]]),
    ],
    ids=str,
)
def test_one_storm(text, read):
    assert list(read(text).values()) == [[1, 2, 3]]


def test_choosing(read):
    text = (SAMPLES / "two-storms.csv").read_text()
    assert read(text, "al022002") == read(text, "Zed 2002") == {"zed 2002": [30, 35]}
    same_year = "name,date,lat,lon / Zed,1990-06-01,1,0 / Zed,1990-09-01,2,0 / Bob,?,far,away"
    assert read(same_year, "Zed") == {"zed 1990 1990-06-01": [1], "zed 1990 1990-09-01": [2]}
    assert read(same_year, "Zed 1990 1990-09-01") == {"zed 1990": [2]}


def test_a_best_track_is_one_storm_under_all_its_names(read):
    fixes = [
        ("2020123118", "", "100S", "INVEST"),
        *[("2021010100", "", "110S", "ZED")] * 2,
        ("2021010100", 30, "111S", ""),
    ]
    text = "\n".join(
        f"SH, 08, {at}, {minute}, BEST, 0, {lat}, 1799E,{ATCF_REST}, {name}," for at, minute, lat, name in fixes
    )
    assert read(text, "Zed") == read(text, "SH082021") == {"zed 2020": [-10, -11, -11.1]}


def test_points_are_neither_ordered_nor_told_apart_by_their_own_ids(read):
    text = "id,date,lat,lon / a,2020-05-01,50,0 / b,2010-01-01,1,0 / c,2010-01-01,30,0"
    assert list(read(text, joined=False).values()) == [[50, 1, 30]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,lat,lon / Zed,1,0 / ,2,0", "line 3: has no name or id, but other rows have"),
        ("id,lat,lon / 1,1,0 / 2,2,0 / 1,3,0", "does the column 'id' number storms or points"),
        ("name,date,lat,lon / Zed,1. Okt 1990,1,0", "line 2: the date '1. Okt 1990' cannot be read"),
        ("date,lat,lon / 1990-08-01,1,0 / ,2,0", "line 3: the date '' cannot be read"),
        ("dtg,lat,lon / 1990080100,1,0 / 1990080106,2,40", "line 3: 4,4.. km from the point 6 hours before"),
        ("dtg,lat,lon / 1990080100,1,0 / 1990080106,2,0 / 1990080600,3,0", "line 4: 4 days after the point before"),
        ("name,dtg,lat,lon / Z,1990080106,1,0 / Z,1990080106,9,0", "line 3: 890 km from the point 0 hours before"),
        ("name,dtg,x,y / Z,1990080100,0,1 / Z,1990080106,0,2 / Z,1990080100,0,3", "line 4: a second place for"),
        ("name,probability,lat,lon / A,0.9,1,0 / B,0.1,2,0", "line 3: the storms differ in probability"),
        ("AL011990,ZED,2, / 19900801,0000,,HU,29.0N,95.0W,80,970", "line 1: AL011990 announces 2 rows, but has 1"),
        ("AL011990,ZED,1," + " / 19900801,0000,,HU,29.0N,95.0W" * 2, "line 3: should start a storm"),
        ("AL011990,ZED,1, / 19900801,0000,,HU,29.0N,9", "line 2: should be a point of AL011990"),
        ("19900801,0000,,HU,29.0N,95.0W / AL011990,ZED,1,", "line 1: a point of no known storm"),
        ("AL, 09, 2008091300, 03, OFCL, 12, 290N, 950W", "line 1: OFCL is a forecast"),
        ("AL, 09, 2008091300, , BEST, 0, 290N, 950W / AL, 09, 20080", "line 2: should be a line of an ATCF best"),
        ("hello", "nor is it HURDAT2, an ATCF best track or GeoJSON"),
        (feature("Polygon", []), "no point and no line"),
        (feature("LineString", [[29, -95]]), "feature 1: .* are they swapped"),
        (feature("LineString", [-95, 29]), "feature 1: a position should be"),
        (feature("Curve", []), "feature 1: not a GeoJSON geometry"),
        (collection(line(1, 2)) | {"crs": {"properties": {"name": "EPSG:3857"}}}, "crs: not longitude and latitude"),
        (collection(line(1, 2)) | {"exceededTransferLimit": True}, "the server cut this download short"),
        ("lat,lon / 1,0 / 2,0 / 3,0 / 23,0", "line 5: the track jumps 2,224 km"),
        (
            "name,date,lat,lon / A,2008091300,1,9 / A,2008091306,2,9 / A,2008091312,3,9 / A,2008091318,4,-9",
            "line 5: the track jumps",
        ),
        ("weight,lat,lon / 1,1,0 / 5,2,0", "the points differ in probability"),
        ("storm_id,lat,lon / a,28,-95 / a,0,0", "line 3: .*unknown place"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_refusals(text, message, read):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("tau,lat,lon / 0,1,0 / 6,2,0 / 12,3,0 / 96,23,0", "line 5: the track jumps 2,224 km"),
        ("tempest,lat,lon / A,1,0 / B,2,0", "columns that are not used: tempest"),
        (collection(line(1, 2), feature("Point", [0, 0])), "points beside the lines left out: 1"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_notes(text, note, read):
    read(text, notes=(notes := []))
    assert [note in found for found in notes] == [True]


@st.composite
def seasons(draw):
    """Storms of one name, as (number, [(time, longitude, latitude)]). Some cross New Year or the date line."""
    storms = []
    for number in range(1, draw(st.integers(1, 3)) + 1):
        start = datetime(1990 + 2 * number, 12, 31) - timedelta(hours=6 * draw(st.integers(-3, 8)))
        east, north = draw(st.sampled_from([-950, 1785, -15])), draw(st.integers(-20, 300))
        steps = range(draw(st.integers(2, 6)))
        fixes = [
            (start + timedelta(hours=6 * k), ((east + 10 * k + 1800) % 3600 - 1800) / 10, (north + 5 * k) / 10)
            for k in steps
        ]
        storms.append((number, fixes))
    return storms


def sides(x, y, scale=1):
    return f"{abs(y) * scale:.{int(scale == 1)}f}{'NS'[y < 0]}, {abs(x) * scale:.{int(scale == 1)}f}{'EW'[x < 0]}"


def as_hurdat(storms):
    return "".join(
        f"AL{number:02}{fixes[0][0].year},  ZED,  {len(fixes)},\n"
        + "".join(f"{at:%Y%m%d, %H%M},  , HU, {sides(x, y)},  80, -999,\n" for at, x, y in fixes)
        for number, fixes in storms
    )


def as_atcf(storms):
    fixes = [fix for _, fixes in storms for fix in fixes]
    return "".join(
        f"AL, 09, {at:%Y%m%d%H},   , BEST,   0, {sides(x, y, 10)},{ATCF_REST}, ZED,\n" * 2 for at, x, y in fixes
    )


def as_points(storms):
    fixes = [fix for _, fixes in storms for fix in fixes]
    points = (feature("Point", [x, y], STORMNAME="ZED", DTG=float(f"{at:%Y%m%d%H}")) for at, x, y in fixes)
    return json.dumps(collection(*points))


def as_segments(storms):
    legs = [(number, *leg) for number, fixes in storms for leg in pairwise(fixes)]
    segments = (feature("LineString", [a[1:], b[1:]], SID=f"X{n}", NAME="ZED", ISO_TIME=str(a[0])) for n, a, b in legs)
    return json.dumps(collection(*segments))


WRITERS = [as_hurdat, as_atcf, as_points, as_segments]


def assert_reads_as(path, storms):
    found = [item.xy.tolist() for item in read_centres(path, ["zed"]).values()]
    assert found == [[[x, y] for _, x, y in fixes] for _, fixes in storms]


@pytest.mark.parametrize("writer", WRITERS)
@given(seasons())
def test_every_format_gives_the_same_storms(path, writer, storms):
    assert_reads_as(save(path, writer(storms)), storms)


@settings(max_examples=60)
@given(seasons(), st.data())
def test_a_table_saved_in_every_way_gives_the_same_storms(path, storms, data):
    rows = [["Zed", at.year, at, y, x] for _, fixes in storms for at, x, y in fixes]
    head = [["name", "year", "ISO_TIME", "lat", "lon"], ["", "Year", "", "degrees_north", "degrees_east"]]
    assert_reads_as(save(path, data.draw(saved_somehow(head + rows))), storms)


@settings(max_examples=25)
@given(seasons(), st.sampled_from(WRITERS), st.integers(0, 2**32).map(Random))
def test_a_damaged_file(path, storms, writer, random):
    content = writer(storms).encode()
    for _ in range(8):
        assert is_read_or_refused_in_one_line(read_centres, save(path, damaged(content, random)))


@pytest.mark.parametrize("key", ["event", "system_id", "SystemID", "Run no"])
def test_a_column_that_is_not_read_may_not_hide_a_second_storm(key, read):
    with pytest.raises(InputError, match=f"line 4: the column {key} changes within a track"):
        read(f"name,{key},lat,lon / a,1,28,-94 / a,1,29,-95 / a,2,28,-93 / a,2,29,-94")
    assert read(f"name,{key},lat,lon / a,1,28,-94 / a,2,29,-95 / b,3,27,-93 / b,3,26,-93") == {
        "a": [28, 29],
        "b": [27, 26],
    }


def test_australian_disturbances_are_told_apart(read):
    text = "NAME,DISTURBANCE_ID,LAT,LON / unnamed,AU01,-13,146 / unnamed,AU01,-15,145 / unnamed,AU02,-14,140"
    assert list(read(text).values()) == [[-13, -15], [-14]]


@pytest.mark.parametrize(("suffix", "word"), [(".kmz", "KML"), (".shp", "shapefile"), (".nc", "netCDF")])
def test_other_formats_are_refused_by_name(suffix, word, path):
    with pytest.raises(InputError, match=f"not supported: a {word}"):
        read_centres(save(path.with_suffix(suffix), "\0"))
