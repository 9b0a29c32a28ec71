"""Points that carry a lead time or a valid time are joined in its order."""

import json
from itertools import permutations

import pytest

from mesbench import InputError
from mesbench.planning.tracks import read_centres, read_tracks
from tests.planning.spreadsheets import SAMPLES, lines, save
from tests.planning.tracks.test_tracks import collection, feature

FORECASTS = [  # the columns, and their cells at three points in order of time
    ("TAU", "0", "24", "120"),
    ("Forecast hour (h)", "-6.0", "0.0", "12.0"),
    ("FCSTPRD", "0", "12", "120"),
    ("FCSTPRD,TAU", "120,0", "120,12", "120,120"),
    ("TAU,FCSTPRD", "0,0", "0,12", "0,120"),
    ("fhr", "F000", "F096", "F120"),
    ("lead_time_hours", "INIT", "+12 h", "T+120"),
    ("lead_time", "0 days 06:00:00", "0 days 18:00:00", "1 days 00:00:00"),
    ("lead time", "PT6H", "PT12H", "P1DT6H"),
    ("step", "0", "6", "12"),
    ("hour", "0", "96", "120"),
    ("date,hour", "2031-09-03,0", "2031-09-03,96", "2031-09-03,120"),
    ("VALIDTIME", "30/1800", "01/0600", "02/0000"),
    ("VALIDTIME,FCSTPRD", "03/0600,72", "04/0600,72", "08/0600,120"),
    ("time", "301800Z", "010600Z", "020000Z"),
    ("time", "100000", "200000", "300000"),  # seconds, not days of a month
    ("date,time", "2031-09-03,010000Z", "2031-09-03,060000Z", "2031-09-03,230000Z"),
    ("valid_time", "2031-12-31T18:00Z", "2032-01-01T00:00Z", "2032-01-01T06:00Z"),
    ("valid time (UTC)", "Dec 31 18:00", "Jan 1 00:00", "Jan 1 06:00"),
    ("FLDATELBL", "2031-09-03 7:00 PM Wed CDT", "2031-09-04 7:00 AM Thu CDT", "2031-09-04 1:00 PM Thu CDT"),
    ("valid_date,valid_time", "2031-09-03,1800", "2031-09-04,0000", "2031-09-04,0600"),
    ("date,valid_time", "2031-09-03,18:00", "2031-09-04,00:00", "2031-09-04,06:00"),
    ("month,day,hour", "12,31,18", "1,1,0", "1,1,6"),
    ("dtg,tau", "2031090306,0", "2031090306,24", "2031090306,120"),  # the date of issue
    ("date,tau", "2031-09-03,0", "2031-09-03,12", "2031-09-04,24"),
    ("dtg,tau", "2031090300,0", "2031090306,0", "2031090306,12"),  # the past, and then the forecast
    ("dtg,tau", "2031090300,", "2031090306,0", "2031090318,12"),
]


def latitudes(path, text, notes=None):
    return [points.xy[:, 1].tolist() for points in read_centres(save(path / "t", text), notes=notes).values()]


def test_the_sample_is_ordered_by_its_lead_times():
    [track] = read_tracks(SAMPLES / "forecast-tau.geojson", (), "kt")
    assert track.points.xy.tolist() == [[-90, 26], [-92, 28], [-92.2, 30], [-90, 32], [-86, 34]]
    assert (track.wind * 3600 / 1852).tolist() == pytest.approx([110, 115, 80, 45, 30])


@pytest.mark.parametrize("forecast", FORECASTS, ids=str)
def test_any_order_of_rows_or_features_gives_one_track(forecast, tmp_path):
    header, *cells = forecast
    for order in permutations(enumerate(cells, 1)):
        table = "\n".join([f"name,lat,lon,{header}", *(f"Zed,{at},0,{own}" for at, own in order)])
        properties = {at: dict(zip(header.split(","), own.split(","), strict=True)) for at, own in order}
        points = collection(*(feature("Point", [0, at], **own) for at, own in properties.items()))
        assert latitudes(tmp_path, table) == latitudes(tmp_path, json.dumps(points)) == [[1, 2, 3]]


def test_members_are_ordered_apart_and_a_repeated_point_counts_once(tmp_path):
    text = "member,tau,lat,lon / 1,12,2,0 / 2,12,4,0 / 1,0,1,0 / 2,0,3,0 / 1,12,2,0"
    assert latitudes(tmp_path, lines(text)) == [[1, 2], [3, 4]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("tau,lat,lon / 0,1,0 / 12,2,0 / 0,3,0 / 12,4,0", "line 4: a second place for one time"),
        ("tau,lat,lon / 12,1,0 / ,2,0 / 0,3,0", "line 3: the lead time is empty or cannot be read"),
        ("dtg,tau,lat,lon / 2031090300,0,1,0 / 2031090300,12,2,0 / 2031090306,0,1.5,0", "line 4: the dates and"),
    ],
)
def test_an_order_that_is_in_doubt_is_refused(text, message, tmp_path):
    with pytest.raises(InputError, match=message):
        latitudes(tmp_path, lines(text))


@pytest.mark.parametrize("text", ["tau,lat,lon / later,1,0 / early,2,0", "time,lat,lon / 1800,1,0 / 0600,2,0"])
def test_times_that_give_no_order_get_a_note(text, tmp_path):
    assert latitudes(tmp_path, lines(text), notes := []) == [[1, 2]]
    assert ["joined in the file's order" in note for note in notes] == [True]
