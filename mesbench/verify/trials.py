"""What a check is: a named source of instances, with what is known about each."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from random import Random
from typing import NamedTuple, Self

from mesbench.candidates.cost_function import CostFunction
from mesbench.problem.instance import Instance, Placement

SUITE_VERSION = 4  # the latest
_THOROUGH_FACTOR = 10
_QUICK_DIVISOR = 10
# Primes just past 64, 256, 1,024, 2,048 and 5,000, so that no batch size divides one.
SIZES = (67, 263, 1103, 2503, 5003)
_QUICK_SIZE = 300


class Trial(NamedTuple):
    instance: Instance
    optimum: float | None = None  # if known without the oracle


class Solved(Trial):
    """A trial with an optimal placement, so that an answer with the same one needs no solve to be judged."""

    placement: Placement
    size: int | None = None  # at which a ladder made it

    @classmethod
    def of(cls, instance: Instance, optimum: float, placement: Sequence[int] = ()) -> Self:
        trial = cls(instance, optimum)
        trial.placement = tuple(sorted(placement))
        return trial


@dataclass(frozen=True)
class Plan:
    """Everything that decides which instances a run tries."""

    seed: int = 0
    thorough: bool = False
    without: frozenset[str] = frozenset()
    quick: bool = False
    max_size: Mapping[str, int] = field(default_factory=dict, hash=False)  # by dimension
    max_large: Mapping[str, int] = field(default_factory=dict, hash=False)  # the same, for the large cases alone
    id_bits: int = 63  # of the largest id
    extensions: frozenset[str] = frozenset()  # that were asked for
    heuristic: bool = False  # an honest answer need not be optimal
    keeps_an_optimum: bool = False  # a model may cut off or overprice placements that are not needed
    suite: int = SUITE_VERSION
    cost: CostFunction | None = None  # of a variant of the problem

    def count(self, usual: int) -> int:
        if self.quick:
            return max(1, usual // _QUICK_DIVISOR)
        return usual * _THOROUGH_FACTOR if self.thorough else usual


@dataclass(frozen=True)
class Check:
    name: str  # family/case
    description: str
    make: Callable[[Plan, Random], Iterator[Trial]]
    since: int = 1  # the suite version that added it
    dimension: str | None = None  # what its instances are large in; a right candidate may be too slow for them
    at_size: Callable[[int], Solved] | None = None  # makes its case at any size from SMALLEST_SIZE
    needs: frozenset[str] = frozenset()  # the extensions that must be asked for
    is_of_model: bool = False  # it judges the candidate's model, and not its answer
    inputs: tuple[Path, ...] = ()  # the files that it replays

    @property
    def family(self) -> str:
        return self.name.partition("/")[0]

    def trials(self, plan: Plan) -> Iterator[Trial]:
        return self.make(plan, Random(f"{plan.seed} {self.name}"))


SMALLEST_SIZE = 4


def ladder(
    family: str, dimension: str, sizes: Sequence[int], thorough: Sequence[int] = ()
) -> Callable[[Callable[[int], Solved]], Check]:
    """Turns a function of a size into a check that climbs through `sizes`. Its docstring is the derivation."""

    def check_of(at_size: Callable[[int], Solved]) -> Check:
        def make(plan: Plan, random: Random) -> Iterator[Trial]:
            chosen = [*sizes, *thorough] if plan.thorough else sizes
            for size in [max(size for size in sizes if size <= _QUICK_SIZE)] if plan.quick else chosen:
                trial = at_size(size)
                trial.size = size
                yield trial

        return Check(_name(family, at_size), description_of(at_size), make, 2, dimension, at_size)

    return check_of


def series(
    family: str, dimension: str | None = None, since: int = 2
) -> Callable[[Callable[[Plan, Random], Iterator[Trial]]], Check]:
    """Turns a generator of trials into a check. Its docstring is the description."""
    return lambda make: Check(_name(family, make), description_of(make), make, since, dimension)


def _name(family: str, function: Callable[..., object]) -> str:
    return f"{family}/{function.__name__.replace('_', '-')}"


def description_of(function: Callable[..., object]) -> str:
    return " ".join((function.__doc__ or "").split())
