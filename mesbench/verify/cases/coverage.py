"""Cases in which an obvious way of choosing sites loses."""

from collections.abc import Iterable, Sequence
from itertools import combinations

from mesbench.problem.instance import Instance
from mesbench.verify.cases import Worked, sketch


def pairings(
    loads: Sequence[float], joined: Iterable[Sequence[tuple[int, int]]], budget: int, copies: int = 1
) -> Instance:
    """Buses 1, 2, … that each can feed themselves once lit. Each scenario keeps only the listed branches."""
    size = len(loads)
    joined = list(joined)
    pairs = [pair for pair in combinations(range(1, size + 1), 2) if any(pair in kept for kept in joined)]
    every = [(pair, copy * size) for copy in range(copies) for pair in pairs]
    buses = dict(enumerate(list(loads) * copies, 1))
    return sketch(
        buses,
        [(bus, max(loads)) for bus in buses],
        [(a + shift, b + shift) for (a, b), shift in every],
        [{"branches": [key for key, (pair, _) in enumerate(every, 1) if pair not in kept]} for kept in joined],
        budget * copies,
    )


_HUB = [[(1, 3)], [(2, 3)]]
_SQUARE = [[(1, 3), (2, 4)], [(1, 4), (2, 3)], []]

# fmt: off
CASES = [
    Worked("top-sites", "Buses 1 and 2 each save 20, but the same 20. With bus 3 (8), only bus 4 is lost: 3.", 3,
           pairings([10, 10, 8, 3], [[(1, 2)]], 2)),
    Worked("greedy", "Bus 3 saves most alone (15 against 12.5), but only buses 1 and 2 together save all.", 0,
           pairings([10, 10, 5], _HUB, 2)),
    Worked("swaps",
           "Greedy takes buses 3 and 4, and no single swap helps. Buses 1 and 2 do better: they lose only "
           "buses 3 and 4 in one scenario of three, (40 + 10) / 3.", 50 / 3,
           pairings([30, 30, 40, 10], _SQUARE, 2)),
    Worked("swaps-three-times", "Three separate copies of `swaps`, with six units: 3 · 50 / 3.", 50,
           pairings([30, 30, 40, 10], _SQUARE, 2, copies=3)),
    Worked("double-swaps",
           "Buses 1 to 3 pair with buses 4 to 6 in three ways, or all are apart. Greedy takes 4 to 6, and no "
           "swap of one or two helps. Buses 1 to 3 lose less: (40 + 10 + 10) / 4.", 15,
           pairings([30, 30, 30, 40, 10, 10],
                    [*([(k + 1, 4 + (k + turn) % 3) for k in range(3)] for turn in range(3)), []], 3)),
    Worked("fractional",
           "Four buses pair off in all three ways. Half a unit at each would save everything; two whole "
           "units miss one pair once, at best (10 + 11) / 3.", 7,
           pairings([10, 11, 12, 13], [[(1, 2), (3, 4)], [(1, 3), (2, 4)], [(1, 4), (2, 3)]], 2)),
    Worked("rounding",
           "The same with the large loads first, so that rounding halves to the last sites also loses: 7.", 7,
           pairings([13, 12, 11, 10], [[(1, 2), (3, 4)], [(1, 3), (2, 4)], [(1, 4), (2, 3)]], 2)),
    Worked("best-in-no-scenario",
           "Bus 1 or bus 2 (30 MW) is the best site whenever it works, half the time. Bus 3 always saves 20, "
           "which beats 15. Lost: 60.", 60,
           sketch({1: 30, 2: 30, 3: 20}, [(1, 50), (2, 50), (3, 50)], [],
                  [{"generators": [1]}, {"generators": [2]}], 1)),
    Worked("largest-generator", "The 90 MW generator has 5 MW to feed and the 20 MW one has 20: 5 is lost.", 5,
           sketch({1: 5, 2: 20}, [(1, 90), (2, 20)], budget=1)),
    Worked("largest-load", "The 90 MW bus can generate only 5, so the 20 MW bus gets the unit: 90 is lost.", 90,
           sketch({1: 90, 2: 20}, [(1, 5), (2, 20)], budget=1)),
    Worked("last-of-twelve", "Of twelve lone buses, the last has the most load, 21. Lost: 10 + … + 20.", 165,
           sketch({k: 9 + k for k in range(1, 13)}, [(k, 60 - k) for k in range(1, 13)], budget=1)),
    Worked("eleven-of-twelve", "Eleven units for twelve lone buses leave the smallest, 10 MW, dark.", 10,
           sketch({k: 9 + k for k in range(1, 13)}, [(k, 60) for k in range(1, 13)], budget=11)),
    Worked("small-gain", "The second unit saves only 0.05 MW beside 1,000 that are lost anyway: 1,000.", 1000,
           sketch({1: 1000, 2: 500, 3: 0.05}, [(2, 500), (3, 1)], budget=2)),
    Worked("near-tie",
           "Bus 2 saves 0.02 MW more than bus 1 or 3, less than a default MIP gap. Lost: 500 + 500.", 1000,
           sketch({1: 500, 2: 500.02, 3: 500}, [(1, 600), (2, 600), (3, 600)], budget=1)),
    Worked("fractional-under-a-blackout",
           "`fractional`, beside 50,000 MW that nothing can serve. A MIP gap of 1e-4 accepts any pair of sites.",
           50_007,
           sketch({1: 12, 2: 10, 3: 13, 4: 11, 5: 50_000}, [(k, 20) for k in range(1, 5)],
                  list(combinations(range(1, 5), 2)),
                  [{"branches": [2, 3, 4, 5]}, {"branches": [1, 3, 4, 6]}, {"branches": [1, 2, 5, 6]}], 2)),
]
# fmt: on
