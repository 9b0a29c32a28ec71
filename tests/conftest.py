from tests.library.contest import contest  # noqa: F401
from tests.verify.in_process import hosted_here  # noqa: F401
