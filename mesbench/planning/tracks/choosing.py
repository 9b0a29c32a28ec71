"""The storms that were asked for. What is wrong with the others does not matter."""

from collections.abc import Collection
from pathlib import Path

from mesbench.planning.tables import Row, plain_label
from mesbench.planning.tracks import faults
from mesbench.planning.tracks.storms import Storm, could_be_called, families, settle_names, storms_of
from mesbench.problem.errors import InputError, suggestion


def key_of(name: str) -> str:
    return plain_label(" ".join(name.split()))


def chosen(path: Path, rows: list[Row], names: Collection[str], joined: bool, notes: list[str]) -> list[Storm]:
    """All of them, if there are no `names`."""
    wanted = {key_of(name): name for name in names}
    groups, suspects = _families(rows, wanted, joined, notes)
    storms: list[Storm] = []
    for group in groups:
        if not wanted or could_be_called(group, wanted):  # an archive is large, so only these are parsed
            storms += _sound_storms(group, joined, suspects)
    known = {alias for storm in storms for alias in storm.aliases}
    storms = [storm for storm in storms if not wanted or storm.aliases & wanted.keys()]
    faults.require_sound(storms, suspects, wanted)
    for key, name in wanted.items():
        if key not in known:
            raise InputError(f"{path}: no rows are named {name!r}{_hint(key, known, groups)}")
    storms = _without_spurs(path, storms, wanted, notes)
    _require_equally_likely(storms)
    return sorted(storms, key=lambda storm: min(row.line for row in storm.rows))


def _families(
    rows: list[Row], wanted: Collection[str], joined: bool, notes: list[str]
) -> tuple[list[list[Row]], list[Row]]:
    """Those of the sound rows, and the rows with a fault."""
    if not wanted:
        faults.require_sound([], rows, ())
    settle_names(rows, joined)
    if wanted:
        rows = faults.with_nameless_blamed(rows, joined, notes)
    return families([row for row in rows if not faults.is_faulty(row)], joined), list(filter(faults.is_faulty, rows))


def _sound_storms(family: list[Row], joined: bool, suspects: list[Row]) -> list[Storm]:
    """Rows whose dates cannot be read are added to the `suspects`."""
    try:
        return list(storms_of(family, joined))
    except InputError:
        checked = faults.with_dates_checked(family)
        suspects += filter(faults.is_faulty, checked)
        sound = [row for row in checked if not faults.is_faulty(row)]
        return list(storms_of(sound, joined)) if sound else []


def _hint(key: str, known: set[str], groups: list[list[Row]]) -> str:
    """The name that may have been meant, or some that the file has."""
    known = known | {alias for group in groups for alias in Storm(group).aliases}
    examples = sorted({Storm(group).name for group in groups} - {""}) or sorted(known)
    listed = ", ".join(repr(name[:40]) for name in examples[:6]) + (", …" if len(examples) > 6 else "")
    return suggestion(key, known) or (f"; there is {listed}" if known else "")


def _without_spurs(path: Path, storms: list[Storm], wanted: Collection[str], notes: list[str]) -> list[Storm]:
    kept = [storm for storm in storms if not storm.is_spur or storm.ids.intersection(wanted)]
    if len(kept) < len(storms):
        notes.append(f"{path}: spurs left out, as they repeat a main track: {len(storms) - len(kept):,}")
    if not kept:
        raise InputError(f"{path}: these rows are all spurs of other tracks; choose one by its id")
    return kept


def _require_equally_likely(storms: list[Storm]) -> None:
    if uneven := next((storm for storm in storms if len(storm.weight) > 1), None):
        raise uneven.rows[0].error("the points differ in probability, but all count alike; remove that column")
    if weighted := next((storm for storm in storms if storm.weight != storms[0].weight), None):
        raise weighted.rows[0].error("the storms differ in probability, but centres are drawn as equally likely")
