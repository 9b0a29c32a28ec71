"""Computing an instance's EV and DEV again, and comparing them with the record."""

import reprlib
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from mesbench.exact.decomposition import Lit, decompose
from mesbench.library.analyses import AtMean, AtRealization, RecordedAnalysis, analyses, record_analysis
from mesbench.library.catalogue import Solution
from mesbench.library.records import agree
from mesbench.problem.errors import InputError, OutOfTime, SolverError
from mesbench.problem.instance import Instance, Placement
from mesbench.problem.network import MeanOutage
from mesbench.runtime.deadline import Deadline
from mesbench.runtime.workers import ONE_CORE, Workers
from mesbench.study.bounds.discretized import MAX_BRANCHES, Discretized, solve_discretized, solve_on
from mesbench.study.bounds.expected_value import ExpectedValue, solve_expected_value
from mesbench.study.bounds.realizations import TIE, Realizations

DEFAULT_SECONDS = 300.0


class Analyst:
    """`solution` gives WS and the cost with no unit, so that only dark islands need solving."""

    def __init__(self, instance: Instance, solution: Solution, workers: Workers = ONE_CORE) -> None:
        self._instance = instance
        self._solution = solution
        self._coverage = decompose(instance, workers, which=Lit.BY_UNIT).first_stage(instance)
        self._mean = MeanOutage.of(instance.grid, instance.scenarios)

    def again(self, old: RecordedAnalysis | None, seconds: float = 0, improve: bool = False) -> RecordedAnalysis:
        """What follows from the recorded realization and EV placements.

        With `seconds`, or with no record, EV and the search for DEV are run too, for that long each. The search
        may end elsewhere on another machine, so the recorded realization stays unless it is invalid, or the new one
        is nearer than its bound; with `improve`, nearer than itself.
        """
        ev = ExpectedValue(old.ev.objective, old.ev.placement, list(old.ev.tied)) if old and old.ev else None
        dev = self._on_recorded(old.dev) if old and old.dev else None
        if seconds or old is None or (improve and dev is None):
            ev, dev = self._solved(dev, seconds or DEFAULT_SECONDS, improve)
        return RecordedAnalysis(ev=self._at_mean(ev) if ev else None, dev=self._at_realization(dev) if dev else None)

    def _solved(
        self, kept: Discretized | None, seconds: float, improve: bool
    ) -> tuple[ExpectedValue | None, Discretized | None]:
        instance = self._instance
        ev = None
        try:
            with suppress(InputError):  # past its size limit
                ev = solve_expected_value(instance, self._mean, deadline=Deadline(seconds))
            dev = solve_discretized(instance, self._mean, self._solution.ws, deadline=Deadline(seconds))
        except OutOfTime:
            raise InputError(f"{instance.name}: EV or DEV has no result after {seconds:g} s; allow longer") from None
        if kept is None or (dev and dev.distance < (kept.distance if improve else kept.bound) - TIE):
            return ev, dev
        if dev is None or dev.bound > kept.distance + TIE:
            raise SolverError(f"{instance.name}: the solver's bound rules out the recorded realization, which is valid")
        kept.prove(dev.bound)
        return ev, kept

    def _on_recorded(self, dev: AtRealization) -> Discretized | None:
        """None unless the realization is valid."""
        space = Realizations(self._mean)
        out = space.of_scenario(dev.realization)
        if not space.admits(out) or space.scenario(out).closed(self._instance.grid) != dev.realization:
            return None
        if found := solve_on(self._instance, space, out, self._solution.ws):
            small = len(self._instance.grid.branches) <= MAX_BRANCHES  # only then can the MILP have raised the bound
            found.prove(max(space.lower_bound(), dev.bound * small))
        return found

    def _cost(self, placement: Placement) -> float:
        return self._solution.no_unit - self._coverage.saving(self._instance.allowed(placement))

    def _at_mean(self, ev: ExpectedValue) -> AtMean:
        return AtMean(
            placement=ev.placement,
            cost=self._cost(ev.placement),
            objective=ev.objective,
            tied=tuple(ev.tied or ()),
        )

    def _at_realization(self, dev: Discretized) -> AtRealization:
        return AtRealization(
            placement=dev.placement,
            cost=self._cost(dev.placement),
            objective=dev.objective,
            distance=dev.distance,
            bound=dev.bound,
            status=dev.status,
            realization=dev.realization,
        )


def regenerate_analysis(
    name: str, instance: Instance, solution: Solution, seconds: float, update: bool, workers: Workers = ONE_CORE
) -> list[str]:
    """Record a library instance's analysis, or say how the record differs. Only the paper's model has one."""
    if instance.has_costs or instance.aversion:
        return []
    old = analyses().get(name)
    if old is None and not update:
        return ["no analysis is recorded"]
    fresh = Analyst(instance, solution, workers).again(old, seconds, improve=update)
    if update or old is None:
        record_analysis(name, fresh)
        return []
    if old.dev and not fresh.dev:
        return ["the recorded DEV realization is not valid"]
    return list(_unequal("analysis", old.to_dict(), fresh.to_dict()))


def _unequal(place: str, was: Any, new: Any) -> Iterator[str]:
    if isinstance(was, dict) and isinstance(new, dict):
        for key in new:
            yield from _unequal(f"{place}.{key}", was[key], new[key])
    elif not (agree(was, new) if isinstance(was, float) and isinstance(new, float) else was == new):
        yield f"{place} is {reprlib.repr(new)}, recorded as {reprlib.repr(was)}"
