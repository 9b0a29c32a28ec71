"""Our own methods on each solver, through the plug-in as a user would run it."""

import pytest

from mesbench.problem.choices import METHODS, SOLVER_PACKAGES

FIXED_FAMILIES, SEEDED_FAMILIES = "worked,coverage,numerics", "random,metamorphic"


def through_the_plugin(method, solver, only):
    @pytest.mark.needs(SOLVER_PACKAGES[solver])
    @pytest.mark.mesbench(f"{method}/{solver}", only=only, timeout=120)
    def test(mesbench_check):
        mesbench_check()

    quick = only == FIXED_FAMILIES or (method, solver) == ("exact", "highs")
    return test if quick else pytest.mark.slow(test)


for method in METHODS:
    for solver in SOLVER_PACKAGES:
        globals()[f"test_{method}_{solver}_fixed"] = through_the_plugin(method, solver, FIXED_FAMILIES)
        globals()[f"test_{method}_{solver}_seeded"] = through_the_plugin(method, solver, SEEDED_FAMILIES)
