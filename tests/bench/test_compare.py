from pathlib import Path

import pytest

from mesbench import InputError
from mesbench.bench.compare import compare
from tests.bench.campaigns import campaign, runs


@pytest.mark.parametrize(
    ("old", "new", "outcome"),
    [
        ([1, 1.1, 0.9], [1.1, 0.9, 1], "same"),
        ([1, 1.1, 0.9], [2.1, 2, 1.9], "slower"),
        ([1], [2], "slower"),
        ([0.2, 1, 4], [0.4, 2, 8], "slower"),  # the permutations differ much, but each is twice as slow
        ([1, 1, 1], [1.3, 1.3, 1.3], "same"),  # under the threshold
        ([1, 1, 1], [0.5, 1.8, 3], "same"),  # within the scatter
        ([1, 1, 1], [1, 1, 6], "same"),
        ([0.01] * 3, [0.03] * 3, "same"),  # too short to matter
        ([2, 2, 2], [1, 1, 1], "faster"),
        ([1, 1], [1, "wrong"], "newly wrong"),
        (["timeout"], ["wrong"], "newly wrong"),
        ([1], ["timeout"], "newly unsolved"),
        ([1], ["error"], "newly unsolved"),
        ([1], ["skipped"], "newly unsolved"),
        ([9.5], ["timeout"], "near the limit"),
        ([20], ["timeout"], "newly unsolved"),
        (["wrong"], ["wrong"], "still unsolved"),
        (["error"], [1], "fixed"),
    ],
)
def test_outcomes(old, new, outcome):
    assert [change.outcome for change in compare(campaign(runs(old)), campaign(runs(new)))] == [outcome]


def test_a_slow_spell_of_the_machine_is_noise():
    [change] = compare(campaign(runs([1, 1, 1])), campaign(runs([1.7, 1.7, 1.7], probe=0.034)))
    assert change.outcome == "same"


def test_a_solved_instance_that_went_missing_is_a_regression():
    changes = compare(campaign(runs([1]) + runs([1], instance="j")), campaign(runs([1]) + runs([1], instance="k")))
    assert [change.outcome for change in changes] == ["same", "newly unsolved", "new"]


def test_campaigns_with_nothing_in_common_do_not_pass():
    with pytest.raises(InputError, match="no finished runs"):
        compare(campaign(runs([1])), campaign(runs([1], instance="j")))


def test_exit_codes(cli):
    campaign(runs([1, 1]), Path("old"))
    campaign(runs([2, 2], candidate="renamed"), Path("new"))
    assert cli("compare", "old", "old").code == cli("compare", "old", "new", "--threshold", 3).code == 0
    ran = cli("compare", "old", "new", "--json")
    assert (ran.code, ran.json["regressions"][0]["ratio"]) == (1, 2)
    Path("new/runs/0.json").write_text("{}")
    assert "0.json: candidate: missing" in cli("compare", "old", "new").err
