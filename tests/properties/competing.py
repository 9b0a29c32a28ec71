"""Instances whose islands compete for too few units, so that the bounds of Section III are seldom equal."""

from functools import cache

from hypothesis import given
from hypothesis import strategies as st

from mesbench.problem.instance import Instance
from mesbench.study.section_three import analyze

FLOOR = 1 / 5


def competing_islands(random):
    """Feeders of a black-start hub, each with a generator. Each scenario cuts off another one, and often more."""
    feeders = list(range(1, random.randint(3, 4) + 1))
    ends = [(0, feeder) for feeder in feeders] + [(1, 2)] * (random.randint(0, 3) == 3)
    grid = {"buses": [], "branches": [], "generators": []}
    for bus in [0, *feeders]:
        grid["buses"].append({"id": bus, "load": random.randint(10, 60), "voll": random.choice([1, 2, 0.5])})
        grid["generators"].append({"id": bus, "bus": bus, "capacity": random.randint(10, 70), "black_start": bus == 0})
    for key, (start, end) in enumerate(ends, 1):
        reactance = random.randint(5, 40) / 100
        rating = random.randint(20, 90)
        grid["branches"].append({"id": key, "from": start, "to": end, "reactance": reactance, "capacity": rating})
    weights = [random.randint(1, 5) for _ in feeders]
    scenarios = [
        {
            "probability": weight / sum(weights),
            "branches": [key for key in range(1, len(ends) + 1) if key == feeder or random.randint(0, 3) == 3],
            "generators": random.sample(range(len(feeders) + 1), random.randint(0, 1)),
        }
        for feeder, weight in zip(feeders, weights, strict=True)
    ]
    return Instance.of(grid, scenarios, random.randint(1, len(feeders) - 2))


COMPETING = st.randoms(use_true_random=True).map(competing_islands)


@cache
def analysed(instance):
    """What `mesbench analyze` reports."""
    return analyze(instance, time_limit=None)


def assert_holds_and_is_often_strict(check):
    """`check` asserts its inequality on an instance, and returns its two sides, or None if it has none there."""
    strict = []

    @given(COMPETING)
    def holds(instance):
        sides = check(instance)
        strict.append(sides is not None and 1e-3 < sides[0] < sides[1] - 1e-3)

    holds()
    print(f"positive and strict in {sum(strict)} of {len(strict)} draws")
    assert sum(strict) >= FLOOR * len(strict)
