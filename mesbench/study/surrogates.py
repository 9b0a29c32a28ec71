"""The placements that cheaper problems give, in place of the instance's own."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from mesbench.exact.coverage.choosing import greedy
from mesbench.exact.decomposition import Lit, decompose
from mesbench.exact.driver import Placed
from mesbench.hazard.sampling import OF_REDUCTION, Stream
from mesbench.methods import place
from mesbench.problem.answer import Answer
from mesbench.problem.errors import InputError
from mesbench.problem.instance import Instance, Placement
from mesbench.problem.network import MeanOutage
from mesbench.runtime.workers import Workers
from mesbench.study.distribution import Distribution
from mesbench.study.reductions import forward_selection, random_scenarios, rounded_mean
from mesbench.study.section_three import Attempt, attempt_dev, attempt_ev

REPEATS = 20  # of a method that draws scenarios


class Chosen(NamedTuple):
    """One placement; or one for each draw of a random method; or none, and why."""

    placements: list[Placement]
    note: str | None = None


@dataclass(frozen=True)
class Chooser:
    """Knows nothing of the scenarios on which its placements will be judged."""

    instance: Instance
    seed: int
    solver: str
    time_limit: float | None
    workers: Workers

    def by_own(self, method: Any) -> Chosen:
        """A user's: a reduced instance or a placement, or a function of the instance that returns one."""
        found = method(self.instance) if callable(method) else method
        if isinstance(found, Instance):
            found = self._optimum_of(found)
        elif isinstance(found, Answer | Placed):
            found = found.placement
        elif isinstance(found, Mapping):
            if "placement" not in found:
                raise InputError("a mapping should have the key 'placement'")
            found = found["placement"]
        return Chosen([self.instance.allowed(found)])

    def by_solving(self, reduced: Instance) -> Chosen:
        return Chosen([self._optimum_of(reduced)])

    def by_forward_selection(self, count: int) -> Chosen:
        return self.by_solving(forward_selection(self.instance, count, Stream(self.seed, OF_REDUCTION)))

    def by_random_scenarios(self, count: int) -> Chosen:
        streams = (Stream(self.seed, OF_REDUCTION, count, repeat) for repeat in range(REPEATS))
        return Chosen([self._optimum_of(random_scenarios(self.instance, count, stream)) for stream in streams])

    def by_ev(self) -> Chosen:
        return _chosen(attempt_ev(self.instance, self._mean, self.solver, self.time_limit))

    def by_dev(self) -> Chosen:
        own = Distribution.of(self.instance, self.workers)
        return _chosen(attempt_dev(self.instance, self._mean, own, self.solver, self.time_limit))

    def by_greedy(self) -> Chosen:
        coverage = decompose(self.instance, self.workers, which=Lit.BY_UNIT).first_stage(self.instance)
        return Chosen([greedy(coverage.groups, coverage.savings, coverage.budget)[0]])

    def by_saa(self) -> Chosen:
        return Chosen([place(self.instance, self.solver, **vars(self.workers)).placement])

    @cached_property
    def _mean(self) -> MeanOutage:
        return MeanOutage.of(self.instance.grid, self.instance.scenarios)

    def _optimum_of(self, reduced: Instance) -> Placement:
        """On one core: for a few scenarios, starting workers would take longer."""
        return place(reduced, self.solver).placement


def _chosen(attempt: Attempt[Any]) -> Chosen:
    return Chosen([attempt.result.placement] if attempt.result else [], attempt.note)


METHODS: dict[str, Callable[[Chooser], Chosen]] = {
    "random": lambda chooser: Chosen([()]),  # all its units come from filling up
    "ev": Chooser.by_ev,
    "rounded-mean": lambda chooser: chooser.by_solving(rounded_mean(chooser.instance)),
    "dev": Chooser.by_dev,
    "medoid": lambda chooser: chooser.by_forward_selection(1),
    "one-scenario": lambda chooser: chooser.by_random_scenarios(1),
    "forward-five": lambda chooser: chooser.by_forward_selection(5),
    "ten-scenarios": lambda chooser: chooser.by_random_scenarios(10),
    "greedy": Chooser.by_greedy,
    "saa": Chooser.by_saa,
}
