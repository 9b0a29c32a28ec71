"""However a file is written or damaged, it gives its own grid or a clear refusal."""

import re
from functools import partial
from random import Random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mesbench import InputError
from mesbench.planning.cases import read_case
from tests.planning.cases.support import PLAIN, outline

SEEDS = st.integers(0, 2**32).map(Random)
NAMES = ["A", "O'HARE", "A, B", "N/S 1", 'THE "T"', "0 / END", "Q", " ", "50% ]", "É;", "@!"]
TITLES = {
    "bus": "BUS",
    "load": "LOAD",
    "shunt": "FIXED SHUNT",
    "generator": "GENERATOR",
    "line": "BRANCH",
    "switch": "SYSTEM SWITCHING DEVICE",
    "transformer": "TRANSFORMER",
    "area": "AREA",
}


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fuzzing")

    def read(name, text):
        (folder / name).write_text(text, encoding="utf-8")
        return read_case(folder / name)

    return read


def random_grid(random):
    """Loads by bus, generators (bus, Pmax, status), and lines and transformers (from, to, x, rating, status)."""
    buses = random.sample(range(1, 999), random.randint(2, 6))

    def branches():
        return [
            (*random.sample(buses, 2), random.randint(1, 99) / 100, random.randint(1, 99), random.randint(0, 1))
            for _ in range(random.randint(0, 4))
        ]

    generators = [(random.choice(buses), random.choice([7, 9999]), random.randint(0, 1)) for _ in range(3)]
    return {bus: random.randint(0, 50) for bus in buses}, generators, branches(), branches()


def expected(loads, generators, lines, transformers):
    return {
        "loads": loads,
        "branches": [row[:4] for row in lines + transformers if row[4]],
        "generators": [row[:2] for row in generators if row[2]],
    }


def raw_record(random, separator, *cells):
    """A list holds a value and the field's default. A value that is the default may be left out."""
    texts = [str(cell[0] if isinstance(cell, list) else cell) for cell in cells]
    optional = [isinstance(cell, list) and cell[0] == cell[-1] for cell in cells]
    if "," in separator:
        texts = ["" if may and random.random() < 0.3 else text for text, may in zip(texts, optional, strict=True)]
    while len(texts) > 2 and optional[len(texts) - 1] and random.random() < 0.9:
        texts.pop()
    return separator.join(texts) + random.choice(["", " ", " / it's a note, 0", "/ x"])


def raw_rows(random, revision, separator, loads, generators, lines, transformers):
    record = partial(raw_record, random, separator)

    def name():
        return f"'{random.choice(NAMES)}'"

    zero, one, new = [0], [1], revision >= 34
    rows = {kind: [] for kind in TITLES if (kind != "shunt" or revision > 30) and (kind != "switch" or new)}
    for bus, load in loads.items():
        rows["bus"].append(record(bus, name(), 138, one, *[zero] * 2 * (revision < 31), one, one))
        rows["load"].append(record(bus, ["'1'"], one, one, one, [load, 0], zero, zero, zero, zero))
    for bus, most, status in generators:
        controls = [zero] * (5 if revision < 35 else 6)
        rows["generator"].append(
            record(bus, ["'1'"], zero, *controls, [100], zero, one, zero, zero, one, [status, 1], [100], [most, 9999])
        )
    for near, far, x, rating, status in lines:
        ratings = [name(), rating, *[zero] * 11] if new else [rating, zero, zero]
        rows["line"].append(record(near, far, ["'1'"], zero, x, zero, *ratings, *[zero] * 4, [status, 1]))
    for near, far, x, rating, status in transformers:
        rows["transformer"] += [
            record(near, far, zero, "'1'", one, one, one, zero, zero, [2], name(), [status, 1]),
            record(zero, x, [100]),
            record(one, zero, zero, rating),
            record(one, zero),
        ]
    return rows


def raw_text(random, *grid):
    revision, separator = random.randint(29, 35), random.choice([",", " , ", " ", "\t", ",  "])
    comment = random.choice(["", " / END OF {} DATA, BEGIN {} DATA", "/end of {} data", " / next", " / END OF IT"])
    rows = raw_rows(random, revision, separator, *grid)
    text = [separator.join(["0", "100.0", str(revision)]), random.choice(NAMES), random.choice(["", "0"])]
    if revision >= 34:
        text += ["GENERAL, THRSHZ=0.0001", "0" + comment.format("SYSTEM-WIDE", "BUS")]
    for kind, following in zip(rows, list(rows)[1:], strict=False):
        text += [line + random.choice(["", "", "\n", "\n@! I, J"]) for line in rows[kind]]
        text.append("0" + comment.format(TITLES[kind], TITLES[following]))
    return "\n".join([*text, random.choice(["Q", ""])])


def matlab_text(random, loads, generators, lines, transformers):
    def noise():
        name = random.choice(NAMES).replace("'", "''")
        return random.choice(["", f"% it's {name}", f"mpc.bus_name = {{'{name}'}};", f"x = '{name}';", "%{\nx(\n%}"])

    def table(name, rows):
        separator = random.choice([" ", "\t", ", ", " ... it's ]\n"])
        cells = (separator.join(random.choice(["{}", "{:.6e}", "{:+}"]).format(cell) for cell in row) for row in rows)
        ends = [";", "\n", ";\n", "; % ];\n", "\n%{\n1 2;\n%}\n", ";\n% 1 2;\n"]
        return f"mpc.{name} = [" + "".join(row + random.choice(ends) for row in cells) + random.choice(["]", "];"])

    statements = [
        "mpc.baseMVA = 100;",
        table("bus", [(bus, 1, load, 0, 0, 0, 1, 1, 0, 138, 1, 1.1, 0.9) for bus, load in loads.items()]),
        table("gen", [(bus, 0, 0, 0, 0, 1, 100, on * random.randint(1, 3), most, 0) for bus, most, on in generators]),
        table(
            "branch", [(a, b, 0, x, 0, rating, 0, 0, 0, 0, on, 0, 0) for a, b, x, rating, on in lines + transformers]
        ),
    ]
    random.shuffle(statements)
    return "function mpc = grid\n" + "".join(f"{noise()}\n{statement}\n" for statement in statements)


@pytest.mark.parametrize(("name", "write"), [("case.raw", raw_text), ("case.m", matlab_text)])
@given(random=SEEDS)
def test_every_way_of_writing_a_grid_reads_as_that_grid(name, write, read, random):
    grid = random_grid(random)
    assert outline(read(name, write(random, *grid))) == expected(*grid)


def outcome(read, name, text):
    try:
        return outline(read(name, text))
    except InputError as error:
        message = str(error)
    assert re.fullmatch(rf".*{name}: .{{10,350}}", message)
    return None


@pytest.mark.parametrize("name", ["plain.raw", "substation.raw", "plain.m", "plain.epc", "plain.rawx"])
@given(random=SEEDS)
def test_a_file_cut_short_never_gives_another_grid(name, data, read, random):
    text = (data / "cases" / name).read_text()
    assert outcome(read, name, text[: random.randrange(len(text))]) in (PLAIN, None)


@pytest.mark.parametrize("name", ["plain.raw", "blanks.raw", "substation.raw"])
@pytest.mark.parametrize("has_comments", [True, False])
def test_a_lost_or_extra_section_end_or_quote_never_gives_another_grid(name, has_comments, data, read):
    text = (data / "cases" / name).read_text()
    text = text if has_comments else re.sub(" / END.*", "", text)
    damaged = [text[: match.start()] + text[match.end() :] for match in re.finditer(r"(?m)^0( /.*)?\n|'", text)]
    damaged += [text[: match.end()] + "0\n" + text[match.end() :] for match in re.finditer("\n", text)]
    assert [text for text in damaged if outcome(read, name, text) not in (PLAIN, None)] == []


@pytest.mark.parametrize("name", ["vsc-and-motor.raw", "switch.m", "plain.rawx", "plain.aux", "plain.epc"])
@given(random=SEEDS)
def test_any_damage_gives_a_grid_or_one_short_message(name, data, read, random):
    tokens = re.findall(r"[\w.]+|\W", (data / "cases" / name).read_text())
    junk = ["", "-1", "0", "0.5", "1e999", "1e-320", "nan", "9" * 30, "'", '"', "\n", "/", "[", "}", "null", "é", "%{"]
    for _ in range(random.randint(1, 3)):
        tokens[random.randrange(len(tokens))] = random.choice(junk)
    result = outcome(read, name, "".join(tokens))
    assert result is None or result["loads"]
