"""What is said of a wrong model, on cases worked by hand."""

import math

import pytest

from mesbench.candidates.candidate import Call
from mesbench.problem.tolerance import DEFAULT
from mesbench.solvers.matrix.reading import formulation_of
from mesbench.verify.cases import BLACK_START, sketch
from mesbench.verify.formulation.pricing import Pricer
from mesbench.verify.run.model_examiner import ModelExaminer
from mesbench.verify.suite.families import checks
from mesbench.verify.trials import Plan
from tests.verify.formulation import bent

# 20 MW at bus 1 and 50 MW at bus 2, each with 40 MW, and 5 MW between them. The line is out one time in ten.
PAIR = sketch({1: 20, 2: 50}, [(1, 40), (2, 40)], [(1, 2, 0.1, 5)], [{"branches": [1]}, *[{}] * 9], budget=2)
ONE_UNIT = PAIR.replace(budget=1, scenarios=[{"probability": 1}])


class Builder:
    """A caller that builds its model in this process."""

    def __init__(self, build):
        self.formulate = lambda instance: (Call("answered"), formulation_of(build(instance)))


def said(build, instance, keeps_an_optimum=False):
    examiner = ModelExaminer(Builder(build), Plan(keeps_an_optimum=keeps_an_optimum), DEFAULT)
    failure = examiner.examine(instance).failure
    return failure and [failure.message, *examiner.diagnosis(failure, True, math.inf)]


@pytest.mark.parametrize("keeps_an_optimum", [False, True])
def test_a_cut_that_loses_the_optimum_is_named(keeps_an_optimum):
    assert said(bent.never_both, PAIR, keeps_an_optimum) == [
        "[1, 2] is cut off: it is allowed and costs 5.5, but the model is infeasible with it, "
        "and no optimal placement is left",
        "removing this alone mends it: never_both[1,2]",
        "a minimal set of constraints that does it: never_both[1,2]",
    ]


def test_a_needless_placement_may_go_only_if_that_is_declared():
    assert said(bent.spends_all, PAIR)[0].endswith("if that is meant, pass --keeps-an-optimum")
    assert said(bent.spends_all, PAIR, keeps_an_optimum=True) is None
    assert said(bent.fixed, ONE_UNIT)[1:] == ["at fault: unit[1] is fixed at 0"]
    assert said(bent.fixed, ONE_UNIT, keeps_an_optimum=True) is None


@pytest.mark.parametrize("keeps_an_optimum", [False, True])
@pytest.mark.parametrize(
    ("build", "instance", "lines"),
    [
        (
            bent.unrated,
            ONE_UNIT,
            [
                "[1] is underpriced: it costs 5, but 0 in the model",
                "scenario 0 (p = 1): nothing out; alone, it costs 5, but 0 in the model",
                "it serves 50 MW at bus 2, but at most 45 MW can get there",
            ],
        ),
        (bent.always_lit, PAIR, ["it serves 40 MW at bus 2, but nothing starts that island"]),
        (
            bent.equally_likely,
            PAIR,
            ["no scenario alone is underpriced, so look at how the scenarios are weighed, merged or linked"],
        ),
        (bent.one_more, ONE_UNIT, ["[1, 2] is over the budget, but the model allows it"]),
    ],
)
def test_what_is_always_wrong(build, instance, lines, keeps_an_optimum):
    assert said(build, instance, keeps_an_optimum)[-len(lines) :] == lines


def test_overpricing_by_several_rows_or_by_a_bound():
    message, mends, minimal, *_ = said(bent.capped, ONE_UNIT)
    assert "is overpriced: it costs 5, but 40 in the model" in message
    assert mends == "no one constraint is at fault alone, but removing all of this name mends it: cap"
    assert "cap[0," in minimal
    assert "wider bounds mend it too: scenario[0].output[1]" in said(bent.narrow, ONE_UNIT)


def test_a_wrong_bound_of_zero_is_named_beside_the_right_rows_that_it_acts_through():
    against_the_arrow = sketch({1: 20, 2: 0}, [(2, 40, BLACK_START)], [(1, 2)])
    bounds = said(bent.one_way, against_the_arrow)[-1]
    assert "scenario[0].flow[1] >= 0" in bounds
    assert "<=" not in bounds


def test_an_error_that_no_unit_changes_is_not_blamed_on_the_objectives_constant():
    """Every placement is 15 too cheap, since the rating in the island that starts itself is ignored."""
    apart = sketch({1: 0, 2: 20, 3: 10}, [(1, 40, BLACK_START), (3, 10)], [(1, 2, 0.1, 5)], budget=1)
    message, *causes = said(bent.unrated, apart)
    assert "offset" not in message
    assert "bus 2" in causes[-1]


def test_a_range_and_a_maximum_are_read_rightly():
    assert said(bent.maximizing, PAIR) is None


@pytest.mark.parametrize("false_price", [math.inf, 0.0, 1e3, math.nan])
def test_a_solvers_error_is_not_blamed_on_the_model(false_price, monkeypatch):
    monkeypatch.setattr(Pricer, "price", lambda *_: false_price)
    assert said(bent.maximizing, ONE_UNIT) is None


@pytest.mark.parametrize("seed", range(3))
def test_the_family_draws_what_the_rare_cut_needs(seed):
    [check] = checks(only=["formulation/rarely-apart"], of_models=True)
    examiner = ModelExaminer(Builder(bent.never_both), Plan(keeps_an_optimum=True), DEFAULT)
    assert any(examiner.examine(trial.instance).failure for trial in check.trials(Plan(seed)))
