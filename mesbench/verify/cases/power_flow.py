"""Worked cases for (16)-(22): the DC power flow in a lit island."""

import math

from mesbench.verify.cases import BLACK_START, Worked, sketch

_SOURCE = [(1, 500, BLACK_START)]

# fmt: off
CASES = [
    Worked("rating", "(18): a 12 MW branch feeds 30 MW. 30 − 12 = 18.", 18,
           sketch({1: 0, 2: 30}, _SOURCE, [(1, 2, 0.1, 12)])),
    Worked("rating-backwards", "(18): a rating holds against the branch's direction. 30 − 12 = 18.", 18,
           sketch({1: 0, 2: 30}, _SOURCE, [(2, 1, 0.1, 12)])),
    Worked("rating-after-a-unit", "(18): an island started by a unit has ratings too. 30 − 12 = 18.", 18,
           sketch({1: 0, 2: 30}, [(1, 50)], [(1, 2, 0.1, 12)], budget=1)),
    Worked("rating-places", "(18): behind its 4 MW branch, the 30 MW bus gains less than the 10 MW one: 30.", 30,
           sketch({1: 0, 2: 30, 3: 10}, [(1, 50), (3, 50)], [(1, 2, 0.1, 4)], budget=1)),
    Worked("rating-of-zero", "(18): a rating of 0 carries nothing, but still cranks 20 MW. 30 − 20 = 10.", 10,
           sketch({1: 0, 2: 30}, [*_SOURCE, (2, 20)], [(1, 2, 0.1, 0)])),
    Worked("parallel-split",
           "(16), (17): x = 0.1 and 0.3 share flow 3 : 1. With the first at its 12 MW, 30 − 16 = 14.", 14,
           sketch({1: 0, 2: 30}, _SOURCE, [(1, 2, 0.1, 12), (1, 2, 0.3, 12)])),
    Worked("parallel-split-backwards", "(16), (17): the same, with both branches reversed. 30 − 16 = 14.", 14,
           sketch({1: 0, 2: 30}, _SOURCE, [(2, 1, 0.3, 12), (2, 1, 0.1, 12)])),
    Worked("loop-flow",
           "(16), (17): in a triangle of equal branches, 2/3 of the flow goes direct, on 20 MW. "
           "No branch may be opened to avoid it. 90 − 30 = 60.", 60,
           sketch({1: 0, 2: 0, 3: 90}, _SOURCE, [(1, 3, 0.1, 20), (1, 2), (2, 3)])),
    Worked("loop-flow-after-a-unit", "(14), (16), (17): the same triangle, started by a unit. 90 − 30 = 60.", 60,
           sketch({1: 0, 2: 0, 3: 90}, [(1, 500)], [(1, 3, 0.1, 20), (1, 2), (2, 3)], budget=1)),
    Worked("staying-dark-is-no-option",
           "(13)-(15): bus 3 has two sources of energy, and its triangle obeys the flow law all the same. "
           "90 − 30 − 1 = 59.", 59,
           sketch({1: 0, 2: 0, 3: 90}, [*_SOURCE, (3, 1, BLACK_START)], [(3, 1, 0.1, 20), (2, 1), (3, 2)])),
    Worked("failed-branch-frees-angles",
           "(16), (17): the failed branch carries nothing and ties no angles, leaving 25 MW. 30 − 25 = 5.", 5,
           sketch({1: 0, 2: 30}, _SOURCE, [(1, 2, 0.01), (1, 2, 0.5, 25)], [{"branches": [1]}])),
    Worked("same-buses-other-branches",
           "The island keeps its buses, but with one 12 MW circuit or both: (18 + 6) / 2.", 12,
           sketch({1: 0, 2: 30}, _SOURCE, [(1, 2, 0.1, 12), (1, 2, 0.1, 12)], [{"branches": [1]}, {}])),
    Worked("large-loop",
           "In a ring of 30 equal branches, 29/30 of the flow goes direct, on 29 MW. 90 − 30 = 60.", 60,
           sketch({k: 90 * (k == 30) for k in range(1, 31)}, _SOURCE,
                  [(1, 30, 0.01, 29), *((k, k + 1, 0.01) for k in range(1, 30))])),
    Worked("angle-limit",
           "(19): with no reference bus, angles of ±0.05 drive 100 · 0.1 / 0.5 = 20 MW. 30 − 20 = 10.", 10,
           sketch({1: 0, 2: 30}, _SOURCE, [(1, 2, 0.5)], angle_limit=0.05)),
    Worked("angle-limit-is-by-bus",
           "(19): the same 0.1 rad must span two branches, so 10 MW arrive. 30 − 10 = 20.", 20,
           sketch({1: 0, 2: 0, 3: 30}, _SOURCE, [(1, 2, 0.5), (2, 3, 0.5)], angle_limit=0.05)),
    Worked("angle-limit-by-default", "(19): ±π/2 over x = 2 carries 100 π / 2 MW of 200.", 200 - 50 * math.pi,
           sketch({1: 0, 2: 200}, _SOURCE, [(1, 2, 2.0)])),
    Worked("base-mva", "(16): on a base of 40 MVA, 40 · 0.1 / 0.5 = 8 MW arrive. 30 − 8 = 22.", 22,
           sketch({1: 0, 2: 30}, _SOURCE, [(1, 2, 0.5)], angle_limit=0.05, base_mva=40)),
    Worked("zero-reactance", "x = 0 ties the angles, so its twin carries nothing. 30 − 12 = 18.", 18,
           sketch({1: 0, 2: 30}, _SOURCE, [(1, 2, 0.0, 12), (1, 2, 0.01)])),
    Worked("zero-reactance-unrated", "An unrated branch with x = 0 carries all 500 MW. 600 − 500 = 100.", 100,
           sketch({1: 0, 2: 600}, _SOURCE, [(1, 2, 0.0)], angle_limit=0.05)),
    Worked("negative-reactance",
           "x = 0.1 beside x = −0.3 carries 3/2 of the total, on 12 MW, so 8 arrive. 30 − 8 = 22.", 22,
           sketch({1: 0, 2: 30}, _SOURCE, [(1, 2, 0.1, 12), (1, 2, -0.3)])),
    Worked("flow-beyond-the-load",
           "x = 0.1 beside x = −0.2 carries twice the total: 40 MW circulate to deliver 20. 25 − 20 = 5.", 5,
           sketch({1: 0, 2: 25}, [(1, 20, BLACK_START)], [(1, 2, 0.1), (1, 2, -0.2)])),
    Worked("shed-is-at-most-the-load",
           "(20): in an equal triangle, branch 1-2 carries 1/3 of what bus 3 draws, on 10 MW. Bus 2 "
           "would relieve it by injecting, but has no generator. 90 − 30 = 60.", 60,
           sketch({1: 0, 2: 0, 3: 90}, _SOURCE, [(1, 2, 0.1, 10), (2, 3), (1, 3)], voll={2: 0.5})),
    Worked("nothing-absorbs-power",
           "(20), (21): branch 2-3 carries 1/3 of what bus 3 draws, on 10 MW. Bus 2 would relieve it by "
           "absorbing, but neither output nor shed can be negative. 90 − 30 = 60.", 60,
           sketch({1: 0, 2: 0, 3: 90}, [*_SOURCE, (2, 5)], [(1, 2), (2, 3, 0.1, 10), (1, 3)])),
    Worked("local-generation", "(22): bus 2 gets 12 MW by its branch and 5 of its own. 30 − 17 = 13.", 13,
           sketch({1: 10, 2: 30}, [*_SOURCE, (2, 5)], [(1, 2, 0.1, 12)])),
    Worked("value-against-volume",
           "(1): a MW to bus 2 takes 2/3 MW of branch 1-2 (20 MW) and one to bus 3 takes 1/3. Worth 3 against 1, "
           "30 MW go to bus 2 in place of 60 to bus 3. Bus 2 sheds 10 at 3 each, and bus 3 all 60.", 90,
           sketch({1: 0, 2: 40, 3: 60}, _SOURCE, [(1, 2, 0.1, 20), (2, 3), (1, 3)], voll={2: 3})),
]
# fmt: on
