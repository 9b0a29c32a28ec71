"""The user's own function that says what a placement costs, in a variant of the problem."""

import hashlib
import math
import sys
import threading
from collections.abc import Callable
from numbers import Real
from pathlib import Path
from typing import Any

from mesbench.candidates.candidate import Candidate
from mesbench.candidates.host import described, load_function
from mesbench.problem.errors import InputError
from mesbench.problem.instance import Instance, Placement
from mesbench.runtime.conversation import Ended


class Unpriced(InputError):
    """The function raised, or returned no cost."""


class GuardedCost:
    """A function of an instance and a placement, whose results are checked. It runs here, one call at a time."""

    def __init__(self, function: Callable[[Instance, Placement], Any], label: str) -> None:
        self._function = function
        self._label = label
        self._calling = threading.Lock()

    def __call__(self, instance: Instance, placement: Placement) -> float:
        place = f"{self._label}: for the placement {list(placement)} of {instance.name or 'an instance'}"
        try:
            with self._calling:
                cost = self._function(instance, placement)
        except (Exception, SystemExit) as error:
            raise Unpriced(f"{place}: {described(error)}") from error
        if (
            isinstance(cost, bool)
            or not isinstance(cost, Real)
            or not 0 <= float(cost) <= (math.inf if placement else 1e300)
        ):
            raise Unpriced(f"{place}: should return a number of at least 0, finite for no unit, not {repr(cost)[:60]}")
        return float(cost)


class CostFunction(GuardedCost):
    """One that is named as `module:function`."""

    def __init__(self, name: str) -> None:
        if ":" not in name:
            raise InputError(f"--cost: should be module:function or file.py:function, not {name!r}")
        self.source = Candidate("function", name)
        try:
            super().__init__(load_function(self.source), f"--cost {name}")
        except Ended as ended:
            raise InputError(f"--cost {name}: {ended.detail}") from None
        except (Exception, SystemExit) as error:
            raise InputError(f"--cost {name}: while loading: {described(error)}") from None
        module = name.rpartition(":")[0]
        file = _file_of(module)
        if module.endswith(".py") and (not file or Path(file).resolve() != Path(module).resolve()):
            raise InputError(f"--cost {name}: the module {Path(module).stem!r} is {file or 'built in'}, not this file")
        self.code = _hash_of(file)


def _file_of(module: str) -> str | None:
    """Of a module that has been loaded."""
    return getattr(sys.modules.get(Path(module).stem if module.endswith(".py") else module), "__file__", None)


def _hash_of(file: str | None) -> str:
    """Stored campaigns are compared by it, so the way to make it must stay."""
    digest = hashlib.sha256(Path(file).read_bytes()).hexdigest() if file else ""
    return hashlib.sha256(digest.encode()).hexdigest()[:16]
