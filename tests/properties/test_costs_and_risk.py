"""What must hold of site costs and risk, by `exact` and by the oracle."""

from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

import mesbench
from mesbench.reference.oracle import Oracle, objective
from mesbench.verify.strategies import examples, instances, placements
from tests.support import close

EXTENDED = instances(extensions=["site-costs", "risk"])
SHARES = st.integers(0, 100).map(lambda percent: percent / 100)
by_both = pytest.mark.parametrize(
    "optimum", [lambda i: mesbench.solve(i).objective, lambda i: Oracle(i).optimum], ids=["exact", "oracle"]
)


@by_both
@given(instance=instances(), share=SHARES)
def test_weight_0_and_alpha_0_give_the_paper_s_optimum(optimum, instance, share):
    for risk in ({"alpha": share, "weight": 0}, {"alpha": 0, "weight": share}):
        assert optimum(instance.replace(risk=risk)) == close(Oracle(instance).optimum)


@by_both
@given(instance=instances(), cost=st.sampled_from([1, 3]))
def test_equal_costs_give_equation_2(optimum, instance, cost):
    costs = [{"bus": site, "cost": cost} for site in instance.sites]
    costed = instance.replace(site_costs=costs, budget=cost * instance.budget)
    assert optimum(costed) == close(Oracle(instance).optimum)


@by_both
@given(instance=EXTENDED, alpha=SHARES)
def test_the_optimum_never_falls_as_alpha_rises(optimum, instance, alpha):
    optima = [optimum(instance.replace(risk=instance.risk.replace(alpha=each))) for each in (alpha / 2, alpha, 1)]
    assert all(earlier <= later + 1e-7 for earlier, later in pairwise(optima))


@given(EXTENDED)
def test_ws_is_at_most_the_optimum(instance):
    alone = [instance.replace(scenarios=[item.replace(probability=1)], risk=None) for item in instance.scenarios]
    foreseen = [mesbench.solve(each).objective for each in alone]
    ws = Oracle(instance).wait_and_see()
    assert ws == close(objective(instance, foreseen))
    assert ws <= mesbench.solve(instance).objective + 1e-7


@given(EXTENDED, st.data())
def test_a_drawn_placement_is_allowed_and_costs_what_the_oracle_says(instance, data):
    placement = data.draw(placements(instance))
    assert instance.placement_fault(placement) is None
    assert mesbench.evaluate(instance, placement) == close(Oracle(instance).cost(placement))


def test_the_extended_strategy_is_not_vacuous():
    drawn = examples(EXTENDED, 60, seed=0)
    shares = {
        key: sum(Oracle(i.replace(**{key: None})).optimum != close(Oracle(i).optimum) for i in drawn) / len(drawn)
        for key in ("site_costs", "risk")
    }
    print({name: f"{share:.0%}" for name, share in shares.items()})
    assert min(shares.values()) >= 0.05
