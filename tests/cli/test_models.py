"""A model as a candidate, in `verify`, `bench` and `strength`."""

import csv
import re
import shlex
from pathlib import Path
from random import Random

import pytest

import mesbench
from mesbench.solvers.matrix.neutral import best_point
from mesbench.solvers.matrix.reading import formulation_of
from mesbench.verify.suite.generators import partition_instance, random_instance, with_risk, with_site_costs
from tests.support import AMPLE_SECONDS, CBC, ROOT, SAMPLE_OPTIMUM, close

AMPLE = ["--timeout", AMPLE_SECONDS]
BENT, FLOWS = (ROOT / "tests" / "verify" / "formulation" / name for name in ("bent.py", "flows.py"))
GUROBI = pytest.mark.needs("gurobipy")
RIGHT = [
    "perspective",
    pytest.param(f"{FLOWS}:with_pyomo", id="pyomo"),
    pytest.param(f"{FLOWS}:with_gurobipy", marks=GUROBI, id="gurobipy"),
    pytest.param(f"{FLOWS}:with_mps", id="mps"),
]


@pytest.mark.parametrize("formulation", RIGHT)
def test_right_models_pass(formulation, cli, hosted_here):
    only = "worked/zero*,extremes/*ids*,formulation/small,costs-and-risk/formulation"
    ran = cli(
        "verify", f"{formulation}/highs", "--quick", "--with", "site-costs,risk", "--only", only, "--json", *AMPLE
    )
    assert (ran.code, ran.json["counts"]["skipped"]) == (0, 0)
    assert {"formulation/small", "costs-and-risk/formulation/mixed"} < {check["name"] for check in ran.json["checks"]}


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("formulation", ["paper", "compact", *RIGHT])
def test_right_models_pass_the_family_on_many_seeds(formulation, seed, cli):
    words = ["--only", "formulation", "--with", "site-costs,risk", "--seed", seed]
    assert cli("verify", f"{formulation}/highs", *words, *AMPLE).code == 0


@CBC
def test_a_model_on_a_solvers_command(cli):
    command = ["--command", "cbc {lp} solve solution {solution}", "--formulation", f"{FLOWS}:with_pyomo"]
    assert cli("verify", *command, "--only", "worked/zero*", *AMPLE).code == 0


def test_a_model_that_is_refused_only_while_shrinking_still_fails(cli):
    ran = cli("verify", f"{BENT}:capped_and_curved_when_tiny/highs", "--only", "worked/black-start", "--json", *AMPLE)
    [failure] = ran.json["failures"]
    assert (ran.code, failure["buses"]) == (1, 2)


def test_a_wrong_optimum_is_traced_to_its_constraint_and_replays(cli, hosted_here):
    ran = cli("verify", f"{BENT}:capped/highs", "--only", "worked/black-start", "--json", *AMPLE)
    [failure] = ran.json["failures"]
    assert "cap[" in failure["diagnosis"][1].partition("alone mends it: ")[2]
    replayed = cli(*shlex.split(failure["replay"])[1:])
    assert (replayed.code, "replay/formulation: " in replayed.out, "cap[" in replayed.out) == (1, True, True)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([f"{BENT}:quadratic/highs"], "not linear"),
        pytest.param([f"{BENT}:indicator/highs"], "not linear: it has general constraints", marks=GUROBI),
        ([f"{BENT}:nameless/highs"], "no recognizable units: name them as in unit_3; its variables are x_1"),
        ([f"{BENT}:unitless/highs"], "no recognizable units: it needs a Var `unit`"),
        ([f"{BENT}:answers/highs"], "a function that gives an answer takes no /SOLVER"),
        (["plain", "--only", "formulation"], "needs suite 3, and a model"),
        (["compact/highs", "--only", "formulation", "--suite", 2], "needs suite 3, and a model"),
    ],
)
def test_what_is_no_usable_model_is_refused(words, message, cli, hosted_here):
    ran = cli("verify", *words)
    assert ran.code == 2
    assert message in ran.err


def test_bench_solves_a_model(cli, sample_path):
    words = ["--instances", sample_path, "--repeats", 1, "--time-limit", AMPLE_SECONDS, "--json"]
    [run] = cli("bench", f"SCF={FLOWS}:with_pyomo/highs,presolve=off", *words).json["runs"]
    assert (run["candidate"], run["verdict"], run["objective"]) == ("SCF", "correct", close(SAMPLE_OPTIMUM))


def test_strength_on_a_case_worked_by_hand(cli, hosted_here):
    """Two lone buses of 30 MW, with generators of 10 and 15 MW, and one unit: the optimum is 60 − 15 = 45.

    In the LP of `compact`, a third of a unit lets the first serve 10 MW, and half a unit the second 15: 35.
    """
    buses = [{"id": bus, "load": 30} for bus in (1, 2)]
    generators = [{"id": bus, "bus": bus, "capacity": 5 + 5 * bus} for bus in (1, 2)]
    instance = mesbench.Instance.of({"buses": buses, "branches": [], "generators": generators}, [{}], 1)
    Path("a&b.json").write_text(instance.model_dump_json(by_alias=True, exclude_none=True))
    formulations = ["compact", "perspective", f"wrong={BENT}:one_more"]
    ran = cli("strength", *formulations, "--instances", "a&b.json", "--time-limit", AMPLE_SECONDS, "--json")
    compact, perspective, wrong = ran.json["rows"]
    # For each bus a unit, shed, output and lit; its balance and two rows on being lit; and the budget.
    assert [compact[key] for key in ("variables", "integers", "constraints", "nonzeros")] == [8, 2, 7, 14]
    assert [compact["lp_bound"], compact["lp_gap"], perspective["lp_bound"]] == close([35, 10 / 45, 45])
    assert (ran.code, wrong["formulation"], wrong["status"], type(compact["nodes"])) == (1, "wrong", "wrong", int)
    with Path("mesbench-strength", "strength.csv").open() as file:
        assert [row["formulation"] for row in csv.DictReader(file)] == ["compact", "perspective", "wrong"]
    table = Path("mesbench-strength/strength.tex").read_text()
    assert "Instance a\\&b.json}} \\\\\n{compact} & 8 & 2 & 7 & 14 & 35.00 & 22.22" in table


def lp_bound(instance, formulation):
    matrix = formulation_of(mesbench.formulate(instance, formulation)).matrix
    return matrix.cost @ best_point(matrix.relaxed()) + matrix.offset


def test_the_lp_bound_of_perspective_is_that_of_the_coverage_problem():
    tighter = fractional = 0
    for seed in range(40):
        random = Random(seed)
        instance = partition_instance(random, 7, 4, 2) if seed % 4 == 3 else random_instance(random, 3, 7)
        scarce = [item.replace(capacity=item.capacity / 4) for item in instance.grid.generators]  # so that limits bind
        instance = instance.replace(grid=instance.grid.replace(generators=scarce))
        instance = with_site_costs(random, instance) if seed % 2 else instance
        instance = with_risk(random, instance) if seed % 3 else instance
        bound = lp_bound(instance, "perspective")
        assert bound == close(lp_bound(instance, "exact"))
        tighter += bound > lp_bound(instance, "compact") + 1e-3
        fractional += bound < mesbench.solve(instance).objective - 1e-3
    assert min(tighter, fractional) >= 4


def test_the_tutorials_invalid_cut(cli):
    text = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8").partition("## An invalid cut")[2]
    model, command, shown = re.findall(r"```\w+\n(.*?)```", text, re.DOTALL)
    Path("my_cut.py").write_text(model)
    caught = cli(*shlex.split(command)[1:], *AMPLE)
    assert (caught.code, shown in caught.out) == (1, True)
