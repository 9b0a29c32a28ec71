"""Any solver with any options, in `verify`, `bench` and the plug-in."""

from functools import partial
from pathlib import Path

import pyomo.environ as pyo
import pytest

import mesbench
from mesbench.candidates.candidate import Candidate
from tests.fuzz.test_hunt import fake
from tests.support import AMPLE_SECONDS, CBC, GLPK, SAMPLE_OPTIMUM, close

AMPLE = ["--timeout", AMPLE_SECONDS]
# Those whose models are odd to write or to read: no unit, negative ids, a free variable, a close call.
FEW_CHECKS = "worked/no-sites,worked/no-load,worked/any-ids,worked/negative-reactance,coverage/near-tie"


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
    ran = cli("verify", *words, "--only", FEW_CHECKS, "--quick", "--junit", "junit.xml", *AMPLE)
    assert (ran.code, " 0 failed, 0 skipped" in ran.out) == (0, True)
    assert named in ran.out.partition("Solver: ")[2]
    assert named in Path("junit.xml").read_text().partition("<property")[2]


def test_an_option_reaches_the_solver(cli):
    ran = cli("verify", "compact/highs,solve_relaxation=true", "--only", "coverage/fractional", "--quick", *AMPLE)
    assert ran.code == 1
    assert "solve_relaxation" in ran.out.partition("evidence")[2].splitlines()[0]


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

from mesbench.reference import plain
from mesbench.reference.oracle import Oracle

pytest.importorskip("mesbench.problem.choices").DEFAULT_TIMEOUT = 1e6
mark = pytest.mark.mesbench

def solve(instance, extra=0):
    answer = plain.solve(instance)
    return answer | {"objective": answer["objective"] + extra}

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

def doubled(instance, placement):
    return 2 * Oracle(instance).cost(placement)

@mark(lambda instance: solve(instance, Oracle(instance).optimum), cost="test_marked:doubled", max_size="buses=50")
@mark(only="coverage", quick=True)
def test_variant(mesbench_check):
    mesbench_check()

@mark("plain")
def test_without_the_fixture():
    pass
"""


@pytest.fixture
def run_pytest(pytester, monkeypatch):
    """With our plug-in alone, since the others take seconds to load."""
    monkeypatch.setenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD", "1")
    return partial(pytester.runpytest_subprocess, "-p", "mesbench.verify.pytest_plugin")


@pytest.mark.parametrize("mode", ["prepend", pytest.param("importlib", marks=pytest.mark.slow)])
def test_the_mark_under_parametrize_and_with_callables(mode, pytester, run_pytest):
    pytester.makepyfile(test_marked=MARKED)
    result = run_pytest(f"--import-mode={mode}", "--strict-markers")
    result.assert_outcomes(passed=5, failed=1, xfailed=1, errors=1)
    result.stdout.fnmatch_lines(["*worked/rating*known failures*"])
    assert list(pytester.path.glob("saved/*/*.json")) == [pytester.path / "saved" / "wrong" / "worked-rating.json"]


def test_the_mark_refuses_plainly(pytester, run_pytest):
    test = "import pytest\n@pytest.mark.mesbench('plain', {})\ndef test_it(mesbench_check): mesbench_check()"
    pytester.makepyfile(test_misspelt=test.format("sede=1"), test_unknown=test.format("known_failures=['x']"))
    result = run_pytest()
    result.stdout.fnmatch_lines(["*ERROR collecting test_misspelt*", "*'sede'*'seed'*"], consecutive=True)
    result.stdout.fnmatch_lines(["*ERROR collecting test_unknown*", "known_f*"], consecutive=True)
