"""Section III on any instance: SAA, WS, EV, DEV, and what each solution really costs."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar

from mesbench.exact.decomposition import decompose, probabilities
from mesbench.hazard.sampling import Sampler
from mesbench.methods import maximiser
from mesbench.problem.errors import InputError, OutOfTime
from mesbench.problem.instance import Instance, Placement
from mesbench.problem.network import MeanOutage
from mesbench.runtime.deadline import Deadline
from mesbench.runtime.workers import ONE_CORE, Workers
from mesbench.study.bounds.discretized import Discretized, solve_discretized
from mesbench.study.bounds.expected_value import ExpectedValue, solve_expected_value
from mesbench.study.distribution import Distribution
from mesbench.study.intervals import Validation
from mesbench.study.samples import Sample

NO_DEV = "no DEV realization exists: every one that meets (28c) costs more than WS"

Result = TypeVar("Result")


@dataclass(frozen=True)
class Solutions:
    """The placements of (25), (27) and (29)."""

    saa: Placement
    ev: ExpectedValue | None
    dev: Discretized | None

    def values(self, distribution: Distribution) -> dict[str, Any]:
        """z*, WS, EEV, EDEV, EVPI and VSS over a distribution, exactly."""
        placement = distribution.best()
        z = distribution.cost(placement)
        ws = distribution.wait_and_see()
        eev = distribution.cost(self.ev.placement) if self.ev else None
        tied = [distribution.cost(other) for other in self.ev.tied or ()] if self.ev else []
        return {
            "z": z,
            "placement": placement,
            "ws": ws,
            "eev": eev,
            "eev_range": (min(tied), max(tied)) if tied else None,
            "edev": distribution.cost(self.dev.placement) if self.dev else None,
            "evpi": z - ws,
            "vss": None if eev is None else eev - z,
        }

    def estimates(self, validation: Validation, in_sample: bool = False) -> dict[str, Any]:
        """95% intervals, as in Section IV, and the SAA placement's optimality gap, which needs fresh scenarios."""
        cost = validation.cost_of_chosen if in_sample else validation.cost
        return {
            "z": cost(self.saa)._asdict(),
            "ws": validation.wait_and_see()._asdict(),
            "eev": cost(self.ev.placement)._asdict() if self.ev else None,
            "edev": cost(self.dev.placement)._asdict() if self.dev else None,
            "gap": None if in_sample else validation.gap(self.saa)._asdict(),
        }

    def validated(self, sample: Sample, own: Distribution, workers: Workers) -> dict[str, Any]:
        """The estimates, with what they rest on."""
        parts = own.parts if sample.in_sample else decompose(sample.source, workers)
        validation = Validation(sample.source, parts, sample.rows, sample.counts)
        estimates = self.estimates(validation, sample.in_sample)
        held_out = None
        if sample.in_sample and len(sample.rows) > 1:
            # A better estimate of the same cost. Its folds depend on each other, so they give no interval of their own.
            mean = validation.held_out()
            held_out = {
                "mean": mean,
                "low": min(mean, estimates["z"]["low"]),
                "high": max(mean, estimates["z"]["high"]),
            }
        return {
            "in_sample": sample.in_sample,
            "draws": len(sample.rows),
            "effective_draws": sample.size,
            **estimates,
            "held_out": held_out,
            "notes": sample.notes,
        }


class Attempt(NamedTuple, Generic[Result]):
    """A result, or why there is none."""

    result: Result | None
    note: str | None = None


def attempt_ev(instance: Instance, mean: MeanOutage, solver: str, time_limit: float | None) -> Attempt[ExpectedValue]:
    return _attempt("EV", lambda deadline: solve_expected_value(instance, mean, solver, deadline), time_limit)


def attempt_dev(
    instance: Instance, mean: MeanOutage, own: Distribution, solver: str, time_limit: float | None
) -> Attempt[Discretized]:
    # Probabilities may sum to a little under 1, which must not put WS below a cost that every scenario has.
    cost_limit = own.wait_and_see() / min(1.0, float(own.weights.sum()))
    return _attempt("DEV", lambda deadline: solve_discretized(instance, mean, cost_limit, solver, deadline), time_limit)


def _attempt(name: str, run: Callable[[Deadline], Result | None], time_limit: float | None) -> Attempt[Result]:
    try:
        result = run(Deadline(time_limit))
    except InputError as error:
        return Attempt(None, f"{name} was not computed: {error}")
    except OutOfTime:
        return Attempt(None, f"{name} was not computed: the time limit of {time_limit:g} s ran out")
    return Attempt(result, NO_DEV if result is None else None)


def analyze(
    instance: Instance,
    solver: str = "highs",
    validation: Instance | None = None,
    seed: int = 0,
    time_limit: float | None = 60,
    workers: Workers = ONE_CORE,
    hazard: Sampler | None = None,
    draws: int | None = None,
) -> dict[str, Any]:
    """The figures of Section III. One that does not exist, or is past a limit, is None and has a note.

    `time_limit` is for EV and for DEV, each. The intervals come from `validation`, or else from `draws`
    fresh scenarios of the instance's `hazard`. With neither they are in-sample, and there is no gap.
    """
    instance.require_paper_model("`analyze`")
    maximise = maximiser(solver)
    if validation is not None:
        sample = Sample.given(instance, validation)
    else:
        sample = Sample.own(instance) if hazard is None else Sample.drawn(instance, hazard, draws, seed)
    own = Distribution(decompose(instance, workers), probabilities(instance), instance.budget)
    mean = MeanOutage.of(instance.grid, instance.scenarios)
    ev, of_ev = attempt_ev(instance, mean, solver, time_limit)
    dev, of_dev = attempt_dev(instance, mean, own, solver, time_limit)
    solutions = Solutions(own.best(maximise), ev, dev)
    return solutions.values(own) | {
        "ev": ev.objective if ev else None,
        "ev_placement": ev.placement if ev else None,
        "ev_tied": ev.tied if ev else None,
        "dev": dev.objective if dev else None,
        "dev_placement": dev.placement if dev else None,
        "dev_distance": dev.distance if dev else None,
        "dev_bound": dev.bound if dev else None,
        "dev_status": dev.status if dev else None,
        "dev_excess": dev.excess if dev else None,
        "dev_realization": dev.realization.model_dump(exclude={"probability"}) if dev else None,
        "validation": solutions.validated(sample, own, workers),
        "notes": [note for note in (of_ev, of_dev) if note],
    }
