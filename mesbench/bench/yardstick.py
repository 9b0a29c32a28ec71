"""Times from several machines on one scale, by a method that ran on each."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from statistics import median

from mesbench.bench.results import Campaign, Machine, Run, Yardstick
from mesbench.problem.errors import InputError

DEFAULT_METHOD = "plain"  # unlike the engine, it is not tuned between releases
_DURATIONS = ("seconds", "build_seconds", "solve_seconds", "cpu_seconds")


def yardstick_of(campaigns: Mapping[str, Campaign], chosen: str | None) -> Yardstick | None:
    """None if they all ran on one machine. If the user has `chosen` a method, each campaign is scaled by itself."""
    groups = defaultdict[object, list[str]](list)
    for name, campaign in campaigns.items():
        # The description of ours fits many machines, of many speeds.
        is_apart = chosen or campaign.is_published
        groups[name if is_apart else frozenset(run.machine_name for run in campaign.runs)].append(name)
    if len(groups) == 1:
        if chosen:
            raise InputError("--yardstick: needs two campaigns or more")
        return None

    runs = [[run for name in names for run in campaigns[name].runs] for names in groups.values()]
    methods = dict.fromkeys(run.method_name for run in runs[0])
    ratios = {method: [_ratios(method, runs[0], own) for own in runs] for method in methods}
    usable = tuple(method for method in methods if all(ratios[method]))
    method = chosen or DEFAULT_METHOD
    if method in usable:
        return Yardstick(tuple(map(Machine, map(tuple, groups.values()), ratios[method])), method, usable)
    if chosen:
        others = f"these did: {'; '.join(usable)}" if usable else "nor did any other"
        raise InputError(
            f"--yardstick: {chosen!r} solved no instance both in the first campaign and in each other; {others}"
        )
    return Yardstick(tuple(Machine(tuple(names)) for names in groups.values()), None, usable)


def _ratios(method: str, first: list[Run], other: list[Run]) -> tuple[float, ...]:
    """On each instance that it solved on both, the method's time on the first machine over that on the other."""
    here = _median_times(run for run in first if run.method_name == method)
    there = _median_times(run for run in other if run.method_name == method)
    return tuple(here[instance] / there[instance] for instance in here if instance in there)


def _median_times(runs: Iterable[Run]) -> dict[str, float]:
    """Only where every repeat is correct, since one that met a limit says nothing of its time."""
    repeats = defaultdict(list)
    for run in runs:
        repeats[run.instance_hash].append(run)
    return {
        instance: median(run.seconds for run in own)
        for instance, own in repeats.items()
        if all(run.verdict == "correct" and run.seconds for run in own)
    }


def scaled(run: Run, factor: float) -> Run:
    """But for its primal integral, which also depends on the limit."""
    durations = {name: factor * seconds for name in _DURATIONS if (seconds := getattr(run, name)) is not None}
    steps = [step.replace(seconds=factor * step.seconds) for step in run.incumbents]
    return run.replace(**durations, incumbents=steps, time_factor=factor)
