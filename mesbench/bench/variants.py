"""Campaigns on a variant of the problem, in which the user's own function says what a placement costs."""

import hashlib
import math
import sys
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from functools import cache
from numbers import Real
from pathlib import Path
from typing import Any

from mesbench.bench.judging import answers_of, outcome
from mesbench.bench.results import Limits, Run
from mesbench.candidates.candidate import Call, Candidate
from mesbench.candidates.host import described, load_function
from mesbench.problem.answer import Answer
from mesbench.problem.choices import READY_CANDIDATES
from mesbench.problem.errors import InputError
from mesbench.problem.instance import Instance, Placement
from mesbench.problem.tolerance import STRICT, Scale
from mesbench.runtime.conversation import Ended
from mesbench.verify.judge.true_costs import BestKnown, every_allowed

_BRUTE_FORCE = 256  # placements; the function may be slow
_MOST_SAMPLES = 16


class CostFunction:
    """`module:function`, which takes an instance and a placement. It runs in this process, between the timed runs."""

    def __init__(self, name: str) -> None:
        if ":" not in name:
            raise InputError(f"--cost: should be module:function or file.py:function, not {name!r}")
        self.source = Candidate("function", name)
        try:
            self._function = load_function(self.source)
        except Ended as ended:
            raise InputError(f"--cost {name}: {ended.detail}") from None
        except (Exception, SystemExit) as error:
            raise InputError(f"--cost {name}: while loading: {described(error)}") from None
        self.code = _hash_of_file(name.rpartition(":")[0])

    def __call__(self, instance: Instance, placement: Placement) -> float:
        place = f"--cost {self.source.name}: for the placement {list(placement)} of {instance.name or 'an instance'}"
        try:
            cost = self._function(instance, placement)
        except (Exception, SystemExit) as error:
            raise InputError(f"{place}: {described(error)}") from None
        if (
            isinstance(cost, bool)
            or not isinstance(cost, Real)
            or not 0 <= float(cost) <= (math.inf if placement else 1e300)
        ):
            raise InputError(
                f"{place}: should return a number of at least 0, finite for no unit, not {repr(cost)[:60]}"
            )
        return float(cost)


def _hash_of_file(module: str) -> str:
    """Of a module that has been loaded. Stored campaigns are compared by it, so the way to make it must stay."""
    file = getattr(sys.modules.get(Path(module).stem if module.endswith(".py") else module), "__file__", None)
    digest = hashlib.sha256(Path(file).read_bytes()).hexdigest() if file else ""
    return hashlib.sha256(digest.encode()).hexdigest()[:16]


class Variant:
    """One instance under a cost function."""

    tier = "own"

    def __init__(self, instance: Instance, function: CostFunction) -> None:
        self.instance = instance
        self._cost = cache(lambda placement: function(instance, placement))
        self._always_priced = every_allowed(instance, _BRUTE_FORCE) or [()]
        for placement in self._always_priced:  # a function that fails does so before any run
            self._cost(placement)

    def cost(self, placement: Iterable[int]) -> float:
        return self._cost(tuple(sorted(placement)))

    def prices_as(self, run: Run) -> bool:
        """A function that reads other files can change though its code does not."""
        now = [self.cost(step.placement or ()) for step in run.incumbents]
        then = [step.cost or 0.0 for step in run.incumbents]
        least = min([*map(self.cost, self._always_priced), *now])
        return all(map(STRICT.equal, now, then)) and STRICT.equal(least, run.optimum)

    def sample_prices(self) -> tuple[tuple[Placement, float | None], ...]:
        """By which two campaigns show whether the function changed. None stands for infinity.

        Every placement if they are few. Besides, some sites alone, and some placements that spend the budget.
        """
        sites = sorted(site for site in self.instance.sites if not self.instance.placement_fault((site,)))
        full: list[Placement] = [()]
        for site in sites:
            if self.instance.placement_fault((*full[-1], site)):
                full.append(())
            full[-1] += (site,)
        sample = [*self._always_priced, *_spread([(site,) for site in sites]), *_spread(full)]
        prices = {}
        for placement in sample:
            with suppress(InputError):  # that ends the campaign only if a candidate gives this placement
                prices[placement] = None if (cost := self.cost(placement)) == math.inf else cost
        return tuple(prices.items())

    def outcome(self, candidate: Candidate, call: Call, limits: Limits) -> dict[str, Any]:
        """Judged against every placement if they are few, or else its own. `ranking.py` adds those of other runs."""
        if candidate.name in READY_CANDIDATES or (candidate.solver and not candidate.has_own_model):
            call = self._as_baseline(call)
        if call.answer:
            call = replace(call, answer=call.answer.replace(dispatch=None))  # a variant has equations of its own
        answers = answers_of(call)
        if forbidden := next(filter(self._forbids, answers), None):
            detail = f"the cost function does not allow the placement {list(forbidden.placement)}"
            call = replace(call, ending="nonsense", answer=None, incumbents=(), detail=detail)
            answers = []
        scale = Scale.of_function(self.cost(()))
        best = BestKnown(self.instance, self.cost, [*self._always_priced, *(each.placement for each in answers)], scale)
        return outcome(call, best, limits) | {"optimum": best.optimum, "proved": False, "scale": scale}

    def _forbids(self, answer: Answer) -> bool:
        is_given = bool(answer.placement) and not self.instance.placement_fault(answer.placement)
        return is_given and self.cost(answer.placement) == math.inf

    def _as_baseline(self, call: Call) -> Call:
        """Our own methods solve the paper's problem, so only their placements mean anything here."""
        kept = (each for each in call.incumbents if not self._forbids(each.answer))
        call = replace(call, incumbents=tuple(each._replace(answer=self._repriced(each.answer)) for each in kept))
        if call.answer and self._forbids(call.answer):
            return replace(call, ending="raised", answer=None, detail="the cost function does not allow its placement")
        return replace(call, answer=call.answer and self._repriced(call.answer))

    def _repriced(self, answer: Answer) -> Answer:
        if answer.objective is None or self.instance.placement_fault(answer.placement):
            return answer.replace(bound=None)
        status = answer.status if answer.stopped_early else "feasible"
        return answer.replace(objective=self.cost(answer.placement), bound=None, status=status)


def _spread(placements: list[Placement]) -> list[Placement]:
    return placements[:: math.ceil(len(placements) / _MOST_SAMPLES) or 1]


def earlier_best(instances: Iterable[object], runs: Iterable[Run]) -> dict[str, float]:
    """By instance hash, the least that the placements of these runs cost under each variant."""
    variants = {each.instance.content_hash: each for each in instances if isinstance(each, Variant)}
    best = {content: variant.cost(()) for content, variant in variants.items()}
    for run in (run for run in runs if run.instance_hash in variants):
        costs = (variants[run.instance_hash].cost(step.placement or ()) for step in run.incumbents)
        best[run.instance_hash] = min([best[run.instance_hash], *costs])
    return best
