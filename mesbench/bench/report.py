"""A campaign as a terminal table, CSV, Markdown, LaTeX and one self-contained HTML page."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from typing import Any

import jinja2
import numpy as np
from tabulate import tabulate

from mesbench.bench import plots
from mesbench.bench.facts import facts_of
from mesbench.bench.latex import MOST_OWN_COLUMNS, latex_table, most_columns
from mesbench.bench.results import VERDICTS, Campaign, Run
from mesbench.bench.summary import GUROBI_NOTICE, SHIFT_SECONDS, by_candidate, final_gap, may_hold_gurobi_times, scores
from mesbench.files.ownership import own_file, require_own
from mesbench.files.text import printable, write_table, write_text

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
_CERTIFIED = "Every answer was checked against a certified optimum."
_RANKED = "Every answer was priced by the cost function. No optimum is known: a run is correct if none found better."
_OPEN = (
    "On an open instance, a run is correct if it matches the best placement known, and a claim to be optimal is no "
    "proof. Every other answer was checked against a certified optimum."
)
METHOD = (
    "The mean is a shifted geometric mean of wall times, in which a run that is not correct counts as the "
    "time limit. A correct run is proved if it also claims to be optimal. The gap at the limit and the primal integral "
    f"are means, with a gap of 100% until there is a placement. {_CERTIFIED}"
)
_OWN_COLUMNS = "A method's own numbers are means over its runs that ended in time with a true answer."
_NOT_TIMES = (
    "In brackets is the median gap at the limit, unless most repeats are correct. "
    "A dash stands for a run that was skipped or not made."
)
_BY_INSTANCE = f"Times are median seconds. {_NOT_TIMES}"


def cell(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if 100 <= abs(value) < 1e7 else f"{value:.3g}"
    return "" if value is None else " ".join(str(value).split())


def _percent(gap: float | None) -> float | None:
    return None if gap is None else 100 * gap


def _summary_header(campaign: Campaign) -> list[str]:
    return [*_SUMMARY_HEADER, *campaign.columns]


def _summary_rows(campaign: Campaign) -> list[list[Any]]:
    return [
        [
            *(s.tier, s.candidate, *s.counts.values(), s.proved, s.mean_seconds, s.shift, s.relative),
            *(_percent(s.gap), s.primal_integral, s.peak_mb, *s.numbers.values()),
        ]
        for s in scores(campaign)
    ]


def _short_rows(campaign: Campaign) -> list[list[str]]:
    """Times that do not compare are in groups of their own."""
    rows = []
    machines = campaign.unscaled_machines
    for s in scores(campaign):
        counts = sum(s.counts.values()), s.counts["correct"], s.proved, s.counts["wrong"] + s.counts["error"]
        figures = (*counts, s.mean_seconds, _percent(s.gap), s.primal_integral, *s.numbers.values())
        group = f"{s.tier}, on the machine of {machines[s.campaign]}" if machines else s.tier
        if s.mean_seconds is not None:
            rows.append([group, cell(s.candidate), *map(cell, figures)])
    return rows


def _method(campaign: Campaign) -> str:
    text = f"{METHOD} {_OWN_COLUMNS}" if campaign.columns else METHOD
    if not _lacks_optima(campaign):
        return text
    return text.replace(_CERTIFIED, _RANKED if campaign.manifest.limits.cost else _OPEN)


def _lacks_optima(campaign: Campaign) -> bool:
    return bool(campaign.manifest.limits.cost) or any(run.tier == "open" for run in campaign.runs)


def _short_header(campaign: Campaign) -> list[str]:
    ours = ["best" if name == "optimal" and _lacks_optima(campaign) else name for name in _SHORT_HEADER]
    return [*ours, *campaign.columns]


def _by_instance(campaign: Campaign) -> tuple[list[str], list[list[str]]]:
    """A header and rows, with a column for each candidate."""
    names = list(by_candidate(campaign.runs))
    cells = defaultdict[tuple[str, str], list[Run]](list)
    for run in campaign.runs:
        cells[run.tier, run.instance].append(run)
    stems = Counter(_stem(instance) for _, instance in cells)
    rows = []
    for (tier, instance), runs in sorted(cells.items(), key=lambda item: list(SHIFT_SECONDS).index(item[0][0])):
        own = by_candidate(runs)
        shown = _stem(instance) if stems[_stem(instance)] == 1 else instance
        rows.append([tier, shown, *(_result(own.get(name, []), campaign.manifest.limits.time_limit) for name in names)])
    return ["tier", "instance", *names], rows


def _stem(instance: str) -> str:
    return re.sub(r"\.json(\.gz)?$", "", Path(instance).name)


def _result(runs: list[Run], time_limit: float) -> str:
    runs = [run for run in runs if run.verdict != "skipped"]
    if not runs or any(run.verdict == "wrong" for run in runs):
        return "wrong" if runs else "-"
    if 2 * sum(run.verdict == "correct" for run in runs) > len(runs):
        return cell(median(run.seconds if run.verdict == "correct" else time_limit for run in runs))
    if 2 * sum(run.verdict == "error" for run in runs) >= len(runs):
        return "error"
    return f"({cell(100.0 * median(final_gap(run, time_limit) for run in runs))}%)"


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


def _table(rows: list[list[str]], style: str, header: list[str]) -> str:
    alignment = ["left", "left"] + ["right"] * (len(header) - 2)
    return tabulate(rows, header, style, disable_numparse=True, colalign=alignment if rows else None)


def terminal_report(campaign: Campaign) -> str:
    """Without the verdicts that no run has, so as to fit a terminal."""
    rows = _summary_rows(campaign)
    header = _summary_header(campaign)
    hidden = set(VERDICTS) - {"correct", *(run.verdict for run in campaign.runs)}
    hidden |= {"relative"} if campaign.unscaled_machines else set()
    shown = [k for k, name in enumerate(header) if name not in hidden or k >= len(_SUMMARY_HEADER)]
    table = _table([[cell(row[k]) for k in shown] for row in rows], "simple", [header[k] for k in shown])
    facts = [f"{name}: {text}" for name, text in facts_of(campaign).items() if not name.startswith("Command")]
    return "\n\n".join(filter(None, [table, "\n".join(_troubles(campaign)), _method(campaign), "\n".join(facts)]))


def _plain(text: str) -> str:
    return re.sub(r"([\\`*_\[\]|])", r"\\\1", text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;"))


def _markdown_table(header: list[str], rows: list[list[Any]]) -> str:
    names, *cells = ([_plain(cell(value)) for value in row] for row in (header, *rows))
    return _table(cells, "pipe", names)


def _markdown_facts(campaign: Campaign) -> str:
    return "\n".join(f"- **{_plain(name)}:** {_plain(cell(text))}" for name, text in facts_of(campaign).items())


def markdown_report(campaign: Campaign) -> str:
    table = _markdown_table(_summary_header(campaign), _summary_rows(campaign))
    parts = ["# mesbench results", table, _method(campaign), _markdown_facts(campaign)]
    parts += ["## By instance", _BY_INSTANCE, _markdown_table(*_by_instance(campaign))]
    if troubles := _troubles(campaign):
        parts += ["## Not solved", "\n".join(f"- {_plain(line)}" for line in troubles)]
    return "\n\n".join(parts) + "\n"


def short_markdown(campaign: Campaign) -> str:
    """The LaTeX table's content."""
    table = _markdown_table(_short_header(campaign), _short_rows(campaign))
    return f"{table}\n\n{_markdown_facts(campaign)}\n"


def _note(campaign: Campaign, *first: str) -> str:
    wanted = (
        "Cost",
        "Limits",
        "Machine",
        "Contention",
        "Method",
        "Solver",
        "Scale",
        "Shown",
        "Warning",
        "Unfinished",
        "Notice",
    )
    facts = {name: text for name, text in facts_of(campaign).items() if name.startswith(wanted)}
    against = ["Where no optimum is known, gaps are from the best placement known."] * _lacks_optima(campaign)
    return " ".join([*first, *against, *(f"{name}: {text.rstrip('.')}." for name, text in facts.items())])


def _of_machines(campaign: Campaign) -> str:
    """The end of a caption's sentence on times."""
    if not campaign.yardstick:
        return ""
    method = campaign.yardstick.method
    return f", scaled to one machine by {method}" if method else ", and do not compare across machines"


def latex_report(campaign: Campaign) -> str:
    goal = "the best placement known" if _lacks_optima(campaign) else "an optimal answer"
    shifts = {score.tier: f"{score.shift:g} s" for score in scores(campaign) if score.mean_seconds is not None}
    shift = ", ".join(shifts.values()) + ", by tier" * (len(shifts) > 1)
    count = len({run.instance_hash for run in campaign.runs})
    caption = (
        f"Results on {count} instance{'s' * (count != 1)}, with a limit of {campaign.manifest.limits.time_limit:.4g} s "
        f"a run. Times are shifted geometric means{_of_machines(campaign)}."
    )
    columns = (
        f"In the wall time (shift {shift}), a run counts as the limit unless it ends with {goal}. The gap at the "
        "limit and the primal integral are means. A failed run is wrong or ends in an error."
    )
    note = _note(campaign, columns, *[_OWN_COLUMNS] * bool(campaign.columns))
    own = min(len(campaign.columns), MOST_OWN_COLUMNS)
    end = len(_SHORT_HEADER) + own
    table = [_short_header(campaign), *_short_rows(campaign)]
    names, *cells = (row[:end] for row in table)
    tables = [latex_table(names, cells, caption, "summary", note=note, own_columns=own)]
    for names, *cells in _in_parts([[*row[:2], *row[end:]] for row in table]):
        tables.append(latex_table(names, cells, "The same, for further numbers.", even=True))
    return "\n".join(tables)


def _latex_by_instance(campaign: Campaign) -> str:
    header, rows = _by_instance(campaign)
    caption = f"Results by instance. Times are median seconds{_of_machines(campaign)}."
    note = _note(campaign, _NOT_TIMES)
    tables = list[str]()
    for names, *cells in _in_parts([header, *rows]):
        if tables:
            tables.append(latex_table(names, cells, "The same, for further candidates.", even=True))
        else:
            tables.append(latex_table(names, cells, caption, "instances", note=note, even=True))
    return "\n".join(tables)


def _in_parts(table: list[list[str]]) -> Iterator[list[list[str]]]:
    """Each as wide as a page holds, with the first two columns. The first row is the header."""
    if headings := table[0][2:]:
        for columns in np.array_split(range(2, len(table[0])), math.ceil(len(headings) / most_columns(headings))):
            yield [[*row[:2], *(row[column] for column in columns)] for row in table]


def _gap_plots(campaign: Campaign) -> list[str]:
    """One for each tier; and one for each instance, if there are few."""
    runs = campaign.runs
    limit = campaign.manifest.limits.time_limit
    groups = {f"tier {tier}": [run for run in runs if run.tier == tier] for tier in {run.tier: 0 for run in runs}}
    instances = dict.fromkeys(run.instance for run in runs)
    if len(groups) < len(instances) <= _MOST_GAP_PLOTS:
        groups |= {name: [run for run in runs if run.instance == name] for name in instances}
    return [plots.gap_against_time(own, limit, title, campaign.unscaled_machines) for title, own in groups.items()]


def html_report(campaign: Campaign) -> str:
    templates = jinja2.Environment(loader=jinja2.FileSystemLoader(Path(__file__).parent), autoescape=True)
    templates.filters["cell"] = cell
    page = templates.get_template("report.html.j2").render(
        summary=(_summary_header(campaign), _summary_rows(campaign)),
        runs=(_RUN_COLUMNS.values(), [[getattr(run, key) for key in _RUN_COLUMNS] for run in campaign.runs]),
        by_instance=_by_instance(campaign),
        by_instance_method=_BY_INSTANCE,
        facts=facts_of(campaign),
        method=_method(campaign),
        verdicts=VERDICTS,
        profile=plots.performance_profile(campaign.runs, campaign.unscaled_machines),
        scaling=plots.scaling(campaign.runs, campaign.manifest.limits.time_limit, campaign.unscaled_machines),
        gaps=_gap_plots(campaign),
    )
    return printable(page)


def report_paths(folder: Path) -> list[Path]:
    return [folder / name for name in ("runs.csv", "report.md", "report.html", "table.tex", "instances.tex")]


def write_reports(campaign: Campaign, folder: Path) -> list[Path]:
    paths = report_paths(folder)
    require_own(paths)
    notice = {"notice": GUROBI_NOTICE} if may_hold_gurobi_times(campaign.runs) else {}

    def flat(value: Any) -> Any:
        if isinstance(value, dict):
            return "; ".join(f"{key} {text}" for key, text in value.items())
        if isinstance(value, list):  # a placement, or incumbents
            return " ".join(f"{x['seconds']:.6g}:{x['gap']:.6g}" if isinstance(x, dict) else str(x) for x in value)
        return value

    fields = [name for name in Run.model_fields if name not in ("numbers", "scale")]
    ours = [*fields, *notice, "gap_at_limit"]
    limit = campaign.manifest.limits.time_limit
    own = list(dict.fromkeys(name for run in campaign.runs for name in run.numbers))
    rows = (
        [
            *map(flat, run.model_dump(mode="json", include=set(fields)).values()),
            *notice.values(),
            None if run.verdict == "skipped" else final_gap(run, limit),
            *map(run.numbers.get, own),
        ]
        for run in campaign.runs
    )
    with own_file(paths[0]) as draft:
        write_table(draft, [*ours, *(f"own {name}" if name in (*ours, "notice") else name for name in own)], rows)
    texts = [
        printable(markdown_report(campaign)),
        html_report(campaign),
        latex_report(campaign),
        _latex_by_instance(campaign),
    ]
    for path, text in zip(paths[1:], texts, strict=True):
        with own_file(path) as draft:
            write_text(draft, text)
    return paths
