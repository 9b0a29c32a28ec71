"""Which scenarios the intervals rest on, and how many independent draws they amount to."""

import math
from collections import Counter
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import bdtrc

from mesbench.hazard.sampling import VALIDATION_DRAWS, Sampler, fresh_sample
from mesbench.problem.errors import InputError
from mesbench.problem.instance import Instance
from mesbench.problem.network import Array

IN_SAMPLE = (
    "The placements were chosen on the same scenarios, so the intervals are widened to hold for any placement, "
    "and no gap is claimed. If the scenarios are the whole distribution, the values are exact and need no interval."
)
_BUS_SCENARIOS = 400_000  # a few seconds of solving
_TOO_MANY_FOR_CHANCE = 10

Pattern = tuple[frozenset[int], ...]


@dataclass(frozen=True, eq=False)
class Sample:
    """The scenarios of `source` at `rows`."""

    source: Instance
    rows: Array
    in_sample: bool
    remarks: tuple[str, ...] = ()

    @classmethod
    def own(cls, instance: Instance, *remarks: str) -> Self:
        return cls(instance, _real_draws(instance), True, (*remarks, IN_SAMPLE))

    @classmethod
    def drawn(cls, instance: Instance, hazard: Sampler, count: int | None, seed: int) -> Self:
        """By default as many as are quick, or as the instance has, up to `VALIDATION_DRAWS`."""
        affordable = max(len(instance.scenarios), _BUS_SCENARIOS // len(instance.grid.buses))
        scenarios = fresh_sample(hazard, count or min(VALIDATION_DRAWS, affordable), seed)
        return cls(instance.replace(scenarios=scenarios), np.arange(len(scenarios)), False)

    @classmethod
    def given(cls, instance: Instance, validation: Instance) -> Self:
        """The validation instance's scenarios, less any that were copied from the instance."""
        if validation.grid != instance.grid:
            raise InputError("the validation instance has a different grid")
        own = _patterns(instance)
        other = _patterns(validation)
        rows = _real_draws(validation)
        ours = [own[row] for row in _real_draws(instance)]
        theirs = [other[row] for row in rows]
        copied = _copied(ours, theirs)
        if copied.all() or _resampled(ours, theirs) or _alike(_shares(instance, own), _shares(validation, other)):
            return cls.own(instance, "The validation scenarios only repeat the instance's own, so they are not fresh.")
        remark = f"{copied.sum():,} validation scenarios repeat the instance's own, and were left out."
        source = instance.replace(scenarios=validation.scenarios)
        return cls(source, rows[~copied], False, (remark,) if copied.any() else ())

    @property
    def found_copies(self) -> bool:
        """Whether any of the scenarios that were given repeat the instance's own."""
        return bool(self.remarks)

    @property
    def counts(self) -> Array:
        """For how much of a draw each scenario counts. The likeliest is one draw, since it may be no more."""
        weights = np.array([self.source.scenarios[row].probability for row in self.rows])
        return weights / weights.max()

    @property
    def size(self) -> float:
        """How many equally likely draws the sample is worth."""
        return float(self.counts.sum())

    @property
    def notes(self) -> list[str]:
        notes = list(self.remarks)
        if len(self.rows) == 1:
            notes.append("One scenario shows no spread, so the intervals span nearly every possible cost.")
        if self.counts.min() < 0.999:  # a table may hold rounded probabilities, such as 0.3333 and 0.3334
            notes.append(
                f"The probabilities are unequal, so the scenarios count as {self.size:,.1f} draws. "
                "If equal draws were merged, list each on its own for narrower intervals."
            )
        return notes


def _patterns(instance: Instance) -> list[Pattern]:
    closed = (scenario.closed(instance.grid) for scenario in instance.scenarios)
    return [tuple(map(frozenset, (item.buses, item.branches, item.generators))) for item in closed]


def _real_draws(instance: Instance) -> Array:
    """The positions of the scenarios that can occur. A list that was written out several times counts once."""
    draws = {
        row: (item.probability, *(tuple(sorted(ids)) for ids in (item.buses, item.branches, item.generators)))
        for row, item in enumerate(instance.scenarios)
        if item.probability > 0
    }
    counts = Counter(draws.values())
    times = math.gcd(*counts.values()) if len(counts) >= _TOO_MANY_FOR_CHANCE else 1
    kept = []
    for row, draw in draws.items():
        if counts[draw] > 0:
            counts[draw] -= times
            kept.append(row)
    return np.array(kept)


def _shares(instance: Instance, patterns: list[Pattern]) -> dict[Pattern, float]:
    shares: dict[Pattern, float] = {}
    for pattern, scenario in zip(patterns, instance.scenarios, strict=True):
        shares[pattern] = shares.get(pattern, 0.0) + scenario.probability
    return shares


def _alike(ours: dict[Pattern, float], theirs: dict[Pattern, float]) -> bool:
    return all(abs(ours.get(pattern, 0) - theirs.get(pattern, 0)) <= 1e-6 for pattern in ours.keys() | theirs.keys())


def _resampled(ours: list[Pattern], theirs: list[Pattern]) -> bool:
    """Where many scenarios occurred only once, fresh draws would bring a new one."""
    once = sum(count == 1 for count in Counter(ours).values())
    return once >= min(_TOO_MANY_FOR_CHANCE, len(ours)) and set(theirs) <= set(ours)


def _copied(ours: list[Pattern], theirs: list[Pattern]) -> Array:
    """Which of their draws are copies of ours. On a small grid, independent samples share many by chance."""
    left = Counter(ours)
    right = Counter(theirs)
    shorter = min(len(ours), len(theirs))
    total = len(ours) + len(theirs)
    same_seed = ours[:shorter] == theirs[:shorter]
    # If the samples are independent, a scenario that occurs twice in all falls once in each with a known chance.
    twice = [pattern for pattern, count in (left + right).items() if count == 2]
    split = sum(left[pattern] == 1 for pattern in twice)
    chance = 2 * len(ours) * len(theirs) / (total * (total - 1))
    copied = np.zeros(len(theirs), dtype=bool)
    if same_seed or (split and bdtrc(split - 1, len(twice), chance) < 1e-4):
        for position, pattern in enumerate(theirs):
            copied[position] = left[pattern] > 0
            left[pattern] -= 1
    return copied
