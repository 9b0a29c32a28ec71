"""Checks on the arguments of the public functions. Each raises an InputError that names the argument."""

import os
import reprlib
from collections.abc import Mapping
from numbers import Real
from pathlib import Path
from typing import Any

import mesbench
from mesbench.problem.errors import InputError
from mesbench.problem.instance import Instance

Given = Instance | str | os.PathLike[str]


def loaded(instance: Given, what: str = "instance") -> Instance:
    if isinstance(instance, Instance):
        return instance
    if isinstance(instance, str | os.PathLike):
        return mesbench.load(instance)  # the library builds on this module, so it is imported only now
    hint = "; `Instance.from_dict` makes one" if isinstance(instance, Mapping) else ""
    raise InputError(f"{what}: should be an Instance, a path or a library name, not {type(instance).__name__}{hint}")


def as_path(what: str, path: Any) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"{what}: should be a path, not {type(path).__name__}")
    return Path(path)


def as_seconds(time_limit: Any) -> float | None:
    """None is no limit."""
    if time_limit is None:
        return None
    if not isinstance(time_limit, Real) or not float(time_limit) >= 0:
        raise InputError(f"time_limit: should be a number of seconds, not {reprlib.repr(time_limit)}")
    return float(time_limit)
