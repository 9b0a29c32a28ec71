"""Exit 0 means that something was judged."""

import json
from pathlib import Path

import pytest

from mesbench.bench.summary import lack_of_answers
from mesbench.verify.cases import sketch
from tests.bench.campaigns import campaign, runs
from tests.support import AMPLE_SECONDS

CANDIDATES = """
import mesbench
def honest(instance): return {"placement": [2], "objective": 1.0}
def boom(instance): raise RuntimeError("x")
def unlicensed(instance): raise mesbench.SolverUnavailable("no licence")
"""
COMMON = ["--instances", "g.json", "--time-limit", AMPLE_SECONDS, "--json"]


@pytest.fixture
def files(cli):
    Path("cand.py").write_text(CANDIDATES)
    Path("g.json").write_text(json.dumps(sketch({2: 9, 3: 1}, [(2, 9), (3, 1)], budget=1).to_dict()))


@pytest.mark.parametrize(
    ("made", "fails"),
    [
        *((runs([verdict]), True) for verdict in ("error", "timeout", "skipped")),
        (runs(["timeout"]) + runs(["skipped"], "b"), True),
        (runs(["error"], gap=0.5), True),  # an incumbent does not excuse a crash
        (runs([1]) + runs(["error"], "b"), True),
        (runs([1]) + runs(["skipped", "error"], "b"), True),
        (runs(["timeout"], gap=0.5), False),
        (runs(["suboptimal"], gap=0.5), False),
        (runs([1, "error"]), False),
        (runs([1]) + runs(["timeout"], "b") + runs(["skipped"], "c"), False),
    ],
)
def test_the_rule_and_compare(made, fails, cli):
    assert bool(lack_of_answers(made)) == fails
    campaign(made, Path("both"))
    ran = cli("compare", "both", "both", "--json")
    assert (ran.code, ran.json["verdict"] == "failed") == (int(fails), fails)


def test_an_old_side_that_never_answered_proves_nothing_and_fails_nothing(cli):
    campaign(runs(["error"], environment="old") + runs([1], environment="new"), Path("sides"))
    ran = cli("compare", "sides", "--json")
    assert (ran.code, ran.json["verdict"]) == (0, "inconclusive")


@pytest.mark.parametrize(("names", "code"), [("boom", 1), ("honest boom", 1), ("honest unlicensed", 0)])
def test_bench(names, code, files, cli, hosted_here):
    ran = cli("bench", *(f"cand:{name}" for name in names.split()), *COMMON, "--repeats", 1)
    assert (ran.code, ran.json["passed"]) == (code, not code)


def test_strength(files, cli, hosted_here):
    ran = cli("strength", "cand:unlicensed", *COMMON)
    assert (ran.code, [row["status"] for row in ran.json["rows"]]) == (1, ["skipped"])


def test_regenerate(cli):
    ran = cli("regenerate", "risk", "--analysis-only")
    assert (ran.code, "--analysis-only" in ran.err) == (2, True)
