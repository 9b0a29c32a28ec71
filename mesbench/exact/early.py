"""A placement from the first scenarios, while the islands of the others are still being solved."""

from collections.abc import Callable

from mesbench.exact.coverage.choosing import best_so_far
from mesbench.exact.decomposition import Decomposition, dear_sites, joined, probabilities
from mesbench.problem.instance import Instance, Placement

_GROWTH = 3  # in the scenarios between two guesses; so all guesses together cost little more than the last


class Guesser:
    """Is given each chunk in turn, and tells `found` of each new guess."""

    def __init__(self, instance: Instance, found: Callable[[Placement], None] | None) -> None:
        self._instance = instance
        self._found = found
        self._chunks: list[Decomposition] = []
        self._guessed_from = 0
        self._placement = Placement()

    def add(self, chunk: Decomposition) -> Decomposition:
        self._chunks.append(chunk)
        if self._found and len(self._chunks) >= _GROWTH * self._guessed_from and self._placement != self.guess():
            self._found(self._placement)
        return chunk

    def guess(self) -> Placement:
        """The greedy placement on the scenarios so far, or the last guess if that does better on them."""
        if len(self._chunks) > self._guessed_from:
            instance = self._instance
            self._guessed_from = len(self._chunks)
            parts = joined(self._chunks, instance.sites)
            weights = probabilities(instance)[: len(parts.fixed)]
            if weights.any():
                problem = parts.coverage(
                    weights / weights.sum(), instance.budget, dear_sites(instance), instance.aversion
                )
                self._placement = best_so_far(problem, self._placement).placement
        return self._placement
