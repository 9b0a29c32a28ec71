"""The family `formulation`: instances on which the usual cuts, symmetry breaking and dominance rules bite."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise
from math import fsum
from random import Random

from mesbench.problem.instance import Instance
from mesbench.verify import features
from mesbench.verify.cases import coverage, extremes, numerics, shortcuts, sketch, worked
from mesbench.verify.cases.lookalikes import round_numbers
from mesbench.verify.sizes import exceeded
from mesbench.verify.suite import reductions
from mesbench.verify.suite.generators import partition_instance, random_instance, with_risk, with_site_costs
from mesbench.verify.trials import Check, Plan, Trial, description_of

# Suite versions. The second added the checks of the units themselves, and disguised draws to the earlier checks.
MODELS_SINCE = 3
UNITS_SINCE = 4
_Draw = Callable[[Random], Instance]
_SMALL = {"buses": 12, "scenarios": 12, "placements": 200}


def _small(random: Random) -> Instance:
    """Random instances of 2 to 7 buses."""
    return random_instance(random, 2, 7, 4, 4)


def _rarely_apart(random: Random) -> Instance:
    """Sites that share an island in all but one scenario, or in all but an unlikely one, where each is needed."""
    sites = random.randint(2, 4)
    count = random.choice([2, 3, 5, 10, 12, 21, 40])
    loads = {bus: random.choice([10, 25, 40, 80]) for bus in range(1, sites + 1)}
    starts_itself = random.random() < 0.3
    generators = [(bus, random.choice([30, 60, 200]), starts_itself and bus == 1) for bus in loads]
    branches = [(bus, bus + 1) for bus in range(1, sites)]
    # A spur of lone loads fails in turn, so that the scenarios differ.
    spurs = range(sites + 1, sites + 3)
    outages = [[sites + k for k in range(len(spurs)) if random.random() < 0.4] for _ in range(count - 1)]
    outages.insert(random.randrange(count), random.sample(range(1, sites), random.randint(1, sites - 1)))
    rare = random.choice([1, 1, 0.3, 0.02, 0.001])
    weights = [rare if out and min(out) < sites else 1 for out in outages]
    scenarios = [{"branches": out, "probability": w / fsum(weights)} for out, w in zip(outages, weights, strict=True)]
    branches += [(random.randint(1, sites), spur) for spur in spurs]
    return sketch(loads | dict.fromkeys(spurs, 5), generators, branches, scenarios, random.randint(sites - 1, sites))


def _twins(random: Random) -> Instance:
    """Feeders that are alike in everything, or in all but one thing, so that no order among them is safe."""
    feeders = range(2, random.randint(4, 6))
    alike = {"load": 30, "capacity": 50, "voll": 2, "reactance": 0.1, "rating": 40}
    data = {bus: dict(alike) for bus in feeders}
    for bus in random.sample(feeders, random.randint(0, 2)):
        data[bus][random.choice(list(alike))] *= random.choice([0.25, 0.5, 1.02, 2])
    generators = [(bus, data[bus]["capacity"], False) for bus in feeders]
    generators += [(1, random.choice([20, 200]), random.random() < 0.6)] * random.randint(0, 1)
    branches = [(1, bus, data[bus]["reactance"], data[bus]["rating"]) for bus in feeders]

    def some(chance: float) -> list[int]:
        return [bus - 1 for bus in feeders if random.random() < chance]

    scenarios = [{"branches": some(0.6), "generators": some(0.12)} for _ in range(random.randint(1, 6))]
    loads, voll = ({bus: data[bus][key] for bus in feeders} for key in ("load", "voll"))
    return sketch({1: random.choice([0, 25])} | loads, generators, branches, scenarios, random.randint(1, 3), voll)


def _unlikely_sites(random: Random) -> Instance:
    """Sites that look useless or beaten: small, unloaded, often out, beside a black start, or with no generator."""
    instance = random_instance(random, 3, 6, 6, 3)
    grid = instance.grid
    generators = [
        item.replace(capacity=item.capacity * random.choice([0.01, 0.1, 1, 1, 10])) for item in grid.generators
    ]
    buses = [bus.replace(load=bus.load * random.choice([0, 0.01, 1, 1, 10])) for bus in grid.buses]
    sites = random.choice([None, None, [bus.id for bus in buses]])
    budget = random.choice([1, 2, 2, 3, len(buses) + 1])
    return instance.replace(grid=grid.replace(buses=buses, generators=generators), sites=sites, budget=budget)


def _far_and_heavy(random: Random) -> Instance:
    """Long lines of buses, heavy loads and wide angles, for a big-M or a count of steps that is too small."""
    count = random.choice([4, 7, 12, 22, 35])
    load = random.choice([1, 20, 400, 5000])
    spread = random.choice([0.1, 0.1, 1.5, 3, 6])  # radians, if one end were to serve the whole line
    reactance = float(f"{min(10, max(2e-4, spread * 200 / (load * count**2))):.2g}")
    ends = [*pairwise(range(1, count + 1)), *[(1, count)] * random.randint(0, 1)]
    generators = [(1, 1.5 * load * count, random.random() < 0.3), (count, 0.4 * load * count)]
    scenarios = [{"branches": [len(ends)]}, {"branches": [random.randint(1, count - 1)]}]
    loads = dict.fromkeys(range(1, count + 1), load)
    return sketch(loads, generators, [(*pair, reactance) for pair in ends], scenarios, random.randint(1, 2))


def _rings(random: Random) -> Instance:
    """Every bus of a ring is a site, and each scenario cuts it into other islands."""
    return partition_instance(random, random.randint(4, 7), random.randint(2, 4), random.randint(1, 5))


def _middling(random: Random) -> Instance:
    """Up to 24 buses, 12 sites and 12 scenarios, with a sample of the placements."""
    return random_instance(random, 12, 24, 12, 7)


def _with_costs(random: Random, instance: Instance) -> Instance:
    """At times in the thousands, with a budget that some sites just meet or just miss."""
    if random.random() < 0.6 or not instance.sites:
        return with_site_costs(random, instance)
    most = random.choice([40, 3_000, 9_000])
    costs = {site: random.randint(most // 3, most) for site in instance.sites}
    bought = random.sample(list(costs.values()), random.randint(1, min(3, len(costs))))
    listed = [{"bus": site, "cost": cost} for site, cost in costs.items()]
    return instance.replace(site_costs=listed, budget=sum(bought) - random.randint(0, 1))


def _with_both(random: Random, instance: Instance) -> Instance:
    return with_risk(random, _with_costs(random, instance))


def _drawn(draw: _Draw, count: int, plan: Plan, random: Random) -> Iterator[Trial]:
    for _ in range(plan.count(count)):
        yield Trial(features.without(draw(random), plan.without))
    for _ in range(plan.count(count // 4 or 1) if plan.suite >= UNITS_SINCE else 0):
        yield Trial(features.without(reductions.disguised(random, draw(random)), plan.without))


def _worked(plan: Plan, random: Random) -> Iterator[Trial]:
    cases = [case for module in (worked, coverage, numerics, shortcuts) for case in module.CASES]
    instances = [case.instance for case in cases if not exceeded(case.instance, _SMALL)]
    return (Trial(features.without(instance, plan.without)) for instance in instances[:: 5 if plan.quick else 1])


def _extremes(plan: Plan, random: Random) -> Iterator[Trial]:
    """A probability below 1e-6 is lost in the tolerances of the LPs that price a placement."""
    instances = [case.instance for case in extremes.CASES]
    instances = [each for each in instances if not any(0 < item.probability < 1e-6 for item in each.scenarios)]
    return (Trial(features.without(instance, plan.without)) for instance in instances[:: 5 if plan.quick else 1])


def _extended(extend: Callable[[Random, Instance], Instance], random: Random) -> Instance:
    return extend(
        random, random.choice([_small, round_numbers, _rarely_apart, _twins, _unlikely_sites, _rings])(random)
    )


_COUNTS_BY_VERSION: dict[int, dict[_Draw, int]] = {
    MODELS_SINCE: {
        _small: 50,
        _rarely_apart: 40,
        _twins: 40,
        _unlikely_sites: 30,
        _far_and_heavy: 20,
        _rings: 10,
        round_numbers: 40,
        _middling: 6,
    },
    UNITS_SINCE: {
        reductions.tight_loops: 40,
        reductions.spurs: 40,
        reductions.rare_scenarios: 24,
        reductions.alike_scenarios: 16,
        reductions.sole_optimum: 60,
        reductions.scales: 32,
        reductions.odd_values: 48,
        reductions.many_units: 8,
        reductions.long_and_wide: 4,
        reductions.clashing_keys: 12,
    },
}
_LARGE: dict[_Draw, str] = {
    _middling: "paper-variables",
    reductions.long_and_wide: "buses",
    reductions.clashing_keys: "paper-variables",
}


def formulation_checks() -> list[Check]:
    check = partial(Check, since=MODELS_SINCE, is_of_model=True)
    found = [check("formulation/worked", "The small cases of the other families, with every placement.", _worked)]
    for since, counts in _COUNTS_BY_VERSION.items():
        for draw, count in counts.items():
            name = f"formulation/{draw.__name__.strip('_').replace('_', '-')}"
            make = partial(_drawn, draw, count)
            found.append(check(name, description_of(draw), make, since=since, dimension=_LARGE.get(draw)))
    found.append(
        check("formulation/extremes", "The cases of `extremes`, with every placement.", _extremes, since=UNITS_SINCE)
    )
    for family, extend, count, needs in (
        ("site-costs", _with_costs, 70, ["site-costs"]),
        ("risk", with_risk, 50, ["risk"]),
        ("costs-and-risk", _with_both, 20, ["site-costs", "risk"]),
    ):
        make = partial(_drawn, partial(_extended, extend), count)
        name = f"{family}/formulation/mixed"
        found.append(check(name, "The draws of `formulation`, extended.", make, needs=frozenset(needs)))
    return found
