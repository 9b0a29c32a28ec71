"""In a file of several storms, a fault bars the storm that has it, and no other."""

import json

import pytest

from mesbench import InputError
from mesbench.planning.tracks import read_tracks
from tests.planning.spreadsheets import SAMPLES, save
from tests.planning.tracks.test_tracks import ATCF_REST, collection, feature, line

STORMS = [("Ann", 2030, 1), ("Bob", 2031, 1), ("Cy", 2031, 2), ("Ann", 2033, 1)]
LATITUDES = 21, 22, 23


def hurdat(name, year, number):
    points = (f"{year}08{at}, 0000,  , HU, {at}.0N,  90.0W, 100, 950" for at in LATITUDES)
    return [f"AL{number:02}{year}, {name}, 3,", *points]


def atcf(name, year, number):
    return [f"AL, {number:02}, {year}08{at}00, , BEST, 0, {at}0N, 900W,{ATCF_REST}, {name}," for at in LATITUDES]


def table(name, year, _):
    return [f"{year}-08-{at},{at},-90,{name},100" for at in LATITUDES]


def points(name, year, _):
    return [json.dumps(feature("Point", [-90, at], name=name, date=f"{year}-08-{at}", wind_kt=90)) for at in LATITUDES]


def segments(name, year, _):
    return [json.dumps(line(at, at + 1, name=name, date=f"{year}-08-{at}", wind_kt=90)) for at in LATITUDES[:2]]


def text_of(writer, rows):
    if writer in (points, segments):
        return json.dumps(collection(*map(json.loads, rows)))
    return "\n".join(["date,lat,lon,name,wind_kt"] * (writer is table) + rows)


FAULTS = [  # the writer, the row of a storm, and a replacement in it
    (hurdat, 0, " 3,", " 4,"),
    (hurdat, 0, " 3,", " 2,"),
    (hurdat, 0, " 3,", " three,"),
    (hurdat, 0, "AL0", "A L0"),
    (hurdat, 2, ", 950", ",\n950"),
    (hurdat, 2, "0822", "1399"),
    (hurdat, 2, "22.0N", "22.0"),
    (atcf, 1, "220N", "22O"),
    (atcf, 1, "BEST", "OFCL"),
    (atcf, 1, "082200", "139900"),
    (atcf, 1, " 990,", "\n990,"),
    (table, 1, "-08-22", "-13-99"),
    (table, 1, ",22,", ",22,5,"),
    (table, 1, ",100", ",100,5"),
    (table, 1, ",22,", ",north,"),
    (table, 1, ",100", ",strong"),
    (table, 1, ",-90,", "\n"),
    (points, 1, '"Point"', '"Dot"'),
    (points, 1, "[-90, 22]", "[-90]"),
    (points, 1, "-08-22", "-13-99"),
    (points, 1, ": 90", ': "strong"'),
    (segments, 1, "[-95, 23]", "[-95, 230]"),
    (segments, 1, "[-95, 23]", "-95"),
    (segments, 1, "-08-22", "-13-99"),
]


@pytest.mark.parametrize(("writer", "row", "old", "new"), FAULTS)
def test_a_fault_bars_only_its_own_storm(writer, row, old, new, tmp_path):
    names = [f"{name} {year}" for name, year, _ in STORMS]
    for damaged, name in enumerate(names):
        storms = [writer(*storm) for storm in STORMS]
        assert old in storms[damaged][row]
        storms[damaged][row] = storms[damaged][row].replace(old, new)
        path = save(tmp_path / "t", text_of(writer, [text for storm in storms for text in storm]))
        for other in set(names) - {name}:
            assert [track.points.xy[:, 1].tolist() for track in read_tracks(path, [other])] == [[21, 22, 23]], other
        for asked in ([name], [name.split()[0]], []):
            with pytest.raises(InputError, match=r"(line|feature) \d+: "):
                read_tracks(path, asked)


def test_the_sample_gives_the_storm_that_was_asked_for():
    [track] = read_tracks(SAMPLES / "hurdat-stray.txt", ["Quill"])
    assert track.points.xy.tolist() == [[-90, 27], [-90.1, 29], [-90.2, 31]]
    with pytest.raises(InputError, match="line 3: should be a point of AL012031"):
        read_tracks(SAMPLES / "hurdat-stray.txt", ["Petra"])


def test_a_row_without_a_name_bars_the_storms_on_both_sides(tmp_path):
    path = save(tmp_path / "t", "name,lat,lon,wind_kt\nAnn,1,0,50\n,2,0,50\nBob,3,0,50\nCy,4,0,50")
    for name in ("Ann", "Bob"):
        with pytest.raises(InputError, match="line 3: has no name or id"):
            read_tracks(path, [name])
    [track] = read_tracks(path, ["Cy"], notes=(notes := []))
    assert (track.name, "line 3: has no name or id" in notes[0]) == ("cy", True)


def test_a_fault_after_new_year_bars_the_storm_that_began_before(tmp_path):
    path = save(tmp_path / "t", "name,date,lat,lon,wind_kt\nZeta,2005-12-31,1,0,50\nZeta,2006-01-99,2,0,50")
    with pytest.raises(InputError, match="line 3: the date"):
        read_tracks(path, ["Zeta 2005"])


def test_one_storms_line_does_not_hide_anothers_points(tmp_path):
    features = line(1, 2, name="Ann", wind_kt=50), *map(json.loads, points("Bob", 2031, 1))
    path = save(tmp_path / "t", json.dumps(collection(*features)))
    assert [len(read_tracks(path, [name])[0].wind) for name in ("Ann", "Bob")] == [2, 3]
