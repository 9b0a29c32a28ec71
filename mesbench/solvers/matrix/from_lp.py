"""Reading CPLEX's LP format, as the modelling layers write it. Every word is understood or refused."""

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

from mesbench.problem.errors import Unreadable
from mesbench.solvers.matrix.draft import Draft, not_linear
from mesbench.solvers.matrix.model import Matrix

_HEADINGS = {
    "minimize": r"minimi[sz]e|minimum|min",
    "maximize": r"maximi[sz]e|maximum|max",
    "rows": r"subject\s+to|such\s+that|s\.t\.|st\.?|lazy\s+constraints(?:\s+[123]$)?|user\s+cuts",
    "bounds": r"bounds?",
    "nonlinear": r"general\s+constraints?|gencons|nonlinear\s+\w+",
    "integers": r"generals?|gen|integers?",
    "binaries": r"binary|binaries|bin",
    "semi": r"semi-?continuous|semis?",
    "sos": r"sos",
    "piecewise": r"pwlobj|pwl",
    "scenarios": r"scenario",
    "end": r"end",
}
# A word that an operator follows is a variable, such as `gen`.
_HEADING = re.compile(
    rf"\s*(?:{'|'.join(f'(?P<{kind}>{words})' for kind, words in _HEADINGS.items())})(?:\s+|$)(?![\s<>=:]|free\b)",
    re.IGNORECASE,
)
_NOT_LINEAR = {
    "nonlinear": "general constraints, such as indicators or nonlinear terms",
    "semi": "semi-continuous variables",
    "sos": "SOS constraints",
    "piecewise": "piecewise-linear terms",
}
_LISTS = ("integers", "binaries")
_PLAIN_WORD = re.compile(r"[A-Za-z-]{4,}(?!\S)")  # in a list of names, an unknown heading would pass for a variable
# Gurobi and PuLP part all words by spaces, and their names may hold signs.
_SPACED_FILE = re.compile(r"(?:\\.*\n)*\\ LP format - for model browsing|\\\* \S* \*\\\nM(?:in|ax)imize\n")
_SPACED_NAME = r"[^\s\[\]*^]\S*"
_NAME = r"[^\s\d.+\-*^<>=:\[\]](?:_-(?=\d)|\[[^\s\[\]]*\]|\([^\s()]*\)|[^\s+\-*^<>=:\[\]])*"
_RELATIONS = {"<": "<", "<=": "<", "=<": "<", ">": ">", ">=": ">", "=>": ">", "=": "=", "==": "="}
_MIRRORED = {"<": ">", ">": "<", "=": "="}


def _token_pattern(name: str) -> re.Pattern[str]:
    return re.compile(
        r"(?P<label>(?<![^\s])[^\s:<>=]+\s*:)|(?P<arrow><?->)|(?P<relation>[<>]=?|=[<>=]?)|(?P<sign>[+-])"
        r"|(?P<number>(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|(?:inf(?:inity)?|nan)(?![^\s<>=]))"
        rf"|(?P<name>{name})|(?P<other>\S)",
        re.IGNORECASE,
    )


class _Token(NamedTuple):
    kind: str
    text: str
    line: int


class _Sum(NamedTuple):
    terms: dict[int, float]
    constant: float


def from_lp(text: str) -> Matrix:
    pattern = _token_pattern(_SPACED_NAME if _SPACED_FILE.match(text) else _NAME)
    return _Reader(_tokens(text, pattern)).matrix()


def _tokens(text: str, pattern: re.Pattern[str]) -> Iterator[_Token]:
    names = set[str]()
    section = ""
    number = 0
    for number, whole in enumerate(text.split("\n"), 1):
        line = whole.partition("\\")[0]
        heading = _HEADING.match(line)
        if heading and _is_heading(heading, line, names, number):
            section = str(heading.lastgroup)
            line = line[heading.end() :]
            yield _Token("heading", section, number)
        elif section in _LISTS and (word := _PLAIN_WORD.match(line)) and word[0] not in names:
            raise Unreadable(f"line {number}: the model has a section {line[:40]}, which is no part of a linear model")
        for found in pattern.finditer(line):
            if found.lastgroup == "name":
                names.add(found[0])
            yield _Token(str(found.lastgroup), found[0], number)
    yield _Token("nothing", "", number)


def _is_heading(heading: re.Match[str], line: str, names: set[str], number: int) -> bool:
    """A variable may have the name of a section."""
    word = heading[0].strip()
    rest = line[heading.end() :]
    if word in names and not rest and not line[0].isspace():
        raise Unreadable(f"line {number}: {word} may be a variable or a section; rename the variable")
    begins_sum = rest.startswith(("+", "-")) and heading.lastgroup not in ("minimize", "maximize", "rows")
    return word not in names and not begins_sum


class _Reader:
    def __init__(self, tokens: Iterator[_Token]) -> None:
        self._draft = Draft()
        self._tokens = tokens
        self._next = self._last = next(tokens)

    def matrix(self) -> Matrix:
        if self._next.kind != "heading" or self._next.text not in ("minimize", "maximize"):
            raise self._unexpected("Minimize or Maximize")
        self._draft.is_maximized = self._take("heading") == "maximize"
        self._objective()
        while (section := self._take("heading", "a section, or End")) != "end":
            if section in ("minimize", "maximize", "scenarios"):
                raise self._refusal(f"the model has several {'scenarios' if section == 'scenarios' else 'objectives'}")
            while self._next.kind not in ("heading", "nothing"):
                self._statement(section)
        if self._next.kind != "nothing":
            raise self._refusal("there is more after End")
        return self._draft.matrix()

    def _objective(self) -> None:
        if self._next.kind == "label":
            self._take("label")
        terms, self._draft.offset = self._sum()
        for place, cost in terms.items():
            self._draft.columns[place].cost = cost
        if self._next.kind == "label":
            raise self._refusal("the model has several objectives, or lacks Subject To")

    def _statement(self, section: str) -> None:
        if section == "rows":
            self._row()
        elif section == "bounds":
            self._bound()
        elif section in _LISTS:
            column = self._draft.column(self._take("name", "a variable"))
            column.is_integer = True
            column.is_binary |= section == "binaries"
        else:
            raise self._refusal(not_linear(_NOT_LINEAR[section]))

    def _row(self) -> None:
        draft = self._draft
        name = self._take("label")[:-1].strip() if self._next.kind == "label" else f"row {len(draft.rows)}"
        body = self._sum()
        relation = self._relation()
        if body.terms:
            sides = [(relation, self._number())]
        else:
            sides = [(_MIRRORED[relation], body.constant)]
            body = self._sum(may_be_lone_number=True)
            if self._next.kind == "relation":
                if self._relation() != relation or relation == "=":
                    raise self._refusal(f"the two relations of {name} should both be <= or both >=")
                sides.append((relation, self._number()))
        if self._is_on_same_line and self._next.kind != "label":
            raise self._unexpected("the end of the row after its right side")
        lower = max((side for relation, side in sides if relation != "<"), default=-math.inf)
        upper = min((side for relation, side in sides if relation != ">"), default=math.inf)
        draft.add_row(name, body.terms, lower - body.constant, upper - body.constant)

    def _bound(self) -> None:
        sides = []
        if self._next.kind != "name":
            value = self._number()
            sides.append((_MIRRORED[self._relation()], value))
        column = self._draft.column(self._take("name", "a variable"))
        if not sides and self._next.text.lower() == "free":
            self._take("name")
            column.lower = -math.inf  # CBC gives an upper bound first, and means it to stay
        elif not sides or self._next.kind == "relation":
            sides.append((self._relation(), self._number()))
        for relation, value in sides:
            if relation != "<":
                column.lower = value
            if relation != ">":
                column.upper = value

    def _sum(self, may_be_lone_number: bool = False) -> _Sum:
        """A number that ends its line may be all the right side of a row without variables."""
        terms: dict[int, float] = {}
        constant = 0.0
        goes_on = self._next.kind in ("sign", "number", "name")
        while goes_on:
            value = self._sign()
            is_constant = self._next.kind == "number"
            if is_constant:
                value *= float(self._take("number"))
                if may_be_lone_number and not terms and not self._is_on_same_line:
                    return _Sum({}, constant + value)
                if self._next.text == "*":
                    self._take("other")
                    is_constant = False
            if is_constant and self._next.kind != "name":
                constant += value
            else:
                place = self._draft.place(self._take("name", "a variable"))
                terms[place] = terms.get(place, 0.0) + value
            goes_on = self._next.kind == "sign"
        return _Sum(terms, constant)

    def _sign(self) -> float:
        sign = 1.0
        while self._next.kind == "sign":
            sign *= -1 if self._take("sign") == "-" else 1
        return sign

    def _number(self) -> float:
        return self._sign() * float(self._take("number", "a number"))

    def _relation(self) -> str:
        return _RELATIONS[self._take("relation", "<=, >= or =")]

    @property
    def _is_on_same_line(self) -> bool:
        return self._next.line == self._last.line and self._next.kind != "nothing"

    def _take(self, kind: str, expected: str = "") -> str:
        if self._next.kind != kind:
            raise self._unexpected(expected)
        self._last = self._next
        self._next = next(self._tokens)
        return self._last.text

    def _unexpected(self, expected: str) -> Unreadable:
        kind, text, _ = self._next
        if kind == "arrow":
            return self._refusal(not_linear("general constraints, such as indicators"))
        if text in ("[", "*", "^"):
            return self._refusal(not_linear("products or powers of variables"))
        return self._refusal(f"expected {expected}, not {repr(text[:80]) if text else 'the end of the file'}")

    def _refusal(self, cause: object) -> Unreadable:
        return Unreadable(f"line {self._next.line}: {cause}")
