"""What `mesbench check` is given: an answer, a solver's solution file, or a certificate."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from mesbench.files.certificates import MAX_CERTIFICATE_BYTES, packed
from mesbench.files.documents import parse_json
from mesbench.files.text import read_text
from mesbench.problem.answer import Answer
from mesbench.problem.errors import InputError, located
from mesbench.solvers.solutions import gurobi_json, parse_solution


def read_submission(path: Path, sites: Sequence[int] | None = None) -> Answer | dict[str, Any]:
    """An Answer, or a certificate's unchecked data. `sites` are the instance's."""
    text = read_text(path, MAX_CERTIFICATE_BYTES)
    with located(path):
        if not text[:1000].lstrip().startswith(("{", "[")):
            return parse_solution(text, sites)
        data = parse_json(text, packed)
        if isinstance(data, dict):
            if "grid" in data:
                raise InputError("this is an instance; give the instance first and the answer second")
            if str(data.get("format")).startswith("mesbench-certificate") or data.keys() & {"islands", "tree"}:
                return data
            if "objective" not in data and data.keys() >= {"ws", "z"}:
                raise InputError("this is the output of `analyze`; put it in an answer, under the key 'analysis'")
            if "objective" not in data and "saving" in data:
                raise InputError(
                    "this output of `--placement-only` has no objective; add the one that `evaluate` gives"
                )
            if "SolutionInfo" in data:
                return gurobi_json(data).answer()
        return Answer.from_dict(data)
