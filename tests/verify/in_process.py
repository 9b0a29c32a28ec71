"""Calling a candidate without a process of its own, and without a clock."""

import math
import sys
from pathlib import Path

import pytest

import mesbench
from mesbench.candidates import host
from mesbench.candidates.candidate import INSTANCE_FILE, Call, Candidate
from mesbench.runtime.child import Child


class InProcess:
    """A function may return a Call, to act out a time-out or another ending."""

    candidate = Candidate("function", "mutant:solve")
    time_limit = math.inf

    def __init__(self, function):
        self.function = function
        self.seen = []

    def call(self, instance):
        self.seen.append(instance)
        try:
            returned = self.function(instance)
        except (mesbench.SolverError, RecursionError, OverflowError) as error:
            return Call("raised", detail=f"{type(error).__name__}: {error}")
        return returned if isinstance(returned, Call) else Call("answered", mesbench.Answer.from_dict(returned))

    def stop(self):
        pass


class HostedHere(Child):
    """Runs the host's own steps in this process. Each start imports the candidate anew, so its state is lost."""

    is_running = False

    def start(self, *_, **__):
        self.is_running = True

    def ask(self, request, *_):
        path = self.folder / INSTANCE_FILE
        if request in ("solve", "formulate"):
            self._task = getattr(self._hosted, request)
            return {"ending": "loaded"}
        if request == "go":
            return host._attempt(lambda: self._task(mesbench.load(path)))
        candidate, time_limit = request
        self._module = Path(candidate.target.rpartition(":")[0]).stem
        self._hosted = host._Hosted(candidate, path, time_limit)
        return host._attempt(self._hosted.load)

    def stop(self):
        if self.is_running:
            sys.modules.pop(self._module, None)
        self.is_running = False


@pytest.fixture
def hosted_here(monkeypatch):
    """For a test of a command's verdict, and not of the candidate's process, which is slow to start."""
    monkeypatch.setattr("mesbench.candidates.isolation.Child", HostedHere)
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setattr(sys, "dont_write_bytecode", sys.dont_write_bytecode)


def seeds(quick, count):
    return [pytest.param(seed, marks=[pytest.mark.slow] * (seed >= quick)) for seed in range(count)]
