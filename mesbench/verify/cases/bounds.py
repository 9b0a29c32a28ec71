"""Cases that expose the usual mistakes in WS, EV and DEV. Each is an ordinary instance too."""

from collections.abc import Mapping, Sequence

from mesbench.problem.instance import Instance
from mesbench.verify.cases import BLACK_START, Worked, sketch


def _feeders(
    loads: Sequence[float], powered: Sequence[int], cuts: Mapping[tuple[int, ...], float], budget: int
) -> Instance:
    """Bus k hangs on branch k from a black-start bus, and has a generator if it is `powered`."""
    hub = len(loads) + 1
    return sketch(
        dict(enumerate([*loads, 0], 1)),
        [(hub, 200, BLACK_START), *((bus, 50) for bus in powered)],
        [(hub, bus) for bus in range(1, hub)],
        [{"branches": out, "probability": chance} for out, chance in cuts.items()],
        budget,
    )


CASES = [
    Worked(
        "hindsight",
        "One unit, and feeders of 30 and 20 MW that are cut off alone (0.5, 0.25) or together. At the first the unit "
        "leaves 0.5 · 20 = 10. With hindsight only the double cut costs: WS = 5. (28c) needs both out, which costs "
        "20, so no DEV realization exists. A third branch never fails, and cannot make up the number.",
        10,
        _feeders([30, 20, 0], [1, 2], {(1,): 0.5, (2,): 0.25, (1, 2): 0.25}, 1),
        2,
    ),
    Worked(
        "dearer-than-ws",
        "One of three feeders is cut off: 8 MW with no generator (0.4), or 20 MW with one (0.35, 0.25). WS = 3.2, and "
        "the optimum is 3.2 + 0.25 · 20 = 8.2. The likeliest cut costs 8 and breaks (28b); the next has DEV = 0.",
        8.2,
        _feeders([8, 20, 20], [2, 3], {(1,): 0.4, (2,): 0.35, (3,): 0.25}, 1),
        2,
    ),
    Worked(
        "enough-outages",
        "Three feeders of 10 MW have μ = 0.35, 0.4, 0.45, and two get a unit: the optimum is 3.5. μ rounds to no "
        "outage, but sums to 1.2, so (28c) needs two: the last two, with DEV = WS = 0.",
        3.5,
        _feeders([10, 10, 10], [1, 2, 3], {(1,): 0.35, (2,): 0.2, (3,): 0.25, (2, 3): 0.2}, 2),
        2,
    ),
    Worked(
        "more-than-enough",
        "Three feeders of 10 MW fail together (0.6), and each gets a unit: the optimum is 0. (28c) needs two "
        "outages, but all three are nearer to μ.",
        0,
        _feeders([10, 10, 10], [1, 2, 3], {(1, 2, 3): 0.6, (): 0.4}, 3),
        2,
    ),
    Worked(
        "tied-realizations",
        "Feeders of 4, 6 and 100 MW with no generator are cut off (0.4, 0.4, 0.2): the optimum and WS are 24. The "
        "first two cuts are equally near to μ, so DEV is 4 or 6.",
        24,
        _feeders([4, 6, 100], [], {(1,): 0.4, (2,): 0.4, (3,): 0.2}, 1),
        2,
    ),
    Worked(
        "bus-takes-its-elements",
        "A bus with no load fails (0.6), and cuts off 10 MW that a unit can start: the optimum is 0. Its two branches "
        "have μ = 0.6 as well, and the DEV realization lists all three.",
        0,
        sketch(
            {1: 0, 2: 0, 3: 10},
            [(1, 50, BLACK_START), (3, 50)],
            [(1, 2), (2, 3)],
            [{"buses": [2], "probability": 0.6}, {"probability": 0.4}],
            1,
        ),
        2,
    ),
]
