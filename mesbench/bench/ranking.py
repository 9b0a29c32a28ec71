"""Where no optimum is known, each run is held against the best placement that any run has found."""

import math
from collections.abc import Iterable, Mapping, Sequence

from mesbench.bench.results import Limits, Run, primal_integral
from mesbench.library.catalogue import recipes, solutions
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
    """Since a run was made, a record may have been broken, or its instance closed.

    A record that was better then, as one from elsewhere, still counts.
    """
    if all(run.best_known is None for run in runs):
        return runs
    sides = {each.recipe.sha256: (each.best_known, each.lower_bound) for each in open_records().values()}
    sides |= {recipes()[name].sha256: (each.optimum, each.optimum) for name, each in solutions().items()}

    def updated(run: Run) -> Run:
        if run.best_known is None or run.instance_hash not in sides:
            return run
        best, bound = sides[run.instance_hash]
        return run.replace(best_known=min(run.best_known, best), lower_bound=max(run.lower_bound or 0.0, bound))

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
