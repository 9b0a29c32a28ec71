"""What a report says of how its runs were made."""

from statistics import median

from mesbench.bench.results import Campaign
from mesbench.bench.summary import GUROBI_NOTICE, by_candidate, may_hold_gurobi_times

_UNEQUAL = 1.2  # the ratio of two candidates' median contention, from which their times cannot be compared


def facts_of(campaign: Campaign) -> dict[str, str]:
    runs, facts = campaign.runs, dict[str, str]()
    for name, part in (campaign.parts or {"": campaign}).items():
        facts |= {f"{key} ({name})" if name else key: text for key, text in _setting(part).items()}
    facts |= {f"Solver of {run.label}": run.solver for run in runs if run.solver}
    if campaign.parts:
        count, limit = len({run.instance_hash for run in runs}), campaign.manifest.limits.time_limit
        facts["Shown"] = f"the {count} instance(s) that all campaigns have, as if each had a limit of {limit:g} s"
    if warnings := _warnings(campaign):
        facts["Warning"] = " ".join(warnings)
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
        "Cost function": limits.cost,
        "Limits": f"{limits.time_limit:g} s and {limits.memory_mb:,.0f} MB a run, {limits.jobs} at a time, "
        f"{limits.tolerance} tolerance",
        "Machine": "; ".join(sorted(machines)),
        "Contention": f"median {median(contention):.2f}, most {max(contention):.2f}; idle is 1" if contention else "",
        "Tag": limits.tag,
    }
    for side in dict.fromkeys(run.environment for run in runs):
        versions = {" ".join(pair) for run in runs if run.environment == side for pair in run.versions.items()}
        facts[f"Versions, {side}" if side else "Versions"] = ", ".join(sorted(versions))
    return {name: text for name, text in facts.items() if text}


def _warnings(campaign: Campaign) -> list[str]:
    """Why two candidates' times may not compare."""
    warnings, timed = [], [run for run in campaign.runs if run.verdict != "skipped"]
    if len({run.machine["processor"] for run in timed}) > 1:
        warnings.append("The processors differ. Compare times only through a candidate that ran on both.")
    groups = by_candidate([run for run in timed if run.contention])
    medians = sorted((median(run.contention or 1.0 for run in runs), name) for name, runs in groups.items())
    if medians and medians[-1][0] > _UNEQUAL * medians[0][0]:
        (least, luckiest), (most, unluckiest) = medians[0], medians[-1]
        warnings.append(
            f"Contention was unequal: a median of {most:.2f} for {unluckiest}, and {least:.2f} for {luckiest}."
        )
    return warnings
