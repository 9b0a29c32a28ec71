"""Stored campaigns in today's shape. No other module knows how those of earlier releases differ."""

from typing import Any

from mesbench.bench.results import Limits, Manifest, Run, Step, primal_integral


def migrated_run(data: Any, limits: Limits) -> Run:
    """Fills in what follows from the rest. What was never measured, such as contention, stays None.

    The key `code`, a hash by which a release told whether to make a run again, is not read.
    """
    run = Run.from_dict(data)
    changes: dict[str, Any] = {}
    if "incumbents" not in data and run.verdict != "skipped":  # so its answer is the only one
        steps = [] if run.gap is None or run.verdict == "wrong" else [Step(seconds=run.seconds, gap=run.gap)]
        changes |= {"incumbents": steps, "primal_integral": primal_integral(steps, limits.time_limit)}
    if "proved" not in data and run.verdict == "correct":  # heuristics were not told apart
        changes["proved"] = True
    if "gurobi" not in data:  # it is known only whether gurobipy was installed
        changes["gurobi"] = "gurobi" in run.candidate.lower() or "gurobipy" in run.versions
    if "method" not in data and run.candidate == "benders":  # we had no such baseline, so this is a user's label
        changes["method"] = "a method labelled benders"
    if run.probe_seconds == 0:  # by a CPU clock that had not ticked
        changes["probe_seconds"] = None
    return run.replace(**changes) if changes else run


def is_of_an_earlier_release(manifest: Manifest) -> bool:
    return "series" not in manifest.model_fields_set
