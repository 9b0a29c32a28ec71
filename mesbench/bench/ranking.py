"""Where no optimum is known, each run is held against the best placement that any run has found."""

import math
from collections.abc import Iterable, Mapping, Sequence

from mesbench.bench.results import Limits, Run, primal_integral
from mesbench.library.records import open_records
from mesbench.problem.answer import Answer
from mesbench.problem.tolerance import TOLERANCES, Scale


def ranked(runs: Sequence[Run], limits: Limits, known: Mapping[str, float]) -> list[Run]:
    """With a cost function, or on an open instance, a run's `optimum` becomes the best cost known.

    `known` has costs that were found elsewhere, by instance hash.
    """
    runs = _with_todays_records(runs)
    best = best_costs(runs)
    return [
        _against(run, min(best[run.instance_hash], known.get(run.instance_hash, math.inf)), limits)
        if limits.cost or run.tier == "open"
        else run
        for run in runs
    ]


def _with_todays_records(runs: Sequence[Run]) -> Sequence[Run]:
    """A record may have been broken since a run was made. One that was better then, as elsewhere, still counts."""
    if all(run.best_known is None for run in runs):
        return runs
    records = {record.recipe.sha256: record for record in open_records().values()}

    def updated(run: Run) -> Run:
        if run.best_known is None or (record := records.get(run.instance_hash)) is None:
            return run
        best = min(run.best_known, record.best_known)
        bound = max(run.lower_bound or 0.0, record.lower_bound)
        return run.replace(best_known=best, lower_bound=bound)

    return list(map(updated, runs))


def best_costs(runs: Iterable[Run]) -> dict[str, float]:
    best: dict[str, float] = {}
    for run in runs:
        record = math.inf if run.best_known is None else run.best_known
        best[run.instance_hash] = min(best.get(run.instance_hash, math.inf), run.optimum, record)
    return best


def _against(run: Run, best: float, limits: Limits) -> Run:
    tolerance = TOLERANCES[limits.tolerance]
    scale = run.scale or Scale()
    if run.verdict in ("wrong", "skipped") or not tolerance.exceeds(run.optimum, best, scale.noise):
        return run.replace(optimum=best)

    def widened(gap: float) -> float:
        return 1 - (1 - gap) * best / run.optimum

    steps = [step.replace(gap=widened(step.gap)) for step in run.incumbents]
    gap = None if run.gap is None else widened(run.gap)
    holder = "the record" if best == run.best_known else "another run"
    beaten = f"{holder} has a placement that costs {best:.10g}"
    verdict, detail = ("suboptimal", beaten) if run.verdict in ("correct", "suboptimal") else (run.verdict, run.detail)
    if run.bound is not None and tolerance.refutes(best, run.bound, scale):
        verdict = "wrong"
        detail = f"it gives the bound {run.bound:.10g}, but {beaten}"
        steps = []
    elif run.status and Answer(placement=(), objective=0.0, status=run.status).claims_optimal:
        verdict = "wrong"
        detail = f"it calls {run.objective:.10g} optimal, but {beaten}"
        steps = []
    integral = primal_integral(steps, limits.time_limit)
    return run.replace(
        optimum=best, verdict=verdict, detail=detail, gap=gap, incumbents=steps, primal_integral=integral
    )
