"""Choosing the placement: the preferred optimal one or, at a deadline, the best so far."""

import math
from collections.abc import Sequence
from contextlib import suppress

from mesbench.exact.coverage.branching import Search
from mesbench.exact.coverage.first_stage import Choice, Coverage, Maximiser
from mesbench.exact.coverage.greedy import greedy
from mesbench.exact.coverage.relaxation import maximise_with_highs
from mesbench.exact.coverage.rounds import Rounds
from mesbench.problem.errors import OutOfTime, SolverError
from mesbench.problem.instance import Placement
from mesbench.problem.ties import Quota, preferred
from mesbench.runtime.deadline import NO_DEADLINE, Deadline

_LONG_TAIL = 50  # scenarios in the tail; about here, our own search overtakes HiGHS's


def best_so_far(coverage: Coverage, placement: Placement = (), most_saving: float = math.inf) -> Choice:
    """What a search that was cut short had found, or the greedy placement and bound where those are better."""
    quick, most = greedy(coverage.groups, coverage.linear()[0], coverage.budget, coverage.costs)
    allowed = placement if coverage.cost(*placement) <= coverage.budget else ()
    return Choice(max(allowed, quick, key=coverage.saving), min(most_saving, most), False)


def best_choice(
    coverage: Coverage, maximise: Maximiser = maximise_with_highs, deadline: Deadline = NO_DEADLINE
) -> Choice:
    """The preferred optimal placement; at the deadline, the best one found."""
    if not coverage.budget or not coverage.useful.any():
        return Choice((), 0.0, True)
    weights = coverage.linear()[1]
    if weights is not None and (weights > 0).sum() > _LONG_TAIL and maximise is maximise_with_highs:
        maximise = Search(coverage, best_so_far(coverage).placement).maximise
    elif coverage.tail or coverage.costs:
        maximise = Rounds(coverage, maximise, best_so_far(coverage).placement).maximise
    try:
        first = maximise(coverage, (), deadline)
    except OutOfTime:
        return best_so_far(coverage)
    if first is None:
        raise SolverError("the solver called the coverage problem infeasible, which it never is")
    if not first.proved:
        return best_so_far(coverage, first.placement, first.most_saving)
    most = coverage.saving(first.placement)
    enough = most - coverage.margin(most)

    def without_idle_units(placement: Placement) -> Placement:
        for site in reversed(placement):
            deadline.remaining()
            fewer = tuple(other for other in placement if other != site)
            placement = fewer if coverage.saving(fewer) >= enough else placement
        return placement

    def find(quotas: Sequence[Quota]) -> Placement | None:
        rival = maximise(coverage, quotas, deadline)
        return rival.placement if rival and coverage.saving(rival.placement) >= enough else None

    placement = first.placement
    with suppress(OutOfTime):  # optimality is proved; only the choice among ties would be cut short
        placement = without_idle_units(placement)
        placement = preferred(placement, coverage.sites, find)
    return Choice(placement, coverage.saving(placement), True)
