"""Every disguise leaves the optimum where brute force has it."""

from random import Random

import numpy as np
import pytest

from mesbench.reference.oracle import Oracle
from mesbench.solvers.evidence.witness import exact_witness
from mesbench.solvers.matrix.disguises import DISGUISES, disguised, shuffled
from mesbench.solvers.matrix.writing import mps_text
from mesbench.verify.solved_models import solved_model
from mesbench.verify.suite.generators import random_instance, with_risk, with_site_costs
from tests.matrices import solved_by


def drawn(seed):
    random = Random(seed)
    instance = random_instance(random, 3, 5, 3)
    return with_risk(random, with_site_costs(random, instance)) if seed % 2 else instance


MODELS = [(seed, formulation) for seed in range(4) for formulation in ("compact", "paper", "exact")]


@pytest.fixture(scope="module")
def models():
    return [(solved_model(drawn(seed), formulation), Oracle(drawn(seed)).optimum) for seed, formulation in MODELS]


@pytest.mark.parametrize("names", [[name] for name in DISGUISES] + [list(DISGUISES)], ids=[*DISGUISES, "all"])
def test_the_optimum_stays(names, models, tmp_path):
    changed = 0
    for seed, (solved, optimum) in enumerate(models):
        model, point = disguised(*solved, dict.fromkeys(names, seed))
        changed += mps_text(model) != mps_text(solved[0])
        assert model.cost @ point == pytest.approx(optimum, abs=1e-6)
        assert exact_witness(model, point)
        claimed = solved_by("highs,presolve=off,mip_feasibility_tolerance=1e-9", model, tmp_path)
        assert claimed.objective == pytest.approx(optimum, rel=1e-5, abs=1e-4)
    assert changed >= len(models) / 2


def test_a_columns_place_does_not_depend_on_the_others(models):
    (model, point), _ = models[0]
    kept = np.arange(0, model.width, 2)
    whole, part = shuffled(model, point, 5)[0], shuffled(model.with_columns(kept), point[kept], 5)[0]
    assert [name for name in whole.column_names if name in part.column_names] == list(part.column_names)
    assert list(whole.column_names) != list(model.column_names)
