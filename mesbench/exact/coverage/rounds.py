"""Giving any MIP solver a first stage with site costs or a tail, and adding what its answers show to be missing."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from mesbench.exact.coverage.first_stage import Choice, Coverage, Maximiser
from mesbench.problem.errors import OutOfTime
from mesbench.problem.instance import Placement
from mesbench.problem.ties import Quota, other_than
from mesbench.runtime.deadline import Deadline

_SPARE_ROWS = 100  # the next dearest scenarios, which may well be in the tail of a similar placement


class Rounds:
    """Only scenarios near some placement's tail get a row. Leaving one out can only overstate a saving."""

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
                if coverage.cost(*choice.placement) > coverage.budget:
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
