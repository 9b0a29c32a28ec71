"""Whether a cell says that an element is out."""

from mesbench.planning.tables import Row, plain_label

COLUMNS = {
    "in service": (
        *("inservice", "isinservice", "available", "availability", "online", "closed", "energized", "energised"),
        *("brstatus", "genstatus", "working", "operational", "survived", "up"),
    ),
    "out of service": (
        *("outofservice", "out", "isout", "outage", "outaged", "failed", "failure", "damaged", "tripped", "open"),
        *("offline", "unavailable", "down"),
    ),
    "the status": ("status", "linestatus", "branchstatus", "action"),
}
_OUT = {"open", "opened", "out", "out of service", "outage", "off", "offline", "down", "failed", "tripped", "trip"}
_IN = {"closed", "close", "in", "in service", "on", "online", "up", "ok", "intact", "connected", "energized"}
_STATES = dict.fromkeys(_OUT | {"damaged", "disconnected"}, True) | dict.fromkeys(_IN, False)
_YES = dict.fromkeys(("1", "true", "t", "yes", "y", "x"), True) | dict.fromkeys(("0", "false", "f", "no", "n"), False)


def word_of(cell: str) -> str:
    return plain_label(cell).replace("_", " ").replace("-of-", " of ").replace("in-", "in ")


def is_switch_word(cell: str) -> bool:
    return (word := word_of(cell)) in _YES or word in _STATES


def says_out(cell: str, yes_is_out: bool | None) -> bool | None:
    """None if the cell does not say."""
    if (word := word_of(cell)) in _YES and yes_is_out is not None:
        return _YES[word] == yes_is_out
    return _STATES.get(word)


def is_out(row: Row) -> bool:
    """With no status column, a row is an outage."""
    said = set()
    for column, yes_is_out in zip(COLUMNS, (False, True, None), strict=True):
        if column in row.cells:
            if (out := says_out(cell := row.cells[column], yes_is_out)) is not None:
                said.add(out)
            elif is_switch_word(cell):
                raise row.error(f"the status {cell!r} could mean in or out; call the column in_service or out")
            else:
                expected = "open or closed" if yes_is_out is None else "0 or 1"
                raise row.error(f"{column.removeprefix('the ')} should be {expected}, not {cell[:40]!r}")
    if len(said) > 1:
        raise row.error("the status columns contradict each other")
    return said != {False}
