"""DEV ≤ WS ≤ z*. Each side must equal an independent value, and each inequality be strict in a fifth of the draws."""

from mesbench.reference.oracle import Oracle
from tests.properties.competing import analysed, assert_holds_and_is_often_strict
from tests.properties.literal import EveryRealization
from tests.support import close


def test_ws_is_at_most_the_optimum():
    def check(instance):
        found = analysed(instance)
        oracle = Oracle(instance)
        assert (found["ws"], found["z"]) == (close(oracle.wait_and_see()), close(oracle.optimum))
        assert found["ws"] <= found["z"] + 1e-6
        return found["ws"], found["z"]

    assert_holds_and_is_often_strict(check)


def test_dev_is_at_most_ws():
    def check(instance):
        found = analysed(instance)
        oracle = Oracle(instance)
        possible = EveryRealization(instance).values(oracle.wait_and_see())
        if not possible:
            assert found["dev"] is None
            return None
        assert found["dev"] in map(close, possible)
        assert found["dev"] <= found["ws"] + 1e-6
        assert found["z"] - 1e-6 <= found["edev"] == close(oracle.cost(found["dev_placement"]))
        return found["dev"], found["ws"]

    assert_holds_and_is_often_strict(check)
