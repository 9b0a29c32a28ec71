"""Checking a certificate, with no solver and no code from `exact`. docs/certificates.md has the proof."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from mesbench.files.certificates import FORMATS, Part
from mesbench.problem.instance import Instance, Placement
from mesbench.proof.islands import IslandChecker, LiveIsland, least_voll
from mesbench.proof.risk import ScenarioCosts
from mesbench.proof.rules import EPSILON, Refuted, allowed_gap, require, whole_numbers
from mesbench.proof.tree import most_saving

_TIES = 5e-11  # of the cost with no unit: a tree need not tell placements apart that are this near
_UNDERFLOW = 1e-250


@dataclass(frozen=True)
class Proved:
    """What a valid certificate shows."""

    placement: Placement
    optimum: float
    lower_bound: float
    islands: int
    leaves: int
    totals: "Totals"

    def cost(self, placement: Iterable[int]) -> float:
        """The objective of any placement, from the checked dispatches."""
        return self.totals.cost(placement)


@dataclass(frozen=True)
class Bounded:
    """What a valid certificate shows, if it may leave a gap."""

    placement: Placement
    cost: float
    lower_bound: float
    is_optimal: bool
    claims_an_optimum: bool
    islands: int
    leaves: int
    totals: "Totals"


class Totals:
    """Expected costs, with dark islands merged by the set of sites that can start them."""

    def __init__(self, risk: ScenarioCosts | None = None) -> None:
        self.risk = risk
        self.fixed = self.fixed_bound = 0.0
        self.dark: dict[frozenset[int], float] = defaultdict(float)
        self.lit: dict[frozenset[int], float] = defaultdict(float)
        self.saving_bound: dict[frozenset[int], float] = defaultdict(float)
        self.additions = 0

    def add_fixed(self, probability: float, cost: float, bound: float) -> None:
        self.fixed += probability * cost
        self.fixed_bound += probability * bound
        self.additions += 1

    def add_dark(self, probability: float, sites: frozenset[int], dark: float, cost: float, bound: float) -> None:
        self.dark[sites] += probability * dark
        self.lit[sites] += probability * cost
        self.saving_bound[sites] += probability * max(0.0, dark - bound)
        self.additions += 1

    def cost(self, placement: Iterable[int]) -> float:
        units = set(placement)
        by_group = (self.dark[sites] if units.isdisjoint(sites) else self.lit[sites] for sites in self.dark)
        mean = self.fixed + math.fsum(by_group)
        risk = self.risk
        return (1 - risk.weight) * mean + risk.weight * risk.tail(units) if risk else mean


def check_certificate(instance: Instance, parts: Iterable[Part]) -> Proved:
    """`parts` are the certificate's keys and values, in the order of its KEYS. Raises Refuted."""
    found = check_bounds(instance, parts)
    require(found.is_optimal, _shortfall(found.cost, found.lower_bound))
    return Proved(found.placement, found.cost, found.lower_bound, found.islands, found.leaves, found.totals)


def _shortfall(cost: float, lower_bound: float) -> str:
    return f"the placement costs {cost!r}, but only {lower_bound!r} is proved"


def check_bounds(instance: Instance, parts: Iterable[Part]) -> Bounded:
    """Likewise, but a last part `lower_bound` may claim that bound in place of optimality."""
    stream = iter(parts)

    def take(key: str, kind: Any) -> Any:
        found, value = next(stream, (None, None))
        require(found == key and isinstance(value, kind), f"{key}: missing or malformed")
        return value

    require(take("format", str) in FORMATS, f"format: should be {' or '.join(FORMATS)}")
    require(take("instance", str) == instance.content_hash, "the certificate is for another instance")
    totals, count = _check_islands(instance, take("islands", Iterable))
    placement = whole_numbers(take("placement", list | tuple), "placement")
    if fault := instance.placement_fault(placement):
        raise Refuted(f"placement: {fault}")
    claimed = take("objective", int | float)
    cost = totals.cost(placement)
    blackout_cost = instance.grid.blackout_cost
    voll = least_voll(instance)
    slack = allowed_gap(cost, blackout_cost, voll)
    require(
        cost - slack / 100 <= claimed <= cost + slack / 100,
        f"objective: is {claimed}, but the placement costs {cost!r}",
    )

    stand_ins = take("stand_ins", list)
    groups = take("groups", list)
    tree = take("tree", Iterable)
    risk = totals.risk
    saving, leaves = most_saving(totals.saving_bound, instance.budget, stand_ins, groups, tree, instance.costs, risk)
    without_units = totals.fixed_bound + math.fsum(totals.dark.values())
    if risk:
        without_units = (1 - risk.weight) * without_units + risk.ceiling
    saving = min(saving, without_units)  # or a wild bound would widen the room for rounding, and so the gap allowed
    # Each of the sums above adds non-negative terms, none more than `without_units` in all.
    rounding = 4 * EPSILON * (totals.additions + len(instance.grid.buses) + 8) * (without_units + saving)
    rounding += _UNDERFLOW
    lower_bound = max(0.0, without_units - saving - rounding)
    slack = allowed_gap(cost, blackout_cost, voll, rounding + _TIES * without_units)
    is_optimal = cost - lower_bound <= slack
    stated = dict(stream).get("lower_bound")
    if stated is None:
        require(is_optimal, _shortfall(cost, lower_bound))
    else:
        require(type(stated) is not bool and isinstance(stated, int | float), "lower_bound: should be a number")
        require(stated <= lower_bound + slack, f"lower_bound: is {stated}, but only {lower_bound!r} is proved")
    return Bounded(tuple(sorted(placement)), cost, lower_bound, is_optimal, stated is None, count, leaves, totals)


def check_savings(instance: Instance, records: Iterable[Any]) -> Totals:
    """Costs whose differences are true. Islands that start themselves need a record only if there is risk."""
    return _check_islands(instance, records, self_starting=instance.aversion is not None)[0]


def _check_islands(instance: Instance, records: Iterable[Any], self_starting: bool = True) -> tuple[Totals, int]:
    aversion = instance.aversion
    risk = ScenarioCosts(instance, aversion.alpha, aversion.weight) if aversion else None
    checker = IslandChecker(instance)
    totals = Totals(risk)
    stream = enumerate(records)
    waiting = next(stream, None)
    for number, scenario in enumerate(instance.scenarios):
        checker.enter(scenario)
        while waiting and isinstance(waiting[1], dict) and waiting[1].get("scenario") == number:
            try:
                checker.accept(waiting[1])
            except Refuted as error:
                raise Refuted(f"islands[{waiting[0]}] (scenario {number}): {error}") from None
            waiting = next(stream, None)
        lost, live = checker.survey()
        needed = [island for island in live if island.sites or self_starting]
        _add_scenario(totals, number, scenario.probability, lost, needed)
    if waiting:
        raise Refuted(f"islands[{waiting[0]}]: out of order, or for no scenario")
    return totals, checker.accepted


def _add_scenario(totals: Totals, number: int, probability: float, lost: float, live: list[LiveIsland]) -> None:
    risk = totals.risk
    totals.add_fixed(probability, lost, lost)
    if risk:
        risk.add_fixed(number, lost, lost)
    for bus, sites, dark, proved in live:
        if proved is None:
            raise Refuted(f"scenario {number}: no dispatch for the island of bus {bus}")
        if sites:
            totals.add_dark(probability, sites, dark, *proved)
        else:
            totals.add_fixed(probability, *proved)
        if risk and sites:
            risk.add_dark(number, sites, dark, *proved)
        elif risk:
            risk.add_fixed(number, *proved)
