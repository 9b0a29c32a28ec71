"""Regressions between two campaigns, or between the two sides of an interleaved one."""

import sys
from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

from mesbench.bench.combining import require_same_costs
from mesbench.bench.ranking import best_costs, ranked
from mesbench.bench.results import Campaign, Limits, Run, gap_at
from mesbench.bench.slowdown import Pair, Slowdown, machine_doubt
from mesbench.bench.summary import final_gap, lack_of_answers, never_judged
from mesbench.problem.errors import InputError
from mesbench.problem.tolerance import DEFAULT

_WORST_FIRST = ("wrong", "error", "timeout", "skipped", "suboptimal", "correct")
_FINISHED = ("suboptimal", "correct")
_ADVICE = "run old and new by turns in one campaign, with --old-python or --old-folder"

Repeats = dict[int, Run]


class Change(NamedTuple):
    """`outcome` is one of REGRESSIONS, `inconclusive`, or a harmless one such as `same`, `faster` or `fixed`."""

    candidate: str
    instance: str
    outcome: str
    old: str
    new: str
    old_seconds: float | None = None
    new_seconds: float | None = None
    ratio: float | None = None
    noise: float | None = None
    cpu_ratio: float | None = None
    old_contention: float | None = None
    new_contention: float | None = None


REGRESSIONS = ("newly wrong", "newly unsolved", "newly failing", "larger gap", "slower")


def sides(campaign: Campaign) -> tuple[Campaign, Campaign]:
    """Old and new: the two environments, or else the first candidate and the second."""
    field = "environment" if any(plan.environment for plan in campaign.manifest.planned) else "candidate"
    names = list(dict.fromkeys(getattr(plan, field) for plan in campaign.manifest.planned))
    if len(names) != 2:
        raise InputError(
            "to be compared alone, a campaign needs an old and a new environment, or exactly two candidates; "
            "otherwise give a second campaign"
        )

    def side(name: str) -> Campaign:
        planned = [plan for plan in campaign.manifest.planned if getattr(plan, field) == name]
        runs = [run for run in campaign.runs if getattr(run, field) == name]
        return replace(campaign, manifest=campaign.manifest.replace(planned=planned), runs=runs)

    return side(names[0]), side(names[1])


def compare(
    old: Campaign, new: Campaign, threshold: float = 1.5, min_seconds: float = 0.05, interleaved: bool = False
) -> list[Change]:
    """Instances are matched by content and candidates by name; a lone candidate may have been renamed."""
    require_same_costs([old, new])
    before = _grouped(old, new)
    after = _grouped(new, old)
    old_names, new_names = ({name for name, _ in groups} for groups in (before, after))
    if len(old_names) == len(new_names) == 1:
        before = {(name, content): runs for (_, content), runs in before.items() for name in new_names}
    if not before.keys() & after.keys():
        raise InputError("the campaigns have no finished runs of the same candidate and instance")
    changes = []
    for key in before | after:
        was = before.get(key, {})
        now = after.get(key, {})
        # Equal repeats have the same permutation, so their ratio leaves out a solver's own variability.
        pairs = [(was[repeat], now[repeat]) for repeat in sorted(was.keys() & now.keys())]
        change = Change(key[0], next(iter((now or was).values())).instance, "", _worst(was), _worst(now))
        outcome = _outcome(change, was, pairs, new.manifest.limits.time_limit, threshold, interleaved)
        if _limits_could_explain(outcome, pairs, old.manifest.limits, new.manifest.limits):
            outcome = "inconclusive"
        if outcome:
            changes.append(change._replace(outcome=outcome))
        else:
            slowdown = Slowdown.of(pairs, interleaved)
            figures = {name: value for name, value in slowdown._asdict().items() if name in Change._fields}
            changes.append(change._replace(outcome=slowdown.outcome(threshold, min_seconds), **figures))
    return changes


def _grouped(campaign: Campaign, other: Campaign) -> dict[tuple[str, str], Repeats]:
    groups: dict[tuple[str, str], Repeats] = defaultdict(dict)
    several = len({run.environment for run in campaign.runs}) > 1
    for run in ranked(campaign.runs, campaign.manifest.limits, best_costs(other.runs)):
        groups[run.label if several else run.candidate, run.instance_hash][run.repeat] = run
    return dict(groups)


def _worst(repeats: Repeats) -> str:
    return min((run.verdict for run in repeats.values()), key=_WORST_FIRST.index, default="absent")


def _outcome(
    change: Change, was: Repeats, pairs: list[Pair], time_limit: float, threshold: float, interleaved: bool
) -> str | None:
    """None if only the times are left to compare."""
    if change.new == "wrong" and change.old != "wrong":
        return "newly wrong"
    if change.old == "absent":
        return "new"
    if change.new == "absent":
        return "newly unsolved" if any(run.verdict in _FINISHED for run in was.values()) else "not run"
    if change.old == change.new == "suboptimal":
        outcome = "larger gap" if _gap_grew_in_every_repeat(pairs) else None
    else:
        outcome = _lost_or_fixed(change, pairs, time_limit, threshold, interleaved)
    return outcome or (None if pairs else "not run")


def _limits_could_explain(outcome: str | None, pairs: list[Pair], before: Limits, after: Limits) -> bool:
    """A tighter limit loses answers, and a longer one can hide a larger gap."""
    if outcome == "still unsolved":
        return after.time_limit > before.time_limit and any(old.verdict == "timeout" for old, _ in pairs)
    explained = [
        (new.verdict == "timeout" and after.time_limit < old.seconds <= before.time_limit)
        or (new.ending == "memory" and after.memory_mb < old.peak_mb <= before.memory_mb)
        for old, new in pairs
        if old.verdict in _FINISHED and new.verdict not in ("correct", old.verdict)
    ]
    return outcome == "newly unsolved" and bool(explained) and all(explained)


def _gap_grew_in_every_repeat(pairs: list[Pair]) -> bool:
    """The best new gap is above the worst old one: a heuristic may be lucky in one order and not in another."""
    old_gaps = [old.gap or 0.0 for old, _ in pairs]
    new_gaps = [new.gap or 0.0 for _, new in pairs]
    return bool(pairs) and _is_larger(min(new_gaps), max(old_gaps))


def _is_larger(gap: float, other: float) -> bool:
    """1 − gap is the optimum over the cost, so two of these are in the ratio of their costs."""
    return DEFAULT.exceeds(1 - other, 1 - gap, noise=sys.float_info.epsilon)


def _lost_or_fixed(
    change: Change, pairs: list[Pair], time_limit: float, threshold: float, interleaved: bool
) -> str | None:
    """None if both sides are correct throughout."""
    lost = {_loss(*pair, time_limit, threshold) for pair in pairs}
    if "newly unsolved" in lost:
        return "newly unsolved"
    if "inconclusive" in lost:
        return "inconclusive"
    if change.new == "correct":
        return None if change.old == "correct" else "fixed"
    if change.old == "timeout" and (worse := _worse_when_stopped(pairs, time_limit, threshold, interleaved)):
        return worse
    return "near the limit" if change.old in _FINISHED and "near the limit" in lost else "still unsolved"


def _worse_when_stopped(pairs: list[Pair], time_limit: float, threshold: float, interleaved: bool) -> str | None:
    """For old runs that met the limit: the new ones fail, or all end with a gap that the old had beaten long before."""
    if not pairs:
        return None
    inflated, deflated = (1.0, 1.0) if interleaved else machine_doubt(pairs)
    for old, new in pairs:
        # A faster machine may reach a fault, or the memory limit, that the old run never got to.
        soon = new.seconds * threshold * deflated < old.seconds and new.ending != "memory"
        if old.verdict == "timeout" and (new.verdict == "skipped" or (new.verdict == "error" and soon)):
            return "newly failing"
    for slack, outcome in ((threshold * inflated, "larger gap"), (threshold, "inconclusive")):
        if all(_is_larger(final_gap(new), gap_at(old.incumbents, time_limit / slack)) for old, new in pairs):
            return outcome
    return None


def verdict(changes: list[Change], old: Campaign, new: Campaign) -> tuple[str, str]:
    """`passed`, `failed` or `inconclusive`, and why."""
    if regressions := sum(change.outcome in REGRESSIONS for change in changes):
        return "failed", f"{regressions} regression(s)"
    if lack := lack_of_answers(new.decisive_runs):
        return "failed", lack
    if doubts := sum(change.outcome == "inconclusive" for change in changes):
        return "inconclusive", f"the machines or limits differ too much on {doubts} instance(s); {_ADVICE}"
    if unproven := _without_evidence(changes, old, new):
        return "inconclusive", f"nothing got worse, but {unproven}"
    if unfinished := old.unfinished + new.unfinished:
        return "inconclusive", f"{unfinished} run(s) are unfinished; continue with `bench --resume`"
    return "passed", "no regression"


def _without_evidence(changes: list[Change], old: Campaign, new: Campaign) -> str | None:
    """Why having no regression shows nothing."""
    if wrong := next((change for change in changes if change.new == "wrong"), None):
        return f"{wrong.candidate} is wrong on {wrong.instance}, as it was before"
    finished = {
        (name, run.instance) for run in new.runs if run.verdict in _FINISHED for name in (run.candidate, run.label)
    }
    for change in changes:
        if change.outcome == "near the limit" and (change.candidate, change.instance) not in finished:
            return f"{change.candidate} no longer finishes {change.instance}; try a longer --time-limit"
    if silent := never_judged(new.runs):
        return f"{silent[0].label} gave no answer at all: {silent[0].detail or silent[0].verdict}"
    if lack := lack_of_answers(old.runs):
        return f"on the old side, {lack}"
    return None


def _loss(old: Run, new: Run, time_limit: float, threshold: float) -> str | None:
    if old.verdict not in _FINISHED or new.verdict in ("correct", old.verdict):
        return None
    if new.verdict == "timeout" and old.seconds <= time_limit:
        # A run that only just made the limit may miss it the next time without any change.
        if old.seconds * threshold > time_limit:
            return "near the limit"
        if old.seconds * threshold * machine_doubt([(old, new)])[0] > time_limit:
            return "inconclusive"
    return "newly unsolved"
