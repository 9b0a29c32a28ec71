"""Cutting a PSS/E RAW file into sections, by their order and the comments that end them, and a line into fields."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from mesbench.problem.errors import InputError

Line = tuple[int, str]

_LATER = "impcor ntermdc msline zone iatrans owner facts"
_ORDERS = {
    29: f"bus load generator acline transformer area twotermdc vscdc swshunt {_LATER}",
    31: f"bus load fixshunt generator acline transformer area twotermdc vscdc {_LATER} swshunt gne indmach",
    34: f"bus load fixshunt generator acline sysswd transformer area twotermdc vscdc {_LATER} swshunt gne indmach sub",
}
# What writers call each section. The first match counts.
_TITLES = {
    "sub": "SUBSTATION",
    "system": "SYSTEM.?WIDE",
    "sysswd": "SWITCHING",
    "swshunt": "SWITCHED",
    "fixshunt": "SHUNT",
    "impcor": "CORRECTION",
    "transformer": "^TRANSFORMER|WINDING",
    "acline": "NON.?TRANSFORMER|BRANCH|^(AC )?LINES?$",
    "bus": "^BUS",
    "load": "^LOAD",
    "indmach": "INDUCTION",
    "generator": "^GEN|^MACHINE",
    "iatrans": "INTER.?AREA|TRANSFER",
    "area": "AREA",
    "vscdc": "VSC|VOLTAGE.SOURCE",
    "ntermdc": "(MULTI|^N).?TERM",
    "twotermdc": "(TWO|2).?TERM|^DC LINE",
    "msline": "MULTI.?SECTION",
    "zone": "ZONE",
    "owner": "OWNER",
    "facts": "FACTS",
    "gne": "GNE",
}
_END = re.compile(r"\s*+0(?:[,\s]*+(?:/|$)|[,\s]++(?=END|BEGIN))(.*)", re.IGNORECASE)
_QUIT = re.compile(r"\s*+Q\s*+(/.*)?", re.IGNORECASE)
_SETTING = re.compile(r"\s*+[A-Za-z]")  # system-wide data, such as GENERAL or NEWTON
# Nothing is read from these, so one with an unfamiliar title is reported rather than passed over.
_UNREAD = ("area", "impcor", "msline", "zone", "iatrans", "owner")

_MAX_LINE = 5_000
# A name may hold an apostrophe, but a quote that follows a comma opens another field: this one was left open.
_QUOTED = r"""{q}(?:[^{q}]|(?<![,\s]){q})*?{q}(?={end}|\s*$|\s*/[^{q}]*$|\s+/)"""
_UNQUOTED = r"""(?<=,)\s*+[A-Za-z][^,'"]*+(?=,)|[^\s,'"/]++(?=[\s,/]|$)"""


class Section(NamedTuple):
    name: str  # as in RAWX, or "unknown"
    lines: list[Line]  # blank ones too


class _Block(NamedTuple):
    lines: list[Line]
    last_line: int
    ends: str | None  # what the closing comment calls this section,
    begins: str | None  # and the next


def holds_data(line: str) -> bool:
    return line.lstrip()[:1] not in ("", "/")


def split_sections(lines: list[Line], revision: int) -> Iterator[Section]:
    """The sections that hold anything. `lines` start after the title."""
    order = _ORDERS[max(first for first in _ORDERS if first <= revision)].split()
    following = dict(zip(order, [*order[1:], "sub" if "sub" in order else "unknown"], strict=True))
    stop = next((place for place, (_, text) in enumerate(lines) if _QUIT.fullmatch(text)), None)
    blocks, rest = _data_blocks(lines, stop)
    expected = "bus"
    announced = None
    passed = set[str]()
    seen = set[str]()
    for block in blocks:
        name = _name(block, expected, announced)
        filled = _filled(block.lines)
        if filled:
            _require_new_and_ended(block, name, seen, following)
        if filled or name == "sub":
            seen.add(name)
            is_strange = name in _UNREAD and {announced, block.ends} - {None} == {"unknown"}
            yield Section("unknown" if is_strange else name, block.lines)
        passed.add(name)
        expected = following.get(name, "sub" if name == "sub" else expected)
        announced = block.begins
    if stop is not None:
        yield Section("unknown", [line for line in lines[stop:] if _starts_record(line) and not _END.match(line[1])])
    elif passed.isdisjoint(order[order.index("transformer") :]) or any(map(_starts_record, rest.lines)):
        raise InputError(f"line {rest.last_line}: the file ends before its data does; is it cut short?")


def _data_blocks(lines: list[Line], stop: int | None) -> tuple[list[_Block], _Block]:
    """The blocks after any system-wide settings, and what follows the last 0. A Q, at `stop`, ends that too."""
    *blocks, rest = _blocks(lines[:stop])
    if stop is not None:
        blocks.append(rest)
    if blocks and all(_SETTING.match(text) for _, text in _filled(blocks[0].lines)):
        del blocks[0]
    return blocks, rest


def _require_new_and_ended(block: _Block, name: str, seen: set[str], following: dict[str, str]) -> None:
    if name in seen - {"sub", "unknown"}:
        raise InputError(f"line {_filled(block.lines)[0][0]}: a second section of the same kind ({name})")
    if _runs_on(block, name, following):
        raise InputError(f"line {block.last_line}: ends another section than began; is a line with 0 missing?")


def _filled(lines: list[Line]) -> list[Line]:
    return [line for line in lines if holds_data(line[1])]


def _starts_record(line: Line) -> bool:
    return bool(re.match(r"""\s*[-\d'"]""", line[1]))


def _name(block: _Block, expected: str, announced: str | None) -> str:
    """The order decides, unless the comments name another section: many writers leave some out."""
    familiar = [title for title in (announced, block.ends) if title not in (None, "unknown", "system")]
    if familiar:
        return expected if expected in familiar else str(familiar[0])
    is_inserted = "unknown" in (announced, block.ends) and block.begins == expected != "sub"
    return "unknown" if is_inserted else expected


def _runs_on(block: _Block, name: str, following: dict[str, str]) -> bool:
    return block.ends not in (None, "unknown", name) and block.begins != following.get(name) and name != "sub"


def _blocks(lines: list[Line]) -> Iterator[_Block]:
    """The last is what follows the last 0."""
    held: list[Line] = []
    number = 3
    for number, text in lines:
        if end := _END.fullmatch(text):
            ends, _, begins = end[1].upper().partition("BEGIN")
            yield _Block(held, number, _title(ends.partition("END OF")[2]), _title(begins))
            held = []
        else:
            held.append((number, text))
    yield _Block(held, number, None, None)


def _title(words: str) -> str | None:
    words = " ".join(re.sub(r"^\w*\s++OF\b|(\bDATA\b|\bSTART|[,.;]).*", "", words).split())
    if not words:
        return None
    return next((name for name, pattern in _TITLES.items() if re.search(pattern, words)), "unknown")


def _field_pattern(end: str) -> re.Pattern[str]:
    quoted = "|".join(_QUOTED.format(q=quote, end=end) for quote in "'\"")
    return re.compile(rf"\s*?(?:({quoted}|{_UNQUOTED})\s*+,?|(,)|/.*|(\S))")


# The second reads `'JOES' BAR',` as one name.
_PATTERNS = _field_pattern(end=r"[\s,]"), _field_pattern(end=r"\s*,")


def split_fields(line: str, number: int) -> list[str]:
    """The fields before any comment. Quotes are kept, and a field left blank is empty."""
    if len(line) > _MAX_LINE:
        raise InputError(f"line {number}: longer than the limit of {_MAX_LINE:,} characters")
    for pattern in _PATTERNS:
        found = pattern.findall(line.rstrip())
        if not any(stray for _, _, stray in found):
            return [field.strip() for field, comma, _ in found if field or comma]
    raise InputError(f"line {number}: a quote is left open or is out of place")
