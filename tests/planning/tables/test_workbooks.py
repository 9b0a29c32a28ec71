import io
import re
import zipfile
from random import Random

import openpyxl
import pytest

from mesbench import InputError
from mesbench.files.text import MB
from mesbench.planning.bus_values import read_voll
from mesbench.planning.cases import read_case
from mesbench.planning.places import read_coordinates
from mesbench.planning.tracks import read_centres
from tests.planning.spreadsheets import damaged, is_read_or_refused_in_one_line, save, workbook

VOLL = [["bus", "voll"], [10, 1.234], [20, 1500]]
SHEET = "xl/worksheets/sheet1.xml"


@pytest.fixture(scope="module")
def case(data):
    return read_case(data / "five.m")


@pytest.fixture
def read(case, tmp_path):
    return lambda content: read_voll(save(tmp_path / "t.xlsx", content), case, [])


def edited(content, edit):
    buffer = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            new.writestr(name, edit(old.read(name)) if name == SHEET else old.read(name))
    return buffer.getvalue()


def test_each_table_is_found_on_its_sheet(case, tmp_path):
    places = [["bus", "lat", "lon"], *([bus, 30.125, -bus] for bus in (10, 20, 30, 40))]
    path = save(tmp_path / "t.xlsx", workbook(Places=places, Empty=[], Values=[["Title"], [], *VOLL]))
    assert read_voll(path, case, []) == {10: 1.234, 20: 1500}
    assert read_coordinates(path, case.grid)[0].xy.tolist() == [[-bus, 30.125] for bus in (10, 20, 30, 40)]


def test_rows_beyond_the_stated_size_are_read(read):
    assert b'"A1:B3"' in zipfile.ZipFile(io.BytesIO(workbook(A=VOLL))).read(SHEET)
    assert read(edited(workbook(A=VOLL), lambda xml: xml.replace(b'"A1:B3"', b'"A1:B2"'))) == {10: 1.234, 20: 1500}


def test_a_formula_gives_its_saved_result(read):
    content = workbook(A=[["bus", "voll"], [10, "=2*3"]])
    assert read(edited(content, lambda xml: re.sub(rb"<v ?/>|<v></v>", b"<v>6</v>", xml))) == {10: 6}
    with pytest.raises(InputError, match="sheet 'A', cell B2: a formula with no saved result"):
        read(content)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (workbook(A=VOLL, B=VOLL), "the sheets 'A' and 'B' both have such a table"),
        (workbook(A=[["hello"]]), "no header row with the columns bus, voll; the sheets are 'A'"),
        (workbook(A=[*VOLL, [], [99, 1]]), "sheet 'A', row 5: the case has no bus 99"),
        (workbook(A=[*VOLL, [30, "1,500"]]), "sheet 'A', row 4: voll '1,500' could be a decimal or thousands"),
        (workbook(A=[*VOLL, ["#REF!", 1]]), "sheet 'A', row 4: #REF! is a spreadsheet's error"),
        (workbook(A=VOLL)[:-30], "a damaged workbook"),
        (edited(workbook(A=VOLL), lambda xml: xml[:-150]), "a damaged workbook"),
        (b"\xd0\xcf\x11\xe0" + bytes(9), "an .xls workbook"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_refusals(content, message, read):
    with pytest.raises(InputError, match=f"t.xlsx: {message}"):
        read(content)


def test_an_oversized_workbook_is_refused_before_it_is_unpacked(read):
    buffer = io.BytesIO(workbook(A=VOLL))
    with zipfile.ZipFile(buffer, "a") as archive:
        archive.writestr("xl/worksheets/sheet2.xml", "")
        archive.filelist[-1].file_size = 2000 * MB  # stated but not there, so that unpacking would end otherwise
    with pytest.raises(InputError, match="unpacked, larger than the limit of 100 MB"):
        read(buffer.getvalue())


def test_a_damaged_sheet(case, tmp_path):
    content, random = workbook(A=VOLL), Random(1)
    for _ in range(60):
        path = save(tmp_path / "t.xlsx", edited(content, lambda xml: damaged(xml, random)))
        assert is_read_or_refused_in_one_line(lambda path: read_voll(path, case, []), path)


def test_a_merged_cell_stands_in_each_of_its_rows_but_a_merged_heading_does_not(tmp_path):
    book = openpyxl.Workbook()
    for row in [["name", "lat", "lon"], [None, "°N", "°W"], ["a", 1, 91], [None, 2, None], ["b", 3, 93], [None, 4, 94]]:
        book.active.append(row)
    for cells in "A1:A2", "A3:A4", "C3:C4", "A5:A6":
        book.active.merge_cells(cells)
    book.save(tmp_path / "t.xlsx")
    assert {name: points.xy.tolist() for name, points in read_centres(tmp_path / "t.xlsx").items()} == {
        "a": [[-91, 1], [-91, 2]],
        "b": [[-93, 3], [-94, 4]],
    }


def test_a_hemisphere_that_only_the_cell_format_shows(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["lat", "lon"])
    book.active.append([30, 95.125])
    book.active["A2"].number_format, book.active["B2"].number_format = r"0.0\S", '0.00"°W"'
    book.save(tmp_path / "t.xlsx")
    assert read_centres(tmp_path / "t.xlsx")[""].xy.tolist() == [[-95.125, -30]]
