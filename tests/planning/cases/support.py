"""The grid of tests/data/cases/plain.*, worked out by hand."""

PLAIN = {
    "loads": {1: 0, 2: 60, 3: 0, 4: 40},
    "branches": [(1, 2, 0.1, 70), (2, 3, 0.2, 60), (3, 4, 0.05, 45)],
    "generators": [(1, 80), (3, 50)],
}


def outline(case):
    """Reactances are on 100 MVA."""
    grid = case.grid
    return {
        "loads": {bus.id: round(bus.load, 9) for bus in grid.buses},
        "branches": [
            (b.from_bus, b.to_bus, round(b.reactance * 100 / grid.base_mva, 9), b.capacity and round(b.capacity, 6))
            for b in grid.branches
        ],
        "generators": [(item.bus, round(item.capacity, 9)) for item in grid.generators],
    }


def plain_with(loads=None, branches=(), generators=()):
    return {
        "loads": PLAIN["loads"] | (loads or {}),
        "branches": [*PLAIN["branches"], *branches],
        "generators": [*PLAIN["generators"], *generators],
    }
