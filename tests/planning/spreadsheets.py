"""Saving rows as spreadsheets do."""

import csv
import gzip
import io

import openpyxl
from hypothesis import strategies as st

from mesbench import InputError
from tests.support import ROOT

SAMPLES = ROOT / "tests" / "data" / "tables"


def workbook(**sheets):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(list(row))
    book.save(buffer)
    return buffer.getvalue()


def save(path, content):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def lines(text):
    """In the tests' tables, a slash between blanks ends a line."""
    return text.replace(" / ", "\n")


@st.composite
def saved_somehow(draw, rows):
    """The bytes of a file that holds these rows, with its columns in any order."""
    order = draw(st.permutations(range(len(rows[0]))))
    rows = [[row[place] for place in order] for row in rows]
    rows[0] = [draw(st.sampled_from([str, str.upper, str.title]))(str(cell)) for cell in rows[0]]
    rows.insert(draw(st.integers(0, len(rows))), [""] * len(order))
    rows = draw(st.sampled_from([[], [["Study of the coast"]], [["# made up"], []]])) + rows
    if (separator := draw(st.sampled_from([",", ";", "\t", "|", "xlsx"]))) == "xlsx":
        return workbook(About=[["nothing here"]], Data=rows)
    if separator == ";":
        rows = [[str(cell).replace(".", ",") if isinstance(cell, float) else cell for cell in row] for row in rows]
    buffer, quoting = io.StringIO(), draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]))
    end = draw(st.sampled_from(["\n", "\r\n", "\r"]))
    csv.writer(buffer, delimiter=separator, quoting=quoting, lineterminator=end).writerows(rows)
    data = buffer.getvalue().encode(draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"])))
    return gzip.compress(data) if draw(st.booleans()) else data


def damaged(data, random):
    start = random.randrange(len(data))
    noise = random.choice([b"", b'"', b",", b"\n", b"-", b"#", b"9" * 400, b"{}", b"null", "²".encode(), b"\xff"])
    return data[:start] + noise + data[start + random.randrange(8) :]


def is_read_or_refused_in_one_line(read, path):
    try:
        return bool(read(path))
    except InputError as error:
        return str(error).startswith(f"{path}: ") and "\n" not in str(error) and len(str(error)) < 300 + len(str(path))
