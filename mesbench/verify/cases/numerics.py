"""Cases that expose a bad big-M, a stand-in for infinity, or careless rounding."""

import math

from mesbench.verify.cases import BLACK_START, Worked, sketch

_FIRST_OUT = [{"branches": [1]}]

# fmt: off
CASES = [
    Worked("big-m-too-small",
           "The failed branch (x = 1e-5) sees π rad, so its M must reach 3.1e7. The other carries 100 π of 400.",
           400 - 100 * math.pi,
           sketch({1: 0, 2: 400}, [(1, 500, BLACK_START)], [(1, 2, 1e-5, 10), (1, 2, 1.0)], _FIRST_OUT)),
    Worked("big-m-backwards", "The same with the failed branch reversed, and x = 1e-3.", 400 - 100 * math.pi,
           sketch({1: 0, 2: 400}, [(1, 500, BLACK_START)], [(2, 1, 1e-3), (1, 2, 1.0)], _FIRST_OUT)),
    Worked("big-m-negative", "M takes |x|: the failed branch has x = −0.01. 100 π of 400 arrive.", 400 - 100 * math.pi,
           sketch({1: 0, 2: 400}, [(1, 500, BLACK_START)], [(1, 2, -0.01), (1, 2, 1.0)], _FIRST_OUT)),
    Worked("big-m-wide-angles", "With ±10 rad, M grows too. 100 · 20 / 5 = 400 of 450 arrive.", 50,
           sketch({1: 0, 2: 450}, [(1, 500, BLACK_START)], [(1, 2), (1, 2, 5.0)], _FIRST_OUT, angle_limit=10)),
    Worked("big-m-large-base", "On a base of 10,000, M grows too. 10,000 · 0.1 / 5 = 200 of 450 arrive.", 250,
           sketch({1: 0, 2: 450}, [(1, 500, BLACK_START)], [(1, 2), (1, 2, 5.0)], _FIRST_OUT,
                  angle_limit=0.05, base_mva=10_000)),
    Worked("big-m-too-large",
           "A unit starts a congested triangle that serves 30 of 90. With a huge M, a unit of 0.9999999 "
           "passes for whole and lifts the flow law. Lost: 60, and 20 at bus 4.", 80,
           sketch({1: 0, 2: 0, 3: 90, 4: 20}, [(1, 500), (4, 50)], [(1, 3, 0.1, 20), (1, 2), (2, 3)], budget=1)),
    Worked("big-m-too-large-twice",
           "With a huge M, units of 0.9999999 at both ends lift the flow law. 60 − 30 − 100 · 0.04 / 0.25 = 14.", 14,
           sketch({1: 0, 2: 60}, [(1, 50), (1, 50), (2, 30)], [(1, 2, 0.25)], budget=2, angle_limit=0.02)),
    Worked("trickle",
           "With a huge M, a unit of 0.0000001 passes for none and lets power through. One unit saves 40: 30 + 20.", 50,
           sketch({1: 0, 2: 40, 3: 0, 4: 30, 5: 20}, [(1, 1e6), (3, 1e6), (5, 1e6)], [(1, 2), (3, 4)], budget=1)),
    Worked("unrated-is-unlimited", "An unrated branch carries 2,000,000 MW. 2,000,100 − 2,000,000 = 100.", 100,
           sketch({1: 0, 2: 2_000_100}, [(1, 2e6, BLACK_START)], [(1, 2, 1e-4)])),
    Worked("large-rating-is-a-rating", "A rating of 9,999 MW binds like any other. 12,000 − 9,999 = 2,001.", 2001,
           sketch({1: 0, 2: 12_000}, [(1, 2e4, BLACK_START)], [(1, 2, 0.01, 9999)])),
    Worked("stiff-branches", "x = 5e-6 and 1.5e-5 still share flow 3 : 1. 30 − 16 = 14.", 14,
           sketch({1: 0, 2: 30}, [(1, 50, BLACK_START)], [(1, 2, 5e-6, 12), (1, 2, 1.5e-5, 12)])),
    Worked("weak-branch", "x = 1,000 still connects: it cranks 20 MW and carries 0.1 π.", 10 - 0.1 * math.pi,
           sketch({1: 0, 2: 30}, [(1, 50, BLACK_START), (2, 20)], [(1, 2, 1000.0)])),
    Worked("kilowatts", "Loads of 0.004 and 0.003 MW count. The unit saves the larger: 0.003.", 0.003,
           sketch({1: 0.003, 2: 0.004}, [(1, 0.01), (2, 0.01)], budget=1)),
    Worked("slight-shortage", "100.004 MW of load on 100 MW of generation: 0.004.", 0.004,
           sketch({1: 0, 2: 100.004}, [(1, 100, BLACK_START)], [(1, 2)])),
    Worked("many-digits", "Nothing may be rounded: 1.23456789 − 0.11111111.", 1.12345678,
           sketch({1: 0, 2: 1.23456789}, [(1, 5, BLACK_START)], [(1, 2, 0.1, 0.11111111)])),
    Worked("rare-scenario", "5,000 MW are cut off with probability 1e-6: 0.005.", 0.005,
           sketch({1: 0, 2: 5000}, [(1, 5000, BLACK_START)], [(1, 2, 0.01)],
                  [{"probability": 1 - 1e-6}, {"probability": 1e-6, "branches": [1]}])),
    Worked("rare-scenario-places", "5,000 MW at probability 0.001 outweigh a sure 4 MW, which is lost.", 4,
           sketch({1: 0, 2: 5000, 3: 4}, [(1, 5000, BLACK_START), (2, 5000), (3, 5)], [(1, 2, 0.01)],
                  [{"probability": 0.999}, {"probability": 0.001, "branches": [1]}], 1)),
    Worked("wide-voll", "A MW worth 10,000 is served first. The other 19 go to 30 worth 1: 11.", 11,
           sketch({1: 30, 2: 1}, [(1, 20)], [(1, 2)], budget=1, voll={2: 10_000})),
    Worked("large-cost", "3,000 MW worth 1e6 each are lost: no stand-in for infinity may hide 3e9.", 3e9,
           sketch({1: 3000, 2: 4000}, [(1, 5000), (2, 5000)], budget=1, voll={1: 1e6, 2: 1e6})),
]
# fmt: on
