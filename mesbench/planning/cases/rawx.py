"""The tables of a PSS/E RAWX file, which is RAW as JSON."""

from collections import defaultdict
from typing import Any

from mesbench.files.documents import parse_json
from mesbench.planning.cases.entries import Entry
from mesbench.planning.cases.raw import APPLIED, Tables
from mesbench.problem.errors import InputError


def parse(source: str) -> Tables:
    document = parse_json(source)
    network = document.get("network") if isinstance(document, dict) else None
    if not isinstance(network, dict):
        raise InputError("not a RAWX case: it has no object 'network'")
    tables: Tables = defaultdict(list)
    for name, table in network.items():
        tables[name.lower()] = _entries(name, table) if name.lower() in APPLIED else _unapplied(name, table)
    if len(tables["caseid"]) != 1:
        raise InputError("not a RAWX case: 'caseid' should hold one row")
    return tables


def _entries(name: str, table: Any) -> list[Entry]:
    names, rows = (table.get("fields"), table.get("data", [])) if isinstance(table, dict) else (None, None)
    if not (isinstance(names, list) and isinstance(rows, list)):
        raise InputError(f"table {name[:30]}: should hold the lists 'fields' and 'data'")
    names = [str(field).lower() for field in names]
    if len(set(names)) < len(names):
        raise InputError(f"table {name[:30]}: a field is named twice")
    entries = []
    for place, row in _placed(name, rows):
        if not isinstance(row, list) or len(row) > len(names):
            raise InputError(f"{place}: should be a list of at most {len(names)} values")
        entries.append(Entry(place, dict(zip(names, row, strict=False))))
    return entries


def _unapplied(name: str, table: Any) -> list[Entry]:
    """As much as can be made of a table that is only counted."""
    names, rows = (table.get("fields"), table.get("data")) if isinstance(table, dict) else (None, table)
    names = [str(field).lower() for field in names] if isinstance(names, list) else []
    return [
        Entry(place, dict(zip(names, row if isinstance(row, list) else (), strict=False)))
        for place, row in _placed(name, rows if isinstance(rows, list) else [])
    ]


def _placed(name: str, rows: list[Any]) -> list[tuple[str, Any]]:
    # A table of one row may be written without the outer list.
    rows = rows if not rows or isinstance(rows[0], list) else [rows]
    return [(f"table {name[:30]}, row {number}", row) for number, row in enumerate(rows, 1)]
