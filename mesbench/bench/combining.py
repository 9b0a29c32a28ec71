"""The runs that a report shows: several campaigns as one, with candidates renamed or left out."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from mesbench.bench.ranking import ranked
from mesbench.bench.results import Campaign, Run, improvements, primal_integral
from mesbench.bench.yardstick import scaled, yardstick_of
from mesbench.problem.errors import InputError
from mesbench.problem.instance import Placement
from mesbench.problem.tolerance import STRICT

SAME_COSTS = "each campaign was priced by --cost as it was then; its file, and every price that they share, are equal"


def merged(campaigns: Mapping[str, Campaign], method: str | None = None) -> Campaign:
    """On the instances that all have, under the shortest time limit. The keys name them.

    Times from other machines, and their limits, are first scaled to the first campaign's by the yardstick `method`.
    """
    if len(campaigns) == 1 and not method:
        [(name, campaign)] = campaigns.items()
        return replace(campaign, runs=[run.replace(campaign=name) for run in campaign.runs])
    require_same_costs(campaigns.values())
    shared = set.intersection(*({run.instance_hash for run in each.runs} for each in campaigns.values()))
    if not shared:
        raise InputError(f"{' and '.join(campaigns)} have no instance in common")
    yardstick = yardstick_of(campaigns, method)
    factors = dict.fromkeys(campaigns, 1.0)
    for machine in yardstick.machines if yardstick else ():
        factors |= dict.fromkeys(machine.campaigns, machine.factor)
    time_limits = {name: factors[name] * each.manifest.limits.time_limit for name, each in campaigns.items()}
    time_limit = min(time_limits.values())
    strictest = campaigns[min(time_limits, key=time_limits.__getitem__)].manifest
    limits = strictest.limits.replace(time_limit=time_limit)
    names = dict[str, str]()
    runs = [
        _within(scaled(run, factors[name]), time_limit).replace(
            campaign=name,
            environment=" ".join(filter(None, [name, run.environment])),
            instance=names.setdefault(run.instance_hash, run.instance),
        )
        for name, campaign in campaigns.items()
        for run in campaign.runs
        if run.instance_hash in shared
    ]
    manifest = strictest.replace(planned=(), limits=limits)
    return Campaign(manifest, ranked(runs, limits, {}), dict(campaigns), yardstick=yardstick)


def require_same_costs(campaigns: Collection[Campaign]) -> None:
    """Raises InputError unless all have one cost function, in the same file, with no placement priced differently."""
    if len({(each.manifest.limits.cost, each.manifest.cost_code) for each in campaigns}) > 1:
        raise InputError(
            "the campaigns do not have the same --cost, or its file changed between them, so their answers do not "
            "compare; keep a cost function in a file of its own"
        )
    prices: dict[tuple[str, Placement | None], float] = {}
    for campaign in (each for each in campaigns if each.manifest.limits.cost):
        for run in campaign.runs:
            sample = campaign.manifest.sample_prices.get(run.instance_hash, ())
            for placement, price in [*sample, *((step.placement, step.cost or 0.0) for step in run.incumbents)]:
                cost = math.inf if price is None else price
                if not STRICT.equal(prices.setdefault((run.instance_hash, placement), cost), cost):
                    raise InputError(
                        f"{run.instance}: the campaigns' --cost gave one placement two prices; "
                        "run all the candidates in one campaign"
                    )


def _within(run: Run, time_limit: float) -> Run:
    """What the run would have been, had it been killed at this limit."""
    if run.verdict == "skipped":
        return run
    if run.seconds > time_limit and run.verdict != "wrong":
        steps = improvements(step for step in run.incumbents if step.seconds <= time_limit)
        best = {"gap": steps[-1].gap, "placement": steps[-1].placement} if steps else {"gap": None, "placement": None}
        detail = run.detail if run.verdict == "timeout" else f"past the common limit of {time_limit:.4g} s"
        run = run.replace(verdict="timeout", proved=False, incumbents=steps, detail=detail, **best)
    return run.replace(primal_integral=primal_integral(run.incumbents, time_limit))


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


def with_columns(campaign: Campaign, names: Sequence[str]) -> Campaign:
    """Each names one of the answers' own numbers."""
    present = list(dict.fromkeys(name for run in campaign.runs for name in run.numbers))
    for name in names:
        if name not in present:
            others = f"there are: {'; '.join(present)}" if present else "none has a number of its own"
            raise InputError(f"--columns: no answer has the number {name!r}; {others}")
    return replace(campaign, columns=tuple(dict.fromkeys(names)))


def _split(text: str, names: set[str]) -> tuple[str, str]:
    """Both a name and a label may hold an equals sign."""
    name = max((each for each in names if text.startswith(f"{each}=")), key=len, default=text.rpartition("=")[0])
    if not (name and (label := text[len(name) + 1 :].strip())):
        raise InputError(f"--rename: should be NAME=LABEL, as in exact/highs=Engine, not {text!r}")
    return name, label


def _named(run: Run, labels: dict[str, str]) -> Run:
    if run.label in labels:
        return run.replace(candidate=labels[run.label], method=run.method_name, environment="")
    if run.candidate in labels:
        return run.replace(candidate=labels[run.candidate], method=run.method_name)
    return run
