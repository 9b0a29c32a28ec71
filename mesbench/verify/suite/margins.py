"""Choices that turn on a small margin, at many scales: for penalties, thresholds and rounding in the objective."""

from collections.abc import Callable, Iterator
from functools import partial
from random import Random

from mesbench.problem.instance import Instance
from mesbench.verify import features
from mesbench.verify.cases import BLACK_START, renamed, sketch
from mesbench.verify.cases.site_costs import costing
from mesbench.verify.suite.extensions import RISK, SITE_COSTS, effective_draw
from mesbench.verify.suite.generators import partition_instance, random_instance
from mesbench.verify.suite.rivals import close_calls, feeders, some
from mesbench.verify.trials import Check, Plan, Solved, Trial, description_of, series

_Needs = frozenset[str]
# Factors of VoLL and of power. No cost of a MW falls to where a solver would take it for 0.
_SCALES = [(1e-4, 1), (1e4, 1), (1, 1e-3), (1, 300), (1e-2, 1e-2), (1e-4, 300), (1e4, 1e-3), (300, 30)]
# The probability of any outage, and factors of VoLL and of power that keep the outages' cost in sight. At 1e-7,
# which is its dual tolerance, HiGHS can miss the optimum of a right model.
_RARITIES = [(1e-5, 10, 10), (1e-3, 1, 1), (1e-4, 1, 10), (1e-5, 1, 100)]
# A VoLL, and a load that is ten times the tolerance or more.
_SMALL_GAINS = [(1e-2, 2e-3), (1, 1e-4), (1e-5, 2), (1e3, 1e-4), (1e-4, 5), (1, 5e-3)]


def _rescaled(instance: Instance, money: float, power: float) -> Instance:
    """Reactances shrink as power grows, so that the angles stay."""
    data = instance.to_dict()
    grid = data["grid"]
    for bus in grid["buses"]:
        bus.update(load=bus["load"] * power, voll=bus["voll"] * money)
    for item in grid["branches"] + grid["generators"]:
        item["capacity"] = item["capacity"] and item["capacity"] * power
    for branch in grid["branches"]:
        branch["reactance"] /= power
    return Instance.from_dict(data)


def _close_calls(draw: Callable[[Random], Instance], needs: _Needs, plan: Plan, random: Random) -> Iterator[Trial]:
    return close_calls(partial(effective_draw, random, draw, needs, plan.without), plan.without)


def _network(random: Random, money: float = 1, power: float = 1) -> Instance:
    return _rescaled(random_instance(random, 3, 6, 3), money, power)


def _networks(needs: _Needs, plan: Plan, random: Random) -> Iterator[Trial]:
    """Random grids, with one more site that is worth five tolerances more, or less, than the last unit. By the
    oracle."""
    for _ in range(plan.count(3 if needs else 10)):
        yield from _close_calls(_network, needs, plan, random)


def _coverage(needs: _Needs, plan: Plan, random: Random) -> Iterator[Trial]:
    """The same with coverage problems, and then with long ids, which a tie-break must not weigh."""

    def draw(random: Random) -> Instance:
        return partition_instance(random, random.randint(4, 6), random.randint(2, 4), random.randint(1, 3))

    for number in range(plan.count(2 if needs else 4)):
        for trial in _close_calls(draw, needs, plan, random):
            step = 2 ** min(40, plan.id_bits - 4) if number % 2 else 1
            ids = [step * bus.id for bus in trial.instance.grid.buses]
            yield Trial(renamed(trial.instance, buses=ids), trial.optimum)


def _scales(needs: _Needs, plan: Plan, random: Random) -> Iterator[Trial]:
    """The same with VoLL scaled by 1e-4 to 1e4, and power by 1e-3 to 300."""
    scales = [scale for scale in _SCALES if scale[0] == 1 or "voll" not in plan.without]
    for number in range(plan.count(len(scales) // 2 if needs else len(scales))):
        money, power = scales[number % len(scales)]
        yield from _close_calls(partial(_network, money=money, power=power), needs, plan, random)


def _rare(random: Random, rarity: float, money: float, power: float) -> Instance:
    outages = [(rarity * random.randint(2, 5) / 10, some(random, range(1, 4))) for _ in range(3)]
    instance = feeders([random.randint(200, 600) / 10 for _ in range(3)], 3, [*outages, (1, [])], random.randint(1, 2))
    return _rescaled(instance, money, power)


@series("margins", since=3)
def rare_outages(plan: Plan, random: Random) -> Iterator[Trial]:
    """Outages of probability 1e-3 to 1e-5 in all decide a close choice of sites. By the oracle."""
    for number in range(plan.count(len(_RARITIES))):
        yield from close_calls(partial(_rare, random, *_RARITIES[number % len(_RARITIES)]), plan.without)


def _all_lit(instance: Instance, needs: _Needs, plan: Plan, random: Random) -> Trial:
    """The budget buys every site, so nothing is lost."""
    if SITE_COSTS in needs:
        costs = {site: random.randint(1000, 9000) for site in instance.sites}
        instance = costing(instance, costs).replace(budget=sum(costs.values()))
    if RISK in needs:
        instance = instance.replace(risk={"alpha": random.choice([0.5, 1]), "weight": random.choice([0.5, 1])})
    if features.used(instance, plan.without):
        return Trial(features.without(instance, plan.without))
    return Solved.of(instance, 0, instance.sites)


def _small_gains(needs: _Needs, plan: Plan, random: Random) -> Iterator[Trial]:
    """The last unit saves as little as 2e-5, alone or beside one that saves up to 5,000 MW. Nothing need be lost: 0."""
    for number in range(plan.count(len(_SMALL_GAINS))):
        voll, load = _SMALL_GAINS[number % len(_SMALL_GAINS)]
        loads = {1: load * random.uniform(1, 1.5)} | ({2: random.randint(1000, 5000)} if number % 2 else {})
        instance = sketch(loads, loads.items(), budget=len(loads), voll=dict.fromkeys(loads, voll))
        yield _all_lit(instance, needs, plan, random)


@series("margins", since=3)
def crumbs(plan: Plan, random: Random) -> Iterator[Trial]:
    """Ten sites save under 1e-6 each, or under 1e-5, which adds up. Nothing need be lost: 0."""
    for number in range(plan.count(2)):
        loads = {bus: random.randint(70, 95) / 1000 for bus in range(1, 11)}
        voll = dict.fromkeys(loads, (1e-5, 1e-4)[number % 2]) | {11: 0.2}
        instance = sketch(loads | {11: 1}, [*loads.items(), (11, 1, BLACK_START)], budget=11, voll=voll)
        yield _all_lit(instance, frozenset(), plan, random)


@series("margins", since=3)
def prices_over_decades(plan: Plan, random: Random) -> Iterator[Trial]:
    """Too little power for a cheap load and several that are up to 100,000 times as dear. Against the oracle."""
    for _ in range(plan.count(8)):
        least = random.choice([10, 1e3, 1e4])
        buses = range(1, 6)
        prices = random.sample([1, *(least * factor for factor in (1.5, 3, 6, 10))], len(buses))
        loads = {bus: random.randint(10, 30) for bus in buses}
        links = [(1, bus) for bus in buses[1:]]
        machine = (1, random.randint(10, 35), BLACK_START)
        instance = sketch(loads, [machine], links, voll=dict(zip(buses, prices, strict=True)))
        yield Trial(features.without(instance, plan.without))


def margin_checks(needs: _Needs = frozenset()) -> list[Check]:
    makers = {"networks": _networks, "coverage": _coverage, "scales": _scales, "small-gains": _small_gains}
    checks = [
        Check(f"margins/{name}", description_of(make), partial(make, needs), since=3)
        for name, make in makers.items()
        if len(needs) < 2 or name == "coverage"
    ]
    return checks if needs else [*checks, rare_outages, crumbs, prices_over_decades]
