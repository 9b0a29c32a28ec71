"""A finding as a folder that a solver's maintainer can use without mesbench."""

import platform
import re
from collections.abc import Mapping
from contextlib import ExitStack
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import mesbench
from mesbench.files.ownership import own_file, remove_own, require_own
from mesbench.files.text import printable, write_text
from mesbench.solvers.backend import LOG, in_words, model_text
from mesbench.solvers.evidence import check
from mesbench.solvers.evidence.examiner import Examiner
from mesbench.solvers.evidence.finding import Finding
from mesbench.solvers.evidence.witness import as_floats
from mesbench.solvers.matrix.writing import mps_text, solution_text

_SHOWN_LINES = 150


def save(finding: Finding, examiner: Examiner, origin: str, folder: Path, also: Mapping[str, str] = {}) -> None:
    """`origin` says where the model came from, and `also` has further files. They replace an earlier report's."""
    files = {**_files(finding, examiner, origin), "check.py": Path(check.__file__).read_text("utf-8"), **also}
    require_own(folder / name for name in files)
    with ExitStack() as stack:  # no file is replaced until all are written
        for name, text in files.items():
            write_text(stack.enter_context(own_file(folder / name)), text)
    remove_own(path for path in files_in(folder) if path.name not in files)


def files_in(folder: Path) -> list[Path]:
    """A report's files, and any that its reader has added."""
    return [path for path in folder.glob("[!.]*") if path.is_file()]


def _files(finding: Finding, examiner: Examiner, origin: str) -> dict[str, str]:
    matrix, _, options = finding.attempt.case
    claimed = finding.attempt.claimed
    backend = examiner.backend
    witness = as_floats(matrix, finding.witness)
    files = {
        "model.mps": mps_text(matrix),
        backend.file: model_text(matrix, backend.file),
        "witness.sol": solution_text(matrix, witness, float(matrix.cost @ witness)),
        LOG: finding.attempt.log,
        backend.script_file: backend.script(examiner.options(options)),
    }
    if check.read_point(files["witness.sol"]) != finding.witness:
        files["witness.exact"] = "".join(f"{name} {_spelt(value)}\n" for name, value in finding.witness.items())
    if claimed.point is not None and claimed.objective is not None:
        files["returned.sol"] = solution_text(matrix, claimed.point, claimed.objective)
    return files | {"report.md": printable(_page(finding, examiner, origin, files))}


def _spelt(value: Fraction) -> str:
    """Through Decimal, since Python refuses to print a very long whole number."""
    return f"{Decimal(value.numerator)}/{Decimal(value.denominator)}".removesuffix("/1")


def _page(finding: Finding, examiner: Examiner, origin: str, files: dict[str, str]) -> str:
    matrix, _, options = finding.attempt.case
    verdict = finding.attempt.verdict
    backend = examiner.backend
    facts = {
        "Solver": _code(f"{backend.name} {backend.version}"),
        "Options": _code(in_words(examiner.options(options))) or "those of the command below",
        "System": f"{platform.platform()}, Python {platform.python_version()}",
        "Model": f"{matrix.width} columns ({matrix.integer.sum()} integer), {matrix.height} rows, "
        f"{len(matrix.value)} nonzeros; to be minimized",
        "The fault vanishes with": "; or ".join(map(_code, finding.cures.every)) or finding.remedy,
    }
    runner = "python" if backend.script_file.endswith(".py") else "sh"
    parts = [
        f"# {verdict.kind}: a model of {matrix.width} columns",
        f"The solver on `{backend.file}`: {verdict.message}.",
        "\n".join(f"- **{name}:** {text}" for name, text in facts.items()),
        "## To reproduce",
        f"In this folder, run `{runner} {backend.script_file}`. Our run's log is `{LOG}`.",
        _block(files[backend.script_file]),
        "## The evidence",
        *_evidence(files, verdict.kind, finding.witness),
        "## Where the model comes from",
        f"mesbench {mesbench.__version__} made it, and may have shrunk it, from {origin}.",
    ]
    if files["model.mps"].count("\n") <= _SHOWN_LINES:
        parts.append(_block(files["model.mps"]))
    return "\n\n".join(parts) + "\n"


def _evidence(files: dict[str, str], kind: str, witness: check.Point) -> list[str]:
    point = "witness.exact" if "witness.exact" in files else "witness.sol"
    text = f"`{point}` satisfies every row, bound and integrality of `model.mps` exactly, in rational arithmetic."
    if check.Model(files["model.mps"]).violations(witness):
        text += " For this, the model's numbers are read as doubles, as a solver reads them."
    if point != "witness.sol":
        text += " `witness.sol` is the same point in MIPLIB's format, rounded to doubles."
    if "returned.sol" in files:
        text += " `returned.sol` is the solver's point."
    checked = [point, *(["returned.sol"] if kind in ("infeasible-solution", "false-objective") else [])]
    commands = "".join(f"python check.py model.mps {name}\n" for name in checked)
    return [f"{text} `check.py` needs only Python:", _block(commands)]


def _fence(text: str, least: int) -> str:
    return "`" * max(least, 1 + max(map(len, re.findall("`+", text)), default=0))


def _code(text: str) -> str:
    return text and f"{_fence(text, 1)}{text}{_fence(text, 1)}"


def _block(text: str) -> str:
    return f"{_fence(text, 3)}\n{text}{_fence(text, 3)}"
