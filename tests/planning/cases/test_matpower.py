import io
import math
import re

import numpy as np
import pytest
from scipy.io import loadmat, savemat

from mesbench import InputError
from mesbench.planning.cases import matpower_mat, read_case
from tests.planning.cases.support import PLAIN, outline, plain_with

OHMS_AND_KW = """
[PQ, PV, REF, NONE, BUS_I, BUS_TYPE, PD, QD, GS, BS, BUS_AREA, VM, ...
    VA, BASE_KV, ZONE, VMAX, VMIN, LAM_P, LAM_Q, MU_VMAX, MU_VMIN] = idx_bus;
[F_BUS, T_BUS, BR_R, BR_X, BR_B, RATE_A, RATE_B, RATE_C, ...
    TAP, SHIFT, BR_STATUS, PF, QF, PT, QT, MU_SF, MU_ST, ...
    ANGMIN, ANGMAX, MU_ANGMIN, MU_ANGMAX] = idx_brch;
Vbase = mpc.bus(1, BASE_KV) * 1e3;
Sbase = mpc.baseMVA * 1e6;
mpc.branch(:, [BR_R BR_X]) = mpc.branch(:, [BR_R BR_X]) / (Vbase^2 / Sbase);
mpc.bus(:, [PD, QD]) = mpc.bus(:, [PD, QD]) / 1e3;
"""


@pytest.mark.parametrize(
    "edit",
    [
        lambda text: text.replace("\n", "\r\n"),
        lambda text: "\ufeff" + text,
        lambda text: text.replace("360;", "360"),
        lambda text: text.replace("\t0.1\t", ", 0.1, ... x, in pu\n"),
        lambda text: text.replace("mpc.branch = [", "mpc.branch = [\n%{\n10 30 0 9 0 0 0 0 0 0 1 -360 360;\n%}"),
        lambda text: text + "mpc.bus_name = {'50% ] [ a''b';\n'x'};\nmpc.gencost(:, 5) = 1;\nend\n",
        lambda text: text + "fixed = 0;\nif fixed\n mpc.gen(1, 9) = 5;\nend\n",
        lambda text: text.replace("mpc.gen = [", "mpc.gen = [\n%{\n%{\n%}\n10 0 0 9 -9 1 100 1 5 0;\n%}"),
        lambda text: text.replace("mpc", "grid"),
        lambda text: text.replace("mpc.", "").replace("mpc", "[baseMVA, bus, gen, branch]").replace("\t-360\t360", ""),
        lambda text: text.replace("mpc.version", "clc; mpc = struct(); mpc.version"),
        lambda text: text + "names = {'A'; \"B\"};\nxy = [1 2; 3 -4.5];\ntitle = 'it''s';\n",
        lambda text: text + "return;\nmpc.baseMVA = 5;\n",
    ],
)
def test_variations_of_matlab_read_the_same(edit, edited, data):
    assert edited("five.m", edit) == read_case(data / "five.m")


def test_the_standard_unit_conversions_are_applied(edited):
    grid = edited("five.m", lambda text: text + OHMS_AND_KW).grid
    assert grid.buses[1].load == pytest.approx(0.04)
    assert grid.branches[0].reactance == pytest.approx(0.1 / (230e3**2 / 100e6))


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda text: text + "mpc = scale_load(2, mpc);", "line 28: cannot be read faithfully"),
        (lambda text: text + "pf = 0.85;\nmpc.bus(:, PD) = mpc.bus(:, PD) * pf;", "line 29: cannot be read"),
        (lambda text: text + "mpc.baseMVA = 10;", "line 28: cannot be read"),
        (lambda text: text + "on = 1;\nif on\nmpc.gen(1, 9) = 5;\nend", "line 29: cannot be read"),
        (lambda text: text + "on = 0;\nif on\nelse\nmpc.gen(1, 9) = 5;\nend", "line 30: cannot be read"),
        (lambda text: text + "mpc.gencost = [], mpc.baseMVA = 10;", "line 28: cannot be read"),
        (lambda text: text.replace("];", "] / 1000;", 1), "line 6: cannot be read"),
        (lambda text: text[: text.index("\t40\t50")], "line 21: mpc.branch is never closed"),
        (lambda text: text[: text.index("mpc.branch")], "it has no mpc.branch"),
        (lambda text: text.replace("25.5", "25,5"), "line 9: a row of mpc.bus has 14 columns"),
        (lambda text: text.replace("25.5", "2*5"), "line 9: a row of mpc.bus holds '2*5'"),
        (lambda text: text.replace("\t30\t2", "\t30.5\t2"), "line 9: a row of mpc.bus has a bus number"),
        (lambda text: text + "x = eval('mpc.gen(1, 9) = 5');", "line 28: cannot be read"),
        (lambda text: text + "PD = 4;", "line 28: cannot be read"),
        (lambda text: text + "mpc = struct();", "line 28: cannot be read"),
        (lambda text: text + "mpc.switch = load('s');", "line 28: cannot be read"),
        (lambda text: text + "mpc.gencost = [1 2\nmpc.switch = [10 20 0 0 1 0 1];", "line 28: mpc.gencost is never"),
        (lambda text: text + "mpc.switch = [10 21 0 0 1 0 1];", "line 28: t_bus is 21, but there is no such bus"),
        (lambda text: text + "mpc.switch = [10 20];", "line 28: a row of mpc.switch has 2 columns, but needs 7"),
        (lambda text: text + "%{\n", "line 28: a block comment is never closed"),
        (lambda text: text.replace("\t1\t-360", "\t-1\t-360"), "line 22: a branch's status should be"),
        (lambda text: text.replace("\t0\t19", " ...\n0 19").replace("25.5", "x"), "line 10: a row of mpc.bus holds"),
        (lambda text: text.replace("25.5", "NaN"), "the load of bus 30 is not a number"),
        (lambda text: text.replace("\t40\t50", "\t40\t51"), "branch 5 references unknown bus 51"),
    ],
)
def test_matlab_that_cannot_be_read_faithfully_is_refused(edit, message, edited):
    with pytest.raises(InputError, match=f"five.m: .*{re.escape(message)}"):
        edited("five.m", edit)


def test_a_switch_is_a_branch(data):
    case = read_case(data / "cases" / "switch.m")
    assert outline(case)["branches"] == [(1, 2, 0.1, 90), (2, 3, 0, 90)]
    assert case.branch_records[1].kind == "switch"


@pytest.mark.parametrize("row", ["2 3 0 0 0 90 1", "2 3 0 0 1 90 0"])
def test_a_switch_that_is_open_or_out_of_service_is_dropped(row, edited):
    assert edited("cases/switch.m", ("2 3 0 0 1 90 1", row)).dropped["branches"] == (2,)


@pytest.mark.parametrize(
    ("row", "load"),
    [
        ("2 -30 0 0 0 1 100 1 0 -30", 80),
        ("2 -10 -2 0 -6 1 100 1 0 -30", 80),  # curtailed in a solved case
        ("2 -30 6 6 0 1 100 1 0 -30", 80),  # capacitive
        ("2 -30 0 0 0 1 100 0 0 -30", 50),  # out of service
        ("2 -15 0 9 0 1 100 1 0 -30", 50),  # a pump
    ],
)
def test_status_2_and_dispatchable_loads(row, load, edited):
    case = edited("cases/dispatchable-load.m", ("2 -30 0 0 0 1 100 1 0 -30", row))
    assert outline(case) == {"loads": {1: 0, 2: load}, "branches": [(1, 2, 0.1, None)], "generators": [(1, 80)]}


def test_a_branch_of_status_2_is_in_service(edited):
    assert outline(edited("cases/plain.m", ("1 -360", "2 -360"))) == PLAIN


def test_a_variable_of_names_changes_nothing(data):
    case = read_case(data / "cases" / "names.m")
    assert (len(case.grid.buses), len(case.grid.branches), case.notes) == (3, 1, ())


def test_other_tables_are_counted(edited):
    more = "mpc.dcline = [1 4 1];\nmpc.storage = [2 1; 4 1];\nmpc.gencost = [2 0];\nmpc.ne_branch = [\n];\nmpc.bus ="
    case = edited("cases/plain.m", ("mpc.bus =", more))
    assert (outline(case), case.notes) == (PLAIN, ("DC lines ignored: 1", "rows of mpc.storage ignored: 2"))


@pytest.fixture
def tables(data):
    text = (data / "cases" / "plain.m").read_text().replace(";", "")
    found = re.findall(r"mpc\.(\w+) = \[(.*?)\]", text, re.DOTALL)
    return {"baseMVA": 100, "version": "2"} | {name: np.loadtxt(io.StringIO(rows)) for name, rows in found}


@pytest.fixture
def in_process(monkeypatch):
    """For sound files, which cannot crash SciPy. The damaged file and the workspace go through a real process."""
    monkeypatch.setattr(matpower_mat, "_loaded_apart", lambda data: loadmat(io.BytesIO(data)))


@pytest.mark.parametrize("name", ["mpc", "results", None])
@pytest.mark.usefixtures("in_process")
def test_mat_files(name, tables, tmp_path):
    tables |= {"switch": np.array([[1, 4, 0, 0, 1, 5, 1]], dtype=np.uint8), "storage": np.ones((2, 17))}
    savemat(tmp_path / "case.mat", {name: tables} if name else tables, do_compression=True)
    case = read_case(tmp_path / "case.mat")
    assert outline(case) == plain_with(branches=[(1, 4, 0, 5)])
    assert "rows of mpc.storage ignored: 2" in case.notes


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda case: {"a": case, "b": case}, "several cases"),
        (lambda case: {"x": 1}, "it has no mpc.bus"),
        (lambda case: {"mpc": case | {"gen": "none"}}, "mpc.gen is not a matrix"),
        (lambda case: {"mpc": case | {"baseMVA": [1, 2]}}, "baseMVA should be a number"),
        (lambda case: {"mpc": case | {"branch": case["branch"] + 0.5}}, "mpc.branch, row 1: fbus should be a whole"),
    ],
)
@pytest.mark.usefixtures("in_process")
def test_mat_refusals(change, message, tables, tmp_path):
    savemat(tmp_path / "case.mat", change(tables))
    with pytest.raises(InputError, match=message):
        read_case(tmp_path / "case.mat")


def test_a_damaged_mat_file_is_refused_though_it_crashes_scipy(tables):
    savemat(file := io.BytesIO(), {"bus": tables["bus"]})
    data = bytearray(file.getvalue())
    data[176] = 200  # the type of the matrix's numbers
    with pytest.raises(InputError, match="a damaged one"):
        matpower_mat.parse(bytes(data), 1_000_000)


def test_a_mat_file_that_is_cut_short_or_unpacks_to_too_much(tables):
    savemat(file := io.BytesIO(), {"mpc": tables, "filler": np.zeros(200_000)}, do_compression=True)
    with pytest.raises(InputError, match="limit of 1 MB when unpacked"):
        matpower_mat.parse(file.getvalue(), 1_000_000)
    with pytest.raises(InputError, match="cut short"):
        matpower_mat.parse(file.getvalue()[:300], 1_000_000)


@pytest.mark.parametrize(("count", "names"), [(4, {1: "Alder", 2: "Birch 2", 4: "Élan"}), (3, {})])
@pytest.mark.usefixtures("in_process")
def test_bus_names_count_only_if_there_is_one_for_each_bus(count, names, tables, tmp_path):
    listed = np.array(["Alder", "Birch  2 ", "", "Élan"][:count], dtype=object)
    savemat(tmp_path / "case.mat", {"mpc": tables | {"bus_name": listed}})
    assert read_case(tmp_path / "case.mat").bus_names == names


def test_objects_beside_the_case_are_passed_over(data):
    case = read_case(data / "cases" / "workspace.mat")
    assert outline(case) == {"loads": {1: 0, 2: 40}, "branches": [(1, 2, 0.05, 200)], "generators": [(1, 90)]}
    assert case.notes == ()


@pytest.mark.usefixtures("in_process")
def test_a_fault_in_what_is_not_applied_does_not_matter(tables, edited, tmp_path):
    savemat(tmp_path / "case.mat", {"style": {"bus": "red"}, "grid": tables | {"dcline": "none"}})
    assert outline(read_case(tmp_path / "case.mat")) == PLAIN
    case = edited("cases/plain.m", ("mpc.bus =", "mpc.dcline = [1 4; 1.5 x 3];\nmpc.bus ="), ("-360", "NaN"))
    assert (outline(case), case.notes) == (PLAIN, ("DC lines ignored: 2",))


# The branch carries 500 MW a radian: at its rating of 200 MW, it is at 22.9°. Unrated, it may reach 180°.
@pytest.mark.parametrize(
    ("rating", "limits", "expected"),
    [
        *((200, limits, 500 * math.radians(22)) for limits in ("-22 22", "-360 22", "-22 360")),
        *((200, limits, 200) for limits in ("-23 23", "0 0", "-360 360", "-Inf Inf")),
        (0, "-179 179", 500 * math.radians(179)),
        (0, "-180 180", None),
    ],
)
def test_a_limit_on_an_angle_difference_is_a_rating(rating, limits, expected, edited):
    case = edited("cases/angle-difference.m", ("200 0 0 0 0 1 -3 3", f"{rating} 0 0 0 0 1 {limits}"))
    assert case.with_angle_limits(case.grid).branches[0].capacity == pytest.approx(expected)


def test_a_limit_that_allows_flow_only_one_way_is_refused(edited):
    case = edited("cases/angle-difference.m", ("-3 3", "0 30"))
    with pytest.raises(InputError, match="one way"):
        case.with_angle_limits(case.grid)


@pytest.mark.parametrize(
    ("options", "served"),
    [
        ([], 500 * math.radians(3)),
        (["--rating-scale", 10], 500 * math.radians(3)),
        (["--rating-scale", 0.1], 20),
        (["--angle-limit", 0.02], 20),
    ],
)
def test_those_limits_hold_in_the_grid_that_is_built(options, served, data, cli):
    words = "--black-start", 1, "--budget", 1, "--scenarios", 1, "--branch-outages", 0, "-o", "i.json"
    cli("build", data / "cases" / "angle-difference.m", *words, *options)
    assert cli("solve", "i.json", "--json").json["objective"] == pytest.approx(80 - served)


def test_single_precision_makes_no_transformer(edited):
    case = edited("cases/coast.m", ("138", "138.00001526"))
    assert case.lines == {1, 2}
    case = edited("cases/coast.m", ("200 0 0 0 0 1", "200 0 0 0.99999994 0 1"))
    assert (case.grid.branches[0].reactance, case.notes) == (0.05, ())


def test_a_slack_without_capacity_gets_a_warning(edited):
    assert "slack bus 1 is dropped" in edited("cases/coast.m", ("100 1 100 0", "100 1 0 0")).notes[-1]
