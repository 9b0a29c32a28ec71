from tests.library.contest import contest  # noqa: F401
