"""Layouts of outage tables; test_tables.py has what all tables share."""

import json
from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mesbench import InputError
from mesbench.planning.cases import read_case
from mesbench.planning.outages import read_outages
from tests.planning.spreadsheets import SAMPLES, damaged, is_read_or_refused_in_one_line, lines, save, saved_somehow

BUILD = ["build", SAMPLES / "plain.raw", "--black-start", 1, "--budget", 0, "-o", "i.json", "--outages"]
# Rows 1, 2 and 4 are lines, and 3 is a transformer. Row 4 is parallel to row 2, and row 5 is out of service.
ENDS = {1: (1, 2, "1"), 2: (2, 3, "1"), 3: (3, 4, "1"), 4: (3, 2, "2")}
CASE = """function mpc = ring
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [1 3 0 0 0 0 1 1 0 230 1 1.1 0.9; 2 1 9 0 0 0 1 1 0 230 1 1.1 0.9;
 3 2 0 0 0 0 1 1 0 230 1 1.1 0.9; 4 1 9 0 0 0 1 1 0 69 1 1.1 0.9];
mpc.gen = [1 0 0 9 -9 1 100 1 80 0; 3 0 0 9 -9 1 100 1 20 0];
mpc.branch = [1 2 0 0.1 0 0 0 0 0 0 1 -360 360; 2 3 0 0.1 0 0 0 0 0 0 1 -360 360; 3 4 0 0.1 0 0 0 0 1.05 0 1 -360 360;
 3 2 0 0.1 0 0 0 0 0 0 1 -360 360; 1 4 0 0.1 0 0 0 0 0 0 0 -360 360];
"""


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("outages") / "t.csv"


@pytest.fixture(scope="module")
def case(path):
    return read_case(save(path.with_name("ring.m"), CASE))


@pytest.fixture(scope="module")
def read(path, case):
    return lambda text: read_outages(save(path, lines(text)), case)


@pytest.mark.parametrize(
    ("name", "out"), [("calm.csv", []), ("status-column.csv", [2]), ("from-to.csv", [2]), ("wide.csv", [2])]
)
def test_samples(name, out, cli, tmp_path):
    assert cli(*BUILD, SAMPLES / name).code == 0
    [scenario] = json.loads((tmp_path / "i.json").read_text())["scenarios"]
    assert scenario["branches"] == out


def test_a_line_is_no_transformer(cli):
    ran = cli(*BUILD, SAMPLES / "transformer-id.csv")
    assert (ran.code, "transformer-id.csv: line 2: branch row 1 of the case is no transformer" in ran.err) == (2, True)


@pytest.mark.parametrize(
    "text",
    [
        "scenario,element,id / a,transformer,3 / a,line,4",
        "scenario,element,id,failed / a,branch,1,FALSE / a,branch,3,TRUE / a,branch,4,yes",
        "scenario,element,id,Status / a,branch,1,In-Service / a,branch,3,Out of service / a,branch,4,open",
        "scenario,from,to,ckt / a,4,3, / a,2,3,'02'",
        "scenario,branch / a,3 / a,4",
        "Event,Branch ID,failed / a,1,0 / a,3,1 / a,4,1",
        "scenario,I,J,ID / a,3,4,1 / a,2,3,4",
        "scenario,element,id,from_bus,to_bus / a,branch,3,3,4 / a,branch,4,,",
        "Branch / From Number,From Name,To Number,To Name,Circuit,Status,Branch Device Type,Xfrmr"
        " / 1,A,2,B,1,Closed,Line,NO / 3,C,4,D,1,Open,Transformer,YES / 3,C,2,B,2,Open,Line,NO",
        "CTGLabel,BusNum,BusNum:1,LineCircuit / a,3,4,1 / a,2,3,2",
        "scenario,branch_4,Branch 1,transformer 3,remark / a,1.0,0,1,wet",
        "scenario,1-2,3-4,2-3-1,2-3 (2) / a,,x,,x",
    ],
)
def test_ways_to_take_out_branches_3_and_4(text, read):
    assert [item.branches for item in read(text)[0]] == [(3, 4)]


@pytest.mark.parametrize(
    "text",
    [
        "scenario,element,id,bus / a,bus,,4 / a,generator,2,3",
        "scenario,element,from_bus,to_bus / a,bus,4, / a,gen,3,0",
        "scenario,bus 4,gen 2,gen 1,1 / a,1,1,0,0",
    ],
)
def test_ways_to_take_out_bus_4_and_generator_2(text, read):
    assert [(item.branches, item.buses, item.generators) for item in read(text)[0]] == [((), (4,), (2,))]


@pytest.mark.parametrize(
    "text",
    [
        "scenario,probability (%),1 / a,25,1 / b,75,0",
        "scenario,probability (%),1 / a,0.25,1 / b,0.75,0",
        "run,branch,probability / a,1,0.25 / b,none,0.75",
        "scenario,from,to,probability / -,-,-,% / a,1,2,25 / b,,,75",
        "scenario,element,id,probability,out / a,branch,1,0.25,1 / b,branch,1,0.75,0",
    ],
)
def test_probabilities_and_scenarios_with_nothing_out(text, read):
    assert [(item.probability, item.branches) for item in read(text)[0]] == [(0.25, (1,)), (0.75, ())]


def test_a_list_of_buses_alone(read):
    assert [item.buses for item in read("event,bus / Ike,4 / Ike,2 / Rita,")[0]] == [(2, 4), ()]


def test_a_three_winding_transformer_by_its_buses(data, path):
    [scenario], _ = read_outages(save(path, "scenario,I,J,K,CKT\na,4,2,3,1"), read_case(data / "four.raw"))
    assert scenario.branches == (3, 4, 5)  # after the line and the two-winding transformer


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("scenario,line / a,3", "line 2: branch row 3 of the case is no line"),
        ('scenario,branches / a,"1,004"', "line 2: give one id on each row"),
        ("scenario,branch,bus / a,1, / a,,2", "no header row"),
        ("scenario,element,id / a,line,3", "line 2: branch row 3 of the case is no line, but a transformer"),
        ("scenario,element,id / a,none,3", "line 2: the element is none, but the row names one"),
        ("scenario,element,id,status / a,branch,1,1", "line 2: the status '1' could mean in or out"),
        ("scenario,element,id,out / a,branch,1,0.3", "line 2: out of service should be 0 or 1, not '0.3'"),
        ("scenario,element,id,out / a,branch,1,", "line 2: out of service should be 0 or 1, not ''"),
        ("scenario,element,id,out,online / a,branch,1,1,1", "line 2: the status columns contradict"),
        ("scenario,element,id,out / a,branch,1,1 / a,line,1,0", "line 3: branch 1 is both in and out"),
        ("scenario,element,id,alive / a,branch,1,1 / a,branch,2,0", "line 1: the column 'alive' looks like a status"),
        ("scenario,element,id,state / a,branch,1,closed", "line 1: the column 'state' looks like a status"),
        ("scenario,element,id,bus / a,generator,1,3", "line 2: the id should be that of a generator at bus 3: 2"),
        ("scenario,element,id,from,to / a,branch,3,1,2", "line 2: the id '3' is not that of this branch"),
        ("scenario,from,to,id / a,2,3,2", "line 2: the id '2' could be a row or a circuit"),
        ("scenario,from,to / a,2,3", r"line 2: .* '1' \(line, id 2\), '2' \(line, id 4\); say which"),
        ("scenario,from,to,circuit / a,1,2,2", "line 2: .* none is '2'"),
        ("scenario,from,to / a,1,3", "line 2: the case has no branch between buses 1 and 3"),
        ("scenario,from,to / a,1,", "line 2: to bus is empty"),
        ("scenario,from,to / a,1,2 / Source: our survey,,", "line 3: is 'Source: our survey' a remark or a scenario"),
        ("scenario,1,2 / a,x, / Source: our survey,,", "line 3: is 'Source: our survey' a remark or a scenario"),
        ("scenario,1,2 / a,1,0 / b,0,1 / Total,1,1", "line 4: 'Total' looks like a row of totals"),
        ("from,to / 1,2", "no header row"),
        ("branch,s1,s2 / 1,0,1", "no header row"),
        ("scenario,0,1 / a,0,1", "line 1: the case has no branch 0"),
        ("scenario,1,1-2 / a,0,1", "line 1: the columns '1' and '1-2' are the same element"),
        ("scenario,1,2 / a,0,0.5", "line 2: the cell under '2' should be 0 or 1"),
        ("scenario,1,2 / a,1 / b,0,1", "line 2: the cell under '2' is empty"),
        ("scenario,1,2 / a,1,0 / a,0,1", "line 3: scenario 'a' already has a row"),
        ("scenario,1,2,tie / a,1,0,1", "line 1: the column 'tie' holds only 0 and 1"),
    ],
)
def test_refusals(text, message, read):
    with pytest.raises(InputError, match=f"t.csv: .*{message}"):
        read(text)


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("scenario,element,id,crew,hours / a,branch,1,2,5", "columns that are not used: crew, hours"),
        ("scenario,element,id / #1,branch,1 / 2,branch,2", "rows left out since they start with #: 1, from line 2"),
        ("scenario,from,to / a,1,2 / calm,, / still,none,", "taken as scenarios with nothing out: 1 (calm)"),
        ("scenario,from,to / a,1,4", "outages of elements that were dropped anyway: 1"),
        ("scenario,from,to,status / a,1,4,closed", "in service here, but dropped: 1"),
        ("scenario,1,2 / a,1,1 / b,0,1", "1 means out; 3 of its 4 cells do"),
    ],
)
def test_notes(text, note, read):
    [found] = read(text)[1]
    assert found.endswith(note)


@pytest.mark.parametrize("text", ["scenario,element,id,{} / a,branch,1,0.2", "scenario,1,2,{} / a,1,0,0.2"])
@pytest.mark.parametrize("heading", ["Frequency", "annual_prob", "Return period (years)"])
def test_scenarios_are_not_made_equally_likely_beside_a_column_that_says_otherwise(text, heading, read):
    with pytest.raises(InputError, match="probabilities"):
        read(text.format(heading))


LAYOUTS = [
    (["element", "id"], lambda out: [["branch", key] for key in out] or [["none", ""]]),
    (["element", "id", "in_service"], lambda out: [["branch", key, int(key not in out)] for key in ENDS]),
    (["from bus", "to bus", "circuit"], lambda out: [ENDS[key] for key in out] or [["", "", ""]]),
    (list(ENDS), lambda out: [[int(key in out) for key in ENDS]]),
]


@settings(max_examples=100)
@given(st.lists(st.sets(st.sampled_from(list(ENDS))), min_size=3, max_size=3), st.sampled_from(LAYOUTS), st.data())
def test_every_layout_saved_in_every_way_gives_the_same_scenarios(path, case, outs, layout, data):
    (header, rows_of), expected = layout, list(zip((0.125, 0.25, 0.625), map(sorted, outs), strict=True))
    rows = [[f"s{chance}", chance, *row] for chance, out in expected for row in rows_of(out)]
    content = data.draw(saved_somehow([["scenario", "probability", *header], *rows]))
    scenarios, _ = read_outages(save(path, content), case)
    assert [(item.probability, list(item.branches)) for item in scenarios] == expected


@pytest.mark.parametrize("name", ["status-column.csv", "from-to.csv", "wide.csv"])
def test_a_damaged_table(path, case, name):
    random = Random(name)
    for _ in range(70):
        save(path, damaged((SAMPLES / name).read_bytes(), random))
        assert is_read_or_refused_in_one_line(lambda path: read_outages(path, case), path)
