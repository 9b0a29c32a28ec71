"""Labels on a map, each inside the frame and clear of the others where there is room."""

from collections.abc import Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from matplotlib.transforms import Bbox

from mesbench.problem.network import Array
from mesbench.study.plotting import literal

_TOGETHER = 14  # pixels within which marks share a label
_MOST_LINES = 6
_DIRECTIONS = [(1, 0), (-1, 0), (1, 1), (1, -1), (-1, 1), (-1, -1), (0, 1), (0, -1)]
_DISTANCES = (12, 28, 48, 75, 110)  # points


class Mark(NamedTuple):
    place: Array
    text: str
    colour: str


def label_marks(axes: Any, marks: Sequence[Mark], taken: Sequence[Bbox]) -> None:
    """The figure's layout must be final. Marks outside the frame get no label, and no label covers `taken`."""
    frame = axes.get_window_extent().padded(-3)
    shown = [(mark, at) for mark in marks if frame.padded(3).contains(*(at := axes.transData.transform(mark.place)))]
    covered = [*taken, *(Bbox([at - 9, at + 9]) for _, at in shown)]
    while shown:
        first, anchor = shown[0]
        near = [mark.colour == first.colour and np.abs(at - anchor).max() <= _TOGETHER for mark, at in shown]
        lines = [mark.text for (mark, _), is_near in zip(shown, near, strict=True) if is_near]
        shown = [item for item, is_near in zip(shown, near, strict=True) if not is_near]
        if len(lines) > _MOST_LINES:
            lines[_MOST_LINES - 1 :] = [f"and {len(lines) - _MOST_LINES + 1} more"]
        covered.append(_place(axes, first._replace(text="\n".join(lines)), anchor, frame, covered))


def _place(axes: Any, mark: Mark, anchor: Array, frame: Bbox, covered: list[Bbox]) -> Bbox:
    backing = {"facecolor": "white", "edgecolor": "none", "alpha": 0.85, "pad": 1}
    label = axes.text(0, 0, literal(mark.text), fontsize=8.5, color=mark.colour, zorder=7, bbox=backing, va="bottom")
    size = label.get_window_extent().size
    pixels = axes.figure.dpi / 72

    def box(distance: float, direction: tuple[int, int]) -> Bbox:
        corner = anchor + np.multiply(direction, distance * pixels / np.hypot(*direction) + size / 2) - size / 2
        corner = corner.clip(frame.min, frame.max - size)
        return Bbox([corner, corner + size])

    def overlap(candidate: Bbox) -> float:
        shared = filter(None, (Bbox.intersection(candidate.padded(3), other) for other in covered))
        return sum(part.width * part.height for part in shared)

    best = min((box(*where) for where in product(_DISTANCES, _DIRECTIONS)), key=overlap)
    to_data = axes.transData.inverted().transform
    label.set_position(to_data(best.min))
    axes.plot(*to_data([anchor, anchor.clip(best.min, best.max)]).T, color=mark.colour, linewidth=0.7, zorder=4)
    return best
