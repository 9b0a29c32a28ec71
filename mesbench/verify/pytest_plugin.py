"""The suite as pytest tests. pytest loads this in every project, so it imports nothing more until used.

@pytest.mark.mesbench("my_model:solve")
def test_my_model(mesbench_check):
    mesbench_check()
"""

from collections.abc import Callable, Generator, Iterator
from typing import Any

import pytest

_PASSED = pytest.StashKey[bool]()


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line(
        "markers",
        "mesbench(candidate, command=, seed=, only=, without=, strict=, thorough=, suite=, tolerance=, "
        "timeout=, allow_chatter=, quick=, max_size=, extensions=): run the mesbench checks on a candidate",
    )


def pytest_generate_tests(metafunc: pytest.Metafunc) -> None:
    if "mesbench_check" in metafunc.fixturenames:
        from mesbench.verify.run.pytest_checks import Settings

        checks = Settings.of(metafunc.definition).checks()
        metafunc.parametrize("mesbench_check", checks, ids=[check.name for check in checks], indirect=True)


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
def mesbench_check(request: pytest.FixtureRequest, _mesbench_sessions: Any) -> Iterator[Callable[[], None]]:
    """Call it to run one check of the suite."""
    called = []

    def run() -> None:
        __tracebackhide__ = True
        called.append(True)
        _mesbench_sessions.run(request.node, request.param, request.getfixturevalue("tmp_path_factory"))

    yield run
    if not called and request.node.stash.get(_PASSED, False):  # a skipped or failed test claims nothing
        pytest.fail("the test never called mesbench_check(), so nothing was checked", pytrace=False)
