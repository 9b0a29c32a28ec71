"""The process that a solver runs in. It answers each matrix with a claim."""

import os
import time

from mesbench.runtime.conversation import Parent, loading


def main() -> None:
    parent = Parent()
    os.dup2(1, 2)  # a failed assertion belongs in the log
    with loading():
        from mesbench.solvers.backend import Claimed

        backend = parent.request().load()
    parent.reply(Claimed("ready"))
    while True:
        matrix, options, seconds = parent.request()
        try:
            job = backend.job(matrix, options, seconds, parent.folder)
            started = time.perf_counter()
            parent.reply(backend.run(job)._replace(seconds=time.perf_counter() - started))
        except OSError as error:  # no room, or no program: not the solver's fault
            parent.reply(error)
        except Exception as error:
            parent.reply(Claimed("failed", detail=f"{type(error).__name__}: {error}"))


if __name__ == "__main__":
    main()
