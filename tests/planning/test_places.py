"""Buses' places: from tables and from cases, in every notation, and for the right buses."""

import json
import shutil
from pathlib import Path

import pytest

from mesbench import InputError
from mesbench.planning.cases import read_case
from mesbench.planning.places import read_coordinates
from mesbench.verify.cases import sketch

COAST = [[-90.2, 29.0], [-90.0, 29.1], [-89.8, 29.2]]  # of pypsa-plain
BUILD = "--black-start", 1, "--budget", 1, "--scenarios", 5, "-o", "i.json"


@pytest.fixture
def cases(data):
    return data / "cases"


@pytest.fixture
def saved(tmp_path):
    def save(text, name="places.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return save


def places_of(path, case_path=None):
    case = read_case(case_path or path)
    points, notes = read_coordinates(path, case.grid, case)
    return points.xy.tolist(), points.geographic, notes


def table_of(buses):
    return "bus,x,y\n" + "".join(f"{bus},{bus},1\n" for bus in buses)


@pytest.fixture
def one_place(saved):
    def read(text):
        return read_coordinates(saved(text), sketch({1: 1}, []).grid)[0].xy[0].tolist()

    return read


def test_powerworlds_degrees_minutes_and_seconds(cases):
    places, _, notes = places_of(cases / "powerworld-dms.csv", cases / "coast.m")
    assert (places, notes) == ([pytest.approx(place) for place in ([-90.2, 29], [-90, 29], [-89.9, 29.1])], [])


@pytest.mark.parametrize(
    "cell",
    [
        *("90:12:36.0 W", "-90:12:36", "090:12:36W", "W90:12:36", "90:12.6 w", "90 12 36 W", "−90 12 36", "90-12-36W"),
        *("90°12′36″W", "W 90° 12' 36''", "90˚12´36´´ West", "90º12,6' W", "90°12’36”W", "90* 12' 36\" W"),
        *("90d12m36sW", "90D 12M 36S W", "-90d12m36s", "90 deg 12 min 36 sec W", "90 degrees 12.6 minutes west"),
        *("90.12.36 W", "0901236W", "W0901236.0", "W 90.21", "90.21° West", "90.21 deg W", "-90.21 degrees"),
    ],
)
def test_each_spelling_of_an_angle(cell, one_place):
    assert one_place(f"bus;lat;lon\n1;29;{cell}") == pytest.approx([-90.21, 29])


@pytest.mark.parametrize(
    ("cell", "latitude"),
    [("0d30m36s", 0.51), ("0d30m36s S", -0.51), ("0d30m36sS", -0.51), ("0 30 36 s", -0.51), ("-0:30:36", -0.51)],
)
def test_seconds_are_not_south(cell, latitude, one_place):
    assert one_place(f"bus,lat,lon\n1,{cell},9") == pytest.approx([9, latitude])


@pytest.mark.parametrize(
    "text",
    [
        "bus,lat_deg,lat_min,lat_sec,lon_deg,lon_min,lon_sec\n1,-0,30,36,-90,12,36",
        "bus,lat_deg,lat_min,N/S,lon_deg,lon_min,E/W\n1,0,30.6,S,90,12.6,W",
        "bus,lat (DDMMSS),lon (DDDMMSS)\n1,-003036,-0901236",
    ],
)
def test_angles_that_their_headers_explain(text, one_place):
    assert one_place(text) == pytest.approx([-90.21, -0.51])


@pytest.mark.parametrize("cell", ["90:61:00 W", "90:12:60", "90:12:36 N", "E 90:12 W", "90.5:12", "W", "9012W"])
def test_faulty_angles(cell, one_place):
    with pytest.raises(InputError, match="line 2: "):
        one_place(f"bus,lat,lon\n1,29,{cell}")


def test_minutes_that_look_decimal_are_refused(one_place):
    with pytest.raises(InputError, match=r"'-90\.1236' is in dd\.mmss"):
        one_place("bus,lat (DD.MMSS),lon (DD.MMSS)\n1,29.3,-90.1236")


def test_a_junction_is_no_star_bus(cases, cli):
    ran = cli("build", cases / "junction.m", *BUILD, "--coordinates", cases / "junction.csv")
    assert (ran.code, "no coordinates for 1 of the buses, such as bus 4" in ran.err) == (2, True)


def test_a_bus_that_may_be_a_star_is_named(cases, saved):
    text = (cases / "junction.m").read_text()
    converted = saved(text.replace("200 0 0 0 0 1", "200 0 0 1 0 1", 2), "converted.m")
    places, _, notes = places_of(cases / "junction.csv", converted)
    assert (places[3], notes[0].endswith(": bus 4")) == ([-92, 29], True)
    assert read_coordinates(cases / "junction.csv", read_case(cases / "junction.m").grid)[1][0].endswith(": bus 4")


def test_true_star_buses_are_placed_silently(data, cases, saved):
    assert places_of(saved(table_of([1, 2, 3])), cases / "three-winding.aux") == (
        [[1, 1], [2, 1], [3, 1], [1, 1]],
        False,
        [],
    )
    places, _, notes = places_of(saved(table_of([1, 2, 3, 4])), data / "four.raw")
    assert (places[4], notes) == ([2, 1], [])


def test_the_star_bus_of_a_transformer_that_is_out_of_service(cases, saved):
    text = (cases / "three-winding.aux").read_text().replace('"Closed" 0.0', '"Open" 0.0')
    assert places_of(saved(table_of([1, 2, 3])), saved(text, "open.aux"))[0][3] == [1, 1]


def test_a_table_of_pandapowers_index_is_refused(cases):
    case = read_case(cases / "pp-index.json")
    for known in (case, None):
        with pytest.raises(InputError, match="count from 0, but the grid's from 1; add 1 to each"):
            read_coordinates(cases / "pp-index.csv", case.grid, known)


@pytest.mark.parametrize(
    ("buses", "advice"), [([0, 1, 2, 3], "add 1 to"), ([2, 3, 4, 5], "take 1 from"), (range(101, 105), "take 100 from")]
)
@pytest.mark.parametrize("last_bus", ["4 1 0", "4 4 0"])
def test_shifted_tables_are_refused_even_if_every_bus_in_service_has_a_row(buses, advice, last_bus, cases, saved):
    case = saved((cases / "junction.m").read_text().replace("4 1 0", last_bus), "case.m")
    with pytest.raises(InputError, match=advice):
        places_of(saved(table_of(buses)), case)


def test_a_longer_table_is_no_shift(cases, saved):
    assert places_of(saved(table_of(range(1, 9))), cases / "coast.m")[0] == [[1, 1], [2, 1], [3, 1]]
    with pytest.raises(InputError, match="if it counts from 0"):
        places_of(saved(table_of(range(9))), cases / "coast.m")


@pytest.mark.parametrize("name", ["pypsa-plain", "pypsa-plain/buses.csv"])
@pytest.mark.parametrize("case", ["pypsa-plain", "coast.m"])
def test_pypsas_places(name, case, cases):
    assert places_of(cases / name, cases / case)[:2] == (COAST, True)


def test_pypsas_buses_are_matched_by_name(cases, saved):
    header, *rows = (cases / "pypsa-plain" / "buses.csv").read_text().splitlines()
    assert places_of(saved("\n".join([header, *rows[::-1]])), cases / "pypsa-plain")[0] == COAST
    with pytest.raises(InputError, match="such as bus 1"):
        places_of(saved("\n".join([header, *rows[1:], "other,1,2,3"])), cases / "pypsa-plain")


def test_pypsas_places_on_a_plane_or_nowhere(cases, tmp_path):
    folder = shutil.copytree(cases / "pypsa-plain", tmp_path / "net")
    (folder / "network.csv").write_text("name,srid\nnet,3035")
    assert places_of(folder)[:2] == (COAST, False)
    (folder / "buses.csv").write_text("name,v_nom\nhill,220\nmill,220\nport,220")
    with pytest.raises(InputError, match="gives its buses no places"):
        places_of(folder)


def test_pandapowers_places(cases, saved):
    assert places_of(cases / "pp-index.json")[:2] == ([[-91, 29], [-90.5, 29.2], [-90, 29.4], [-89, 30.5]], True)
    with pytest.raises(InputError, match="gives its buses no places"):
        places_of(cases / "pp-slack.json")
    older = json.loads((cases / "pp-slack.json").read_text())
    table = {"columns": ["x", "y"], "index": [2, 0, 1], "data": [[3e5, 30], [1e5, 10], [2e5, 20]]}
    older["_object"]["bus_geodata"] = {"_object": json.dumps(table)}
    assert places_of(saved(json.dumps(older), "old.json"))[:2] == ([[1e5, 10], [2e5, 20], [3e5, 30]], False)


def test_powerworlds_places_are_the_buses_own_or_their_substations(cases, saved):
    blocks = """
        DATA (Substation, [SubNum,Latitude,Longitude]) {\n7 30 -95\n}
        DATA (Bus, [BusNum,SubNum,Latitude,Longitude,Latitude:1,Longitude:1])
        {\n1 7 29 -90 30 -95\n2 7 "" "" "" ""\n3 7 0 0 "" ""\n4 "" "" "" "31:30:00 N" "96:15:00 W"\n}"""
    text = (cases / "plain.aux").read_text() + blocks
    assert places_of(saved(text, "case.aux")) == ([[-90, 29], [-95, 30], [-95, 30], [-96.25, 31.5]], True, [])
    faulty = saved(text.replace("29 -90", "north -90"), "case.aux")
    assert read_case(faulty).grid == read_case(cases / "plain.aux").grid
    with pytest.raises(InputError, match=r"case\.aux: line \d+: latitude should be a number"):
        places_of(faulty)


def test_a_word_is_quoted_whole_though_it_starts_like_a_hemisphere(cases, saved):
    with pytest.raises(InputError, match="line 2: latitude should be a number, not 'n/a'"):
        places_of(saved("bus,lat,lon\n1,n/a,-90\n2,29,-90\n3,29,-89"), cases / "coast.m")


def test_a_case_that_cannot_hold_places_is_refused(cases):
    with pytest.raises(InputError, match="places are read from a table, or"):
        places_of(cases / "coast.m")


def test_a_cases_places_are_used_only_when_asked_for(cases, cli):
    case = cases / "pp-index.json"
    assert "3 hops" in cli("build", case, *BUILD).err
    assert not Path("i.map.json").exists()
    assert cli("map", "i.json", "--coordinates", case, "-o", "map.svg").code == 0
    assert "25 km" in cli("build", case, *BUILD, "--coordinates", case).err
    assert json.loads(Path("i.map.json").read_text())["buses"][0]["place"] == [-91, 29]
