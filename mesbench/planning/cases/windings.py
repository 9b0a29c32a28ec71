"""PowerWorld's three-winding transformers. A whole case lists each again, as a star bus and three branches."""

import re
from collections import defaultdict

from mesbench.planning.cases.entries import Entry
from mesbench.planning.cases.equipment import Equipment, agree

# The names of the primary, secondary, tertiary and star bus, across PowerWorld's versions.
_BUS_FIELDS = [
    (
        *(f"{stem}{place}" for stem in ("busnum3w", "busnum", "busidentifier", "busname_nomvolt")),
        *(f"{stem}{side}" for stem in ("busnum", "busidentifier", "busnamenomkv")),
    )
    for place, side in (("", "pri"), (":1", "sec"), (":2", "ter"), (":3", "star"))
]
_NAME_AND_KV = re.compile(r"(.*)_ *(\d+\.?\d*)")


def find_stars(equipment: Equipment, transformers: list[Entry]) -> None:
    """Refuses a transformer whose windings are not among the branches."""
    neighbours = defaultdict(set)
    by_name = defaultdict(list)
    for link in equipment.links:
        neighbours[link.from_bus].add(link.to_bus)
        neighbours[link.to_bus].add(link.from_bus)
    for bus, name in equipment.names.items():
        by_name[name.casefold()].append(bus)

    def bus_called(text: str) -> int | None:
        if named := _NAME_AND_KV.fullmatch(text):
            namesakes = by_name.get(named[1].strip().casefold(), [])
            return next((bus for bus in namesakes if agree(equipment.kv[bus], float(named[2]))), None)
        return int(text) if re.fullmatch(r"[0-9]{1,10}", text) else None

    for entry in transformers:
        *ends, stated = (bus_called(text) for text in _identifiers(entry))
        known = {end for end in ends if end is not None}
        candidates = [stated] if stated else sorted(neighbours[min(known)]) if len(known) == 3 else []
        stars = [bus for bus in candidates if len(neighbours[bus]) == 3 and known <= neighbours[bus]]
        if not stars:
            raise entry.error("a 3WXFormer whose windings are not among the branches is not supported; save as .raw")
        equipment.stars |= {star: sorted(neighbours[star]) for star in stars}


def _identifiers(entry: Entry) -> list[str]:
    """Of the three ends and the star bus. Older versions name the ends in one field, as an ObjectID does."""
    together = entry.fields.get("busname_nomvolt:4") or entry.text("objectid").partition(" ")[2]
    ends = [part.strip("'") for part in re.findall(r"'[^']*'|\S+", together)[:3]]
    defaults = [*ends, ""] if len(ends) == 3 else [""] * 4
    return [entry.text(*names, default=default) for names, default in zip(_BUS_FIELDS, defaults, strict=True)]
