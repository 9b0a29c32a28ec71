"""`check`: the verdict on one answer, solution file or certificate, as plain data.

A certificate is checked without the engine, so whatever needs the engine is imported only for an answer.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mesbench.arguments import Given, as_seconds, loaded
from mesbench.files.certificates import Part, read_certificate
from mesbench.files.documents import as_plain
from mesbench.files.text import Source
from mesbench.library.records import OpenRecord, record_of
from mesbench.problem.answer import Answer
from mesbench.problem.errors import InputError, located, require_choice
from mesbench.problem.instance import Instance, Placement
from mesbench.problem.tolerance import TOLERANCES, Tolerance
from mesbench.proof.rules import Refuted
from mesbench.runtime.workers import Progress, Workers
from mesbench.verify.judge.certificates import judge_certificate
from mesbench.verify.submissions import answer_of, read_submission

if TYPE_CHECKING:
    from mesbench.library.known import Known
    from mesbench.verify.judge.answers import Judgement

Facts = dict[str, Any]
_Answered = Answer | Mapping[str, Any] | str | os.PathLike[str]
_Cost = str | Callable[[Instance, Placement], float]


def check(
    instance: Given,
    answer: _Answered,
    *,
    tolerance: str = "default",
    cost: _Cost | None = None,
    time_limit: float | None = 60,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Facts:
    """Judge an answer or a certificate. Returns the keys of `mesbench check --json`.

    It passes only if `verdict` is `correct`. A wrong answer raises nothing.

    Args:
        instance: An `Instance`, the path of an instance file, or a name from the library.
        answer: An `Answer`, a mapping with its keys, or the path of an answer, a solution file or a certificate.
        tolerance: `strict`, `default` or `loose`.
        cost: For a variant of the problem: your function of an instance and a placement, or its `module:function`.
        time_limit: Seconds to search for a DEV realization that is nearer than the answer's.
        jobs: How many local processes solve the islands. The result does not depend on it.
        scheduler: The address of a Dask scheduler to solve them on instead.
        progress: Called with the number of scenarios done, and their total; with `cost`, of placements.

    Raises:
        InputError: The instance or an argument cannot be used, or the answer is malformed.
        SolverError: The optimum could not be certified.
    """
    require_choice("tolerance", tolerance, TOLERANCES)
    seconds = as_seconds(time_limit)
    workers = Workers(jobs, scheduler, progress)
    instance = loaded(instance)
    submission = _submission(answer, instance)
    if isinstance(submission, Source):
        if cost is not None:
            raise InputError(f"{answer}: is a certificate, which speaks only of the paper's problem, not of your cost")
        return check_proof(instance, read_certificate(submission, instance))
    if cost is not None:
        return _check_in_variant(instance, submission, cost, TOLERANCES[tolerance], progress)
    return _check_answer(instance, submission, TOLERANCES[tolerance], seconds, workers)


def _submission(answer: _Answered, instance: Instance) -> Answer | Source:
    if isinstance(answer, Answer):
        return answer
    if isinstance(answer, str | os.PathLike):
        return read_submission(Path(answer), instance.sites)
    with located("answer"):
        if not isinstance(answer, Mapping):
            given = type(answer).__name__
            raise InputError(f"should be an Answer, a mapping with `placement` and `objective`, or a path, not {given}")
        return answer_of(answer)


def check_proof(instance: Instance, parts: Iterator[Part]) -> Facts:
    """A wrong one has a `reason`, and a `placement` too if only its claim to be optimal is false."""
    record = record_of(instance)
    try:
        verdict, proved, cheaper = judge_certificate(instance, parts, is_open=bool(record))
    except Refuted as error:
        return {"verdict": "wrong", "kind": "certificate", "reason": str(error)}
    facts: Facts = {"verdict": verdict, "kind": "certificate", "placement": list(proved.placement)}
    if cheaper is not None:
        rival = ",".join(map(str, cheaper)) or "none"
        return facts | {"reason": f"it costs {proved.cost:.10g}, and {rival} costs {proved.totals.cost(cheaper):.10g}"}
    facts |= {
        "optimum": proved.cost if proved.is_optimal else None,
        "true_cost": proved.cost,
        "lower_bound": proved.lower_bound,
        "islands": proved.islands,
        "leaves": proved.leaves,
    }
    if record:
        facts |= _against_record(record, proved.cost, proved.lower_bound)
    return as_plain(facts)


def _check_answer(
    instance: Instance, answer: Answer, tolerance: Tolerance, seconds: float | None, workers: Workers
) -> Facts:
    from mesbench.library.known import Known
    from mesbench.verify.judge.answers import judge
    from mesbench.verify.judge.true_bounds import Effort

    known = Known(instance, workers)
    if known.record:
        return check_open_answer(known, answer, tolerance)
    result = judge(instance, answer, known, tolerance, Effort(seconds, workers))
    facts = _judged(answer, result)
    if answer.analysis is not None:
        facts["analysis"] = {"checked": result.checked, "unchecked": result.unchecked}
    return facts


def check_open_answer(known: Known, answer: Answer, tolerance: Tolerance) -> Facts:
    from mesbench.verify.judge.answers import judge_open

    assert known.record
    result = judge_open(known, answer, tolerance)
    standing = _against_record(known.record, None if result.verdict == "wrong" else result.true_cost)
    return _judged(answer, result) | {"optimum": None, "unchecked": result.unchecked, **standing}


def _check_in_variant(
    instance: Instance, answer: Answer, cost: _Cost, tolerance: Tolerance, progress: Progress | None
) -> Facts:
    from mesbench.candidates.cost_function import CostFunction, GuardedCost
    from mesbench.verify.judge.variants import Variant

    if isinstance(cost, str):
        name = cost
        function: GuardedCost = CostFunction(cost)
    elif callable(cost):
        name = getattr(cost, "__name__", type(cost).__name__)
        function = GuardedCost(cost, f"cost {name}")
    else:
        raise InputError(f"cost: should be a function, or its module:function, not {type(cost).__name__}")
    variant = Variant(instance, function, progress=progress or (lambda done, total: None))
    result = variant.judge(answer, tolerance)
    facts = _judged(answer, result) | {"cost": name, "unchecked": result.unchecked}
    return facts if variant.is_complete else facts | {"optimum": None}


def _against_record(record: OpenRecord, cost: float | None, bound: float | None = None) -> Facts:
    """The cost and the bound have been checked."""
    return {
        "record": {"best_known": record.best_known, "lower_bound": record.lower_bound},
        "record_broken": record.broken_by(cost, bound),
    }


def _judged(answer: Answer, result: Judgement) -> Facts:
    facts = {
        "verdict": result.verdict,
        "kind": "answer",
        "placement": answer.placement,
        "objective": answer.objective,
        **{key: getattr(result, key) for key in ("true_cost", "optimum", "gap", "hint")},
        "findings": [finding._asdict() for finding in result.findings],
        "violations": [violation._asdict() for violation in result.violations],
    }
    return as_plain(facts)
