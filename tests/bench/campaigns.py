"""Campaigns with made-up measurements."""

from mesbench.bench.folder import write_manifest, write_run
from mesbench.bench.results import Campaign, Limits, Manifest, Planned, Run

MACHINE = {"processor": "P", "cores": "2", "memory": "8 GiB", "system": "S"}


def runs(times, candidate="a", instance="i", probe=0.02, **more):
    """A run for each entry: its seconds, or the verdict of one that is not correct."""
    fixed = {"ending": "answered", "peak_mb": 50, "optimum": 1, "tier": "seconds", "buses": 5, "scenarios": 9}
    return [
        Run(
            candidate=candidate,
            instance=instance,
            instance_hash=instance,
            repeat=repeat,
            verdict=time if isinstance(time, str) else "correct",
            seconds=0.001 if isinstance(time, str) else time,
            probe_seconds=probe,
            versions={"highspy": "1"},
            **fixed | {"machine": MACHINE} | more,
        )
        for repeat, time in enumerate(times)
    ]


def campaign(all_runs, folder=None):
    planned = [
        Planned(key=f"{number:x}", **run.model_dump(include={"candidate", "instance", "repeat", "environment"}))
        for number, run in enumerate(all_runs)
    ]
    manifest = Manifest(command="mesbench bench", limits=Limits(time_limit=9.9, memory_mb=100), planned=planned)
    if folder:
        write_manifest(folder, manifest)
        for plan, run in zip(planned, all_runs, strict=True):
            write_run(folder, plan.key, run)
    return Campaign(manifest, all_runs)
