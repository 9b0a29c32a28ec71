"""What is made of one model, without a whole run."""

import math
from pathlib import Path

import highspy
import numpy as np
import pyomo.environ as pyo
import pytest

import mesbench
from mesbench.candidates.candidate import Call
from mesbench.problem.errors import Unreadable
from mesbench.problem.tolerance import DEFAULT
from mesbench.solvers.matrix.reading import formulation_of
from mesbench.verify.cases import sketch
from mesbench.verify.formulation.pricing import Pricer
from mesbench.verify.run.model_examiner import ModelExaminer
from mesbench.verify.trials import Plan
from tests.support import AMPLE_SECONDS, ROOT, close

DATA = ROOT / "tests" / "data"
WRITTEN = sorted(path for path in (DATA / "layers").iterdir() if path.suffix != ".json")
PAIR = mesbench.load(DATA / "layers" / "instance.json")


@pytest.mark.parametrize("path", WRITTEN, ids=lambda path: path.name)
def test_a_file_as_its_layer_wrote_it(path):
    """Bus 3 has 30 MW and makes 40; bus −7 has 20 and makes 10. Half the time, 5 MW can flow between them.

    A unit at 3 sheds 5 or 20, and one at −7 sheds 5 or 40. mip.mps minimizes, and the others maximize.
    """
    pricer = Pricer(formulation_of(path), PAIR)
    assert [pricer.price(units) for units in [(), (3,), (-7,)]] == close([50, 12.5, 22.5])
    assert pricer.price((-7, 3)) == math.inf


def named(*names):
    model = highspy.Highs()
    model.silent()
    for name in names:
        model.addBinary(name=name)
    return formulation_of(model)


@pytest.mark.parametrize(
    "pattern", ["unit_m{}", "unit_-{}", "unit__{}", "unit__{}_", "unit[-{}]", "unit(_{})", "unit(~{})", "unit_m{}#0"]
)
def test_each_spelling_of_a_unit(pattern):
    positive = pattern.replace("__", "_").replace("(_", "(").translate({ord(sign): "" for sign in "m-~"})
    assert named("unit_cost_3", pattern.format(7), positive.format(3)).units == {-7: 1, 3: 2}


@pytest.mark.parametrize(
    ("names", "cause"),
    [
        (["unit[0]", "unit[1]"], "by position"),
        (["unit_3", "unit_7"], "by position"),
        (["unit_3", "unit[-7.0]"], "unit_m7"),
        (["c0", "c1"], "dropped the names"),
    ],
)
def test_units_that_cannot_be_matched(names, cause):
    with pytest.raises(Unreadable, match=cause):
        named(*names).require_matched(PAIR)


@pytest.mark.parametrize("names", [["unit_3"], ["unit_3", "unit_m7", "unit_0"], ["shed_3"]])
def test_a_missing_or_spare_unit_is_left_to_the_checks(names):
    assert named(*names).require_matched(PAIR) is None


def test_what_pyomos_compiler_passes_over_is_refused():
    model = mesbench.formulate(PAIR)
    model.priority = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    model.priority[model.unit[3]] = 1
    assert formulation_of(model).units.keys() == {3, -7}
    model.steps = pyo.Var(within=pyo.RangeSet(0, 10, 5))
    with pytest.raises(Unreadable, match="steps"):
        formulation_of(model)
    model.sosno = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    model.sosno[model.unit[3]] = 1
    with pytest.raises(Unreadable, match="sosno"):
        formulation_of(model)


def test_what_highspy_holds_beside_its_matrix_is_refused():
    model = highspy.Highs()
    model.cbMipInterrupt.subscribe(print)
    assert formulation_of(model).matrix.width == 0
    model.cbMipDefineLazyConstraints.subscribe(print)
    with pytest.raises(Unreadable, match="callback"):
        formulation_of(model)
    newer = type("Newer", (highspy.Highs,), {"getNumCones": lambda self: 1})
    with pytest.raises(Unreadable, match="Cones"):
        formulation_of(newer())


@pytest.fixture
def gurobi_model():
    import gurobipy

    with gurobipy.Env(params={"OutputFlag": 0}) as environment, gurobipy.Model(env=environment) as model:
        yield model


@pytest.mark.needs("gurobipy")
@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda model, a, b: model.setObjective(a * b), "quadratic objective"),
        (lambda model, a, b: model.addConstr(a * b <= 0), "quadratic constraints"),
        (lambda model, a, b: model.addSOS(1, [a, b]), "SOS"),
        (lambda model, a, b: model.setPWLObj(a, [0, 0.5, 1], [0, 1, 3]), "piecewise"),
        (lambda model, a, b: model.addVar(1, 2, vtype="S"), "semi-continuous"),
        (lambda model, a, b: [model.setObjectiveN(1 * a, 0), model.setObjectiveN(1 * b, 1)], "objectives"),
        (lambda model, a, b: model.setAttr("NumScenarios", 2), "scenarios"),
    ],
)
def test_what_gurobipy_holds_beside_its_matrix_is_refused(change, cause, gurobi_model):
    change(gurobi_model, *gurobi_model.addVars(2, vtype="B").values())
    with pytest.raises(Unreadable, match=f"^the model .*{cause}"):
        formulation_of(gurobi_model)


@pytest.mark.needs("gurobipy")
def test_gurobipys_lazy_rows_and_odd_names_are_kept(gurobi_model):
    a, b = (gurobi_model.addVar(name="the same") for _ in range(2))
    gurobi_model.addConstr(a / 3 <= 1, "lazy one").Lazy = 1
    gurobi_model.addConstr(b <= 2, "plain one")
    read = formulation_of(gurobi_model)
    assert read.column_labels == ["the same"] * 2
    assert dict(zip(read.row_labels, read.matrix.activities(np.array([1, 5])), strict=True)) == {
        "lazy one": 1 / 3,
        "plain one": 5,
    }


class Shifted:
    """Our model, with an amount added to its objective."""

    def __init__(self, amount):
        self._amount = amount

    def formulate(self, instance):
        model = mesbench.formulate(instance)
        model.cost.expr += self._amount(instance, model)
        return Call("answered"), formulation_of(model)


@pytest.mark.parametrize(
    ("amount", "instance", "is_offset"),
    [
        (lambda instance, model: 7, PAIR, True),
        (lambda instance, model: -7, PAIR.replace(budget=0), True),
        (lambda instance, model: 7 + model.unit[3], PAIR, False),
        (lambda instance, model: -7 * (instance.budget == 0), sketch({1: 10}, [(1, 5)]), False),
    ],
)
def test_only_a_true_offset_is_called_one(amount, instance, is_offset):
    failure = ModelExaminer(Shifted(amount), Plan(), DEFAULT).examine(instance).failure
    assert ("constant offset" in failure.message) == is_offset


NO_COLUMN = {
    "right": ("Minimize\n 10\nEnd", 0),
    "too cheap": ("Minimize\n 9\nEnd", 1),
    "infeasible": ("Minimize\n 10\nSubject To\n never: >= 1\nEnd", 1),
}


@pytest.mark.parametrize(("text", "code"), NO_COLUMN.values(), ids=NO_COLUMN)
def test_a_model_without_columns_gets_a_verdict(text, code, cli, hosted_here):
    Path("empty.lp").write_text(text)
    source = "import mesbench\ndef build(i):\n    return mesbench.formulate(i) if i.sites else 'empty.lp'\n"
    Path("bare.py").write_text(source)
    instance = DATA / "models" / "no-generator.json"
    assert cli("verify", "bare:build/highs", "--replay", instance, "--timeout", AMPLE_SECONDS).code == code
    assert cli("strength", "bare:build", "--instances", instance, "--time-limit", AMPLE_SECONDS).code == code
