"""From a case, coordinates and a track to scenarios and a map."""

import hashlib
import json
import re
from pathlib import Path

import pytest

from mesbench import load
from mesbench.library.catalogue import expand
from mesbench.planning.charts.backdrops import Backdrop, write_backdrop

# Line 1 is on the coast, line 2 leads inland and line 3 lies there; 4 is a transformer, and 5 a switch.
CASE = """function mpc = coast
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
1 3 0 0 0 0 1 1 0 138 1 1.1 0.9; 2 2 30 0 0 0 1 1 0 138 1 1.1 0.9; 3 1 10 0 0 0 1 1 0 138 1 1.1 0.9;
4 1 10 0 0 0 1 1 0 138 1 1.1 0.9; 5 1 5 0 0 0 1 1 0 69 1 1.1 0.9; 6 1 5 0 0 0 1 1 0 138 1 1.1 0.9];
mpc.gen = [1 0 0 0 0 1 100 1 100 0; 2 0 0 0 0 1 100 1 20 0];
mpc.branch = [
1 2 0 0.1 0 0 0 0 0 0 1 0 0; 1 3 0 0.1 0 0 0 0 0 0 1 0 0; 3 4 0 0.1 0 0 0 0 0 0 1 0 0;
1 5 0 0.1 0 0 0 0 1 0 1 0 0; 1 6 0 0 0 0 0 0 0 0 1 0 0];
mpc.bus_name = {'Dam'; 'O''Shore $x$ <b>'; % 'no name'
'Hill'; 'Far'; 'Low'; 'Yard'};
"""
PLACES = "bus,lat,lon\n1,29,-95.5\n2,29,-95\n3,33,-95.5\n4,33,-95\n5,29.1,-95\n6,29.2,-95"
TRACK = "name,lat,lon,wind (kt)\nZed,27,-95.2,105\nZed,29,-95.2,100\nZed,31,-95.2,50\nZed,34,-95.2,25"
BUILD = ["build", "c.m", "--black-start", 1, "--budget", 1, "--scenarios", 400, "-o", "i.json"]
BY_TRACK = [*BUILD, "--coordinates", "p.csv", "--track", "t.csv"]
BY_WIND = [*BY_TRACK, "--hazard", "wind"]
FEW = ["--scenarios", 3]


@pytest.fixture(autouse=True)
def files(cli):
    for name, text in {"c.m": CASE, "p.csv": PLACES, "t.csv": TRACK}.items():
        Path(name).write_text(text)


def shares(path="i.json", kind="branches"):
    scenarios = load(path).scenarios
    return [sum(item.probability for item in scenarios if k in getattr(item, kind)) for k in range(1, 6)]


def test_the_coast_is_hit_and_the_inland_spared(cli):
    ran = cli(*BY_WIND, "--validation", "fresh.json", "--validation-scenarios", 400)
    coast, _, inland, transformer, switch = shares()
    assert (ran.code, coast > 0.2, inland < 0.02, transformer, switch) == (0, True, True, 0, 0)
    assert shares("fresh.json")[0] == pytest.approx(coast, abs=0.1)
    for said in ("quanta", "50 km", "10%", "panteli"):
        assert said in ran.err
    assert cli("solve", "i.json", "--json").json["placement"] == [2]
    assert cli("analyze", "i.json", "--validation", "fresh.json", "--json").json["validation"]["gap"] is not None


def test_the_papers_hazard_stays_the_default(cli):
    """The digest is of the file that the first release wrote."""
    for options in ([], ["--hazard", "paper"]):
        assert "--hazard wind" in cli(*BY_TRACK, *options).err
        assert hashlib.sha256(Path("i.json").read_text().encode()).hexdigest()[:16] == "61716c431cf0cf86"


def test_each_option_changes_the_damage(cli):
    cli(*BY_WIND)
    usual = shares()[0]
    for more in [("--fragility", "Panteli"), ("--gust-factor", 1.2), ("--tower-spacing", 0.05), ("--track-spread", 0)]:
        assert cli(*BY_WIND, *more).code == 0
        assert shares()[0] > usual + 0.03, more


def test_the_output_says_which_wind_is_used(cli):
    Path("t.csv").write_text("SID,LAT,LON,WMO_WIND,USA_WIND\na,27,-95.2,90,100\na,29,-95.2,90,")
    assert "--wmo-wind" in cli(*BY_WIND, *FEW).err
    ran = cli(*BY_WIND, *FEW, "--wmo-wind", "--substation-fragility", "hazus")
    assert "WMO_WIND: 1" in ran.err
    assert "1.23 ×" in ran.err


def test_own_curves_for_towers_and_substations(cli):
    Path("step.csv").write_text("wind (m/s),probability\n34,0\n35,1")
    certain = "--track-spread", 0, "--strength-spread", 0
    ran = cli(*BY_WIND, *certain, "--fragility", "step.csv", "--substation-fragility", "step.csv")
    assert (shares(), shares(kind="buses")) == (pytest.approx([1, 1, 0, 0, 0]), pytest.approx([1, 1, 0, 0, 1]))
    assert "2.0 with step.csv" in ran.err


@pytest.mark.parametrize(
    ("track", "options", "message"),
    [
        ("lat,lon\n29,-95", BY_WIND, "t.csv: the track has no wind speeds"),
        ("lat,lon,wind\n29,-95,100", BY_WIND, "t.csv: line 2: the unit of the wind is unclear"),
        ("lat,lon,wind_kt\n29,-80,100", BY_WIND, "t.csv: the track misses the grid by 1,4"),
        ("lat,lon,wind_kt\n29,95,100", BY_WIND, "sign of the longitudes"),
        (TRACK, [*BUILD, "--hazard", "wind"], "needs --track FILE, and --coordinates"),
        (TRACK, [*BY_WIND, "--decay", 0.5], "--decay is for the paper's hazard"),
        (TRACK, [*BY_TRACK, "--track-spread", 0], "--track-spread has no effect without --hazard wind"),
        (TRACK, [*BY_WIND, "--fragility", "quantas"], "neither a file nor one of quanta, panteli"),
    ],
)
def test_what_cannot_be_used_is_refused_and_nothing_is_written(track, options, message, cli):
    Path("t.csv").write_text(track)
    ran = cli(*options)
    assert (ran.code, message in ran.err, list(Path().glob("*.json"))) == (2, True, [])


def test_a_near_miss_and_a_member_that_misses_get_a_note(cli):
    Path("t.csv").write_text("name,lat,lon,wind_kt\nnear,29,-91.5,60\nfar,29,-70,100")
    ran = cli(*BY_WIND, *FEW)
    assert (ran.code, "weak or misses the grid" in ran.err, "1 of the 2 tracks miss" in ran.err) == (0, True, True)


def drawn(cli, *options):
    ran = cli("map", "i.json", "-o", "m.svg", *options)
    assert ran.code == 0
    return Path("m.svg").read_text(encoding="utf-8") + ran.err


def test_the_map_shows_the_track_its_wind_and_the_names(cli):
    cli(*BY_WIND, *FEW)
    svg = drawn(cli, "--coordinates", "p.csv", "--budget", 2, "--whole", "--placement", 2)
    for text in ("track of Zed", "peak sustained wind", "O'Shore $x$ &lt;b&gt; (2)", "Dam (1)", "longitude"):
        assert text in svg


def test_a_track_can_be_given_to_the_map(cli):
    cli(*BUILD)
    assert "needs --coordinates" in cli("map", "i.json", "-o", "m.svg", "--track", "t.csv").err
    assert "peak sustained wind" in drawn(cli, "--coordinates", "p.csv", "--track", "t.csv")
    Path("t.csv").write_text("name,lat,lon\nZed,27,-95\nZed,31,-95")
    svg = drawn(cli, "--coordinates", "p.csv", "--track", "t.csv")
    assert ("track of Zed" in svg, "no wind is drawn" in svg, "peak sustained wind" in svg) == (True, True, False)


def test_the_map_data_of_other_scenarios_is_not_used(cli):
    cli(*BY_WIND, *FEW)
    Path("i.json").write_text(json.dumps(load("i.json").to_dict() | {"scenarios": [{}]}))
    svg = drawn(cli)
    assert ("is not used" in svg, "track of Zed" in svg) == (True, False)


def test_map_data_does_not_outlive_the_build_that_it_was_for(cli):
    cli(*BY_WIND, *FEW)
    assert expand(["."]) == ["i.json"]
    write_backdrop(Path("i.map.json"), load("i.json"), Backdrop())
    assert not Path("i.map.json").exists()


def test_a_users_own_file_is_neither_replaced_nor_read(cli):
    Path("i.map.json").write_text("mine")
    assert (cli(*BY_WIND, *FEW).code, Path("i.map.json").read_text(), "schematic" in drawn(cli)) == (0, "mine", True)


def test_damaged_map_data_is_refused(cli):
    cli(*BY_WIND, *FEW)
    data = json.loads(Path("i.map.json").read_text())
    data["tracks"][0]["wind"].pop()
    Path("i.map.json").write_text(json.dumps(data))
    ran = cli("map", "i.json", "-o", "m.svg")
    assert (ran.code, "i.map.json: tracks[0]: there should be one wind for each point" in ran.err) == (2, True)


@pytest.fixture
def no_branch():
    Path("c.m").write_text(re.sub(r"mpc.branch = \[[^]]*", "mpc.branch = [", CASE))


@pytest.mark.usefixtures("no_branch")
@pytest.mark.parametrize("words", [BUILD, [*BUILD, "--coordinates", "p.csv"], BY_WIND])
def test_without_a_branch_there_is_nothing_to_fail(words, cli):
    ran = cli(*words)
    assert (ran.code, "c.m: has no branch in service" in ran.err) == (2, True)


@pytest.mark.usefixtures("no_branch")
def test_without_a_branch_each_bus_is_a_centre(cli):
    assert cli(*BUILD, "--bus-outages", 1).code == 0
    assert {scenario.buses for scenario in load("i.json").scenarios} == {(bus,) for bus in range(1, 7)}


@pytest.mark.usefixtures("no_branch")
@pytest.mark.parametrize(
    "words",
    [
        [*BUILD, "--coordinates", "p.csv", "--bus-outages", 1],
        [*BY_TRACK, "--bus-outages", 1],
        [*BY_WIND, "--substation-fragility", "hazus"],
    ],
)
def test_without_a_branch_buses_can_still_fail(words, cli):
    assert cli(*words).code == 0
    assert shares(kind="buses")[1] > 0


@pytest.mark.usefixtures("no_branch")
def test_a_grid_without_a_branch_has_a_map(cli):
    cli(*BY_WIND, *FEW, "--substation-fragility", "hazus")
    svg = drawn(cli)
    assert ("track of Zed" in svg, "longitude" in svg) == (True, True)
