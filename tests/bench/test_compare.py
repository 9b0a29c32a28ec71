from dataclasses import replace
from pathlib import Path

import pytest

from mesbench import InputError
from mesbench.bench.compare import compare
from mesbench.bench.results import Step
from tests.bench.campaigns import MACHINE, campaign, runs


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


IDLE = {"contention": 1.0, "cpu_seconds": 1.0}
BUSY = {"contention": 4.0, "cpu_seconds": 1.0}
ASLEEP = {"cpu_seconds": 0.0}


@pytest.mark.parametrize(
    ("old", "new", "outcome"),
    [
        (runs([1], **IDLE), runs([3.4], **BUSY), "inconclusive"),
        (runs([1], **IDLE), runs([1.4], **BUSY), "same"),  # no slower, even beside the load
        (runs([1], **IDLE), runs([34], **BUSY), "slower"),  # the load explains at most 4 times
        (runs([3.4], **BUSY), runs([2], contention=1, cpu_seconds=2), "inconclusive"),  # the load hid a doubling
        (runs([3.4], **BUSY), runs([7], contention=4, cpu_seconds=2), "inconclusive"),
        (runs([3.4], **BUSY), runs([13.6], contention=4, cpu_seconds=4), "slower"),
        (runs([1], **BUSY), runs([3.4], **BUSY), "inconclusive"),  # the old run's load gave way to it
        (runs([1], **BUSY), runs([1], **BUSY), "same"),
        (runs([1.1], contention=2.4, cpu_seconds=1), runs([6.4], contention=7, cpu_seconds=1.7), "inconclusive"),
        (runs([1], **IDLE | ASLEEP), runs([2], **BUSY | ASLEEP), "slower"),  # a wait needs no core
        (runs([1]), runs([3.4], **BUSY), "inconclusive"),  # no load was recorded
        (runs([3], **IDLE), runs(["timeout"], **BUSY), "inconclusive"),
        (runs([1], **IDLE), runs(["timeout"], **BUSY), "newly unsolved"),
        (runs([1], **IDLE), runs(["error"], **BUSY), "newly unsolved"),
        (runs([1], probe=None), runs([10], probe=0.016), "slower"),
        (runs([1], probe=0.08), runs([1], probe=0.02), "inconclusive"),  # a faster machine, and no faster run
        (runs([1]), runs([2], machine=MACHINE | {"processor": "Q"}), "inconclusive"),
        (runs([1]), runs([4], machine=MACHINE | {"processor": "Q"}), "slower"),
        (runs([1]), runs(["suboptimal"], gap=0.1), "newly unsolved"),
        (runs(["suboptimal"], gap=0.1), runs(["suboptimal"], gap=0.2), "larger gap"),
        (runs(["suboptimal"], gap=0.1), runs(["suboptimal"], gap=0.1 + 1e-7), "same"),
        (runs(["suboptimal"], gap=1 - 2e-7), runs(["suboptimal"], gap=1 - 1e-7), "larger gap"),  # twice the cost
        (runs(["suboptimal"], gap=0.1), runs(["timeout"]), "newly unsolved"),
        (runs(["suboptimal"], gap=0.1), runs([1]), "fixed"),
        (runs(["suboptimal"], gap=0.1), runs(["suboptimal"], gap=0.1, seconds=1), "slower"),
    ],
)
def test_load_machines_and_heuristics(old, new, outcome):
    assert [change.outcome for change in compare(campaign(old), campaign(new))] == [outcome]


def test_inconclusive_is_no_alarm_and_no_pass(cli):
    campaign(runs([1, 1], **IDLE), Path("old"))
    campaign(runs([3.4, 3.4], **BUSY), Path("new"))
    ran = cli("compare", "old", "new")
    assert (ran.code, "PASSED" in ran.out, "INCONCLUSIVE" in ran.out) == (0, False, True)
    ran = cli("compare", "old", "new", "--strict", "--json")
    assert (ran.code, ran.json["verdict"], ran.json["regressions"]) == (1, "inconclusive", [])


def test_an_unfinished_campaign_does_not_pass(cli):
    campaign(runs([1, 1]), Path("old"))
    Path("old/runs/1.json").unlink()
    assert cli("compare", "old", "old", "--json").json["verdict"] == "inconclusive"


def test_the_two_sides_of_one_campaign_share_their_load(cli):
    campaign(runs([4, 3], environment="old", **IDLE) + runs([8, 6], environment="new", **BUSY), Path("sides"))
    campaign(runs([4, 3], "first") + runs([8, 6], "second"), Path("pair"))
    campaign(runs([1]), Path("one"))
    assert [cli("compare", name, "--json").json["regressions"][0]["ratio"] for name in ("sides", "pair")] == [2, 2]
    ran = cli("compare", "one")
    assert (ran.code, "exactly two candidates" in ran.err) == (2, True)


def stopped(*steps, verdict="timeout", seconds=9.9, **more):
    """Two repeats that did not finish. A step is a time and a gap."""
    found = {"incumbents": [Step(seconds=at, gap=gap) for at, gap in steps], "gap": steps[-1][1] if steps else None}
    return [run.replace(seconds=seconds, **found) for run in runs([verdict] * 2, **IDLE | more)]


@pytest.mark.parametrize(
    ("old", "new", "outcome"),
    [
        (stopped((1, 0.0)), stopped((1, 0.5)), "larger gap"),
        (stopped((1, 0.2)), stopped(), "larger gap"),
        (stopped((1, 0.5), (8, 0.0)), stopped((1, 0.5)), "still unsolved"),  # it only just got there before
        (stopped((1, 0.5), (4, 0.0)), stopped((4, 0.5), contention=4, cpu_seconds=9.9), "inconclusive"),
        (stopped((1, 0.5)), stopped((1, 0.1)), "still unsolved"),
        (stopped(), stopped(verdict="error", seconds=0.1), "newly failing"),
        (stopped(), stopped(verdict="error", seconds=9), "still unsolved"),
    ],
)
def test_methods_that_run_until_the_limit(old, new, outcome):
    assert [change.outcome for change in compare(campaign(old), campaign(new))] == [outcome]


@pytest.mark.parametrize(
    ("both", "verdict"),
    [
        *((runs([verdict]), "failed") for verdict in ("error", "skipped", "timeout")),
        (runs([1]) + runs(["wrong"], instance="j"), "inconclusive"),
        (runs([1]) + runs(["error"], candidate="b"), "failed"),
        (runs([1]) + runs(["timeout"], candidate="b"), "inconclusive"),
        (runs([1]) + runs(["timeout"], instance="j"), "passed"),
        (stopped((1, 0.5)), "passed"),
    ],
)
def test_a_candidate_that_never_answers_or_stays_wrong_does_not_pass(both, verdict, cli):
    campaign(both, Path("both"))
    ran = cli("compare", "both", "both", "--strict", "--json")
    assert (ran.json["verdict"], ran.code) == (verdict, int(verdict != "passed"))


@pytest.mark.parametrize(
    ("old", "new", "old_limits", "expected"),
    [
        (runs([20]), runs(["timeout"]), {"time_limit": 60}, "inconclusive"),
        (runs([1]), runs(["timeout"]), {"time_limit": 60}, "newly unsolved"),
        (runs([20]), runs(["error"]), {"time_limit": 60}, "newly unsolved"),
        (runs([1], peak_mb=500), runs(["error"], ending="memory"), {"memory_mb": 900}, "inconclusive"),
        (runs([1]), runs(["error"], ending="memory"), {"memory_mb": 900}, "newly unsolved"),
        (runs(["timeout"]), runs(["timeout"]), {"time_limit": 1}, "inconclusive"),
    ],
)
def test_what_other_limits_explain_is_neither_a_regression_nor_a_pass(old, new, old_limits, expected):
    before = campaign(old)
    before = replace(before, manifest=before.manifest.replace(limits=before.manifest.limits.replace(**old_limits)))
    assert [change.outcome for change in compare(before, campaign(new))] == [expected]


@pytest.mark.parametrize(("new", "verdict"), [(["timeout", "timeout"], "inconclusive"), ([9.6, "timeout"], "passed")])
def test_a_hang_near_the_limit_is_no_pass(new, verdict, cli):
    for name, times in (("old", [9.5, 9.5]), ("new", new)):
        campaign(runs(times) + runs([1], instance="easy"), Path(name))
    ran = cli("compare", "old", "new", "--json")
    assert (ran.code, ran.json["verdict"]) == (0, verdict)
