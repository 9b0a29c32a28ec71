"""What `mesbench check` is given: an answer, a solver's solution file, or a certificate."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from mesbench.files.certificates import is_certificate, marks_certificate
from mesbench.files.documents import parse_json
from mesbench.files.text import MB, Source, text_of
from mesbench.problem.answer import Answer
from mesbench.problem.errors import InputError, located
from mesbench.solvers.solutions import gurobi_json, parse_solution

MAX_ANSWER_BYTES = 4_000 * MB


def read_submission(path: Path, sites: Sequence[int] | None = None) -> Answer | Source:
    """An Answer, or a certificate that is yet to be read. `sites` are the instance's."""
    source = Source(path, MAX_ANSWER_BYTES)
    if is_certificate(source):
        return source
    text = text_of(path, source.whole())
    with located(path):
        if not text[:1000].lstrip().startswith(("{", "[")):
            return parse_solution(text, sites)
        data = parse_json(text)
        if isinstance(data, dict) and "grid" not in data and any(map(marks_certificate, data.items())):
            return source  # reading it will name the fault that hid this
        return answer_of(data)


def answer_of(data: Any) -> Answer:
    """Raises InputError, which says so if the data are something else of ours."""
    if isinstance(data, Mapping):
        if "grid" in data:
            raise InputError("this is an instance; give the instance first and the answer second")
        if any(map(marks_certificate, data.items())):
            raise InputError("this is a certificate, which is checked from its file; give the path")
        if "objective" not in data and data.keys() >= {"ws", "z"}:
            raise InputError("this is the output of `analyze`; put it in an answer, under the key 'analysis'")
        if "objective" not in data and "saving" in data:
            raise InputError("this output of `--placement-only` has no objective; add the one that `evaluate` gives")
        if "SolutionInfo" in data:
            return gurobi_json(dict(data)).answer()
    return Answer.from_dict(data)
