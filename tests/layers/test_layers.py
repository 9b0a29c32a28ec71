"""A model of each layer is read whole, or refused. Layers that mesbench does not depend on need `tox -e layers`."""

from pathlib import Path

import pytest

from tests.support import AMPLE_SECONDS

HERE = Path(__file__).parent
GUROBI = pytest.mark.needs("gurobipy")
LONG = pytest.mark.layers
LAYERS = ["Pyomo", "Gurobipy", "Highspy", "Pulp", "Linopy", "Mip", "Docplex"]
RARELY_APART = "formulation/rarely-apart"


@pytest.fixture
def verify(cli, hosted_here):
    def run(candidate, only="formulation/small,extremes/*ids*", effort=("--quick",)):
        module = "layers" if candidate.partition(".")[0] in LAYERS else "oddities"
        words = ["--only", only, *effort, "--timeout", AMPLE_SECONDS, "--json"]
        return cli("verify", f"{HERE / module}.py:{candidate}/highs", *words)

    return run


@LONG
@pytest.mark.parametrize("form", ["right", "maximized", "as_lp", "as_mps"])
@pytest.mark.parametrize("layer", LAYERS)
def test_a_right_formulation_passes(layer, form, verify):
    ran = verify(f"{layer}.{form}")
    if (layer, form) == ("Mip", "as_lp"):
        assert (ran.code, "five decimals" in ran.err) == (2, True)
    else:
        assert (ran.code, ran.json["counts"]["skipped"]) == (0, 0)


@LONG
@pytest.mark.parametrize("layer", LAYERS)
def test_a_wrong_formulation_fails(layer, verify):
    ran = verify(f"{layer}.wrong", "formulation/small")
    assert (ran.code, ran.json["failures"][0]["actual"]["status"]) == (1, "cut off")


@pytest.mark.parametrize(
    ("candidate", "code"),
    [
        pytest.param("Gurobipy.right", 0, marks=LONG),
        pytest.param("Gurobipy.as_mps", 0, marks=LONG),
        pytest.param("Gurobipy.as_lp", 0, marks=LONG),
        pytest.param("wrong_linear", 1, marks=LONG),
        pytest.param("wrong_and_lazy", 1, marks=LONG),
        pytest.param("continuous_units", 1, marks=LONG),
        pytest.param("ignores_sites", 1, marks=LONG),
        pytest.param("pyomo_gdp", 0, marks=LONG),
        pytest.param("pulp_maximized", 0, marks=LONG),
    ],
)
def test_the_verdict_on_what_is_read(candidate, code, verify):
    assert verify(candidate, RARELY_APART, ()).code == code


@pytest.mark.parametrize(
    ("candidate", "cause"),
    [
        pytest.param("wrong_with_product", "nonlinear", marks=GUROBI),
        pytest.param("WithProduct.right", "nonlinear", marks=GUROBI),
        pytest.param("ByPosition.right", "by position", marks=GUROBI),
        pytest.param("ByPositionFromOne.right", "by position", marks=GUROBI),
        pytest.param("WithCallback.right", "callback", marks=GUROBI),
        ("highspy_linear_objective", "addLinearObjective"),
        ("WithDisjunctions.right", "Disjunct"),
        pytest.param("pulp_sos", "SOS", marks=LONG),
        pytest.param("linopy_sos", "SOS", marks=LONG),
        pytest.param("mip_sos", "SOS", marks=LONG),
        pytest.param("mip_lazy", "add_lazy_constr", marks=LONG),
        pytest.param("mip_generator", "generator", marks=LONG),
        pytest.param("docplex_indicator", "indicators", marks=LONG),
        pytest.param("docplex_callback", "callback", marks=LONG),
        pytest.param("docplex_objectives", "several objectives", marks=LONG),
    ],
)
def test_what_cannot_be_read_whole_is_refused(candidate, cause, verify):
    if cause == "nonlinear":
        pytest.importorskip("gurobipy", minversion="14")  # an earlier one cannot state a product of three
    ran = verify(candidate, f"formulation/small,{RARELY_APART}" if "FromOne" in candidate else RARELY_APART, ())
    assert ran.code == 2
    assert cause in ran.err.partition("/highs: ")[2]


@pytest.mark.parametrize("candidate", ["without_constant", pytest.param("pulp_with_constant", marks=LONG)])
def test_a_lost_constant_is_named(candidate, verify):
    ran = verify(candidate, "formulation/small")
    assert (ran.code, "constant offset" in ran.json["failures"][0]["message"]) == (1, True)
