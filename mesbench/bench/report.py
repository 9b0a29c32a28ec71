"""A campaign as a terminal table, CSV, Markdown, LaTeX and one self-contained HTML page."""

import re
from pathlib import Path
from statistics import median
from typing import Any

import jinja2
from tabulate import tabulate

from mesbench.bench import plots
from mesbench.bench.latex import latex_table
from mesbench.bench.results import VERDICTS, Campaign, Run
from mesbench.bench.summary import GUROBI_NOTICE, may_hold_gurobi_times, scores
from mesbench.files.tables import write_table
from mesbench.files.text import printable, write_text

_SUMMARY_HEADER = ["tier", "candidate", *VERDICTS, "proved", "mean (s)", "shift (s)", "relative"]
_SUMMARY_HEADER += ["gap (%)", "integral (s)", "peak (MB)"]
_SHORT_HEADER = ["tier", "candidate", "runs", "optimal", "proved", "failed", "time (s)", "gap (%)", "integral (s)"]
_MOST_GAP_PLOTS = 12
_RUN_COLUMNS = {
    "label": "candidate",
    "instance": "instance",
    "repeat": "repeat",
    "verdict": "verdict",
    "seconds": "wall (s)",
    "build_seconds": "build (s)",
    "solve_seconds": "solve (s)",
    "peak_mb": "peak (MB)",
    "gap": "gap",
    "claimed_gap": "claimed gap",
    "primal_integral": "integral (s)",
    "cpu_seconds": "CPU (s)",
    "contention": "contention",
    "detail": "detail",
}
METHOD = (
    "The mean is a shifted geometric mean of wall times, in which a run that is not correct counts as the "
    "time limit. A correct run is proved if it also claims to be optimal. The gap and the primal integral are means, "
    "with a gap of 100% until there is a placement. Every answer was checked against a certified optimum."
)


def cell(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
    return "" if value is None else " ".join(str(value).split())


def _percent(gap: float | None) -> float | None:
    return None if gap is None else 100 * gap


def _summary_rows(campaign: Campaign) -> list[list[Any]]:
    return [
        [
            *(s.tier, s.candidate, *s.counts.values(), s.proved, s.mean_seconds, s.shift, s.relative),
            *(_percent(s.gap), s.primal_integral, s.peak_mb),
        ]
        for s in scores(campaign)
    ]


def _short_rows(campaign: Campaign) -> list[list[str]]:
    rows = []
    for s in scores(campaign):
        counts = sum(s.counts.values()), s.counts["correct"], s.proved, s.counts["wrong"] + s.counts["error"]
        figures = (*counts, s.mean_seconds, _percent(s.gap), s.primal_integral)
        if s.mean_seconds is not None:
            rows.append([s.tier, cell(s.candidate), *map(cell, figures)])
    return rows


def _facts(campaign: Campaign) -> dict[str, str]:
    runs, facts = campaign.runs, dict[str, str]()
    for name, part in (campaign.parts or {"": campaign}).items():
        facts |= {f"{key} ({name})" if name else key: text for key, text in _setting(part).items()}
    if campaign.parts:
        count, limit = len({run.instance_hash for run in runs}), campaign.manifest.limits.time_limit
        facts["Shown"] = f"the {count} instance(s) that all campaigns have, as if each had a limit of {limit:g} s"
        if len({run.machine["processor"] for run in runs}) > 1:
            facts["Warning"] = "The processors differ. Compare times only through a candidate that ran on both."
    if campaign.unfinished:
        facts["Unfinished"] = f"{campaign.unfinished} runs"
    if may_hold_gurobi_times(runs):
        facts["Notice"] = GUROBI_NOTICE
    return facts


def _setting(campaign: Campaign) -> dict[str, str]:
    limits, runs = campaign.manifest.limits, campaign.runs
    machines = {"{processor}, {cores} cores, {memory}, {system}".format(**run.machine) for run in runs}
    contention = [run.contention for run in runs if run.contention]
    facts = {
        "Command": campaign.manifest.command,
        "Limits": f"{limits.time_limit:g} s and {limits.memory_mb:,.0f} MB a run, {limits.jobs} at a time, "
        f"{limits.tolerance} tolerance",
        "Machine": "; ".join(sorted(machines)),
        "Contention": f"median {median(contention):.2f}, most {max(contention):.2f}; idle is 1" if contention else "",
        "Tag": limits.tag,
    }
    for side in dict.fromkeys(run.environment for run in runs):
        versions = {" ".join(pair) for run in runs if run.environment == side for pair in run.versions.items()}
        facts[f"Versions, {side}" if side else "Versions"] = ", ".join(sorted(versions))
    facts |= {f"Solver of {run.label}": run.solver for run in runs if run.solver}
    return {name: text for name, text in facts.items() if text}


def _troubles(campaign: Campaign) -> list[str]:
    """One line for each pair that was not correct; repeats seldom differ."""
    first: dict[tuple[str, ...], Run] = {}
    for run in campaign.runs:
        if run.verdict != "correct":
            first.setdefault((run.verdict, run.label, run.instance), run)
    return [f"{run.verdict}: {run.label} on {run.instance}: {_detail(run)}" for run in first.values()]


def _detail(run: Run) -> str:
    if run.ending == "answered" or run.gap is None:
        return cell(run.detail)
    return f"{cell(run.detail)}; its best incumbent has a gap of {run.gap:.3%}"


def _table(rows: list[list[str]], style: str, header: list[str] = _SUMMARY_HEADER) -> str:
    alignment = ["left", "left"] + ["right"] * (len(header) - 2)
    return tabulate(rows, header, style, disable_numparse=True, colalign=alignment if rows else None)


def terminal_report(campaign: Campaign) -> str:
    """Without the verdicts that no run has, so as to fit a terminal."""
    rows, had = _summary_rows(campaign), {"correct", *(run.verdict for run in campaign.runs)}
    shown = [k for k, name in enumerate(_SUMMARY_HEADER) if name in had or name not in VERDICTS]
    table = _table([[cell(row[k]) for k in shown] for row in rows], "simple", [_SUMMARY_HEADER[k] for k in shown])
    facts = [f"{name}: {text}" for name, text in _facts(campaign).items() if not name.startswith("Command")]
    return "\n\n".join(filter(None, [table, "\n".join(_troubles(campaign)), METHOD, "\n".join(facts)]))


def _plain(text: str) -> str:
    return re.sub(r"([\\`*_\[\]|])", r"\\\1", text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;"))


def _markdown_facts(campaign: Campaign) -> str:
    return "\n".join(f"- **{_plain(name)}:** {_plain(cell(text))}" for name, text in _facts(campaign).items())


def markdown_report(campaign: Campaign) -> str:
    table = _table([[_plain(cell(value)) for value in row] for row in _summary_rows(campaign)], "pipe")
    parts = ["# mesbench results", table, METHOD, _markdown_facts(campaign)]
    if troubles := _troubles(campaign):
        parts += ["## Not solved", "\n".join(f"- {_plain(line)}" for line in troubles)]
    return "\n\n".join(parts) + "\n"


def short_markdown(campaign: Campaign) -> str:
    """The LaTeX table's content."""
    table = _table([list(map(_plain, row)) for row in _short_rows(campaign)], "pipe", _SHORT_HEADER)
    return f"{table}\n\n{_markdown_facts(campaign)}\n"


def latex_report(campaign: Campaign) -> str:
    wanted = ("Limits", "Machine", "Solver", "Shown", "Unfinished", "Notice")
    facts = (f"{name}: {text.rstrip('.')}." for name, text in _facts(campaign).items() if name.startswith(wanted))
    caption = (
        "Shifted geometric mean of the time to an optimal answer, counting any other run as the limit; "
        "mean final gap; and mean primal integral. A failed run is wrong or ends in an error."
    )
    return latex_table(_SHORT_HEADER, _short_rows(campaign), " ".join([caption, *facts]))


def _gap_plots(campaign: Campaign) -> list[str]:
    """One for each tier; and one for each instance, if there are few."""
    runs, limit = campaign.runs, campaign.manifest.limits.time_limit
    groups = {f"tier {tier}": [run for run in runs if run.tier == tier] for tier in {run.tier: 0 for run in runs}}
    instances = dict.fromkeys(run.instance for run in runs)
    if len(groups) < len(instances) <= _MOST_GAP_PLOTS:
        groups |= {name: [run for run in runs if run.instance == name] for name in instances}
    return [plots.gap_against_time(own, limit, title) for title, own in groups.items()]


def html_report(campaign: Campaign) -> str:
    templates = jinja2.Environment(loader=jinja2.FileSystemLoader(Path(__file__).parent), autoescape=True)
    templates.filters["cell"] = cell
    page = templates.get_template("report.html.j2").render(
        summary=(_SUMMARY_HEADER, _summary_rows(campaign)),
        runs=(_RUN_COLUMNS.values(), [[getattr(run, key) for key in _RUN_COLUMNS] for run in campaign.runs]),
        facts=_facts(campaign),
        method=METHOD,
        verdicts=VERDICTS,
        profile=plots.performance_profile(campaign.runs),
        scaling=plots.scaling(campaign.runs, campaign.manifest.limits.time_limit),
        gaps=_gap_plots(campaign),
    )
    return printable(page)


def write_reports(campaign: Campaign, folder: Path) -> list[Path]:
    """Returns the three main files. `table.tex` is written beside them."""
    paths = [folder / name for name in ("runs.csv", "report.md", "report.html")]
    notice = {"notice": GUROBI_NOTICE} if may_hold_gurobi_times(campaign.runs) else {}

    def flat(value: Any) -> Any:
        if isinstance(value, dict):
            return "; ".join(f"{key} {text}" for key, text in value.items())
        if isinstance(value, list):  # a placement, or incumbents
            return " ".join(f"{x['seconds']:.6g}:{x['gap']:.6g}" if isinstance(x, dict) else str(x) for x in value)
        return value

    rows = ([*map(flat, run.to_dict().values()), *notice.values()] for run in campaign.runs)
    write_table(paths[0], [*Run.model_fields, *notice], rows)
    write_text(paths[1], printable(markdown_report(campaign)))
    write_text(paths[2], html_report(campaign))
    write_text(folder / "table.tex", latex_report(campaign))
    return paths
