"""A MATPOWER case in MATLAB's binary format."""

import pickle
import struct
import subprocess
import sys
import zlib
from typing import Any

import numpy as np

from mesbench.files.text import MB
from mesbench.planning.cases.entries import require_few_buses
from mesbench.planning.cases.matpower import COLUMNS, Struct
from mesbench.problem.errors import InputError
from mesbench.problem.grid import MAX_BRANCHES

_HEADER_BYTES = 128
_COMPRESSED = 15
# SciPy can crash on a damaged file, so it reads in a process of its own.
_LOADER = """
import io, pickle, sys, warnings
from scipy.io import loadmat
warnings.simplefilter("error")
warnings.filterwarnings("ignore", 'Duplicate variable name "None"')  # SciPy's name for each of MATLAB's objects
pickle.dump(loadmat(io.BytesIO(sys.stdin.buffer.read())), sys.stdout.buffer)
"""


def parse(data: bytes, limit: int) -> Struct:
    fields = _fields(_variables(data, limit))
    case = Struct()
    for name, value in fields.items():
        if name == "baseMVA":
            case.base_mva = " ".join(cell for _, cells in _rows(name, value) for cell in cells)
        elif name in COLUMNS:
            case.tables[name] = _rows(name, value)
        elif name == "bus_name" and isinstance(value, np.ndarray) and not value.dtype.names:
            case.bus_names = ["".join(map(str, np.ravel(text))) for text in value.ravel()]
        else:
            case.unread[name] = np.shape(value)[0] if np.size(value) and np.ndim(value) else 0
    return case


def _fields(variables: dict[str, Any]) -> dict[str, Any]:
    """Those of the one case in a workspace."""
    structs = {
        name: {key: value[key].item() for key in value.dtype.names}
        for name, value in variables.items()
        if isinstance(value, np.ndarray) and value.size == 1 and "bus" in (value.dtype.names or ())
    }
    if "mpc" in structs:
        return structs["mpc"]
    cases = {name: fields for name, fields in structs.items() if "branch" in fields}
    if len(cases) > 1:
        raise InputError(f"holds several cases ({', '.join(cases)}); save only one, or name it mpc")
    # Version 1 keeps each table in a variable of its own.
    loose = {name: value for name, value in variables.items() if name != "None"}
    return next(iter(cases.values()), loose if "bus" in loose else next(iter(structs.values()), loose))


def _variables(data: bytes, limit: int) -> dict[str, Any]:
    if data.startswith(b"MATLAB 7.3"):
        raise InputError("not supported: a MAT-file of version 7.3; save it with the option -v7")
    try:
        _require_small_when_unpacked(data, limit)
        variables = _loaded_apart(data)
    except (struct.error, zlib.error, subprocess.CalledProcessError):
        raise InputError("not a MAT-file, or a damaged one") from None
    return {name: value for name, value in variables.items() if not name.startswith("__")}


def _loaded_apart(data: bytes) -> dict[str, Any]:
    loader = subprocess.run([sys.executable, "-P", "-c", _LOADER], input=data, capture_output=True, check=True)
    return pickle.loads(loader.stdout)


def _require_small_when_unpacked(data: bytes, limit: int) -> None:
    order = {b"IM": "<", b"MI": ">"}.get(data[_HEADER_BYTES - 2 : _HEADER_BYTES])
    offset = _HEADER_BYTES
    unpacked = 0
    while order and offset < len(data):
        kind, size = struct.unpack_from(order + "II", data, offset)
        offset += 8 + size
        if offset > len(data):
            raise InputError("the MAT-file ends inside a variable; is it cut short?")
        if kind == _COMPRESSED:
            stream = zlib.decompressobj()
            rest = data[offset - size : offset]
            while rest and not stream.eof:
                unpacked += len(stream.decompress(rest, 8 * MB))
                rest = stream.unconsumed_tail
                if unpacked > limit:
                    raise InputError(f"larger than the limit of {limit // MB:,} MB when unpacked")


def _rows(name: str, value: Any) -> list[tuple[str, list[str]]]:
    if not isinstance(value, np.ndarray) or value.ndim != 2 or value.dtype.kind not in "fiub":
        raise InputError(f"mpc.{name} is not a matrix of real numbers")
    if name == "bus":
        require_few_buses(len(value))
    if len(value) > MAX_BRANCHES:
        raise InputError(f"mpc.{name} has more than the limit of {MAX_BRANCHES:,} rows")
    rows = value[:, :21].astype(float).tolist()
    return [(f"mpc.{name}, row {number}", list(map(repr, row))) for number, row in enumerate(rows, 1) if row]
