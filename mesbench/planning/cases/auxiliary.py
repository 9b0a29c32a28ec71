"""The blocks of a PowerWorld auxiliary file."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from mesbench.planning.cases.entries import Entry
from mesbench.problem.errors import InputError

_NOISE = re.compile(r'(?P<text>"[^"\n]*")|//[^\n]*|<SUBDATA\b(?s:.*?)(?:</SUBDATA>|\Z)', re.IGNORECASE)
_BLOCK = re.compile(r'(?P<heading>[^{}]*+)\{(?P<body>(?:"[^"\n]*+"|[^"{}]++|")*+)\}')
_LONG_HEADING = re.compile(r"DATA\b[^(]*\(\s*(\w+)\s*,\s*\[([^\]]*)\]([^)]*)\)", re.IGNORECASE)
_SHORT_HEADING = re.compile(r"(\w++)[^(]*+\(([^)]*)\)()")
_VALUE = re.compile(r'"(?:[^"]|"")*"|[^\s"]+|"')
_COMMA_VALUE = re.compile(r'(?:^|,)\s*("(?:[^"]|"")*"|[^,]*)')


class Block(NamedTuple):
    kind: str  # in lower case, as are the names of its fields
    line: int
    names: list[str]
    body: str
    has_commas: bool

    def entries(self) -> Iterator[Entry]:
        """An object starts on a line of its own, and may go on over several."""
        values: list[str] = []
        place = ""
        for number, line in enumerate(self.body.split("\n"), self.line):
            if not (line := line.strip()):
                continue
            place = place if values else f"line {number}"
            values += [value.strip() for value in (_COMMA_VALUE if self.has_commas else _VALUE).findall(line)]
            if len(values) > len(self.names) or '"' in values:
                break
            if len(values) == len(self.names):
                texts = (value.strip('"').strip() for value in values)
                yield Entry(place, dict(zip(self.names, texts, strict=True)))
                values = []
        if values:
            raise InputError(f"{place}: a {self.kind} row should have {len(self.names)} values, with quotes closed")

    def size(self) -> int:
        """For objects that are not read, whose faults do not matter: at worst, each line is taken for one."""
        try:
            return sum(1 for _ in self.entries())
        except InputError:
            return sum(bool(line.strip()) for line in self.body.split("\n"))


def blocks(source: str) -> Iterator[Block]:
    text = _NOISE.sub(lambda match: match["text"] or "\n" * match[0].count("\n"), source)
    offset = 0
    line = 1
    while match := _BLOCK.match(text, offset):
        heading = match["heading"].strip()
        line += match["heading"].count("\n")
        if re.match(r"SCRIPT\b", heading, re.IGNORECASE):
            yield Block("script", line, [], match["body"], False)
        elif parts := _LONG_HEADING.fullmatch(heading) or _SHORT_HEADING.fullmatch(heading):
            names = [name.strip().lower().removesuffix(":0") for name in parts[2].split(",")]
            yield Block(parts[1].lower(), line, names, match["body"], "CSV" in parts[3].upper())
        else:
            raise InputError(f"line {line}: a block has no heading such as 'DATA (Bus, [BusNum, …])'")
        offset = match.end()
        line = line + match["body"].count("\n")
    if rest := text[offset:].lstrip():
        line += text.count("\n", offset, len(text) - len(rest))
        raise InputError(f"line {line}: a block is never closed; is the file cut short?")
