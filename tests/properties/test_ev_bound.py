"""EV ≤ z*. Each side must equal an independent value, and the inequality be strict in a fifth of the draws."""

from mesbench.reference.oracle import Oracle
from tests.properties.competing import analysed, assert_holds_and_is_often_strict
from tests.properties.literal import expected_values
from tests.support import close


def test_ev_is_at_most_the_optimum():
    def check(instance):
        found = analysed(instance)
        oracle = Oracle(instance)
        ev = min(expected_values(instance, oracle.placements()))
        assert (found["ev"], found["z"]) == (close(ev), close(oracle.optimum))
        assert found["ev"] <= found["z"] + 1e-6
        assert found["z"] - 1e-6 <= found["eev"] == close(oracle.cost(found["ev_placement"]))
        return found["ev"], found["z"]

    assert_holds_and_is_often_strict(check)
