"""Runs a command, and makes sure that none of its processes outlives it or the caller.

Usage: python -m mesbench.runtime.keeper PARENT_PID COMMAND…
"""

import ctypes
import os
import signal
import subprocess
import sys
from contextlib import suppress

import psutil

from mesbench.runtime.family import MARK_VARIABLE, Family, descendants, is_alive, kill_all, new_mark, own_session

_PR_SET_CHILD_SUBREAPER = 36


def kill_descendants(process: psutil.Process) -> None:
    kill_all(lambda: descendants(process))


def main(parent_pid: str, *command: str) -> int:
    if sys.platform == "linux":
        # Daemons and other orphans become our children, so that they can be found.
        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
    if hasattr(signal, "SIGBREAK"):
        signal.signal(signal.SIGBREAK, signal.SIG_IGN)  # Ctrl-Break ends the caller, and we must outlive it
    if not (session := own_session()):
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # we share the caller's terminal, and Ctrl-C is the caller's
    mark = os.environ.pop(MARK_VARIABLE, None) or new_mark()
    parent = psutil.Process(int(parent_pid))
    family = Family(psutil.Process(), mark, session)
    try:
        child = subprocess.Popen(command, env={**os.environ, mark: "1"})
        while is_alive(parent):
            with suppress(subprocess.TimeoutExpired):
                code = child.wait(0.1)
                # `exit` takes a signed number, and Windows reports a crash as an unsigned one.
                return ctypes.c_int32(code).value if code >= 0 else 128 - code
        return 1
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        family.kill()
        psutil.wait_procs(psutil.Process().children(), timeout=1)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
