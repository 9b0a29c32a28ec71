"""An MPS or LP file, read whole or refused. Solvers' own readers drop or bend what they do not expect."""

from pathlib import Path

from mesbench.files.text import MB, read_text
from mesbench.problem.errors import InputError
from mesbench.solvers.matrix.from_lp import from_lp
from mesbench.solvers.matrix.from_mps import from_mps
from mesbench.solvers.matrix.model import Matrix

_LARGEST = 1000 * MB
_READERS = {".mps": from_mps, ".lp": from_lp}


def is_model_file(path: Path) -> bool:
    return _format(path) in _READERS


def read_model(path: Path) -> Matrix:
    """The file may be gzipped. Raises InputError, with the file, the line and the cause."""
    if not is_model_file(path):
        raise InputError(f"{path}: the name of a model's file should end in .mps or .lp")
    text = read_text(path, _LARGEST)
    try:
        return _READERS[_format(path)](text)
    except InputError as error:
        raise type(error)(f"{path}: {error}") from None


def _format(path: Path) -> str:
    return Path(path.name.lower().removesuffix(".gz")).suffix
