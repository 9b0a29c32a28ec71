"""A local search for a realization near μ that meets (28b) and (28c), on a grid of any size.

It starts from the nearest realization, which may cost too much, and swaps failed elements for working ones. A step
is kept if it lowers distance + rate · (cost over the limit). The rate rises while the cost stays too high, and falls
once it does not. Effort is counted in realizations solved, so only a deadline makes the result depend on the machine.
"""

from collections.abc import Iterator

import numpy as np

from mesbench.bounds.burdens import Assessor, State, by_kind
from mesbench.bounds.realizations import TIE, Realizations
from mesbench.problem.instance import Instance
from mesbench.problem.network import Array
from mesbench.runtime.deadline import NO_DEADLINE, Deadline

_EFFORT = 500_000  # steps × elements
_FEWEST_STEPS, _MOST_STEPS = 30, 200
_PATIENCE = 5  # times as many steps, while nothing is valid
_IDLE_ROUNDS = 40  # changes of the rate that bring no swap, before the search ends
_RESTORES, _FAILS = 100, 150  # the branches that get a power flow in one step
_PAIRED = 200  # elements on each side
_FIRST_STAKE = 0.06  # over the steps: the share of the distance that reaching the limit is first taken to be worth
_RISE = 6.0  # the logarithm of the rate's growth over all the steps
_NOTHING = -1  # as one side of a swap


def repairs(
    instance: Instance, space: Realizations, cost_limit: float, deadline: Deadline = NO_DEADLINE
) -> Iterator[Array]:
    """Valid realizations, each nearer than the last. That it finds none proves nothing. Raises OutOfTime."""
    search = _Search(Assessor(instance, deadline), space, cost_limit)
    to_beat, bound = np.inf, space.lower_bound()
    for solved, state in enumerate(search.states(), 1):
        if state.cost <= cost_limit and search.allows(state.out) and (distance := space.distance(state.out)) < to_beat:
            yield state.out
            to_beat = distance - TIE
        if to_beat <= bound or solved >= search.steps * (_PATIENCE if to_beat == np.inf else 1):
            return


class _Search:
    """An element's burden is the cost with it out, less the cost with it working; NaN stands for unknown."""

    def __init__(self, assessor: Assessor, space: Realizations, cost_limit: float) -> None:
        self._assessor, self._space, self._limit = assessor, space, cost_limit
        self.steps = int(np.clip(min(_EFFORT / len(space.mu), 2 * space.free.sum()), _FEWEST_STEPS, _MOST_STEPS))
        self._closeness = np.append(2 * space.mu - 1, 0.0)  # what being out takes off the distance; last, _NOTHING
        self._learned = np.full(len(space.mu), np.nan)  # burdens that trying an element has shown
        self._earlier = np.zeros(len(space.mu))  # past guesses, fading
        self._rate = 0.0

    def allows(self, out: Array) -> bool:
        """(28c), the support, and closure."""
        return self._space.admits(out) and not (out & self._held(out)).any()

    def states(self) -> Iterator[State]:
        """Every realization solved on the way."""
        yield (state := self._assessor.assess(self._space.nearest()))
        if state.cost <= self._limit:
            return
        self._rate = _FIRST_STAKE / self.steps * max(self._space.lower_bound(), 1) / (state.cost - self._limit)
        highest = 1e9 * self._rate
        size, guess, idle = max(1, self._space.fewest_out // 50), self._guess(state), 0
        while idle < _IDLE_ROUNDS:
            # Of the guess and what was learned, take the one that speaks less for a change.
            burden = np.where(np.where(state.out, self._learned < guess, self._learned > guess), self._learned, guess)
            swaps, promised = self._swaps(state, burden, size)
            over, idle = state.cost - self._limit, 0 if swaps else idle + 1
            if not swaps:
                self._rate = min(1.5 * self._rate, highest) if over > 0 else self._rate / 3
                if over <= 0 or idle == _IDLE_ROUNDS // 2:
                    self._learned[:] = np.nan
                continue
            yield (trial := self._assessor.assess(self._swapped(state.out, swaps, burden)))
            changed = trial.out != state.out
            # The cost is convex in what an element carries, so its burden lies between the guesses before and after.
            if self._merit(trial) < self._merit(state) - TIE:
                if len(swaps) == size and trial.cost - state.cost < 0.4 * promised:
                    size += 1 + size // 2
                state, guess = trial, self._guess(trial, changed & ~trial.out)
                self._learned[changed] = np.where(state.out, np.nan, (burden + guess) / 2)[changed]
            elif len(swaps) > 1:
                self._learned[changed] = (burden + trial.burdens(changed))[changed] / 2
                size = len(swaps) // 2
            else:
                yield (neither := self._assessor.assess(state.out & trial.out))
                self._learned[changed] = np.where(state.out, state.cost, trial.cost)[changed] - neither.cost
            if state.cost - self._limit > max(0, 0.8 * over):
                self._rate *= np.exp(_RISE / self.steps)

    def _merit(self, state: State) -> float:
        penalty = self._rate * max(state.cost - self._limit, 0) if self.allows(state.out) else np.inf
        return self._space.distance(state.out) + penalty

    def _held(self, out: Array) -> Array:
        """By element: whether it is a bus with a working branch or generator, and so cannot be out."""
        net, held = self._assessor.network, np.zeros(len(out), dtype=bool)
        _, branches, generators = by_kind(net, ~out)
        held[np.concatenate([net.origin[branches], net.destination[branches], net.generator_bus[generators]])] = True
        return held

    def _guess(self, state: State, also: Array | bool = False) -> Array:
        """The burdens that are quick to guess, and the most promising of the others."""
        mu, slow = self._space.mu, self._space.free & state.reroutes
        wanted = self._space.free & ~slow | also
        [failed], [working] = (slow & state.out).nonzero(), (slow & ~state.out).nonzero()
        promise = state.spread[failed] / (mu[failed] - mu[failed].min(initial=1.0) + 0.02)
        wanted[failed[np.argsort(-promise, kind="stable")[:_RESTORES]]] = True
        promise = self._closeness[working] - self._rate * np.fmax(self._earlier, self._learned)[working]
        wanted[working[np.argsort(-promise, kind="stable")[:_FAILS]]] = True
        guess = np.where(wanted, state.burdens(wanted), np.nan)
        self._earlier = np.where(wanted, guess.clip(0), 0.8 * self._earlier)
        return guess

    def _ranked(self, among: Array, burden: Array, nothings: int) -> list[int]:
        """The best to have out first."""
        elements = np.append(np.full(max(nothings, 0), _NOTHING), (among & ~np.isnan(burden)).nonzero()[0])
        score = self._closeness[elements] - self._rate * np.append(burden, 0.0)[elements]
        return elements[np.argsort(-score, kind="stable")].tolist()

    def _swaps(self, state: State, burden: Array, size: int) -> tuple[list[tuple[int, int]], float]:
        """Up to `size` pairs of an element to restore and one to fail, and the change in cost that they promise."""
        fails = self._ranked(~state.out & ~self._held(state.out), burden, state.out.sum() - self._space.fewest_out)
        swaps: list[tuple[int, int]] = []
        added, reached, over = np.append(burden, 0.0), set(), state.cost - self._limit
        restores = self._ranked(state.out, burden, size)[::-1]
        for restore in restores:
            if len(swaps) == min(size, len(fails)):
                break
            fail = fails[len(swaps)]
            farther, dearer = self._closeness[restore] - self._closeness[fail], added[fail] - added[restore]
            if farther + self._rate * dearer > -TIE:
                break
            island = 0 if restore == _NOTHING else state.reaches[restore]
            # One branch to an island is enough.
            if self._change_in_merit(farther, dearer, over) < -TIE and not (island and island in reached):
                over += dearer / 2 if swaps else dearer  # gains overlap
                swaps.append((restore, fail))
                reached.add(island)
        if len(swaps) > 1 or not fails:
            return swaps, over - (state.cost - self._limit)
        # Near the limit the ranks mislead, since a cost below it gains nothing: try the pairs.
        back, away = np.array(restores[:_PAIRED])[:, None], np.array(fails[:_PAIRED])
        dearer = added[away] - added[back]
        change = self._change_in_merit(self._closeness[back] - self._closeness[away], dearer, state.cost - self._limit)
        row, column = np.unravel_index(change.argmin(), change.shape)
        return ([(restores[row], fails[column])], dearer[row, column]) if change.min() < -TIE else ([], 0.0)

    def _change_in_merit(self, farther: Array, dearer: Array, over: float) -> Array:
        return farther + self._rate * (np.maximum(over + dearer, 0) - max(over, 0))

    def _swapped(self, before: Array, swaps: list[tuple[int, int]], burden: Array) -> Array:
        out = np.append(before, False)
        restore, fail = np.array(swaps).T
        out[restore], out[fail] = False, True
        out = out[:-1] & ~self._held(out[:-1])  # a restored element brings its buses back, and others make up for them
        if (missing := self._space.fewest_out - int(out.sum())) > 0:
            out[self._ranked(~out & ~before & ~self._held(out), burden, 0)[:missing]] = True
        return out
