"""Splitting a line of a PSS/E RAW file into fields, which commas or blanks separate."""

import re

from mesbench.problem.errors import InputError

_MAX_LINE = 5_000
# A name may hold an apostrophe, but a quote that follows a comma opens another field: this one was left open.
_QUOTED = r"""{q}(?:[^{q}]|(?<![,\s]){q})*?{q}(?={end}|\s*$|\s*/[^{q}]*$|\s+/)"""
_UNQUOTED = r"""(?<=,)\s*+[A-Za-z][^,'"]*+(?=,)|[^\s,'"/]++(?=[\s,/]|$)"""


def _pattern(end: str) -> re.Pattern[str]:
    quoted = "|".join(_QUOTED.format(q=quote, end=end) for quote in "'\"")
    return re.compile(rf"\s*?(?:({quoted}|{_UNQUOTED})\s*+,?|(,)|/.*|(\S))")


# The second reads `'JOES' BAR',` as one name.
_PATTERNS = _pattern(end=r"[\s,]"), _pattern(end=r"\s*,")


def split(line: str, number: int) -> list[str]:
    """The fields before any comment. Quotes are kept, and a field left blank is empty."""
    if len(line) > _MAX_LINE:
        raise InputError(f"line {number}: longer than the limit of {_MAX_LINE:,} characters")
    for pattern in _PATTERNS:
        found = pattern.findall(line.rstrip())
        if not any(stray for _, _, stray in found):
            return [field.strip() for field, comma, _ in found if field or comma]
    raise InputError(f"line {number}: a quote is left open or is out of place")
