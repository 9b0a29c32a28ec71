"""Tables for LaTeX that fit the text's width and a page. They need the package booktabs, and no other."""

import math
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
_LETTERS_IN_A_NOTE = 95  # in the height of such a line
_ROW_HEIGHTS = {"small": 1.0, "footnotesize": 0.87, "scriptsize": 0.73}  # in lines
_LETTERS = 14  # a longer word may be broken
_AFTER_A_SIGN = r"(?<=[/,:=_-])"
_LAST_RESORT = r"\penalty5000{}"
_LETTERS_IN_A_HEADING = {5: 9, 4: 12, 3: 16}  # by the number of even columns
_NAME_WIDTH = 0.33
_LETTERS_IN_A_LINE = 25  # the first column's share of the width, and about what that holds
_OWN_WIDTH = 0.1
# By the number of columns with a user's heading: the size of type and the width of names that leave room for them.
_FITS = {0: ("small", _NAME_WIDTH), 1: ("footnotesize", 0.27), 2: ("scriptsize", 0.21)}
MOST_OWN_COLUMNS = max(_FITS)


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
    header: Sequence[str],
    rows: Sequence[Sequence[str]],
    caption: str,
    label: str = "",
    *,
    note: str = "",
    even: bool = False,
    own_columns: int = 0,
) -> str:
    """The first cell names a group of rows, and the second a row. A long table goes on in further floats.

    A heading's last word goes below it if it is in brackets. With `even`, the headings are wrapped to one width.
    The last `own_columns` headings are a user's, and are always wrapped.
    """
    size, name_width = _FITS[own_columns]
    width = (0.97 - _NAME_WIDTH) / (len(header) - 2) - 0.015 if even else _OWN_WIDTH
    first_wrapped = 2 if even else len(header) - own_columns
    headings = [_stacked(name) for name in header[2:first_wrapped]]
    headings += [_wrapped(name, width, "[b]", "raggedleft", 9) for name in header[first_wrapped:]]
    letters = int(_LETTERS_IN_A_LINE * name_width / _NAME_WIDTH / _ROW_HEIGHTS[size])
    floats = []
    room = _LINES - 2 - max(len(name) // 6 for name in header[2:])
    used = len(caption) // _LETTERS_IN_A_CAPTION + math.ceil(len(note) / _LETTERS_IN_A_NOTE)
    for number, page in enumerate(_pages(rows, room / _ROW_HEIGHTS[size], used / _ROW_HEIGHTS[size], letters)):
        lines = [
            r"\begin{table*}[p]" if number else r"\begin{table*}",
            rf"\centering\{size}\sloppy\setlength{{\tabcolsep}}{{2pt}}\setlength{{\belowcaptionskip}}{{3pt}}",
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
            is_long = len(name) > 0.8 * letters
            shown = _wrapped(name, name_width, "[t]", "raggedright", _LETTERS) if is_long else _escaped(name)
            # Without the braces, a [ or * would be read as an option of the row before.
            lines.append(" & ".join([f"{{{shown}}}", *map(_escaped, cells)]) + r" \\")
            group = first
        lines += [r"\bottomrule", r"\end{tabular*}"]
        if note and not number:
            lines.append(rf"\par\smallskip\parbox{{\linewidth}}{{\footnotesize\emph{{Note.}} {_breakable(note)}}}")
        floats.append("\n".join([*lines, r"\end{table*}", ""]))
    return "\n".join(floats)


def _wrapped(text: str, width: float, anchor: str, alignment: str, letters: int) -> str:
    return rf"\parbox{anchor}{{{width:.3f}\linewidth}}{{\{alignment}\strut {_breakable(text, letters)}\strut}}"


def _stacked(heading: str) -> str:
    name, bracket, unit = heading.partition(" (")
    return rf"\shortstack[r]{{{_escaped(name)}\strut\\({_escaped(unit)}\strut}}" if bracket else _escaped(heading)


def _pages(rows: Sequence[Sequence[str]], room: float, lines: float, letters: int) -> Iterator[list[Sequence[str]]]:
    """Each of at most `room` lines. The first has already used some."""
    page: list[Sequence[str]] = []
    for row in rows:
        height = 1 + len(row[1]) // letters + 2 * (not page or page[-1][0] != row[0])
        if page and lines + height > room:
            yield page
            page = []
            lines = 2
        page.append(row)
        lines += height
    yield page
