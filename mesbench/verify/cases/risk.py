"""Cases in which the objective weighs the tail of the scenarios' costs."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from random import Random
from typing import Any

from mesbench.problem.instance import Instance
from mesbench.verify.cases import BLACK_START, Worked, sketch
from mesbench.verify.cases.site_costs import costing
from mesbench.verify.suite.rivals import close_calls, feeders, some
from mesbench.verify.trials import SIZES, Plan, Solved, Trial, ladder, series


def _spokes(
    loads: Sequence[float],
    cuts: Iterable[Sequence[int]],
    alpha: float,
    weight: float = 1,
    chances: Sequence[float] = (),
    sites: Sequence[int] = (),
    budget: int = 1,
    others: Iterable[Sequence[Any]] = (),
    voll: Mapping[int, float] | None = None,
) -> Instance:
    """A hub that starts itself feeds buses 1, 2, …, and each scenario cuts some off.

    Those in `sites` feed themselves once lit. `others` are more generators.
    """
    spokes = dict(enumerate(loads, 1))
    hub = len(loads) + 1
    machines = [*((bus, spokes[bus]) for bus in sites), *others, (hub, sum(loads), BLACK_START)]
    scenarios: list[dict[str, Any]] = [{"branches": list(cut)} for cut in cuts]
    for scenario, chance in zip(scenarios, chances, strict=False):
        scenario["probability"] = chance
    links = [(hub, bus, 0.01) for bus in spokes]
    instance = sketch(spokes | {hub: 0}, machines, links, scenarios, budget if sites else 0, voll)
    return instance.replace(risk={"alpha": alpha, "weight": weight})


def _four(alpha: float, weight: float = 1) -> Instance:
    return _spokes([10, 20], [[2], [], [1, 2], [1]], alpha, weight)


_FOUR = "Four equal scenarios cost 0, 10, 20 and 30."

# fmt: off
CASES = [
    Worked("tail", f"{_FOUR} CVaR at 0.5 is the mean of the dearer half, not where that half starts: 25.", 25,
           _four(0.5)),
    Worked("alpha", f"{_FOUR} At 0.75 the tail is the dearest quarter, not three quarters: 30.", 30, _four(0.75)),
    Worked("split-atom", f"{_FOUR} A tail of 0.4 takes part of a scenario: (0.25 · 30 + 0.15 · 20) / 0.4.", 26.25,
           _four(0.6)),
    Worked("within-an-atom", f"{_FOUR} A tail of 0.1 lies within the dearest: 30.", 30, _four(0.9)),
    Worked("weight", f"{_FOUR} The weight goes to the tail: 0.75 · 15 + 0.25 · 25.", 17.5, _four(0.5, 0.25)),
    Worked("weight-zero", f"{_FOUR} With a weight of 0, only the mean counts: 15.", 15, _four(0.5, 0)),
    Worked("weight-near-zero", f"{_FOUR} 0.001 is not 0: 0.999 · 15 + 0.001 · 25.", 15.01, _four(0.5, 0.001)),
    Worked("weight-near-one", f"{_FOUR} 0.999 is not 1: 0.001 · 15 + 0.999 · 25.", 24.99, _four(0.5, 0.999)),
    Worked("alpha-zero", f"{_FOUR} At 0 the tail is everything: 15.", 15, _four(0)),
    Worked("worst-case", f"{_FOUR} At 1 the tail is the worst case: 30.", 30, _four(1)),
    Worked("worst-case-and-mean", f"{_FOUR} The weight holds at 1 too: 0.6 · 15 + 0.4 · 30.", 21, _four(1, 0.4)),
    Worked("one-scenario", "A single scenario is its own tail: 10.", 10, _spokes([10], [[1]], 0.9, 0.5)),
    Worked("equal-costs", "Of four equal scenarios, three cost 10 and one 30. The dearer half has one of each: 20.", 20,
           _spokes([10, 10, 20], [[1], [2], [1], [1, 3]], 0.5)),
    Worked("unequal-probabilities",
           "Costs of 0, 10 and 30 have probabilities 0.7, 0.2 and 0.1. A tail of 0.2 is half 30 and half 10: 20.", 20,
           _spokes([10, 30], [[], [1], [2]], 0.8, chances=[0.7, 0.2, 0.1])),
    Worked("alpha-near-one", "0.999 is not 1: a cost of 30 with probability 0.0005 fills half the tail, beside 10: 20.",
           20, _spokes([10, 30], [[1], [2]], 0.999, chances=[0.9995, 0.0005])),
    Worked("alpha-nearer-one", "Nor is 0.999999: a cost of 30 with probability 5e-7 fills half the tail: 20.", 20,
           _spokes([10, 30], [[1], [2]], 0.999999, chances=[1 - 5e-7, 5e-7])),
    Worked("impossible", "The scenario that costs 30 has probability 0, so the worst case is 10.", 10,
           _spokes([10, 30], [[], [1], [2]], 1, chances=[0.5, 0.5, 0])),
    Worked("impossible-gets-no-unit", "Bus 2 (50 MW) is cut off with probability 0. The unit goes to bus 1: 5 is lost.",
           5, _spokes([10, 50, 5], [[1, 3], [2]], 1, chances=[1, 0], sites=[1, 2])),
    Worked("barely-possible", "A probability of 1e-9 is enough for the worst case: 30.", 30,
           _spokes([10, 30], [[1], [2]], 1, chances=[1 - 1e-9, 1e-9])),
    Worked("barely-possible-gets-the-unit",
           "Bus 2 (30 MW) is cut off with probability 1e-9, or else bus 1 (10 MW). A unit there is worth nothing to "
           "the mean, but decides the worst case: 10.", 10,
           _spokes([10, 30], [[1], [2]], 1, chances=[1 - 1e-9, 1e-9], sites=[1, 2])),
    Worked("tail-of-totals", "Buses of 10 and 20 MW are cut off in turn. Their own tails do not add up: 20.", 20,
           _spokes([10, 20], [[1], [2]], 0.5)),
    Worked("tail-by-cost", "10 MW at a VoLL of 5 are a dearer scenario than 20 MW at 1: 50.", 50,
           _spokes([10, 20], [[1], [2]], 0.5, voll={1: 5})),
    Worked("tail-chooses",
           "Bus 1 (10 MW) is cut off with probability 0.9, or else bus 2 (50 MW). The mean and VaR choose bus 1, "
           "whose tail of 0.2 costs 25. With bus 2 it costs 10.", 10,
           _spokes([10, 50], [[1], [2]], 0.8, chances=[0.9, 0.1], sites=[1, 2])),
    Worked("tail-moves",
           "Buses 1 and 2 (30 and 20 MW) are cut off, or bus 3 (25 MW). After a unit at bus 1, the other scenario is "
           "the tail, so the second goes to bus 3: 20.", 20,
           _spokes([30, 20, 25], [[1, 2], [3]], 0.5, sites=[1, 2, 3], budget=2)),
    Worked("neither-mean-nor-tail",
           "A unit at bus 1, 2 or 3 leaves a mean of 21.2, 30 or 23.2, and a tail of 50, 34 or 36. Bus 3 is best for "
           "neither, but for both: (23.2 + 36) / 2.", 29.6,
           _spokes([20, 36, 14], [[1, 3], [2, 3]], 0.8, 0.5, [0.8, 0.2], sites=[1, 2, 3])),
    Worked("lost-anyway",
           "Bus 1 (20 MW) is cut off, or bus 2 (10 MW) along with 30 MW that no unit can save. Those make the second "
           "scenario the tail, so the unit goes to bus 2: 30.", 30,
           _spokes([20, 10, 30], [[1], [2, 3]], 0.5, sites=[1, 2])),
    Worked("shed-while-lit",
           "`lost-anyway`, but the 30 MW are shed by an island that starts itself, with 20 MW for 50: 30.", 30,
           _spokes([20, 10, 50], [[1], [2, 3]], 0.5, sites=[1, 2], others=[(3, 20, BLACK_START)])),
]

_THREE = "One of three buses is cut off: 30 MW at a site that costs the whole budget of 2, or 20 MW at one of cost 1."
COSTED_CASES = [
    Worked("one-dear-site", f"{_THREE} The mean chooses the cheap pair, and the worst case the dear site: 20.", 20,
           costing(_spokes([30, 20, 20], [[1], [2], [3]], 1, sites=[1, 2, 3], budget=2), {1: 2})),
    Worked("two-cheap-sites",
           f"{_THREE} CVaR at 0.5 is 20 either way, and the mean chooses the cheap pair: (10 + 20) / 2.", 15,
           costing(_spokes([30, 20, 20], [[1], [2], [3]], 0.5, 0.5, sites=[1, 2, 3], budget=2), {1: 2})),
]
# fmt: on


@series("lookalikes")
def successive_calls(plan: Plan, random: Random) -> Iterator[Trial]:
    """The scenarios of `tail`, again and again with another alpha or weight: no call may reuse the last one's."""
    for alpha, weight, optimum in ((0.5, 1, 25), (0.75, 1, 30), (0.75, 0.2, 18)):
        yield Trial(_four(alpha, weight), optimum)


def _counting(n: int) -> tuple[list[float], list[list[int]]]:
    """Loads of buses 3, 4, …, and n cuts of them that lose 0, 1, …, n − 1 MW."""
    bits = range((n - 1).bit_length())
    return [2.0**bit for bit in bits], [[3 + bit for bit in bits if k >> bit & 1] for k in range(n)]


@ladder("large", "scenarios", SIZES[:3], thorough=SIZES[3:])
def long_tail(n: int) -> Solved:
    """n equal scenarios lose 0, 1, …, n − 1 MW, and 1.5 MW at bus 1. The last also cuts off n MW at bus 2, which add 1
    to the mean but 2 to the dearer half, so the unit goes there: 3 n / 4 + 1, less 1 / (4 n) if n is odd."""
    loads, cuts = _counting(n)
    cuts[-1].append(2)
    instance = _spokes([1.5, n, *loads], [[1, *cut] for cut in cuts], 0.5, sites=[1, 2])
    return Solved.of(instance, 3 * n / 4 + 1 - n % 2 / (4 * n), [2])


@ladder("large", "scenarios", SIZES[:3], thorough=SIZES[3:])
def worst_of_many(n: int) -> Solved:
    """n − 1 equal scenarios lose 0, 1, …, n − 2 MW, and 1 MW at bus 1. The last cuts off only the n MW of bus 2, and
    is the worst by 1 MW, so the unit goes there: n − 1."""
    loads, cuts = _counting(n - 1)
    return Solved.of(_spokes([1, n, *loads], [*([1, *cut] for cut in cuts), [2]], 1, sites=[1, 2]), n - 1, [2])


@ladder("large", "islands", SIZES[:2], thorough=SIZES[2:3])
def lit_islands(n: int) -> Solved:
    """Bus 1 (n − 1.5 MW) is cut off, or bus 2 (1 MW) along with n − 2 islands that start themselves and shed 1 MW
    each. Only with the last of them is that the tail, so the unit goes to bus 2: n − 1.5."""
    others = [(bus, 1, BLACK_START) for bus in range(3, n + 1)]
    instance = _spokes([n - 1.5, 1, *[2] * (n - 2)], [[1], range(2, n + 1)], 0.5, sites=[1, 2], others=others)
    return Solved.of(instance, n - 1.5, [2])


# The scenarios of `tails` may be neither screened nor merged before the placement is known.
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


def _tail_instance(draw: _Draw, count: int, alpha: float, random: Random) -> Instance:
    loads, cuts = draw(random, count)
    most = random.choice([1, 9])
    scenarios = [(float(random.randint(1, most)), cut) for cut in random.sample(cuts, len(cuts))]
    instance = feeders(loads, _SITES, scenarios, 2 if draw is _overturned else random.randint(1, 2))
    sites = random.choice([None, range(1, _SITES + 1)])  # by default, the feeders' own buses are sites too
    return instance.replace(risk={"alpha": alpha, "weight": random.choice([1, 0.9, 0.5])}, sites=sites and list(sites))


def _tail_trials(draw: _Draw, plan: Plan, random: Random) -> Iterator[Trial]:
    for number in range(plan.count(len(_ALPHAS))):
        alpha = _ALPHAS[number % len(_ALPHAS)]
        yield from close_calls(partial(_tail_instance, draw, random.randint(8, 16), alpha, random), plan.without)


@series("tails", since=3)
def overturned(plan: Plan, random: Random) -> Iterator[Trial]:
    """The scenarios that are cheapest with no unit are the tail after the first, and decide a close choice of the
    second. By the oracle."""
    return _tail_trials(_overturned, plan, random)


@series("tails", since=3)
def same_savings(plan: Plan, random: Random) -> Iterator[Trial]:
    """Scenarios in which units save the same, or nothing, differ in what is lost anyway. Merging them keeps the mean
    but not the tail, which decides a close choice. By the oracle."""
    return _tail_trials(_same_savings, plan, random)


@series("tails", since=3)
def same_totals(plan: Plan, random: Random) -> Iterator[Trial]:
    """Scenarios that cost the same with no unit, or nearly, part once units are placed. By the oracle."""
    return _tail_trials(_same_totals, plan, random)


@series("tails", "scenarios", since=3)
def many(plan: Plan, random: Random) -> Iterator[Trial]:
    """Those three kinds with 67 and 131 scenarios, for screens and merges that start only above some size."""
    draws = [(_overturned, 67), (_same_savings, 67), (_same_totals, 67), (_overturned, 131), (_same_savings, 131)]
    for number in range(plan.count(len(draws))):
        draw, count = draws[number % len(draws)]
        yield from close_calls(partial(_tail_instance, draw, count, random.choice([0.8, 0.9]), random), plan.without)


CHECKS = [successive_calls, long_tail, worst_of_many, lit_islands, overturned, same_savings, same_totals, many]
