"""A fault that needs an earlier call, checks of what an answer leaves out, and the hint at a MIP gap."""

import shlex
from pathlib import Path

import pytest

from mesbench.files.documents import write_json
from mesbench.verify.cases import sketch
from mesbench.verify.run.reduction import needed_calls
from tests.support import AMPLE_SECONDS

MODELS = """
import mesbench

seen = {}

def forgets_the_budget(instance):
    key = instance.replace(budget=0).content_hash
    return seen.setdefault(key, mesbench.solve(instance))

def skips_small_savings(instance):
    answer, nothing = mesbench.solve(instance), mesbench.evaluate(instance, [])
    return {"placement": [], "objective": nothing} if nothing - answer.objective < 0.05 else answer
"""


@pytest.fixture
def verify(cli, hosted_here):
    Path("models.py").write_text(MODELS)
    return lambda *words: cli("verify", *words, "--timeout", AMPLE_SECONDS)


def test_both_calls_are_saved_and_replayed(verify, cli):
    [failure] = verify("models:forgets_the_budget", "--only", "lookalikes/successive-calls", "--json").json["failures"]
    assert "only in budget" in failure["message"]
    assert len(failure["earlier"]) == 1
    assert cli(*shlex.split(failure["replay"])[1:]).code == 1
    assert verify("models:forgets_the_budget", "--replay", failure["instance"]).code == 0


@pytest.mark.parametrize("needs", [set(), {9}, {3}, {0}, {2, 7}])
def test_only_the_needed_calls_are_kept(needs):
    assert set(needed_calls(list(range(10)), [9], lambda calls: needs <= set(calls), AMPLE_SECONDS)) == needs
    assert needed_calls([1, 2], [2], lambda calls: False, AMPLE_SECONDS) is None


def test_an_answer_with_no_analysis_skips_those_checks(verify):
    ran = verify("plain", "--only", "analysis,worked/rating", "--strict", "--json")
    assert (ran.code, ran.json["counts"]) == (0, {"passed": 2, "failed": 0, "skipped": 6})
    assert verify("plain", "--only", "analysis").code == 1


def test_no_hint_at_a_gap_beside_an_error_that_no_gap_explains(verify):
    """At first 0.02 of 1,000.02 is lost, as a gap of 1e-4 would allow. Shrunk, it is all of 0.02."""
    write_json(Path("near.json"), sketch({1: 0.02, 2: 1000}, [(1, 5)], budget=1).to_dict())
    ran = verify("models:skips_small_savings", "--replay", "near.json", "--tolerance", "strict")
    assert (ran.code, "gap 0.002%" in ran.out) == (1, True)
    assert ("gap 100.000%" in ran.out, "MIP gap" in ran.out) == (True, False)
