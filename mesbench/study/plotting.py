"""What all figures share. No pyplot: it would pick a window system and keep global state."""

import io
import re
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.figure import Figure

from mesbench.files.text import printable, replacing, require_writable
from mesbench.problem.errors import InputError

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE = "#0072b2"
ORANGE = "#e69f00"
GREEN = "#009e73"
RED = "#d55e00"
PURPLE = "#cc79a7"
SKY = "#56b4e9"
GREY = "#777777"
PALETTE = (BLUE, ORANGE, GREEN, RED, PURPLE, SKY, GREY, "#000000")
_FORMATS = (".png", ".svg", ".pdf")


def new_figure(width: float, height: float) -> Any:
    return Figure(figsize=(width, height), dpi=130, layout="constrained")


def literal(text: str) -> str:
    """A user's text, in characters that a figure can hold, and safe from being read as mathematics."""
    return re.sub(r"[\t\r]", " ", printable(text)).replace("$", r"\$")


def require_figure_path(path: Path) -> None:
    if path.suffix.lower() not in _FORMATS:
        raise InputError(f"{path}: a figure's name should end in {', '.join(_FORMATS)}")
    require_writable(path)


def save(figure: Figure, path: Path) -> None:
    require_figure_path(path)
    drawn = io.BytesIO()  # Matplotlib's PDF writer turns a full disk into other errors
    with mpl.rc_context({"svg.fonttype": "none", "pdf.fonttype": 42}):  # publishers refuse the default, Type 3
        figure.savefig(drawn, format=path.suffix[1:].lower())
    with replacing(path) as temporary:
        temporary.write_bytes(drawn.getvalue())


def as_svg(figure: Figure) -> str:
    """An <svg> element for a web page."""
    buffer = io.StringIO()
    with mpl.rc_context({"svg.fonttype": "none"}):
        figure.savefig(buffer, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    return buffer.getvalue()[buffer.getvalue().index("<svg") :]
