"""The user's MPS and LP files, as matrices that every solver reads alike."""

import re
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mesbench.files.text import MB
from mesbench.problem.errors import InputError
from mesbench.solvers.matrix.from_file import is_model_file, read_model
from mesbench.solvers.matrix.model import Matrix

# Beyond these, an exact point is out of reach, and a solver may need its time-out just to read the model.
_MOST_BYTES = 30 * MB
_MOST_ENTRIES = 200_000
_NEGLIGIBLE = 1e-9  # solvers say that they drop such a coefficient, so it is no fault if they do
_HUGE = 1e15  # and that they refuse this one, or take it for infinity
_NAME_LETTERS = 30


def model_files(given: Iterable[Path], findings: Path) -> list[Path]:
    """Each file once. A folder gives those at any depth, but none that is hidden or in the folder of `findings`."""
    found: dict[Path, Path] = {}
    for path in given:
        if not path.exists():
            raise InputError(f"--models: {path} does not exist")
        for file in _inside(path, findings.resolve()) if path.is_dir() else [path]:
            found.setdefault(file.resolve(), file)
    return list(found.values())


def _inside(folder: Path, findings: Path) -> list[Path]:
    def is_wanted(file: Path) -> bool:
        is_hidden = any(part.startswith(".") for part in file.relative_to(folder).parts)
        is_finding = file.resolve().is_relative_to(findings) and not folder.resolve().is_relative_to(findings)
        return is_model_file(file) and not (file.is_dir() or is_hidden or is_finding)

    if files := sorted(filter(is_wanted, folder.rglob("*"))):
        return files
    raise InputError(f"--models: {folder} holds no file that ends in .mps or .lp")


def matrix_in(path: Path) -> Matrix | str:
    """The model, or else why it cannot be used. Raises InputError if the file cannot be read whole."""
    if is_model_file(path) and path.is_file() and path.stat().st_size > _MOST_BYTES:
        return f"the file has over {_MOST_BYTES // MB} MB"
    matrix = _plain(read_model(path))
    if max(len(matrix.value), matrix.width, matrix.height) > _MOST_ENTRIES:
        return f"it has over {_MOST_ENTRIES:,} nonzeros, rows or columns"
    if not len(matrix.value):
        return "it has no constraint"
    if np.abs(np.append(matrix.value, matrix.cost)).max() >= _HUGE:
        return f"it has a coefficient of {_HUGE:g} or more"
    return matrix


def _plain(matrix: Matrix) -> Matrix:
    """The same question, without what solvers read in different ways."""
    plain = replace(
        matrix.with_entries(np.abs(matrix.value) > _NEGLIGIBLE),
        column_names=_safe("x", matrix.column_names),
        row_names=_safe("r", matrix.row_names),
        lower=np.where(matrix.integer, np.ceil(matrix.lower), matrix.lower) + 0.0,
        upper=np.where(matrix.integer, np.floor(matrix.upper), matrix.upper) + 0.0,
        offset=0.0,
    )
    return plain.without_free_rows()


def _safe(letter: str, names: NDArray[Any]) -> NDArray[Any]:
    """The number keeps a name apart from the others, and from the key words of every format."""
    words = (re.sub("[^A-Za-z0-9]+", "_", name)[:_NAME_LETTERS].strip("_") for name in names)
    return np.array([f"{letter}{place}_{word}" for place, word in enumerate(words)], dtype=object)
