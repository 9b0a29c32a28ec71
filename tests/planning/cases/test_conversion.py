"""What every format shares."""

import gzip
import shutil

import powerio
import pytest

from mesbench import InputError
from mesbench.planning.cases import read_case
from mesbench.planning.cases.by_powerio import Census, read_by_powerio
from tests.planning.cases.support import PLAIN, outline


def test_matpower_conversion(data):
    case = read_case(data / "five.m")
    assert [(bus.id, bus.load) for bus in case.grid.buses] == [(10, 0), (20, 40), (30, 25.5), (40, 0)]
    branches = [(branch.id, branch.reactance, branch.capacity) for branch in case.grid.branches]
    assert branches == [(1, 0.1, 60), (3, 0.2 * 1.05, None), (4, 0.3, 15)]
    assert [(item.id, item.bus, item.capacity) for item in case.grid.generators] == [
        (1, 10, 80),
        (3, 30, 20),
        (5, 40, 6),
    ]
    assert case.sites == (10, 30)
    assert set(case.notes) == {
        "isolated (type 4) buses dropped: 1",
        "out-of-service loads dropped: 1",
        "out-of-service branches dropped: 2",
        "out-of-service generators dropped: 1",
        "generators with Pmax <= 0 dropped: 1",
        "tap ratios folded into reactances: 1",
        "branches without a rating taken as unrated: 1",
        "phase shifts ignored: 1",
        "Pmin values ignored: 1",
        "negative loads turned into generators: 1",
        "shunts ignored: 1",
    }


def test_a_negative_load_never_black_starts_and_is_not_scaled(edited):
    case = edited("five.m", lambda text: text.replace("25.5", "-25.5"))
    at_30 = [item for item in case.adjusted([30], {}, capacity_scale=2).generators if item.bus == 30]
    assert [(item.capacity, item.black_start) for item in at_30] == [(40, True), (25.5, False)]


def test_every_branch_row_has_a_record(data):
    def records(name):
        return [tuple(record.to_dict().values()) for record in read_case(data / name).branch_records]

    assert records("five.m")[:3] == [
        (1, 10, 20, "1", "line"),
        (2, 10, 30, "1", "line"),
        (3, 20, 30, "1", "transformer"),
    ]
    assert records("four.raw")[:3] == [
        (1, 1, 2, "1", "line"),
        (2, 2, 3, "2", "transformer"),
        (3, 2, 5, "1", "transformer"),
    ]
    assert "branch_records" not in read_case(data / "five.m").to_dict()


def test_circuits_count_parallel_rows_in_either_direction(edited):
    case = edited("cases/plain.m", ("2 3 0 0.2", "2 1 0 0.2"))
    assert [(record.circuit, record.kind) for record in case.branch_records] == [
        ("1", "line"),
        ("2", "line"),
        ("1", "transformer"),
    ]


@pytest.mark.parametrize("suffix", ["m", "raw", "rawx", "aux", "epc"])
def test_one_grid_in_each_format_under_any_name(suffix, data, tmp_path):
    path = data / "cases" / f"plain.{suffix}"
    shutil.copy(path, tmp_path / "case.txt")
    (tmp_path / f"CASE.{suffix.upper()}.gz").write_bytes(gzip.compress(path.read_text().encode("utf-16")))
    for case in map(read_case, (path, *tmp_path.iterdir())):
        assert outline(case) == PLAIN
        assert [record.kind for record in case.branch_records] == ["line", "line", "transformer"]


@pytest.mark.parametrize(
    "target", ["psse", "psse34", "psse35", "psse-rawx", "pslf", "powerworld", "pandapower-json", "pypsa-csv"]
)
def test_what_powerio_writes_reads_the_same(target, data, tmp_path):
    source = tmp_path / "source.m"
    # A tap, a parallel branch and a generator out of service, on a base of 50.
    text = (data / "cases" / "plain.m").read_text().replace("baseMVA = 100", "baseMVA = 50")
    text = text.replace("45 0 0 1 0 1 -360 360;", "45 0 0 1.05 0 1 -360 360;\n3 4 0 0.1 0 9 0 0 1 0 1 -360 360;")
    source.write_text(text.replace("100 1 50", "100 0 50"))
    powerio.emit(powerio.parse(source), target, tmp_path / "written")
    assert outline(read_case(tmp_path / "written")) == {
        "loads": PLAIN["loads"],
        "branches": [(1, 2, 0.2, 70), (2, 3, 0.4, 60), (3, 4, 0.105, 45), (3, 4, 0.2, 9)],
        "generators": [(1, 80)],
    }


@pytest.mark.parametrize("name", ["switch.m", "plain.rawx", "plain.aux", "plain.epc"])
def test_a_built_case_sheds_nothing_when_calm(name, cli, data, tmp_path):
    (tmp_path / "calm.csv").write_text("scenario,element,id\ncalm,none,\n")
    options = ["--black-start", 1, "--budget", 0, "--outages", "calm.csv", "-o", "built.json"]
    assert cli("build", data / "cases" / name, *options).code == 0
    assert cli("solve", "built.json", "--json").json["objective"] == 0


def test_a_record_that_powerio_loses_is_noticed(data):
    # powerio does not know this file's title for its branch section.
    text = (data / "cases" / "section-name.raw").read_text()
    with pytest.raises(InputError, match="it lists 3 branches, but 1 were read"):
        read_by_powerio(text, "psse", Census(buses=4, loads=2, generators=2, branches=3))


def test_a_remark_from_powerio_becomes_a_note(edited):
    case = edited("cases/plain.epc", (": 1 60.0 0 0", ": 1 50.0 0 10.0"))
    assert any("ZIP load components" in note for note in case.notes)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("case.sav", b"FuP_pHySPCD%\0\1", "not supported: a binary PSS/E or PSLF case"),
        ("case.pwb", b"\x98\x3a\0\0", "not supported: a binary PowerWorld case"),
        ("case.nc", b"\x89HDF\0", "export_to_csv_folder"),
        ("case.xlsx", b"PK\3\4", "not supported: a workbook"),
        ("case.xml", b"<rdf:RDF/>", "CGMES"),
        ("buses.csv", b"name\n1\n", "give its folder"),
        ("case.mat", b"MATLAB 7.3 MAT-file", "version 7.3"),
        ("case.json", b'{"bus": {}}', "neither a MATPOWER case"),
        ("case.raw", b"hello", "neither a MATPOWER case"),
    ],
)
def test_what_is_unsupported_is_named(name, content, message, tmp_path):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=f"{name}: .*{message}"):
        read_case(tmp_path / name)


@pytest.mark.parametrize(
    ("name", "first", "second"),
    [
        *((name, "ALDER", "BIRCH") for name in ("plain.raw", "plain.rawx")),
        ("plain.aux", "ALDER // 1", "BIRCH"),
        ("plain.epc", "ALDER", "BIRCH: 2"),
    ],
)
def test_bus_names(name, first, second, data):
    assert read_case(data / "cases" / name).bus_names == {1: first, 2: second, 3: "CEDAR", 4: "DAMSON"}
