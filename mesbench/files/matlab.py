"""Screening a MATPOWER file for MATLAB that powerio would misread without a word.

A case file is a program. powerio reads its literal tables and knows the standard kW and ohm
conversions; any other statement that could change the grid is refused here, by line.
"""

import re
from collections.abc import Iterator

from mesbench.problem.errors import InputError

_COMMENT = re.compile(
    r"""(?P<text>(?<![\w\])}.'])'(?:[^'\n]|'')*'|"[^"\n]*")|(?P<join>\.\.\.[^\n]*\n)"""
    r"""|^[ \t]*[%#]\{[ \t]*$(?s:.*?)^[ \t]*[%#]\}[ \t]*$|[%#][^\n]*""",
    re.MULTILINE,
)
_STATEMENT = re.compile(r"(?=\S)(?:[^\[\]{}(),;\n]++|\[[^\]]*+\]|\{[^}]*+\}|\((?:[^()\n]|\([^()\n]*+\))*+\)|[^,;\n])++")
_NUMBER = r"[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|[iI]nf|NaN|nan)"
_ROW = re.compile(rf"(?:[\s,]*+{_NUMBER}(?![^\s,]))*+[\s,]*+")
_ID_COLUMNS = {"bus": 2, "gen": 1, "branch": 2, "dcline": 2}
_CONVERSIONS = re.compile(
    r"\[[A-Z_,]+\]=idx_(bus|brch|gen)|Vbase=mpc\.bus\(1,BASE_KV\)\*1e3|Sbase=mpc\.baseMVA\*1e6"
    r"|mpc\.branch\(:,\[BR_R,?BR_X\]\)=mpc\.branch\(:,\[BR_R,?BR_X\]\)/\(Vbase\^2/Sbase\)"
    r"|mpc\.bus\(:,\[PD,?QD\]\)=mpc\.bus\(:,\[PD,?QD\]\)/1e3"
)
_HARMLESS = re.compile(rf"end|endfunction|return|define_constants|(?!mpc=|[VS]base=)[a-z]\w*={_NUMBER}")
_BLOCK_START = re.compile(r"(if|for|while|switch|try)\b")


def screened(source: str) -> str:
    """The statements that define the grid, without comments or dead code. Raises InputError."""
    code = _COMMENT.sub(_blank, source)
    kept: list[str] = []
    defined: set[str] = set()
    zeros: set[str] = set()  # variables known to be 0: `if` on one of them opens dead code
    dead = returned = False
    for start, statement in _statements(code):
        bare = re.sub(r"\s", "", statement[:400])
        field, assigns = re.match(r"(?:mpc\.(\w+)(=?))?", bare).groups()  # type: ignore[union-attr]
        if dead and not _BLOCK_START.match(statement) and not bare.startswith("else"):
            dead = bare not in ("end", "endif")
        elif returned or (field and field not in {"baseMVA", "version", *_ID_COLUMNS}):
            continue
        elif re.match(r"if\b", statement) and bare[2:] in zeros and not dead:
            dead = True
        elif re.match(r"function\b", statement) and not kept:
            kept.append("function mpc = grid")
        elif assigns and field not in defined and (value := _literal(source, start, field, statement)):
            defined.add(field)
            kept.append(f"mpc.{field} = {value};")
        elif _CONVERSIONS.fullmatch(bare) and statement + ";" not in kept:
            kept.append(statement + ";")
        elif _HARMLESS.fullmatch(bare):
            name, _, number = bare.partition("=")
            zeros = zeros | {name} if number == "0" else zeros - {name}
            returned = bare == "return"
        else:
            raise InputError(
                f"line {_line(source, start)}: cannot be read faithfully, as MATLAB code is not run: "
                f"{' '.join(statement[:200].split())[:60]!r}; in MATLAB, use savecase to write plain tables"
            )
    if missing := [name for name in ("baseMVA", "bus", "gen", "branch") if name not in defined]:
        raise InputError(f"not a whole MATPOWER case of version 2: it has no mpc.{missing[0]}")
    return "\n".join(kept) + "\n"


def _blank(match: re.Match[str]) -> str:
    """Keeps every offset, so that a place in the code is the same place in the source."""
    if match["text"]:
        return re.sub(r"""[^\w'"]""", " ", match[0])
    return " " * len(match[0]) if match["join"] else re.sub(r"[^\n]", " ", match[0])


def _statements(code: str) -> Iterator[tuple[int, str]]:
    return ((match.start(), match[0].rstrip()) for match in _STATEMENT.finditer(code))


def _line(source: str, offset: int) -> int:
    return source.count("\n", 0, offset) + 1


def _literal(source: str, start: int, field: str, statement: str) -> str | None:
    """The value assigned, if it is a plain one."""
    value = statement.partition("=")[2].strip()
    if field not in _ID_COLUMNS:
        return value if re.fullmatch(rf"""{_NUMBER}|['"]\w*['"]""", value) else None
    if value.startswith("[") and (value.count("[") > 1 or "]" not in value):
        raise InputError(f"line {_line(source, start)}: mpc.{field} is never closed; is the file cut short?")
    if not (value.startswith("[") and value.endswith("]")):
        return None
    rows: list[list[str]] = []
    first = statement.index("[") + 1
    for match in re.finditer(r"[^;\n]+", statement[first:-1]):
        if not (cells := match[0].replace(",", " ").split()):
            continue
        if not _ROW.fullmatch(match[0]):
            fault = f"holds {next(cell for cell in cells if not _ROW.fullmatch(cell))[:30]!r}, not a number"
        elif rows and len(cells) != len(rows[0]):
            fault = f"has {len(cells)} columns, but the first row has {len(rows[0])}"
        elif not all(float(cell).is_integer() for cell in cells[: _ID_COLUMNS[field]]):
            fault = "has a bus number or type that is not whole"
        else:
            rows.append(cells)
            continue
        raise InputError(f"line {_line(source, start + first + match.start())}: a row of mpc.{field} {fault}")
    return "[\n" + "".join(" ".join(cells) + ";\n" for cells in rows) + "]"
