"""(28) against brute force: every realization of a tiny grid, priced by the oracle."""

import math
from unittest.mock import patch

from hypothesis import given
from hypothesis import strategies as st

from mesbench.problem.network import MeanOutage
from mesbench.reference.oracle import Oracle
from mesbench.study.bounds import discretized
from mesbench.study.bounds.discretized import solve_discretized
from mesbench.study.bounds.realizations import Realizations
from mesbench.study.bounds.swap_search import repairs
from mesbench.verify.strategies import examples, instances
from tests.properties.literal import EveryRealization
from tests.support import close

TINY = instances(min_buses=3, max_buses=4, max_scenarios=4)


class BruteForce(EveryRealization):
    def __init__(self, instance):
        super().__init__(instance)
        self.mean = MeanOutage.of(instance.grid, instance.scenarios)

    def limits(self):
        """WS, and limits that rule out the nearest realizations: under WS alone, the search seldom has work."""
        nearest = min(map(self.cost, list(self.distances)[:2]))
        return [nearest * 0.95, Oracle(self.instance).wait_and_see(), nearest * 0.6]

    def assert_sound(self, found, limit):
        least = self.least(limit)
        assert (found is None) == (least == math.inf)
        if found:
            alone = Oracle(self.instance.replace(scenarios=[found.realization]))
            assert found.distance == close(self.distances[found.realization])
            assert (found.objective, alone.cost(found.placement)) == (close(alone.optimum), close(alone.optimum))
            assert found.objective <= limit + 1e-6
            assert found.bound - 1e-9 <= least <= found.distance + 1e-9
            assert found.status == "feasible" or found.distance == close(least)


@given(TINY, st.integers(0, 2))
def test_the_search_and_the_milp_together_equal_brute_force(instance, which):
    truth = BruteForce(instance)
    found = solve_discretized(instance, truth.mean, limit := truth.limits()[which])
    truth.assert_sound(found, limit)
    assert found is None or found.status == "optimal"


@given(TINY, st.integers(0, 2))
def test_a_grid_too_large_for_the_milp_gets_no_false_claim(instance, which):
    truth = BruteForce(instance)
    with patch.object(discretized, "MAX_BRANCHES", -1):
        truth.assert_sound(solve_discretized(instance, truth.mean, limit := truth.limits()[which]), limit)


@given(TINY, st.integers(0, 2), st.integers(-1, 7))
def test_the_milp_makes_up_for_a_poor_or_failed_search(instance, which, rank):
    truth = BruteForce(instance)
    offered = list(truth.distances)[rank : rank + 1]  # valid or not; none at all for -1
    with patch.object(discretized, "repairs", lambda _, space, *rest: map(space.of_scenario, offered)):
        found = solve_discretized(instance, truth.mean, limit := truth.limits()[which])
    truth.assert_sound(found, limit)
    assert found is None or found.status == "optimal"


@given(TINY)
def test_the_bounds_without_a_solver(instance):
    truth = BruteForce(instance)
    space = Realizations(truth.mean)
    distances = list(truth.distances.values())
    assert space.lower_bound() == close(distances[0]) == truth.distances[space.scenario(space.nearest())]
    for scenario, distance in truth.distances.items():
        assert not (space.settled(distance) & (space.of_scenario(scenario) != space.nearest())).any()
        if spacing := space.spacing(len(instance.scenarios)):
            assert (steps := (distance - distances[0]) / spacing) == close(round(steps))


def test_the_search_alone_yields_only_valid_realizations_and_mostly_the_nearest():
    reached = []
    for instance in examples(TINY, 80, seed=0):
        truth = BruteForce(instance)
        space = Realizations(truth.mean)
        limit = truth.limits()[0]
        found = [space.scenario(out) for out in repairs(instance, space, limit)]
        distances = [truth.distances[scenario] for scenario in found]
        assert distances == sorted(set(distances), reverse=True)
        assert all(truth.cost(scenario) <= limit + 1e-6 for scenario in found)
        if space.lower_bound() + 1e-9 < (least := truth.least(limit)) < math.inf:
            reached.append(distances[-1:] == [close(least)])
    assert len(reached) >= 6  # or the properties above would seldom see the search at work
    assert sum(reached) > len(reached) / 2
