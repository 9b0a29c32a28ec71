"""A function given to the pytest mark, as a candidate that another process can load."""

import sys
from collections.abc import Callable
from dataclasses import replace
from importlib.machinery import PathFinder
from pathlib import Path
from typing import Any

import cloudpickle

from mesbench.candidates.candidate import Candidate
from mesbench.files.text import write_text
from mesbench.problem.errors import InputError


def candidate_of(function: Callable[..., Any], folder: Path) -> Candidate:
    """By its name, or else through a file in `folder`: a lambda, a partial, or a function of a test module."""
    name = getattr(function, "__qualname__", "")
    module = sys.modules.get(getattr(getattr(function, "func", function), "__module__", ""))
    # Outside pytest, a test module may not be found, and its marks would call the functions that they are given.
    is_found = module and PathFinder.find_spec(module.__name__.partition(".")[0])
    by_value = [module] if module and hasattr(module, "__file__") and ("pytest" in vars(module) or not is_found) else []
    if module and not by_value and getattr(module, name, None) is function:
        return Candidate.named(f"{module.__name__}:{name}")
    try:
        for each in by_value:
            cloudpickle.register_pickle_by_value(each)
        pickled = cloudpickle.dumps(function)
    except Exception as error:
        raise InputError(f"{name or function!r} cannot be sent to another process: {error}") from None
    finally:
        for each in by_value:
            cloudpickle.unregister_pickle_by_value(each)
    path = folder / "pickled_candidate.py"
    write_text(path, f"import pickle\n\nsolve = pickle.loads({pickled!r})\n")
    return replace(Candidate("function", f"{path}:solve"), label=name or type(function).__name__)
