"""What the pytest plug-in loads once a test asks for the suite."""

import os
import re
import sys
import warnings
from argparse import ArgumentTypeError
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, fields, replace
from functools import partial
from importlib.machinery import PathFinder
from pathlib import Path
from typing import Any, NamedTuple, Self

import cloudpickle
import pytest

from mesbench.candidates.candidate import PLACEHOLDER, Candidate
from mesbench.candidates.cost_function import CostFunction
from mesbench.candidates.isolation import Isolated
from mesbench.files.text import write_text
from mesbench.problem.choices import DEFAULT_TIMEOUT
from mesbench.problem.errors import InputError, located, require_choice, suggestion
from mesbench.problem.tolerance import TOLERANCES
from mesbench.runtime import option_values
from mesbench.verify import features
from mesbench.verify.run.driver import fitted, quiet_result
from mesbench.verify.run.results import Result, hint_at_a_gap
from mesbench.verify.run.verifier import Verifier
from mesbench.verify.sizes import known_limits
from mesbench.verify.suite import extensions, families
from mesbench.verify.trials import SUITE_VERSION, Check, Plan

_QUIET = "conduct/quiet"


@dataclass
class Settings:
    """The arguments of the `mesbench` mark; they mirror the options of `mesbench verify`."""

    candidate: str | Callable[..., Any] | None = None
    command: str | None = None
    seed: int = 0
    only: Sequence[str] = ()
    without: Sequence[str] = ()
    strict: bool = False
    thorough: bool = False
    suite: int = SUITE_VERSION
    tolerance: str = "default"
    timeout: float = DEFAULT_TIMEOUT
    allow_chatter: bool = False
    quick: bool = False
    max_size: Mapping[str, int] = field(default_factory=dict)
    extensions: Sequence[str] = ()  # `--with`, which is a keyword in Python
    heuristic: bool = False
    formulation: str | None = None
    out: str | os.PathLike[str] | None = None
    known_failures: Sequence[str] = ()  # patterns, as for `only`
    keeps_an_optimum: bool = False
    cost: str = ""

    @classmethod
    def of(cls, node: Any) -> Self:
        """A mark on one set of parameters adds to the test's, and that to its class's and its module's."""
        marks = [*reversed(list(node.iter_markers("mesbench"))), *node.callspec.marks]
        names = [each.name for each in fields(cls)]
        given = dict[str, Any]()
        for mark in (mark for mark in marks if mark.name == "mesbench"):
            if unknown := [name for name in mark.kwargs if name not in names]:
                advice = suggestion(unknown[0], names) or f"; it takes {', '.join(names)}"
                raise InputError(f"the mesbench mark has no argument {unknown[0]!r}{advice}")
            arguments = dict(zip(names, mark.args, strict=False)) | dict(mark.kwargs)
            given |= ({"candidate": None, "command": None} if arguments.keys() & names[:2] else {}) | arguments
        settings = cls(**{name: _read(name, value) for name, value in given.items() if value is not None})
        require_choice("tolerance", settings.tolerance, TOLERANCES)
        if settings.quick and settings.thorough:
            raise InputError("the mesbench mark takes quick or thorough, not both")
        return settings

    def checks(self) -> list[Check]:
        return families.checks(self.suite, self.only, self.extensions, self._may_have_model, bool(self.cost))

    @property
    def _may_have_model(self) -> bool:
        """A candidate that comes with the call is not known yet."""
        if self.command is not None:
            return PLACEHOLDER not in self.command and self.formulation != "exact"
        return Candidate.named(self.candidate).has_model if isinstance(self.candidate, str) else self.candidate is None

    def expected_to_fail(self) -> set[str]:
        quiet = {_QUIET} & set(self.known_failures)
        with located("known_failures"):
            patterns = [pattern for pattern in self.known_failures if pattern != _QUIET]
            chosen = families.matching(patterns, self.suite, self.extensions, of_models=True)
        return quiet | {check.name for check in chosen}

    def make_candidate(self, folder: Callable[[], Path]) -> Candidate:
        if (self.candidate is None) == (self.command is None):
            raise InputError('mark the test with @pytest.mark.mesbench("module:function"), or give command=')
        if self.formulation and (self.command is None or PLACEHOLDER in self.command):
            raise InputError("formulation= is for a command with {mps} or {lp}; elsewhere, write FORMULATION/SOLVER")
        if self.command is not None:
            return Candidate.command(self.command, self.formulation)
        if callable(self.candidate):
            return _candidate_of(self.candidate, folder())
        return Candidate.named(str(self.candidate))


def _words(value: Any) -> list[str]:
    """A list stands for an option that is given several times."""
    is_list = isinstance(value, Iterable) and not isinstance(value, str)
    return list(map(str, value)) if is_list else [str(value)]


def _names(value: Any) -> list[str]:
    return [name for word in _words(value) for name in option_values.names(word)]


def _limits(value: Any) -> dict[str, int]:
    words = [f"{name}={most}" for name, most in value.items()] if isinstance(value, Mapping) else _words(value)
    return known_limits(dict(pair for word in words for pair in option_values.limits(word)))


def _flag(value: Any) -> bool:
    if value not in (True, False):
        raise InputError(f"should be True or False, not {value!r}")
    return bool(value)


def _text(value: Any) -> str:
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"should be text, as on the command line, not {value!r}")
    return str(value)


_READERS: dict[str, Callable[[Any], Any]] = {
    "candidate": lambda value: value,
    "seed": lambda value: option_values.whole(0)(str(value)),
    "suite": lambda value: option_values.whole(1)(str(value)),
    "timeout": lambda value: option_values.positive(str(value)),
    "max_size": _limits,
    "without": lambda value: sorted(features.known(_names(value))),
    **dict.fromkeys(("only", "extensions", "known_failures"), _names),
    **{each.name: _flag for each in fields(Settings) if each.type is bool},
}


def _read(name: str, value: Any) -> Any:
    """As the command line reads it, whether it is given as text or as a Python value."""
    try:
        return _READERS.get(name, _text)(value)
    except (ArgumentTypeError, InputError) as error:
        raise InputError(f"the mesbench mark's {name}: {error}") from None


def wanted(items: list[Any]) -> list[Any]:
    """Those whose check their marks ask for. Raises InputError."""
    asked: dict[tuple[int, ...], set[Check]] = {}  # by the marks, which many items share

    def is_wanted(item: Any) -> bool:
        if (marks := tuple(map(id, item.callspec.marks))) not in asked:
            settings = Settings.of(item)
            settings.expected_to_fail()
            asked[marks] = set(settings.checks())
        return item.callspec.params["mesbench_check"] in asked[marks]

    return list(filter(is_wanted, items))


class _Session(NamedTuple):
    caller: Isolated
    verifier: Verifier
    expected_to_fail: set[str]


class Sessions(ExitStack):
    """One candidate process for each marked test, shared by its checks."""

    def __init__(self) -> None:
        super().__init__()
        self._open: dict[str, _Session] = {}
        self._reported: set[tuple[str, str]] = set()
        self._alive: list[Settings] = []  # so that no later callable gets the address of an earlier one

    def run(self, node: Any, check: Check, temporary: pytest.TempPathFactory, candidate: Any = None) -> None:
        __tracebackhide__ = True
        settings = Settings.of(node)
        if candidate is not None:
            settings = replace(settings, candidate=candidate, command=None)
        folder = partial(_folder, node, settings, temporary)
        key = repr(settings)
        if key not in self._open:
            self._alive.append(settings)
            self._open[key] = self._start(settings, folder)
        caller, verifier, expected_to_fail = self._open[key]
        if check.is_of_model and not caller.candidate.has_model:
            pytest.skip("the candidate has no model")
        if caller.solver:
            node.user_properties.append(("solver", caller.solver["description"]))
        result = verifier.run(check)
        if result.failure and check.name not in expected_to_fail and self._is_first(key, check.family):
            unshrunk = result.failure
            verifier.explain(result, folder())
            verifier.accuse_solver(result)
            if hint := verifier.hint_at_the_base([result.failure, unshrunk]):
                result.diagnosis.insert(0, hint)
        is_chatty = caller.chatter() and not settings.allow_chatter
        if result.outcome == "passed" and is_chatty and self._is_first(key, "quiet"):
            result = quiet_result(caller)
        _conclude(result, caller, settings.strict, result.name in expected_to_fail)

    def _is_first(self, key: str, kind: str) -> bool:
        first = (key, kind) not in self._reported
        self._reported.add((key, kind))
        return first

    def _start(self, settings: Settings, folder: Callable[[], Path]) -> _Session:
        caller = self.enter_context(Isolated(settings.make_candidate(folder), settings.timeout))
        if (trouble := caller.start()) and trouble.ending != "unavailable":
            pytest.fail(trouble.detail, pytrace=False)
        plan = Plan(
            seed=settings.seed,
            thorough=settings.thorough,
            without=features.known(settings.without),
            quick=settings.quick,
            max_size=settings.max_size,
            extensions=extensions.known(settings.extensions),
            heuristic=settings.heuristic,
            keeps_an_optimum=settings.keeps_an_optimum,
            suite=settings.suite,
            cost=CostFunction(settings.cost) if settings.cost else None,
        )
        verifier = Verifier(caller, fitted(plan, caller), TOLERANCES[settings.tolerance])
        return _Session(caller, verifier, settings.expected_to_fail())


def _folder(node: Any, settings: Settings, temporary: pytest.TempPathFactory) -> Path:
    """Under `parametrize`, each set of parameters has a folder of its own within `out`."""
    if settings.out is None:
        return temporary.mktemp("mesbench")
    check = node.callspec.params["mesbench_check"]
    return Path(settings.out, re.sub(r"\W+", "-", node.callspec.id.replace(check.name, "")).strip("-"))


def _conclude(result: Result, caller: Isolated, strict: bool, is_known: bool) -> None:
    __tracebackhide__ = True
    if result.warning:
        warnings.warn(f"{caller.candidate.shown} {result.warning}", stacklevel=1)
    for text in result.unchecked:
        warnings.warn(f"not checked: {text}", stacklevel=1)
    hint_at_a_gap([result])
    if result.outcome == "skipped" and (result.is_optional or not strict):
        pytest.skip(result.message)
    if result.outcome == "failed" and is_known:
        pytest.xfail(f"a known failure: {result.message}")
    if result.outcome != "passed":
        solver = f"\n  solver:   {caller.solver['description']}" if caller.solver else ""
        pytest.fail(result.explanation() + solver, pytrace=False)
    if is_known:
        warnings.warn(f"{result.name} is among the known failures, but passes", stacklevel=1)


def _candidate_of(function: Callable[..., Any], folder: Path) -> Candidate:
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
