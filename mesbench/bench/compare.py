"""Regressions between two campaigns."""

import math
from collections import defaultdict
from statistics import fmean, median, stdev
from typing import NamedTuple

from mesbench.bench.results import Campaign, Run
from mesbench.problem.errors import InputError

_WORST_FIRST = ("wrong", "error", "timeout", "skipped", "correct")

Repeats = dict[int, Run]


class Change(NamedTuple):
    """`outcome` is one of REGRESSIONS, or a harmless one such as `same`, `faster` or `fixed`."""

    candidate: str
    instance: str
    outcome: str
    old: str
    new: str
    old_seconds: float | None = None
    new_seconds: float | None = None
    ratio: float | None = None
    noise: float | None = None


REGRESSIONS = ("newly wrong", "newly unsolved", "slower")


def compare(old: Campaign, new: Campaign, threshold: float = 1.5, min_seconds: float = 0.05) -> list[Change]:
    """Instances are matched by content and candidates by name; a lone candidate may have been renamed."""
    before, after = _grouped(old), _grouped(new)
    old_names, new_names = ({name for name, _ in groups} for groups in (before, after))
    if len(old_names) == len(new_names) == 1:
        before = {(name, content): runs for (_, content), runs in before.items() for name in new_names}
    if not before.keys() & after.keys():
        raise InputError("the campaigns have no finished runs of the same candidate and instance")
    changes = []
    for key in before | after:
        was, now = before.get(key, {}), after.get(key, {})
        instance = next(iter((now or was).values())).instance
        change = Change(key[0], instance, "", _worst(was), _worst(now))
        if change.old == change.new == "correct":
            changes.append(_timed(change, was, now, threshold, min_seconds))
        else:
            changes.append(change._replace(outcome=_outcome(was, now, new.manifest.limits.time_limit, threshold)))
    return changes


def _grouped(campaign: Campaign) -> dict[tuple[str, str], Repeats]:
    groups: dict[tuple[str, str], Repeats] = defaultdict(dict)
    for run in campaign.runs:
        groups[run.candidate, run.instance_hash][run.repeat] = run
    return dict(groups)


def _worst(repeats: Repeats) -> str:
    return min((run.verdict for run in repeats.values()), key=_WORST_FIRST.index, default="absent")


def _outcome(was: Repeats, now: Repeats, time_limit: float, threshold: float) -> str:
    old, new = _worst(was), _worst(now)
    if new == "wrong" and old != "wrong":
        return "newly wrong"
    if not was:
        return "new"
    solved = [run for run in was.values() if run.verdict == "correct"]
    # A run that only just made the limit may miss it the next time without any change.
    lost = [
        run
        for run in solved
        if (later := now.get(run.repeat))
        and later.verdict != "correct"
        and not (later.verdict == "timeout" and time_limit / threshold < run.seconds <= time_limit)
    ]
    if lost or (solved and not now):
        return "newly unsolved"
    return (
        "not run"
        if not now
        else "fixed"
        if new == "correct"
        else "near the limit"
        if old == "correct"
        else "still unsolved"
    )


def _timed(change: Change, was: Repeats, now: Repeats, threshold: float, min_seconds: float) -> Change:
    """Equal repeats have the same permutation, so their ratio leaves out a solver's own variability."""
    pairs = [(was[repeat], now[repeat]) for repeat in was.keys() & now.keys()]
    if not pairs:
        return change._replace(outcome="not run")
    logs = [math.log(max(b.seconds, 1e-6) / max(a.seconds, 1e-6)) for a, b in pairs]
    ratio = math.exp(median(logs))
    scatter = 2 * stdev(logs) / math.sqrt(len(logs)) if len(logs) > 1 else 0.0
    drift = fmean(math.log(max(b.probe_seconds, 1e-6) / max(a.probe_seconds, 1e-6)) for a, b in pairs)
    # The probe is short, so it understates a slow spell; hence the allowance on top of it.
    noise = math.exp(math.hypot(scatter, max(0.0, drift if ratio > 1 else -drift) * 1.25))
    old_seconds, new_seconds = (median(pair[side].seconds for pair in pairs) for side in (0, 1))
    real = max(ratio, 1 / ratio) > max(threshold, noise) and abs(new_seconds - old_seconds) > min_seconds
    outcome = ("slower" if ratio > 1 else "faster") if real else "same"
    return change._replace(outcome=outcome, old_seconds=old_seconds, new_seconds=new_seconds, ratio=ratio, noise=noise)
