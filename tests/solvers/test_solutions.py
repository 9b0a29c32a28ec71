"""Formats and faults; tests/formulations/test_export.py reads the files that the real solvers write."""

import json
import re
import string
from contextlib import suppress
from random import Random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mesbench import InputError
from mesbench.solvers.solutions import parse_solution
from tests.support import ROOT

FOLDER = ROOT / "tests" / "data" / "solutions"
# Of tiny.json: half the time bus 2 is cut off, and a unit there serves 24 of its 40 MW. That costs 16 / 2.
NAMED = ["cbc.sol", "cplex.sol", "gurobi.json", "glpk-report.txt", "highs-raw.sol", "highs-pretty.sol"]
TEXTS = {name: (FOLDER / name).read_text() for name in [*NAMED, "glpk-raw.txt"]}
RIGHT = ((2,), 8, "optimal")


def read(text):
    answer = parse_solution(text, sites=(1, 2))
    return answer.placement, answer.objective, answer.status


def edited(name, old, new):
    assert re.search(old, TEXTS[name])
    return re.sub(old, new, TEXTS[name])


@pytest.mark.parametrize("name", NAMED)
def test_check_accepts(name, cli):
    ran = cli("check", FOLDER / "tiny.json", FOLDER / name, "--json")
    assert (ran.code, ran.json["verdict"], ran.json["placement"], ran.json["objective"]) == (0, "correct", [2], 8)


def test_no_solution_is_no_claim_of_infeasibility(cli):
    ran = cli("check", FOLDER / "tiny.json", FOLDER / "scip-no-solution.sol", "--json")
    assert (ran.code, ran.json["verdict"], ran.json["objective"]) == (1, "suboptimal", None)


@pytest.mark.parametrize(
    "text",
    [
        "=obj= 12.5\nunit_3 1\nunit_m7 0.9999999\nunit_4 0\ns0_shed_1 12.5\n",
        "solution status: optimal solution found\nobjective value:  12.5\nunit_3  1 \t(obj:0)\nunit_m7 1 \t(obj:0)\n",
        "# Solution for model x\n# Objective value = 1.25e+01\nunit_m7 1\nunit_3 1\nunit_4 -0\n",
    ],
)
def test_placement_and_objective(text):
    answer = parse_solution(text)
    assert (answer.placement, answer.objective, answer.claims_optimal) == ((-7, 3), 12.5, "optimal" in text)


@pytest.mark.parametrize(
    ("text", "verdict"),
    [
        ("# Objective value = 8\nunit_2 1\n", "correct"),
        ("# Objective value = 20\nunit_2 0\n", "suboptimal"),
        ("# Objective value = 8\nunit_2 0\n", "wrong"),
        ("Optimal - objective value 20\n0 unit_2 0 0\n", "wrong"),
        ("Integer infeasible - objective value 3\n0 unit_1 0.5 0\n", "suboptimal"),
        ("Infeasible - objective value 3\n0 unit_1 0.5 0\n", "wrong"),
    ],
)
def test_check_does_not_accuse_a_solver_that_may_have_stopped(text, verdict, cli, tmp_path):
    (tmp_path / "model.sol").write_text(text)
    ran = cli("check", FOLDER / "tiny.json", "model.sol", "--json")
    assert (ran.code, ran.json["verdict"]) == (int(verdict != "correct"), verdict)


@pytest.mark.parametrize(
    "text",
    [
        "=infeas=\n",
        "Model status\nInfeasible\n\n# Primal solution values\nNone\n",
        "solution status: infeasible\nno solution available",
        "Infeasible - objective value 3\n** 0 unit_1 0.5 0",
        edited("glpk-report.txt", "OPTIMAL", "EMPTY"),
        edited("glpk-raw.txt", " o 8", " n 0"),
        edited("cplex.sol", "integer optimal solution", "integer infeasible"),
        '{"SolutionInfo": {"Status": 3}}',
    ],
    ids=lambda text: text[:12],
)
def test_infeasible(text):
    assert parse_solution(text).status == "infeasible"


def test_a_time_limit_is_no_claim_of_optimality():
    answer = parse_solution("Model status\nTime limit reached\nFeasible\nObjective 9\n# Columns 1\nunit_3 1\n")
    assert (answer.placement, answer.stopped_early, answer.claims_optimal) == ((3,), True, False)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("=obj= 1\nunit_3 0.5", "line 2: unit_3 is 0.5"),
        ("=obj= nan\nunit_3 1", "line 1: 'nan' is not a finite number"),
        ("=obj= 1\nx1 1", "not those of `mesbench export`"),
        ("Objective 1\n# Columns 3\nunit_3 1", "line 2: announces 3 columns"),
        ("Objective 1\n# Columns 1\nunit_3 1\nunit_4 1", "line 2: announces 1 columns, but 2 follow"),
        ("=obj= 1\nunit_3 1\nunit_3 0", "line 3: unit_3 appears twice"),
        ("=obj= 1\nunit_3 1\n=obj= 2\nunit_4 1", "line 3: a second objective"),
        ("=obj= 1\nunit_3 1\nunit(4) 1", "line 3: 'unit\\(4\\)' is not a unit's name"),
        ("=obj= 1\nunit_3 1\nunit_4=1", "line 3: should be a variable's name and value"),
        ("=obj= 1\nunit_3 1\nno solution available", "no solution, and yet gives one"),
        ("name,solution\nunit_3,1", "line 1: CBC's csv style has no objective"),
        ("s mip 1 1 o 8\nj 1 1", "line 1: .* without the instance"),
        ("<html/>", "XML, but not a CPLEX solution"),
        ("<!DOCTYPE a []><a/>", "XML with a DOCTYPE"),
        ('{"SolutionInfo": {"Status": 2, "ObjVal": 8}, "Vars": [{"VTag": ["a"], "X": 1}]}', r"Vars\[0\]: .*VarName"),
        ('{"SolutionInfo": {"Status": 2, "SolCount": 0}}', "optimal, but the file holds no solution"),
        ("hello", "neither a JSON answer nor"),
    ],
)
def test_faults(text, message):
    with pytest.raises(InputError, match=message):
        parse_solution(text)


@pytest.mark.parametrize(
    ("name", "old", "new", "has_solution", "stopped"),
    [
        ("cbc.sol", "Optimal", "Stopped on time", True, True),
        ("cbc.sol", "Optimal", "Optimal (within gap tolerance)", True, False),
        ("cbc.sol", "Optimal", "Stopped on iterations", True, True),
        ("cbc.sol", "Optimal(.*\n)", r"Stopped on iterations\1**", False, True),
        ("cplex.sol", "integer optimal solution", "integer optimal, tolerance", True, False),
        ("gurobi.json", '"ObjBound": 8', '"ObjBound": 7', True, False),
        ("highs-raw.sol", "Objective_bound 8", "Objective_bound 7", True, False),
        ("highs-pretty.sol", "Optimal", "Target for objective reached", True, True),
        ("cbc.sol", "Optimal", "Stopped on ctrl-c", True, True),
        ("cbc.sol", "Optimal", "Stopped on difficulties", True, False),
        ("cbc.sol", "Optimal", "Stopped on time (no integer solution - continuous used)", False, True),
        ("cplex.sol", "integer optimal solution", "time limit exceeded", True, True),
        ("cplex.sol", "integer optimal solution", "aborted", True, True),
        ("cplex.sol", "integer optimal solution", "time limit exceeded, no integer solution", False, True),
        ("gurobi.json", '"Status": 2', '"Status": 9', True, True),
        ("gurobi.json", '"Status": 2(.*)"SolCount": 1', r'"Status": 11\1"SolCount": 0', False, True),
        ("glpk-report.txt", "OPTIMAL", "NON-OPTIMAL", True, False),
        ("glpk-report.txt", "OPTIMAL", "UNDEFINED", False, True),
        ("glpk-raw.txt", " o 8", " f 8", True, False),
        ("glpk-raw.txt", " o 8", " u 0", False, True),
        ("highs-pretty.sol", "Optimal", "Time limit reached", True, True),
        ("highs-pretty.sol", "Optimal\n\nObjective value: 8", "Time limit reached\nObjective value: inf", False, True),
        ("highs-raw.sol", "(?s)Optimal(.*)Feasible", r"Time limit reached\1Infeasible", False, True),
    ],
)
def test_a_run_that_ended_early(name, old, new, has_solution, stopped):
    answer = parse_solution(edited(name, old, new), sites=(1, 2))
    assert (answer.placement, answer.objective) == (((2,), 8) if has_solution else ((), None))
    assert (answer.claims_optimal, answer.stopped_early) == (False, stopped)


@pytest.mark.parametrize(("name", "key"), [("gurobi.json", '"ObjBound": '), ("highs-raw.sol", "Objective_bound ")])
def test_a_false_bound_is_caught(name, key, cli, tmp_path):
    (tmp_path / name).write_text(edited(name, key + "8", key + "9"))
    ran = cli("check", FOLDER / "tiny.json", name, "--json")
    assert (ran.code, [finding["rule"] for finding in ran.json["findings"]]) == (1, ["bound"])


@pytest.mark.parametrize("kind", [str, float])
def test_gurobis_numbers_may_be_of_any_type(kind):
    assert read(json.dumps(json.loads(TEXTS["gurobi.json"], parse_int=kind, parse_float=kind))) == RIGHT


def test_of_a_pool_the_incumbent_is_read():
    best = TEXTS["cplex.sol"].split("\n", 1)[1]
    other = best.replace("incumbent", "p1").replace('objectiveValue="8"', 'objectiveValue="20"')
    assert read(f"<CPLEXSolutions>{other}{best}</CPLEXSolutions>") == RIGHT
    with pytest.raises(InputError, match="several solutions"):
        read(f"<CPLEXSolutions>{other}{other}</CPLEXSolutions>")


@pytest.mark.parametrize("name", TEXTS)
def test_two_solutions_in_one_file_are_refused(name):
    with pytest.raises(InputError, match=r"line \d+"):
        read(TEXTS[name] + "\n" + TEXTS[name])


@pytest.mark.parametrize("name", TEXTS)
@given(margin=st.text(" \t", max_size=3), end=st.sampled_from(["\n", "\r\n", " \n", "\n\n"]), squeeze=st.booleans())
def test_spacing_does_not_matter(name, margin, end, squeeze):
    text = re.sub(" +", " ", TEXTS[name]) if squeeze else TEXTS[name]
    assert read("".join(margin + line + end for line in text.splitlines())) == RIGHT


@pytest.mark.parametrize("name", [name for name in TEXTS if name != "cbc.sol"])  # CBC marks no end, and omits zeros
def test_a_file_cut_short_or_with_a_line_repeated_is_the_same_or_refused(name):
    lines = TEXTS[name].splitlines()
    texts = [
        lines,
        *(lines[:at] for at in range(len(lines))),
        *(lines[: at + 1] + lines[at:] for at in range(len(lines))),
    ]
    results = set()
    for text in texts:
        with suppress(InputError):
            results.add(read("\n".join(text)))
    assert results == {RIGHT}


@pytest.mark.parametrize("name", TEXTS)
def test_a_damaged_file_is_read_or_refused_in_one_line(name):
    random = Random(name)
    text = TEXTS[name]
    for _ in range(150):
        start = random.randrange(len(text))
        noise = "".join(random.choices(string.printable + "\0\x85\u2028\ufeffé²٣𝟙", k=random.randrange(4)))
        try:
            outcome = read(text[:start] + noise + text[start + random.randrange(12) :])[0]
        except InputError as error:
            outcome = str(error)
        assert re.fullmatch(".{10,200}", outcome) if isinstance(outcome, str) else len(outcome) <= 2
