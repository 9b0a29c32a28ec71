"""Campaigns on an open instance. tests/library/contest.py works out the values."""

import sys
from pathlib import Path

import pytest

from tests.library.contest import NAME
from tests.support import close

pytestmark = pytest.mark.usefixtures("contest")
MINE = """
import mesbench

def equal(instance):
    return {"placement": [2, 4], "objective": 2, "status": "feasible"}

def boastful(instance):
    return {"placement": [2, 4], "objective": 2}

def false(instance):
    return {"placement": [1, 2], "objective": 0.5, "status": "feasible"}

def false_bound(instance):
    return {"placement": [2, 4], "objective": 2, "bound": 2.5, "status": "feasible"}

def crashes(instance):
    for placement in ([1, 2], [2, 4], [3, 4]):
        mesbench.report_incumbent(placement)
    raise RuntimeError
"""


@pytest.fixture
def bench(cli, monkeypatch):
    Path("mine.py").write_text(MINE)
    monkeypatch.setattr(sys, "path", list(sys.path))
    return lambda *words: cli("bench", *words, "--instances", "open", "--repeats", 1)


def verdicts(ran):
    return [(run["verdict"], bool(run["proved"])) for run in ran.json["runs"]]


def test_runs_are_judged_against_the_record_and_then_against_each_other(bench, cli, hosted_here):
    ran = bench("mine:equal", "mine:boastful", "mine:false", "mine:false_bound", "--json")
    assert verdicts(ran) == [("correct", False), ("correct", False), ("wrong", False), ("wrong", False)]
    assert (ran.code, ran.json["records_broken"]) == (1, [])
    assert "Unproved by mine:boastful" in Path("mesbench-results/report.md").read_text()

    ran = bench("mine:equal", "mine:boastful", "exact/highs", "--json")
    assert verdicts(ran) == [("suboptimal", False), ("wrong", False), ("correct", False)]
    assert ran.json["runs"][0]["gap"] == close(0.5)
    assert [(each["candidate"], each["placement"]) for each in ran.json["records_broken"]] == [("exact/highs", [3, 4])]
    assert f"mesbench record {NAME} --placement 3,4 --by NAME" in cli("report", "mesbench-results").out
    assert "optimal" not in Path("mesbench-report/table.tex").read_text()


def test_an_incumbent_breaks_the_record_until_it_is_entered(bench, cli):
    ran = bench("mine:crashes", "--json")
    assert verdicts(ran) == [("error", False)]
    assert [each["cost"] for each in ran.json["records_broken"]] == close([1])
    assert verdicts(bench("mine:equal", "--json")) == [("correct", False)]

    assert cli("record", NAME, "--placement", "3,4", "--by", "x").code == 0
    [run] = cli("report", "mesbench-results", "--json").json["runs"]
    assert (run["verdict"], run["best_known"], run["gap"]) == ("suboptimal", close(1), close(0.5))
    assert bench("mine:crashes", "--resume", "--json").json["records_broken"] == []
    [run] = bench("mine:equal", "--resume", "--json").json["runs"]
    assert (run["verdict"], run["optimum"], "record" in run["detail"]) == ("suboptimal", close(1), True)
