import re

import pytest

from mesbench import InputError
from tests.planning.cases.support import PLAIN, outline

EPC = "cases/plain.epc"
THREE_WINDINGS = '-1 " " 0.0 1 1 50.0 0.0 0.025 0 0 0 0', '1 " " 0.0 1 1 50.0 0.0 0.05 0 0.08 0 0.1'


@pytest.mark.parametrize(
    ("edit", "branches"),
    [
        ((": 1 0.0 -0.05", ": 0 0.0 -0.05"), []),
        ((": 1 0.0 -0.05", ": 2 0.0 -0.05"), [(2, 3, 0.25, 60)]),  # bypassed
        (('"1 " 2', '"2 " 1'), [(2, 3, 0.25, 90), (2, 3, -0.05, 60)]),
    ],
)
def test_the_sections_of_a_line_are_in_series(edit, branches, edited):
    assert outline(edited(EPC, edit))["branches"][1:-1] == branches


def test_groupings_are_passed_over_even_if_miscounted(edited):
    case = edited(EPC, ("\nend", '\nzone data [2]\n1 "NORTH" 0 0\nend'))
    assert (outline(case), case.notes) == (PLAIN, ("further sections of a line joined to its first: 1",))


def test_taps_and_winding_voltages(edited):
    case = edited(EPC, ("138.0 69.0 0.0", "138.0 75.9 0.0"), ("0.00625 1.0 1.0", "0.00625 1.03 1.02"))
    assert case.grid.branches[2].reactance == pytest.approx(0.05 * 1.05 * 1.1)


def test_headings_need_no_counts_and_blank_lines_do_not_matter(edited):
    areas = "load data", 'area data [1]\n1 "NORTH" 0\nload data'
    assert outline(edited(EPC, lambda text: re.sub(r"\[ +\d\]", "", text).replace("\n", "\n\n"), areas)) == PLAIN


def test_what_is_not_read_is_counted_whatever_it_holds(edited):
    more = 'dc line data [1]\n1 "A" 500 2 "B" 500 /\n "1" : 1\nmotor data [0]\nnew data [2]\n1\n2\nend'
    generation = "40.0 0 0 0 0 0 1 1", '40.0 0 0 0 0 0 1 1 400101 391231 0 0 1 0 0 0 " " 0.00 0 1 12.5 0.0'
    case = edited(EPC, ("\nend", f"\n{more}"), generation)
    assert outline(case) == PLAIN
    assert set(case.notes) == {
        "further sections of a line joined to its first: 1",
        "DC lines ignored: 1",
        "records of new data ignored: 2",
        "loads with later fields, such as distributed generation, that are ignored: 1",
    }


@pytest.mark.parametrize(("status", "buses"), [(0, []), (2, [3, 1]), (3, [3, 4]), (4, [4, 1])])
def test_one_of_three_windings_may_be_open(status, buses, edited):
    case = edited(EPC, THREE_WINDINGS, (": 1 1 -1", f": {status} 1 -1"))
    assert [branch.from_bus for branch in case.grid.branches[2:]] == buses


def test_three_windings(edited):
    case = edited(EPC, THREE_WINDINGS)
    # On 100 MVA: 0.1 from primary to secondary, 0.16 from primary to tertiary, 0.2 between the last two.
    assert outline(case)["branches"] == [
        *PLAIN["branches"][:2],
        (3, 5, 0.03, 45),
        (4, 5, 0.07, None),
        (1, 5, 0.13, None),
    ]


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (("\nend", "\nmotor data [1]\n2 : 1 9\nend"), "motor data is not supported"),
        (("\nend", "\nbreaker data [1]\n1 4 : 1\nend"), "breaker data is not supported"),
        (("\nend", ""), "the file has no 'end'"),
        (("load data  [    2]", "load data  [    1]"), "line 27: the count of load records"),
        (("transformer data  [    1]", "transformer data  [    2]"), "line 21: the count of transformer records"),
        ((": 1 60.0 0 0 0 0 0 1 1", ": 1"), "line 28: mw is missing"),
        (('"CEDAR   " 138.0 :', '"CEDAR 138.0 :'), "line 14: a bus record needs a colon, and every quote closed"),
        ((": 1 60.0", ": -1 60.0"), "line 28: st should say on or off"),
        ((': 1 3 "CEDAR', ': -1 3 "CEDAR'), "line 26: st should say on or off"),
        ((": 1 1 -1", ": 2 1 -1"), "line 22: st should be from 0 to 1"),
        (("bus data  [    4]", ""), "line 10: stands outside any section"),
        (("1 1 0 0 0\n", "1 1" + " 0" * 28 + " 1\n"), "line 17: impedances in ohms are not supported"),
    ],
)
def test_refusals(edit, message, edited):
    with pytest.raises(InputError, match=re.escape(message)):
        edited(EPC, edit)


@pytest.mark.parametrize("mark", ["@!", "!", "//"])
def test_remarks_are_passed_over(mark, edited):
    assert outline(edited("cases/annotated.epc", ("@!", mark))) == PLAIN
