"""A local search for a realization near μ that meets (28b) and (28c), on a grid of any size.

It starts from the nearest realization, which may cost too much. Each step swaps some failed elements for working
ones, and is kept if it lowers the

    merit = distance from μ + rate · (cost over the limit).

The rate rises while the cost stays too high, and falls once it does not. Two numbers of each element choose the swaps:

- its closeness, 2μ − 1, is what its being out takes off the distance;
- its burden is the cost with it out, less the cost with it working. It is guessed, and steps correct that.

Effort is counted in realizations solved, so only a deadline makes the result depend on the machine. The tuning
numbers decide how near a realization is found, never whether it is valid.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mesbench.problem.instance import Instance
from mesbench.problem.network import Array
from mesbench.runtime.deadline import NO_DEADLINE, Deadline
from mesbench.study.bounds.realization_costs import Priced, Pricer, by_kind
from mesbench.study.bounds.realizations import TIE, Realizations

# How long the search goes on.
_EFFORT = 500_000  # steps × elements, so that a larger grid gets fewer steps
_STEPS_PER_FREE_ELEMENT = 2  # at most: few choices need few steps
_FEWEST_STEPS = 30
_MOST_STEPS = 200  # whatever those two say
_PATIENCE = 5  # times as many steps, while nothing is valid
_LAST_IDLE_ROUND = 40  # this many changes of the rate in a row that bring no swap end the search
_FORGETFUL_IDLE_ROUND = 20  # after this many, what was learned is dropped, in case it is what blocks every swap

# The rate: how much distance a unit of cost over the limit is worth.
_FIRST_STAKE = 0.06  # divided by the steps: the share of the distance that reaching the limit is first worth
_SLOW_PROGRESS = 0.8  # a step that leaves more than this share of the cost over the limit raises the rate
_LOG_RISE = 6.0  # if every step raised it, the rate would grow by e to this power
_IDLE_RISE = 1.5  # its factor when no swap pays and the cost is too high
_IDLE_FALL = 3  # its divisor when no swap pays and the cost is low enough
_MOST_IDLE_RISE = 1e9  # idle rounds take it no higher than this many times the first rate

# How many swaps a step makes.
_OUTAGES_PER_FIRST_SWAP = 50  # the first step swaps one in this many of the failed elements
_KEPT_PROMISE = 0.4  # a full step that lowers the cost by this share of what was guessed earns a larger one
_OVERLAP = 2  # the gains of one step's swaps overlap, so each after the first is divided by this
_PAIRED = 200  # when only one swap is made, it is the best pair among this many elements on each side

# Guessing the burden of a branch within a lit island takes a power flow, so only the most promising get one.
_GUESSED_FAILED = 100
_GUESSED_WORKING = 150  # such branches in one step
_MU_CUSHION = 0.02  # added to a difference in μ before dividing by it
_FADING = 0.8  # what is left of an old guess each time it is not renewed

_UNKNOWN = np.nan  # a burden that was not guessed, or not learned; a mean with it is unknown too


def repairs(
    instance: Instance, space: Realizations, cost_limit: float, deadline: Deadline = NO_DEADLINE
) -> Iterator[Array]:
    """Valid realizations, each nearer than the last. That it finds none proves nothing. Raises OutOfTime."""
    search = _Search(Pricer(instance, deadline), space, cost_limit)
    to_beat = np.inf
    bound = space.lower_bound()
    most_solved = _PATIENCE * search.steps
    for solved, state in enumerate(search.states(), 1):
        if state.cost <= cost_limit and search.allows(state.out) and (distance := space.distance(state.out)) < to_beat:
            yield state.out
            to_beat = distance - TIE
            most_solved = search.steps
        if to_beat <= bound or solved >= most_solved:
            return


def _is_known(burden: Array) -> Array:
    return ~np.isnan(burden)


class _Swap(NamedTuple):
    """With None on one side, an element is only restored, or only failed."""

    restore: int | None
    fail: int | None


class _Step(NamedTuple):
    swaps: list[_Swap]
    promised: float  # the change in cost that the burdens predict


class _Ranking(NamedTuple):
    """The choices for one side of a swap, in order. None leaves that side empty, and has no closeness or burden."""

    elements: list[int | None]
    closeness: Array
    burden: Array

    def backwards(self) -> "_Ranking":
        return _Ranking(self.elements[::-1], self.closeness[::-1], self.burden[::-1])


class _Search:
    def __init__(self, pricer: Pricer, space: Realizations, cost_limit: float) -> None:
        self._pricer = pricer
        self._space = space
        self._limit = cost_limit
        elements = len(space.mu)
        steps = min(_EFFORT / elements, _STEPS_PER_FREE_ELEMENT * space.free.sum())
        self.steps = int(np.clip(steps, _FEWEST_STEPS, _MOST_STEPS))
        self._closeness = 2 * space.mu - 1

        self._current = pricer.price(space.nearest())
        self._rate = 0.0
        self._most_swaps = max(1, space.fewest_out // _OUTAGES_PER_FIRST_SWAP)  # in the next step
        self._guessed = np.full(elements, _UNKNOWN)  # burdens, as guessed at the current realization
        self._faded = np.zeros(elements)  # as guessed at earlier ones
        self._learned = np.full(elements, _UNKNOWN)  # as shown by trying an element

    def allows(self, out: Array) -> bool:
        """(28c), the support, and closure."""
        return self._space.admits(out) and not (out & self._buses_in_use(out)).any()

    def states(self) -> Iterator[Priced]:
        """Every realization solved on the way."""
        yield self._current
        if self._overrun <= 0:
            return
        self._rate = _FIRST_STAKE / self.steps * max(self._space.lower_bound(), 1) / self._overrun
        highest_rate = _MOST_IDLE_RISE * self._rate
        idle_rounds = 0
        self._guess_burdens()
        while idle_rounds < _LAST_IDLE_ROUND:
            burden = self._cautious_burdens()
            step = self._choose_step(burden)
            if step.swaps:
                idle_rounds = 0
                yield from self._try(step, burden)
            else:
                idle_rounds += 1
                self._get_unstuck(idle_rounds, highest_rate)

    @property
    def _overrun(self) -> float:
        """The current cost over the limit; negative below it."""
        return self._current.cost - self._limit

    def _merit(self, state: Priced) -> float:
        penalty = self._rate * max(state.cost - self._limit, 0) if self.allows(state.out) else np.inf
        return self._space.distance(state.out) + penalty

    def _change_in_merit(self, farther: Array, dearer: Array, overrun: float) -> Array:
        return farther + self._rate * (np.maximum(overrun + dearer, 0) - max(overrun, 0))

    def _buses_in_use(self, out: Array) -> Array:
        """By element: whether it is a bus with a working branch or generator, and so cannot be out."""
        net = self._pricer.network
        in_use = np.zeros(len(out), dtype=bool)
        _, branches, generators = by_kind(net, ~out)
        in_use[np.concatenate([net.origin[branches], net.destination[branches], net.generator_bus[generators]])] = True
        return in_use

    def _get_unstuck(self, idle_rounds: int, highest_rate: float) -> None:
        """No swap pays at this rate, so change it."""
        too_dear = self._overrun > 0
        self._rate = min(_IDLE_RISE * self._rate, highest_rate) if too_dear else self._rate / _IDLE_FALL
        if not too_dear or idle_rounds == _FORGETFUL_IDLE_ROUND:
            self._learned[:] = _UNKNOWN

    # Trying a step, and learning from it. The cost is convex in what an element carries, so its burden lies between
    # the guesses before and after it changes: their mean is what is learned.

    def _try(self, step: _Step, burden: Array) -> Iterator[Priced]:
        overrun_before = self._overrun
        yield (trial := self._pricer.price(self._swapped(step.swaps, burden)))
        changed = trial.out != self._current.out
        if self._merit(trial) < self._merit(self._current) - TIE:
            self._move_to(trial, step, changed, burden)
        elif len(step.swaps) > 1:
            self._learned[changed] = (burden + trial.burdens(changed))[changed] / 2
            self._most_swaps = len(step.swaps) // 2
        else:  # a lone swap misled: solving with neither side out measures the burden of both
            yield (neither := self._pricer.price(self._current.out & trial.out))
            cost_when_out = np.where(self._current.out, self._current.cost, trial.cost)
            self._learned[changed] = cost_when_out[changed] - neither.cost
        if self._overrun > max(0, _SLOW_PROGRESS * overrun_before):
            self._rate *= np.exp(_LOG_RISE / self.steps)

    def _move_to(self, trial: Priced, step: _Step, changed: Array, burden: Array) -> None:
        if len(step.swaps) == self._most_swaps and trial.cost - self._current.cost < _KEPT_PROMISE * step.promised:
            self._most_swaps += 1 + self._most_swaps // 2
        self._current = trial
        restored = changed & ~trial.out
        self._guess_burdens(also=restored)
        self._learned[changed & trial.out] = _UNKNOWN
        self._learned[restored] = (burden + self._guessed)[restored] / 2

    def _swapped(self, swaps: list[_Swap], burden: Array) -> Array:
        before = self._current.out
        out = before.copy()
        out[[swap.restore for swap in swaps if swap.restore is not None]] = False
        out[[swap.fail for swap in swaps if swap.fail is not None]] = True
        out &= ~self._buses_in_use(out)  # a restored element brings its buses back
        if (missing := self._space.fewest_out - int(out.sum())) > 0:  # and (28c) needs others out in their place
            out[self._best_out_first(~out & ~before & ~self._buses_in_use(out), burden)[:missing]] = True
        return out

    # Estimating burdens.

    def _guess_burdens(self, also: Array | bool = False) -> None:
        """Of the elements that are quick to guess, the most promising of the others, and those in `also`."""
        out = self._current.out
        slow = self._space.free & self._current.reroutes
        wanted = (self._space.free & ~slow) | also
        wanted[self._promising_to_restore(np.flatnonzero(slow & out))] = True
        wanted[self._promising_to_fail(np.flatnonzero(slow & ~out))] = True
        self._guessed = np.where(wanted, self._current.burdens(wanted), _UNKNOWN)
        self._faded = np.where(wanted, self._guessed.clip(0), _FADING * self._faded)

    def _promising_to_restore(self, failed: Array) -> Array:
        """The branches with the widest difference in price between their ends, for the distance that they would add."""
        mu = self._space.mu[failed]
        promise = self._current.spread[failed] / (mu - mu.min(initial=1.0) + _MU_CUSHION)
        return failed[np.argsort(-promise, kind="stable")[:_GUESSED_FAILED]]

    def _promising_to_fail(self, working: Array) -> Array:
        """The branches that are often out, and have shown little burden so far."""
        seen = np.fmax(self._faded, self._learned)  # the larger, or the one that is known
        promise = self._closeness[working] - self._rate * seen[working]
        return working[np.argsort(-promise, kind="stable")[:_GUESSED_WORKING]]

    def _cautious_burdens(self) -> Array:
        """The guesses, except where what was learned speaks less for changing an element."""
        guessed = self._guessed
        learned = self._learned
        speaks_less = np.where(self._current.out, learned < guessed, learned > guessed)
        return np.where(_is_known(guessed) & _is_known(learned) & speaks_less, learned, guessed)

    # Choosing a step.

    def _choose_step(self, burden: Array) -> _Step:
        out = self._current.out
        spare_outages = max(int(out.sum()) - self._space.fewest_out, 0)  # (28c) lets this many go unreplaced
        fails = self._ranked(~out & ~self._buses_in_use(out), burden, empty_sides=spare_outages)
        restores = self._ranked(out, burden, empty_sides=self._most_swaps).backwards()
        step = self._pair_by_rank(restores, fails)
        # Near the limit the ranks mislead, since a cost below it gains nothing.
        return step if len(step.swaps) > 1 or not fails.elements else self._best_pair(restores, fails)

    def _benefit(self, elements: Array, burden: Array) -> Array:
        """What having each one out takes off the merit, while the cost is over the limit."""
        return self._closeness[elements] - self._rate * burden[elements]

    def _best_out_first(self, among: Array, burden: Array) -> Array:
        """Those of known burden, by falling benefit."""
        elements = np.flatnonzero(among & _is_known(burden))
        return elements[np.argsort(-self._benefit(elements, burden), kind="stable")]

    def _ranked(self, among: Array, burden: Array, empty_sides: int) -> _Ranking:
        """The best to have out first. An empty side has a benefit of 0, and takes its place by that."""
        elements = self._best_out_first(among, burden)
        beneficial = np.count_nonzero(self._benefit(elements, burden) > 0)
        good = elements[:beneficial]
        bad = elements[beneficial:]
        zeros = np.zeros(empty_sides)
        return _Ranking(
            good.tolist() + [None] * empty_sides + bad.tolist(),
            np.concatenate([self._closeness[good], zeros, self._closeness[bad]]),
            np.concatenate([burden[good], zeros, burden[bad]]),
        )

    def _pair_by_rank(self, restores: _Ranking, fails: _Ranking) -> _Step:
        """The best to restore with the best to fail, then the next two, for as long as that pays."""
        swaps: list[_Swap] = []
        overrun = self._overrun
        reached = set[int]()
        for rank, restore in enumerate(restores.elements):
            next_fail = len(swaps)
            if next_fail == min(self._most_swaps, len(fails.elements)):
                break
            farther = restores.closeness[rank] - fails.closeness[next_fail]
            dearer = fails.burden[next_fail] - restores.burden[rank]
            if farther + self._rate * dearer > -TIE:
                break
            island = None if restore is None else self._current.island_reached_by(restore)
            # One branch to an island is enough.
            if island not in reached and self._change_in_merit(farther, dearer, overrun) < -TIE:
                overrun += dearer / _OVERLAP if swaps else dearer
                swaps.append(_Swap(restore, fails.elements[next_fail]))
                if island is not None:
                    reached.add(island)
        return _Step(swaps, overrun - self._overrun)

    def _best_pair(self, restores: _Ranking, fails: _Ranking) -> _Step:
        """The one swap that lowers the merit most, if any does. Rows are what is restored, and columns what fails."""
        farther = restores.closeness[:_PAIRED, None] - fails.closeness[:_PAIRED]
        dearer = fails.burden[:_PAIRED] - restores.burden[:_PAIRED, None]
        change = self._change_in_merit(farther, dearer, self._overrun)
        row, column = np.unravel_index(change.argmin(), change.shape)
        if change[row, column] < -TIE:
            return _Step([_Swap(restores.elements[row], fails.elements[column])], dearer[row, column])
        return _Step([], 0.0)
