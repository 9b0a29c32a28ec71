"""The order in which shrinkers take things away."""

import pytest

from mesbench.runtime.halving import fewest, halves


@pytest.mark.parametrize(
    ("items", "backwards", "parts"),
    [
        ("", True, []),
        ("a", True, ["a"]),
        ("abcde", False, ["abc", "de", "ab", "cd", "e", *"abcde"]),
        ("abcde", True, ["de", "abc", "e", "cd", "ab", *"edcba"]),
    ],
)
def test_halves_then_quarters_then_single_items(items, backwards, parts):
    assert [items[part] for part in halves(lambda: len(items), backwards)] == parts


@pytest.mark.parametrize("needed", [[0], [999], [3, 500, 501]])
def test_few_needed_items_of_many_are_found_in_few_tries(needed):
    tries = []

    def suffice(rest):
        tries.append(rest)
        return set(needed) <= set(rest)

    assert fewest(range(1000), suffice) == needed
    assert (
        len(tries) <= 2 * 10 * len(needed) + 10
    )  # two parts for each needed item at each of ten sizes, and remainders


def test_one_item_always_stays():
    assert fewest("abc", lambda rest: True) == ["a"]
