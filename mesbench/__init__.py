"""Benchmark and verification suite for placing mobile energy storage before a blackout."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from mesbench.runtime.collector import collector_paused

if TYPE_CHECKING:
    from mesbench.exact.driver import Placed
    from mesbench.files.incumbents import report_incumbent
    from mesbench.library.catalogue import load
    from mesbench.library.certifying import certify
    from mesbench.library.generating import generate
    from mesbench.library.listing import list_instances
    from mesbench.library.studies import analyze, surrogates
    from mesbench.methods import Evaluator, evaluate, formulate, place, solve
    from mesbench.problem.answer import Answer
    from mesbench.problem.errors import InputError, SolverError, SolverUnavailable
    from mesbench.problem.instance import Instance
    from mesbench.verify.checking import check

__version__ = "0.4.0"
__all__ = [
    "Answer",
    "Evaluator",
    "InputError",
    "Instance",
    "Placed",
    "SolverError",
    "SolverUnavailable",
    "analyze",
    "certify",
    "check",
    "evaluate",
    "formulate",
    "generate",
    "list_instances",
    "load",
    "place",
    "report_incumbent",
    "solve",
    "surrogates",
]

_HOMES = {
    "Answer": "problem.answer",
    "Evaluator": "methods",
    "InputError": "problem.errors",
    "Instance": "problem.instance",
    "Placed": "exact.driver",
    "SolverError": "problem.errors",
    "SolverUnavailable": "problem.errors",
    "analyze": "library.studies",
    "certify": "library.certifying",
    "check": "verify.checking",
    "evaluate": "methods",
    "formulate": "methods",
    "generate": "library.generating",
    "list_instances": "library.listing",
    "load": "library.catalogue",
    "place": "methods",
    "report_incumbent": "files.incumbents",
    "solve": "methods",
    "surrogates": "library.studies",
}


def __getattr__(name: str) -> Any:
    # Imported on first use, so that `mesbench --help` and pytest's start-up stay instant.
    if name not in _HOMES:
        raise AttributeError(f"module 'mesbench' has no attribute {name!r}")
    with collector_paused():
        return getattr(import_module(f"mesbench.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
