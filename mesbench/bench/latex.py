"""A campaign's summary as a LaTeX table. It needs the package booktabs."""

import re
from collections.abc import Sequence

from mesbench.files.text import printable

_ESCAPES = {"\\": "textbackslash", "~": "textasciitilde", "^": "textasciicircum", "<": "textless", ">": "textgreater"}
_ESCAPES |= {"|": "textbar"}


def escaped(text: str) -> str:
    def escape(found: re.Match[str]) -> str:
        if found[0] in "[]*":  # after a row's end, these would be read as its options
            return f"{{{found[0]}}}"
        return f"\\{_ESCAPES[found[0]]}{{}}" if found[0] in _ESCAPES else f"\\{found[0]}"

    return re.sub(r"[\\~^<>|&%$#_{}\[\]*]", escape, printable(" ".join(text.split())))


def latex_table(header: Sequence[str], rows: Sequence[Sequence[str]], caption: str) -> str:
    """The first column names a group of rows, and the second a row."""
    lines = [r"\begin{table}", r"\centering\small", rf"\caption{{{escaped(caption)}}}"]
    lines += [rf"\begin{{tabular}}{{ll{'r' * (len(header) - 2)}}}", r"\toprule", _row(header)]
    group = None
    for first, *rest in rows:
        if first != group:
            lines.append(r"\midrule")
        lines.append(_row([first if first != group else "", *rest]))
        group = first
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}", r"\end{table}", ""])


def _row(cells: Sequence[str]) -> str:
    return " & ".join(map(escaped, cells)) + r" \\"
