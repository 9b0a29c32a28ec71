"""Scenarios that may be neither screened nor merged before the placement is known."""

from collections.abc import Callable, Iterator
from functools import partial
from random import Random

from mesbench.problem.instance import Instance
from mesbench.verify.suite.rivals import close_calls, feeders, some
from mesbench.verify.trials import Plan, Trial, series

_Draw = Callable[[Random, int], tuple[list[float], list[list[int]]]]  # loads, and the buses cut off in each scenario
_SITES = 3  # the first buses; no unit can save the others
_ALPHAS = (0.8, 1, 0.5, 0.95, 0.7, 0.9)


def _loads(random: Random, count: int, least: int, most: int) -> list[float]:
    return [random.randint(10 * least, 10 * most) / 10 for _ in range(count)]


def _overturned(random: Random, count: int) -> tuple[list[float], list[list[int]]]:
    """Most scenarios lose bus 1, which dwarfs the rest. Once it is saved, the few others are the dearest."""
    few = max(2, count // 10)
    loads = [*_loads(random, 1, 300, 400), *_loads(random, 2, 30, 50), *_loads(random, 4, 1, 6)]
    cuts = [[1, *some(random, range(4, 8))] for _ in range(count - few)]
    return loads, cuts + [[2 + k % 2, *some(random, range(4, 8))] for k in range(few)]


def _same_savings(random: Random, count: int) -> tuple[list[float], list[list[int]]]:
    """Few sets of sites are cut off, the empty one too, each with various loads that are lost anyway."""
    patterns = [[], [1], [2], random.choice([[3], [1, 3], [2, 3]])]
    cuts = [[*patterns[k % 4], *some(random, range(4, 8))] for k in range(count)]
    return [*_loads(random, _SITES, 20, 50), *_loads(random, 4, 5, 40)], cuts


def _same_totals(random: Random, count: int) -> tuple[list[float], list[list[int]]]:
    """With no unit, scenarios cost the same or nearly, though they cut off other buses."""
    load = random.randint(20, 60)
    loads = [load + random.choice([0, 0, 0.03, 0.4]) for _ in range(5)]
    return loads, [sorted(random.sample(range(1, 6), 2)) for _ in range(count)]


def _instance(draw: _Draw, count: int, alpha: float, random: Random) -> Instance:
    loads, cuts = draw(random, count)
    most = random.choice([1, 9])
    scenarios = [(float(random.randint(1, most)), cut) for cut in random.sample(cuts, len(cuts))]
    instance = feeders(loads, _SITES, scenarios, 2 if draw is _overturned else random.randint(1, 2))
    sites = random.choice([None, range(1, _SITES + 1)])  # by default, the feeders' own buses are sites too
    return instance.replace(risk={"alpha": alpha, "weight": random.choice([1, 0.9, 0.5])}, sites=sites and list(sites))


def _trials(draw: _Draw, plan: Plan, random: Random) -> Iterator[Trial]:
    for number in range(plan.count(len(_ALPHAS))):
        alpha = _ALPHAS[number % len(_ALPHAS)]
        yield from close_calls(partial(_instance, draw, random.randint(8, 16), alpha, random), plan.without)


@series("tails", since=3)
def overturned(plan: Plan, random: Random) -> Iterator[Trial]:
    """The scenarios that are cheapest with no unit are the tail after the first, and decide a close choice of the
    second. By the oracle."""
    return _trials(_overturned, plan, random)


@series("tails", since=3)
def same_savings(plan: Plan, random: Random) -> Iterator[Trial]:
    """Scenarios in which units save the same, or nothing, differ in what is lost anyway. Merging them keeps the mean
    but not the tail, which decides a close choice. By the oracle."""
    return _trials(_same_savings, plan, random)


@series("tails", since=3)
def same_totals(plan: Plan, random: Random) -> Iterator[Trial]:
    """Scenarios that cost the same with no unit, or nearly, part once units are placed. By the oracle."""
    return _trials(_same_totals, plan, random)


@series("tails", "scenarios", since=3)
def many(plan: Plan, random: Random) -> Iterator[Trial]:
    """Those three kinds with 67 and 131 scenarios, for screens and merges that start only above some size."""
    draws = [(_overturned, 67), (_same_savings, 67), (_same_totals, 67), (_overturned, 131), (_same_savings, 131)]
    for number in range(plan.count(len(draws))):
        draw, count = draws[number % len(draws)]
        yield from close_calls(partial(_instance, draw, count, random.choice([0.8, 0.9]), random), plan.without)


CHECKS = [overturned, same_savings, same_totals, many]
