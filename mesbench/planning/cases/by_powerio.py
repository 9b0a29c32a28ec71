"""Reading through powerio: its errors, its diagnostics, and a check that it read every record."""

import io
import re
from pathlib import Path
from typing import Any, NamedTuple

import powerio

from mesbench.planning.cases.entries import require_few_buses
from mesbench.planning.cases.equipment import Equipment, Link, Power
from mesbench.problem.errors import InputError

_FATAL = ("INDEXED_ASSIGNMENT", "VALUE_UNSUPPORTED", "SOURCE_MALFORMED", "RECORD_DROPPED")
_DIAGNOSTICS_SHOWN = 30


class Census(NamedTuple):
    """How many records of each kind a file holds, counted without powerio. None where rows do not tell."""

    buses: int
    loads: int | None
    generators: int
    branches: int  # a three-winding transformer is one


def read_by_powerio(source: str | Path, format_name: str, census: Census) -> Equipment:
    """`source` is a file's text, or a folder. Records keep their order; three-winding transformers come last."""
    require_few_buses(census.buses)
    if not census.buses:
        raise InputError("the case has no buses")
    try:
        module = powerio.parse(io.StringIO(source) if isinstance(source, str) else source, format=format_name)
    except powerio.PowerIOError as error:
        message = re.sub(r"^[A-Z_.]+: ", "", str(error))[:300]
        # powerio counts rows from 0; MATPOWER and our ids count from 1.
        message = re.sub(r"\b(row|branch|generator) (\d+)", lambda m: f"{m[1]} {int(m[2]) + 1}", message)
        raise InputError(message) from None
    notes = _notes(module.diagnostics)
    network: Any = module.value
    found = Census(
        network.n_buses, network.n_loads, network.n_generators, network.n_branches + network.n_transformers_3w
    )
    for kind, listed, taken in zip(Census._fields, census, found, strict=True):
        if listed not in (None, taken):
            raise InputError(f"cannot be read faithfully: it lists {listed:,} {kind}, but {taken:,} were read")
    equipment = _equipment(network)
    equipment.notes += notes
    return equipment


def _notes(diagnostics: Any) -> list[str]:
    for finding in diagnostics:
        if finding.code.endswith(_FATAL) or finding.severity == "error":
            raise InputError(f"cannot be read faithfully: {finding.message[:300]}")
    # A last clause about what is "retained" concerns writing the file again.
    notes = list(dict.fromkeys(re.sub(r";[^;]*retained[^;]*$", "", item.message)[:300] for item in diagnostics))
    if len(notes) > _DIAGNOSTICS_SHOWN:
        notes[_DIAGNOSTICS_SHOWN:] = [f"further remarks from powerio: {len(notes) - _DIAGNOSTICS_SHOWN}"]
    return notes


def _equipment(network: Any) -> Equipment:
    buses = network.buses
    equipment = Equipment(
        network.base_mva,
        buses={bus["id"]: bus["kind"].upper() != "ISOLATED" for bus in buses},
        kv={bus["id"]: bus["base_kv"] if 1e-6 < bus["base_kv"] < 1e6 else 0.0 for bus in buses},
        loads=[Power(row["bus"], row["p"], row["in_service"]) for row in network.loads],
        generators=[Power(row["bus"], row["pmax"], row["in_service"], row["pmin"]) for row in network.generators],
        links=[_link(row) for row in network.branches],
        slack_buses={bus["id"] for bus in buses if bus["kind"].upper() == "REF"},
    )
    equipment.counts["shunts ignored"] = network.n_shunts
    equipment.counts["DC lines ignored"] = network.n_hvdc
    equipment.counts["storage units ignored"] = network.n_storage
    for transformer in network.transformers_3w:
        closed = transformer["extras"].get("winding_in_service", [transformer["in_service"]] * 3)
        windings = [
            Link(row["bus"], 0, "transformer", 0.0, row["rate_a"], in_service, row["tap"] or 1.0, row["shift"])
            for row, in_service in zip(transformer["windings"], closed, strict=True)
        ]
        equipment.add_three_winding(windings, *(pair["x"] for pair in transformer["z"]))
    return equipment


def _link(row: dict[str, Any]) -> Link:
    link = Link(row["from_id"], row["to_id"], "line", row["x"], row["rate_a"], row["in_service"])
    if row["tap"] or row["shift"]:
        link.kind = "transformer"
        link.tap = row["tap"] or 1.0
        link.shift = row["shift"]
    return link
