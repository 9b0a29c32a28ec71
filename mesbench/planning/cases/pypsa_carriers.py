"""What a PyPSA component stands for. Its carrier is free text, so this goes by the conventions of common models."""

import re
from collections import defaultdict

from mesbench.planning.cases.entries import Entry
from mesbench.problem.errors import InputError

_ELECTRIC = re.compile(
    r"(?:(([hml]v)?[ad]c|el|elec|electric|electrical|electricity|power|strom|grid|bus|transmission|distribution"
    r"|e?hv|mv|lv|extra|low|medium|high|voltage|kv)(?: |$))*"
)
_NOT_ELECTRIC = re.compile(
    r"heat|therm|steam|cool|cold|w[aä]e?rme|water|gas|methan|ammonia|hydrogen|oil|coal|lignite|biomass|uranium|fuel"
    r"|\b(h|co|ch|nh|lng)\b"  # digits are left out of words, so these are H2, CO2, CH4 and NH3
)
_SHEDDING = re.compile(
    r"shedding|\b(load|demand) ?(shed|curtail|loss)|\bshed (load|demand)|\blost ?load|\bloss of load|lastabwurf"
    r"|(un|non ?|not ?)(served|supplied)|\bunmet"
)
# Beside other words, these may be part of a plant's name, or a place. The short ones may be so even alone.
_SHEDDING_ALONE = ("load", "shed", "voll")
_SHORT_FOR_SHEDDING = (*_SHEDDING_ALONE, "ens", "eens", "nse", "lol", "ls", "deficit", "shortage", "dummy")
_EXTERNAL = re.compile(r"slack|ext(ernal)? ?grid|imports?")
_LOST_LOAD_PRICE = 1_000  # a MWh
_BEYOND_ANY_PLANT = 1e5  # MW


def non_electric(buses: list[Entry], branches: list[Entry]) -> dict[str, str]:
    """The carrier of each bus of heat, gas, a battery's charge and so on, by name.

    A bus is electric if its carrier says so, or if a line or transformer joins it to one that is.
    So is the end of a line whose carrier is unfamiliar.
    """
    carrier = {bus.text("name"): bus.text("carrier") for bus in buses}
    neighbours = defaultdict(list)
    for branch in branches:
        neighbours[branch.text("bus0")].append(branch.text("bus1"))
        neighbours[branch.text("bus1")].append(branch.text("bus0"))
    words = {name: _words(text) for name, text in carrier.items()}
    reached = [name for name in carrier if _ELECTRIC.fullmatch(words[name])]
    reached += [name for name in carrier if name in neighbours and not _NOT_ELECTRIC.search(words[name])]
    while reached:
        if carrier.pop(name := reached.pop(), None) is not None:
            reached += neighbours[name]
    if buses and len(carrier) == len(buses):
        raise InputError(f"no bus is electric: the first has the carrier {buses[0].text('carrier')[:30]!r}, not AC")
    return carrier


def stands_for_shedding(generator: Entry, capacity: float) -> bool:
    """By its carrier; by its name, apart from its bus's; or by a size and a price or scale that no plant has."""
    carrier, name, bus = (_words(generator.text(field)) for field in ("carrier", "name", "bus"))
    if _SHEDDING.search(f"{carrier}, {name}") or carrier in _SHORT_FOR_SHEDDING:
        return True
    is_dear = costs_as_much_as_shedding(generator)
    own_name = f" {name} ".replace(f" {bus} ", " ", 1).strip()
    if is_dear and not set(own_name.split()).isdisjoint(_SHORT_FOR_SHEDDING):
        return True
    if own_name in _SHEDDING_ALONE and _ELECTRIC.fullmatch(carrier):
        return True
    return capacity >= _BEYOND_ANY_PLANT and (is_dear or 0 < generator.number("sign", default=1) < 1)


def may_be_either(generator: Entry) -> bool:
    """As dear as lost load, and with no carrier to show that it is a plant."""
    return costs_as_much_as_shedding(generator) and bool(_ELECTRIC.fullmatch(_words(generator.text("carrier"))))


def costs_as_much_as_shedding(generator: Entry) -> bool:
    """A `sign` of 0.001 makes the price one for a kWh."""
    return generator.number_if_any("marginal_cost", 0) >= _LOST_LOAD_PRICE * generator.number("sign", default=1) > 0


def is_unsized(generator: Entry) -> bool:
    """A power flow needs no `p_nom`."""
    return not generator.number("p_nom", default=0) and not generator.is_on("p_nom_extendable", default=False)


def is_external_grid(generator: Entry) -> bool:
    """PyPSA also marks each island's first generator as the slack, though it may be a plant that is not built."""
    carrier = _words(generator.text("carrier"))
    has_fuel = not _ELECTRIC.fullmatch(carrier) or generator.number_if_any("marginal_cost", 0)
    is_plant = has_fuel and not _EXTERNAL.search(f"{carrier}, {_words(generator.text('name'))}")
    return generator.text("control").lower() == "slack" and is_unsized(generator) and not is_plant


def _words(text: str) -> str:
    return " ".join(re.findall(r"[^\W\d_]+", text[:200].casefold()))
