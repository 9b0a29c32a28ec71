"""Section III on any instance: SAA, WS, EV, DEV, and what each solution really costs."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from mesbench.exact.decomposition import decompose, probabilities
from mesbench.exact.parallel import ONE_CORE, Workers
from mesbench.methods import maximiser
from mesbench.milp.discretized import Discretized, solve_discretized
from mesbench.milp.expected_value import ExpectedValue, solve_expected_value
from mesbench.problem.deadline import Deadline
from mesbench.problem.errors import InputError, OutOfTime
from mesbench.problem.instance import Instance, Placement
from mesbench.problem.network import MeanOutage
from mesbench.problem.sampling import Stream
from mesbench.study.statistics import Distribution, Validation

VALIDATION_DRAWS = 2_000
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
        z, ws = distribution.cost(placement), distribution.wait_and_see()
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

    def estimates(self, validation: Validation) -> dict[str, Any]:
        """95% intervals, as in Section IV, and the SAA placement's optimality gap."""
        return {
            "z": validation.cost(self.saa)._asdict(),
            "ws": validation.wait_and_see()._asdict(),
            "eev": validation.cost(self.ev.placement)._asdict() if self.ev else None,
            "edev": validation.cost(self.dev.placement)._asdict() if self.dev else None,
            "gap": validation.gap(self.saa)._asdict(),
        }


def analyze(
    instance: Instance,
    solver: str = "highs",
    validation: Instance | None = None,
    seed: int = 0,
    time_limit: float | None = 60,
    workers: Workers = ONE_CORE,
) -> dict[str, Any]:
    """The figures of Section III. One that does not exist, or is past a limit, is None and has a note.

    `time_limit` is for EV and for DEV, each. Without `validation`, the intervals come from draws
    from the instance's own scenarios.
    """
    maximise = maximiser(solver)
    if validation is not None and validation.grid != instance.grid:
        raise InputError("the validation instance has a different grid")
    own = Distribution(decompose(instance, workers), probabilities(instance), instance.budget)
    mean, notes = MeanOutage.of(instance.grid, instance.scenarios), []

    def attempt(name: str, run: Callable[[Deadline], Result]) -> Result | None:
        try:
            result = run(Deadline(time_limit))
        except InputError as error:
            notes.append(f"{name} was not computed: {error}")
        except OutOfTime:
            notes.append(f"{name} was not computed: the time limit of {time_limit:g} s ran out")
        else:
            if result is None:
                notes.append(NO_DEV)
            return result
        return None

    ev = attempt("EV", lambda deadline: solve_expected_value(instance, mean, solver, deadline))
    dev = attempt("DEV", lambda deadline: solve_discretized(instance, mean, own.wait_and_see(), solver, deadline))
    solutions = Solutions(own.best(maximise), ev, dev)

    parts, weights = own.parts, own.weights
    if validation is not None:
        parts, weights = (
            decompose(validation.replace(sites=instance.sites), workers),
            probabilities(validation),
        )
    already_a_sample = validation is not None and len(weights) > 1 and np.ptp(weights) < 1e-12
    rows = np.arange(len(weights)) if already_a_sample else Stream(seed).choices(weights, VALIDATION_DRAWS)
    return solutions.values(own) | {
        "ev": ev.objective if ev else None,
        "ev_placement": ev.placement if ev else None,
        "ev_tied": ev.tied if ev else None,
        "dev": dev.objective if dev else None,
        "dev_placement": dev.placement if dev else None,
        "dev_distance": dev.distance if dev else None,
        "dev_excess": dev.excess if dev else None,
        "dev_realization": dev.realization.model_dump(exclude={"probability"}) if dev else None,
        "validation": {"draws": len(rows), **solutions.estimates(Validation(parts, rows, instance.budget))},
        "notes": notes,
    }
