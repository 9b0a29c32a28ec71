"""The tables of a MATPOWER .m file, and a refusal of MATLAB that powerio would misread without a word.

A case file is a program. powerio reads its literal tables and knows the standard kW and ohm
conversions; any other statement that could change the grid is refused here, by line.
"""

import re
from collections.abc import Iterator

from mesbench.planning.cases.matpower import COLUMNS, Struct
from mesbench.problem.errors import InputError

_COMMENT = re.compile(r"""(?P<text>(?<![\w\])}.'])'(?:[^'\n]|'')*'|"[^"\n]*")|(?P<join>\.\.\.[^\n]*\n)|[%#][^\n]*""")
_BLOCK_COMMENT_MARK = re.compile(r"^[ \t]*[%#]([{}])[ \t]*$", re.MULTILINE)
_STATEMENT = re.compile(
    r"(?=\S)(?:[^\[\]{}(),;\n]++|\[[^\]]*+\]?|\{[^}]*+\}?|\((?:[^()\n]|\([^()\n]*+\))*+\)|[^,;\n])++"
)
_NUMBER = r"[-+]?(?:(?:\d++\.?\d*+|\.\d++)(?:[eE][-+]?\d++)?|[iI]nf|NaN|nan)"
_ROW = re.compile(rf"(?:[\s,]*+{_NUMBER}(?![^\s,]))*+[\s,]*+")
_ID_COLUMNS = {"bus": 2, "gen": 1, "branch": 2, "switch": 2}
_CONVERSIONS = re.compile(
    r"\[[A-Z_,]+\]=idx_(bus|brch|gen)|Vbase=mpc\.bus\(1,BASE_KV\)\*1e3|Sbase=mpc\.baseMVA\*1e6"
    r"|mpc\.branch\(:,\[BR_R,?BR_X\]\)=mpc\.branch\(:,\[BR_R,?BR_X\]\)/\(Vbase\^2/Sbase\)"
    r"|mpc\.bus\(:,\[PD,?QD\]\)=mpc\.bus\(:,\[PD,?QD\]\)/1e3"
)
_LITERAL = rf"""(?:{_NUMBER}|true|false|'[^']*+'|"[^"]*+"|[\s,;\[\]{{}}])++"""
_VARIABLE = re.compile(rf"(?!(?:mpc|[VS]base|PD|QD|BR_[RX]|BASE_KV)\b)([A-Za-z]\w*)\s*=\s*({_LITERAL})")
_HARMLESS = re.compile(r"end|endfunction|return|define_constants|clc")
_FRESH_START = re.compile(r"clear(all)?|closeall|mpc=(struct(\(\))?|\[\])")
_BLOCK_START = re.compile(r"(if|for|parfor|while|switch|try)\b")


def parse(source: str) -> Struct:
    struct = Struct()
    for line, statement, span in _live_statements(source):
        bare = re.sub(r"\s", "", statement[:400])
        field, assigns = re.match(r"(?:mpc\.(\w+)(=?))?", bare).groups()  # type: ignore[union-attr]
        value = statement.partition("=")[2].strip()
        if field:
            _require_closed(line, field, value)
        if field and field not in ("baseMVA", *COLUMNS):
            struct.unread[field] = struct.unread.get(field, 0) + _count_rows(value)
            if assigns and field == "bus_name":
                struct.bus_names = _texts(source[slice(*span)])
        elif assigns and field == "baseMVA" and not struct.base_mva and re.fullmatch(_NUMBER, value):
            struct.base_mva = value
        elif assigns and field in COLUMNS.keys() - struct.tables.keys() and re.fullmatch(r"\[[^\[\]]*+\]", value):
            struct.tables[field] = _rows(line, field, statement)
        elif _is_new_conversion(bare, struct):
            struct.conversions.append(" ".join(statement.split()) + ";")
        elif not (_FRESH_START.fullmatch(bare) and struct == Struct()):
            raise InputError(
                f"line {line}: cannot be read faithfully, as MATLAB code is not run: "
                f"{' '.join(statement[:200].split())[:60]!r}; in MATLAB, use savecase to write plain tables"
            )
    return struct


def _require_closed(line: int, field: str, value: str) -> None:
    if value.count("[") > value.count("]") or value.count("{") > value.count("}"):
        raise InputError(f"line {line}: mpc.{field} is never closed; is the file cut short?")


def _count_rows(value: str) -> int:
    return sum(bool(row.strip()) for row in re.split(r"[;\n]", value.strip("[]{}")))


def _is_new_conversion(bare: str, struct: Struct) -> bool:
    done = (re.sub(r"[\s;]", "", statement) for statement in struct.conversions)
    return bool(_CONVERSIONS.fullmatch(bare)) and bare not in done


def _live_statements(source: str) -> Iterator[tuple[int, str, tuple[int, int]]]:
    """Each statement that is run and could matter, with the case called `mpc`; its line, and its span in the source."""
    code = _COMMENT.sub(_blank, _without_block_comments(source))
    zeros: set[str] = set()  # variables known to be 0: `if` on one of them opens dead code
    outputs: list[str] | None = None
    dead = False
    line = 1
    counted = 0
    for match in _STATEMENT.finditer(code):
        line += source.count("\n", counted, match.start())
        counted = match.start()
        statement = _renamed(match[0].rstrip(), outputs or [])
        bare = re.sub(r"\s", "", statement[:400])
        if dead and not _BLOCK_START.match(statement) and not bare.startswith("else"):
            dead = bare not in ("end", "endif")
        elif re.match(r"if\b", statement) and bare[2:].strip("()") in zeros and not dead:
            dead = True
        elif re.match(r"function\b", statement) and outputs is None:
            outputs = re.findall(r"\w+", statement.rpartition("=")[0])[1:]
        elif bare == "return":
            return
        elif (variable := _VARIABLE.fullmatch(statement)) and variable[1] not in (outputs or ()):
            zeros = zeros | {variable[1]} if variable[2] in ("0", "false") else zeros - {variable[1]}
        elif not _HARMLESS.fullmatch(bare):
            yield line, statement, match.span()


def _texts(statement: str) -> list[str]:
    quoted = filter(None, (match["text"] for match in _COMMENT.finditer(_without_block_comments(statement))))
    return [text[1:-1].replace("''", "'") for text in quoted]


def _renamed(statement: str, outputs: list[str]) -> str:
    """Version 1 returns each table apart, and version 2 may give its struct any name."""
    name = re.split(r"\W", statement, maxsplit=1)[0]
    if name not in outputs or name == "mpc":
        return statement
    return f"mpc.{statement}" if "bus" in outputs else "mpc" + statement.removeprefix(name)


def _without_block_comments(source: str) -> str:
    """Block comments nest."""
    pieces = []
    depth = 0
    start = 0
    for mark in _BLOCK_COMMENT_MARK.finditer(source):
        if mark[1] == "{" and (depth := depth + 1) == 1:
            pieces.append(source[start : mark.start()])
            start = mark.start()
        elif mark[1] == "}" and depth and (depth := depth - 1) == 0:
            pieces.append(re.sub(r"[^\n]", " ", source[start : mark.end()]))
            start = mark.end()
    if depth:
        line = source.count("\n", 0, start) + 1
        raise InputError(f"line {line}: a block comment is never closed")
    return "".join(pieces) + source[start:]


def _blank(match: re.Match[str]) -> str:
    """Keeps every offset, so that a place in the code is the same place in the source. A joined line ends in CR."""
    if match["text"]:
        return match[0][0] + re.sub(r"\W", " ", match[0][1:-1]) + match[0][-1]
    return " " * (len(match[0]) - 1) + ("\r" if match["join"] else " ")


def _rows(line: int, field: str, statement: str) -> list[tuple[str, list[str]]]:
    rows: list[tuple[str, list[str]]] = []
    counted = 0
    for match in re.compile(r"[^;\n]+").finditer(statement, statement.index("[") + 1, len(statement) - 1):
        if not (cells := match[0].replace(",", " ").split()):
            continue
        line += statement.count("\n", counted, match.start()) + statement.count("\r", counted, match.start())
        counted = match.start()
        if not _ROW.fullmatch(match[0]):
            fault = f"holds {next(cell for cell in cells if not _ROW.fullmatch(cell))[:30]!r}, not a number"
        elif rows and len(cells) != len(rows[0][1]):
            fault = f"has {len(cells)} columns, but the first row has {len(rows[0][1])}"
        elif not all(float(cell).is_integer() for cell in cells[: _ID_COLUMNS[field]]):
            fault = "has a bus number or type that is not whole"
        else:
            rows.append((f"line {line}", cells))
            continue
        raise InputError(f"line {line}: a row of mpc.{field} {fault}")
    return rows
