"""The buses that a list of places leaves out, and lists whose numbers are shifted against the grid's."""

from collections import defaultdict

from mesbench.problem.case import Case
from mesbench.problem.errors import InputError
from mesbench.problem.grid import Grid

Place = tuple[float, float]


def complete(places: dict[int, Place], listed: set[int], grid: Grid, case: Case | None) -> list[str]:
    """Gives each star bus a place, and refuses a list that lacks any other bus. Returns notes."""
    stars = dict(case.star_buses) if case else {}
    needed = grid.positions["buses"].keys() - stars.keys()
    known = needed | set(case.dropped["buses"] if case else ())
    around = _neighbours(grid)
    guessed = _likely_stars(places, grid, case, needed - places.keys())
    # Without the case, a row for a first bus that was dropped, and none for a star bus, look like a shift too.
    _require_unshifted(listed, needed if case or 0 in listed else needed - guessed, known)
    if missing := [bus.id for bus in grid.buses if bus.id in needed and bus.id not in places and bus.id not in guessed]:
        raise InputError(f"no coordinates for {len(missing):,} of the buses, such as bus {missing[0]}")
    if 0 in listed - known and {bus + 1 for bus in listed} >= needed:
        raise InputError(
            "it lists a bus 0, which the grid lacks; if it counts from 0, add 1 to each, or remove that row"
        )
    stated = dict(places)
    for star in grid.positions["buses"].keys() - stated.keys():
        # One whose transformer is out of service carries nothing, so that any place will do.
        hosts = [bus for bus in (*around[star], *stars.get(star, ())) if bus in stated]
        places[star] = stated[hosts[0] if hosts else min(stated)]
    notes = []
    if guessed:
        some = ", ".join(f"bus {bus}" for bus in sorted(guessed)[:5]) + (", …" if len(guessed) > 5 else "")
        notes.append(f"no row, so taken for a transformer's star bus and put at a neighbour's place: {some}")
    return notes


def _require_unshifted(listed: set[int], needed: set[int], known: set[int]) -> None:
    """Refuses numbers that do not fit the buses, but would if each were changed by the same amount."""
    if not (listed - known and needed):
        return
    for shift in dict.fromkeys((1, -1, min(known) - min(listed), min(needed) - min(listed))):
        shifted = {bus + shift for bus in listed}
        if shifted >= needed and (shifted <= known or not listed >= needed):
            advice = f"add {shift} to each" if shift > 0 else f"take {-shift} from each"
            raise InputError(
                f"its bus numbers count from {min(listed)}, but the grid's from {min(listed) + shift}; {advice}"
            )


def _neighbours(grid: Grid) -> dict[int, list[int]]:
    around = defaultdict(list)
    for branch in grid.branches:
        around[branch.to_bus].append(branch.from_bus)
        around[branch.from_bus].append(branch.to_bus)
    return around


def _likely_stars(places: dict[int, Place], grid: Grid, case: Case | None, unplaced: set[int]) -> set[int]:
    """An instance, or a case converted from another format, does not say which are its star buses.

    They follow the last bus, have no load or generator, and are joined to placed buses, by no line.
    """
    if not places:
        return set()
    last = max(places)
    around = _neighbours(grid)
    lines = case.lines if case else set()
    bare = {bus.id for bus in grid.buses if bus.id > last and not bus.load} - set(grid.generator_buses)
    on_lines = {end for branch in grid.branches if branch.id in lines for end in (branch.from_bus, branch.to_bus)}
    return {bus for bus in unplaced & bare - on_lines if not around[bus] or not places.keys().isdisjoint(around[bus])}
