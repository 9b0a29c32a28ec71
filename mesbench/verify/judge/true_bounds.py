"""The values that an `analysis` is judged against: WS, (29) on a realization, and what is known of (28)."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from mesbench.exact.certificate import island_records
from mesbench.exact.decomposition import Lit
from mesbench.library import catalogue
from mesbench.problem.errors import InputError, OutOfTime, SolverError
from mesbench.problem.instance import Instance
from mesbench.problem.network import MeanOutage
from mesbench.problem.tolerance import Scale, Tolerance
from mesbench.proof.islands import IslandChecker
from mesbench.proof.rules import Refuted
from mesbench.reference.oracle import Oracle
from mesbench.runtime.deadline import Deadline
from mesbench.runtime.workers import ONE_CORE, Workers
from mesbench.verify.judge.dev_oracle import Out, RealizationSpace, as_scenario, elements
from mesbench.verify.judge.true_costs import reference_for, suits_oracle

# The listing of realizations stops after this many steps times elements, so its verdict depends on no clock.
_WORK = 200_000
_STEPS_A_PRICING = 10
_ROUNDING = 1e-12


class Effort(NamedTuple):
    seconds: float | None  # for our own search, where the realizations are too many to list
    workers: Workers = ONE_CORE


BRIEF = Effort(5.0)


class Valid(NamedTuple):
    """A realization that meets (28) within the tolerance."""

    out: Out
    distance: float
    cost: float  # (29)


@dataclass
class Survey:
    valid: list[Valid] = field(default_factory=list)
    witness: Valid | None = None  # the nearest found that needs no tolerance, and so may be held against a claim
    floor: float = 0.0  # the oracle has seen every valid realization that is nearer
    solver_floor: float = 0.0  # by our own search's word, none is nearer


class SectionThree:
    def __init__(self, instance: Instance, tolerance: Tolerance, effort: Effort = BRIEF) -> None:
        self.instance = instance
        self._tolerance = tolerance
        self._effort = effort

    @cached_property
    def ws(self) -> float:
        instance = self.instance
        if suits_oracle(instance):
            return Oracle(instance).wait_and_see()
        entry = catalogue.recorded(instance)
        return entry[1].ws if entry else certified_ws(instance, self._effort.workers)

    def as_ceiling(self, mean: float) -> float:
        """An expected cost as a bound on one outage's cost: scaled up if the probabilities sum to less than 1."""
        return mean / min(1.0, math.fsum(scenario.probability for scenario in self.instance.scenarios))

    @cached_property
    def cost_limit(self) -> float:
        """(28b), with the tolerance."""
        return self.as_ceiling(self.ws) + self._tolerance.slack(self.ws, Scale.of(self.instance.grid))

    @cached_property
    def _sure_limit(self) -> float:
        """(28b), with room for rounding alone."""
        cheapest = min((worth for bus in self.instance.grid.buses if (worth := bus.voll * bus.load)), default=0.0)
        return self.ws + _ROUNDING * (self.ws + cheapest)

    @cached_property
    def space(self) -> RealizationSpace:
        return RealizationSpace(self.instance, self._tolerance.relative)

    def slack(self, distance: float) -> float:
        """Two distances this close are a tie."""
        return self._tolerance.relative * max(1.0, self.space.total, distance) + 2 * self.space.blur

    def dev(self, out: Out) -> float:
        """(29)."""
        return reference_for(self.instance.replace(scenarios=[as_scenario(out)])).optimum

    def survey(self, below: float = math.inf, ties: bool = False) -> Survey:
        """The valid realizations nearer than `below`, up to the first witness and, if asked, its ties."""
        found = Survey()
        steps = max(2, _WORK // sum(map(len, self.instance.grid.positions.values())))
        for found.floor, out in self.space.nearest_first(self.cost_limit):
            if found.floor >= below or steps <= 0:
                return found
            steps -= 1 if out is None else _STEPS_A_PRICING
            if out is not None:
                self._enter(out, found)
            if found.witness:
                if not ties:
                    return found
                below = min(below, found.witness.distance + self.slack(found.witness.distance))
        found.floor = math.inf
        return found

    def search(self, found: Survey) -> None:
        """Adds what our own search finds. Its realization is checked like any other; its bound is only its word."""
        from mesbench.study.bounds.discretized import solve_discretized  # Pyomo is slow to import

        mean = MeanOutage.of(self.instance.grid, self.instance.scenarios)
        try:
            ours = solve_discretized(self.instance, mean, self.ws, deadline=Deadline(self._effort.seconds))
        except (InputError, OutOfTime, SolverError):
            return
        found.solver_floor = math.inf if ours is None else ours.bound
        if ours and self.space.fault(out := elements(ours.realization)) is None:
            self._enter(out, found)

    def _enter(self, out: Out, found: Survey) -> None:
        if (cost := self.dev(out)) <= self.cost_limit:
            found.valid.append(Valid(out, self.space.distance(out), cost))
            if found.witness is None and cost <= self._sure_limit and self.space.beyond_doubt(out):
                found.witness = found.valid[-1]


def certified_ws(instance: Instance, workers: Workers = ONE_CORE) -> float:
    """(26) from islands that the certificate checker accepts: in each scenario, the best dark ones are started."""
    instance.require_paper_model("a certified WS")
    checker = IslandChecker(instance)
    records = island_records(instance, workers, Lit.ALL)
    waiting = next(records, None)
    terms = []
    for number, scenario in enumerate(instance.scenarios):
        checker.enter(scenario)
        while waiting and waiting["scenario"] == number:
            try:
                checker.accept(waiting)
            except Refuted as error:
                raise SolverError(f"WS could not be certified: {error}") from None
            waiting = next(records, None)
        lost, live = checker.survey()
        costs = [lost]
        dark = []
        for island in live:
            if island.proved is None:
                raise SolverError(f"WS could not be certified: no dispatch for the island of bus {island.bus}")
            if island.sites:
                dark.append((island.proved[0], island.dark_cost))
            else:
                costs.append(island.proved[0])
        dark.sort(key=lambda pair: pair[0] - pair[1])
        costs += [lit for lit, _ in dark[: instance.budget]] + [unlit for _, unlit in dark[instance.budget :]]
        terms.append(scenario.probability * math.fsum(costs))
    return math.fsum(terms)
