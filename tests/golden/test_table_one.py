"""The study against Table I as printed, an independent prototype, and our own record."""

import difflib
import io
import json
from contextlib import redirect_stdout
from pathlib import Path

import pytest

from mesbench.cli import main
from mesbench.files.documents import format_json, read_json, write_json
from mesbench.problem.ties import Quota
from mesbench.solvers.milp import Milp
from mesbench.study.bounds import expected_value
from mesbench.study.setting import paper_setting, printed_table
from tests.golden.study import rounded
from tests.support import ROOT, close

PRINTED = printed_table()
PROTOTYPE = read_json(ROOT / "golden" / "cross_check.json")["distributions"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("paper")


@pytest.fixture(scope="module")
def study(folder):
    with redirect_stdout(io.StringIO()) as printed:
        assert main(["paper", "--json", "--out", str(folder)]) == 0
    return json.loads(printed.getvalue())["distributions"]


def test_reproduced_the_printed_branches_give_the_printed_bus(study):
    assert [row["reproduced"]["placement"] for row in study.values()] == [row["dev"] for row in PRINTED.values()]
    assert [row["reproduced"]["objective"] for row in study.values()] == close([42.0, 113.6, 84.1, 12.5, 77.8, 76.5])


@pytest.mark.parametrize("name", "ABCDEF")
def test_calibrated_the_stand_in_geometry_still_fits(name, study):
    ours = study[name]
    printed = PRINTED[name]
    assert (ours["saa"]["placement"], ours["dev"]["placement"]) == (printed["saa"], printed["dev"])
    assert (ours["dev"]["branches"] == printed["dev_branches"]) == (name != "D")
    for column in ("distance", "excess"):
        assert ours["dev"][column] == pytest.approx(printed[column], abs=0.12)


@pytest.mark.parametrize("name", "ABCDEF")
def test_ties_the_printed_ev_bus_is_one_of_the_optimal(name, study):
    ev = study[name]["ev"]
    assert ev["objective"] == 0
    assert ev["tied"] == ([[1], [3], [6], [8]] if name in "BE" else [[]])
    assert PRINTED[name]["ev"] in ev["tied"]


@pytest.mark.parametrize("name", "ABC")
def test_true_values_equal_the_prototypes(name, study):
    ours = study[name]
    theirs = PROTOTYPE[name]
    costs = theirs["expected_shed_by_placement"]
    assert {key: ours["true"]["by_placement"][key] for key in costs} == pytest.approx(costs, abs=1e-4)
    assert (ours["true"]["z"], ours["true"]["ws"]) == pytest.approx((min(costs.values()), theirs["ws"]), abs=1e-4)
    assert ours["dev"]["branches"] == theirs["dev_branches"]


@pytest.mark.parametrize("name", "ABC")
def test_ev_at_each_placement_equals_the_prototypes(name):
    instance = paper_setting().sample(name, size=1)
    milp = Milp.of(expected_value.build(instance, paper_setting().hazards[name].mean()), "highs")
    for bus, expected in PROTOTYPE[name]["ev_by_placement"].items():
        quota = Quota(instance.sites, 0, 0) if bus == "none" else Quota((int(bus),), 1, 1)
        assert milp.solve([quota]).objective == pytest.approx(expected, abs=1e-4)


def test_the_study_equals_our_record(study, request):
    path = ROOT / "golden" / "study.json"
    source = "mesbench's own output for seed 0: it catches regressions and confirms nothing. Rewrite it with "
    current = {"source": source + "`pytest tests/golden --update-golden`.", "distributions": rounded(study)}
    if request.config.getoption("update_golden"):
        write_json(path, current)
    old, new = (format_json(data).splitlines() for data in (read_json(path), current))
    difference = "\n".join(difflib.unified_diff(old, new, "recorded", "now", lineterm="", n=8))
    assert not difference, difference


def test_the_files_and_the_printout(study, folder, cli, monkeypatch):
    written = read_json(folder / "study.json")
    assert written["distributions"] == study
    assert [(folder / name).read_bytes()[:4] for name in ("fig1.png", "fig2.png")] == [b"\x89PNG"] * 2
    for row in written["distributions"].values():
        row["ev"]["tied"] = list(map(tuple, row["ev"]["tied"]))
    monkeypatch.setattr("mesbench.study.section_four.run_study", lambda _, solver, *__: {"gurobi": written}[solver])
    text = cli("paper", "--solver", "gurobi").out
    assert text.index("Reproduced") < text.index("Calibrated") < text.index("Ties")
    assert (text.count("(differs)"), text.count(" yes ")) == (1, 6)


@pytest.mark.parametrize("name", ["study.json", "fig1.png", "fig2.png"])
def test_a_users_own_file_is_not_replaced(name, cli):
    Path(name).write_text("mine")
    assert (cli("paper", "--out", ".").code, Path(name).read_text()) == (2, "mine")
