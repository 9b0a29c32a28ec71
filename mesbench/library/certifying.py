"""`certify`: writing a certificate, and checking it on the way."""

import os
from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any

from mesbench.arguments import Given, as_path, loaded
from mesbench.exact import certificate
from mesbench.files.certificates import Part, write_certificate
from mesbench.files.documents import as_plain
from mesbench.files.text import require_output
from mesbench.library.known import require_bounds
from mesbench.library.records import record_of
from mesbench.problem.errors import InputError, as_whole
from mesbench.problem.instance import Instance
from mesbench.runtime.workers import Progress, Workers


def certify(
    instance: Given,
    path: str | os.PathLike[str],
    *,
    leaves: int | None = None,
    placement: Iterable[int] | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> dict[str, Any]:
    """Write a proof of the optimum that passes `check`. Returns the keys of `mesbench certify --json`.

    Args:
        instance: An `Instance`, the path of an instance file, or a name from the library.
        path: Where the certificate goes: .json or .json.gz. If anything fails, that file stays as it was.
        leaves: Stop the tree at so many, and prove a bound with a gap. Without it, an open instance may never end.
        placement: With `leaves`, the best that you know.
        jobs: How many local processes solve the islands. The result does not depend on it.
        scheduler: The address of a Dask scheduler to solve them on instead.
        progress: Called with the number of scenarios done, and their total.

    Raises:
        InputError: The instance or an argument cannot be used, or the file cannot be written.
        SolverError: An island could not be solved, or the proof failed its check.
    """
    output = as_path("path", path)
    require_output(output, *([] if isinstance(instance, Instance) else [instance]))
    instance = loaded(instance)
    parts = _certificate(instance, leaves, placement, Workers(jobs, scheduler, progress))
    claim = {"output": str(output)}

    def noting_the_claim() -> Iterator[Part]:
        for key, value in parts:
            if key in ("placement", "objective", "lower_bound"):
                claim[key] = value
            yield key, value

    write_certificate(output, noting_the_claim(), partial(require_bounds, instance))
    return as_plain(claim)


def _certificate(
    instance: Instance, leaves: int | None, placement: Iterable[int] | None, workers: Workers
) -> Iterator[Part]:
    if leaves is None:
        if placement is not None:
            raise InputError("a placement goes with --leaves, or `leaves`; without that, the optimum is certified")
        return certificate.certify(instance, workers)
    if placement is None:
        record = record_of(instance)
        placement = record.placement if record else ()
    return certificate.certify_bounds(instance, as_whole("leaves", leaves, 1), instance.allowed(placement), workers)
