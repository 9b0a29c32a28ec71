"""A planner's table of outage scenarios: a row for each outage, or a matrix with a row for each scenario."""

import math
import re
from collections import defaultdict
from pathlib import Path

from mesbench.planning.outages import listing, matrix
from mesbench.planning.outages.elements import Element, Elements
from mesbench.planning.tables import Source, Table
from mesbench.planning.tables.rows import Row
from mesbench.problem.case import Case
from mesbench.problem.errors import InputError
from mesbench.problem.grid import ELEMENT_KINDS
from mesbench.problem.instance import MAX_SCENARIOS, PROBABILITY_TOLERANCE, Scenario

_TOTALS = ("total", "totals", "grand total", "sum")
_LIKE_A_PROBABILITY = re.compile(r"\bprob(?!lem)|probabil|likel|chance|freq|weight|return.?period|annual.?rate")


def read_outages(path: Path, case: Case) -> tuple[list[Scenario], list[str]]:
    """The scenarios in order of first appearance, and notes."""
    source = Source(path)
    elements = Elements(case)
    table, entries = _entries(source, elements)
    _require_no_other_probability(table)
    is_out: dict[str, dict[Element, bool]] = defaultdict(dict)
    chances: dict[str, float] = {}
    first_rows: dict[str, Row] = {}
    for row, states in entries:
        name = _scenario_of(row, first_rows)
        if row.cells.get("probability") and chances.setdefault(name, chance := _chance(row)) != chance:
            raise row.error(f"scenario {row.cells['scenario'][:40]!r} already has probability {chances[name]:g}")
        for element, out in states:
            if is_out[name].setdefault(element, out) != out:
                raise row.error(f"{ELEMENT_KINDS[element.kind]} {element.id} is both in and out of service")
    probabilities = _probabilities(path, chances, first_rows)
    scenarios = [_scenario(probability, is_out[name], elements) for name, probability in probabilities.items()]
    return scenarios, table.notes + _dropped_notes(is_out, elements)


def _entries(source: Source, elements: Elements) -> tuple[Table, listing.Entries]:
    if table := source.find(listing.COLUMNS, listing.fits):
        return table, listing.entries(table, elements)
    if table := source.find(listing.SCENARIO_COLUMNS, matrix.fits):
        return table, matrix.entries(table, elements)
    raise source.no_header("scenario, element, id or scenario, from_bus, to_bus or scenario and branch ids")


def _require_no_other_probability(table: Table) -> None:
    if "probability" in table.columns:
        return
    for name in table.unused().values():
        if _LIKE_A_PROBABILITY.search(name.lower().replace("_", " ")):
            raise table.error(
                f"the column {name[:40]!r} looks like the scenarios' probabilities; "
                "call it probability, with a sum of 1, or remove it to make them equally likely"
            )


def _scenario_of(row: Row, first_rows: dict[str, Row]) -> str:
    """Its name, which is added to `first_rows` if it is new."""
    first_rows.setdefault(name := row.label("scenario"), row)
    if name in _TOTALS:
        raise row.error(
            f"{row.cells['scenario'][:40]!r} looks like a row of totals, not a scenario; remove or rename it"
        )
    if len(first_rows) > MAX_SCENARIOS:
        raise row.error(f"more than the limit of {MAX_SCENARIOS:,} scenarios")
    return name


def _scenario(probability: float, is_out: dict[Element, bool], elements: Elements) -> Scenario:
    ids = defaultdict(list)
    for element, out in sorted(is_out.items()):
        if out and not elements.is_dropped(element):
            ids[element.kind].append(element.id)
    return Scenario.from_dict({"probability": probability, **ids})


def _dropped_notes(is_out: dict[str, dict[Element, bool]], elements: Elements) -> list[str]:
    dropped = [out for states in is_out.values() for element, out in states.items() if elements.is_dropped(element)]
    kinds = (True, "outages of elements that were dropped anyway"), (False, "in service here, but dropped")
    return [f"{what}: {dropped.count(out)}" for out, what in kinds if out in dropped]


def _in_percent(row: Row) -> bool:
    return row.units.get("probability") in ("%", "percent", "in %") and not row.cells["probability"].endswith("%")


def _chance(row: Row) -> float:
    most = 100 if _in_percent(row) else 1
    if not 0 <= (chance := row.number("probability")) <= most:
        raise row.error(f"probability should be from 0 to {most}, not {chance:g}")
    return chance


def _probabilities(path: Path, chances: dict[str, float], first_rows: dict[str, Row]) -> dict[str, float]:
    if not chances:
        return dict.fromkeys(first_rows, 1 / len(first_rows))
    for name, row in first_rows.items():
        if name not in chances:
            raise row.error(f"scenario {row.cells['scenario'][:40]!r} has no probability, but others have one")
    # Under a heading in per cent, a spreadsheet shows 25% and saves either 25 or 0.25.
    whole = 100 if (total := math.fsum(chances.values())) > 2 and _in_percent(row) else 1
    if round(abs(total / whole - 1), 12) > PROBABILITY_TOLERANCE:
        raise InputError(f"{path}: the probability values of the scenarios sum to {total:.9g}, not {whole}")
    return {name: chances[name] / whole for name in first_rows}
