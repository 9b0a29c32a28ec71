"""The `mesbench` command: arguments and printing only."""

import gc
import json
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stdout

from mesbench.cli.arguments import build_parser
from mesbench.problem.errors import InputError, SolverError, SolverUnavailable
from mesbench.runtime.stopping import keeping_interrupts, solver_left_running


def main(argv: Sequence[str] | None = None) -> int:
    """Exit 0: fine; 1: a check or a solver failed; 2: bad input or usage; 130: Ctrl-C."""
    if argv is not None:
        return _run(list(argv))
    code = _run(sys.argv[1:])
    if solver_left_running():
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(code)
    gc.freeze()  # taking a large model apart would delay the exit by seconds
    return code


def _run(words: list[str]) -> int:
    options = build_parser().parse_args(words)
    options.words = words
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # a console without Greek letters
    try:
        with _output_to_standard_error(), keeping_interrupts():
            reply = options.handler(options)
        print(reply.render(options.json), flush=True)
        return int(reply.failed)
    except (InputError, SolverUnavailable) as error:
        code, status, message = 2, "error", str(error)
    except SolverError as error:
        code, status, message = 1, "error", str(error)
    except KeyboardInterrupt:
        code, status, message = 130, "interrupted", "interrupted"
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except OSError as error:
        code, status, message = (
            2,
            "error",
            f"{error.filename}: {error.strerror}" if error.filename else str(error),
        )
    print(f"mesbench: {message}", file=sys.stderr)
    if options.json:
        print(json.dumps({"status": status, "error": message}))
    return code


@contextmanager
def _output_to_standard_error() -> Iterator[None]:
    """Solvers and Pyomo's logger write to standard output, which belongs to the reply alone."""
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        os.dup2(saved, 1)
        os.close(saved)
