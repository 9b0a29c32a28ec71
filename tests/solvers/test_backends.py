"""Each solver reads our files as we mean them, takes its own options, and refuses others."""

import re
import shlex
import subprocess
import sys

import pytest

from mesbench.problem.errors import InputError, SolverUnavailable
from mesbench.solvers.choice import Solver
from tests.matrices import INF, matrix, solved_by
from tests.support import CBC, EVERY_SOLVER, GLPK

GUROBI, SCIP = pytest.mark.needs("gurobipy"), pytest.mark.needs("pyscipopt")
COMMANDS = [
    pytest.param("cbc {lp} preprocess off solve solution {solution}", marks=CBC),
    pytest.param("glpsol --lp {lp} -w {solution}", marks=GLPK),
    pytest.param("glpsol --freemps {mps} -o {solution}", marks=GLPK),
]
# Every kind of bound, each of which decides its column's value.
BOUNDS = matrix(
    {
        "z1": (-1, 0, INF),
        "open": (1, -INF, INF),
        "z2": (1, -3, -1),
        "e1": (-1, -INF, -2),
        "below": (1, -INF, 4),
        "fixed": (2, 1.5, 1.5),
        "unused": (0, 1, 1),
        "z3": (1, -INF, INF),
    },
    [
        (-INF, {"z1": 2}, 15),
        (-6, {"open": 1, "fixed": 1}, -6),
        (-9, {"below": 1, "z2": 0.125}, INF),
        (-INF, {"e1": 1, "z3": -2}, 3.5),
    ],
)


@pytest.mark.parametrize("name", EVERY_SOLVER + COMMANDS)
def test_bounds_are_read_as_written(name, tmp_path):
    claimed = solved_by("cbc,preprocess=off" if name == "cbc" else name, BOUNDS, tmp_path)  # or 2.10.8 gets it wrong
    # e1 at −2.5 and z3 at −3 is better by 0.5 than e1 at its bound.
    assert (claimed.status, claimed.objective) == ("optimal", pytest.approx(-7 - 7.5 - 3 + 2.5 - 8.625 + 3 - 3))
    assert claimed.point.tolist() == pytest.approx([7, -7.5, -3, -2.5, -8.625, 1.5, 1, -3])


@pytest.mark.parametrize("name", EVERY_SOLVER + COMMANDS)
def test_an_infeasible_model(name, tmp_path):
    odd = matrix({"z1": (1, 0, 5), "z2": (1, 0, 5)}, [(3, {"z1": 2, "z2": 2}, 3)])
    assert solved_by(name, odd, tmp_path).status == "infeasible"


@pytest.mark.parametrize("name", EVERY_SOLVER)
def test_the_script_makes_the_same_run_without_us(name, tmp_path):
    backend = Solver.named(name).load()
    backend.job(BOUNDS, {}, 300, tmp_path)
    script = backend.script(backend.traits.zero_gap)
    assert "mesbench" not in script
    words = [sys.executable, "-c", script] if backend.script_file.endswith(".py") else shlex.split(script)
    printed = subprocess.check_output(words, cwd=tmp_path, text=True)
    assert re.search(r"-23\.[16]25|-2\.3625", printed)


@pytest.mark.parametrize("name", EVERY_SOLVER)
def test_the_installed_release_takes_most_of_what_we_know(name):
    backend = Solver.named(name).load()
    backend.require_options({**backend.traits.zero_gap, **backend.traits.strict})
    assert backend.seeds == list(backend.traits.seeds)
    assert len(backend.variations) > 0.7 * len(backend.traits.variations)
    assert backend.cures[0][0] == backend.traits.cures[0][0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("hihgs", "unknown solver 'hihgs' (did you mean 'highs'?)"),
        ("_neos", "unknown solver '_neos'"),
        ("highs,", "'' should be an option and its value"),
        ("highs,presolve=", "should be an option and its value"),
        ("highs,presolve=on,Presolve=off", "given twice"),
        ("highs,presolv=off", "has no option 'presolv' (did you mean 'presolve'?)"),
        ("highs,presolve=of", "does not take 'of'"),
        ("highs,presolve", "needs a value"),
        ("highs,mip_rel_gap=none", "does not take 'none'"),
        ("highs,random_seed=1.5", "does not take '1.5'"),
        ("appsi_highs,mip_gap=0", "has no option 'mip_gap'"),
        pytest.param("gurobi,Presolv=0", "(did you mean 'Presolve'?)", marks=GUROBI),
        pytest.param("gurobi,Presolve=9", "does not take '9'", marks=GUROBI),
        pytest.param("gurobi_direct,Presolve=off", "does not take 'off'", marks=GUROBI),
        pytest.param("scip,presolving/maxround=0", "(did you mean 'presolving/maxrounds'?)", marks=SCIP),
        pytest.param("scip,presolving/maxrounds=0.5", "does not take '0.5'", marks=SCIP),
        pytest.param("scip,presolving/maxrounds=-7", "does not take '-7'", marks=SCIP),
        pytest.param("cbc,preproces5=off", "has no option 'preproces5'", marks=CBC),
        pytest.param("cbc,preprocess=never", "does not take 'never'", marks=CBC),
        pytest.param("cbc,seconds=soon", "does not take 'soon'", marks=CBC),
        pytest.param("glpk,kuts", "has no option 'kuts'", marks=GLPK),
        pytest.param("glpk,cuts=1", "takes no value", marks=GLPK),
        pytest.param("glpk,mipgap=wide", "does not take 'wide'", marks=GLPK),
    ],
)
def test_what_is_misspelt_is_refused(text, message):
    with pytest.raises(InputError) as error:
        Solver.named(text).load()
    assert message in str(error.value)


@pytest.mark.parametrize("name", ["cbc", "glpk", "baron"])
def test_a_missing_program_is_unavailable(name, monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(SolverUnavailable, match="installed"):
        Solver.named(name).load()
