import csv
import re

import pytest

from mesbench import InputError
from mesbench.files.text import write_table
from mesbench.planning.bus_values import read_voll
from mesbench.planning.cases import read_case
from mesbench.planning.outages import read_outages
from mesbench.planning.places import read_coordinates
from mesbench.planning.tracks import read_centres
from mesbench.problem.case import Case
from mesbench.verify.cases import sketch

OUTAGES = (
    "scenario,element,id,probability\nstorm,branch,3,0.25\nstorm,bus,40,\ncalm,none,,0.75\nstorm,generator,1,0.25\n"
)
PLACES = "bus,lat,lon\n10,30.5,-95.25\n20,31,-96\n30,32,-97\n40,33,-98\n"


@pytest.fixture(scope="module")
def case(data):
    return read_case(data / "five.m")


@pytest.fixture
def saved(tmp_path):
    def save(content):
        (tmp_path / "t.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / "t.csv"

    return save


def quoted_decimal_commas(text):
    return re.sub(r"(-?\d+)\.(\d+)", r'"\1,\2"', text)


SPREADSHEETS = [
    lambda text: text,
    lambda text: text.encode("utf-8-sig"),
    lambda text: text.replace(",", "\t").encode("utf-16"),
    lambda text: text.replace(",", ";").replace(".", ","),
    lambda text: "sep=;\r\n" + text.replace(",", ";").replace("\n", "\r\n"),
    lambda text: "Études, 2026\n,,,\n\n".encode("cp1252") + text.replace("\n", "\n,,\n").encode(),
    lambda text: text.replace(",", " , ").replace("\n", ",,\r"),
    lambda text: re.sub(r"\b(\d)0,", r"\g<1>0.0,", text),
    lambda text: text + text,
    quoted_decimal_commas,
    str.upper,
]


@pytest.mark.parametrize("variant", [*SPREADSHEETS, lambda text: text.replace("0.25", "25%").replace("0.75", "75 %")])
def test_outages(variant, case, saved):
    scenarios, _ = read_outages(saved(variant(OUTAGES)), case)
    assert [tuple(dict(item).values()) for item in scenarios] == [(0.25, (3,), (40,), (1,)), (0.75, (), (), ())]


@pytest.mark.parametrize(
    "variant",
    [
        *SPREADSHEETS,
        lambda text: text.replace("bus,lat,lon", "Bus ID,Latitude (°N),LNG"),
        lambda text: re.sub(r"-([\d.]+)", r"\1W", text),
        lambda text: re.sub(r"(-[\d.]+)", r"\1W", text),
        lambda text: text.replace("-", "").replace("lon", "Longitude (°W)"),
        lambda text: text.replace("-", "").replace("lon\n", "lon\n,degrees_north,degrees_west\n"),
        lambda text: re.sub(r"-([\d.]+)", r"\1,W", text).replace("lon", "lon,E/W"),
        lambda text: re.sub(r"(?m)^(\d+),", r"\1,,,", text).replace(
            "bus,lat,lon", "Bus\nBusNum,Latitude,Longitude,Latitude:1,Longitude:1"
        ),
        lambda text: text.replace("-", "").replace("lat,lon", "Lat N,lon_w"),
        lambda text: text.replace("-", "").replace("lon\n", "lon (°W)\n-,n/a,-\n"),
        lambda text: text.replace("lat,lon", "Lat_DD,Long_DD"),
        lambda text: text.replace("30.5,-95.25", "30° 30' N,95°15'00\"W"),
        lambda text: text.replace("30.5,-95.25", "30º30.0′,-95°15′0″"),
        lambda text: text.replace("lon", "lon,remark").replace("-96", '-96,"two\nlines, at most"'),
    ],
)
def test_coordinates(variant, case, saved):
    places, notes = read_coordinates(saved(variant(PLACES)), case.grid)
    assert (places.geographic, notes) == (True, [])
    assert places.xy.tolist() == [[-95.25, 30.5], [-96, 31], [-97, 32], [-98, 33]]


def test_coordinates_that_look_wrong_get_a_note(saved):
    grid = sketch(dict.fromkeys(range(9), 1), []).grid
    rows = [f"{bus},30,{95 if bus == 4 else -95 - bus}" for bus in range(11)]
    strangers, outlier = read_coordinates(saved("\n".join(["bus,lat,lon", *rows])), grid)[1]
    assert ("no bus of the grid: 2" in strangers, "bus 4 lies far" in outlier) == (True, True)


def test_seconds_of_arc(case, saved):
    places, _ = read_coordinates(saved(PLACES.replace("30.5", "0°30'36\"S")), case.grid)
    assert places.xy[0, 1] == pytest.approx(-0.51)


def test_places_at_the_origin_are_refused_unless_the_others_are_near(case, saved):
    unknown = saved("bus,lat,lon\n10,0,0\n20,0,0\n30,32,-97\n40,33,-98")
    with pytest.raises(InputError, match=r"bus 10 .*unknown place"):
        read_coordinates(unknown, case.grid)
    assert read_coordinates(saved("bus,lat,lon\n10,0,0\n20,0,1\n30,1,0\n40,1,1"), case.grid)[1] == []


def test_a_label_is_the_same_however_it_is_typed(case, saved):
    labels = ["Été", "E\u0301te\u0301", "ＥＴＥ", "ete.", "7", "7.0"]
    text = "scenario,element,id\n" + "".join(f"{label},none,\n" for label in labels)
    assert len(read_outages(saved(text), case)[0]) == 3


def test_outages_of_dropped_rows_are_counted(case, saved):
    scenarios, notes = read_outages(saved("scenario,element,id\n1,branch,2\n2,branch,4"), case)
    assert [(item.probability, item.branches) for item in scenarios] == [(0.5, ()), (0.5, (4,))]
    assert notes == ["outages of elements that were dropped anyway: 1"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("branch,3", "branch,9", "line 2: the case has no branch 9"),
        ("branch,3", "branch,3.5", "line 2: id should be a whole number"),
        ("branch,3", "branch,", "line 2: id is empty"),
        ("branch,3", "cable,3", "line 2: element should be branch, bus, generator or none"),
        ("0.75", "0.7", "sum to 0.95, not 1"),
        ("0.75", "", "line 4: scenario 'calm' has no probability"),
        ("0.75", "nan", "line 4: probability should be a number"),
        ("0.75", "0,75", "line 4: 5 cells under a header of 4"),
        ("1,0.25", "1,0.3", "line 5: scenario 'storm' already has probability 0.25"),
        ("probability", "probabilty", "line 1: unknown column 'probabilty'"),
        ("element", "thing", "no header row with the columns scenario, element, id"),
    ],
)
def test_faulty_outages(old, new, message, case, saved):
    with pytest.raises(InputError, match=f"t.csv: .*{message}"):
        read_outages(saved(OUTAGES.replace(old, new)), case)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PLACES.replace("20,31,-96\n", ""), "no coordinates for 1 of the buses, such as bus 20"),
        (PLACES.replace("lat,lon", "lon,lat"), "line 2: .* are they swapped"),
        (PLACES + "10,1,1\n", "line 6: bus 10 already has another place"),
        ("bus,lat,lon\n", "no rows under the header"),
        (PLACES.replace("lat,lon", "lat (rad),lon (rad)"), "line 2: longitude should be in decimal degrees"),
        ("bus,lat_deg,lat_min,lon_deg,lon_min\n10,30,30,95.5,15", "line 2: longitude should be in decimal degrees"),
        ("bus,lat,lon\n10,30°75',-95", "line 2: latitude should be a number"),
        ("bus,lat,lon\n10,95°15'W,30°30'N", "line 2: longitude should be a number"),
        ("bus,lat,lon (°W)\n10,52,-1", "line 2: longitude -1 is both negative and W"),
        ("bus,lat,lon\n10,north,west\n20,1,1", "line 2: longitude should be a number"),
        ("10,1,1\n" + PLACES, "line 1: looks like data, but stands above the header"),
        (PLACES + "bus,lon,lat\n", "line 6: a second header, with other columns"),
        (PLACES + "#N/A,1,1\n", "line 6: #N/A is a spreadsheet's error"),
        ('bus,lat,lon,name\n10,1,1,"A\n20,1,1,B\n30,1,1,C"', "line 2: a quote is not closed"),
        ("bus,lat,lon,,\n10,30,5,95,25", "line 2: 5 cells under a header of 3"),
    ],
)
def test_faulty_coordinates(text, message, case, saved):
    with pytest.raises(InputError, match=message):
        read_coordinates(saved(text), case.grid)


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("bus,voll\n10,1.500", [1.5]),
        ('bus,voll\n10,"1,500"\n20,2.5', [1500, 2.5]),
        ('bus,voll\n10,"$9,000"\n20,"$10,500.50"', [9000, 10500.5]),
        ("bus;voll\n10;1.500\n20;2,5", [1500, 2.5]),
        ("bus;voll\n10;1,500\n20;1.234,5\n30;12 000", [1.5, 1234.5, 12000]),
    ],
)
def test_thousands_are_told_from_decimals_by_the_rest_of_the_file(text, values, case, saved):
    assert list(read_voll(saved(text), case, []).values()) == values


@pytest.mark.parametrize("code_page", ["cp1250", "cp1251", "cp1252"])
def test_signs_mean_the_same_whichever_code_page_is_guessed(code_page, case, saved):
    def guessed(text):
        return saved(text.encode("cp1252").decode(code_page))

    assert read_voll(guessed("bus;voll\n10;£5\n20;1’500 €"), case, []) == {10: 5, 20: 1500}
    west = PLACES.replace("-", "").replace("30.5", "30º 30’ N")
    for heading in ("lon (ºW)", "lon (°W)", "lon\n,ºN,ºW"):
        places, _ = read_coordinates(guessed(west.replace("lon", heading)), case.grid)
        assert places.xy[0].tolist() == [-95.25, 30.5]


def test_a_column_that_could_scale_the_values_is_named(case, saved):
    assert read_voll(saved("bus,voll,unit\n,$/MWh,\n10,5,k$"), case, notes := []) == {10: 5}
    assert notes[-1].endswith(": unit")


def test_an_ambiguous_number_is_not_guessed(case, saved):
    with pytest.raises(InputError, match=r"line 2: voll '1\.500' could be a decimal or thousands"):
        read_voll(saved("bus;voll\n10;1.500"), case, [])


def test_storms_are_told_apart_by_name_and_year(saved):
    path = saved("name,year,lat,long\nIke,2008,25,-90\nIke,2008,29,-94\nIke,1990,1,1\nRita,2005,2,2\n")
    assert {name: len(points.xy) for name, points in read_centres(path, ["IKE"]).items()} == {
        "ike 2008": 2,
        "ike 1990": 1,
    }
    assert list(read_centres(path, ["Ike 2008", "rita"])) == ["ike 2008", "rita 2005"]
    with pytest.raises(InputError, match="did you mean 'rita'"):
        read_centres(path, ["Ritta"])


def test_text_stays_text_in_a_spreadsheet(tmp_path):
    write_table(tmp_path / "t.csv", ["a", "b", "c"], [["=SUM(1)", -2.5, 'x,"y"\n']])
    with (tmp_path / "t.csv").open(newline="") as file:
        assert list(csv.reader(file))[1] == ["'=SUM(1)", "-2.5", 'x,"y"\n']


def test_a_few_loads_may_be_singled_out_but_a_price_list_may_have_no_gap(saved):
    case = Case(grid=sketch({1: 5, 2: 5, 3: 5}, [(1, 9)]).grid, dropped={})
    assert read_voll(saved("bus,voll\n1,9000"), case, notes := []) == {1: 9000}
    assert notes[0].endswith(": 2, 3")
    assert read_voll(saved("bus,voll\n1,10\n2,2"), case, []) == {1: 10, 2: 2}
    with pytest.raises(InputError, match="no row: 3;"):
        read_voll(saved("bus,voll\n1,9000\n2,12000"), case, [])
