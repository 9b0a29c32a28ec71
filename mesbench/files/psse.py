"""Screening a PSS/E RAW file for what powerio would misread without a word."""

import re

from mesbench.problem.errors import InputError

_END_OF_SECTION = re.compile(r"\s*0\s*(/.*)?")
_SECTIONS = ("BUS", "LOAD", "FIXED SHUNT", "GENERATOR", "BRANCH", "TRANSFORMER", "AREA", "TWO-TERMINAL DC")


def screened(source: str) -> str:
    """powerio finds sections by the comments that end them, and takes a cut-off file for a whole one."""
    lines = source.upper().split("\n")
    header = next(number for number, line in enumerate(lines) if line.strip() and not line.startswith("@!"))
    ends = [number for number in range(header + 3, len(lines)) if _END_OF_SECTION.fullmatch(lines[number])]
    revision = re.match(r"[^,]*,[^,]*,\s*(\d+)", lines[header])
    if revision and revision[1] in ("32", "33"):
        for place, number in enumerate(ends[: len(_SECTIONS) - 1]):
            lines[number] = f"0 / END OF {_SECTIONS[place]} DATA, BEGIN {_SECTIONS[place + 1]} DATA"
    for number in ends:
        if "END OF TRANSFORMER" in lines[number]:
            return "\n".join(lines[header:])
        if "BEGIN" not in lines[number]:
            raise InputError(
                f"line {number + 1}: a section ends without naming the next, as in "
                "'0 / END OF BUS DATA, BEGIN LOAD DATA'; save the case as revision 33"
            )
    raise InputError(f"line {len(lines)}: the file ends before its transformer data does; is it cut short?")
