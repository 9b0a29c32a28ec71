import os
import re
import shutil

import pytest

from mesbench.bench.report import terminal_report, write_reports
from mesbench.bench.summary import GUROBI_NOTICE, performance_ratios, scores
from tests.bench.campaigns import campaign, runs

HOSTILE = "=<img src=x onerror=alert(1)>|$^$"
MIXED = campaign(runs([0.3, 0.8]) + runs([2.4, "wrong"], HOSTILE) + runs(["skipped"] * 2, "paper/gurobi"))


def test_means_by_hand_with_a_wrong_answer_at_the_time_limit():
    # √(0.4 · 0.9) − 0.1 and √(2.5 · 10) − 0.1
    assert [score.mean_seconds for score in scores(MIXED)] == [pytest.approx(0.5), pytest.approx(4.9), None]
    assert scores(MIXED)[1].relative == pytest.approx(9.8)


def test_the_profile_by_hand():
    assert performance_ratios(MIXED.runs) == ({"a": [1, 1], HOSTILE: [pytest.approx(8)], "paper/gurobi": []}, 2)


def test_users_text_stays_text_and_the_page_stands_alone(tmp_path):
    table, markdown, page = (path.read_text(encoding="utf-8") for path in write_reports(MIXED, tmp_path))
    assert f"\n'{HOSTILE}," in table
    assert r"=&lt;img src=x onerror=alert(1)&gt;\|" in markdown
    assert "<img" not in page
    assert page.count("<svg") == 2
    assert not re.search(r'(src|href)="(?!#|data:)', page)


def test_gurobi_timings_carry_the_licence_notice(tmp_path):
    timed = campaign(runs([1], "paper/gurobi"))
    assert GUROBI_NOTICE not in terminal_report(MIXED)
    assert GUROBI_NOTICE in terminal_report(timed)
    assert all("forbids publishing" in path.read_text(encoding="utf-8") for path in write_reports(timed, tmp_path))


@pytest.mark.browser
@pytest.mark.needs("playwright")
def test_in_a_browser(tmp_path):
    from playwright.sync_api import sync_playwright

    browser_path = os.environ.get("CHROMIUM") or next(
        filter(None, map(shutil.which, ["chromium", "google-chrome"])), None
    )
    assert browser_path, "install Chromium, or name it in the variable CHROMIUM"
    url = write_reports(campaign(MIXED.runs + runs([10.5], "b")), tmp_path)[-1].as_uri()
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
        assert [plot.bounding_box()["height"] > 200 for plot in page.locator("svg").all()] == [True, True]
        assert page.evaluate("document.documentElement.scrollWidth") <= 420
        assert events == [url]
