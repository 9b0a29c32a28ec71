"""Finding in the case the element that a table names."""

from collections import defaultdict
from typing import NamedTuple

from mesbench.planning.tables.rows import Row, plain_label
from mesbench.problem.case import BranchRecord, Case
from mesbench.problem.grid import ELEMENT_KINDS


class Element(NamedTuple):
    kind: str  # branches, buses or generators
    id: int


# A word for an element; and for a branch, the kind that the case must give it.
WORDS: dict[str, tuple[str, str | None]] = {
    **{word: (kind, None) for kind, name in ELEMENT_KINDS.items() for word in (name, kind)},
    **dict.fromkeys(("line", "lines"), ("branches", "line")),
    **dict.fromkeys(("transformer", "transformers", "xfmr", "xfrmr"), ("branches", "transformer")),
    "switch": ("branches", "switch"),
    # PowerWorld's device types, which other formats store as lines or as switches.
    **dict.fromkeys(("br", "breaker", "disconnect", "series cap", "zbr", "transformer winding"), ("branches", None)),
    "gen": ("generators", None),
}


class Elements:
    def __init__(self, case: Case) -> None:
        self._grid = case.grid
        self._dropped = {Element(kind, key) for kind, ids in case.dropped.items() for key in ids}
        self._kinds = {record.id: record.kind for record in case.branch_records}
        self._links: dict[int, dict[int, list[BranchRecord]]] = defaultdict(lambda: defaultdict(list))
        for record in case.branch_records:
            for bus, other in {(record.from_bus, record.to_bus), (record.to_bus, record.from_bus)}:
                self._links[bus][other].append(record)

    def is_dropped(self, element: Element) -> bool:
        return element in self._dropped

    def by_id(self, row: Row, word: str, key: int) -> Element:
        kind, sort = WORDS[word]
        if key not in self._grid.positions[kind] and Element(kind, key) not in self._dropped:
            raise row.error(f"the case has no {ELEMENT_KINDS[kind]} {key}")
        if sort and self._kinds[key] != sort:
            raise row.error(
                f"branch row {key} of the case is no {sort}, but a {self._kinds[key]}; "
                "an id counts branches of every kind, and the word 'branch' takes any"
            )
        return Element(kind, key)

    def between(self, row: Row, word: str, ends: tuple[int, int]) -> list[BranchRecord]:
        """The branches of this kind that join two buses, in either direction."""
        sort = WORDS[word][1]
        found = [item for item in self._links[ends[0]].get(ends[1], []) if sort in (None, item.kind)]
        if not found:
            raise row.error(f"the case has no {sort or 'branch'} between buses {ends[0]} and {ends[1]}")
        return found

    def by_ends(self, row: Row, word: str, ends: tuple[int, int], circuit: str) -> Element:
        parallel = self.between(row, word, ends)
        found = [item for item in parallel if not circuit or same_circuit(item.circuit, circuit)]
        if len(found) == 1:
            return Element("branches", found[0].id)
        listed = ", ".join(f"{item.circuit!r} ({item.kind}, id {item.id})" for item in parallel[:4])
        cause = "say which" if found else f"none is {circuit[:20]!r}"
        raise row.error(f"buses {ends[0]} and {ends[1]} are joined by the circuits {listed}; {cause}")

    def windings(self, row: Row, buses: tuple[int, int, int], circuit: str) -> list[Element]:
        """The three branches from a three-winding transformer's buses to its star bus."""
        stars = set.intersection(*(set(self._links[bus]) for bus in buses))
        found = [
            legs
            for star in stars
            if len(self._links[star]) == len(legs := [leg for bus in buses for leg in self._links[star][bus]]) == 3
            and all(leg.kind == "transformer" and (not circuit or same_circuit(leg.circuit, circuit)) for leg in legs)
        ]
        if len(found) != 1:
            raise row.error(f"{len(found)} three-winding transformers fit the buses {buses} and circuit {circuit!r}")
        return [Element("branches", leg.id) for leg in found[0]]

    def generators_at(self, bus: int) -> list[int]:
        return [generator.id for generator in self._grid.generators if generator.bus == bus]


def same_circuit(one: str, other: str) -> bool:
    """A spreadsheet turns the circuit 01 into 1."""
    return plain_label(one).lstrip("0") == plain_label(other).lstrip("0")
