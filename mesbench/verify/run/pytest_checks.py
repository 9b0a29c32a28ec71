"""What the pytest plug-in loads once a test asks for the suite."""

import warnings
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from typing import Any, Self

import pytest

from mesbench.candidates.candidate import Candidate
from mesbench.candidates.isolation import Isolated
from mesbench.problem.errors import InputError, require_choice
from mesbench.verify import features
from mesbench.verify.run.report import fitted, quiet_result
from mesbench.verify.run.results import hint_at_a_gap
from mesbench.verify.run.runner import Verifier
from mesbench.verify.suite import extensions, families
from mesbench.verify.suite.families import SUITE_VERSION, Check, Plan
from mesbench.verify.tolerance import DEFAULT_TIMEOUT, TOLERANCES


@dataclass
class Settings:
    """The arguments of the `mesbench` mark; they mirror the options of `mesbench verify`."""

    candidate: str | None = None
    command: str | None = None
    seed: int = 0
    only: Iterable[str] = ()
    without: Iterable[str] = ()
    strict: bool = False
    thorough: bool = False
    suite: int = SUITE_VERSION
    tolerance: str = "default"
    timeout: float = DEFAULT_TIMEOUT
    allow_chatter: bool = False
    quick: bool = False
    max_size: Mapping[str, int] = field(default_factory=dict)
    extensions: Iterable[str] = ()  # `--with`, which is a keyword in Python
    heuristic: bool = False

    @classmethod
    def of(cls, node: Any) -> Self:
        mark = node.get_closest_marker("mesbench")
        settings = cls(*mark.args, **mark.kwargs) if mark else cls()
        if isinstance(settings.candidate, str) == isinstance(settings.command, str):
            raise InputError('mark the test with @pytest.mark.mesbench("module:function"), or give command=')
        require_choice("tolerance", settings.tolerance, TOLERANCES)
        return settings

    def checks(self) -> list[Check]:
        return families.checks(self.suite, self.only, self.extensions)


class Sessions(ExitStack):
    """One candidate process for each marked test, shared by its checks."""

    def __init__(self) -> None:
        super().__init__()
        self._open: dict[str, tuple[Isolated, Verifier]] = {}
        self._reported: set[tuple[str, str]] = set()

    def run(self, node: Any, check: Check, temporary: pytest.TempPathFactory) -> None:
        __tracebackhide__ = True
        settings = Settings.of(node)
        key = repr(settings)
        if key not in self._open:
            self._open[key] = self._start(settings)
        caller, verifier = self._open[key]
        result = verifier.run(check)
        if result.failure and self._is_first(key, check.family):
            verifier.explain(result, temporary.mktemp("mesbench"))
        if (
            result.outcome == "passed"
            and caller.chatter()
            and not settings.allow_chatter
            and self._is_first(key, "quiet")
        ):
            result = quiet_result(caller)
        if result.warning:
            warnings.warn(f"{caller.candidate.name} {result.warning}", stacklevel=1)
        for text in result.unchecked:
            warnings.warn(f"not checked: {text}", stacklevel=1)
        hint_at_a_gap([result])
        if result.outcome == "skipped" and not settings.strict:
            pytest.skip(result.message)
        if result.outcome != "passed":
            pytest.fail(result.explanation(), pytrace=False)

    def _is_first(self, key: str, kind: str) -> bool:
        first = (key, kind) not in self._reported
        self._reported.add((key, kind))
        return first

    def _start(self, settings: Settings) -> tuple[Isolated, Verifier]:
        candidate = (
            Candidate.command(settings.command) if settings.command else Candidate.named(settings.candidate or "")
        )
        caller = self.enter_context(Isolated(candidate, settings.timeout))
        if (trouble := caller.start()) and trouble.ending != "unavailable":
            pytest.fail(trouble.detail, pytrace=False)
        plan = Plan(
            settings.seed, settings.thorough, features.known(settings.without), settings.quick, settings.max_size
        )
        plan = replace(plan, extensions=extensions.known(settings.extensions), heuristic=settings.heuristic)
        return caller, Verifier(caller, fitted(plan, caller), TOLERANCES[settings.tolerance])
