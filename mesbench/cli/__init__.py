"""The `mesbench` command: arguments and printing only."""

import gc
import io
import json
import os
import re
import sys
from argparse import Namespace
from collections.abc import Sequence
from contextlib import redirect_stderr, redirect_stdout

from mesbench.cli.arguments import build_parser
from mesbench.cli.console import Stream, output_to_standard_error
from mesbench.files.text import describe_failure
from mesbench.problem.errors import InputError, SolverError, SolverUnavailable
from mesbench.runtime.stopping import keeping_interrupts, solver_left_running


def main(argv: Sequence[str] | None = None) -> int:
    """Exit 0: fine; 1: a check or a solver failed; 2: bad input or usage, or output that was lost; 130: Ctrl-C."""
    if argv is not None:
        return _run(list(argv))
    gc.set_threshold(200_000)  # imports make many objects, and no garbage
    code = _run(sys.argv[1:])
    if solver_left_running():
        os._exit(code)
    gc.freeze()  # taking a large model apart would delay the exit by seconds
    return code


def _run(words: list[str]) -> int:
    out = Stream("standard output", sys.stdout)
    err = Stream("standard error", sys.stderr)
    try:
        with redirect_stderr(err):
            try:
                return _answer(words, out, err)
            finally:
                err.flush()
    except BrokenPipeError:
        return 141


def _answer(words: list[str], out: Stream, err: Stream) -> int:
    """Prints the command's reply, or else one short message, and returns the exit code."""
    as_json = False
    try:
        options = _parse(words, out)
        as_json = options.json
        out.require()
        err.require()
        with output_to_standard_error(), keeping_interrupts():
            reply = options.handler(options)
        err.require()
        print(reply.render(as_json), file=out)
        out.require()
        return int(reply.failed)
    except (InputError, SolverUnavailable) as error:
        code = 2
        status = "error"
        message = str(error)
    except SolverError as error:
        code = 1
        status = "error"
        message = str(error)
    except KeyboardInterrupt:
        code = 130
        status = "interrupted"
        message = "interrupted"
    except BrokenPipeError:
        raise
    except OSError as error:
        code = 2
        status = "error"
        message = describe_failure(error)
    print(f"mesbench: {message}", file=err, flush=True)
    if as_json:
        print(json.dumps({"status": status, "error": message}), file=out, flush=True)
    elif err.failure:
        print(f"mesbench: {message}", file=out, flush=True)
    return code


def _parse(words: list[str], out: Stream) -> Namespace:
    """argparse would exit with 0 even if its help or the version could not be printed."""
    try:
        with redirect_stdout(io.StringIO()) as printed:
            options = build_parser().parse_args(_with_negative_values_attached(words))
    except SystemExit:
        if text := printed.getvalue():
            print(text.removesuffix("\n"), file=out)  # unbuffered, only a second write shows that one was cut short
            out.require()
        raise
    options.words = words
    return options


def _with_negative_values_attached(words: list[str]) -> list[str]:
    """argparse takes the value in `--placement -7,3` for an option, but not that in `--placement=-7,3`."""
    attached = words[:1]
    for word in words[1:]:
        if re.match(r"-\d", word) and re.fullmatch(r"--\w[\w-]*", attached[-1]):
            attached[-1] += f"={word}"
        else:
            attached.append(word)
    return attached
