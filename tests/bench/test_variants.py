"""Campaigns with the user's own cost of a placement."""

import json
import runpy
import shutil
import sys
from itertools import product
from pathlib import Path

import pytest

import mesbench
from mesbench.bench.folder import read_campaign, write_manifest
from mesbench.bench.ranking import ranked
from mesbench.bench.results import Limits
from mesbench.bench.timed_run import permuted
from mesbench.bench.variants import Variant
from mesbench.candidates.candidate import Call, Candidate, Incumbent
from mesbench.problem.answer import Answer
from mesbench.verify.cases import sketch
from tests.bench.campaigns import campaign, runs
from tests.support import ROOT, close

EXAMPLE = ROOT / "examples" / "moving_units.py"
# The paper's problem prefers bus 1. The variant costs 10 with no unit, and else what the metadata says.
TWO = sketch({1: 9, 2: 1}, [(1, 9), (2, 1)], budget=1).replace(metadata={"costs": {"1": 8, "2": 4}})
VARIANT = """
def cost(instance, placement):
    return min([10, *(instance.metadata["costs"][str(bus)] for bus in placement)])

def best(instance):
    return {"placement": [2], "objective": instance.metadata["costs"]["2"], "nodes": 7, "cuts": {"gomory": 2.5}}

def boastful(instance):
    return {"placement": [1], "objective": 8, "status": "optimal", "seconds": 1, "=x": 3, "remark": "text"}

def false(instance):
    return {"placement": [1], "objective": 3, "status": "feasible"}

def billions(instance, placement):
    return cost(instance, placement) / 1e9

def false_billions(instance):
    return false(instance) | {"objective": 3e-9}

def raises(instance, placement):
    return 1 / 0

def from_a_file(instance, placement):
    return cost(instance, placement) + float(open("extra.txt").read())

def not_at_1(instance, placement):
    return float("inf") if 1 in placement else cost(instance, placement)

def negative(instance, placement):
    return -1
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    (tmp_path / "variant.py").write_text(VARIANT)
    (tmp_path / "two.json").write_text(json.dumps(TWO.to_dict()))
    monkeypatch.setattr(sys, "path", list(sys.path))
    yield
    for name in ("variant", "moving_units"):
        sys.modules.pop(name, None)


def test_a_false_cost_is_wrong_in_any_unit(cli, hosted_here):
    """In billions, the placement costs 8e-9 and is said to cost 3e-9."""
    ran = cli("bench", "variant:false_billions", "--cost", "variant:billions", "--instances", "two.json", "--json")
    assert (ran.code, {run["verdict"] for run in ran.json["runs"]}) == (1, {"wrong"})


def test_answers_are_priced_by_it_and_ranked_against_the_best(cli, monkeypatch, hosted_here):
    monkeypatch.setattr("mesbench.bench.variants._BRUTE_FORCE", 0)  # as if there were too many placements
    common = ["--cost", "variant:cost", "--instances", "two.json", "--repeats", 1, "--time-limit", 100, "--json"]
    first = cli("bench", "variant:boastful", "exact/highs", *common, "--out", "out")
    assert (first.code, [run["verdict"] for run in first.json["runs"]]) == (0, ["correct", "correct"])
    ran = cli("bench", "variant:boastful", "exact/highs", "variant:best", "variant:false", *common, "--out", "out")
    found = [(run["verdict"], run["optimum"], run["proved"]) for run in ran.json["runs"]]
    assert found == [("wrong", 4, False), ("suboptimal", 4, False), ("correct", 4, False), ("wrong", 4, False)]
    assert (ran.code, ran.json["runs"][1]["gap"]) == (1, 0.5)
    assert "another run" in ran.json["runs"][0]["detail"]
    assert cli("report", "out", "--json").json["runs"] == ran.json["runs"]
    assert "certified" not in Path("out/report.md").read_text(encoding="utf-8")

    header, boastful, _, best, _ = Path("out/runs.csv").read_text(encoding="utf-8").splitlines()
    assert header.endswith(",own seconds,'=x,nodes,cuts.gomory")
    assert (boastful.endswith(",1,3,,"), best.endswith(",,,7,2.5")) == (True, True)
    alone = cli("bench", "variant:boastful", *common, "--out", "out")
    assert (alone.code, alone.json["runs"][0]["verdict"]) == (1, "wrong")
    campaign(runs([1]), Path("plain"))
    assert [cli(command, "out", "plain").code for command in ("report", "compare")] == [2, 2]


def test_prices_that_changed_are_never_mixed(cli, hosted_here):
    common = ["--cost", "variant:from_a_file", "--instances", "two.json", "--repeats", 1, "--json", "--out", "new"]
    Path("extra.txt").write_text("1")
    assert cli("bench", "greedy", *common).json["runs"][0]["optimum"] == 5
    shutil.copytree("new", "old")
    Path("extra.txt").write_text("5")
    assert cli("bench", "greedy", *common).json["runs"][0]["optimum"] == 9
    ran = cli("compare", "old", "new")
    assert (ran.code, "prices" in ran.err) == (2, True)
    manifest = read_campaign(Path("old")).manifest
    write_manifest(Path("old"), manifest.replace(cost_code="edited"))
    ran = cli("report", "old", "new")
    assert (ran.code, "changed" in ran.err) == (2, True)


def test_campaigns_that_share_no_placement_still_show_a_changed_price(cli, hosted_here):
    common = ["--cost", "variant:from_a_file", "--instances", "two.json", "--repeats", 1]
    for extra, candidate in (("1", "greedy"), ("0", "variant:best")):
        Path("extra.txt").write_text(extra)
        assert cli("bench", candidate, *common, "--out", extra).code == 0
    for command in ("compare", "report"):
        ran = cli(command, "1", "0")
        assert (ran.code, "two prices" in ran.err) == (2, True)


def test_resuming_keeps_runs_only_while_their_prices_hold(cli, hosted_here):
    words = ["greedy", "--cost", "variant:from_a_file", "--instances", "two.json", "--repeats", 1, "--resume"]
    kept = []
    for extra in "115":
        Path("extra.txt").write_text(extra)
        cli("bench", *words, "--out", "out")
        kept.append(read_campaign(Path("out")).manifest.kept)
    assert kept == [0, 1, 0]


def test_an_infinite_cost_forbids_a_placement(cli, hosted_here):
    ran = cli(
        "bench",
        "variant:boastful",
        "greedy",
        "--cost",
        "variant:not_at_1",
        "--instances",
        "two.json",
        "--repeats",
        1,
        "--json",
    )
    assert [(run["verdict"], run["optimum"]) for run in ran.json["runs"]] == [("wrong", 4), ("error", 4)]


@pytest.mark.parametrize(
    ("function", "answer", "gaps"),
    [
        ("cost", [1], [0.6, 0.5]),
        ("cost", None, [0.6, 0.5]),  # it was killed, and its last incumbent is what it held
        ("cost", [2], [0.6, 0]),
        ("not_at_1", [1], []),
    ],
)
def test_a_baseline_gets_no_credit_for_what_it_discarded(function, answer, gaps, tmp_path):
    """It goes from no unit, at 10, to bus 2, at 4, and on to bus 1, at 8."""
    found = (Answer(placement=placement, objective=None, status="feasible") for placement in ([], [2], [1]))
    final = answer and Answer(placement=answer, objective=1)
    call = Call(
        "answered" if final else "timeout", final, seconds=4, incumbents=tuple(map(Incumbent, (1, 2, 3), found))
    )
    variant = Variant(TWO, runpy.run_path(tmp_path / "variant.py")[function])
    outcome = variant.outcome(Candidate.named("benders"), call, Limits(time_limit=5, memory_mb=1))
    assert [step.gap for step in outcome["incumbents"]] == gaps


def test_metadata_keeps_the_order_that_it_may_refer_to():
    instance = mesbench.load("rts24-e1-s10")
    assert permuted(instance, 1) != instance
    assert permuted(marked := instance.replace(metadata={"by_scenario": list(range(10))}), 1) == marked


def test_ranking_by_hand():
    steps = [{"seconds": 1, "gap": 0.5}, {"seconds": 3, "gap": 0}]  # costs of 20 and 10, where another run has 8
    beaten = runs([3], optimum=10, gap=0, incumbents=steps, status="feasible")
    limits = Limits(time_limit=5, memory_mb=1, cost="f:g")
    [run, bounded] = ranked([*beaten, beaten[0].replace(bound=9.0)], limits, {"i": 8})
    assert (run.verdict, run.gap, run.primal_integral) == ("suboptimal", close(0.2), close(1 + 2 * 0.6 + 2 * 0.2))
    assert (bounded.verdict, bounded.primal_integral) == ("wrong", 5)
    assert ranked([run], limits, {}) == [run]
    assert ranked(beaten, limits, {"i": 10 - 1e-9})[0].verdict == "correct"


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("variant:raises", "variant.py, line"),
        ("variant:negative", "-1"),
        ("variant:nothing", "'nothing'"),
        ("variant", "module:function"),
    ],
)
def test_a_faulty_cost_function_is_refused_before_any_run(name, cause, cli):
    ran = cli("bench", "greedy", "--cost", name, "--instances", "two.json")
    assert (ran.code, cause in ran.err, Path("mesbench-results").exists()) == (2, True, False)


def test_the_examples_matching_equals_trying_every_drive():
    example = runpy.run_path(EXAMPLE)
    instance = example["with_roads"](mesbench.generate("rts24-e3-s50", scenarios=12), 2)
    evaluator, placement = mesbench.Evaluator(instance), (1, 7, 13)
    drives = product(*([unit, *instance.metadata["nearby"][str(unit)]] for unit in placement))
    least = [min(costs) for costs in zip(*(evaluator.by_scenario(set(ends)) for ends in drives), strict=True)]
    assert example["cost"](instance, placement) == close(sum(least) / 12)
    assert sum(least) / 12 < evaluator.objective(placement)


def test_the_example_runs_as_it_says(cli, hosted_here):
    runpy.run_path(shutil.copy(EXAMPLE, "."), run_name="__main__")
    [line] = (line for line in EXAMPLE.read_text(encoding="utf-8").splitlines() if "mesbench bench" in line)
    ran = cli(*line.split()[1:], "--repeats", 1, "--json")
    assert (ran.code, [run["verdict"] for run in ran.json["runs"]]) == (0, ["correct", "suboptimal"])
