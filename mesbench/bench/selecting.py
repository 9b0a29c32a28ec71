"""Naming a report's candidates, and leaving some out."""

from collections.abc import Sequence
from dataclasses import replace

from mesbench.bench.results import Campaign, Run
from mesbench.bench.summary import may_hold_gurobi_times
from mesbench.problem.errors import InputError


def selected(campaign: Campaign, renamed: Sequence[str], left_out: Sequence[str]) -> Campaign:
    """Each of `renamed` is NAME=LABEL. A name is a candidate's own, or with its campaign in brackets."""
    present = list(dict.fromkeys(run.label for run in campaign.runs))
    labels = dict(_split(text, {*present, *(run.candidate for run in campaign.runs)}) for text in renamed)
    for name in (*labels, *left_out):
        if name not in present and all(run.candidate != name for run in campaign.runs):
            raise InputError(f"no candidate is called {name!r}; there are: {'; '.join(present)}")

    kept = [run for run in campaign.runs if not {run.label, run.candidate}.intersection(left_out)]
    if not kept:
        raise InputError("--without: leaves no candidate")
    runs = [_named(run, labels) for run in kept]
    was = dict[str, str]()
    for before, after in zip(kept, runs, strict=True):
        if was.setdefault(after.label, before.label) != before.label:
            raise InputError(f"--rename: two candidates would be called {after.label!r}")
    return replace(campaign, runs=runs, left_out=campaign.left_out + len(campaign.runs) - len(runs))


def _split(text: str, names: set[str]) -> tuple[str, str]:
    """Both a name and a label may hold an equals sign."""
    name = max((each for each in names if text.startswith(f"{each}=")), key=len, default=text.rpartition("=")[0])
    if not (name and (label := text[len(name) + 1 :].strip())):
        raise InputError(f"--rename: should be NAME=LABEL, as in exact/highs=Engine, not {text!r}")
    return name, label


def _named(run: Run, labels: dict[str, str]) -> Run:
    if not {run.label, run.candidate} & labels.keys():
        return run
    run = run.replace(gurobi=may_hold_gurobi_times([run]))  # which its old name may have been all that told
    if run.label in labels:
        return run.replace(candidate=labels[run.label], environment="")
    return run.replace(candidate=labels[run.candidate])
