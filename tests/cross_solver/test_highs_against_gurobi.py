"""HiGHS against Gurobi: Table I on both, and each model. All of it fits Gurobi's pip licence."""

import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

import mesbench
from mesbench.files.documents import format_json, read_json
from mesbench.formulations.building import solve_milp
from mesbench.study.section_four import _study_one
from mesbench.study.setting import paper_setting, printed_table
from mesbench.verify.strategies import instances
from tests.golden.study import rounded
from tests.support import ROOT, close

pytestmark = pytest.mark.needs("gurobipy")
BOTH = ("highs", "gurobi")


@pytest.mark.parametrize("name", "ABCDEF")
def test_table_one_on_gurobi_equals_that_on_highs(name):
    """tests/golden holds the study on HiGHS to the same record. No solver has a part in its `true` values."""
    _, row = _study_one(name, 0, "gurobi")
    recorded = read_json(ROOT / "golden" / "study.json")["distributions"][name]
    assert rounded(json.loads(format_json(row))) | {"true": recorded["true"]} == recorded
    printed = printed_table()[name]
    assert (list(row["saa"]["placement"]), list(row["dev"]["placement"])) == (printed["saa"], printed["dev"])


@pytest.mark.parametrize("name", "ABCDEF")
def test_they_agree_on_the_papers_model_and_grid(name):
    instance = paper_setting().sample(name, size=2)
    highs, gurobi = (solve_milp(instance, "paper", solver).objective for solver in BOTH)
    assert gurobi == close(highs)


@pytest.mark.parametrize("method", ["paper", "compact"])
@given(st.data())
def test_they_agree_on_each_milp(method, data):
    """`solve_milp` gives the solver's own answer, where `solve` would hold it against the engine first."""
    extensions = data.draw(st.sampled_from([[], ["site-costs", "risk"]]))
    instance = data.draw(instances(max_buses=5, max_scenarios=2, extensions=extensions))
    highs, gurobi = (solve_milp(instance, method, solver) for solver in BOTH)
    assert gurobi.objective == close(highs.objective)
    assert mesbench.evaluate(instance, gurobi.placement) == close(mesbench.evaluate(instance, highs.placement))


@pytest.mark.parametrize("name", ["rts24-e3-s50", "epri39-e3-s50", "rts73-e8-s80"])
def test_they_choose_the_same_sites_for_the_engine(name):
    highs, gurobi = (mesbench.solve(name, solver=solver) for solver in BOTH)
    assert (gurobi.placement, gurobi.objective) == (highs.placement, close(highs.objective))
