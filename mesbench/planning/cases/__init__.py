"""Case files. Each format's module screens a file, has powerio read it, and adds what powerio leaves out."""

import re
from pathlib import Path

from mesbench.files.text import MB, read_bytes, text_of
from mesbench.planning.cases import (
    matpower,
    matpower_m,
    matpower_mat,
    pandapower,
    powerworld,
    pslf,
    psse,
    psse_raw,
    pypsa,
)
from mesbench.planning.cases.conversion import to_case
from mesbench.planning.cases.equipment import Equipment
from mesbench.problem.case import Case
from mesbench.problem.errors import InputError, located

MAX_CASE_BYTES = 200 * MB

# For each text format: its suffix, what gives it away under another suffix, and its reader.
_TEXT_FORMATS = {
    ".rawx": (r'\A\s*\{(?s:.*)"caseid"', lambda text: psse.read(psse.parse_rawx(text))),
    "pandapower": (r'\A\s*\{(?s:.*)"pandapowerNet"', pandapower.read),
    ".m": (r"^[ \t]*mpc\.", lambda text: matpower.read(matpower_m.parse(text))),
    ".raw": (
        r"\A(?:\s*+@!.*+)*+\s*+(?:[01]?[ \t]*+,|[01][ \t]*+/|[01][ \t]++\d)",
        lambda text: psse.read(psse_raw.parse(text)),
    ),
    ".epc": (r"(?i)^[ \t]*bus data[ \t]*(?:\[|$)", pslf.read),
    ".aux": (r"(?i)^[ \t]*(?:DATA[ \t]*\w*[ \t]*\([ \t]*bus[ \t]*,|bus[ \t]*\()", powerworld.read),
}

_UNSUPPORTED = {
    ".sav": "a binary PSS/E or PSLF case; save it as .raw or .epc",
    ".pwb": "a binary PowerWorld case; save it as .aux or .raw",
    ".pwd": "a PowerWorld diagram; save the case as .aux or .raw",
    ".nc": "a PyPSA netCDF file; write a folder with export_to_csv_folder",
    ".h5": "a PyPSA HDF5 file; write a folder with export_to_csv_folder",
    ".p": "a pandapower pickle; write it with pandapower.to_json",
    ".xlsx": "a workbook; write the case with pandapower.to_json, or PyPSA's export_to_csv_folder",
    ".csv": "a single table; for a PyPSA network, give its folder",
    ".pfd": "a PowerFactory project; export it as .raw",
    ".dgs": "a PowerFactory DGS file; export the case as .raw",
    ".dss": "an OpenDSS circuit; only balanced transmission cases are read",
    ".uct": "a UCTE-DEF file; convert it to .m or .raw",
    ".cdf": "an IEEE Common Data Format file; convert it to .m or .raw",
    ".xiidm": "a PowSyBl file; convert it to .m or .raw",
    ".xml": "an XML file, such as CIM or CGMES; convert it to .m or .raw",
}


def read_case(path: Path) -> Case:
    """The case in a file, or in a PyPSA folder."""
    equipment = pypsa.read(path, MAX_CASE_BYTES) if path.is_dir() else _read_file(path)
    with located(path):
        return to_case(equipment)


def is_written_as(name: str, text: str) -> bool:
    """Whether the text bears the mark of a format, such as `.aux` or `pandapower`."""
    return bool(re.search(_TEXT_FORMATS[name][0], text, re.MULTILINE))


def _read_file(path: Path) -> Equipment:
    data = read_bytes(path, MAX_CASE_BYTES)
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix
    if suffix == ".mat" or data.startswith((b"MATLAB 5", b"MATLAB 7")):
        with located(path):
            return matpower.read(matpower_mat.parse(data, MAX_CASE_BYTES))
    try:
        text = text_of(path, data)
    except InputError:
        if suffix not in _UNSUPPORTED:
            raise
        text = ""
    with located(path):
        for name in (suffix, *_TEXT_FORMATS):
            if name in _TEXT_FORMATS and suffix not in _UNSUPPORTED:
                _, read = _TEXT_FORMATS[name]
                if name == suffix != ".raw" or is_written_as(name, text):
                    return read(text)
        if suffix in _UNSUPPORTED:
            raise InputError(f"not supported: {_UNSUPPORTED[suffix]}")
        raise InputError(
            "line 1: neither a MATPOWER case (.m, .mat) nor a PSS/E (.raw, .rawx), PowerWorld (.aux), "
            "PSLF (.epc) or pandapower (.json) case"
        )
