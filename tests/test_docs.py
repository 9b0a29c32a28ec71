"""The manual's examples run, and its names and links exist."""

import inspect
import json
import pkgutil
import re
import shlex

import pytest

import mesbench
from mesbench.cli.arguments import build_parser
from mesbench.library.catalogue import solutions
from mesbench.planning.tracks import read_tracks
from mesbench.planning.wind.fragility import read_fragility
from mesbench.reference import paper
from mesbench.reference.oracle import Oracle
from mesbench.verify.features import FEATURES
from mesbench.verify.sizes import DIMENSIONS
from mesbench.verify.suite.families import checks
from tests.support import ROOT, close

PAGES = {
    path: path.read_text(encoding="utf-8")
    for path in [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"), *ROOT.glob("reference/*.md")]
}


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", PAGES[ROOT / "docs" / page], re.DOTALL)


@pytest.mark.parametrize(
    "page",
    [
        "python.md",
        "reference.md",
        "research.md",
        "shares.md",
        pytest.param("export.md", marks=pytest.mark.needs("mpisppy")),
    ],
)
def test_python_examples_hold(page):
    assert blocks(page, "python")
    for code in blocks(page, "python"):
        assert "assert" in code
        exec(code, {})


def test_the_python_of_the_readme(capsys):
    [code] = re.findall(r"```python\n(.*?)```", PAGES[ROOT / "README.md"], re.DOTALL)
    exec(code, {})
    *_, optimum, no_unit = capsys.readouterr().out.split()
    recorded = solutions()["rts24-e1-s10"]
    assert (float(optimum), float(no_unit)) == close((recorded.optimum, recorded.no_unit))


def test_the_api_is_listed_and_explains_every_parameter():
    names = re.findall(r"^\| `(mesbench\.[\w.]+)` \|", PAGES[ROOT / "docs" / "python.md"], re.MULTILINE)
    assert set(names) >= {f"mesbench.{name}" for name in mesbench.__all__}
    called = [
        found
        for found in map(pkgutil.resolve_name, names)
        if found in (Oracle, mesbench.Evaluator) or not inspect.isclass(found)
    ]
    parameters = [(function, name) for function in called for name in inspect.signature(function).parameters]
    assert {name for function, name in parameters if f"    {name}: " not in function.__doc__} == {"self"}


def test_the_readme_links_every_page():
    assert [
        path.name
        for path in PAGES
        if path.parent.name == "docs" and f"(docs/{path.name})" not in PAGES[ROOT / "README.md"]
    ] == []


def test_the_index_has_every_command(cli):
    commands = re.findall(r"^    (\w+)", cli("--help").out, re.MULTILINE)
    assert sorted(re.findall(r"^\| `(\w+)` \|", PAGES[ROOT / "docs" / "commands.md"], re.MULTILINE)) == sorted(commands)


def test_the_pages_that_the_code_names_exist():
    sources = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "mesbench").rglob("*.py"))
    assert [name for name in set(re.findall(r"docs/[\w-]+\.md", sources)) if not (ROOT / name).exists()] == []


def test_the_example_instance():
    [text] = blocks("formats.md", "json")
    assert mesbench.solve(mesbench.Instance.from_dict(json.loads(text))).objective == 5


def test_every_command_shown_parses():
    text = "".join(re.findall(r"```sh\n(.*?)```", "".join(PAGES.values()), re.DOTALL)).replace("\\\n", "")
    lines = [line for line in re.findall(r"(?:^|&& )mesbench ([^&\n]*)", text, re.MULTILINE) if "[" not in line]
    assert len([build_parser().parse_args(shlex.split(line, comments=True)) for line in lines]) > 20


def test_links_lead_somewhere():
    links = [(path, link) for path, text in PAGES.items() for link in re.findall(r"\]\((?!https:)([^)#]+)", text)]
    assert [link for path, link in links if not (path.parent / link).exists()] == []


def test_links_lead_to_headings():
    def anchors(page):
        headings = re.findall(r"^#+ (.*)", PAGES[page], re.MULTILINE)
        return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}

    links = [(path, *link) for path, text in PAGES.items() for link in re.findall(r"\]\(([\w./-]*)#([^)]+)", text)]
    assert [
        (page, name) for path, page, name in links if name not in anchors((path.parent / (page or path.name)).resolve())
    ] == []


def test_the_example_heuristic_is_suboptimal(cli, tmp_path):
    (tmp_path / "mine.py").write_text(*blocks("bench.md", "python"))
    [run] = cli("bench", "mine:solve", "--instances", "rts24-e3-s50", "--repeats", 1, "--json").json["runs"]
    assert (run["verdict"], run["incumbents"][0]["placement"]) == ("suboptimal", [])


def test_the_example_track_and_curve(tmp_path):
    for name, text in zip(("track", "curve"), blocks("storms.md", "csv"), strict=True):
        (tmp_path / name).write_text(text)
    [track] = read_tracks(tmp_path / "track")
    assert (track.wind[0], read_fragility(tmp_path / "curve", [])(45)) == pytest.approx((48.87, 0.001), rel=1e-4)


def test_the_citation_is_of_this_version():
    assert f"\nversion: {mesbench.__version__}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")


def test_every_equation_and_feature_is_listed():
    listed = set(re.findall(r"eq\d+_\w+", PAGES[ROOT / "docs" / "model.md"]))
    assert listed == {name for name in vars(paper) if re.match(r"eq\d", name)}
    assert [
        name
        for name in [*FEATURES, *DIMENSIONS, *{check.family for check in checks()}]
        if f"`{name}`" not in PAGES[ROOT / "docs" / "verify.md"]
    ] == []
