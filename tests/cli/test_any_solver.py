"""Any solver with any options, in `verify`, `bench` and the plug-in."""

from pathlib import Path

import pyomo.environ as pyo
import pytest

import mesbench
from mesbench.candidates.candidate import Candidate
from tests.fuzz.test_hunt import fake
from tests.support import AMPLE_SECONDS, CBC, GLPK, SAMPLE_OPTIMUM, close

AMPLE = ["--timeout", AMPLE_SECONDS]


@pytest.mark.parametrize(
    ("text", "parts"),
    [
        ("compact/highs", ("builtin", "compact/highs", "compact", "highs")),
        ("A b=paper/scip,limits/gap=0.5", ("builtin", "A b", "paper", "scip,limits/gap=0.5")),
        ("exact/glpk, cuts, mipgap = 0", ("builtin", "exact/glpk, cuts, mipgap = 0", "exact", "glpk,cuts,mipgap=0")),
        ("mine=some/file.py:solve", ("function", "mine", "", "None")),
    ],
)
def test_a_candidates_parts(text, parts):
    candidate = Candidate.named(text)
    assert (candidate.kind, candidate.shown, candidate.formulation, str(candidate.solver)) == parts


@pytest.mark.parametrize(
    ("words", "named"),
    [
        pytest.param(["compact/cbc,preprocess=off"], "preprocess=off", marks=CBC),
        pytest.param(["paper/glpk"], "mipgap=0", marks=GLPK),
        pytest.param(
            ["--command", "cbc {lp} solve solution {solution}", "--formulation", "exact"], "cbc 2.", marks=CBC
        ),
        pytest.param(["--command", "glpsol --freemps {mps} -o {solution}"], "as the command sets it", marks=GLPK),
        pytest.param(["compact/scip,presolving/maxrounds=0"], "maxrounds=0", marks=pytest.mark.needs("pyscipopt")),
        (["compact/appsi_highs"], "appsi_highs 1."),
    ],
)
def test_verify_passes_and_names_the_solver(words, named, cli):
    ran = cli("verify", *words, "--only", "worked,coverage", "--quick", "--junit", "junit.xml", *AMPLE)
    assert (ran.code, " 0 failed, 0 skipped" in ran.out) == (0, True)
    assert named in ran.out.partition("Solver: ")[2]
    assert named in Path("junit.xml").read_text().partition("<property")[2]


def test_an_option_reaches_the_solver(cli):
    ran = cli("verify", "compact/highs,solve_relaxation=true", "--only", "coverage", "--quick", *AMPLE)
    assert ran.code == 1
    assert "evidence against the solver: none; solve_relaxation" in ran.out


def test_verify_saves_the_evidence_against_a_solver(cli, monkeypatch):
    monkeypatch.setattr("mesbench.verify.run.driver.SHRINK_SECONDS", 1)  # each try of this solver starts Python
    ran = cli("verify", "--command", fake("no-units"), "--only", "worked/budget", "--json", *AMPLE)
    [failure] = ran.json["failures"]
    assert (ran.code, ran.json["solver"]["version"]) == (1, "4.2")
    assert Path(failure["solver_report"], "report.md").read_text().startswith("# false-optimal")
    assert "--formulation compact" in failure["replay"]


@pytest.mark.parametrize("command", ["verify", "bench"])
@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["compact/highs,presolv=off"], "has no option 'presolv'"),
        (["cbc"], "as in compact/cbc"),
        (["compact/cbcc"], "unknown solver 'cbcc'"),
        (["--command", fake("refuses")], "no licence"),
        (["--command", fake("none"), "--formulation", "compakt"], "unknown formulation"),
        (["compact/highs", "--formulation", "paper"], "--formulation is for a --command"),
    ],
)
def test_a_wrong_set_up_is_refused(command, words, message, cli, tmp_path):
    ran = cli(command, *words)
    assert (ran.code, list(tmp_path.iterdir())) == (2, [])
    assert message in ran.err


def test_bench_names_the_solver_and_runs_again_for_other_options(cli, sample_path):
    def bench(*words):
        return cli("bench", *words, "--instances", sample_path, "--repeats", 1, "--time-limit", AMPLE_SECONDS, "--json")

    named, program = bench("A=compact/highs,presolve=off", "--command", fake("none")).json["runs"]
    assert (named["candidate"], named["verdict"], program["verdict"]) == ("A", "correct", "correct")
    assert " 4.2, with the command's own options" in program["solver"]
    assert "presolve=off" in Path("mesbench-results", "report.md").read_text().partition("Solver of A")[2]
    assert bench("A=compact/highs,presolve=on").json["runs"][0]["solver"].endswith("presolve=on")
    assert "two candidates are called 'A'" in bench("A=compact/highs", "A=plain").err


@pytest.mark.parametrize("formulation", ["compact", "paper", "exact"])
def test_formulate(formulation, sample_path, sample):
    model = mesbench.formulate(sample_path, formulation)
    pyo.SolverFactory("highs").solve(model, options={"mip_rel_gap": 0})
    placement = [site for site, unit in model.unit.items() if unit.value > 0.5]
    assert (pyo.value(model.cost), mesbench.evaluate(sample, placement)) == close((SAMPLE_OPTIMUM, SAMPLE_OPTIMUM))


MARKED = """
from functools import partial

import pytest

import mesbench

pytest.importorskip("mesbench.problem.choices").DEFAULT_TIMEOUT = 1e6
mark = pytest.mark.mesbench

def solve(instance, extra=0):
    answer = mesbench.solve(instance)
    return {"placement": answer.placement, "objective": answer.objective + extra}

@mark(only="worked/rating", out="saved")
@pytest.mark.parametrize("case", [
    pytest.param("bare", marks=mark(solve)),
    pytest.param("more", marks=mark("plain", only=["worked/rating", "worked/budget"])),
    pytest.param("wrong", marks=mark(partial(solve, extra=1))),
    pytest.param("known", marks=mark(lambda instance: solve(instance, 1), known_failures=["worked/rat*"])),
])
def test_marks(case, mesbench_check):
    mesbench_check()

@mark(only="worked/rating", known_failures="worked/rating")
@pytest.mark.parametrize("candidate", [solve])
def test_given(candidate, mesbench_check):
    mesbench_check(candidate)

@mark("plain")
def test_without_the_fixture():
    pass
"""


@pytest.mark.parametrize("mode", ["prepend", pytest.param("importlib", marks=pytest.mark.slow)])
def test_the_mark_under_parametrize_and_with_callables(mode, pytester):
    pytester.makepyfile(test_marked=MARKED)
    result = pytester.runpytest_subprocess(f"--import-mode={mode}", "--strict-markers")
    result.assert_outcomes(passed=4, failed=1, xfailed=1, errors=1)
    result.stdout.fnmatch_lines(["*worked/rating is among the known failures, but passes*"])
    assert list(pytester.path.glob("saved/*/*.json")) == [pytester.path / "saved" / "wrong" / "worked-rating.json"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("sede=1", "the mesbench mark has no argument 'sede' (did you mean 'seed'?)"),
        ("known_failures=['x']", "known_f*"),
    ],
)
def test_the_mark_refuses_plainly(arguments, message, pytester):
    test = f"import pytest\n@pytest.mark.mesbench('plain', {arguments})\ndef test_it(mesbench_check): mesbench_check()"
    pytester.makepyfile(test)
    result = pytester.runpytest_subprocess()
    result.stdout.fnmatch_lines(["*ERROR collecting*", message], consecutive=True)
