"""What a hunt tries, batch after batch: an instance, a formulation, and some ways to write and solve it."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import count
from random import Random
from typing import NamedTuple, Self

from mesbench.files.documents import format_json
from mesbench.fuzz.runs import Origin
from mesbench.fuzz.sides import Run, Sides
from mesbench.problem.instance import Instance
from mesbench.runtime.deadline import Deadline
from mesbench.solvers.backend import Options, merged
from mesbench.solvers.evidence.examiner import Case
from mesbench.solvers.evidence.work import OutOfWork, Work
from mesbench.solvers.matrix.disguises import Solved, chosen, disguised
from mesbench.verify.description import counts
from mesbench.verify.run.shrink import shrink
from mesbench.verify.solved_models import solved_model
from mesbench.verify.suite.generators import (
    mesh_instance,
    partition_instance,
    random_instance,
    with_risk,
    with_site_costs,
)

_BUILDING = 5  # times the work of a run, to make an instance's model


class _Kind(NamedTuple):
    weight: float
    runs: int  # for each instance: enough that making it takes a small share of the time
    formulations: tuple[str, ...]
    draw: Callable[[Random], Instance]


def _ring(random: Random, least: int, most: int) -> Instance:
    sites = random.randint(least, most)
    return partition_instance(random, sites, random.randint(2, 2 + sites // 3), random.randint(1, 1 + sites // 4))


_KINDS = (
    _Kind(40, 40, ("compact",), lambda random: random_instance(random, 3, 7)),
    _Kind(20, 32, ("paper",), lambda random: random_instance(random, 2, 6, 3)),
    _Kind(10, 24, ("compact", "compact", "paper"), lambda random: random_instance(random, 8, 14, 3, 4)),
    _Kind(10, 32, ("compact", "exact"), lambda random: _ring(random, 4, 10)),
    _Kind(12, 24, ("exact",), lambda random: _ring(random, 12, 50)),
    _Kind(1, 12, ("compact",), lambda random: mesh_instance(random, round(20 * 15 ** random.random()))),
)


class Batch(NamedTuple):
    """The runs that share an instance and a formulation."""

    seed: int
    number: int

    @property
    def pack_name(self) -> str:
        return ""

    def _start(self) -> tuple[Random, _Kind]:
        random = Random(f"{self.seed} {self.number}")
        return random, random.choices(_KINDS, [kind.weight for kind in _KINDS])[0]

    @property
    def runs(self) -> int:
        return self._start()[1].runs

    @property
    def is_rough(self) -> bool:
        """Whether its numbers may be badly scaled. It goes by turns, so that a short hunt has the same mix."""
        return self.number % 2 == 1

    def draw(self) -> tuple[Instance, str]:
        random, kind = self._start()
        formulation = random.choice(kind.formulations)
        instance = kind.draw(random)
        if self.is_rough:
            instance = _spread(random, instance)
        for change, chance in ((with_site_costs, 0.3), (with_risk, 0.5)):
            if random.random() < chance:
                instance = change(random, instance)
        return instance, formulation

    def variant(self, run: int, sides: Sides) -> "Variant":
        return Variant.drawn(Random(f"{self.seed} {self.number} {run}"), sides, keeps_scale=not self.is_rough)

    def tried(self, sides: Sides, runs: int, deadline: Deadline) -> Iterator[Run]:
        if solved := solved_model(*self.draw()):
            yield from (sides.attempt(self.variant(run, sides).of(solved)) for run in range(runs))

    def traced(self, run: int, sides: Sides, fails: Callable[[Case], bool], work: Work) -> Origin:
        instance, formulation = self.draw()
        variant = self.variant(run, sides)

        def still_fails(smaller: Instance) -> bool:
            nonlocal instance
            work.spend(_BUILDING)
            solved = solved_model(smaller, formulation)
            if not solved or not fails(variant.of(solved)):
                return False
            instance = smaller
            return True

        with suppress(OutOfWork):
            shrink(instance, still_fails, math.inf)
        words = (
            f"`instance.json` ({counts(instance)}) in the formulation `{formulation}`, during `mesbench fuzz` with "
            f"seed {self.seed}. Disguises: {', '.join(variant.disguises) or 'none'}"
        )
        return Origin(words, {"instance.json": format_json(instance.to_dict()) + "\n"})


def drawn(seed: int) -> Iterator[Batch]:
    """Our own models, without end."""
    return (Batch(seed, number) for number in count())


class Variant(NamedTuple):
    disguises: dict[str, int]
    options: Options
    keeps_scale: bool

    @classmethod
    def drawn(cls, random: Random, sides: Sides, keeps_scale: bool) -> Self:
        """Half of them have the solver's default options, but for the seed."""
        disguises = chosen(random.getrandbits(32))
        seeds = {option: str(random.randint(1, 9999)) for option in sides.seeds}
        count = min(random.choice([0, 0, 0, 1, 1, 2]), len(sides.variations))
        return cls(disguises, merged(seeds, *random.sample(sides.variations, count)), keeps_scale)

    def of(self, solved: Solved) -> Case:
        return Case(*disguised(*solved, self.disguises, self.keeps_scale), self.options)


def _spread(random: Random, instance: Instance) -> Instance:
    """Loads, prices and reactances over several decades, as on a real grid. Each has few digits."""

    def times(number: float | None, least: float, most: float) -> float | None:
        return number and float(f"{number * 10 ** random.uniform(least, most):.{random.choice([1, 2, 3])}g}")

    data = instance.to_dict()
    grid = data["grid"]
    power = random.choice([0, 1, 1, 2])
    price = random.choice([0, 2, 3])
    for bus in grid["buses"]:
        bus.update(load=times(bus["load"], -power / 2, power), voll=bus["voll"] * 10 ** random.randint(0, price))
    for generator in grid["generators"]:
        generator["capacity"] = times(generator["capacity"], 0, power)
    for branch in grid["branches"]:
        branch.update(reactance=times(branch["reactance"], -3, 0.3), capacity=times(branch["capacity"], 0, power))
    return Instance.from_dict(data)
