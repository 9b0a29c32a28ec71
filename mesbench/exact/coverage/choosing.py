"""Choosing the placement: the preferred optimal one or, at a deadline, the best so far."""

import math
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from mesbench.exact.compiled.cache import wait_for
from mesbench.exact.coverage.first_stage import Choice, Coverage, Maximiser, sites_by_group
from mesbench.exact.coverage.relaxation import maximise_with_highs
from mesbench.exact.coverage.search import Search, is_large
from mesbench.problem.errors import OutOfTime, SolverError
from mesbench.problem.instance import Placement
from mesbench.problem.network import Array
from mesbench.problem.ties import Quota, other_than, preferred
from mesbench.problem.tolerance import DEFAULT, STRICT
from mesbench.runtime.deadline import NO_DEADLINE, Deadline

_SPARE_ROWS = 100  # the next dearest scenarios, which may well be in the tail of a similar placement
_LEAST_CAP = 1e-4  # the share of the tail that a scenario can fill
# How long a turn of HiGHS is, for each second of the search
_TURN = 8.0
_TURN_WITH_A_TAIL = 0.5
_LEAST_SECONDS_TO_REFUTE = 10.0


@dataclass(frozen=True)
class Doubted:
    """A solver whose optimum `best_choice` tries to refute. One that is under test is not wrapped in this."""

    maximise: Maximiser

    def __call__(self, coverage: Coverage, quotas: Sequence[Quota], deadline: Deadline) -> Choice | None:
        return self.maximise(coverage, quotas, deadline)


def greedy(
    groups: Sequence[Placement], savings: Array, budget: int, costs: Mapping[int, int] | None = None
) -> tuple[Placement, float]:
    """Take the site that adds most for its cost, again and again. Returns them, and a saving that none exceeds.

    A site adds less the more are taken, so no placement beats the sites so far plus the largest gains left.
    """
    sites, by_site = sites_by_group(groups)
    prices = np.array([(costs or {}).get(site, 1) for site in sites], dtype=np.int64)
    budget = min(budget, int(prices.sum()))
    most_units = int(np.searchsorted(np.sort(prices).cumsum(), budget, side="right"))
    left = savings.astype(float)
    total = float(savings.sum())
    chosen: list[int] = []
    most = total
    while left.any():
        gains = by_site @ left
        most = min(most, total - float(left.sum()) + float(np.sort(gains)[::-1][:most_units].sum()))
        worth = gains / prices * (prices <= budget - prices[chosen].sum())
        if not worth.any():
            break
        chosen.append(best := int(worth.argmax()))
        left[by_site.indices[by_site.indptr[best] : by_site.indptr[best + 1]]] = 0
    return tuple(sites[number] for number in sorted(chosen)), most


def best_so_far(coverage: Coverage, placement: Placement = (), most_saving: float = math.inf) -> Choice:
    """What a search that was cut short had found, or the greedy placement and bound where those are better."""
    quick, most = greedy(coverage.groups, coverage.linear()[0], coverage.budget, coverage.costs)
    allowed = placement if coverage.affords(placement) else ()
    return Choice(max(allowed, quick, key=coverage.saving), min(most_saving, most), False)


def best_choice(
    coverage: Coverage,
    maximise: Maximiser = maximise_with_highs,
    deadline: Deadline = NO_DEADLINE,
    found: Callable[[Placement], None] | None = None,
) -> Choice:
    """The preferred optimal placement; at the deadline, the best one found. `found` is told of better ones meanwhile.

    A search compares savings, and a huge one blurs the small cost that it leaves. But any good placement makes that
    saving, so it can be cut down to twice the cost, and the search made again.
    """
    if isinstance(maximise, Doubted):
        return _unrefuted(coverage, maximise.maximise, deadline)
    choice = _searched(coverage, maximise, deadline, found)
    left = coverage.left(choice.placement)
    margin = coverage.margin(choice.most_saving)
    if not (choice.proved and left and STRICT.exceeds(left + margin, left)):
        return choice
    capped = coverage.capped(2 * left)
    if capped.margin(capped.saving(choice.placement)) > margin / 2:
        return choice
    finer = best_choice(capped, maximise, deadline)
    placement = finer.placement if finer.proved else min(finer.placement, choice.placement, key=coverage.left)
    gap = finer.most_saving - capped.saving(placement)
    return Choice(placement, coverage.saving(placement) + gap, finer.proved)


def _unrefuted(coverage: Coverage, maximise: Maximiser, deadline: Deadline) -> Choice:
    """On extreme numbers, a solver may call a worse placement optimal. Our search gets as long again to show that."""
    started = time.perf_counter()
    theirs = best_choice(coverage, maximise, deadline)
    if theirs.proved:
        seconds = max(_LEAST_SECONDS_TO_REFUTE, time.perf_counter() - started)
        ours = best_choice(coverage, deadline=deadline.within(seconds))
        left, least = coverage.left(theirs.placement), coverage.left(ours.placement)
        if DEFAULT.exceeds(left, least):
            raise SolverError(
                f"the solver calls a placement optimal, but another costs {left - least:.3g} less; try the solver highs"
            )
    return theirs


def _searched(
    coverage: Coverage, maximise: Maximiser, deadline: Deadline, found: Callable[[Placement], None] | None
) -> Choice:
    """Our own search stands in for HiGHS, unless the problem is small and suits HiGHS."""
    if coverage.is_trivial or coverage.prices.min() > coverage.budget:
        return Choice((), 0.0, True)
    if maximise is not maximise_with_highs or deadline.passed:
        return _by_solver(coverage, maximise, deadline)
    if _suits_highs(coverage) and not (is_large(coverage) and wait_for("coverage", deadline)):
        with suppress(SolverError):  # it gives up on some extreme numbers
            return _by_solver(coverage, maximise, deadline)
    return _by_search(coverage, deadline, found)


def _suits_highs(coverage: Coverage) -> bool:
    """A tail's very unlikely scenario falls below its tolerances, and it may then call a worse placement optimal."""
    return coverage.tail is None or coverage.tail.caps[coverage.tail.caps > 0].min() >= _LEAST_CAP


def _by_search(coverage: Coverage, deadline: Deadline, found: Callable[[Placement], None] | None) -> Choice:
    """Where the search stalls, HiGHS gets turns. Its cuts win on many separate regions, and on very many ties."""
    attempts = list[Choice]()
    finished = list[Choice]()

    def turn_of_highs(seconds_searched: float) -> bool:
        until = deadline.within(seconds_searched * (_TURN_WITH_A_TAIL if coverage.tail else _TURN))
        with suppress(SolverError):
            choice = _by_solver(coverage, maximise_with_highs, until)
            (finished if choice.proved and not until.passed else attempts).append(choice)
        return bool(finished)

    relief = turn_of_highs if _suits_highs(coverage) else None
    ours = Search(coverage, deadline=deadline, found=found, relief=relief).choice()
    if proved := [choice for choice in (*finished, ours, *attempts) if choice.proved]:
        return proved[0]
    placement = min((choice.placement for choice in (ours, *attempts)), key=coverage.left)
    return best_so_far(coverage, placement, min(choice.most_saving for choice in (ours, *attempts)))


def _by_solver(coverage: Coverage, maximise: Maximiser, deadline: Deadline) -> Choice:
    if (coverage.tail or coverage.costs) and not deadline.passed:
        maximise = _RowGeneration(coverage, maximise, best_so_far(coverage).placement).maximise
    choice = _maximised(coverage, maximise, deadline)
    return _preferred_tie(coverage, choice, maximise, deadline) if choice.proved else choice


def _maximised(coverage: Coverage, maximise: Maximiser, deadline: Deadline) -> Choice:
    try:
        deadline.remaining()
        choice = maximise(coverage, (), deadline)
    except OutOfTime:
        return best_so_far(coverage)
    if choice is None:
        raise SolverError("the solver called the coverage problem infeasible, which it never is")
    if choice.proved and coverage.affords(choice.placement):
        return Choice(choice.placement, coverage.saving(choice.placement), True)
    return best_so_far(coverage, choice.placement, choice.most_saving)


def _preferred_tie(coverage: Coverage, optimal: Choice, maximise: Maximiser, deadline: Deadline) -> Choice:
    placement = optimal.placement
    enough = optimal.most_saving - coverage.margin(optimal.most_saving)

    def without_idle_units(placement: Placement) -> Placement:
        for site in reversed(placement):
            deadline.remaining()
            fewer = tuple(other for other in placement if other != site)
            placement = fewer if coverage.saving(fewer) >= enough else placement
        return placement

    def find(quotas: Sequence[Quota]) -> Placement | None:
        rival = maximise(coverage, quotas, deadline)
        return rival.placement if rival and coverage.saving(rival.placement) >= enough else None

    with suppress(OutOfTime):  # optimality is proved; only the choice among ties would be cut short
        placement = without_idle_units(placement)
        placement = preferred(placement, coverage.sites, find)
    return Choice(placement, coverage.saving(placement), True)


class _RowGeneration:
    """Gives any MIP solver a first stage with site costs or a tail, and adds what its answers show to be missing.

    Only scenarios near some placement's tail get a row. Leaving one out can only overstate a saving.
    """

    def __init__(self, coverage: Coverage, solve: Maximiser, guess: Placement) -> None:
        self._coverage = coverage
        self._solve = solve
        self._rows = np.zeros(len(coverage.tail.caps) if coverage.tail else 0, dtype=bool)
        self._add_rows((), 0)
        self._add_rows(guess, _SPARE_ROWS)

    def maximise(self, coverage: Coverage, quotas: Sequence[Quota], deadline: Deadline) -> Choice | None:
        tail = coverage.tail
        cuts = list(quotas)
        found = list[Choice]()
        with suppress(OutOfTime):
            while not found or found[-1].proved:
                smaller = replace(coverage, tail=replace(tail, caps=tail.caps * self._rows)) if tail else coverage
                if (choice := self._solve(smaller, cuts, deadline)) is None:
                    return None
                if not coverage.affords(choice.placement):
                    cuts.append(other_than(choice.placement))  # it fitted only within the solver's tolerance
                    continue
                found.append(choice)
                saving = coverage.saving(choice.placement)
                if choice.proved and smaller.saving(choice.placement) <= saving + coverage.margin(saving) / 10:
                    return choice
                self._add_rows(choice.placement, _SPARE_ROWS)
        if not found:
            raise OutOfTime
        best = max((choice.placement for choice in found), key=coverage.saving)
        return Choice(best, min(choice.most_saving for choice in found), False)

    def _add_rows(self, placement: Placement, spare: int) -> None:
        if tail := self._coverage.tail:
            started = self._coverage.started(placement)
            self._rows |= (weights := tail.weights(started)) > 0
            others = ((weights == 0) & (tail.caps > 0)).nonzero()[0]
            self._rows[others[np.argsort((tail.savings @ started - tail.costs)[others])[:spare]]] = True
