"""Starting one of our modules under a keeper, and stopping it with all that it started."""

import os
import signal
import subprocess
import sys
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

from mesbench.runtime.family import MARK_VARIABLE, Family, new_mark
from mesbench.runtime.shell import on_windows

LOAD_SECONDS = 60  # for imports and for reading the instance, which are not timed


def start_kept(
    module: str, folder: Path, variables: Mapping[str, str], python: str = "", **options: Any
) -> tuple["subprocess.Popen[Any]", Family]:
    """`python -m module folder`, with pipes for its input and output. `options` go to `Popen`."""
    run = [python or sys.executable, "-P", "-u", "-m"]
    mark = new_mark()
    process = subprocess.Popen(
        [*run, "mesbench.runtime.keeper", str(os.getpid()), *run, module, str(folder)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env={**_environment(not python), **variables, MARK_VARIABLE: mark},
        # Ctrl-C is ours to handle, and must not look like a crash. Each system heeds one of these two.
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        **options,
    )
    return process, Family(psutil.Process(process.pid), mark)


def stop_kept(process: "subprocess.Popen[Any]", family: Family) -> None:
    family.look()
    process.terminate()
    process.wait()
    family.kill()  # a keeper that was killed, as it always is on Windows, has not done so
    with suppress(OSError):
        process.stdin.close()  # type: ignore[union-attr]


def memory_of(family: Family) -> int:
    total = 0
    for member in family.look():
        with suppress(psutil.Error):
            total += member.memory_info().rss
    return total


def describe_exit(code: int) -> str:
    if on_windows():  # no signals; a crash is a status such as 0xC0000005, which is known in hexadecimal
        return f"the process ended with exit code {f'0x{code:X}' if code >= 2**31 else code}"
    with suppress(ValueError):
        return f"the process was killed by {signal.Signals(code - 128 if code > 0 else -code).name}"
    return f"the process ended with exit code {code}"


def _environment(own_python: bool) -> dict[str, str]:
    # Redirected output would use a code page, and a log that holds θ would end a Python program.
    environment = {**os.environ, "PYTHONIOENCODING": "utf-8:backslashreplace"}
    root = Path(__file__).parents[2]
    if own_python and root.name not in ("site-packages", "dist-packages"):
        # The child must import this same mesbench, even from a checkout that is not installed.
        environment["PYTHONPATH"] = os.pathsep.join(filter(None, [os.environ.get("PYTHONPATH"), str(root)]))
    return environment
