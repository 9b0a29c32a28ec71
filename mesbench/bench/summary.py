"""A campaign's figures: shifted geometric means and performance profiles."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from statistics import fmean, median
from typing import NamedTuple, Protocol

from mesbench.bench.results import VERDICTS, Campaign, Run, gap_at

# A shift keeps the shortest runs from ruling the mean; one too large would hide every difference.
SHIFT_SECONDS = {"seconds": 0.1, "minutes": 1.0, "hard": 10.0, "branching": 1.0, "costs": 1.0, "risk": 1.0}
SHIFT_SECONDS |= {"severe": 10.0, "open": 10.0, "own": 0.1}
GUROBI_NOTICE = (
    "These results may hold Gurobi timings. The licence that comes with `pip install gurobipy` "
    "forbids publishing benchmark results."
)


class Score(NamedTuple):
    tier: str
    candidate: str
    counts: dict[str, int]
    shift: float
    mean_seconds: float | None  # None if every run was skipped
    relative: float | None  # to the tier's best; None if the machines' times do not compare
    peak_mb: float
    proved: int = 0
    gap: float | None = None  # the mean, with 1 for a run that has no placement or is wrong
    primal_integral: float | None = None  # the mean
    numbers: Mapping[str, float | None] = {}  # for each of the campaign's columns
    campaign: str = ""


def shifted_geometric_mean(values: Iterable[float], shift: float) -> float:
    return math.exp(fmean(math.log(value + shift) for value in values)) - shift


def scores(campaign: Campaign) -> list[Score]:
    """A run that is not correct counts as the time limit."""
    limit = campaign.manifest.limits.time_limit
    found = []
    for tier, shift in SHIFT_SECONDS.items():
        groups = by_candidate([run for run in campaign.runs if run.tier == tier])
        means = {
            name: shifted_geometric_mean((run.seconds if run.verdict == "correct" else limit for run in runs), shift)
            for name, runs in groups.items()
            if any(run.verdict != "skipped" for run in runs)
        }
        for name, runs in groups.items():
            counts: Counter[str] = Counter(run.verdict for run in runs)
            is_ranked = name in means and not campaign.unscaled_machines
            relative = means[name] / max(min(means.values()), 1e-9) if is_ranked else None
            peak = max(run.peak_mb for run in runs)
            score = Score(tier, name, {v: counts[v] for v in VERDICTS}, shift, means.get(name), relative, peak)
            if name in means:
                integrals = (limit if run.primal_integral is None else run.primal_integral for run in runs)
                score = score._replace(
                    gap=fmean(final_gap(run, limit) for run in runs), primal_integral=fmean(integrals)
                )
            numbers = {column: _own_mean(runs, column) for column in campaign.columns}
            found.append(score._replace(proved=sum(map(is_proved, runs)), numbers=numbers, campaign=runs[0].campaign))
    return found


def _own_mean(runs: Sequence[Run], name: str) -> float | None:
    """Of the runs that ended in time with a true answer. A count that a limit cut short would flatter a method."""
    values = [run.numbers[name] for run in runs if run.verdict in ("correct", "suboptimal") and name in run.numbers]
    return fmean(values) if values else None


class Attempt(Protocol):
    """A run of `bench`, or a row of `strength`."""

    @property
    def label(self) -> str: ...
    @property
    def verdict(self) -> str: ...
    @property
    def detail(self) -> str: ...
    @property
    def is_judged(self) -> bool: ...


def never_judged(attempts: Sequence[Attempt]) -> list[Attempt]:
    """Every attempt of the candidates that gave no answer at all."""
    judged = {each.label for each in attempts if each.is_judged}
    return [each for each in attempts if each.label not in judged]


def lack_of_answers(attempts: Sequence[Attempt]) -> str | None:
    """Why a command must fail though nothing was wrong: no candidate answered, or one never did and met an error.

    Beside a candidate that answered, one that was only skipped or too slow is a result of the benchmark.
    """
    silent = never_judged(attempts)
    if broken := next((each for each in silent if each.verdict == "error"), None):
        return f"{broken.label} gave no answer at all: {broken.detail or broken.verdict}"
    if len(silent) == len(attempts):
        return "nothing was judged: every run was skipped, or met its limit with no answer"
    return None


def final_gap(run: Run, time_limit: float | None = None) -> float:
    """Of its best placement: by the time limit if one is given, as in the plots and the primal integral."""
    if run.verdict == "correct":
        return 0.0
    if time_limit is not None:
        return gap_at(run.incumbents, time_limit)
    return 1.0 if run.gap is None or run.verdict == "wrong" else run.gap


def is_proved(run: Run) -> bool:
    return run.verdict == "correct" and bool(run.proved)


def by_candidate(runs: Sequence[Run]) -> dict[str, list[Run]]:
    groups = defaultdict(list)
    for run in runs:
        groups[run.label].append(run)
    return groups


def performance_ratios(runs: Sequence[Run]) -> tuple[dict[str, list[float]], int]:
    """Dolan and Moré: each correct run's time over the best on its problem; and the number of problems.

    A problem is one repeat of an instance. It counts only if every candidate ran it: campaigns differ in repeats.
    """
    problems = defaultdict(list)
    for run in runs:
        problems[run.instance, run.repeat].append(run)
    ratios: dict[str, list[float]] = {run.label: [] for run in runs}
    shared = [rivals for rivals in problems.values() if {run.label for run in rivals} == ratios.keys()]
    for rivals in shared:
        times = {run.label: max(run.seconds, 1e-6) for run in rivals if run.verdict == "correct"}
        for name, seconds in times.items():
            ratios[name].append(seconds / min(times.values()))
    return {name: sorted(own) for name, own in ratios.items()}, len(shared)


_SIZES = ("scenarios", "buses", "budget")


def varying_size(runs: Sequence[Run]) -> str | None:
    """The one size in which the instances differ, if there is just one."""
    varying = [size for size in _SIZES if len({getattr(run, size) for run in runs}) > 1]
    return varying[0] if len(varying) == 1 and all(getattr(run, varying[0]) is not None for run in runs) else None


def size_of(run: Run, size: str | None) -> int:
    return getattr(run, size) if size else run.buses * run.scenarios


def scaling_points(runs: Sequence[Run], size: str | None = None) -> list[tuple[int, float, float, float]]:
    """For each instance solved: that size, or else buses × scenarios; and the median, least and greatest time."""
    times = defaultdict(list)
    for run in runs:
        if run.verdict == "correct":
            times[size_of(run, size), run.instance].append(run.seconds)
    return [(x, median(values), min(values), max(values)) for (x, _), values in sorted(times.items())]


def may_hold_gurobi_times(runs: Sequence[Run]) -> bool:
    return any(run.gurobi and run.verdict != "skipped" for run in runs)
