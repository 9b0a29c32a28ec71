"""Tables for LaTeX that fit the text's width and a page. They need the package booktabs, and no other."""

import re
import unicodedata
from collections.abc import Iterator, Sequence

from pylatexenc.latexencode import RULE_REGEX, UnicodeToLatexConversionRule, UnicodeToLatexEncoder

# pdfLaTeX stops at a character that the class `article` has no font for, and sets | as a dash.
_FONT_RULES = [
    (re.compile(r"[^ -~À-žΑ-ω°±µ–—‘’“”…≤≥∞→]|[ÐÞðþĄąĐđĘęĮįŉŊŋŲų]"), "?"),
    (re.compile(r"\|"), r"{\\textbar}"),
]
_escaped = UnicodeToLatexEncoder(
    conversion_rules=[UnicodeToLatexConversionRule(RULE_REGEX, _FONT_RULES), "defaults"],
    unknown_char_policy="replace",
    unknown_char_warning=False,
).unicode_to_latex
_LINES = 45
_LETTERS_IN_A_CAPTION = 58  # about what a page holds, and a line of a caption
_LETTERS = 14  # a longer word may be broken
_AFTER_A_SIGN = r"(?<=[/,:=_-])"
_LAST_RESORT = r"\penalty5000{}"
_LETTERS_IN_A_HEADING = {5: 9, 4: 12, 3: 16}  # by the number of even columns
_NAME_WIDTH = 0.33
_LETTERS_IN_A_LINE = 25  # the first column's share of the width, and about what that holds


def _breakable(text: str, letters: int = _LETTERS) -> str:
    """A long word may break after a sign, and failing that anywhere."""

    def word(whole: str) -> str:
        parts = re.split(_AFTER_A_SIGN, whole) if len(whole) > letters else [whole]
        pieces = (_LAST_RESORT.join(map(_escaped, part)) if len(part) > letters else _escaped(part) for part in parts)
        return r"\allowbreak{}".join(filter(None, pieces))

    return " ".join(map(word, unicodedata.normalize("NFC", text).split()))


def most_columns(headings: Sequence[str]) -> int:
    """How many even columns a table may have, if it is to break no word of these headings."""
    longest = max(map(len, re.split(rf"\s|{_AFTER_A_SIGN}", " ".join(headings))))
    fitting = [count for count, letters in _LETTERS_IN_A_HEADING.items() if longest <= letters]
    return max(fitting, default=min(_LETTERS_IN_A_HEADING))


def latex_table(
    header: Sequence[str], rows: Sequence[Sequence[str]], caption: str, label: str = "", even: bool = False
) -> str:
    """The first cell names a group of rows, and the second a row. A long table goes on in further floats.

    A heading's last word goes below it if it is in brackets. With `even`, the headings are wrapped to one width.
    """
    width = (0.97 - _NAME_WIDTH) / (len(header) - 2) - 0.015
    headings = [_wrapped(name, width, r"[b]", "raggedleft", 9) if even else _stacked(name) for name in header[2:]]
    floats = []
    room = _LINES - 2 - max(len(name) // 6 for name in header[2:])
    for number, page in enumerate(_pages(rows, room, len(caption) // _LETTERS_IN_A_CAPTION)):
        lines = [
            r"\begin{table*}[p]" if number else r"\begin{table*}",
            r"\centering\small\sloppy\setlength{\tabcolsep}{2pt}",
        ]
        lines.append(rf"\caption{{{'Continued.' if number else _breakable(caption)}}}")
        lines += [rf"\label{{tab:mesbench-{label}}}"] * bool(label and not number)
        lines += [
            rf"\begin{{tabular*}}{{\linewidth}}{{@{{\extracolsep{{\fill}}}}l{'r' * len(headings)}@{{}}}}",
            r"\toprule",
        ]
        lines.append(" & ".join([_escaped(header[1]), *headings]) + r" \\")
        group = None
        for first, name, *cells in page:
            if first != group:
                title = _breakable(f"{header[0].capitalize()} {first}")
                lines += [r"\midrule", rf"\multicolumn{{{len(header) - 1}}}{{@{{}}l}}{{\emph{{{title}}}}} \\"]
            shown = _wrapped(name, _NAME_WIDTH, "[t]", "raggedright", _LETTERS) if len(name) > 20 else _escaped(name)
            # Without the braces, a [ or * would be read as an option of the row before.
            lines.append(" & ".join([f"{{{shown}}}", *map(_escaped, cells)]) + r" \\")
            group = first
        floats.append("\n".join([*lines, r"\bottomrule", r"\end{tabular*}", r"\end{table*}", ""]))
    return "\n".join(floats)


def _wrapped(text: str, width: float, anchor: str, alignment: str, letters: int) -> str:
    return rf"\parbox{anchor}{{{width:.3f}\linewidth}}{{\{alignment}\strut {_breakable(text, letters)}\strut}}"


def _stacked(heading: str) -> str:
    name, bracket, unit = heading.partition(" (")
    return rf"\shortstack[r]{{{_escaped(name)}\strut\\({_escaped(unit)}\strut}}" if bracket else _escaped(heading)


def _pages(rows: Sequence[Sequence[str]], room: int, lines: int) -> Iterator[list[Sequence[str]]]:
    """Each of at most `room` lines. The first has already used some."""
    page: list[Sequence[str]] = []
    for row in rows:
        height = 1 + len(row[1]) // _LETTERS_IN_A_LINE + 2 * (not page or page[-1][0] != row[0])
        if page and lines + height > room:
            yield page
            page = []
            lines = 2
        page.append(row)
        lines += height
    yield page
