"""A map of outage risk, the storm and the chosen sites."""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.patches import Rectangle
from matplotlib.transforms import Bbox
from scipy.sparse.csgraph import dijkstra

from mesbench.hazard.geometry import Points, hop_graph
from mesbench.planning.charts.backdrops import Backdrop
from mesbench.planning.wind.field import Course, Track
from mesbench.problem.instance import Instance, Placement
from mesbench.problem.network import Array, MeanOutage, Network
from mesbench.study.plotting import BLUE, GREEN, GREY, literal, new_figure

_PIVOTS = 50
_LABELLED_UNITS = 25
_LABELLED_STARTERS = 10
_RISK_LEFT_OUT = 0.02  # of the expected outages, on each side of a zoomed map
_FRAME = 1.15  # its width over its height
_RISK_COLOURS = LinearSegmentedColormap.from_list("risk", ["#fdc95c", "#fd8d3c", "#e31a1c", "#67001f"])
_WIND_LEVELS = (18, 25, 30, 35, 40, 50, 60)
_WIND_SHADES = ("#eef3f8", "#dfe9f3", "#ccdcec", "#b6cde4", "#9fbcdb", "#88aad1", "#7397c6")
_TRACK_STYLES = ("o--", "s-", "^:", "x-.")
_WIND_RASTER = 110

_TOGETHER = 14  # pixels within which marks share a label
_MOST_LINES = 6
_DIRECTIONS = [(1, 0), (-1, 0), (1, 1), (1, -1), (-1, 1), (-1, -1), (0, 1), (0, -1)]
_DISTANCES = (12, 28, 48, 75, 110)  # points


def map_figure(instance: Instance, placement: Placement, backdrop: Backdrop, whole: bool = False) -> Any:
    """Zoomed to the risk and the units, unless `whole`."""
    grid = instance.grid
    network = Network.of(instance.grid)
    places = backdrop.places
    xy = places.xy if places else _layout(network)
    geographic = bool(places and places.geographic)
    if geographic:
        xy = _unwrapped(xy, xy[0, 0])
    stretch = 1 / max(0.1, np.cos(np.radians(xy[:, 1].mean()))) if geographic else 1.0
    segments = np.stack([xy[network.origin], xy[network.destination]], axis=1)
    risk = np.array(list(MeanOutage.of(grid, instance.scenarios).branches.values()))
    units = np.array([grid.positions["buses"][bus] for bus in placement], dtype=int)
    starters = np.unique(network.generator_bus[network.black_start])
    important = np.vstack([_where_risk_is(segments, risk), xy[units]])
    view = everything = _view(xy, stretch, 0)
    if risk.any() and not whole:
        zoomed = _view(important, stretch, everything.width / 10)
        view = zoomed if zoomed.width < 0.7 * everything.width else everything

    figure = new_figure(9.5, 8)
    axes = figure.subplots()
    axes.set(xlim=view.intervalx, ylim=view.intervaly, aspect=stretch, autoscale_on=False)
    _draw_grid(axes, xy, segments, risk, crowded=sum(view.contains(*place) for place in xy) >= 300)
    eyes = _draw_tracks(axes, backdrop.tracks, view, geographic)
    _draw_wind(axes, backdrop.tracks, view)
    axes.scatter(*xy[starters].T, s=70, marker="s", color=GREEN, edgecolors="white", zorder=5, label="black start")
    axes.scatter(*xy[units].T, s=230, marker="*", color=BLUE, edgecolors="white", zorder=6, label="unit")
    if places:
        axes.set(xlabel="longitude" if geographic else "x", ylabel="latitude" if geographic else "y")
    else:
        axes.set(xticks=[], yticks=[], xlabel="schematic: no coordinates were given")
    chosen = f"{len(placement)} {'site' if instance.has_costs else 'unit'}(s)"  # a site may take several units
    axes.set_title(literal(f"{_short(instance.name or 'Grid', 60)}: outage risk and {chosen}"))
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    figure.get_layout_engine().execute(figure)
    axes.apply_aspect()
    figure.set_layout_engine("none")  # labels are placed by the pixel

    taken = []
    if view is not everything:
        inset = _inset(axes, view, everything, [important, *eyes, *xy[units, None]])
        inset.add_collection(LineCollection(list(segments), colors="#b0b0b0", linewidths=0.3))
        inset.scatter(*xy[starters].T, s=14, marker="s", color=GREEN, zorder=3)
        taken.append(inset.get_window_extent())
    groups = ((units, BLUE, _LABELLED_UNITS), (starters, GREEN, _LABELLED_STARTERS))
    marks = [
        _Mark(xy[at], _name(grid.buses[at].id, backdrop.names), colour)
        for group, colour, most in groups
        for at in (group if len(group) <= most else ())
    ]
    _label_marks(axes, marks, taken)
    return figure


def _short(text: str, most: int) -> str:
    text = " ".join("".join(letter if letter.isprintable() else " " for letter in text).split())
    return text if len(text) <= most else text[: most - 1] + "…"


def _name(bus: int, names: Mapping[int, str]) -> str:
    return f"{_short(names[bus], 28)} ({bus})" if bus in names else str(bus)


def _unwrapped(xy: Array, longitude: float) -> Array:
    """With each longitude within half a turn of this one, so that nothing is cut at the date line."""
    return np.column_stack([xy[:, 0] - 360 * np.round((xy[:, 0] - longitude) / 360), xy[:, 1]])


def _where_risk_is(segments: Array, risk: Array) -> Array:
    """The ends of branches, without the outermost on each side that hold little of the risk."""
    ends = segments.reshape(-1, 2)
    weights = risk.repeat(2)
    kept = weights > 0
    for order in np.argsort(ends, axis=0).T:
        inner = np.minimum(weights[order].cumsum(), weights[order][::-1].cumsum()[::-1])
        kept[order[inner < _RISK_LEFT_OUT * weights.sum()]] = False
    return ends[kept]


def _view(xy: Array, stretch: float, least_width: float) -> Bbox:
    """A box of the frame's shape around the points, with a margin."""
    spans = np.ptp(xy, axis=0)
    middle = (xy.min(axis=0) + xy.max(axis=0)) / 2
    width = max(1.16 * spans[0], 1.16 * spans[1] * stretch * _FRAME, least_width) or 1.0
    half = np.array([width, width / stretch / _FRAME]) / 2
    return Bbox([middle - half, middle + half])


def _draw_grid(axes: Any, xy: Array, segments: Array, risk: Array, crowded: bool) -> None:
    order = np.argsort(risk)
    thin = 0.6 if crowded else 2.0
    lines = list(segments[order])
    scale = Normalize(0, risk.max(initial=0.0) or 1.0)
    axes.add_collection(LineCollection(lines, colors="#b8b8b8", linewidths=thin, label="little or no risk"))
    at_risk = LineCollection(lines, cmap=_RISK_COLOURS, norm=scale, linewidths=thin + 0.4 + 1.4 * scale(risk[order]))
    at_risk.set_array(np.ma.masked_less(risk[order], 0.03 * risk.max(initial=1e-9)))
    axes.add_collection(at_risk)
    axes.scatter(*xy.T, s=3 * thin**2, color=GREY, linewidths=0, zorder=1)
    axes.figure.colorbar(at_risk, ax=axes, shrink=0.6, label="probability that the branch is out")


def _draw_tracks(axes: Any, tracks: Sequence[Track], view: Bbox, geographic: bool) -> list[Array]:
    """Returns their points, as drawn."""
    drawn = []
    few = len(tracks) <= len(_TRACK_STYLES)
    for number, track in enumerate(tracks):
        xy = track.points.xy
        if geographic:
            xy = np.column_stack([np.unwrap(xy[:, 0], period=360), xy[:, 1]])
            xy[:, 0] -= 360 * np.round((np.median(xy[:, 0]) - view.intervalx.mean()) / 360)
        if few:
            label = literal(f"track of {_short(track.name.title(), 24)}" if track.name else "track")
            axes.plot(*xy.T, _TRACK_STYLES[number], color="black", linewidth=1.3, markersize=3, zorder=3, label=label)
        else:
            axes.plot(*xy.T, color="black", linewidth=0.5, zorder=3, label=None if number else "tracks")
        drawn.append(xy)
    return drawn


def _draw_wind(axes: Any, tracks: Sequence[Track], view: Bbox) -> None:
    if courses := [Course.of(track.points, track.wind) for track in tracks if track.wind is not None]:
        x, y = np.meshgrid(*np.linspace(view.min, view.max, _WIND_RASTER).T)
        raster = Points(np.column_stack([x.ravel(), y.ravel()]), True).embedded()
        wind = np.max([course.peaks(raster, raster, np.ones(1)) for course in courses], axis=0).reshape(x.shape)
        swath = axes.contourf(x, y, wind, _WIND_LEVELS, colors=_WIND_SHADES, extend="max", zorder=0)
        label = "peak sustained wind (m/s)" + (", the highest of any track" if len(courses) > 1 else "")
        axes.figure.colorbar(swath, ax=axes, location="bottom", shrink=0.5, aspect=35, pad=0.02, label=label)


def _inset(axes: Any, view: Bbox, everything: Bbox, important: Sequence[Array]) -> Any:
    """A frame for the whole grid, in the corner where it hides the least share of each set of points."""
    shares = [(points - view.min) / view.size for points in important if len(points)]
    size = 0.24

    def hidden(corner: tuple[float, float]) -> float:
        return sum((np.abs(points - corner - size / 2).max(axis=1) < size / 2 + 0.03).mean() for points in shares)

    corner = min(((x, y) for x in (0.99 - size, 0.01) for y in (0.01, 0.99 - size)), key=hidden)
    inset = axes.inset_axes((*corner, size, size), xlim=everything.intervalx, ylim=everything.intervaly, zorder=4.5)
    inset.set(xticks=[], yticks=[], autoscale_on=False)
    inset.add_patch(Rectangle(view.min, *view.size, fill=False, linewidth=0.9, zorder=4))
    inset.get_tightbbox()  # which puts it in its place
    return inset


def _layout(network: Network) -> Array:
    """Pivot multidimensional scaling of hop distances: spring layouts take minutes on large grids."""
    size = len(network.load)
    pivots = np.unique(np.linspace(0, size - 1, _PIVOTS).astype(int))
    hops = dijkstra(hop_graph(network), directed=False, indices=pivots, unweighted=True)
    squares = np.where(np.isfinite(hops), hops, hops[np.isfinite(hops)].max() + 1).T ** 2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1, keepdims=True) + squares.mean()
    vectors, sizes, _ = np.linalg.svd(centred, full_matrices=False)
    return np.column_stack([vectors * np.sqrt(sizes), np.zeros(size)])[:, :2]


class _Mark(NamedTuple):
    place: Array
    text: str
    colour: str


def _label_marks(axes: Any, marks: Sequence[_Mark], taken: Sequence[Bbox]) -> None:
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
        covered.append(_place_label(axes, first._replace(text="\n".join(lines)), anchor, frame, covered))


def _place_label(axes: Any, mark: _Mark, anchor: Array, frame: Bbox, covered: list[Bbox]) -> Bbox:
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
