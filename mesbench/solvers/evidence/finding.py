"""From a suspect answer to a finding, and to a folder that a solver's maintainer can use without mesbench."""

import platform
import re
from collections.abc import Mapping
from contextlib import ExitStack
from decimal import Decimal
from fractions import Fraction
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import mesbench
from mesbench.files.ownership import own_file, remove_own, require_own
from mesbench.files.text import printable, write_text
from mesbench.solvers.backend import LOG, in_words
from mesbench.solvers.evidence import check
from mesbench.solvers.evidence.check import Point
from mesbench.solvers.evidence.examiner import Attempt, Examiner
from mesbench.solvers.evidence.shrinking import Keeps, shrunk
from mesbench.solvers.evidence.witness import as_floats, exact_witness
from mesbench.solvers.evidence.work import Work
from mesbench.solvers.matrix.writing import model_text, mps_text, solution_text

_REPEATS = 2
_SHOWN_LINES = 150


class Cures(NamedTuple):
    """Options under which the solver is right, each in words."""

    every: tuple[str, ...] = ()
    narrowest: tuple[str, ...] = ()  # without a phase of which a single part is enough


class Finding(NamedTuple):
    attempt: Attempt
    witness: Point  # exactly feasible
    cures: Cures
    recurs: bool  # in a new process, and in each further try

    @property
    def remedy(self) -> str:
        if not self.recurs:
            return "a further run, at times: the fault is intermittent"
        return "; or ".join(self.cures.every) or "no option that we know of"


def cures_of(examiner: Examiner, attempt: Attempt) -> Cures:
    timeout = examiner.short_timeout if attempt.verdict.kind == "hang" else None
    every = list[str]()
    narrowest = list[str]()
    for phase in examiner.backend.cures:
        found = []
        for cure in phase:
            if examiner.attempt(attempt.case, timeout, cure).verdict.kind in ("right", "tolerated"):
                found.append(in_words(cure))
            elif not found:  # no part of a phase is to blame if the whole is not
                break
        every += found
        narrowest += found[1:] or found
    return Cures(tuple(every), tuple(narrowest))


def investigate(examiner: Examiner, suspect: Attempt, work: Work, keeps: Keeps = lambda _: True) -> Finding | None:
    """Shrinks it with `work`, proves it, and tries it again. None if no exact witness can accuse the solver."""
    for attempt in (shrunk(examiner, suspect, work, keeps), suspect):
        again = examiner.afresh(attempt.case)
        more = (examiner.attempt(attempt.case) for _ in range(0 if suspect.verdict.kind == "hang" else _REPEATS))
        recurs = all(each.verdict.kind == suspect.verdict.kind for each in chain([again], more))
        if (recurs or attempt is suspect) and (witness := exact_witness(attempt.case.matrix, attempt.case.witness)):
            shown = again if recurs else attempt
            return Finding(shown, witness, cures_of(examiner, shown) if recurs else Cures(), recurs)
        if attempt is suspect:
            break
    return None


def save_report(finding: Finding, examiner: Examiner, origin: str, folder: Path, also: Mapping[str, str] = {}) -> None:
    """`origin` says where the model came from, and `also` has further files. They replace an earlier report's."""
    files = {**_files(finding, examiner, origin), "check.py": Path(check.__file__).read_text("utf-8"), **also}
    require_own(folder / name for name in files)
    with ExitStack() as stack:  # no file is replaced until all are written
        for name, text in files.items():
            write_text(stack.enter_context(own_file(folder / name)), text)
    remove_own(path for path in report_files(folder) if path.name not in files)


def report_files(folder: Path) -> list[Path]:
    """A report's files, and any that its reader has added."""
    return [path for path in folder.glob("[!.]*") if path.is_file()]


def _files(finding: Finding, examiner: Examiner, origin: str) -> dict[str, str]:
    matrix = finding.attempt.case.matrix
    claimed = finding.attempt.claimed
    backend = examiner.backend
    witness = as_floats(matrix, finding.witness)
    files = {
        "model.mps": mps_text(matrix),
        backend.file: model_text(matrix, backend.file),
        "witness.sol": solution_text(matrix, witness, float(matrix.cost @ witness)),
        LOG: finding.attempt.log,
        backend.script_file: backend.script(examiner.options_for(finding.attempt.case)),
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
    matrix = finding.attempt.case.matrix
    verdict = finding.attempt.verdict
    backend = examiner.backend
    facts = {
        "Solver": as_code(f"{backend.name} {backend.version}"),
        "Options": as_code(in_words(examiner.options_for(finding.attempt.case))) or "those of the command below",
        "System": f"{platform.platform()}, Python {platform.python_version()}",
        "Model": f"{matrix.width} columns ({matrix.integer.sum()} integer), {matrix.height} rows, "
        f"{len(matrix.value)} nonzeros; to be {'maximized' if matrix.maximized else 'minimized'}",
        "The fault vanishes with": "; or ".join(map(as_code, finding.cures.every)) or finding.remedy,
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


def as_code(text: str) -> str:
    return text and f"{_fence(text, 1)}{text}{_fence(text, 1)}"


def _block(text: str) -> str:
    return f"{_fence(text, 3)}\n{text}{_fence(text, 3)}"
