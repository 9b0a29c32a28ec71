"""The oracle for (28): list the realizations from the nearest to μ outwards.

Like `reference/oracle.py`, it shares no code with `exact/`, `formulations/` or `study/bounds/`, nor their μ.
"""

import heapq
import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import accumulate, count
from typing import NamedTuple

from networkx.utils import UnionFind

from mesbench.problem.answer import Realization
from mesbench.problem.grid import ELEMENT_KINDS
from mesbench.problem.instance import Instance, Scenario

Element = tuple[str, int]  # kind and id
Out = frozenset[Element]
_ROUNDING = 1e-13
_NEGLIGIBLE = 1e-9


def elements(listing: Realization | Scenario) -> Out:
    return frozenset((kind, key) for kind in ELEMENT_KINDS for key in getattr(listing, kind))


def as_scenario(out: Out) -> Scenario:
    listed = {kind: sorted(key for of, key in out if of == kind) for kind in ELEMENT_KINDS}
    return Scenario.from_dict({"probability": 1.0, **listed})


def _first(several: Iterable[Element]) -> str:
    kind, key = min(several)
    return f"{ELEMENT_KINDS[kind]} {key}"


class _Group(NamedTuple):
    """The realizations that agree on order[:start], where `order` lists the elements from the likeliest down.

    Of those decided, `inherited` and order[run] are out. The two are kept apart so that siblings can share one set.
    """

    nearest: float  # no realization of the group is nearer to μ
    inherited: Out  # what the group that this was split from has out
    run: slice
    start: int  # order[start:] is still open
    end: int  # the nearest realization also has order[start:end] out, and nothing later
    fewest: int  # every realization has at least this many elements out


class RealizationSpace:
    """The support, closure and (28c). `slack` is the share of Σμ by which a realization may fall short of it."""

    def __init__(self, instance: Instance, slack: float) -> None:
        self.instance = instance
        self.attached: dict[Element, set[Element]] = defaultdict(set)
        for branch in instance.grid.branches:
            for bus in (branch.from_bus, branch.to_bus):
                self.attached["buses", bus].add(("branches", branch.id))
        for generator in instance.grid.generators:
            self.attached["buses", generator.bus].add(("generators", generator.id))
        possible = [scenario for scenario in instance.scenarios if scenario.probability > 0]
        chances: dict[Element, list[float]] = defaultdict(list)
        for scenario in possible:
            for element in self.closed(elements(scenario)):
                chances[element].append(scenario.probability)
        whole = math.fsum(scenario.probability for scenario in possible)
        self.mu = {element: math.fsum(terms) / whole for element, terms in chances.items()}  # if ever out
        self.always = frozenset(element for element, terms in chances.items() if len(terms) == len(possible))
        self.total = math.fsum(self.mu.values())
        # Probabilities need not sum to exactly 1, and μ may be taken with or without dividing by their sum.
        self.blur = abs(whole - 1) * self.total
        self.fewest = math.ceil(self.total - self.blur - slack * max(1.0, self.total))
        self._hardly = {element for element, chance in self.mu.items() if chance < _NEGLIGIBLE}
        self._mostly = {element for element, chance in self.mu.items() if chance > 1 - _NEGLIGIBLE}

    def closed(self, out: Out) -> Out:
        return out.union(*(self.attached.get(element, ()) for element in out))

    def distance(self, out: Out) -> float:
        """(28a), within the support."""
        return self.total + math.fsum(1 - 2 * self.mu[element] for element in out)

    def fault(self, out: Out) -> str | None:
        """Why a realization is not allowed, (28b) aside, or None if it is."""
        positions = self.instance.grid.positions
        if unknown := [(kind, key) for kind, key in out if key not in positions[kind]]:
            return f"lists the unknown {_first(unknown)}"
        for bus in sorted(out & self.attached.keys()):
            if working := self.attached[bus] - out:
                return f"is not closed: {_first([bus])} is out, so {_first(working)} must be listed too"
        if never := out - self.mu.keys():
            return f"leaves the support: it lists {_first(never)}, which is never out"
        if always := self.always - out:
            return f"leaves the support: it does not list {_first(always)}, which is always out"
        if len(out) < self.fewest:
            return f"breaks (28c): it has {len(out):,} element(s) out, fewer than the mean of {self.total:.10g}"
        return None

    def beyond_doubt(self, out: Out) -> bool:
        """Whether no rounding of μ could put a listed realization outside the support or (28c)."""
        enough = len(out) >= (self.total + self.blur) * (1 - _ROUNDING)
        return enough and self._mostly <= out and self._hardly.isdisjoint(out)

    def nearest_first(self, most: float) -> Iterator[tuple[float, Out | None]]:
        """Best-first search for the closed realizations in the support that meet (28c) and may cost at most `most`.

        Each step gives a distance that no later realization is below, and perhaps a realization at that distance.
        """
        # A bus is no likelier to be out than what it takes along, so it is decided after them.
        order = sorted(self.mu.keys() - self.always, key=lambda item: (-self.mu[item], item[0] == "buses", item))
        sums = [0.0, *accumulate(1 - 2 * self.mu[element] for element in order)]
        likely = sum(self.mu[element] > 0.5 for element in order)
        heap: list[tuple[tuple[float, int, int], _Group]] = []
        numbers = count()

        def push(base: float, inherited: Out, run: slice, start: int, fewest: int) -> None:
            """`base` is the distance of `inherited`. A group with too few elements left to fail is empty."""
            end = max(start, likely, start + fewest - len(inherited) - (run.stop - run.start))
            if end <= len(order):
                nearest = base + sums[run.stop] - sums[run.start] + sums[end] - sums[start]
                priority = nearest, -start, next(numbers)  # the nearest, then the most decided, then the oldest
                heapq.heappush(heap, (priority, _Group(nearest, inherited, run, start, end, fewest)))

        def blocked(out: Out, start: int, last: int) -> bool:
            """Whether neither `out` with order[start:last] will do, nor anything that extends it."""
            extended = out.union(order[start:last])
            return self.closed(extended) != extended or self.cost_floor(extended) > most

        push(self.distance(self.always), self.always, slice(0, 0), 0, self.fewest)
        while heap:
            _, group = heapq.heappop(heap)
            out = group.inherited.union(order[group.run])
            start = group.start
            end = group.end
            base = self.distance(out)
            is_blocked = blocked(out, start, end)
            yield group.nearest, None if is_blocked else out.union(order[start:end])
            # Split the rest of the group by the first element of order[start:end] that works after all.
            if is_blocked:  # it must come before the outages that block
                end = start + bisect_left(range(start, end), True, key=partial(blocked, out, start))
            for spared in range(start, end):
                push(base, out, slice(start, spared), spared + 1, group.fewest)
            if not is_blocked:  # if none of them works, at least one more element is out
                push(base, out, slice(start, end), end, len(out) + end - start + 1)

    def cost_floor(self, out: Out) -> float:
        """(29) with no limits on flows. Unlike (29), it never falls as more is out."""
        grid = self.instance.grid
        sites = set(self.instance.sites)
        joined = UnionFind()
        for branch in grid.branches:
            if ("branches", branch.id) not in out:
                joined.union(branch.from_bus, branch.to_bus)
        power: dict[int, float] = defaultdict(float)
        working = [generator for generator in grid.generators if ("generators", generator.id) not in out]
        for generator in working:
            power[joined[generator.bus]] += generator.capacity
        saving: dict[int, float] = defaultdict(float)
        for bus in sorted(grid.buses, key=lambda bus: -bus.voll):
            served = min(bus.load, power[island := joined[bus.id]])
            power[island] -= served
            saving[island] += bus.voll * served
        lit = {joined[generator.bus] for generator in working if generator.black_start}
        dark = {joined[generator.bus] for generator in working if generator.bus in sites} - lit
        best = sorted((saving[island] for island in dark), reverse=True)[: self.instance.budget]
        return grid.blackout_cost * (1 - _ROUNDING) - math.fsum([*best, *(saving[island] for island in lit)])
