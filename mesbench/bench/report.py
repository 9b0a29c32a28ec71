"""A campaign as a terminal table, CSV, Markdown and one self-contained HTML page."""

import re
from pathlib import Path
from typing import Any

import jinja2
from tabulate import tabulate

from mesbench.bench import plots
from mesbench.bench.results import VERDICTS, Campaign, Run
from mesbench.bench.summary import GUROBI_NOTICE, may_hold_gurobi_times, scores
from mesbench.files.tables import write_table
from mesbench.files.text import write_text

_SUMMARY_HEADER = ["tier", "candidate", *VERDICTS, "mean (s)", "shift (s)", "relative", "peak (MB)"]
_RUN_COLUMNS = {
    "candidate": "candidate",
    "instance": "instance",
    "repeat": "repeat",
    "verdict": "verdict",
    "seconds": "wall (s)",
    "build_seconds": "build (s)",
    "solve_seconds": "solve (s)",
    "peak_mb": "peak (MB)",
    "gap": "gap",
    "claimed_gap": "claimed gap",
    "detail": "detail",
}
METHOD = (
    "The mean is a shifted geometric mean of wall times, in which a run that is not correct counts as the "
    "time limit. Every answer was checked against a certified optimum."
)


def cell(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
    return "" if value is None else " ".join(str(value).split())


def _summary_rows(campaign: Campaign) -> list[list[Any]]:
    return [
        [s.tier, s.candidate, *s.counts.values(), s.mean_seconds, s.shift, s.relative, s.peak_mb]
        for s in scores(campaign)
    ]


def _facts(campaign: Campaign) -> dict[str, str]:
    limits, runs = campaign.manifest.limits, campaign.runs
    facts = {
        "Command": campaign.manifest.command,
        "Limits": f"{limits.time_limit:g} s and {limits.memory_mb:,.0f} MB a run, {limits.jobs} at a time, "
        f"{limits.tolerance} tolerance",
        "Machine": "; ".join(
            sorted({"{processor}, {cores} cores, {memory}, {system}".format(**run.machine) for run in runs})
        ),
        "Versions": ", ".join(sorted({f"{name} {version}" for run in runs for name, version in run.versions.items()})),
        "Tag": limits.tag,
        "Unfinished": f"{campaign.unfinished} runs" * bool(campaign.unfinished),
        "Notice": GUROBI_NOTICE * may_hold_gurobi_times(runs),
    }
    return {name: text for name, text in facts.items() if text}


def _troubles(campaign: Campaign) -> list[str]:
    """One line for each pair that was not correct; repeats seldom differ."""
    first: dict[tuple[str, ...], Run] = {}
    for run in campaign.runs:
        if run.verdict != "correct":
            first.setdefault((run.verdict, run.candidate, run.instance), run)
    return [f"{run.verdict}: {run.candidate} on {run.instance}: {cell(run.detail)}" for run in first.values()]


def _table(rows: list[list[str]], style: str) -> str:
    alignment = ["left", "left"] + ["right"] * (len(_SUMMARY_HEADER) - 2)
    return tabulate(rows, _SUMMARY_HEADER, style, disable_numparse=True, colalign=alignment if rows else None)


def terminal_report(campaign: Campaign) -> str:
    table = _table([list(map(cell, row)) for row in _summary_rows(campaign)], "simple")
    facts = [f"{name}: {text}" for name, text in _facts(campaign).items() if name != "Command"]
    return "\n\n".join(filter(None, [table, "\n".join(_troubles(campaign)), METHOD, "\n".join(facts)]))


def markdown_report(campaign: Campaign) -> str:
    def plain(text: str) -> str:
        return re.sub(r"([\\`*_\[\]|])", r"\\\1", text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;"))

    table = _table([[plain(cell(value)) for value in row] for row in _summary_rows(campaign)], "pipe")
    facts = "\n".join(f"- **{name}:** {plain(cell(text))}" for name, text in _facts(campaign).items())
    troubles = "\n".join(f"- {plain(line)}" for line in _troubles(campaign))
    return (
        "\n\n".join(["# mesbench results", table, METHOD, facts, *["## Not solved", troubles] * bool(troubles)]) + "\n"
    )


def html_report(campaign: Campaign) -> str:
    templates = jinja2.Environment(loader=jinja2.FileSystemLoader(Path(__file__).parent), autoescape=True)
    templates.filters["cell"] = cell
    return templates.get_template("report.html.j2").render(
        summary=(_SUMMARY_HEADER, _summary_rows(campaign)),
        runs=(_RUN_COLUMNS.values(), [[getattr(run, key) for key in _RUN_COLUMNS] for run in campaign.runs]),
        facts=_facts(campaign),
        method=METHOD,
        verdicts=VERDICTS,
        profile=plots.performance_profile(campaign.runs),
        scaling=plots.scaling(campaign.runs, campaign.manifest.limits.time_limit),
    )


def write_reports(campaign: Campaign, folder: Path) -> list[Path]:
    paths = [folder / name for name in ("runs.csv", "report.md", "report.html")]
    notice = {"notice": GUROBI_NOTICE} if may_hold_gurobi_times(campaign.runs) else {}

    def flat(value: Any) -> Any:
        return "; ".join(f"{key} {text}" for key, text in value.items()) if isinstance(value, dict) else value

    rows = ([*map(flat, run.to_dict().values()), *notice.values()] for run in campaign.runs)
    write_table(paths[0], [*Run.model_fields, *notice], rows)
    write_text(paths[1], markdown_report(campaign))
    write_text(paths[2], html_report(campaign))
    return paths
