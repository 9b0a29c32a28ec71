"""MPS and LP files are read whole, or refused."""

import gzip
from dataclasses import fields
from math import inf
from pathlib import Path

import numpy as np
import pytest

import mesbench
from mesbench.problem.errors import InputError
from mesbench.solvers.matrix.from_file import read_model
from mesbench.solvers.matrix.neutral import best_point
from mesbench.solvers.matrix.reading import formulation_of
from mesbench.solvers.matrix.writing import model_text
from tests.support import ROOT

MODELS = ROOT / "tests" / "data" / "models"
MPS = """NAME demo
ROWS
 N cost
 L cap
COLUMNS
 x cost 1 cap 2
 y cap 3
RHS
 rhs cap 4
BOUNDS
 UP set x 5
ENDATA
"""
LP = """Minimize
 cost: x
Subject To
 cap: 2 x + 3 y <= 4
Bounds
 x <= 5
Generals
 y
End
"""


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(text, old="", new=""):
    assert old in text
    path = Path("model.mps" if text is MPS else "model.lp")
    path.write_text(text.replace(old, new, 1))
    return read_model(path)


def rows(matrix):
    """The lower side, the terms by name, and the upper side."""
    terms = [{} for _ in range(matrix.height)]
    for row, column, value in zip(matrix.row, matrix.column, matrix.value, strict=True):
        terms[row][matrix.column_names[column]] = value
    return list(zip(matrix.row_lower, terms, matrix.row_upper, strict=True))


def least(matrix):
    return matrix.cost @ best_point(matrix) + matrix.offset


@pytest.mark.parametrize(
    ("name", "value"),
    [("left_constant.lp", 30), ("one_line_maximize.mps", -10), ("jump_range.lp", 0), ("jump_style.lp", 0)],
)
def test_files_that_solvers_misread(name, value):
    assert least(read_model(MODELS / name)) == pytest.approx(value, abs=1e-5)


@pytest.mark.parametrize(
    ("text", "old", "new"),
    [
        *((MPS, "ROWS", f"OBJSENSE{gap}{word}\nROWS") for gap in (" ", "\n", "\n  ") for word in ("MAX", "MAXIMIZE")),
        (MPS, "NAME", "OBJSENSE\n MAX\nNAME"),
        (MPS, "NAME", "*SENSE:Maximize\nNAME"),
        *((LP, "Minimize\n", words) for words in ("max\n", "MAXIMISE\n", "Maximum\n", "maximize ")),
    ],
)
def test_each_way_to_maximize(text, old, new):
    matrix = read(text, old, new)
    assert (matrix.maximized, matrix.cost.tolist()) == (True, [-1, 0])


def test_the_objectives_constant():
    assert read(MPS, "rhs cap 4", "rhs cap 4 cost -7").offset == 7
    assert read(LP, "cost: x", "cost: 3 + x + 4").offset == 7
    assert read(LP, "Minimize\n cost: x", "Maximize\n cost: x + 7").offset == -7


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        ("x - 30 >= 0", [(30, {"x": 1}, inf)]),
        ("r: -1 <= 2 + x - y <= 5", [(-3, {"x": 1, "y": -1}, 3)]),
        ("r: 5 >= x >= 1", [(1, {"x": 1}, 5)]),
        ("r   : 2 * x - 3*y >= 1", [(1, {"x": 2, "y": -3}, inf)]),
        ("r: 3 <= x + y", [(3, {"x": 1, "y": 1}, inf)]),
        ("r: x+2x-1e+1y=<-.5", [(-inf, {"x": 3, "y": -10}, -0.5)]),
        ("r:\n+2 x\n-1 y\n= 0\n-x < 1", [(0, {"x": 2, "y": -1}, 0), (-inf, {"x": -1}, 1)]),
        ("r: <= 1\nx >= 2", [(-1, {}, inf), (2, {"x": 1}, inf)]),
        ("u[-7] + u(-7)#1 - u_-7 + g[1,2] = 1", [(1, {"u[-7]": 1, "u(-7)#1": 1, "u_-7": -1, "g[1,2]": 1}, 1)]),
        ("gen + bin <= 1\n bin >= 0", [(-inf, {"gen": 1, "bin": 1}, 1), (0, {"bin": 1}, inf)]),
        ("Lazy Constraints 3\n x <= 1\nUser Cuts\n y <= 2", [(-inf, {"x": 1}, 1), (-inf, {"y": 1}, 2)]),
    ],
)
def test_rows_of_lp(written, expected):
    assert rows(read(LP, "cap: 2 x + 3 y <= 4", written)) == expected


@pytest.mark.parametrize("head", ["\\ Model a\n\\ LP format - for model browsing.\n", "\\* a *\\\n"])
def test_the_names_of_gurobi_and_pulp_may_hold_signs(head):
    Path("a.lp").write_text(head + LP.replace("3 y", "3 line-2"))
    assert rows(read_model(Path("a.lp"))) == [(-inf, {"x": 2, "line-2": 3}, 4)]


@pytest.mark.parametrize(
    ("kind", "span", "limits"), [("L", -3, (1, 4)), ("G", -3, (4, 7)), ("E", 3, (4, 7)), ("E", -3, (1, 4))]
)
def test_ranges_of_mps(kind, span, limits):
    Path("a.mps").write_text(MPS.replace("L cap", f"{kind} cap").replace("BOUNDS", f"RANGES\n r cap {span}\nBOUNDS"))
    [(lower, _, upper)] = rows(read_model(Path("a.mps")))
    assert (lower, upper) == limits


FIXED = """NAME          DEMO
ROWS
 N  COST      $in dollars
 L  MY CAP
COLUMNS
    X ONE     COST               1.0
              MY CAP             2.0   $ a blank name repeats the last
    M         'MARKER'                 'INTORG'
    Y         MY CAP             3.0   COST              -1.0
    M         'MARKER'                 'INTEND'
RHS
              MY CAP             4.0
BOUNDS
 UP BND       X ONE              5.0
 UP           Y                  6.0
ENDATA
"""


def test_the_fixed_format():
    Path("a.mps").write_text(FIXED)
    matrix = read_model(Path("a.mps"))
    assert rows(matrix) == [(-inf, {"X ONE": 2, "Y": 3}, 4)]
    assert (matrix.cost.tolist(), matrix.upper.tolist(), matrix.integer.tolist()) == ([1, -1], [5, 6], [False, True])


def test_a_number_that_overflows_its_fixed_field_is_not_cut():
    Path("a.mps").write_text(FIXED.replace("4.0", "4.05"))
    with pytest.raises(InputError, match="line 12"):
        read_model(Path("a.mps"))


def test_objname_chooses_the_objective():
    assert read(MPS, "ROWS", "OBJNAME\n cost\nROWS\n N other").cost.tolist() == [1, 0]


MARKED = " m 'MARKER' 'INTORG'\n y cap 3\n m 'MARKER' 'INTEND'\nBOUNDS\n"


@pytest.mark.parametrize(
    ("text", "old", "new", "expected"),
    [
        (MPS, MPS[MPS.index(" y cap") : MPS.index("ENDATA")], MARKED, (0, 1, True)),
        (MPS, MPS[MPS.index(" y cap") : MPS.index("ENDATA")], MARKED + " LO set y 0\n", (0, inf, True)),
        (MPS, "UP set x 5", "BV y 1", (0, 1, True)),
        (MPS, "UP set x 5", "UP set y 2.5D+01", (0, 25, False)),
        (MPS, "UP set x 5", "UI set y 1e30", (0, inf, True)),
        (MPS, "UP set x 5", "UP y -1\n MI y", (-inf, -1, False)),
        (MPS, "UP set x 5", "FX set y 0\n BV set y", (0, 0, True)),
        (LP, "x <= 5", "-2 <= y\n -3 <= x", (-2, inf, True)),
        (LP, "x <= 5", "y <= -1\n y Free", (-inf, -1, True)),
        (LP, "x <= 5\nGenerals", "y free\nBinary", (0, 1, True)),
        (LP, "x <= 5\nGenerals", "y = 1\nBinary", (1, 1, True)),
    ],
)
def test_bounds(text, old, new, expected):
    matrix = read(text, old, new)
    assert (matrix.lower[1], matrix.upper[1], matrix.integer[1]) == expected


@pytest.mark.parametrize(
    ("text", "old", "new", "cause"),
    [
        (MPS, "ENDATA", "NOVELTY\n x y\nENDATA", "line 13: .*NOVELTY"),
        (MPS, "ENDATA", "NOVELTY 2\nENDATA", "line 12: .*NOVELTY"),
        (MPS, "ENDATA", "QUADOBJ\n x x 1\nENDATA", "quadratic"),
        (MPS, "ENDATA", "ENDATA\nQMATRIX", "after ENDATA"),
        (MPS, "ENDATA", "", "ends before"),
        (MPS, "y cap 3", "y cup 3", "line 7: no row is named cup"),
        (MPS, "y cap 3", "y cap 3 cap 1", "two values"),
        (MPS, "y cap 3", "y cap 3\n x cap 1", "two columns"),
        (MPS, "y cap 3", "y cap 3,5", "a number"),
        (MPS, "y cap 3", "y cap nan", "no finite number"),
        (MPS, "y cap 3", "*y cap 3", "line 7: .*a name or a comment"),
        (MPS, "ROWS", "OBJNAME cap\nROWS", "OBJNAME names cap"),
        (LP, "2 x", "2 * x * y", "not linear"),
        (LP, "2 x", "2 * 3 x", "expected a variable"),
        (MPS, "L cap", "L cap\n G cap", "two rows"),
        (MPS, "N cost", "N cost 1 1 0 0", "several objectives"),
        (MPS, "rhs cap 4", "rhs cap 4\n other cost 1", "two sets"),
        (MPS, "rhs cap 4", "rhs cap nan", "cap"),
        (MPS, "x 5", "x -5", "solvers differ"),
        (MPS, "x 5", "z 5", "no column is named z"),
        (MPS, "UP", "SC", "semi-continuous"),
        (LP, "End", "Novel Things\n x y\nEnd", "line 9: .*Novel Things"),
        (LP, "Bounds", "Novelty\n x y\nBounds", "line 6: expected"),
        (LP, "End", "Semis\n x\nEnd", "semi-continuous"),
        (LP, "End", "SOS\n s: S1:: x:1 y:2\nEnd", "SOS"),
        (LP, "End", "Maximize\n y\nEnd", "several objectives"),
        (LP, "End", "", "end of the file"),
        (LP, "End", "End\nx >= 1", "after End"),
        (LP, "cost: x", "cost: x + [ x ^ 2 ] / 2", "line 2: .*not linear"),
        (LP, "cap: ", "cap: y = 1 -> ", "indicators"),
        (LP, "<= 4", "<= 4 y", "end of the row"),
        (LP, "<= 4", "<= y", "a number"),
        (LP, "<= 4", "<= -inf", "limits of cap"),
        (LP, "cap: ", "cap: 9 >= ", "both"),
        (LP, "2 x + 3 y", "2 x 3 y", "expected <="),
    ],
)
def test_what_is_not_understood_is_refused(text, old, new, cause):
    with pytest.raises(InputError, match=rf"^model\.\w+: .*{cause}"):
        read(text, old, new)


@pytest.mark.parametrize("name", ["model.lp", "model.mps"])
def test_our_own_files_come_back_as_they_were(name, sample_path):
    matrix = formulation_of(mesbench.formulate(mesbench.load(sample_path))).matrix
    Path(f"{name}.gz").write_bytes(gzip.compress(model_text(matrix, name).replace("\n", "\r\n").encode()))
    again = read_model(Path(f"{name}.gz"))
    assert rows(again) == rows(matrix)
    for key in {each.name for each in fields(matrix)} - {"row", "column", "value", "offset"}:
        assert np.array_equal(getattr(again, key), getattr(matrix, key))
