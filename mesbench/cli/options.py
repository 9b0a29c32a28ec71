"""Adding a command, the types of its values, and the arguments that several commands take."""

import re
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, Protocol

from mesbench.cli.console import Reply
from mesbench.problem.choices import READY_CANDIDATES, SOLVERS
from mesbench.problem.errors import InputError
from mesbench.problem.tolerance import TOLERANCES
from mesbench.runtime.option_values import names, number, whole

_LONGEST_RANGE = 100_000


def wholes(least: int) -> Callable[[str], list[int]]:
    """`100,200`, `1-5`, or both."""

    def parse(text: str) -> list[int]:
        values: list[int] = []
        for word in names(text) or [text]:
            span = re.fullmatch(r"(\d+)(?:-|\.\.)(\d+)", word)
            first, last = map(whole(least), span.groups() if span else (word, word))
            if not 0 <= last - first < _LONGEST_RANGE:
                raise ArgumentTypeError(f"a range should rise, by under {_LONGEST_RANGE:,}, not {word!r}")
            values += range(first, last + 1)
        return values

    return parse


probability = number(0, 1)


def ids(text: str) -> list[int]:
    """`3,6`; or `none`, or nothing, for an empty list."""
    try:
        return [] if text.strip().lower() == "none" else [int(word) for word in names(text)]
    except ValueError:
        raise ArgumentTypeError(f"should be ids separated by commas, such as 3,6, not {text!r}") from None


CANDIDATE_HELP = (
    "module:function; FORMULATION/SOLVER[,option=value…], such as compact/cbc,preprocess=off or my_model:build/highs; "
    f"or one of {', '.join(READY_CANDIDATES)}. LABEL= in front names it"
)
COMMAND_HELP = (
    "a program that prints an answer, as in 'prog {instance}'; or a solver, with {mps} or {lp} and {solution}"
)

SHARED: dict[str, dict[str, Any]] = {
    "instance": {"metavar": "INSTANCE", "help": "a JSON file, or a name from `mesbench list`"},
    "--solver": {"choices": SOLVERS, "default": "highs", "help": "default: highs"},
    "--formulation": {"metavar": "NAME", "help": "the model for a --command with {mps} or {lp} (default: compact)"},
    "--seed": {"type": whole(0), "default": 0, "metavar": "N", "help": "default: 0"},
    "--budget": {
        "type": whole(0),
        "metavar": "E",
        "help": "units to place, in place of the instance's budget",
    },
    "--risk-alpha": {"type": probability, "metavar": "α", "help": "minimize CVaR at this level; 1 is the worst case"},
    "--risk-weight": {"type": probability, "metavar": "W", "help": "of CVaR, against the mean (default: 1)"},
    "--jobs": {"type": whole(1, 512), "default": 1, "metavar": "N", "help": "local processes (default: 1)"},
    "--scheduler": {"metavar": "ADDRESS", "help": "run on this Dask scheduler instead"},
    "--tolerance": {"choices": list(TOLERANCES), "default": "default", "help": "a named preset"},
    "--cost": {"default": "", "metavar": "MODULE:FUNCTION", "help": "for a variant: your own cost of a placement"},
    "--coordinates": {"type": Path, "metavar": "FILE", "help": "a table of buses' places, or a case with them"},
    "--track": {"type": Path, "metavar": "FILE", "help": "storm tracks: a table, HURDAT2, IBTrACS, ATCF or GeoJSON"},
    "--storm": {"action": "append", "metavar": "NAME_OR_ID", "help": "use only the storms of this name or id"},
    "--wind-unit": {"choices": ("kt", "mph", "km/h", "m/s"), "help": "for a track that does not state it"},
}
ON_WORKERS = ("instance", "--budget", "--jobs", "--scheduler")
RISK = ("--risk-alpha", "--risk-weight")


class Commands(Protocol):
    """What `add_subparsers` returns."""

    def add_parser(self, name: str, *, help: str, description: str) -> ArgumentParser: ...


def add_command(
    commands: Commands, name: str, handler: Callable[[Namespace], Reply], summary: str, *shared: str
) -> ArgumentParser:
    """Adds a command with these shared arguments, and returns its parser."""
    parser = commands.add_parser(name, help=summary, description=summary[0].upper() + summary[1:] + ".")
    parser.set_defaults(handler=handler)
    for argument in shared:
        parser.add_argument(argument, **SHARED[argument])
    parser.add_argument("--json", action="store_true", help="print one JSON document and nothing else")
    return parser


def add_output(parser: ArgumentParser, what: str, required: bool = True) -> None:
    parser.add_argument("-o", "--output", type=Path, required=required, metavar="FILE", help=what)


def add_folder(parser: ArgumentParser, default: str) -> None:
    parser.add_argument("--out", type=Path, default=Path(default), metavar="DIR", help=f"default: {default}")


def require_solver_command(formulation: str | None, commands: Sequence[str | None]) -> None:
    if formulation and not any(line and "{instance}" not in line for line in commands):
        raise InputError("--formulation is for a --command with {mps} or {lp}; elsewhere, write FORMULATION/SOLVER")
