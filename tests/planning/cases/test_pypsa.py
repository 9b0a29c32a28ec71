import pytest

from mesbench import InputError, load, solve
from mesbench.planning.cases import read_case
from tests.planning.cases.support import PLAIN, outline, plain_with

NETWORK = {
    "buses": "name,v_nom\nalder,138\nbirch,138\ncedar,138\ndamson,69",
    "loads": "name,bus,p_set\nTown,birch,60\nMill,damson,40",
    "generators": "name,bus,p_nom,p_max_pu\ng,alder,80,\nh,cedar,100,0.5",
    # One per unit on 100 MVA is 190.44 ohms.
    "lines": "name,bus0,bus1,x,s_nom,s_max_pu\nk,alder,birch,19.044,100,0.7\nl,birch,cedar,38.088,60,",
    "transformers": "name,bus0,bus1,x,s_nom\nt,cedar,damson,0.0225,45",
}


@pytest.fixture
def read(tmp_path):
    def read(tables, edit=str):
        for name, text in (NETWORK | tables).items():
            (tmp_path / f"{name}.csv").write_text(edit(text), encoding="utf-8")
        return read_case(tmp_path)

    return read


@pytest.mark.parametrize(
    "edit",
    [str, lambda text: text.replace("s_max_pu", "S Max PU"), lambda text: "\ufeff" + text.replace(",", ";") + "\n\n"],
)
def test_the_plain_grid(edit, read):
    case = read({}, edit)
    assert (outline(case), case.notes) == (PLAIN, ("a bus's number is its row in buses.csv, from 1",))


def test_a_title_is_no_header_and_the_names_may_stand_in_any_column(read):
    assert outline(read({"buses": "My grid,\n,\n" + NETWORK["buses"]})) == PLAIN
    assert outline(read({"buses": "v_nom,name\n138,alder\n138,birch\n138,cedar\n69,damson"})) == PLAIN


def test_numbered_buses_keep_their_numbers(read):
    def numbered(text):
        return text.replace("alder", "40").replace("birch", "30").replace("cedar", "20").replace("damson", "10")

    assert outline(read({}, numbered))["loads"] == {40: 0, 30: 60, 20: 0, 10: 40}


def test_the_peak_snapshot_is_taken_and_the_rest_counted(read):
    case = read(
        {
            "loads-p_set": ",Town\n0,10\n1,75\n2,20",
            "links": "name,bus0,bus1\nk,alder,damson",
            "processes": "name\na\nb",
        }
    )
    assert outline(case) == plain_with({2: 75})
    assert {
        "links ignored: 1",
        "rows of processes.csv ignored: 2",
        "loads are those of the snapshot with the highest total (loads-p_set.csv: line 3)",
    } <= set(case.notes)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"lines": "name,bus0,bus1,type\nk,alder,birch,Al/St"}, "lines.csv: line 2: standard types are not supported"),
        ({"loads": "name,bus,p_set\nTown,elm,60"}, "loads.csv: line 2: bus is 'elm', but there is no such bus"),
        ({"loads": "name,bus,p_set\nTown,birch"}, "loads.csv: line 2: 2 cells, but the header has 3"),
        ({"loads": "A title\nname,bus,p_set\nTown,birch,60"}, "loads.csv: line 2: 3 cells"),
        ({"loads-p_set": ",City\n0,10"}, "there is no load 'City'"),
    ],
)
def test_refusals(tables, message, read):
    with pytest.raises(InputError, match=message):
        read(tables)


def test_another_folder_is_refused(tmp_path):
    with pytest.raises(InputError, match="not a PyPSA network"):
        read_case(tmp_path)


def test_a_line_that_is_yet_to_be_built_carries_nothing(read):
    lines = "name,bus0,bus1,x,s_nom,s_nom_extendable\nk,alder,birch,19.044,0,False\nl,birch,cedar,38.088,0,True"
    assert outline(read({"lines": lines}))["branches"] == [(1, 2, 0.1, None), PLAIN["branches"][2]]


def test_a_reactance_beside_a_type_counts_only_if_it_was_calculated(read):
    lines = "name,bus0,bus1,type,x,x_pu\nk,alder,birch,Al/St,19.044,{}"
    assert outline(read({"lines": lines.format(0.001)}))["branches"][0] == (1, 2, 0.1, None)
    with pytest.raises(InputError, match="calculate_dependent_values"):
        read({"lines": lines.format(0)})


@pytest.mark.parametrize(
    ("loads", "capacity", "rating"), [({"loads-p_set": ",Town\n0,10\n1,75\n2,20"}, 20, 90), ({}, 8, 40)]
)
def test_limits_that_vary_are_those_of_the_peak_or_else_the_lowest(loads, capacity, rating, read):
    limits = {"generators-p_max_pu": ",Sun 1\n0,1\n1,0.25\n2,0.1", "lines-s_max_pu": ",k\n0,0.4\n1,0.9\n2,1"}
    grid = outline(read(loads | limits, lambda text: text.replace("\ng,", "\nSun 1,")))
    assert (grid["generators"], grid["branches"][0][3]) == ([(1, capacity), (3, 50)], rating)


def test_plants_of_several_investment_periods_are_not_added_up(read):
    periods = {"investment_periods": "period,years\n2030,10\n2040,10"}
    assert outline(read(periods)) == PLAIN
    with pytest.raises(InputError, match="line 3: investment periods"):
        read(periods | {"generators": "name,bus,p_nom,build_year\ng,alder,80,0\nh,cedar,50,2040"})


def test_bus_names(read):
    assert read({}).bus_names == {1: "alder", 2: "birch", 3: "cedar", 4: "damson"}


def test_the_dummies_of_add_load_shedding_are_no_plants(data, cli, tmp_path):
    plain, shedding = (read_case(data / "cases" / f"pypsa-{name}") for name in ("plain", "shedding"))
    assert (shedding.grid, shedding.sites) == (plain.grid, (1, 2))
    assert "dummy generators that stand for load shedding dropped: 3" in shedding.notes
    (tmp_path / "cut.csv").write_text("scenario,branch\nstorm,2")
    options = "--black-start", 1, "--budget", 1, "--outages", "cut.csv", "-o", "i.json"
    assert cli("build", data / "cases" / "pypsa-shedding", *options).code == 0
    assert solve(load("i.json")).objective == pytest.approx(40)  # the load that the outage cuts off


def with_generator(row):
    """`row` goes first, so that the others' ids show whether it keeps its own."""
    header = "name,bus,p_nom,sign,carrier,marginal_cost,control,p_set"
    return {"generators": f"{header}\n{row}\ng,alder,80,,,,,\nh,cedar,50,,,,,"}


@pytest.mark.parametrize(
    "row",
    [
        "birch load,birch,inf,1,load,1e5,,",
        "x,birch,60,1,Load_Shedding,0,,",
        "x,birch,60,1,VoLL,0,,",
        "x,birch,60,1,ENS,0,,",
        "x,birch,60,1,unserved energy,0,,",
        "LoadShed2,birch,60,1,,0,,",
        "EnergyNotServed,birch,60,1,,0,,",
        "birch load,birch,60,1,,0,,",
        "shed_birch,birch,60,1,AC,0,,",
        "voll north,birch,60,1,,3000,,",
        "x,birch,1e9,0.001,,0,,",
        "x,birch,1e6,1,,10000,,",
    ],
)
def test_other_spellings_of_load_shedding(row, read):
    case = read(with_generator(row))
    assert (outline(case), [item.id for item in case.grid.generators]) == (PLAIN, [2, 3])
    assert "dummy generators that stand for load shedding dropped: 1" in case.notes


@pytest.mark.parametrize(
    ("row", "capacity", "note"),
    [
        ("Watershed,birch,60,1,hydro,0,,", 60, None),
        ("Ens,birch,60,1,,40,,", 60, None),
        ("base load,birch,60,1,peak load,40,,", 60, None),
        ("in kW,birch,60000,0.001,gas,0.04,,", 60, None),
        ("import,birch,1e6,1,,90,,", 1e6, None),
        ("x,birch,60,1,oil,5000,,", 60, None),
        ("x,birch,,1,,,PQ,30", 30, "limited to p_set: 1"),
        ("x,birch,,1,,,Slack,", 1e6 + 100, "taken as external grids: 1"),
        ("x,birch,70,1,,,Slack,", 70, None),
    ],
)
def test_plants_that_only_look_like_dummies_or_have_no_size(row, capacity, note, read):
    case = read(with_generator(row))
    assert outline(case)["generators"] == [(2, capacity), *PLAIN["generators"]]
    assert any(note in text for text in case.notes) if note else len(case.notes) == 1


def test_a_generator_that_may_be_a_dummy_is_not_taken_for_a_plant(read):
    with pytest.raises(InputError, match=r"line 2: .*carrier"):
        read(with_generator("x,birch,60,1,,5000,,"))


@pytest.mark.parametrize("row", ["x,birch,0,1,solar,0,Slack,", "x,birch,0,1,,20,Slack,"])
def test_a_slack_that_is_an_unbuilt_plant_stays_out(row, read):
    case = read(with_generator(row))
    assert outline(case) == PLAIN
    assert any("slack bus 2 is dropped" in note for note in case.notes)


def test_heat_is_no_electric_load(data):
    case = read_case(data / "cases" / "pypsa-heat")
    assert outline(case) == {"loads": {1: 0, 2: 60}, "branches": [(1, 2, 0.05, 300)], "generators": [(1, 150)]}
    assert "buses that are not electric (urban heat) dropped: 1" in case.notes


def with_carriers(own, other):
    buses = "\n".join(f"{row},{own}" for row in NETWORK["buses"].split("\n")[1:])
    return {
        "buses": f"name,v_nom,carrier\n{buses}\nother,1,{other}",
        "loads": NETWORK["loads"] + "\nStove,other,9",
        "loads-p_set": ",Town,Stove\n0,60,1\n1,10,900",
    }


@pytest.mark.parametrize("own", ["AC", "", "electricity", "380 kV", "sähkö"])
@pytest.mark.parametrize("other", ["H2", "gas", "co2 stored", "battery", "Li ion", "electrolysis", "lämpö"])
def test_other_carriers_are_dropped_and_do_not_choose_the_peak(own, other, read):
    assert outline(read(with_carriers(own, other))) == PLAIN


def test_electric_load_that_only_a_link_reaches_is_kept_with_a_note(read):
    case = read(with_carriers("AC", "low voltage"))
    assert outline(case) == plain_with({2: 10, 5: 900})
    assert any(note.endswith("always shed: 1") for note in case.notes)


def test_a_bus_named_for_its_plant_is_electric_if_a_line_joins_it_to_the_grid(read):
    buses = "name,v_nom,carrier\nalder,138,gas\nbirch,138,AC\ncedar,138,coal\ndamson,69,oil"
    assert outline(read({"buses": buses})) == PLAIN
    with pytest.raises(InputError, match="no bus is electric: the first has the carrier 'gas'"):
        read({"buses": buses.replace("AC", "gas")})


def test_limits_on_angle_differences(read):
    # At its rating, line k is at 0.07 rad, or 4.01°.
    lines = "name,bus0,bus1,x,s_nom,v_ang_max\nk,alder,birch,19.044,70,{}"
    cases = [read({"lines": lines.format(degrees)}) for degrees in (4, 4.1)]
    ratings = [case.with_angle_limits(case.grid).branches[0].capacity for case in cases]
    assert ratings == pytest.approx([69.813, 70], abs=1e-3)


@pytest.mark.parametrize("links", ["name,bus0\nk,alder,birch", 'name,bus0\nk,"alder'])
def test_a_fault_in_a_table_that_is_not_applied_does_not_matter(links, read):
    case = read({"links": links, "stores": ""})
    assert (outline(case), case.notes[0]) == (PLAIN, "links ignored: 1")


def test_a_standard_type_is_refused_with_what_to_do(data):
    with pytest.raises(InputError, match=r"call calculate_dependent_values\(\) before exporting"):
        read_case(data / "cases" / "pypsa-typed")
