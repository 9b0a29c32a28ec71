"""Asking a candidate for its model of an instance, judging that, and saying where it is wrong."""

import math
from contextlib import suppress
from typing import Any

from mesbench.candidates.candidate import Call
from mesbench.problem.answer import Answer
from mesbench.problem.errors import OutOfTime, SolverError
from mesbench.problem.instance import Instance, Placement
from mesbench.problem.tolerance import Tolerance
from mesbench.runtime.deadline import NO_DEADLINE, Deadline
from mesbench.verify import features
from mesbench.verify.cases import sketch
from mesbench.verify.formulation.diagnosis import constraints_at_fault, impossible_service
from mesbench.verify.formulation.faults import ALWAYS_WRONG, Fault, Inspection
from mesbench.verify.formulation.pricing import Pricer
from mesbench.verify.formulation.units import unit_fault
from mesbench.verify.judge.true_costs import TRUTH_SECONDS, reference_for
from mesbench.verify.run.examiner import NO_TRUTH, Examined
from mesbench.verify.run.results import Failure
from mesbench.verify.suite.formulation_family import UNITS_SINCE
from mesbench.verify.trials import Plan

_UNJUDGED = "no solver could price a placement in this model"
_LOST_CONSTANT = (
    "look at the objective's constant; the files of PuLP and python-mip lose it, so return the model itself"
)
_PLAIN = sketch({1: 30, 2: 20, 3: 5}, [(1, 25), (2, 15)], budget=1)  # its placements cost 55, 30 and 40


class ModelExaminer:
    def __init__(self, caller: Any, plan: Plan, tolerance: Tolerance) -> None:
        self._caller = caller
        self._plan = plan
        self._tolerance = tolerance

    def examine(self, instance: Instance, large: bool = False, deadline: Deadline = NO_DEADLINE) -> Examined:
        call, formulation = self._caller.formulate(instance)
        if call.ending == "unavailable" or (large and call.ending in ("timeout", "memory")):
            return Examined(call, excuse=call.detail or call.ending)
        try:
            truth = reference_for(instance, deadline if deadline.is_set else Deadline(TRUTH_SECONDS))
        except OutOfTime:
            return Examined(call, excuse=NO_TRUTH)
        if formulation is None:
            return Examined(call, Failure(instance, call, call.detail, truth.optimum, truth.placement))
        if self._plan.suite >= UNITS_SINCE and (message := unit_fault(formulation, instance)):
            return Examined(call, Failure(instance, call, message, truth.optimum, truth.placement))
        inspection = Inspection(Pricer(formulation, instance), instance, truth, self._tolerance, deadline)
        try:
            fault = self._worst_fault(inspection, deadline)
        except OutOfTime:
            return Examined(call, excuse=_UNJUDGED)
        return Examined(call, fault and _failure(inspection, fault))

    def diagnosis(self, failure: Failure, is_of_model: bool, seconds: float) -> list[str]:
        """Where the model is wrong. Of a failure of its optimum, this first says which placement is mispriced."""
        deadline = Deadline(seconds)
        answer = failure.call.answer
        with suppress(OutOfTime, SolverError):
            inspection = self._inspection(failure.instance, deadline)
            if (
                inspection
                and not is_of_model
                and (message := unit_fault(inspection.pricer.formulation, failure.instance))
            ):
                return [message]
            suspects = (answer.placement,) if answer and not is_of_model else ()
            if inspection and (fault := self._worst_fault(inspection, deadline, suspects)):
                return ([] if is_of_model else [str(fault)]) + self._causes(inspection, fault, deadline)
        return []

    def _worst_fault(
        self, inspection: Inspection, deadline: Deadline, suspects: tuple[Placement, ...] = ()
    ) -> Fault | None:
        fault = inspection.worst_fault(self._plan.keeps_an_optimum, suspects)
        if fault and fault.kind in ("underpriced", "overpriced"):
            with suppress(OutOfTime):
                return fault._replace(is_offset=self._has_offset(inspection, deadline))
        return fault

    def _has_offset(self, inspection: Inspection, deadline: Deadline) -> bool:
        """Any error in an island that starts itself looks constant, so a plain instance must show one too."""
        if not inspection.is_offset():
            return False
        plain = self._inspection(_PLAIN, deadline)
        return bool(plain and plain.is_offset())

    def _causes(self, inspection: Inspection, fault: Fault, deadline: Deadline) -> list[str]:
        def probe(instance: Instance, placement: Placement) -> Fault | None:
            deadline.remaining()
            other = None if features.used(instance, self._plan.without) else self._inspection(instance, deadline)
            return other.fault_at(placement, ignores_dearer=True) if other else None

        if fault.is_offset:
            return [_LOST_CONSTANT]
        if fault.kind == "underpriced":
            return impossible_service(inspection.instance, fault.placement, probe)
        return [] if fault.kind in ALWAYS_WRONG else constraints_at_fault(inspection, fault, deadline)

    def _inspection(self, instance: Instance, deadline: Deadline) -> Inspection | None:
        if (formulation := self._caller.formulate(instance)[1]) is None:
            return None
        truth = reference_for(instance, deadline)
        return Inspection(Pricer(formulation, instance), instance, truth, self._tolerance, deadline)


def _failure(inspection: Inspection, fault: Fault) -> Failure:
    price = fault.price if math.isfinite(fault.price) else None
    call = Call("answered", Answer(placement=fault.placement, objective=price, status=fault.kind))
    message = str(fault)
    is_excusable = fault.kind not in ALWAYS_WRONG and not fault.is_needed and not fault.is_offset
    if is_excusable:
        message += "; if that is meant, pass --keeps-an-optimum"
    if fault.kind == "over the budget":
        return Failure(inspection.instance, call, message, inspection.truth.optimum, inspection.truth.placement)
    return Failure(inspection.instance, call, message, fault.true_cost, fault.placement, is_excusable=is_excusable)
