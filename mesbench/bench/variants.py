"""Campaigns on a variant of the problem, in which the user's own function says what a placement costs."""

import math
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from mesbench.bench.judging import outcome
from mesbench.bench.results import Limits, Run
from mesbench.candidates.candidate import Call, Candidate
from mesbench.candidates.cost_function import CostFunction, Unpriced
from mesbench.problem.instance import Instance, Placement
from mesbench.problem.tolerance import STRICT
from mesbench.verify.judge import variants

_BRUTE_FORCE = 256  # placements; the function may be slow
_MOST_SAMPLES = 16


class Variant(variants.Variant):
    """With what a campaign needs to keep runs, and to know that their prices still hold."""

    tier = "own"

    def __init__(self, instance: Instance, function: CostFunction) -> None:
        """A function that fails does so here, before any run."""
        super().__init__(instance, function, _BRUTE_FORCE)

    def prices_as(self, run: Run) -> bool:
        """A function that reads other files can change though its code does not."""
        now = [self.cost(step.placement or ()) for step in run.incumbents]
        then = [step.cost or 0.0 for step in run.incumbents]
        least = min([*map(self.cost, self.always_priced), *now])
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
        sample = [*self.always_priced, *_spread([(site,) for site in sites]), *_spread(full)]
        prices = {}
        for placement in sample:
            with suppress(Unpriced):  # that ends the campaign only if a candidate gives this placement
                prices[placement] = None if (cost := self.cost(placement)) == math.inf else cost
        return tuple(prices.items())

    def outcome(self, candidate: Candidate, call: Call, limits: Limits) -> dict[str, Any]:
        """Judged against every placement if they are few, or else its own. `ranking.py` adds those of other runs."""
        call = self.to_be_judged(call, candidate)
        best = self.best_known(call.answers)
        return outcome(call, best, limits) | {"optimum": best.optimum, "proved": False, "scale": best.scale}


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
