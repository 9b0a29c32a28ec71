"""Where no optimum is known, each run is held against the best placement that any run has found."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from mesbench.bench.progress import primal_integral
from mesbench.problem.answer import Answer
from mesbench.verify.tolerance import TOLERANCES

if TYPE_CHECKING:
    from mesbench.bench.results import Limits, Run


def ranked(runs: Sequence[Run], limits: Limits, rivals: Sequence[Run] = ()) -> list[Run]:
    """Unchanged, unless the campaign has a cost function. A run's `optimum` is then the best cost that it knows of."""
    if not limits.cost:
        return list(runs)
    best: dict[str, float] = {}
    for run in (*runs, *rivals):
        best[run.instance_hash] = min(run.optimum, best.get(run.instance_hash, run.optimum))
    return [_against(run, best[run.instance_hash], limits) for run in runs]


def _against(run: Run, best: float, limits: Limits) -> Run:
    tolerance = TOLERANCES[limits.tolerance]
    slack = tolerance.relative * best + tolerance.power
    if run.verdict in ("wrong", "skipped") or run.optimum <= best + slack:
        return run.replace(optimum=best)

    def widened(gap: float) -> float:
        return 1 - (1 - gap) * best / run.optimum

    steps = [step.replace(gap=widened(step.gap)) for step in run.incumbents]
    gap, beaten = None if run.gap is None else widened(run.gap), f"another run has a placement that costs {best:.10g}"
    verdict, detail = ("suboptimal", beaten) if run.verdict in ("correct", "suboptimal") else (run.verdict, run.detail)
    if run.bound is not None and run.bound > best + slack:
        verdict, detail, steps = "wrong", f"it gives the bound {run.bound:.10g}, but {beaten}", []
    elif run.status and Answer(placement=(), objective=0.0, status=run.status).claims_optimal:
        verdict, detail, steps = "wrong", f"it calls {run.objective:.10g} optimal, but {beaten}", []
    integral = primal_integral(steps, limits.time_limit)
    return run.replace(
        optimum=best, verdict=verdict, detail=detail, gap=gap, incumbents=steps, primal_integral=integral
    )
