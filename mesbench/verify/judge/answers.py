"""Judging an answer by its meaning, whatever formulation gave it."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from mesbench.library.known import Known
from mesbench.problem.answer import Answer
from mesbench.problem.instance import Instance
from mesbench.problem.tolerance import DEFAULT, Scale, Tolerance
from mesbench.verify.description import listed
from mesbench.verify.judge.bound_claims import AnalysisReview
from mesbench.verify.judge.equations import Violation, violations
from mesbench.verify.judge.true_bounds import BRIEF, Effort
from mesbench.verify.judge.true_costs import BestKnown, Reference

SOLVER_DEFAULT_GAP = 1e-4
GAP_HINT = "the error is within 1e-4, the default MIP gap of HiGHS and Gurobi: if you solve a MIP, set its gap to 0"


class Finding(NamedTuple):
    rule: str  # status, placement, objective, optimality, bound, dispatch, or analysis.KEY
    message: str


@dataclass
class Judgement:
    """`verdict` is `correct`, `wrong`, or `suboptimal` for an honest answer that claims no optimum.

    On an open instance it may also be `unproved`.
    """

    optimum: float
    verdict: str = "correct"
    true_cost: float | None = None
    gap: float | None = None  # (true cost − optimum) / true cost
    findings: list[Finding] = field(default_factory=list)
    violations: list[Violation] = field(default_factory=list)
    hint: str | None = None
    checked: list[str] = field(default_factory=list)  # what holds of an `analysis`
    unchecked: list[str] = field(default_factory=list)  # what could not be judged of it

    def note(self, rule: str, message: str, wrong: bool = True) -> None:
        """The first finding is one that settles the verdict. A false bound mostly follows from another fault."""
        settles_it = wrong and (self.verdict != "wrong" or self.findings[0].rule == "bound")
        self.findings.insert(0 if settles_it else len(self.findings), Finding(rule, message))
        self.verdict = "wrong" if wrong or self.verdict == "wrong" else "suboptimal"

    def summary(self) -> str:
        return "; ".join([finding.message for finding in self.findings] + ([self.hint] if self.hint else []))


def judge(
    instance: Instance, answer: Answer, reference: Reference, tolerance: Tolerance = DEFAULT, effort: Effort = BRIEF
) -> Judgement:
    result = _judge_solution(instance, answer, reference, tolerance)
    if answer.analysis is not None:
        review = AnalysisReview(instance, answer.analysis, result.optimum, tolerance, effort)
        for key, message, wrong in review.faults:
            result.note(f"analysis.{key}", message, wrong)
            result.hint = None  # it would not explain everything
        result.checked = review.checked
        result.unchecked = review.unchecked
    return result


def judge_incumbent(instance: Instance, found: Answer, reference: Reference, tolerance: Tolerance) -> Judgement:
    """As an answer that claims no optimum. It need not give its cost."""
    if found.objective is None:
        cost = 0.0 if instance.placement_fault(found.placement) else reference.cost(found.placement)
        found = found.replace(objective=cost)
    return _judge_solution(instance, found, reference, tolerance)


def false_claims(judgement: Judgement) -> str:
    """Of an incumbent judged wrong. That it is not optimal is no fault."""
    faults = (finding.message for finding in judgement.findings if finding.rule != "optimality")
    return f"an incumbent is false: {'; '.join(faults)}"


def _judge_solution(instance: Instance, answer: Answer, reference: Reference, tolerance: Tolerance) -> Judgement:
    optimum = reference.optimum
    claimed = answer.objective
    result = Judgement(optimum)
    scale = reference.scale if isinstance(reference, BestKnown) else Scale.of(instance.grid)
    if answer.bound is not None and tolerance.refutes(optimum, answer.bound, scale):
        least = "a known placement's cost," if isinstance(reference, BestKnown) else "the optimum"
        result.note("bound", f"the bound {answer.bound:.10g} is above {least} {optimum:.10g}")
    if claimed is None or "infeasible" in answer.status.lower():
        remark = "" if answer.stopped_early else ", though shedding all load is always feasible"
        result.note("status", f"no solution (status {answer.status!r}){remark}", wrong=not answer.stopped_early)
        return result
    if fault := instance.placement_fault(answer.placement):
        result.note("placement", f"the placement is not allowed: {fault}")
        return result

    cost = result.true_cost = reference.cost(answer.placement)
    result.gap = (cost - optimum) / cost if tolerance.exceeds(cost, optimum, scale.noise) else 0.0
    if not tolerance.agrees(claimed, cost, scale):
        message = f"the objective is given as {claimed:.10g}, but {listed(answer.placement)} costs {cost:.10g}"
        # A solver that stopped early may hold a second stage that is feasible but not the best.
        result.note("objective", message, wrong=answer.claims_optimal or claimed < cost)
    if result.gap:
        message = (
            f"{listed(answer.placement)} is not optimal: it costs {cost:.10g}, "
            f"and {listed(reference.placement)} costs {optimum:.10g} (gap {result.gap:.3%})"
        )
        result.note("optimality", message, wrong=answer.claims_optimal)
    result.hint = _near_miss_hint(instance, result.findings, claimed, cost, optimum, tolerance.slack(cost, scale))
    if answer.dispatch is not None:
        _judge_dispatch(result, instance, answer, tolerance)
    return result


def _near_miss_hint(
    instance: Instance, findings: list[Finding], claimed: float, cost: float, optimum: float, slack: float
) -> str | None:
    """The likely cause of an error that is within a solver's default gap."""
    if findings and max(abs(claimed - cost), cost - optimum) <= SOLVER_DEFAULT_GAP * max(claimed, cost):
        # A gap needs a choice of sites, and leaves a valid bound and a cost that can be had.
        if claimed < cost - slack:
            return "the objective is slightly too low: is it rounded, or the solver's bound?"
        if instance.budget and instance.sites and all(finding.rule != "bound" for finding in findings):
            return GAP_HINT
    return None


def _judge_dispatch(result: Judgement, instance: Instance, answer: Answer, tolerance: Tolerance) -> None:
    result.violations = list(violations(instance, answer, tolerance))
    if result.violations:
        count = len(result.violations)
        first = result.violations[0]
        result.note("dispatch", f"the dispatch breaks the model in {count} place(s), first {first}")


def best_known(known: Known, answers: Iterable[Answer]) -> BestKnown:
    """The record's placement, or one of the answers' if that is better."""
    assert known.record
    placements = (answer.placement for answer in answers if answer.objective is not None or answer.placement)
    return BestKnown(known.instance, known.cost, [known.record.placement, *placements], Scale.of(known.instance.grid))


def as_stated(answer: Answer) -> Answer:
    """Without the default claim to be optimal: an answer with no status may just not have thought of one."""
    return answer if "status" in answer.model_fields_set else answer.replace(status="feasible")


def unproved_claim(known: Known, answer: Answer, tolerance: Tolerance) -> str | None:
    """What the answer says of all placements, if that goes beyond the certified bound."""
    assert known.record
    certified = known.record.lower_bound
    scale = Scale.of(known.instance.grid)
    if answer.claims_optimal and tolerance.refutes(certified, answer.objective or 0.0, scale):
        return f"it claims to be optimal, but only {certified:.10g} is certified as a lower bound"
    if answer.bound is not None and tolerance.refutes(certified, answer.bound, scale):
        return f"its bound {answer.bound:.10g} is above the certified {certified:.10g}"
    return None


def judge_open(known: Known, answer: Answer, tolerance: Tolerance) -> Judgement:
    """For an open instance, where a placement and a lower bound are known, but no optimum.

    `correct` is as good as the best known. `unproved` is that too, with a claim that only a certificate can settle.
    The judgement's `optimum` is the least cost known, the answer's own included.
    """
    result = judge(known.instance, answer.replace(analysis=None), best_known(known, [answer]), tolerance)
    result.unchecked += ["the analysis, since no optimum is known"] * (answer.analysis is not None)
    if result.verdict != "wrong" and (claim := unproved_claim(known, answer, tolerance)):
        result.unchecked.append(claim)
        if result.verdict == "correct" and unproved_claim(known, as_stated(answer), tolerance):
            result.verdict = "unproved"
    return result
