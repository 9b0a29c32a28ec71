"""Judging answers in a variant of the problem, in which the user's own function says what a placement costs."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cache

from mesbench.candidates.candidate import Call, Candidate
from mesbench.problem.answer import Answer
from mesbench.problem.choices import READY_CANDIDATES
from mesbench.problem.instance import Instance, Placement
from mesbench.problem.tolerance import Scale, Tolerance
from mesbench.runtime.deadline import NO_DEADLINE, Deadline
from mesbench.verify.judge.answers import Judgement, judge
from mesbench.verify.judge.true_costs import BestKnown, every_allowed

_OF_OUR_PROBLEM = ("dispatch", "analysis")
MOST_PLACEMENTS = 200_000
TOO_MANY = f"over {MOST_PLACEMENTS:,} placements are too many for brute force"


class Variant:
    """One instance under a cost function. If it has at most `most` placements, all are priced at once.

    Raises OutOfTime.
    """

    def __init__(
        self,
        instance: Instance,
        function: Callable[[Instance, Placement], float],
        most: int = MOST_PLACEMENTS,
        deadline: Deadline = NO_DEADLINE,
        progress: Callable[[int, int], None] = lambda done, total: None,
    ) -> None:
        self.instance = instance
        self._cost = cache(lambda placement: function(instance, placement))
        every = every_allowed(instance, most)
        self.is_complete = every is not None
        self.always_priced = every or [()]
        for done, placement in enumerate(self.always_priced, 1):
            deadline.remaining()
            self._cost(placement)
            progress(done, len(self.always_priced))

    def cost(self, placement: Iterable[int]) -> float:
        return self._cost(tuple(sorted(placement)))

    def best_known(self, answers: Iterable[Answer]) -> BestKnown:
        """The best of every placement if they are few, or else of these answers'."""
        placements = [*self.always_priced, *(answer.placement for answer in answers)]
        return BestKnown(self.instance, self.cost, placements, Scale.of_function(self.cost(())))

    def to_be_judged(self, call: Call, candidate: Candidate) -> Call:
        """With only the claims that mean something here. A placement that the function forbids ends the call."""
        if candidate.name in READY_CANDIDATES or (candidate.solver and not candidate.has_own_model):
            call = self._as_baseline(call)
        if fault := next(filter(None, map(self._fault, call.answers)), None):
            return replace(call, ending="nonsense", answer=None, incumbents=(), detail=fault)
        return replace(call, answer=call.answer and _without_our_problem(call.answer))

    def judge(self, answer: Answer, tolerance: Tolerance) -> Judgement:
        """One answer alone. Where it cannot be held against every placement, it is at best `unproved`."""
        best = self.best_known([answer])
        if fault := self._fault(answer):
            result = Judgement(best.optimum)
            result.note("placement", fault)
            return result
        result = judge(self.instance, _without_our_problem(answer), best, tolerance)
        ours = [key for key in _OF_OUR_PROBLEM if getattr(answer, key) is not None]
        result.unchecked += [f"the {key}, since a variant has equations of its own" for key in ours]
        if not self.is_complete and result.verdict == "correct":
            result.verdict = "unproved"
            result.unchecked.append(f"whether it is optimal, since {TOO_MANY}")
        return result

    def _fits(self, answer: Answer) -> bool:
        return not self.instance.placement_fault(answer.placement)

    def _fault(self, answer: Answer) -> str | None:
        is_given = bool(answer.placement) and self._fits(answer)
        if is_given and self.cost(answer.placement) == math.inf:
            return f"the cost function does not allow the placement {list(answer.placement)}"
        return None

    def _as_baseline(self, call: Call) -> Call:
        """Our own methods solve the paper's problem, so only their placements mean anything here.

        One that was discarded gets no credit for being cheaper in the variant than the one that the method ended with.
        """
        has_answer = call.answer and call.answer.objective is not None
        held = call.answers if has_answer else [each.answer for each in call.incumbents]
        last = self.cost(held[-1].placement) if held and self._fits(held[-1]) else 0.0
        kept = (
            each._replace(answer=self._repriced(each.answer))
            for each in call.incumbents
            if not self._fits(each.answer) or last <= self.cost(each.answer.placement) < math.inf
        )
        call = replace(call, incumbents=tuple(kept))
        if call.answer and self._fault(call.answer):
            return replace(call, ending="raised", answer=None, detail="the cost function does not allow its placement")
        return replace(call, answer=call.answer and self._repriced(call.answer))

    def _repriced(self, answer: Answer) -> Answer:
        if answer.objective is None or not self._fits(answer):
            return answer.replace(bound=None)
        status = answer.status if answer.stopped_early else "feasible"
        return answer.replace(objective=self.cost(answer.placement), bound=None, status=status)


def _without_our_problem(answer: Answer) -> Answer:
    return answer.replace(**dict.fromkeys(_OF_OUR_PROBLEM))
