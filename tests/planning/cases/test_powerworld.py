import re

import pytest

from mesbench import InputError
from mesbench.planning.cases import read_case
from tests.planning.cases.support import PLAIN, outline, plain_with

AUX = "cases/plain.aux"
BRANCH = "Branch (BusNumFrom,BusNumTo,Circuit,BranchDeviceType,Status,X)"


def appending(heading, *rows):
    return lambda text: "\n".join([text, heading, "{", *rows, "}"])


def test_letter_case_does_not_matter(edited):
    assert outline(edited(AUX, str.upper)) == PLAIN


def test_a_transformer_is_brought_to_the_system_base(edited):
    case = edited(
        AUX, ('"MVABase" "100"', '"MVABase" "200"'), ("50 138 69 0.025 1 1 1", "50 138 75.9 0.025 1.02 1 1.03")
    )
    # 0.025 on 50 MVA is 0.1 on 200. The ratios are 1.02 + 0.03 and 75.9 / 69.
    assert (case.grid.base_mva, case.grid.branches[2].reactance) == (200, pytest.approx(0.1 * 1.05 * 1.1))


def test_breakers_distributed_generation_and_other_objects(edited):
    case = edited(
        AUX,
        ('4 "Open" 0', '4 "Closed" 25'),
        appending(BRANCH, '1 3 "B1" "Breaker" "Closed" 1e-5', '1 4 "B2" "Breaker" "Open" 1e-5'),
        appending("DCTransmissionLine (BusNumRect,BusNumInv)", "1 4"),
        appending("MTDCRecord (Number)", "1", "2"),
        appending("SCRIPT", "EnterMode(RUN);", 'LogAdd("a; b");', "SolvePowerFlow;"),
    )
    assert outline(case) == plain_with(branches=[(1, 3, 0, None)], generators=[(2, 25)])
    assert [(record.circuit, record.kind) for record in case.branch_records[3:]] == [("B1", "switch"), ("B2", "switch")]
    assert {"DC lines ignored: 1", "mtdcrecord objects ignored: 2", "SCRIPT blocks not run: 1"} <= set(case.notes)


def test_a_later_block_opens_a_line_from_either_end(edited):
    case = edited(AUX, appending("Branch (BusNumFrom,BusNumTo,Circuit,Status)", '2 1 "1" "Open"'))
    assert outline(case)["branches"] == PLAIN["branches"][1:]


def test_a_later_block_wins_under_another_name(edited):
    case = edited(
        AUX, appending("DATA (Load, [BusNum,LoadID,LoadSMW,LoadStatus])", '2 "1" 7 "Closed"', '4 "1" 1 "Open"')
    )
    assert outline(case)["loads"] == {1: 0, 2: 17, 3: 0, 4: 0}


@pytest.mark.parametrize(
    ("heading", "row", "changed"),
    [
        ("BusNumFrom,BusNumTo,Circuit,X", '3 2 "1" 0.5', (2, 3, 0.5, 60)),
        ("BusNumFrom,BusNumTo,Circuit,Xxfbase,XFMVABase", '2 3 "1" 0.25 50', (2, 3, 0.5, 60)),
        ("BusNumFrom,BusNumTo,Circuit,X,Tapxfbase,TapFixedFrom", '2 3 "1" 0.2 1.03 1.02', (2, 3, 0.21, 60)),
        ("ObjectID,LimitMVAA", "\"Branch 2 3 '1'\" 9", (2, 3, 0.2, 9)),
    ],
)
def test_a_later_block_changes_a_branch(heading, row, changed, edited):
    first, _, last = PLAIN["branches"]
    assert outline(edited(AUX, appending(f"Branch ({heading})", row)))["branches"] == [first, changed, last]


def test_a_later_total_replaces_the_parts_of_a_load_and_ids_have_no_letter_case(edited):
    case = edited(AUX, ('2 "1" "Closed" 50', '2 "a" "Closed" 50'), appending("Load (BusNum,ID,MW)", '2 "A" 7'))
    assert outline(case) == plain_with({2: 7})


def test_the_base_may_stand_in_a_row_of_options(edited):
    assert edited(AUX, appending("DATA (Sim_Solution_Options, [MaxItr,MVABase])", "50 200")).grid.base_mva == 200


def test_a_fault_in_an_object_that_is_not_read_does_not_matter(edited):
    case = edited(AUX, appending("Display (A,B,C)", '"a" 2'))
    assert (outline(case), case.notes) == (PLAIN, ("display objects ignored: 1",))


def test_a_part_of_a_case_gets_a_warning(edited):
    case = edited(AUX, lambda text: text.replace("Load (", "Zone (").partition("Branch (")[0])
    assert case.notes == (
        "the case has no load in service, so nothing can be shed",
        "the case has no branch in service, so each bus is an island",
    )


def test_load_that_only_the_buses_state_is_refused(edited):
    with pytest.raises(InputError, match="the bus has load, but the file has no Load objects"):
        edited(AUX, ("Load (", "Zone ("), appending("DATA (Bus, [BusNum,BusLoadMW])", "2 60"))


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda text: text[:-3], "line 42: a block is never closed"),
        (appending("SCRIPT", 'EnterMode(EDIT); Delete(Load, "");'), "'Delete' could change the grid"),
        (("0.1 70", "0.1"), "line 39: a branch row should have 7 values"),
        (("Status,X,", "Status,Y,"), "line 39: x is missing"),
        (("GenMWMax", "GenMW"), "line 29: mwmax is missing"),
        (('4 "1" "Closed"', '2 "1" "Closed"'), "line 25: a second load with the same bus and id"),
        (('4 "1" "Closed"', '4 "1" "Ajar"'), "line 25: status should say on or off"),
        (('4 "1" "Closed"', '9 "1" "Closed"'), "line 25: there is no bus '9'"),
        (appending("Branch (BusNum,BusNum:1,LineTap)", "4 3 1.1"), "line 50: the branch is named from its other end"),
        (appending("Gen (Label,Status)", '"G1" "Open"'), "line 50: the gen has no bus number"),
        (appending("3WXFormer (BusNumPri,BusNumSec,BusNumTer)", "1 2 4"), "line 50: a 3WXFormer whose windings"),
    ],
)
def test_refusals(edit, message, edited):
    with pytest.raises(InputError, match=re.escape(message)):
        edited(AUX, edit)


def test_voltages_in_single_precision_make_no_tap(data):
    case = read_case(data / "cases" / "rounded-kv.aux")
    assert (case.grid.branches[0].reactance, case.notes) == (
        0.1,
        ("the file states no MVA base, so it is taken as 100",),
    )


def naming_windings(heading, row):
    return lambda text: appending(f"3WXFormer ({heading})", row)(text.partition("DATA (3WX")[0])


@pytest.mark.parametrize(
    "edit",
    [
        str,
        naming_windings("BusNum3W,BusNum3W:1,BusNum3W:2", "1 2 3"),
        naming_windings("BusIdentifier,BusIdentifier:1,BusIdentifier:2", 'Ridge_230.00 "VALE_115" Yard_13.80000019'),
        naming_windings("BusName_NomVolt:4,BusNum3W:3", '"Ridge_230 Vale_115 Yard_13.8" 9'),
        naming_windings("BusName_NomVolt:4,BusNum3W:3", '"some other form" 9'),
        naming_windings("ObjectID", "\"3WXFormer 1 2 3 '1'\""),
    ],
)
def test_each_way_to_name_three_windings(edit, edited):
    case = edited("cases/three-winding.aux", edit)
    assert outline(case)["loads"] == {1: 0, 2: 57.5, 3: 8, 9: 0}
    assert outline(case)["branches"] == [(1, 9, 0.04, 150), (2, 9, 0.01, 150), (3, 9, 0.07, 30)]
    assert case.star_buses == {9: (1, 2, 3)}


@pytest.mark.parametrize("edit", [('3 9 "1"', '3 2 "1"'), ('"1 2 3" 9', '"1 2 3" 8'), ('"1 2 3" 9', '"1 2 7" 9')])
def test_a_winding_that_is_not_among_the_branches_is_refused(edit, edited):
    with pytest.raises(InputError, match="a 3WXFormer whose windings"):
        edited("cases/three-winding.aux", edit)
