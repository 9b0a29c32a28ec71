"""Our own methods on each solver, through the plug-in as a user would run it."""

import pytest

from mesbench.problem.choices import METHODS, SOLVER_PACKAGES
from tests.support import AMPLE_SECONDS

SMALL_FAMILIES = "worked,coverage,numerics,shortcuts,extremes"
OTHER_FAMILIES = "random,metamorphic,sequences,margins,lookalikes,large,congestion,search,embedded,library"


def through_the_plugin(method, solver, only):
    @pytest.mark.needs(SOLVER_PACKAGES[solver])
    @pytest.mark.mesbench(f"{method}/{solver}", only=only, timeout=AMPLE_SECONDS)
    def test(mesbench_check):
        mesbench_check()

    if only == SMALL_FAMILIES:
        quick = solver != "scip" or method == "compact"
    else:
        quick = (method, solver) == ("exact", "highs")
    return test if quick else pytest.mark.slow(test)


for method in METHODS:
    for solver in SOLVER_PACKAGES:
        globals()[f"test_{method}_{solver}_small"] = through_the_plugin(method, solver, SMALL_FAMILIES)
        globals()[f"test_{method}_{solver}_other"] = through_the_plugin(method, solver, OTHER_FAMILIES)


@pytest.mark.mesbench("plain", extensions="site-costs,risk", only=SMALL_FAMILIES, timeout=AMPLE_SECONDS)
def test_plain_small(mesbench_check):
    mesbench_check()


@pytest.mark.slow
@pytest.mark.mesbench("plain", extensions="site-costs,risk", only=OTHER_FAMILIES, timeout=AMPLE_SECONDS)
def test_plain_other(mesbench_check):
    mesbench_check()
