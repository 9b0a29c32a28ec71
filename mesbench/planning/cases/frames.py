"""The tables of pandapower's JSON, each a pandas frame that is itself written as JSON."""

from typing import Any

from mesbench.files.documents import parse_json
from mesbench.planning.cases.entries import Entry
from mesbench.problem.errors import InputError


def parse(source: str) -> tuple[dict[str, Any], dict[str, Any]]:
    """The whole document, and the network's tables and settings in it."""
    document = parse_json(source)
    net = document.get("_object")
    net = parse_json(net) if isinstance(net, str) else net
    if not isinstance(net, dict):
        raise InputError("not a pandapower network as to_json writes it")
    return document, net


def entries(name: str, frame: Any) -> dict[int, Entry]:
    """By index."""
    try:
        table = parse_json(frame["_object"])
        rows = zip(table["index"], table["data"], strict=True)
        found = {
            int(index): Entry(f"{name} {index}", dict(zip(table["columns"], row, strict=True))) for index, row in rows
        }
    except (LookupError, TypeError, ValueError, OverflowError):
        raise InputError(f"table {name}: not as pandapower's to_json writes it") from None
    if len(found) < len(table["index"]):
        raise InputError(f"table {name}: an index is repeated")
    return found


def size(frame: Any) -> int:
    """For a table that is not read, whose faults do not matter: at worst, it is taken to have one row."""
    if not (isinstance(frame, dict) and frame.get("_class") == "DataFrame"):
        return 0
    try:
        return len(parse_json(frame["_object"])["data"])
    except (InputError, LookupError, TypeError):
        return 1
