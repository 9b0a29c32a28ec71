"""The suite as pytest tests. pytest loads this in every project, so it imports nothing more until used.

@pytest.mark.mesbench("my_model:solve")
def test_my_model(mesbench_check):
    mesbench_check()
"""

import inspect
from collections.abc import Callable, Generator, Iterator
from typing import Any

import pytest

from mesbench.problem.errors import InputError

_PASSED = pytest.StashKey[bool]()


class _Mark:
    """`pytest.mark.mesbench`. pytest's own would take the function in `mesbench(solve)` for the test to be marked."""

    def __init__(self, mark: pytest.MarkDecorator) -> None:
        self._mark = mark

    def __getattr__(self, name: str) -> Any:
        return getattr(self._mark, name)

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        mark = self._mark
        first = arguments[0] if arguments else None
        is_candidate = inspect.isfunction(first) and "mesbench_check" not in inspect.signature(first).parameters
        return (mark.with_args if is_candidate or inspect.ismethod(first) else mark)(*arguments, **keywords)


def _plain_failure(error: InputError) -> BaseException:
    return pytest.fail.Exception(str(error), pytrace=False)


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line(
        "markers",
        "mesbench(candidate, command=, formulation=, seed=, only=, without=, strict=, thorough=, suite=, tolerance=, "
        "timeout=, allow_chatter=, quick=, max_size=, extensions=, heuristic=, out=, known_failures=, "
        "keeps_an_optimum=, cost=): run the mesbench checks on a candidate",
    )
    pytest.mark.mesbench = _Mark(pytest.mark.mesbench)  # type: ignore[attr-defined]


@pytest.hookimpl(trylast=True)  # so that the check ends the test's id
def pytest_generate_tests(metafunc: pytest.Metafunc) -> None:
    """Every check is offered, since the marks of a test's parameters can be read only once its items are made."""
    if "mesbench_check" in metafunc.fixturenames:
        from mesbench.verify.suite.families import EVERY_CHECK

        metafunc.parametrize("mesbench_check", EVERY_CHECK, ids=[check.name for check in EVERY_CHECK], indirect=True)


@pytest.hookimpl(hookwrapper=True)
def pytest_pycollect_makeitem() -> Generator[None, Any, None]:
    """Of the items of a test, those stay whose check their own marks ask for."""
    outcome = yield
    items = None if outcome.excinfo else outcome.get_result()
    if isinstance(items, list) and any("mesbench_check" in getattr(item, "fixturenames", ()) for item in items):
        from mesbench.verify.run.pytest_checks import wanted

        try:
            outcome.force_result(wanted(items))
        except InputError as error:
            outcome.force_exception(_plain_failure(error))


def pytest_runtest_setup(item: pytest.Item) -> None:
    is_marked = any(mark.name == "mesbench" for mark in item.own_markers)
    if is_marked and "mesbench_check" not in getattr(item, "fixturenames", ()):
        pytest.fail("the test has the mesbench mark, but does not take mesbench_check, so nothing is checked", False)


@pytest.hookimpl(hookwrapper=True, tryfirst=True)
def pytest_runtest_makereport(item: pytest.Item, call: pytest.CallInfo[None]) -> Generator[None, Any, None]:
    report = (yield).get_result()
    if call.when == "call":
        item.stash[_PASSED] = report.passed


@pytest.fixture(scope="module")
def _mesbench_sessions() -> Iterator[Any]:
    from mesbench.verify.run.pytest_checks import Sessions

    with Sessions() as sessions:
        yield sessions


@pytest.fixture
def mesbench_check(request: pytest.FixtureRequest, _mesbench_sessions: Any) -> Iterator[Callable[..., None]]:
    """Call it to run one check of the suite: on the mark's candidate, or on one that you give it."""
    called = []

    def run(candidate: Any = None) -> None:
        __tracebackhide__ = True
        called.append(True)
        try:
            _mesbench_sessions.run(request.node, request.param, request.getfixturevalue("tmp_path_factory"), candidate)
        except InputError as error:
            raise _plain_failure(error) from None

    yield run
    if not called and request.node.stash.get(_PASSED, False):  # a skipped or failed test claims nothing
        pytest.fail("the test never called mesbench_check(), so nothing was checked", pytrace=False)
