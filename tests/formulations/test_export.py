"""Exports through the real readers, and their solution files back through `check`."""

import gzip
import json
import re
import subprocess
from pathlib import Path

import highspy
import pytest

import mesbench
from mesbench.library import catalogue
from mesbench.verify.cases import sketch
from mesbench.verify.submissions import read_submission
from tests.support import SAMPLE_OPTIMUM, close

METHODS = ["exact", "compact", "paper"]


def with_highs(model, style=0):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("mip_rel_gap", 0.0)
    assert highs.readModel(model) == highspy.HighsStatus.kOk
    highs.run()
    highs.writeSolution("out.sol", style)
    return highs.getInfo().objective_function_value


def with_gurobi(model):
    import gurobipy

    with gurobipy.Env(params={"OutputFlag": 0, "MIPGap": 0}) as env, gurobipy.read(model, env) as read:
        read.optimize()
        read.write("out.sol")
        return read.ObjVal


def with_scip(model):
    import pyscipopt

    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.readProblem(model)
    scip.optimize()
    scip.writeBestSol("out.sol")
    return scip.getObjVal()


def with_program(*words):
    def reader(model):
        options = {"model": model, "format": "--lp" if model.endswith(".lp") else "--freemps"}
        subprocess.run([word.format(**options) for word in words], check=True, capture_output=True)
        return float(re.search(r"(?:objective value|objective =) (\S+)", Path("out.sol").read_text())[1])

    return pytest.param(reader, marks=pytest.mark.programs(words[0]), id=" ".join(words))


CBC = with_program("cbc", "{model}", "solve", "solution", "out.sol")
GLPK = with_program("glpsol", "{format}", "{model}", "-o", "out.sol")
READERS = [
    CBC,
    with_program("cbc", "{model}", "printingOptions", "all", "solve", "solution", "out.sol"),
    GLPK,
    pytest.param(lambda model: with_highs(model, style=1), id="with_highs_pretty"),
    pytest.param(lambda model: with_highs(model, style=3), id="with_highs_as_glpk"),
    with_highs,
    pytest.param(lambda model: with_highs(model, style=4), id="with_highs_sparse"),
    pytest.param(with_gurobi, marks=pytest.mark.needs("gurobipy")),
    pytest.param(with_scip, marks=pytest.mark.needs("pyscipopt")),
]


def assert_solves_and_checks(cli, instance, method, model, reader, optimum):
    assert cli("export", instance, "--method", method, "-o", model).code == 0
    assert reader(model) == close(optimum)
    checked = cli("check", instance, "out.sol", "--json")
    assert (checked.code, checked.json["verdict"]) == (0, "correct")
    return checked.json["placement"]


@pytest.mark.parametrize("reader", READERS)
@pytest.mark.parametrize("model", ["m.mps", "m.lp"])
@pytest.mark.parametrize("method", METHODS)
def test_mps_and_lp(method, model, reader, cli, sample_path):
    assert_solves_and_checks(cli, sample_path, method, model, reader, SAMPLE_OPTIMUM)


@pytest.mark.parametrize(
    "reader",
    [
        pytest.param(lambda model: with_highs(model, style=2), id="with_highs"),
        with_program("glpsol", "{format}", "{model}", "-w", "out.sol"),
    ],
)
@pytest.mark.parametrize("model", ["m.mps", "m.lp"])
@pytest.mark.parametrize("method", METHODS)
def test_a_solution_without_names(method, model, reader, cli, sample, sample_path):
    assert cli("export", sample_path, "--method", method, "-o", model).code == 0
    reader(model)
    answer = read_submission(Path("out.sol"), sample.sites)
    assert (answer.placement, answer.objective, answer.status) == ((33, 236), close(SAMPLE_OPTIMUM), "optimal")


@pytest.mark.parametrize("model", ["m.mps", "m.lp", "M.LP", "m.smps"])
def test_pyomo_has_nothing_to_warn_of(model, cli, sample_path, caplog):
    ran = cli("export", sample_path, "-o", model)
    assert (ran.code, ran.err, caplog.messages) == (0, "", [])


@pytest.mark.parametrize(("name", "unpack"), [("i.json", bytes), ("i.json.gz", gzip.decompress)])
def test_an_instance_is_saved_with_its_sites(name, unpack, cli):
    assert cli("export", "rts24-e1-s10", "-o", name).code == 0
    saved = json.loads(unpack(Path(name).read_bytes()))
    assert saved["sites"] == sorted({generator["bus"] for generator in saved["grid"]["generators"]})
    assert mesbench.load(name).content_hash == mesbench.load("rts24-e1-s10").content_hash


@pytest.mark.parametrize("sites", [[], [236]])
def test_listed_sites_are_kept(sites, cli, sample):
    Path("in.json").write_text(json.dumps(sample.to_dict() | {"sites": sites}))
    assert cli("export", "in.json", "-o", "out.json").code == 0
    assert json.loads(Path("out.json").read_text())["sites"] == sites


@pytest.mark.needs("pyscipopt")
@pytest.mark.parametrize("method", ["compact", "paper"])
def test_smps(method, cli, sample_path):
    assert assert_solves_and_checks(cli, sample_path, method, "m.smps", with_scip, SAMPLE_OPTIMUM) == [33, 236]
    assert max(len(line.split()) for line in Path("m.sto").read_text().splitlines() if "RHS1" in line) == 3


@pytest.mark.needs("pyscipopt")
@pytest.mark.parametrize("model", ["m.mps", "m.lp", "m.smps"])
@pytest.mark.parametrize(("budget", "optimum", "placement"), [(0, 40, []), (1, 10, [-7])])
def test_negative_ids_and_an_empty_placement(model, budget, optimum, placement, cli):
    instance = sketch({-7: 30, 0: 10}, [(-7, 50), (0, 50)], [(-7, 0)], [{"branches": [1]}], budget)
    Path("i.json").write_text(json.dumps(instance.to_dict()))
    assert assert_solves_and_checks(cli, "i.json", "compact", model, with_scip, optimum) == placement


@pytest.mark.parametrize(
    ("model", "reader"),
    [
        *(pytest.param(model, *run.values, marks=run.marks) for model in ("m.mps", "m.lp") for run in (CBC, GLPK)),
        ("m.mps", with_highs),
        pytest.param("m.smps", with_scip, marks=pytest.mark.needs("pyscipopt")),
    ],
)
def test_a_library_instance_reaches_the_optimum_in_the_solu_file(model, reader, cli):
    assert cli("export", "-o", "all.solu").code == 0
    optima = {name: float(value) for _, name, value in map(str.split, Path("all.solu").read_text().splitlines())}
    assert list(optima) == list(catalogue.recipes())
    assert_solves_and_checks(cli, "rts24-e1-s10", "compact", model, reader, optima["rts24-e1-s10"])


@pytest.mark.needs("mpisppy")
@pytest.mark.parametrize("method", ["compact", "paper"])
def test_mpi_sppys_extensive_form(method, sample_path):
    from mpisppy.opt.ef import ExtensiveForm

    from mesbench.bench.sppy import scenario_creator, scenario_names

    arguments = {"instance": str(sample_path), "method": method}
    form = ExtensiveForm({"solver": "highs"}, scenario_names(str(sample_path)), scenario_creator, arguments)
    form.solve_extensive_form(solver_options={"mip_rel_gap": 0})
    assert form.get_objective_value() == close(SAMPLE_OPTIMUM)


@pytest.mark.needs("mpisppy")
def test_mpi_sppy_as_a_candidate(sample):
    from mesbench.bench.sppy import extensive_form

    for instance in (sample, sample.replace(scenarios=[{"generators": [8, 12]}])):
        answer, best = extensive_form(instance), mesbench.solve(instance)
        assert (answer.objective, mesbench.evaluate(instance, answer.placement)) == (close(best.objective),) * 2
