"""The places that a PowerWorld, pandapower or PyPSA case gives its buses. Nothing else of the case is read."""

import re
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from mesbench.files.documents import parse_json
from mesbench.files.text import read_text
from mesbench.planning.cases import MAX_CASE_BYTES
from mesbench.planning.cases.entries import Entry
from mesbench.planning.cases.pandapower import frame_entries, parse_net
from mesbench.planning.cases.powerworld import blocks_of
from mesbench.planning.cases.pypsa import bus_numbers, component_entries
from mesbench.problem.errors import InputError, located

_GEOGRAPHIC_SRIDS = (4326, 4258, 4269, 4283)  # WGS 84, and the datums of Europe, North America and Australia
_AXES = {"x": "longitude", "y": "latitude"}


class HeldPlaces(NamedTuple):
    buses: dict[int, Entry]  # those that have a place, as the fields x and y
    in_degrees: bool | None  # None if the format lets them be either
    names: Mapping[int, str] = {}  # only where a bus's number is no more than its row


def of_powerworld(source: str) -> HeldPlaces:
    """A bus's own place, or else its substation's."""
    buses = _objects(source, "bus", "number", "busnum")
    stations = _objects(source, "substation", "number", "subnum")
    places = {}
    for number, bus in buses.items():
        station = stations.get(bus.integer("subnumber", "subnum", default=0), Entry("", {}))
        choices = [
            (bus, "{}"),
            (bus, "{}string"),
            (bus, "{}:1"),
            (bus, "sub{}"),
            (station, "{}"),
            (station, "{}string"),
        ]
        stated = [
            Entry(entry.place, {axis: entry.text(form.format(word)) for axis, word in _AXES.items()})
            for entry, form in choices
        ]
        if place := next(filter(_is_known, stated), None):
            places[number] = place
    return HeldPlaces(places, in_degrees=True)


def _is_known(place: Entry) -> bool:
    """PowerWorld writes blanks or zeros for a place that it does not know."""
    return any(place.given(axis) and place.number_if_any(axis, 1) for axis in _AXES)


def _objects(source: str, kind: str, *keys: str) -> dict[int, Entry]:
    """By number. A later block changes the objects of an earlier one."""
    fields: dict[int, dict[str, str]] = defaultdict(dict)
    places = {}
    for block in blocks_of(source):
        for entry in block.entries() if block.kind == kind else ():
            key = entry.text(*keys) or entry.text("objectid").rpartition(" ")[2]
            if re.fullmatch(r"[0-9]{1,10}(\.0*)?", key):
                fields[number := int(float(key))] |= {name: text for name, text in entry.fields.items() if text}
                places[number] = entry.place
    return {number: Entry(place, fields[number]) for number, place in places.items()}


def of_pandapower(source: str) -> HeldPlaces:
    """From version 3 on, a bus has a GeoJSON point. Before, there was a table of x and y."""
    net = parse_net(source)[1]
    buses = frame_entries("bus", net.get("bus"))
    places = {index: _point(entry) for index, entry in buses.items() if entry.text("geo") not in ("", "null")}
    if not places and "bus_geodata" in net:
        places = frame_entries("bus_geodata", net["bus_geodata"])
    return HeldPlaces({index + 1: entry for index, entry in places.items() if entry.given("x", "y")}, in_degrees=None)


def _point(bus: Entry) -> Entry:
    geo: Any = bus.fields["geo"]
    try:
        x, y, *_ = (parse_json(geo) if isinstance(geo, str) else geo)["coordinates"]
    except (InputError, LookupError, TypeError, ValueError):
        raise bus.error("geo should be a GeoJSON point") from None
    return Entry(bus.place, {"x": x, "y": y})


def is_pypsa_buses(path: Path, text: str) -> bool:
    """Whether a table is PyPSA's buses.csv, in which names take the place of bus numbers."""
    first, *others = re.split(r"[,;\t]", re.sub(r'[" ]', "", text[:10_000].partition("\n")[0].lower()))
    return first in ("name", "") and ("v_nom" in others or path.name.lower() == "buses.csv")


def of_pypsa(path: Path, text: str) -> HeldPlaces:
    """`path` is buses.csv. PyPSA leaves out a column that is all 0, its default."""
    buses = component_entries(path, text)
    with located(path.parent):
        numbers = bus_numbers(buses)
    places = {
        number: Entry(bus.place.partition(": ")[2], {axis: bus.text(axis, default="0") for axis in _AXES})
        for number, bus in zip(numbers.values(), buses, strict=True)
        if bus.given(*_AXES)
    }
    by_row = any(name != str(number) for name, number in numbers.items())
    names = {number: name for name, number in numbers.items()} if by_row else {}
    return HeldPlaces(places, None if _srid(path.with_name("network.csv")) in _GEOGRAPHIC_SRIDS else False, names)


def _srid(path: Path) -> float:
    settings = component_entries(path, read_text(path, MAX_CASE_BYTES)) if path.is_file() else []
    return settings[0].number_if_any("srid", 4326) if settings else 4326
