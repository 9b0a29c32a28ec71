"""Site costs from a table of costs or of cranking power, and `build` with them and with risk."""

import json
from fractions import Fraction
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import mesbench
from mesbench.planning.bus_values import read_site_costs
from mesbench.planning.cranking import read_cranking, units_needed
from mesbench.problem.case import Case
from mesbench.verify.cases import sketch
from tests.planning.spreadsheets import damaged, is_read_or_refused_in_one_line, lines, save, saved_somehow

# Generators 1 to 5 are at these buses; 5 stands for a negative load, and 6 is out of service. Bus 10 starts itself.
CASE = Case(
    grid=sketch(dict.fromkeys([10, 20, 30, 40], 1), [(10, 9), (20, 9), (30, 9), (30, 9), (40, 9)]).grid,
    negative_loads=(5,),
    dropped={"buses": (50,), "branches": (), "generators": (6,)},
)


def costs_in(path, notes=None, sites=CASE.sites):
    return read_site_costs(path, CASE, sites, [] if notes is None else notes)


def cranking_in(path, notes=None, sites=CASE.sites):
    return read_cranking(path, 0.7, CASE, sites, [10], [] if notes is None else notes).least_costs()


@pytest.fixture
def table(tmp_path):
    return lambda text: save(tmp_path / "t.csv", lines(text))


def test_the_ceiling_is_that_of_the_decimals_as_written():
    for power in range(200):
        for size in range(1, 40):
            assert units_needed(power / 10, size / 100) == max(1, -(-Fraction(power, 10) // Fraction(size, 100)))
    assert (units_needed(0.1 + 0.2, 0.1), units_needed(1, 1 / 3), units_needed(2.1000001, 0.7)) == (3, 3, 4)


@pytest.mark.parametrize(
    "text",
    [
        "generator,cranking_power / 1,0 / 2,2.1 / 3,9 / 4,1.5",
        "gen,bus,cranking / 1,10, / 2,20,2.1 / 3,30,1.5 / 4,30,9 / 4,30,9 / 6,20,0.1",
        "Bus Number,ID,Cranking Power (MW) / 10,1,50 / 20,1,2.1 / 30,1,9 / 30,2,1.5",
        "name,bus,start-up power / Hill,20,2.1 / Bay A,30,9 / Bay B,30,1.5",
        "bus,cranking_kw / 20,2100 / 30,1500 / 30,1500",
        "bus,cranking power [kW] / 20,2100 / 30,1500",
        "bus,cranking power / -,kW / 20,2100 / 30,1500",
        "bus,cranking power / -,- / 20,2.1 MW / 30,1500kW",
        "bus,cranking power,unit / 20,2100,kW / 30,1.5,MW / 30,9,MW",
        "gen,cranking power,Units / 2,2100,kW / 3,1500,KW",
        "bus,unit,cranking_kw,UoM / 20,A,2100,kW / 30,A,9000, / 30,B,1500,kW",
        "unit,cranking power / 2,2.1 / 3,1.5",
        "bus,units,cranking power / 20,1,2.1 / 30,2,1.5",
    ],
)
def test_a_site_costs_what_its_easiest_generator_needs(text, table):
    assert cranking_in(table(text)) == {20: 3, 30: 3}


@pytest.mark.parametrize(
    "text",
    [
        'Site,Cost ($) / 10,5 / 20,"$1,500" / 30,"$2,400,000"',
        "bus;cost / -;€ / 10;5 / 20;1.500 / 30;2.400.000",
        "id,bus,price / 1,10,5.0 / 2,20,1.5e3 / 3,30,2400000 / 4,30,2400000 / 5,40,7 / 6,50,7",
    ],
)
def test_costs_as_people_write_them(text, table):
    assert costs_in(table(text)) == {10: 5, 20: 1500, 30: 2_400_000}


@pytest.mark.parametrize(
    ("read", "rows", "expected"),
    [
        (costs_in, [["bus", "cost"], [10, 1], [20, 3], [30, 1500]], {10: 1, 20: 3, 30: 1500}),
        (cranking_in, [["generator", "bus", "cranking power"], [2, 20, 2.1], [3, 30, 0.0]], {20: 3, 30: 1}),
    ],
)
@given(data=st.data())
def test_however_it_is_saved_or_damaged(read, rows, expected, tmp_path_factory, data):
    path, content = tmp_path_factory.getbasetemp() / "sites.csv", data.draw(saved_somehow(rows))
    assert read(save(path, content)) == expected
    assert is_read_or_refused_in_one_line(read, save(path, damaged(content, data.draw(st.randoms()))))


@pytest.mark.parametrize(
    ("read", "text", "sites", "expected", "remark"),
    [
        (costs_in, "bus,cost / 20,4 / 30,5 / 40,6", (20,), {20: 4}, "not sites, and are passed over: 30, 40"),
        (cranking_in, "gen,cranking / 2,1 / 4,7", (10, 20, 30), {20: 2, 30: 10}, "only those rows count: 30"),
        (cranking_in, "gen,cranking / 2,1 / 6,0", (20,), {20: 2}, "not in service, and are passed over: 6"),
    ],
)
def test_what_is_left_out_is_noted(read, text, sites, expected, remark, table):
    notes = []
    assert read(table(text), notes, sites) == expected
    assert [note.endswith(remark) for note in notes] == [True]


@pytest.mark.parametrize(
    ("read", "text", "message"),
    [
        (costs_in, "bus,cost / 20,0", "line 2: cost should be from 1 to 1,000,000,000"),
        (costs_in, "bus,cost / 20,1000000001", "line 2: cost should be from 1"),
        (costs_in, "bus,cost / 20,2.5", "line 2: cost should be a whole number"),
        (costs_in, "bus;cost / 20;1.000", "line 2: cost '1.000' could be a decimal or thousands"),
        (costs_in, "bus,cost / 20,2 / 20,3", "line 3: bus 20 already has the cost 2"),
        (costs_in, "bus,cost / 21,2", "line 2: the case has no bus 21"),
        (costs_in, "bus,cost / 10,2 / 20,2 / 40,2", "line 4: bus 40 has no generator in service, and site 30 has no"),
        (costs_in, "bus,cost / 50,2", "no row: 10, 20, 30"),
        (costs_in, "bus,cost / 20,4", "no row: 10, 30; .* --sites 20"),
        (cranking_in, "gen,cranking / 2,1", "no row: 30; .* --sites 20"),
        (cranking_in, "bus,MW / 20,2", "no header row with the columns generator, cranking_power or bus"),
        (cranking_in, "gen,cranking / 5,2", "line 2: the case has no generator in row 5"),
        (cranking_in, "gen,cranking / Hill,2", "line 2: give a generator's row in the case, not 'Hill'"),
        (cranking_in, "gen,bus,cranking / 2,30,2", "line 2: generator 2 of the case is at bus 20, not 30"),
        (cranking_in, "gen,cranking / 2,2 / 2,3", "line 3: this generator already has a cranking power of 2 MW"),
        (cranking_in, "bus,id,cranking / 20,A,2 / 20,B,1", "line 3: bus 20 has more rows than its 1 generator"),
        (cranking_in, "gen,cranking / 2,-1", "line 2: cranking power should not be negative"),
        (cranking_in, "gen,cranking / 2,", "line 2: cranking power is empty"),
        (cranking_in, "gen,cranking / 2,5%", "line 2: cranking power should be in MW or kW, not in '%'"),
        (cranking_in, "gen,cranking,unit / 2,5,kVA", "line 2: cranking power should be in MW or kW, not in 'kva'"),
        (cranking_in, "gen,cranking,unit / 2,5,kW / 3,5,", "line 3: power unit is empty"),
        (cranking_in, "gen,cranking_mw,unit / 2,5,kW", "line 2: cranking power is given both in 'mw' and in 'kw'"),
        (cranking_in, "cranking,unit / 5,kW", "line 2: give a generator's row in the case, not 'kW'"),
        (cranking_in, "cranking,units / 5,kW", "no header row"),
        (cranking_in, "gen,cranking (pu) / 2,0.1", "should be in MW or kW, not in 'pu'"),
        (cranking_in, "gen,cranking / 2,1.7e308", "would need over 1,000,000,000 units"),
    ],
)
def test_bad_tables(read, text, message, table):
    with pytest.raises(mesbench.InputError, match=f"t.csv: .*{message}"):
        read(table(text))


@pytest.fixture
def build(cli, data):
    Path("costs.csv").write_text("bus,cost\n10,2\n30,4\n")
    Path("cranking.csv").write_text("generator,cranking_power\n2,0.1\n3,2.1\n")
    usual = ["--black-start", 10, "--budget", 3, "--scenarios", 5, "-o", "i.json"]
    return lambda words: cli("build", data / "five.m", *usual, *words.split())


def test_build_adds_the_two_keys_and_changes_nothing_else(build):
    build("")
    plain = json.loads(Path("i.json").read_text())
    assert (plain["format"], plain.keys() & {"site_costs", "risk"}) == ("mesbench-instance/1", set())
    ran = build("--site-costs costs.csv --risk-alpha 0.9 --validation v.json --validation-scenarios 3")
    added = {
        "format": "mesbench-instance/2",
        "site_costs": [{"bus": 10, "cost": 2}, {"bus": 30, "cost": 4}],
        "risk": {"alpha": 0.9, "weight": 1},
    }
    assert json.loads(Path("i.json").read_text()) == plain | added
    assert {key: json.loads(Path("v.json").read_text())[key] for key in added} == added
    assert ("more than the whole budget: 30" in ran.err, "for `evaluate`" in ran.out) == (True, True)


def test_a_site_without_a_cost_is_refused_and_the_advice_works(build):
    Path("costs.csv").write_text("bus,cost\n10,2000000\n")
    ran = build("--site-costs costs.csv --budget 5000000")
    assert (ran.code, "no row: 30;" in ran.err, Path("i.json").exists()) == (2, True, False)
    assert build("--site-costs costs.csv --budget 5000000 " + ran.err[ran.err.index("--sites") :]).code == 0
    assert mesbench.load("i.json").costs == {10: 2_000_000}


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--cranking cranking.csv", "together"),
        ("--unit-size 2", "together"),
        ("--cranking cranking.csv --unit-size 0", "above 0"),
        ("--cranking cranking.csv --unit-size 1 --site-costs costs.csv", "not allowed with"),
        ("--risk-weight 0.5", "needs --risk-alpha"),
        ("--site-costs costs.csv -o costs.csv", "is also an input"),
        ("--cranking cranking.csv --unit-size 1 --validation cranking.csv", "is also an input"),
    ],
)
def test_options_that_do_not_fit(words, message, build):
    ran = build(words)
    assert (ran.code, message in ran.err, Path("i.json").exists()) == (2, True, False)
