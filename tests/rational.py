"""Grids with extreme numbers, and their optima in exact rational arithmetic. It shares no LP code with the package."""

import math
from fractions import Fraction
from functools import cache
from random import Random

from mesbench.problem.instance import Instance
from mesbench.reference.oracle import islands


def extreme_grid(seed, most_buses=6):
    """One scenario with nothing out, and a black start. Reactances span 1e-12 to 1e12, and may be zero or negative."""
    random = Random(seed)
    buses = random.randint(max(2, most_buses // 3), most_buses)
    low, high = random.choice([(-12, 12), (-12, 12), (-12, -6), (-9, 0), (-2, 12), (-2, 0)])
    odd = random.choice([0, 0, 0.2])

    def reactance():
        size = 10 ** random.uniform(*random.choice([(low, high), (low, high), (-2, 0)]))
        return random.choice([0.0, -size]) if random.random() < odd else size

    def rating():
        if random.random() < odd / 2:
            return random.choice([0, 10 ** random.uniform(-12, 0)])
        return random.choice([None, random.uniform(5, 60), random.uniform(5, 60)])

    ends = [(random.randrange(max(0, bus - 4), bus), bus) for bus in range(1, buses)]
    ends += [(random.randrange(max(0, bus - 4), bus), bus) for bus in random.choices(range(1, buses), k=1 + buses // 2)]
    branches = [
        {"id": key, **dict(zip(("from", "to"), random.sample(pair, 2), strict=True))}
        | {"reactance": reactance(), "capacity": rating()}
        for key, pair in enumerate(ends)
    ]
    if random.random() < odd:  # a twin that cancels a branch, exactly or all but
        twin = random.choice(branches)
        branches.append(twin | {"id": -1, "reactance": -twin["reactance"] * random.choice([1, 1 + 1e-14, 1 + 1e-8])})
    grid = {
        "base_mva": random.choice([100, 100, 100, 10 ** random.uniform(-6, 12)]),
        "angle_limit": random.choice([math.pi / 2, math.pi / 2, 1e12, 10 ** random.uniform(-12, 12)]),
        "buses": [
            {"id": bus, "load": random.choice([0, *[random.uniform(1, 100)] * 3]), "voll": random.choice([1, 1, 3, 10])}
            for bus in range(buses)
        ],
        "branches": branches,
        "generators": [
            {"id": key, "bus": random.randrange(buses), "capacity": random.uniform(20, 200), "black_start": True}
            for key in range(1 + buses // 4)
        ],
    }
    return Instance.of(grid, [{}], 0)


@cache
def optimum(instance):
    """Of a grid that is one lit island."""
    [(buses, branches, generators)] = islands(instance, instance.scenarios[0])
    reach = Fraction(instance.grid.angle_limit) * Fraction(instance.grid.base_mva)
    # Every variable is non-negative: a flow is the difference of two, and the angles start from their least.
    balance = {bus.id: {("served", bus.id): -1} for bus in buses}
    most = {("served", bus.id): bus.load for bus in buses} | {("angle", bus.id): 2 * reach for bus in buses}
    laws = []
    for generator in generators:
        balance[generator.bus]["output", generator.id] = 1
        most["output", generator.id] = generator.capacity
    for branch in branches:
        laws.append({("angle", branch.from_bus): -1, ("angle", branch.to_bus): 1})
        for sign in (1, -1):
            flow = (sign, branch.id)
            balance[branch.from_bus][flow], balance[branch.to_bus][flow] = -sign, sign
            laws[-1][flow] = sign * branch.reactance
            if branch.capacity is not None:
                most[flow] = branch.capacity
    rows = [({name: 1}, limit) for name, limit in most.items()]
    rows += [({name: sign * a for name, a in row.items()}, 0) for row in [*balance.values(), *laws] for sign in (1, -1)]
    dark = sum(Fraction(bus.voll) * Fraction(bus.load) for bus in buses)
    return dark - _maximum({("served", bus.id): bus.voll for bus in buses}, rows)


def _maximum(gains, rows):
    """The textbook primal simplex with Bland's rule, for row · z ≤ limit and z ≥ 0, where z = 0 is feasible."""
    number = {name: place for place, name in enumerate(dict.fromkeys(name for row, _ in rows for name in row))}
    # Each basic variable, and the objective, as a constant (under None) plus terms in the others.
    table = {
        len(number) + place: {None: Fraction(limit)} | {number[name]: -Fraction(a) for name, a in row.items() if a}
        for place, (row, limit) in enumerate(rows)
    }
    objective = {None: Fraction(0)} | {number[name]: Fraction(gain) for name, gain in gains.items()}
    while gaining := [variable for variable, gain in objective.items() if variable is not None and gain > 0]:
        entering = min(gaining)
        _, leaving = min(
            (row[None] / -row[entering], basic) for basic, row in table.items() if row.get(entering, 0) < 0
        )
        solved = table.pop(leaving) | {leaving: -1}
        divisor = -solved.pop(entering)
        solved = {variable: a / divisor for variable, a in solved.items() if a or variable is None}
        for row in [*table.values(), objective]:
            if factor := row.pop(entering, 0):
                row |= {variable: row.get(variable, 0) + factor * a for variable, a in solved.items()}
        table[entering] = solved
    return objective[None]
