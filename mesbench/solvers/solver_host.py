"""The process that a solver runs in. It reads pickled models, and answers each with a pickled claim."""

import faulthandler
import os
import pickle
import sys
import time
from contextlib import suppress
from pathlib import Path

from mesbench.solvers.backend import LOG, Claimed


def main(folder: Path) -> None:
    requests = os.fdopen(os.dup(0), "rb")
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    for stream in (1, 2):  # a failed assertion belongs in the log
        os.dup2(os.open(folder / LOG, os.O_WRONLY | os.O_APPEND | os.O_CREAT), stream)
    faulthandler.enable()

    def reply(message: object) -> None:
        pickle.dump(message, replies)
        replies.flush()

    backend = pickle.load(requests).load()
    reply(Claimed("ready"))
    with suppress(EOFError):
        while True:
            matrix, options, seconds = pickle.load(requests)
            try:
                job = backend.job(matrix, options, seconds, folder)
                started = time.perf_counter()
                reply(backend.run(job)._replace(seconds=time.perf_counter() - started))
            except OSError as error:  # no room, or no program: not the solver's fault
                reply(error)
            except Exception as error:
                reply(Claimed("failed", detail=f"{type(error).__name__}: {error}"))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
