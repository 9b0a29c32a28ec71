"""What a report says of how its runs were made."""

import re
from collections import defaultdict
from statistics import median
from typing import Any

from mesbench.bench.combining import SAME_COSTS
from mesbench.bench.results import Campaign, Run, Yardstick
from mesbench.bench.summary import GUROBI_NOTICE, by_candidate, may_hold_gurobi_times
from mesbench.bench.yardstick import DEFAULT_METHOD
from mesbench.library.records import beats
from mesbench.problem.record import counted
from mesbench.runtime.shell import command_line

_UNEQUAL = 1.2  # the ratio of two candidates' median contention, from which their times cannot be compared
_SUPERSEDED = "a later `mesbench bench` in this folder has not ended; these are the runs from before it"
_OUR_METHODS = {
    "exact": "mesbench's engine, which prices each island once and searches over the sites",
    "plain": "mesbench's reference, with an LP for each island and one coverage MILP",
    "paper": "the published formulation, as one MILP",
    "compact": "one MILP, with a variable for whether each island is lit",
    "perspective": "compact, with each island's limits scaled by that variable",
    "greedy": "a heuristic that adds the site that saves most",
    "benders": "a textbook multi-cut L-shaped method, written on HiGHS",
    "scip-benders": "SCIP's own Benders decomposition of compact",
    "l-shaped": "mpi-sppy's L-shaped method on compact, on two MPI ranks",
    "progressive-hedging": "a heuristic, 20 rounds of mpi-sppy's progressive hedging on two MPI ranks",
}


def facts_of(campaign: Campaign) -> dict[str, str]:
    runs = campaign.runs
    facts = dict[str, str]()
    for name, part in (campaign.parts or {"": campaign}).items():
        facts |= {f"{key} ({name})" if name else key: text for key, text in _setting(part).items()}
    facts |= _methods(runs)
    if campaign.yardstick:
        facts["Scale"] = _scale(campaign.yardstick)
    if campaign.parts:
        shared = counted(len({run.instance_hash for run in runs}), "instance", "instances")
        limit = campaign.manifest.limits.time_limit
        facts["Shown"] = f"the {shared} that all campaigns have, as if each had a limit of {limit:.4g} s"
        if campaign.manifest.limits.cost:
            facts["Cost functions"] = SAME_COSTS
    facts |= _on_records(runs)
    if warnings := _warnings(campaign):
        facts["Warning"] = " ".join(warnings)
    if campaign.unfinished:
        facts["Unfinished"] = f"{campaign.unfinished} runs"
    if may_hold_gurobi_times(runs):
        facts["Notice"] = GUROBI_NOTICE
    return facts


def _methods(runs: list[Run]) -> dict[str, str]:
    """What each of ours is, and the solver of any that names one."""
    ours = {}
    users = defaultdict[str, dict[str, None]](dict)
    for run in runs:
        # A path, as in exact/mine.py:solve, is a function of the user's.
        if found := re.fullmatch(r"([\w-]+)(/\w+(,.*)?)?", run.method_name):
            ours[run.candidate] = _OUR_METHODS.get(found[1])
        if run.solver:
            users[run.solver][run.label] = None
    facts = {f"Method {name}": text for name, text in ours.items() if text}
    return facts | {f"Solver of {', '.join(labels)}": solver for solver, labels in users.items()}


def _scale(yardstick: Yardstick) -> str:
    first, *others = yardstick.machines
    if not yardstick.method:
        choice = f", or give --yardstick with one of: {'; '.join(yardstick.usable)}" if yardstick.usable else ""
        return (
            "none. The campaigns ran on different machines, so their times, and what they reach within the limit, "
            f"do not compare. For one scale, run {DEFAULT_METHOD} on each{choice}"
        )
    factors = (
        f"those of {machine.name} were multiplied by {machine.factor:.3g}, the geometric mean over "
        f"{counted(len(machine.ratios), 'instance', 'instances')} of ratios from {min(machine.ratios):.3g} to "
        f"{max(machine.ratios):.3g}"
        for machine in others
    )
    return f"times and limits are scaled to the machine of {first.name} by {yardstick.method}: {'; '.join(factors)}"


def broken_records(runs: list[Run]) -> list[dict[str, Any]]:
    """For each open instance, the best placement of these runs, if it beats the record."""
    found: dict[str, dict[str, Any]] = {}
    for run in (run for run in runs if run.best_known is not None and run.incumbents):
        step = run.incumbents[-1]
        record = min(each.best_known or 0.0 for each in runs if each.instance_hash == run.instance_hash)
        if beats(step.cost or 0.0, found.get(run.instance_hash, {}).get("cost", record)):
            who = {"instance": run.instance, "candidate": run.label}
            found[run.instance_hash] = who | {"placement": step.placement, "cost": step.cost, "best_known": record}
    return list(found.values())


def _on_records(runs: list[Run]) -> dict[str, str]:
    facts = {}
    for each in broken_records(runs):
        units = ",".join(map(str, each["placement"]))
        command = command_line(["mesbench", "record", each["instance"], "--placement", units, "--by", "NAME"])
        facts[f"Record broken on {each['instance']}"] = (
            f"{each['candidate']} found a placement that costs {each['cost']:.10g}, "
            f"against {each['best_known']:.10g}. To enter it: {command}"
        )
    for run in (run for run in runs if run.unproved and run.verdict != "wrong"):
        facts[f"Unproved by {run.label} on {run.instance}"] = f"{run.unproved}; only a certificate can settle that"
    return facts


def _setting(campaign: Campaign) -> dict[str, str]:
    limits = campaign.manifest.limits
    runs = campaign.runs
    machines = {run.machine_name for run in runs}
    contention = [run.contention for run in runs if run.contention]
    facts = {
        "Command": campaign.manifest.command,
        "Cost function": limits.cost,
        "Limits": f"{limits.time_limit:g} s and {limits.memory_mb:,.0f} MB a run, {limits.jobs} at a time, "
        f"{limits.tolerance} tolerance",
        "Machine": "; ".join(sorted(machines)),
        "Contention": f"median {median(contention):.2f}, most {max(contention):.2f}; idle is 1" if contention else "",
        "Tag": limits.tag,
        "Resumed": f"{kept} run(s) were kept from an earlier command" if (kept := campaign.manifest.kept) else "",
        "Unfinished successor": _SUPERSEDED if campaign.is_superseded else "",
    }
    for side in dict.fromkeys(run.environment for run in runs):
        versions = {" ".join(pair) for run in runs if run.environment == side for pair in run.versions.items()}
        facts[f"Versions, {side}" if side else "Versions"] = ", ".join(sorted(versions))
    return {name: text for name, text in facts.items() if text}


def _warnings(campaign: Campaign) -> list[str]:
    """Why two candidates' times may not compare."""
    warnings = []
    timed = [run for run in campaign.runs if run.verdict != "skipped"]
    for name in dict.fromkeys(run.campaign for run in timed):
        if len({run.machine["processor"] for run in timed if run.campaign == name}) > 1:
            warnings.append(f"The processors differ within {name or 'the campaign'}, so its times may not compare.")
    releases = {
        f"{run.versions['mesbench']} in {name}": run.versions["mesbench"]
        for name, part in (campaign.parts or {}).items()
        for run in part.runs
        if "mesbench" in run.versions
    }
    if len(set(releases.values())) > 1:
        warnings.append(f"The releases of mesbench differ, and so may its methods: {', '.join(releases)}.")
    groups = by_candidate([run for run in timed if run.contention])
    medians = sorted((median(run.contention or 1.0 for run in runs), name) for name, runs in groups.items())
    if medians and medians[-1][0] > _UNEQUAL * medians[0][0]:
        least, luckiest = medians[0]
        most, unluckiest = medians[-1]
        warnings.append(
            f"Contention was unequal: a median of {most:.2f} for {unluckiest}, and {least:.2f} for {luckiest}."
        )
    return warnings
