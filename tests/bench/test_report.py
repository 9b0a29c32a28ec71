import math
import os
import re
import shutil
from itertools import product
from pathlib import Path
from statistics import geometric_mean

import pytest

from mesbench import InputError
from mesbench.bench.folder import read_campaign, write_manifest
from mesbench.bench.published import publish, published
from mesbench.bench.report import html_report, latex_report, short_markdown, terminal_report, write_reports
from mesbench.bench.summary import (
    GUROBI_NOTICE,
    by_candidate,
    is_proved,
    may_hold_gurobi_times,
    performance_ratios,
    scores,
)
from mesbench.library import catalogue
from mesbench.problem.choices import READY_CANDIDATES
from tests.bench.campaigns import campaign, runs
from tests.support import ROOT

HOSTILE = "=<img src=x onerror=alert(1)>|$^$"
MIXED = campaign(runs([0.3, 0.8]) + runs([2.4, "wrong"], HOSTILE) + runs(["skipped"] * 2, "paper/gurobi"))


def test_means_by_hand_with_a_wrong_answer_at_the_time_limit():
    # √(0.4 · 0.9) − 0.1 and √(2.5 · 10) − 0.1
    assert [score.mean_seconds for score in scores(MIXED)] == [pytest.approx(0.5), pytest.approx(4.9), None]
    assert scores(MIXED)[1].relative == pytest.approx(9.8)


def test_the_profile_by_hand():
    assert performance_ratios(MIXED.runs) == ({"a": [1, 1], HOSTILE: [pytest.approx(8)], "paper/gurobi": []}, 2)


def test_the_profile_does_not_count_a_run_that_was_never_made_as_unsolved(rendered_plots):
    fewer_repeats = runs([1, 1, 1]) + runs([2], "b")
    assert performance_ratios(fewer_repeats) == ({"a": [1], "b": [2]}, 1)
    unfinished = runs([4]) + runs([1], "b") + runs([1], instance="j")
    assert performance_ratios(unfinished) == ({"a": [4], "b": [1]}, 1)
    nothing_shared = runs([1]) + runs([1], "b", instance="j")
    assert performance_ratios(nothing_shared) == ({"a": [], "b": []}, 0)
    assert html_report(campaign(nothing_shared)).count("<svg") == 5


def test_users_text_stays_text_and_the_page_stands_alone(tmp_path, rendered_plots):
    table, markdown, page = (path.read_text(encoding="utf-8") for path in write_reports(MIXED, tmp_path)[:3])
    assert f"\n'{HOSTILE}," in table
    assert r"=&lt;img src=x onerror=alert(1)&gt;\|" in markdown
    assert "<img" not in page
    assert page.count("<svg") == 3
    assert not re.search(r'(src|href)="(?!#|data:)', page)


def test_gurobi_timings_carry_the_licence_notice(tmp_path):
    timed = campaign(runs([1], "paper/gurobi"))
    assert GUROBI_NOTICE not in terminal_report(MIXED)
    assert GUROBI_NOTICE in terminal_report(timed)
    assert all("forbids publishing" in path.read_text(encoding="utf-8") for path in write_reports(timed, tmp_path))


@pytest.mark.browser
@pytest.mark.needs("playwright")
def test_in_a_browser(tmp_path, rendered_plots):
    from playwright.sync_api import sync_playwright

    browser_path = os.environ.get("CHROMIUM") or next(
        filter(None, map(shutil.which, ["chromium", "google-chrome"])), None
    )
    assert browser_path, "install Chromium, or name it in the variable CHROMIUM"
    url = write_reports(campaign(MIXED.runs + runs([10.5], "b")), tmp_path)[2].as_uri()
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=browser_path) as browser:
        page, events = browser.new_page(viewport={"width": 420, "height": 800}), []
        for event in ("pageerror", "dialog", "request"):
            page.on(event, lambda happened: events.append(getattr(happened, "url", happened)))
        page.goto(url)
        times, heading = page.locator("#runs td:nth-child(5)"), page.get_by_role("button", name="wall (s)")
        heading.click()
        assert times.all_inner_texts()[-4:] == ["0.3", "0.8", "2.4", "10.5"]
        heading.press("Enter")
        assert times.all_inner_texts()[:2] == ["10.5", "2.4"]
        assert HOSTILE in page.locator("#summary").inner_text()
        assert [plot.bounding_box()["height"] > 200 for plot in page.locator("svg").all()] == [True] * 3
        assert page.evaluate("document.documentElement.scrollWidth") <= 420
        assert events == [url]


def test_mean_gaps_and_integrals_by_hand(tmp_path):
    # Within 9.9 s: optimal after 1 s; and no placement for 2 s, then a gap of 10%.
    campaign([*runs([1], gap=0), *runs(["suboptimal"], instance="j", gap=0.1, seconds=2)], tmp_path)
    [score] = scores(read_campaign(tmp_path))
    assert (score.gap, score.primal_integral) == pytest.approx((0.05, (1 + 2 + 0.79) / 2))


def test_the_latex_table_keeps_a_name_as_text():
    text = latex_report(campaign(runs([0.3, 0.8], r"[a_b]&\input{x}%", primal_integral=0.5)))
    assert r"{[a\_b]\&{\textbackslash}input\{x\}\%} & 2 & 2 & 2 & 0 & 0.5 & 0 & 0.5 \\" in text
    assert "Machine: P, 2 cores" in text


@pytest.mark.parametrize(
    ("name", "typeset"), [("é|α", r"\'e{\textbar}\ensuremath{\alpha}"), ("Жą中\x07", "????"), ("*a\n\nb", "*a b")]
)
def test_latex_gets_only_what_its_standard_fonts_have(name, typeset):
    assert f"\n{{{typeset}}} & " in latex_report(campaign(runs([1], name)))


def test_two_campaigns_side_by_side_on_what_they_share(cli):
    steps = [{"seconds": 1, "gap": 0.5}, {"seconds": 8, "gap": 0}]
    campaign(runs([8], gap=0, incumbents=steps, primal_integral=4.5) + runs([1], instance="j"), Path("mine"))
    theirs = campaign(runs([2], gap=0), Path("theirs")).manifest
    write_manifest(Path("theirs"), theirs.replace(limits=theirs.limits.replace(time_limit=5)))
    ran = cli("report", "mine", "theirs", "--json", "--figure", "f.svg")
    found = [(run["environment"], run["verdict"], run["gap"], run["primal_integral"]) for run in ran.json["runs"]]
    assert found == [("mine", "timeout", 0.5, 1 + 4 * 0.5), ("theirs", "correct", 0, 2)]
    assert "a (theirs)" in Path("f.svg").read_text(encoding="utf-8")
    assert "a (mine)" in Path("mesbench-report/table.tex").read_text(encoding="utf-8")
    campaign(runs([1], instance="k"), Path("apart"))
    assert cli("report", "mine", "apart").code == 2


def test_the_manual_shows_the_published_campaign():
    ours = published()
    assert short_markdown(ours) in (ROOT / "docs" / "results.md").read_text(encoding="utf-8")
    hashes = {recipe.sha256 for recipe in catalogue.recipes().values()}
    assert {(run.candidate, run.instance_hash) for run in ours.runs} == set(product(by_candidate(ours.runs), hashes))
    assert {name for name in by_candidate(ours.runs) if "/" not in name} <= READY_CANDIDATES.keys()
    assert not may_hold_gurobi_times(ours.runs)


def test_the_headline_figures_are_those_of_the_published_campaign():
    others = {
        name: {run.instance: run.seconds for run in own if is_proved(run)}
        for name, own in by_candidate(published().runs).items()
    }
    engine, reached = others.pop("exact/highs"), set().union(*others.values())
    ratios = [min(times.get(each, math.inf) for times in others.values()) / engine[each] for each in reached]
    readme, page = ((ROOT / name).read_text(encoding="utf-8") for name in ("README.md", "docs/results.md"))
    for figure in (f"proves {len(engine)} of", f"On the {len(reached)} ", f"is {geometric_mean(ratios):.0f} times"):
        assert (figure in readme, figure in page) == (True, True)
    listed = {name: int(count) for name, count in re.findall(r"^\| `(.+?)`.*\| (\d+) \|$", page, re.MULTILINE)}
    assert listed == {name.removesuffix("/highs"): len(times) for name, times in others.items() if times}


def test_publishing_rewrites_only_the_table_and_refuses_gurobi(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("before\n<!-- table -->\nstale\n<!-- end of table -->\nafter\n")
    with pytest.raises(InputError, match="Gurobi"):
        publish(campaign(runs([1], "paper/gurobi")), tmp_path / "record.json", page)
    publish(MIXED, tmp_path / "record.json", page)
    assert page.read_text() == f"before\n<!-- table -->\n{short_markdown(MIXED)}<!-- end of table -->\nafter\n"
    assert page.with_suffix(".png").is_file()
