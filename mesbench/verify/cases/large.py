"""Cases that are large in one dimension, so that brute force still answers them. The last element decides each."""

import math
from itertools import combinations, islice, pairwise
from random import Random

from mesbench.verify.cases import BLACK_START, sketch
from mesbench.verify.trials import SIZES, Solved, ladder

PAST_INT16 = 32_771
PAST_UINT16 = 65_537


@ladder("large", "buses", (*SIZES[:3], SIZES[4]), thorough=[PAST_INT16])
def buses(n: int) -> Solved:
    """A tree of n − 1 buses of 1 MW has its generator at the last, whose branch is 1/4 MW short. It still beats a lone
    bus of n − 1.5 MW: n − 1.25."""
    loads = {1: n - 1.5} | dict.fromkeys(range(2, n + 1), 1)
    tree = [(2 + (bus - 3) // 4, bus, 0.001, n - 2.25 if bus == n else None) for bus in range(3, n + 1)]
    return Solved.of(sketch(loads, [(1, n), (n, n)], tree, budget=1), n - 1.25, [n])


@ladder("large", "buses", SIZES[:4], thorough=SIZES[4:])
def chain(n: int) -> Solved:
    """A chain of n buses with x = 10 in all spans ±π/2, so 10 π of the 40 MW at its far end arrive."""
    links = [(bus, bus + 1, 10 / (n - 1)) for bus in range(1, n)]
    loads = dict.fromkeys(range(1, n + 1), 0) | {1: 40}
    return Solved.of(sketch(loads, [(n, 50, BLACK_START)], links), 40 - 10 * math.pi)


@ladder("large", "buses", SIZES[:3], thorough=SIZES[3:])
def tangled_chain(n: int) -> Solved:
    """A chain through n buses in no order, its branches pointing back. A unit at one end cranks 20 MW at the other,
    and 5 MW cross the whole chain: 30 − 25."""
    order = Random(n).sample(range(1, n + 1), n)
    links = [(after, before, 0.001) for before, after in pairwise(order)]
    loads = dict.fromkeys(range(1, n + 1), 0) | {order[-1]: 30}
    return Solved.of(sketch(loads, [(order[0], 5), (order[-1], 20)], links, [{}], 1, sites=order[:1]), 5, order[:1])


@ladder("large", "buses", SIZES[:3], thorough=SIZES[3:])
def ring(n: int) -> Solved:
    """In a ring of n buses, the last branch has as much reactance as the rest. It takes half the flow, on 20 MW:
    90 − 40."""
    links = [*((bus, bus + 1, 1 / (n - 1)) for bus in range(1, n)), (n, 1, 1.0, 20)]
    return Solved.of(sketch(dict.fromkeys(range(1, n + 1), 0) | {n: 90}, [(1, 500, BLACK_START)], links), 50)


@ladder("large", "branches", SIZES[:3], thorough=SIZES[3:])
def branches(n: int) -> Solved:
    """n circuits of 2 MW, the middle one double, feed 2 n + 2 MW. The last has 1 MW and holds all to that, so n + 1
    are shed. With the last out, 2; with a plain one out, n + 2, twice; with the double one out, n + 3."""
    circuits = [(1, 2, 1.0, 2)] * (n - 1) + [(1, 2, 1.0, 1)]
    circuits[n // 2 - 1] = (1, 2, 0.5, 4)
    scenarios = [{"branches": out} for out in ([], [n], [n - 1], [n // 2 - 1], [n // 2])]
    return Solved.of(sketch({1: 0, 2: 2 * n + 2}, [(1, 3 * n, BLACK_START)], circuits, scenarios), (4 * n + 10) / 5)


@ladder("large", "failed-branches", SIZES[:3], thorough=SIZES[3:])
def failed_branches(n: int) -> Solved:
    """Of n + 1 circuits of 1, 2, … MW, only the last works, or the one before, the middle one or the first. Each
    carries its rating, of n + 2 MW."""
    circuits = [(1, 2, 0.01, key) for key in range(1, n + 2)]
    working = [n + 1, n, n // 2 + 1, n // 2, 1]
    scenarios = [{"branches": [key for key in range(1, n + 2) if key != kept]} for kept in working]
    return Solved.of(sketch({1: 0, 2: n + 2}, [(1, 2 * n, BLACK_START)], circuits, scenarios), n + 2 - sum(working) / 5)


@ladder("large", "generators", SIZES[:3], thorough=SIZES[3:])
def generators(n: int) -> Solved:
    """n generators of 1 MW feed n + 1 MW, and only the last starts itself. With the last out, all is shed; with none,
    1; with the one before or the middle one, 2; with all the others, n."""
    machines = [(1, 1)] * (n - 1) + [(1, 1, BLACK_START)]
    scenarios = [{"generators": out} for out in ([n], [], [n - 1], [n // 2], list(range(1, n)))]
    return Solved.of(sketch({1: 0, 2: n + 1}, machines, [(1, 2, 0.001)], scenarios), (2 * n + 6) / 5)


@ladder("large", "islands", SIZES[:3], thorough=SIZES[3:])
def islands(n: int) -> Solved:
    """Half the time, a black-start hub loses its n − 1 spokes of 1 MW. The last two have generators and 10 and 11
    MW, and the unit goes to the last: (n − 3 + 10) / 2."""
    loads = dict.fromkeys(range(1, n + 1), 1) | {n - 1: 10, n: 11}
    spokes = [(1, bus) for bus in range(2, n + 1)]
    machines = [(1, 2 * n + 20, BLACK_START), (n - 1, 20), (n, 20)]
    return Solved.of(sketch(loads, machines, spokes, [{}, {"branches": list(range(1, n))}], 1), (n + 7) / 2, [n])


@ladder("large", "failed-buses", SIZES[:3], thorough=SIZES[3:])
def failed_buses(n: int) -> Solved:
    """A hub's n spokes of 1 MW fail, or all but the last, or the last, or none, or the middle one. The last leads on
    to 30 MW more: (n + 30 + n − 1 + 31 + 0 + 1) / 5."""
    loads = dict.fromkeys(range(1, n + 2), 1) | {n + 2: 30}
    spokes = [*((1, bus) for bus in range(2, n + 2)), (n + 1, n + 2)]
    scenarios = [{"buses": list(out)} for out in (range(2, n + 2), range(2, n + 1), [n + 1], [], [n // 2])]
    return Solved.of(sketch(loads, [(1, n + 40, BLACK_START)], spokes, scenarios), (2 * n + 61) / 5)


@ladder("large", "sites", SIZES[:3], thorough=SIZES[3:4])
def sites(n: int) -> Solved:
    """n lone sites of 10 MW can serve 8 each, but the last, with 9 MW, can serve all: 10 (n − 1)."""
    loads = dict.fromkeys(range(1, n), 10) | {n: 9}
    return Solved.of(sketch(loads, [(bus, 8 + (bus == n)) for bus in loads], budget=1), 10 * (n - 1), [n])


@ladder("large", "sites", (67, 211))
def overshadowed_site(n: int) -> Solved:
    """n − 1 sites share 30 MW, and each but the last of them fails in its own 4 of 11 rare scenarios. Alone, each
    saves more than the lone last site, whose 10 MW are yet the best second choice. Lost: a dead bus of 1 MW."""
    failing = list(islice(combinations(range(11), 4), n - 2))
    scenarios = [
        {"probability": 0.01, "generators": [site for site, when in enumerate(failing, 1) if number in when]}
        for number in range(11)
    ]
    loads = dict.fromkeys(range(1, n + 1), 0) | {1: 30, n: 10, n + 1: 1}
    spokes = [(1, bus) for bus in range(2, n)]
    instance = sketch(loads, [(bus, 30) for bus in range(1, n + 1)], spokes, [*scenarios, {"probability": 0.89}], 2)
    return Solved.of(instance, 1, [n - 1, n])


@ladder("large", "scenarios", (*SIZES[:3], 10_007), thorough=[PAST_UINT16])
def scenarios(n: int) -> Solved:
    """Scenarios cut off one of three sites of 30 MW in turn, equally often. The last scenario cuts off the second
    site once more, and wins it the unit. The other two are lost: 60 ⌊(n − 1) / 3⌋ / n."""
    rounds = (n - 1) // 3
    cuts = [[1], [2], [3]] * rounds + [[]] * (n - 1 - 3 * rounds) + [[2]]
    machines = [(1, 90, BLACK_START), (2, 30), (3, 30), (4, 30)]
    spokes = [(1, 2), (1, 3), (1, 4)]
    instance = sketch({1: 0, 2: 30, 3: 30, 4: 30}, machines, spokes, [{"branches": cut} for cut in cuts], 1)
    return Solved.of(instance, 60 * rounds / n, [3])


@ladder("large", "scenarios", (*SIZES[:2], 2053), thorough=[10_007])
def distinct_scenarios(n: int) -> Solved:
    """Spokes of 1, 2, 4, … MW leave k MW joined to a site in scenario k, a mean of (n + 1) / 2. That beats a lone
    site with 1/4 MW less, which is lost with the failed spokes. Each spoke is a site too, with 1/4 MW to give, so
    that no two scenarios have the same group of sites."""
    bits = n.bit_length()
    loads = {1: (n + 1) / 2 - 0.25, 2: 0} | {3 + bit: 2**bit for bit in range(bits)}
    cuts = [{"branches": [bit + 1 for bit in range(bits) if not k >> bit & 1]} for k in range(1, n + 1)]
    machines = [(1, n), (2, n), *((3 + bit, 0.25) for bit in range(bits))]
    instance = sketch(loads, machines, [(2, 3 + bit, 0.001) for bit in range(bits)], cuts, 1)
    return Solved.of(instance, 2**bits - 1.25, [2])


@ladder("large", "scenarios", SIZES[:3], thorough=SIZES[3:])
def unlikely_scenarios(n: int) -> Solved:
    """n − 1 scenarios, each less likely than the one before, cut off 10 MW. The last and least likely, at p, cuts off
    11 / p MW, and wins the unit: 10 (1 − p)."""
    weights = [2 * n - k for k in range(n)]
    chances = [weight / (n * (3 * n + 1) / 2) for weight in weights]
    rare = 11 / chances[-1]
    cuts = [{"probability": chance, "branches": [1 + (k == n - 1)]} for k, chance in enumerate(chances)]
    machines = [(1, rare + 10, BLACK_START), (2, 10), (3, rare)]
    instance = sketch({1: 0, 2: 10, 3: rare}, machines, [(1, 2), (1, 3, 10 / rare)], cuts, 1)
    return Solved.of(instance, 10 * (1 - chances[-1]), [3])


@ladder("large", "scenarios", SIZES[:2], thorough=SIZES[2:3])
def buses_by_scenarios(n: int) -> Solved:
    """n buses in n scenarios make n² islands. Two lone sites have 10 MW each, the rest 1 MW and no generator. The
    first site's generator fails in the last scenario, so the unit goes to the second: n − 2 + 10."""
    loads = dict.fromkeys(range(1, n + 1), 1) | {n - 1: 10, n: 10}
    return Solved.of(sketch(loads, [(n - 1, 10), (n, 10)], [], [{}] * (n - 1) + [{"generators": [1]}], 1), n + 8, [n])


@ladder("large", "budget", (13, 67, 263), thorough=SIZES[2:3])
def budget(n: int) -> Solved:
    """n units for n + 1 lone sites leave the smallest, of 5 MW, dark."""
    loads = {bus: 10 + bus % 7 for bus in range(1, n + 2)} | {n // 2: 5}
    return Solved.of(sketch(loads, [(bus, 20) for bus in loads], budget=n), 5, list(loads.keys() - {n // 2}))


CHECKS = [
    *(buses, chain, tangled_chain, ring, branches, failed_branches, generators, islands, failed_buses),
    *(sites, overshadowed_site, scenarios, distinct_scenarios, unlikely_scenarios, buses_by_scenarios, budget),
]
