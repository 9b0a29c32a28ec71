"""Users' text stays text in every figure and report, whatever characters it has."""

import json
import re
from pathlib import Path
from xml.etree import ElementTree

import pytest

from mesbench.bench.plots import draw_overview
from mesbench.bench.report import write_reports
from mesbench.study.plotting import literal, new_figure, save
from mesbench.verify.run.results import Report, Result
from tests.bench.campaigns import campaign, runs
from tests.support import ROOT

SAMPLE = ROOT / "tests/data/control-character.json"
ODD = "_a\x00\x01\x1b\x7f\x9b\ufffe\uffff $x_{$ \\$ <b>&"
SHOWN = "_a??????? $x_{$ \\$ <b>&"


def texts(svg):
    return {"".join(node.itertext()) for node in ElementTree.fromstring(svg).iterfind(".//{*}text")}


def test_the_sample_gives_a_well_formed_curve(cli):
    assert cli("curve", SAMPLE, "-o", "x.svg").code == 0
    assert "cost $5_{ to $6 <script>alert(1)</script> ?" in texts(Path("x.svg").read_bytes())


def test_a_map(cli):
    Path("i.json").write_text(json.dumps(json.loads(SAMPLE.read_text()) | {"name": ODD}))
    ran = cli("map", "i.json", "-o", "x.svg")
    assert ran.code == 0, ran.err
    assert any(text.startswith("_a $x_{$ \\$ <b>&: outage risk") for text in texts(Path("x.svg").read_bytes()))


@pytest.mark.filterwarnings("error:Glyph")
@pytest.mark.parametrize("suffix", [".pdf", ".png"])
def test_a_font_is_given_only_what_it_can_draw(suffix, tmp_path):
    figure = new_figure(2, 1)
    figure.suptitle(literal(ODD + "\ud800\t\r"))
    save(figure, tmp_path / f"x{suffix}")
    assert (tmp_path / f"x{suffix}").read_bytes()[1:4] == suffix[1:].upper().encode()


def test_a_campaigns_reports(tmp_path):
    own = runs([1.0, "wrong"], candidate=ODD, instance=ODD, detail=ODD)
    write_reports(campaign(own), tmp_path)
    draw_overview(own, 10, tmp_path / "x.svg")
    page, *others = ((tmp_path / name).read_text("utf-8") for name in ("report.html", "report.md", "table.tex"))
    assert not set("".join([page, *others])) & set(ODD[2:9])
    assert r"\_a??????? \$x\_\{\$ {\textbackslash}\$ \ensuremath{<}b\ensuremath{>}\&" in others[1]
    figures = [*re.findall(r"<svg.*?</svg>", page, re.DOTALL), (tmp_path / "x.svg").read_bytes()]
    assert [SHOWN in texts(svg) for svg in figures] == [True] * 4


def test_junit():
    report = Report(ODD, [Result("a/b", "", "failed", ODD + "\ud800")], False)
    assert ElementTree.fromstring(report.to_junit().encode()).find(".//failure").get("message") == SHOWN + "?"
