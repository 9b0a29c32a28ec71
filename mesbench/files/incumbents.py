"""The line of JSON by which a candidate tells of a solution while it is still running."""

import json
import os
from collections.abc import Iterable
from typing import Any

FILE_VARIABLE = "MESBENCH_INCUMBENTS"


def report_incumbent(placement: Iterable[int], objective: float | None = None, bound: float | None = None) -> None:
    """Tell `bench` and `verify` of a placement, from any thread or child process. Elsewhere this does nothing.

    Args:
        placement: The ids of the buses that get a unit.
        objective: Its cost, if known. The placement is priced again in any case.
        bound: A cost that no placement is below, if known.
    """
    if path := os.environ.get(FILE_VARIABLE):
        found = {"placement": list(placement), "objective": objective, "bound": bound}
        line = json.dumps({"incumbent": found}, default=lambda number: number.item())  # NumPy's numbers
        with open(path, "ab", buffering=0) as file:  # one write, so that two processes' lines never mix
            file.write(f"{line}\n".encode())


def incumbent_in(line: str) -> dict[str, Any] | None:
    """What a line reports, in the keys of an answer. A final answer or a log may have the key too."""
    if '"incumbent"' not in line:
        return None
    try:
        data = json.loads(line)
    except (ValueError, RecursionError):
        return None
    if not isinstance(data, dict) or data.keys() & {"placement", "status"}:
        return None
    found = data.get("incumbent")
    if isinstance(found, list):
        found = data | {"placement": found}
    if not isinstance(found, dict) or "placement" not in found:
        return None
    return {key: found.get(key) for key in ("placement", "objective", "bound")}
