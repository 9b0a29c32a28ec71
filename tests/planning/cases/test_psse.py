import json
import re

import pytest

from mesbench import InputError
from mesbench.planning.cases import read_case
from tests.planning.cases.support import PLAIN, outline, plain_with

RAW, RAW_34 = "cases/plain.raw", "cases/substation.raw"


def adding(section, *lines):
    return f"0 / END OF {section} DATA", "\n".join([*lines, f"0 / END OF {section} DATA"])


def without_comments(text):
    return re.sub(r" / END.*", "", text)


def test_psse_conversion(data):
    grid = read_case(data / "four.raw").grid
    # Bus 2 has two loads, one with constant-current and constant-impedance parts. Bus 5 is the star.
    assert [(bus.id, bus.load) for bus in grid.buses] == [(1, 0), (2, 43), (3, 0), (4, 0), (5, 0)]
    ends = [(branch.from_bus, branch.to_bus, branch.capacity) for branch in grid.branches]
    assert ends == [(1, 2, 70), (2, 3, 60), (2, 5, 60), (3, 5, 50), (4, 5, 40)]
    # The transformer's 0.1 is on a base of 50; the star's legs are (0.1 + 0.16 − 0.2) / 2 and so on.
    assert [branch.reactance for branch in grid.branches] == pytest.approx([0.1, 0.2 * 1.05, 0.03 * 1.05, 0.07, 0.13])


def test_an_open_winding_is_dropped(edited):
    grid = edited("four.raw", lambda text: text.replace("'T3',1,", "'T3',2,")).grid
    assert [branch.id for branch in grid.branches] == [1, 2, 3, 5]


@pytest.mark.parametrize("edit", [str.lower, lambda text: re.sub(" / END.*", "", text)])
def test_psse_needs_no_section_comments(edit, edited, data):
    assert edited("four.raw", edit).grid == read_case(data / "four.raw").grid


@pytest.mark.parametrize("name", ["plain", "blanks", "section-name", "substation"])
@pytest.mark.parametrize("edit", [str, without_comments, lambda text: re.sub("END OF.*", "END OF PART 1", text)])
def test_samples_of_the_plain_grid(name, edit, edited):
    assert outline(edited(f"cases/{name}.raw", edit)) == PLAIN


@pytest.mark.parametrize("stated", ["34", "33"])
def test_distributed_generation_is_no_site(stated, edited):
    case = edited("cases/distributed-generation.raw", ("34", stated))
    assert (outline(case), case.sites) == (plain_with(generators=[(2, 25)]), (1, 3))
    assert [item.black_start for item in case.adjusted([1, 3], {}).generators] == [True, True, False]


@pytest.mark.parametrize("edit", [("25,0,1", "25,0,0"), ("25,0,1", "25")])
def test_distributed_generation_that_is_off(edit, edited):
    case = edited("cases/distributed-generation.raw", edit)
    assert (outline(case), case.notes) == (PLAIN, ("out-of-service distributed generators dropped: 1",))


@pytest.mark.parametrize("name", ["'O'T'", "'O''T'", "'A, B'", "'A/B'", '"O\'T"', "'JOES' T'", "T 1", "A/B", "''", ""])
def test_no_name_hides_an_open_transformer(name, edited):
    assert outline(edited("cases/apostrophe.raw", ("'O'T'", name)))["branches"] == PLAIN["branches"][:2]


@pytest.mark.parametrize("edit", [str, without_comments])
def test_a_motor_is_load_and_a_vsc_link_is_counted(edit, edited):
    case = edited("cases/vsc-and-motor.raw", edit)
    assert outline(case)["loads"][2] == 43 + 40
    assert {"VSC DC lines ignored: 1", "impedance corrections of transformers ignored: 1"} <= set(case.notes)


@pytest.mark.parametrize("header", ["0, 100.0, 30", "0, 100.0, 29", "0 100.0 / PSS(tm)E-30 RAW", "0, 100.0"])
@pytest.mark.parametrize("edit", [str, without_comments])
def test_revisions_29_and_30(header, edit, edited):
    case = edited("cases/revision-30.raw", ("0, 100.0, 30 / PSS/E-30.0", header), ("138,1,0,0", "138,1,0,9"), edit)
    assert outline(case) == {"loads": {1: 0, 2: 60}, "branches": [(1, 2, 0.1, 70)], "generators": [(1, 80)]}
    assert case.notes == ("shunts ignored: 1",)


@pytest.mark.parametrize(
    "edit",
    [
        (", 33,", ", 31,"),
        (", 33,", ", 34,"),
        ("0, 100.0, 33, 0, 1, 60.0", "@!IC,SBASE\n,,,"),
        ("FIXED SHUNT DATA\n0 / END OF FIXED SHUNT DATA, BEGIN ", ""),
        ("BEGIN TRANSFORMER DATA", "BEGIN TRANSFORMER BRANCH DATA"),
        ("1,2,'1'", "1,-2,"),
        ("0,0.1,0,70,0,0,0,0,0,0,1,1,0,1,1", ",1D-1,,70 / it's a line"),
        ("2,'1',1,1,1,60,0,0,0,0,0,1,1,0", "2,,,,,60"),
        ("1,1,1,0,0,2,'T',1,1,1\n0,0.05,100\n1,0,0,45,0,0,0,0,1.1,0.9,1.1,0.9,33,0,0,0,0\n1", "2,2\n,0.05\n,,,45\n"),
        ("\n1,0\n", "\n\n"),
        ("\n1,0\n", "\n\n1,0\n\n"),
        lambda text: text[: text.index("0 / END OF TRANSFORMER")] + "Q",
    ],
)
def test_variations_read_the_same(edit, edited):
    assert outline(edited(RAW, edit)) == PLAIN


def test_an_omitted_limit_is_9999(edited):
    assert outline(edited(RAW, (",1,1,100,80,0,1,1", "")))["generators"][0] == (1, 9999)


def test_three_windings_in_kv_and_on_their_own_bases(edited):
    lines = ["2,3,4,'A',2,2", "0,0.05,50,0,0.05,25,0,0.16,100", "144.9", "138", "69"]
    # On 100 MVA the pairs are 0.1, 0.2 and 0.16, and the first winding's ratio is 1.05.
    legs = [(2, 5, 0.0315, None), (3, 5, 0.07, None), (4, 5, 0.13, None)]
    assert outline(edited(RAW, adding("TRANSFORMER", *lines))) == plain_with({5: 0}, legs)


@pytest.mark.parametrize("edit", [str, without_comments])
def test_switches_and_induction_generators(edit, edited):
    switches = [f"1,{bus},'@{bus}',0.0001,30,{'0,' * 11}{status}" for bus, status in ((2, 0), (3, 1), (4, 2))]
    machines = ["4,'1',1,,,,,,,,,,2,-7", "1.0,1.0,1.0", "4,'2',0,,,,,,,,,,2,5"]
    additions = adding("SYSTEM SWITCHING DEVICE", *switches), adding("INDUCTION MACHINE", *machines)
    case = edited(RAW_34, *additions, edit)
    assert outline(case) == plain_with(branches=[(1, 3, 0, 30), (1, 4, 0, 30)], generators=[(4, 7)])
    assert case.branch_records[3].to_dict() == {"id": 4, "from_bus": 1, "to_bus": 2, "circuit": "@2", "kind": "switch"}


@pytest.mark.parametrize(
    ("edit", "note"),
    [
        (adding("TWO-TERMINAL DC", "'DC',1,5,100,500", "1,2,25", "4,2,25"), "DC lines ignored: 1"),
        (adding("MULTI-TERMINAL DC", "'M',2,1,1", "1,2", "4,2", "1,1", "1,2"), "multi-terminal DC systems ignored: 1"),
        (adding("FACTS DEVICE", "'F',1,0,1", "'G',1,4,1"), "connections through series FACTS devices lost: 1"),
        (adding("GNE", "'G','MODEL',1,2"), "lines of GNE device data ignored: 1"),
        (("'N1',2,1\n", "'N1',2,0\n"), "out-of-service nodes inside substations ignored: 1"),
        (
            adding("SUBSTATION SWITCHING DEVICE", "1,2,'1','B',2,0"),
            "open switching devices inside substations ignored: 1",
        ),
        (("Q", "Q\n2,'2',1,1,1,5"), "records of an unknown kind ignored, from line 49: 1"),
        (
            ("BEGIN ZONE DATA\n", "BEGIN BATTERY DATA\n2,5\n0 / END OF BATTERY DATA, BEGIN ZONE DATA\n"),
            "records of an unknown kind ignored, from line 32: 1",
        ),
    ],
)
def test_what_is_outside_the_model_is_counted(edit, note, edited):
    case = edited(RAW_34, edit)
    assert outline(case) == PLAIN
    assert note in case.notes


@pytest.mark.parametrize(
    ("edits", "message"),
    [
        ([lambda text: text[: text.index("0 / END OF GEN")]], "line 15: the file ends before its data does"),
        ([lambda text: text[: text.index("0 / END OF TWO")] + "'DC',1"], "line 25: the file ends before"),
        ([("0, 100.0", "1, 100.0")], "line 1: IC marks"),
        ([(", 33,", ", 26,")], "line 1: 26 is not a supported revision"),
        ([(", 33,", ", 35,")], "line 13: stat should be from 0 to 4, not 100"),
        ([("-50,1,0,100", "-50,1,0,0,100")], "line 13: the generator has the fields of revision 35"),
        ([("3,4,0,'1'", "3,4,0,'1")], "line 19: a quote is left open"),
        ([("\n1,0\n", "\n")], "line 19: the transformer lacks some of its lines"),
        ([("0,0.1,0,70", "0,,0,70")], "line 16: xpu is missing"),
        ([("1,1,1,60", "1,1,1,6O")], "line 9: pl should be a number, not '6O'"),
        ([("4,'1',1", "5,'1',1")], "line 10: ibus is 5, but there is no such bus"),
        ([("4,'DAMSON'", "3,'DAMSON'")], "line 7: bus 3 is listed twice"),
        ([("0 / END OF GENERATOR DATA, BEGIN BRANCH DATA\n", "")], "line 17: ends another section than began"),
        ([without_comments, ("0\n0\n", "0\n")], "too long for a record of this section"),
        ([("BEGIN AREA DATA\n0 / END OF AREA", "BEGIN LOAD DATA\n2\n0 / END OF LOAD")], "line 24: a second section"),
    ],
)
def test_refusals(edits, message, edited):
    with pytest.raises(InputError, match=f"plain.raw: .*{re.escape(message)}"):
        edited(RAW, *edits)


def with_tables(**tables):
    return lambda text: json.dumps({"network": json.loads(text)["network"] | tables})


def test_rawx_has_the_same_devices(edited):
    tables = with_tables(
        sysswd={"fields": ["IBUS", "JBUS", "stat"], "data": [[1, 4, 1]]},
        indmach={"fields": ["ibus", "pset"], "data": [[3, 5]]},
        battery={"fields": ["ibus"], "data": [[1], [2]]},
    )
    case = edited("cases/plain.rawx", tables)
    assert outline(case) == plain_with({3: 5}, [(1, 4, 0, None)])
    assert "records of an unknown kind ignored, from table battery, row 1: 2" in case.notes


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ([], "table load: should hold the lists"),
        ({"fields": ["ibus"], "data": [[2, 60]]}, "table load, row 1: should be a list of at most 1"),
        ({"fields": ["ibus", "pl"], "data": [[2, True]]}, "table load, row 1: pl should be a number"),
    ],
)
def test_rawx_refusals(table, message, edited):
    with pytest.raises(InputError, match=message):
        edited("cases/plain.rawx", with_tables(load=table))


def test_a_long_row_in_a_table_that_is_not_applied(data):
    case = read_case(data / "cases" / "long-row.rawx")
    assert outline(case) == {"loads": {1: 0, 2: 40}, "branches": [(1, 2, 0.05, 100)], "generators": [(1, 90)]}


@pytest.mark.parametrize("name", ["subswd", "facts", "fixshunt", "area", "battery"])
@pytest.mark.parametrize(
    "table", [None, [], {"data": [[1], 2]}, {"fields": ["stat", "stat", "jbus"], "data": [["x", "y", "z", 4]]}]
)
def test_any_fault_in_such_a_table_of_rawx(name, table, edited):
    assert outline(edited("cases/plain.rawx", with_tables(**{name: table}))) == PLAIN


@pytest.mark.parametrize("section", ["FACTS DEVICE", "SUBSTATION SWITCHING DEVICE"])
@pytest.mark.parametrize("line", ["1,2,'open", "1,2,x,x,x,x"])
def test_any_fault_in_such_a_section_of_raw(section, line, edited):
    assert outline(edited(RAW_34, adding(section, line))) == PLAIN
