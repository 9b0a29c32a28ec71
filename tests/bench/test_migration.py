"""Campaigns that the releases 2161cf5, 8d2832e, 221805d and 0.4.0 wrote.

Each has a run of `exact/highs` on rts24-e1-s10, and one with each other verdict. The run that met its limit placed
no unit. `third-variant` is `greedy` under the cost function below. `third-open` is on an instance that was open then.
"""

import shutil
import sys
from itertools import product
from pathlib import Path

import pytest

from mesbench.bench.folder import read_campaign
from mesbench.bench.migration import migrated_run
from mesbench.bench.results import Limits
from mesbench.files.documents import read_json
from tests.support import ROOT, close

STORED = ROOT / "tests" / "data" / "released" / "campaigns"
RELEASES = ["first", "second", "third", "fourth"]
COST = b"def cost(instance, placement):\n    return 10.0 - len(placement)\n"
NO_UNIT_GAP = 1 - 734.684371 / 1767.584371


def stored_runs(release):
    planned = read_json(STORED / release / "campaign.json")["planned"]
    return [read_json(STORED / release / "runs" / f"{plan['key']}.json") for plan in planned]


@pytest.mark.parametrize("release", [*RELEASES, "third-variant"])
def test_a_report_has_every_stored_value(release, cli):
    shown = cli("report", STORED / release, "--json").json["runs"]
    for run, stored in zip(shown, stored_runs(release), strict=True):
        expected = stored | {"campaign": release}
        assert {key for key in expected if run.get(key) != expected[key]} <= {"code"}


def test_all_releases_side_by_side(cli, rendered_plots):
    report = cli("report", *(STORED / release for release in RELEASES), "--json").json
    verdicts = ["correct", "wrong", "timeout", "error", "skipped"]
    assert [run["verdict"] for run in report["runs"]] == verdicts * len(RELEASES)
    assert [score["proved"] for score in report["summary"]] == [1, 0, 0, 0, 0] * len(RELEASES)
    assert [score["gap"] for score in report["summary"]] == [0, 1, close(NO_UNIT_GAP), 1, None] * len(RELEASES)


@pytest.mark.parametrize(("old", "new"), list(product(RELEASES, repeat=2)))
def test_any_two_compare(old, new, cli):
    changes = cli("compare", STORED / old, STORED / new, "--min-seconds", 1, "--json").json["changes"]
    assert [change["outcome"] for change in changes] == ["same", *["still unsolved"] * 4]


def test_runs_on_an_instance_that_was_open_are_held_against_its_optimum(cli):
    """Both gave the record's placement, at 14,204.11, and the second called it optimal."""
    runs = cli("report", STORED / "third-open", "--json").json["runs"]
    assert [run["verdict"] for run in stored_runs("third-open")] == ["correct", "correct"]
    assert [run["verdict"] for run in runs] == ["suboptimal", "wrong"]
    assert runs[0]["gap"] == close(1 - 14191.17 / 14204.11)


def test_the_first_releases_answer_is_its_only_incumbent():
    correct, wrong, stopped, crashed, skipped = runs = read_campaign(STORED / "first").runs
    assert [len(run.incumbents) for run in runs] == [1, 0, 1, 0, 0]
    assert correct.primal_integral == correct.seconds
    assert stopped.primal_integral == close(stopped.seconds + (60 - stopped.seconds) * NO_UNIT_GAP)
    assert [run.primal_integral for run in (wrong, crashed, skipped)] == [60, 60, None]
    assert (correct.contention, correct.cpu_seconds, correct.budget) == (None, None, None)


def test_a_probe_of_zero_says_nothing():
    stored = stored_runs("first")[0] | {"probe_seconds": 0.0}
    assert migrated_run(stored, Limits(time_limit=60, memory_mb=4000)).probe_seconds is None


@pytest.mark.parametrize(("release", "flag"), [("first", True), ("second", True), ("third", False)])
def test_where_use_was_not_recorded_an_installed_gurobi_counts(release, flag):
    engine, own, *_ = read_campaign(STORED / release).runs
    assert ("gurobipy" in own.versions, own.gurobi, engine.gurobi) == (True, flag, False)


def test_a_stored_variant_compares_with_a_new_one(cli, request, hosted_here):
    request.addfinalizer(lambda: sys.modules.pop("cost", None))
    Path("cost.py").write_bytes(COST)
    cli("bench", "greedy", "--cost", "cost:cost", "--instances", "rts24-e1-s10", "--repeats", 1, "--out", "new")
    [change] = cli("compare", STORED / "third-variant", "new", "--json").json["changes"]
    assert (change["old"], change["new"]) == ("correct", "correct")


@pytest.mark.parametrize("options", [[], ["--resume"]])
@pytest.mark.parametrize("release", RELEASES[:3])
def test_bench_leaves_their_folders_alone(release, options, cli):
    def content():
        return {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")}

    shutil.copytree(STORED / release, "out")
    before = content()
    ran = cli("bench", "exact/highs", "--instances", "rts24-e1-s10", "--out", "out", *options)
    assert (ran.code, "earlier release" in ran.err, content()) == (2, True, before)
