"""The suite as pytest tests. pytest loads this in every project, so it imports nothing more until used.

@pytest.mark.mesbench("my_model:solve")
def test_my_model(mesbench_check):
    mesbench_check()
"""

import inspect
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager
from typing import Any

import pytest

from mesbench.problem.errors import InputError

_PASSED = pytest.StashKey[bool]()


class _Mark:
    """`pytest.mark.mesbench`. pytest's own would take the function in `mesbench(solve)` for the test to be marked."""

    def __getattr__(self, name: str) -> Any:
        return getattr(pytest.mark.__getattr__("mesbench"), name)

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        mark = pytest.mark.__getattr__("mesbench")
        first = arguments[0] if arguments else None
        is_candidate = inspect.isfunction(first) and "mesbench_check" not in inspect.signature(first).parameters
        return (mark.with_args if is_candidate or inspect.ismethod(first) else mark)(*arguments, **keywords)


@contextmanager
def _plainly() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise pytest.fail.Exception(str(error), pytrace=False) from None


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line(
        "markers",
        "mesbench(candidate, command=, formulation=, seed=, only=, without=, strict=, thorough=, suite=, tolerance=, "
        "timeout=, allow_chatter=, quick=, max_size=, extensions=, heuristic=, out=, known_failures=, "
        "keeps_an_optimum=): run the mesbench checks on a candidate",
    )
    vars(pytest.mark)["mesbench"] = _Mark()


@pytest.hookimpl(trylast=True)  # after `parametrize`, whose parameters may bring marks
def pytest_generate_tests(metafunc: pytest.Metafunc) -> None:
    if "mesbench_check" not in metafunc.fixturenames:
        return
    from mesbench.verify.run.pytest_checks import Settings

    shared = list(metafunc.definition.iter_markers("mesbench"))[::-1]
    checks = dict[str, Any]()
    with _plainly():
        for own in [call.marks for call in metafunc._calls] or [[]]:
            settings = Settings.of_marks([*shared, *own])
            settings.expected_to_fail()
            checks |= {check.name: check for check in settings.checks()}
    metafunc.parametrize("mesbench_check", list(checks.values()), ids=list(checks), indirect=True)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items: list[pytest.Item]) -> None:
    """Each set of parameters was given the checks of all. It keeps those that its own mark asks for."""
    wanted: dict[str, set[str]] = {}

    def is_wanted(item: Any) -> bool:
        if not (check := getattr(item, "callspec", None) and item.callspec.params.get("mesbench_check")):
            return True
        from mesbench.verify.run.pytest_checks import Settings

        if (key := repr(settings := Settings.of(item))) not in wanted:
            wanted[key] = {each.name for each in settings.checks()}
        return check.name in wanted[key]

    items[:] = filter(is_wanted, items)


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
        with _plainly():
            _mesbench_sessions.run(request.node, request.param, request.getfixturevalue("tmp_path_factory"), candidate)

    yield run
    if not called and request.node.stash.get(_PASSED, False):  # a skipped or failed test claims nothing
        pytest.fail("the test never called mesbench_check(), so nothing was checked", pytrace=False)
