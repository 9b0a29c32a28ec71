"""Campaigns with made-up measurements."""

from mesbench.bench.folder import write_manifest, write_run
from mesbench.bench.results import Campaign, Limits, Manifest, Planned, Run, Step, primal_integral

TIME_LIMIT = 9.9
MACHINE = {"processor": "P", "cores": "2", "memory": "8 GiB", "system": "S"}


def runs(times, candidate="a", instance="i", probe=0.02, **more):
    """A run for each entry: its seconds, or the verdict of one that is not correct."""
    fixed = {"ending": "answered", "peak_mb": 50, "optimum": 1, "tier": "seconds", "buses": 5, "scenarios": 9}
    fixed |= {"candidate": candidate, "instance": instance, "instance_hash": instance, "probe_seconds": probe}
    fixed |= {"versions": {"highspy": "1"}, "machine": MACHINE, "gurobi": "gurobi" in candidate}

    def run(repeat, verdict, seconds):
        seconds = more.get("seconds", seconds)
        gap = more.get("gap", 0 if verdict == "correct" else None)
        steps = [] if gap is None or verdict == "wrong" else [Step(seconds=seconds, gap=gap)]
        found = {"verdict": verdict, "seconds": seconds, "proved": verdict == "correct", "incumbents": steps}
        integral = None if verdict == "skipped" else primal_integral(steps, TIME_LIMIT)
        return Run(**fixed | found | {"repeat": repeat, "primal_integral": integral} | more)

    return [run(k, time, 0.001) if isinstance(time, str) else run(k, "correct", time) for k, time in enumerate(times)]


def campaign(all_runs, folder=None):
    planned = [
        Planned(key=f"{number:x}", **run.model_dump(include={"candidate", "instance", "repeat", "environment"}))
        for number, run in enumerate(all_runs)
    ]
    manifest = Manifest(command="mesbench bench", limits=Limits(time_limit=TIME_LIMIT, memory_mb=100), planned=planned)
    if folder:
        write_manifest(folder, manifest)
        for plan, run in zip(planned, all_runs, strict=True):
            write_run(folder, plan.key, run)
    return Campaign(manifest, all_runs)
