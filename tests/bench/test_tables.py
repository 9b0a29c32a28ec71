"""What a report offers for a paper."""

import csv
import re
import subprocess
from pathlib import Path

import pytest
from matplotlib.colors import to_hex

from mesbench.bench import plots
from mesbench.bench.environments import entrant
from mesbench.bench.facts import facts_of
from mesbench.bench.latex import latex_table
from mesbench.bench.published import published
from mesbench.bench.report import latex_report, write_reports
from mesbench.bench.results import Limits
from mesbench.bench.summary import scores
from mesbench.candidates.candidate import Candidate
from tests.bench.campaigns import MACHINE, campaign, runs


def test_candidates_are_named_and_left_out(cli):
    campaign(runs([1], "paper/gurobi,presolve=0") + runs([2], "b") + runs([3], "c"), Path("mine"))
    ran = cli("report", "mine", "--rename", "paper/gurobi,presolve=0=Ours, k=2", "--without", "b", "--json")
    assert [run["candidate"] for run in ran.json["runs"]] == ["Ours, k=2", "c"]
    assert "notice" in ran.json
    assert "Unfinished" not in Path("mesbench-report/report.md").read_text(encoding="utf-8")
    assert "notice" not in cli("report", "mine", "--without", "paper/gurobi,presolve=0", "--json").json
    for words, cause in [(["--without", "d"], "there are: paper"), (["--rename", "b=c"], "two candidates")]:
        ran = cli("report", "mine", *words)
        assert (ran.code, cause in ran.err) == (2, True)


def test_own_numbers_are_columns(cli):
    made = runs([1], numbers={"iterations": 4, "x": 1, "y": 2}) + runs([1], instance="j", numbers={"iterations": 7})
    made += runs(["timeout"], instance="k", numbers={"iterations": 1}) + runs([1], "b")
    campaign(made, Path("mine"))
    summary = cli("report", "mine", "--columns", "iterations", "x", "y", "--json").json["summary"]
    assert [list(score["numbers"].values()) for score in summary] == [[5.5, 1, 2], [None] * 3]
    text = Path("mesbench-report/table.tex").read_text(encoding="utf-8")
    assert ("& 5.5 & 1 \\\\" in text, "{a} & 2 \\\\" in text) == (True, True)
    for name in ("report.md", "report.html"):
        assert "iterations" in Path("mesbench-report", name).read_text(encoding="utf-8")
    ran = cli("report", "mine", "--columns", "nodes")
    assert (ran.code, "iterations" in ran.err) == (2, True)


def test_a_caption_has_two_sentences_and_the_note_says_what_our_methods_are(cli, hosted_here):
    Path("own.py").write_text("def solve(instance):\n    return {'status': 'time_limit'}")
    cli("bench", "B=benders", "greedy=own:solve", "--instances", "rts24-e1-s10", "--repeats", 1, "--out", "mine")
    assert cli("report", "mine", "published", "--rename", "l-shaped=L", "--without", "greedy (published)").code == 0
    for name in ("table.tex", "instances.tex"):
        text = Path("mesbench-report", name).read_text(encoding="utf-8")
        assert len(re.search(r"caption{(.*)}", text)[1].split(". ")) == 2
        assert {"B", "L", "plain", "greedy"} - set(re.findall(r"Method (\w+):", text)) == {"greedy"}


def test_the_table_by_instance(tmp_path):
    stopped = {"incumbents": [{"seconds": 1, "gap": 0.025}], "primal_integral": 1.2}
    first = runs([3, 1, "timeout"], instance="set/i.json") + runs(["timeout"], instance="j", **stopped)
    second = runs([1, "wrong"], "b", "set/i.json") + runs(["skipped"], "b", "j")
    write_reports(campaign(first + second), tmp_path)
    text = (tmp_path / "instances.tex").read_text(encoding="utf-8")
    assert "{i} & 3 & wrong \\\\\n{j} & (2.5\\%) & - \\\\" in text


def test_the_table_the_figure_and_the_csv_end_at_one_gap(tmp_path):
    """The answer comes after the limit of 9.9 s, and is better than the incumbent."""
    steps = [{"seconds": 2, "gap": 0.034}, {"seconds": 10.5, "gap": 0.0148}]
    late = campaign(runs(["timeout"], gap=0.0148, incumbents=steps, primal_integral=2.3))
    [line], _ = plots._draw_gaps(plots.new_figure(4, 3).subplots(), late.runs, 9.9)
    assert scores(late)[0].gap == line.get_ydata()[-1] == 0.034
    [row] = csv.DictReader(write_reports(late, tmp_path)[0].read_text(encoding="utf-8-sig").splitlines())
    assert (row["gap"], row["gap_at_limit"]) == ("0.0148", "0.034")


def test_long_words_get_wider_columns(tmp_path):
    for word, columns in [("b", [5, 5]), ("(published)", [4, 3, 3]), ("thirteenchars", [3, 3, 2, 2])]:
        write_reports(campaign([run for k in range(10) for run in runs([1], f"{k} {word}")]), tmp_path)
        text = (tmp_path / "instances.tex").read_text(encoding="utf-8")
        assert list(map(len, re.findall(r"}}l(r+)@", text))) == columns


def test_the_note_gives_the_shifts_and_warns_of_another_release(cli):
    for name, version in [("mine", "0.3.0"), ("same", "0.3.0"), ("theirs", "0.1.0")]:
        made = runs([1]) + runs([1], instance="j", tier="hard")
        campaign([run.replace(versions={"mesbench": version}) for run in made], Path(name))
    assert "Warning" not in cli("report", "mine", "same").out
    assert cli("report", "mine", "theirs").code == 0
    text = Path("mesbench-report/table.tex").read_text(encoding="utf-8")
    assert "0.3.0 in mine, 0.1.0 in theirs" in text
    assert "(shift 0.1 s, 10 s, by tier)" in text


def test_a_pdf_figure_has_no_type_3_font_and_labels_each_size(cli):
    sweep = [run for size in (10, 20, 40, 80) for run in runs([1], instance=str(size), scenarios=size)]
    assert list(plots.scaling_figure(sweep, 9.9).axes[0].get_xticks()) == [10, 20, 40, 80]
    campaign(sweep, Path("mine"))
    assert cli("report", "mine", "--scaling", "s.pdf").code == 0
    assert set(re.findall(rb"/Subtype /(Type\d)", Path("s.pdf").read_bytes())) == {b"Type0"}


def test_the_note_says_why_times_may_not_compare():
    slow = runs([1], "b", contention=1.9, machine=MACHINE | {"processor": "Q"})
    text = latex_report(campaign(runs([1], contention=1.02) + slow))
    assert "processors" in text
    assert all(figure in text for figure in ("1.90 for b", "1.02 for a"))
    assert "Warning" not in facts_of(campaign(runs([1], contention=1.0) + runs([1], "b", contention=1.1)))


def test_having_gurobi_installed_is_not_using_it(cli, tmp_path, monkeypatch):
    (tmp_path / "innocent.py").write_text(
        "def solve(instance):\n    return {'placement': [], 'objective': None, 'status': 'x'}"
    )
    (tmp_path / "helper.py").write_text("SOLVER = 'Gurobi_direct'")
    (tmp_path / "user.py").write_text("import helper\nfrom innocent import solve")
    assert entrant(Candidate.named("user:solve"), Limits(time_limit=60, memory_mb=4000)).names_gurobi
    ran = cli("bench", "innocent:solve", "--instances", "rts24-e1-s10", "--repeats", 1, "--json")
    assert (ran.json["runs"][0]["gurobi"], "notice" in ran.json) == (False, False)


def test_no_two_candidates_share_a_colour():
    many = [run for number in range(25) for run in runs([1 + number], str(number))]
    assert len({to_hex(line.get_color()) for line in plots.profile_figure(many).axes[0].lines}) == 25


@pytest.mark.parametrize(
    ("second", "label"),
    [
        ({"scenarios": 90}, "scenarios"),
        ({"budget": 7}, "budget"),
        ({"buses": 50, "scenarios": 90}, "buses × scenarios"),
    ],
)
def test_time_is_plotted_against_the_size_that_varies(second, label, cli):
    campaign(runs([1], budget=2) + runs([4, "timeout"], instance="j", **{"budget": 2} | second), Path("mine"))
    assert cli("report", "mine", "--scaling", "s.svg", "--profile", "p.svg").code == 0
    assert f">{label}<" in Path("s.svg").read_text(encoding="utf-8")
    assert "within this factor" in Path("p.svg").read_text(encoding="utf-8")


@pytest.mark.slow
@pytest.mark.programs("pdflatex")
@pytest.mark.parametrize("source", ["published", "awkward"])
@pytest.mark.parametrize("columns", ["onecolumn", "twocolumn"])
@pytest.mark.parametrize("own", [0, 1, 2, 8])
def test_the_tables_compile_and_fit_an_article(source, columns, own, cli):
    names = [r"[a_b]&\input{x}%", "compact/highs,presolve=off,mip_rel_gap=0", "W" * 60, "é ~^<>|$# αΛ≤中ą", *"abcdefg"]
    instances = [f"goc2000-e20-s{10000 + number}-cvar99-seed12" for number in range(40)]
    numbers = dict.fromkeys(["iterations", "cuts.W_" * 4, *"uvwxyz"], 1234567)
    made = [run for name in names for at in instances for run in runs([1234.5], name, at, solver=name, numbers=numbers)]
    campaign(made, Path("awkward"))
    plain = [run for run in published().runs if run.candidate == "plain"]
    campaign([run.replace(numbers=numbers, seconds=run.seconds * 0.77) for run in plain], Path("mine"))
    sources = ["mine", source] if source == "published" else [source]
    assert cli("report", *sources, *(f"--columns={name}" for name in list(numbers)[:own]), "--out", ".").code == 0
    body = (
        rf"\documentclass[{columns}]{{article}}"
        + r"\usepackage{booktabs}\begin{document}\input{table}\input{instances}\end{document}"
    )
    Path("paper.tex").write_text(body)
    log = subprocess.run(["pdflatex", "-halt-on-error", "paper"], check=True, capture_output=True).stdout
    assert re.findall(rb"Overfull.*|Float too large.*", log) == []


@pytest.mark.slow
@pytest.mark.programs("pdflatex")
def test_every_character_compiles(tmp_path):
    rows = [["a", "".join(map(chr, range(first, first + 16))), "1"] for first in range(0, 0x3000, 16)]
    table = latex_table(["tier", "candidate", "runs"], rows, "").replace(r"\end{table*}", r"\end{table*}\clearpage")
    source = rf"\documentclass{{article}}\usepackage{{booktabs}}\begin{{document}}{table}\end{{document}}"
    (tmp_path / "paper.tex").write_text(source, encoding="ascii")
    ran = subprocess.run(["pdflatex", "-interaction=nonstopmode", "paper"], cwd=tmp_path, capture_output=True)
    assert (ran.returncode, re.findall(rb"\n!.*|Missing character.*", (tmp_path / "paper.log").read_bytes())) == (0, [])
