"""`strength`."""

from argparse import Namespace

from mesbench.cli.console import Reply, progress, table
from mesbench.cli.options import Commands, add_command, add_folder
from mesbench.cli.values import positive
from mesbench.files.ownership import require_own
from mesbench.files.text import require_possible_folder
from mesbench.problem.choices import FORMULATIONS
from mesbench.problem.errors import InputError


def add_strength(commands: Commands) -> None:
    parser = add_command(commands, "strength", strength, "compare formulations by size, LP bound and nodes")
    add_folder(parser, "mesbench-strength")
    add = parser.add_argument
    forms = f"{', '.join(FORMULATIONS)}, or module:function that returns a model; perhaps with LABEL= and /SOLVER"
    add("formulations", nargs="+", metavar="FORMULATION", help=forms)
    add("--instances", nargs="+", action="extend", metavar="NAME_OR_PATH", help="or a tier (default: seconds)")
    add("--solver", default="highs", metavar="SOLVER[,option=value…]", help="for those that name none (default: highs)")
    add("--time-limit", type=positive, default=60.0, metavar="T", help="seconds for each step (default: 60)")


def strength(options: Namespace) -> Reply:
    from mesbench.bench.strength import HEADER, METHOD, measure_strength, notes, strength_paths, write_strength
    from mesbench.bench.summary import lack_of_answers
    from mesbench.candidates.candidate import Candidate

    candidates = {}
    for text in dict.fromkeys(options.formulations):
        candidate = Candidate.of_formulation(text, options.solver)
        if (name := candidate.label or text) in candidates:
            raise InputError(f"two formulations are called {name!r}")
        candidates[name] = candidate
    require_possible_folder(options.out)
    require_own(strength_paths(options.out))
    with progress("models") as update:
        rows = measure_strength(candidates, options.instances or ["seconds"], options.time_limit, update)
    paths = write_strength(rows, options.out)
    paragraphs = table(HEADER, [row.cells for row in rows]), METHOD, "\n".join(notes(rows))
    lack = lack_of_answers(rows)
    failed = bool(lack) or any(row.status in ("wrong", "error") for row in rows)
    data = {"passed": not failed, "rows": [row._asdict() for row in rows], "files": list(map(str, paths))}
    closing = "Wrote " + ", ".join(map(str, paths)), f"FAILED: {lack}" if lack else ""
    return Reply(data, *paragraphs, *closing, failed=failed)
