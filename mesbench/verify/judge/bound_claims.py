"""Judging what an answer claims about Section III. A claim holds, is refuted, or is said to be unchecked."""

import math
from typing import NamedTuple

from mesbench.problem.answer import Analysis
from mesbench.problem.grid import ELEMENT_KINDS
from mesbench.problem.instance import Instance
from mesbench.problem.tolerance import Scale, Tolerance
from mesbench.verify.description import listed
from mesbench.verify.judge.dev_oracle import Out, as_scenario, elements
from mesbench.verify.judge.true_bounds import Effort, SectionThree, Survey, Valid

_TOO_MANY = "the realizations are too many to list"


class Fault(NamedTuple):
    key: str
    message: str
    wrong: bool = True  # or only short of the best, and honest about it


class AnalysisReview:
    def __init__(
        self, instance: Instance, claim: Analysis, optimum: float, tolerance: Tolerance, effort: Effort
    ) -> None:
        self.faults: list[Fault] = []
        self.checked: list[str] = []
        self.unchecked: list[str] = []
        self._claim = claim
        self._tolerance = tolerance
        self._scale = Scale.of(instance.grid)
        self._true = SectionThree(instance, tolerance, effort)
        if instance.has_costs or instance.aversion:
            self.unchecked.append("the analysis: Section III has no site costs or risk aversion")
            return
        if claim.ws is not None:
            self._equal("ws", claim.ws, self._true.ws, "(26)")
        if claim.ev is not None:
            self._at_most("ev", claim.ev, optimum, "z*")
        if claim.dev_status == "infeasible":
            self._none_exists()
        elif claim.dev_realization is not None:
            self._realization(elements(claim.dev_realization))
        else:
            self._values_alone()
        if claim.ignored:
            self.unchecked.append(f"the keys {', '.join(claim.ignored)}")
        elif not (self.faults or self.checked or self.unchecked):
            self.unchecked.append("the analysis, which holds no value")

    def _agree(self, claimed: float, cost: float) -> bool:
        return self._tolerance.agrees(claimed, cost, self._scale)

    def _equal(self, key: str, claimed: float, true: float, source: str) -> None:
        if self._agree(claimed, true):
            self.checked.append(f"{key} is {source}, {true:.10g}")
        else:
            self.faults.append(Fault(key, f"{key} is given as {claimed:.10g}, but {source} is {true:.10g}"))

    def _at_most(self, key: str, claimed: float, most: float, name: str) -> bool:
        holds = self._agree(claimed, min(max(claimed, 0.0), self._true.as_ceiling(most)))
        if holds:
            self.checked.append(f"{key} lies from 0 to {name} (a bound, not its value)")
        else:
            self.faults.append(Fault(key, f"{key} is given as {claimed:.10g}, outside 0 to {name} = {most:.10g}"))
        return holds

    def _realization(self, out: Out) -> None:
        claim = self._claim
        true = self._true
        if fault := true.space.fault(out):
            self.faults.append(Fault("dev_realization", f"the DEV realization {fault}"))
            return
        cost = true.dev(out)
        distance = true.space.distance(out)
        if claim.dev is not None:
            self._equal("dev", claim.dev, cost, "(29) on the realization")
        if claim.dev_distance is not None and abs(claim.dev_distance - distance) > true.slack(distance):
            message = f"dev_distance is given as {claim.dev_distance:.10g}, but ‖ξ − μ‖₁ is {distance:.10g}"
            self.faults.append(Fault("dev_distance", message))
        if cost > true.cost_limit:
            message = (
                f"breaks (28b): with {_in_words(out)} out the least cost is {cost:.10g}, above WS = {true.ws:.10g}"
            )
            self.faults.append(Fault("dev_realization", f"the DEV realization {message}"))
            return
        self.checked.append(f"dev_realization is closed and meets (28b) and (28c), at distance {distance:.10g}")
        self._nearest(Valid(out, distance, cost))

    def _nearest(self, given: Valid) -> None:
        """Only a realization that we have checked counts against a claim, never a solver's bound."""
        true = self._true
        insists = self._claim.dev_status != "feasible"
        below = given.distance - true.slack(given.distance)
        found = true.survey(below)
        if insists and not found.witness and found.floor < below:
            true.search(found)
        if found.witness and found.witness.distance < below:
            message = (
                f"the DEV realization is not the nearest, (28a): with {_in_words(given.out)} out it is "
                f"{given.distance:.10g} from μ, and {_witness(found.witness)}"
            )
            self.faults.append(Fault("dev_realization", message, insists))
        elif found.floor >= below:
            self.checked.append("no valid realization is nearer" + _but_for_the_edge(found))
        else:
            self._undecided("whether a valid realization is nearer", found.solver_floor >= below)
            self.checked.append(f"no valid realization is nearer than {max(found.floor, 0.0):.10g}")
        self._bound(found, min(given, found.witness or given, key=lambda valid: valid.distance))

    def _none_exists(self) -> None:
        found = self._true.survey()
        if not found.witness and found.floor < math.inf:
            self._true.search(found)
        if found.witness:
            self.faults.append(
                Fault("dev_status", f"no DEV realization is said to exist, but {_witness(found.witness)}")
            )
        elif found.floor == math.inf:
            self.checked.append("no realization meets (28b) and (28c)" + _but_for_the_edge(found))
        else:
            self._undecided("whether a valid realization exists", found.solver_floor == math.inf)

    def _values_alone(self) -> None:
        """With no realization, the values must be those of one of the nearest."""
        claim = self._claim
        true = self._true
        if claim.dev is claim.dev_distance is claim.dev_bound is None:
            return
        if claim.dev is not None and not self._at_most("dev", claim.dev, true.ws, "WS"):
            return
        found = true.survey(ties=True)
        self._bound(found, found.witness)
        if claim.dev is claim.dev_distance is None:
            return
        key = "dev_distance" if claim.dev is None else "dev"
        best = found.witness
        least = min([found.floor, *(valid.distance for valid in found.valid)])
        if any(map(self._fits, found.valid)):
            self.checked.append(f"{key} is that of a nearest valid realization")
        elif found.floor == math.inf and not found.valid:
            self.faults.append(Fault(key, f"{key} is given, but no realization meets (28b) and (28c)"))
        elif claim.dev_distance is not None and claim.dev_distance < least - true.slack(least):
            message = f"dev_distance is given as {claim.dev_distance:.10g}, but no valid realization is nearer than"
            self.faults.append(Fault("dev_distance", f"{message} {least:.10g}"))
        elif claim.dev_status == "feasible" or found.floor < (
            best.distance + true.slack(best.distance) if best else math.inf
        ):
            self.unchecked.append(f"the value of {key}: give dev_realization too")
        else:
            given = claim.model_dump(include={"dev", "dev_distance"}, exclude_none=True)
            values = " with ".join(f"{name} = {value:.10g}" for name, value in given.items())
            self.faults.append(Fault(key, f"no nearest realization has {values}; {_witness(best or found.valid[0])}"))

    def _fits(self, valid: Valid) -> bool:
        dev = self._claim.dev
        distance = self._claim.dev_distance
        return (dev is None or self._agree(dev, valid.cost)) and (
            distance is None or abs(distance - valid.distance) <= self._true.slack(valid.distance)
        )

    def _bound(self, found: Survey, nearest: Valid | None) -> None:
        if (bound := self._claim.dev_bound) is None:
            return
        least = bound - self._true.slack(bound)
        if nearest and nearest.distance < least:
            self.faults.append(Fault("dev_bound", f"dev_bound is given as {bound:.10g}, but {_witness(nearest)}"))
        elif found.floor >= least:
            self.checked.append("dev_bound holds")
        else:
            self._undecided("dev_bound", found.solver_floor >= least)

    def _undecided(self, what: str, solver_agrees: bool) -> None:
        remark = "; our own search agrees, but its bound has no certificate" if solver_agrees else ""
        self.unchecked.append(f"{what}: {_TOO_MANY}{remark}")


def _but_for_the_edge(found: Survey) -> str:
    return ", unless a tolerance is allowed" if found.valid else ""


def _in_words(out: Out) -> str:
    scenario = as_scenario(out)
    return ", ".join(f"{kind} {listed(ids)}" for kind in ELEMENT_KINDS if (ids := getattr(scenario, kind))) or "nothing"


def _witness(valid: Valid) -> str:
    facts = f"at distance {valid.distance:.10g}, with DEV {valid.cost:.10g}"
    return f"the one with {_in_words(valid.out)} out is valid {facts}"
