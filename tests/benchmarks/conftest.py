import pytest

from mesbench.exact.compiled import warm_up


@pytest.fixture(scope="session", autouse=True)
def kernels_are_loaded():
    warm_up.load()
