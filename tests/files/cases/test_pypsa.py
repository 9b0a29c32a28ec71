import pytest

from mesbench import InputError
from mesbench.files.cases import read_case
from tests.files.cases.support import PLAIN, outline, plain_with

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


def test_numbered_buses_keep_their_numbers(read):
    def numbered(text):
        return text.replace("alder", "40").replace("birch", "30").replace("cedar", "20").replace("damson", "10")

    assert outline(read({}, numbered))["loads"] == {40: 0, 30: 60, 20: 0, 10: 40}


def test_the_peak_snapshot_is_taken_and_the_rest_counted(read):
    case = read(
        {
            "loads-p_set": ",Town\n0,10\n1,75\n2,20",
            "generators-p_max_pu": ",g\n0,1",
            "links": "name,bus0,bus1\nk,alder,damson",
            "processes": "name\na\nb",
        }
    )
    assert outline(case) == plain_with({2: 75})
    assert {
        "links ignored: 1",
        "rows of processes.csv ignored: 2",
        "time series of limits ignored: 1",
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


@pytest.mark.parametrize(("x_pu", "is_doubted"), [(0, True), (0.001, False)])
def test_a_reactance_beside_a_type_is_doubted_unless_it_was_calculated(x_pu, is_doubted, read):
    case = read({"lines": f"name,bus0,bus1,type,x,x_pu\nk,alder,birch,Al/St,19.044,{x_pu}"})
    assert any("may not be that of their type" in note for note in case.notes) == is_doubted


def test_bus_names(read):
    assert read({}).bus_names == {1: "alder", 2: "birch", 3: "cedar", 4: "damson"}
