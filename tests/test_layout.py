"""The rules of the layout, on which the meaning of agreement rests."""

import ast
import re
import subprocess
import sys
from graphlib import TopologicalSorter

import pytest

from tests.support import ROOT

LAYERS = [
    "problem",
    "arguments",
    "runtime",
    "hazard",
    "files",
    "reference",
    "solvers",
    "exact",
    "formulations",
    "methods",
    "proof",
    "study",
    "planning",
    "candidates",
    "library",
    "verify",
    "fuzz",
    "bench",
    "cli",
]


def imported_layers(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("mesbench"):
            yield from {f"{node.module}.{alias.name}".split(".")[1] for alias in node.names} & set(LAYERS)


def modules_after(code):
    script = f"import sys\n{code}\nprint(*sys.modules)"
    return set(subprocess.check_output([sys.executable, "-c", script], text=True, cwd=ROOT).split())


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_up_the_layout(layer):
    paths = [*(ROOT / "mesbench" / layer).rglob("*.py"), *(ROOT / "mesbench").glob(f"{layer}.py")]
    later = set(LAYERS[LAYERS.index(layer) + 1 :])
    assert paths
    assert {path.name: found for path in paths if (found := later & set(imported_layers(path)))} == {}


def test_no_modules_import_each_other_in_a_circle():
    """Imports in functions and for type checking count. `prepare` raises CycleError, which names the circle."""
    paths = {
        ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
        for path in (ROOT / "mesbench").rglob("*.py")
    }

    def imported(path):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                members = (f"{node.module}.{alias.name}" for alias in node.names)
                yield from (member if member in paths else node.module for member in members)

    graph = {module: paths.keys() & imported(path) for module, path in paths.items()}
    del graph["mesbench"]  # the list of public names, each imported on first use
    graph["mesbench.exact.compiled.cache"].remove("mesbench.exact.compiled.warm_up")  # to compile is to run them
    TopologicalSorter(graph).prepare()


def test_only_the_command_line_and_the_conversion_of_grids_enter_the_planners_wing():
    package = ROOT / "mesbench"
    entering = {path.relative_to(package) for path in package.rglob("*.py") if "planning" in imported_layers(path)}
    assert {path.as_posix() for path in entering if path.parts[0] not in ("cli", "planning")} == {
        "library/regenerate.py"
    }


def test_only_solvers_touches_pyomos_solver_interfaces():
    interfaces = re.compile(r"SolverFactory|pyomo\.(opt|contrib|solvers)\b")
    package = ROOT / "mesbench"
    touching = [path for path in package.rglob("*.py") if interfaces.search(path.read_text(encoding="utf-8"))]
    assert {path.relative_to(package).parts[0] for path in touching} == {"solvers"}


CHECK_A_CERTIFICATE = """
from mesbench.cli import main
assert main(["check", "tests/data/false-infeasible.json", "tests/data/released/certificate.json"]) == 0
"""


@pytest.mark.parametrize(
    "code",
    ["import mesbench.reference.oracle", "import mesbench.proof.checker", CHECK_A_CERTIFICATE],
    ids=["oracle", "checker", "command"],
)
def test_the_judges_share_no_code_with_the_methods(code):
    loaded = modules_after(code)
    assert not {
        name for name in loaded if name.startswith(("mesbench.exact", "mesbench.formulations", "highspy", "pyomo"))
    }


def test_the_reference_loads_nothing_of_the_engine():
    loaded = modules_after("from mesbench.reference import oracle, paper, plain")
    assert not {name for name in loaded if name.startswith(("mesbench.exact", "mesbench.formulations"))}


def test_the_reference_stays_small():
    paths = (ROOT / "mesbench" / "reference").glob("*.py")
    lines = {path.name: len(path.read_text(encoding="utf-8").splitlines()) for path in paths}
    assert lines["plain.py"] <= 160
    assert sum(lines.values()) < 800


def test_a_campaign_leaves_pyomo_to_its_candidates():
    assert "pyomo" not in modules_after("from mesbench.bench import campaign, report")


def test_exact_does_without_pyomo():
    assert "pyomo" not in modules_after("import mesbench; mesbench.solve(mesbench.load('rts24-e1-s10'))")


def test_our_models_leave_scipys_statistics_unloaded_but_usable():
    code = """
import mesbench.methods, mesbench.formulations.building
assert not {"scipy.stats", "scipy.integrate", "scipy.optimize"} & set(sys.modules)
from pyomo.common.dependencies import scipy
assert scipy.spatial.KDTree([[0], [5]]).query([4]) == (1, 1)
"""
    assert "pyomo" in modules_after(code)


@pytest.mark.parametrize(
    "code", ["from mesbench.cli.arguments import build_parser; build_parser()", "import mesbench.verify.pytest_plugin"]
)
def test_help_and_the_plugin_import_nothing_heavy(code):
    assert not modules_after(code) & {"numpy", "pydantic", "hypothesis", "scipy", "networkx", "tqdm", "tabulate"}
