"""Campaigns from several machines in one report. Every limit is 9.9 s, unless a test changes it."""

import csv
from pathlib import Path

import pytest

from mesbench.bench import plots
from mesbench.bench.combining import merged
from mesbench.bench.folder import write_manifest
from mesbench.bench.published import published
from mesbench.bench.summary import scores
from tests.bench.campaigns import MACHINE, campaign, runs
from tests.support import close

OTHER = {"machine": MACHINE | {"processor": "Q"}}


def on_both(name, first, second, **more):
    return runs([first], name, "i", **more) + runs([second], name, "j", **more)


def times(merged_campaign, label):
    return [(run.verdict, run.seconds) for run in merged_campaign.runs if run.label == label]


def test_scaling_by_hand(cli):
    """`plain` takes 1 and 4 times as long here, so their times count double, and their limit is 19.8 s."""
    campaign(on_both("plain", 1, 4) + on_both("a", 3, 3), Path("mine"))
    steps = [{"seconds": 1, "gap": 0.5}, {"seconds": 6, "gap": 0}]
    theirs = runs([1], "b", cpu_seconds=0.5, **OTHER) + runs([6], "b", "j", incumbents=steps, **OTHER)
    campaign(on_both("plain", 1, 1, **OTHER) + theirs, Path("theirs"))
    report = cli("report", "mine", "theirs", "--without", "plain", "--json").json
    assert (report["yardstick"], report["limits"]["time_limit"]) == ("plain", 9.9)
    quick, late = report["runs"][2:]
    assert (quick["seconds"], quick["cpu_seconds"], quick["primal_integral"]) == (close(2), close(1), close(2))
    assert (late["verdict"], late["gap"], late["primal_integral"]) == ("timeout", 0.5, close(2 + 7.9 / 2))
    assert report["summary"][1]["relative"] == close(((2.1 * 10) ** 0.5 - 0.1) / 3)
    rows = csv.DictReader(Path("mesbench-report/runs.csv").read_text(encoding="utf-8").splitlines())
    assert [(row["campaign"], float(row["time_factor"])) for row in rows][1:3] == [("mine", 1), ("theirs", close(2))]
    for name in ("table.tex", "instances.tex", "report.md", "report.html"):
        assert "multiplied by 2," in Path("mesbench-report", name).read_text(encoding="utf-8")


@pytest.mark.parametrize(("their_limit", "common", "verdict"), [(9.9, 4.95, "timeout"), (16, 8, "correct")])
def test_a_slower_machines_limit_is_worth_less(their_limit, common, verdict, cli):
    campaign(runs([1], "plain") + runs([6]), Path("mine"))
    manifest = campaign(runs([2], "plain", **OTHER) + runs(["timeout"], "b", **OTHER), Path("theirs")).manifest
    write_manifest(Path("theirs"), manifest.replace(limits=manifest.limits.replace(time_limit=their_limit)))
    report = cli("report", "mine", "theirs", "--json").json
    assert (report["limits"]["time_limit"], report["runs"][1]["verdict"]) == (close(common), verdict)
    assert report["summary"][3]["mean_seconds"] == close(common)


def test_only_what_the_yardstick_solved_in_every_repeat_counts():
    mine = campaign(runs([1, 2, 9], "plain") + runs([9, "timeout"], "plain", "j"))
    both = merged({"mine": mine, "theirs": campaign(on_both("plain", 4, 1, **OTHER))})
    assert times(both, "plain (theirs)") == [("correct", close(2)), ("correct", close(0.5))]


def test_campaigns_of_one_machine_share_its_scale():
    parts = {"mine": campaign(runs([3], "plain")), "more": campaign(runs([5], "b"))}
    assert merged(parts).yardstick is None
    three = merged({"theirs": campaign(runs([1], "plain", **OTHER))} | parts)
    assert times(three, "b (more)") == [("correct", close(5 / 3))]


def test_published_is_another_machine_however_alike():
    ours = published()
    plain = [run for run in ours.runs if run.candidate == "plain" and run.tier == "seconds"]
    mine = campaign([run.replace(seconds=3 * run.seconds) for run in plain])
    assert merged({"mine": mine, "published": ours}).yardstick.machines[1].factor == close(3)


def test_with_no_yardstick_nothing_is_ranked_or_drawn_across_machines(cli):
    campaign(runs([1]) + runs([3], "greedy"), Path("mine"))
    campaign(runs([2], "b", **OTHER) + runs([1], "greedy", **OTHER), Path("theirs"))
    report = cli("report", "mine", "theirs", "--json", "--figure", "f.svg", "--scaling", "s.svg").json
    assert [(each["mean_seconds"], each["relative"]) for each in report["summary"]] == [
        (close(seconds), None) for seconds in (1, 3, 2, 1)
    ]
    for name in ("f.svg", "s.svg", "mesbench-report/table.tex"):
        assert Path(name).read_text(encoding="utf-8").count("the machine of") == 2

    apart = merged({"mine": campaign(runs([1])), "theirs": campaign(runs([2], "b", **OTHER))})
    figure = plots.profile_figure(apart.runs, apart.unscaled_machines)
    assert [[line.get_xdata()[1] for line in axes.lines] for axes in figure.axes] == [[1], [1]]

    chosen = cli("report", "mine", "theirs", "--yardstick", "greedy", "--json").json
    assert [each["relative"] for each in chosen["summary"]] == [close(ratio) for ratio in (1, 3, 6, 3)]
    ran = cli("report", "mine", "theirs", "--yardstick", "plain")
    assert (ran.code, "greedy" in ran.err) == (2, True)
    assert cli("report", "mine", "--yardstick", "greedy").code == 2


@pytest.mark.parametrize(("label", "method", "is_ranked"), [("plain", "mine:solve", False), ("P", "plain", True)])
def test_the_yardstick_goes_by_what_ran_and_not_by_its_label(label, method, is_ranked):
    both = merged({"a": campaign(runs([1], label, method=method)), "b": campaign(runs([2], "plain", **OTHER))})
    assert (scores(both)[0].relative is not None) == is_ranked
