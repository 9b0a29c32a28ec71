"""Putting one instance to a candidate, and judging what comes back."""

import math
from typing import NamedTuple, Protocol

import psutil

from mesbench.candidates.candidate import Call, Candidate
from mesbench.candidates.cost_function import CostFunction, Unpriced
from mesbench.problem.errors import OutOfTime
from mesbench.problem.instance import Instance
from mesbench.problem.tolerance import Tolerance
from mesbench.runtime.deadline import Deadline
from mesbench.verify.judge.answers import GAP_HINT, Judgement, false_claims, judge, judge_incumbent
from mesbench.verify.judge.true_costs import TRUTH_SECONDS, Reference, TrialReference
from mesbench.verify.judge.variants import TOO_MANY, Variant
from mesbench.verify.run.results import Failure
from mesbench.verify.trials import Trial

# A list of all placements can fill the machine well before the time is up.
LARGE_CASE_BYTES = min(4e9, psutil.virtual_memory().total / 4)
NO_TRUTH = "its optimum could not be proved in time"
_NO_METADATA = ". If it needs metadata, which the suite's instances lack, give it a default, or use --replay"


class Caller(Protocol):
    candidate: Candidate
    time_limit: float
    memory_cap: float

    def call(self, instance: Instance) -> Call: ...

    def stop(self) -> None: ...


class Examined(NamedTuple):
    """With neither a failure nor an excuse, the answer is right."""

    call: Call
    failure: Failure | None = None
    judgement: Judgement | None = None
    excuse: str | None = None  # why there is no answer, if that is no fault


def examine(
    caller: Caller,
    trial: Trial,
    tolerance: Tolerance,
    large: bool = False,
    heuristic: bool = False,
    seconds: float = TRUTH_SECONDS,
) -> Examined:
    """On a `large` case, running out of time or memory is an excuse. A solver's licence always is.

    So is a truth that we cannot find within `seconds`. A `heuristic` may give a suboptimal answer.
    """
    caller.memory_cap = LARGE_CASE_BYTES if large else math.inf
    call = caller.call(trial.instance)
    try:
        return _judged(call, trial, TrialReference(trial, large, seconds), tolerance, large, heuristic)
    except OutOfTime:
        return Examined(call, excuse=NO_TRUTH)


def examine_variant(
    caller: Caller, instance: Instance, cost: CostFunction, tolerance: Tolerance, heuristic: bool, seconds: float
) -> Examined:
    """By brute force with the user's function. Where that is out of reach, only a false claim can be told."""
    call = caller.call(instance)
    try:
        variant = Variant(instance, cost, deadline=Deadline(seconds))
        call = variant.to_be_judged(call, caller.candidate)
        examined = _judged(call, Trial(instance), variant.best_known(call.answers), tolerance, False, heuristic)
    except OutOfTime:
        return Examined(call, excuse=NO_TRUTH)
    except Unpriced as error:
        raise Unpriced(f"{error}{'' if instance.metadata else _NO_METADATA}") from None
    return examined if variant.is_complete or examined.failure else Examined(call, excuse=examined.excuse or TOO_MANY)


def _judged(call: Call, trial: Trial, truth: Reference, tolerance: Tolerance, large: bool, heuristic: bool) -> Examined:
    def failed(message: str, judgement: Judgement | None = None) -> Examined:
        hint = judgement.hint if judgement else None
        is_excusable = bool(judgement and _is_honest_placement(judgement))
        failure = Failure(trial.instance, call, message, truth.optimum, truth.placement, hint, is_excusable)
        return Examined(call, failure, judgement)

    for _, found in call.incumbents:
        if (priced := judge_incumbent(trial.instance, found, truth, tolerance)).verdict == "wrong":
            return failed(false_claims(priced))
    if call.ending == "unavailable" or (large and call.ending in ("timeout", "memory")):
        return Examined(call, excuse=call.detail or call.ending)
    if not call.answer:
        return failed(call.detail)

    judgement = judge(trial.instance, call.answer, truth, tolerance)
    if judgement.verdict == "correct" or (large and _only_realization_falls_short(judgement)):
        return Examined(call, judgement=judgement)
    if large and judgement.verdict == "suboptimal" and call.answer.stopped_early:
        return Examined(call, excuse=f"it stopped with the status {call.answer.status!r}")
    if heuristic and _is_honest_placement(judgement):
        return Examined(call, judgement=judgement)
    return failed(_complaint(judgement), judgement)


def _only_realization_falls_short(judgement: Judgement) -> bool:
    """The placement is right, and the DEV realization does not claim to be the nearest."""
    return judgement.verdict == "suboptimal" and judgement.findings[0].rule.startswith("analysis")


def _is_honest_placement(judgement: Judgement) -> bool:
    """There is a placement, and though the answer is not the best, it claims nothing false."""
    return judgement.verdict == "suboptimal" and judgement.true_cost is not None


def _complaint(judgement: Judgement) -> str:
    # Whether a MIP gap is to blame shows only in the whole run.
    message = judgement.summary().removesuffix(f"; {GAP_HINT}")
    if _is_honest_placement(judgement):
        message += "; this is suboptimal, not wrong, and --heuristic accepts it"
    return message
