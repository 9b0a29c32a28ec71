"""What is false, and what tolerances explain."""

from collections import Counter
from dataclasses import replace
from itertools import count, islice

import numpy as np
import pytest

from mesbench.fuzz.batches import Batch
from mesbench.solvers.backend import Claimed, Traits
from mesbench.solvers.choice import Solver
from mesbench.solvers.evidence.judging import Leniency, judge
from mesbench.solvers.highs import Highs
from mesbench.solvers.matrix.neutral import best_point, completed
from mesbench.verify.solved_models import solved_model
from tests.matrices import INF, matrix

TIGHT = Leniency.under([], Highs.traits)
UNKNOWN = Leniency.under([], Traits())
# One unit for loads of 30 and 20 MW. The best is z1, which sheds 20.
TWO_BUSES = matrix(
    {"z1": (0, 0, 1), "z2": (0, 0, 1), "shed1": (1, 0, 30), "shed2": (1, 0, 20)},
    [(-INF, {"z1": 1, "z2": 1}, 1), (30, {"z1": 30, "shed1": 1}, INF), (20, {"z2": 20, "shed2": 1}, INF)],
)
BEST = np.array([1.0, 0, 0, 20])
WORSE = np.array([0.0, 1, 30, 0])


@pytest.mark.parametrize(
    ("claimed", "kind"),
    [
        (Claimed("optimal", 20, 20, BEST), "right"),
        (Claimed("optimal", 20 - 2e-4, None, np.array([1, 1e-5, 0, 20 - 2e-4])), "tolerated"),
        (Claimed("infeasible"), "false-infeasible"),
        (Claimed("unbounded"), "false-unbounded"),
        (Claimed("optimal", 30, 30, WORSE), "false-optimal"),
        (Claimed("optimal", 20, 25, BEST), "false-bound"),
        (Claimed("stopped", bound=25), "false-bound"),
        (Claimed("stopped", 30, 15, WORSE), "stopped"),
        (Claimed("optimal", 10, None, BEST), "false-objective"),
        (Claimed("optimal", 0, 0, np.array([1.0, 1, 0, 0])), "infeasible-solution"),
        (Claimed("optimal", 25, None, np.array([0.5, 0.5, 15, 10])), "infeasible-solution"),
        (Claimed("optimal", 19, None, np.array([1.0, 0, -1, 20])), "infeasible-solution"),
        (Claimed("optimal", 20, None, BEST * np.nan), "infeasible-solution"),
        (Claimed("optimal"), "failed"),
        (Claimed("failed"), "failed"),
        (Claimed("crashed"), "crash"),
        (Claimed("hung"), "hang"),
    ],
)
@pytest.mark.parametrize("leniency", [TIGHT, UNKNOWN])
def test_verdicts(claimed, kind, leniency):
    assert judge(TWO_BUSES, BEST, claimed, leniency).kind == kind


@pytest.mark.parametrize(
    ("option", "value", "kind"),
    [
        ("mip_rel_gap", "0.4", "tolerated"),
        ("allow", "11", "tolerated"),
        *((name, "9", "false-optimal") for name in ("maxIterations", "log-gap-every", "singapore", "abs-gap")),
    ],
)
def test_a_gap_that_the_user_allows_is_no_fault(option, value, kind):
    leniency = Leniency.under([(option, value)], Highs.traits)
    assert judge(TWO_BUSES, BEST, Claimed("optimal", 30, 30, WORSE), leniency).kind == kind


def test_infeasible_may_mean_unbounded():
    unbounded = matrix({"x": (-1, 0, INF), "z": (0, 0, 1)}, [(0, {"x": 1, "z": -1}, INF)])
    assert judge(unbounded, np.zeros(2), Claimed("infeasible"), TIGHT).kind == "failed"


def test_a_choice_that_a_big_m_made_look_best_is_tolerated():
    """With z1 = 1e-6, the first load counts as served, so z2 seems to shed nothing."""
    leaky = replace(TWO_BUSES, value=np.where(TWO_BUSES.value == 30, 3e7, TWO_BUSES.value))
    assert judge(leaky, BEST, Claimed("optimal", 30, None, WORSE), TIGHT).kind == "tolerated"


def test_a_slack_column_has_the_allowance_of_its_row():
    """z = 1e-6 would do. It is rounded to 0, and the slack is then worked out from the equation."""
    model = matrix({"z": (0, 0, 1), "slack": (0, 0, INF)}, [(3, {"z": 3e6, "slack": -1}, 3)])
    claimed = Claimed("optimal", 0, None, np.array([0, -3.0]))
    assert not judge(model, np.array([1, 3e6 - 3]), claimed, TIGHT).is_fault


def honest_claims(model, witness, tolerance, random):
    """Of solvers that are right, but use all of their tolerances."""

    def claim(point, objective=None):
        return Claimed("optimal", float(model.cost @ point if objective is None else objective), None, point)

    yield "noise", claim(witness + random.uniform(-tolerance, tolerance, model.width) * np.maximum(1, abs(witness)))
    yield "six digits", claim(np.array([float(f"{value:.6g}") for value in witness]), model.cost @ witness)
    # Each integer column gets a twin within ±tolerance, and every row and bound gives way.
    whole = np.flatnonzero(model.integer)
    entries = model.integer[model.column]
    leaky = replace(
        model,
        cost=np.append(model.cost, model.cost[whole]),
        lower=np.append(model.lower - tolerance * ~model.integer, np.full(len(whole), -tolerance)),
        upper=np.append(model.upper + tolerance * ~model.integer, np.full(len(whole), tolerance)),
        integer=np.append(model.integer, np.zeros(len(whole), dtype=bool)),
        row_lower=model.row_lower - tolerance,
        row_upper=model.row_upper + tolerance,
        row=np.append(model.row, model.row[entries]),
        column=np.append(model.column, model.width + np.searchsorted(whole, model.column[entries])),
        value=np.append(model.value, model.value[entries]),
    )
    if (found := best_point(leaky)) is not None and leaky.cost @ found <= model.cost @ witness:
        rounded = found[: model.width]
        leaking = found[: model.width].copy()
        leaking[whole] += found[model.width :]
        yield "leaking", claim(leaking)
        yield "rounded", claim(rounded, model.cost @ leaking)
        if (clean := completed(model, rounded)) is not None:
            yield "cleaned", claim(clean)


def cases(seed):
    backend = Solver("highs").load()
    for batch in (Batch(seed, number) for number in count()):
        instance, formulation = batch.draw()
        if len(instance.grid.buses) < 10 and (solved := solved_model(instance, formulation)):
            yield from (batch.variant(run, backend).of(solved) for run in range(5))


@pytest.mark.parametrize("runs", [40, pytest.param(10_000, marks=pytest.mark.slow)])
@pytest.mark.parametrize("leniency", [TIGHT, UNKNOWN], ids=["known", "unknown"])
def test_honest_tolerances_raise_no_finding(leniency, runs):
    random = np.random.default_rng(0)
    verdicts = Counter()
    for model, witness, _ in islice(cases(1), runs):
        for name, claimed in honest_claims(model, witness, leniency.tolerance, random):
            verdicts[name, judge(model, witness, claimed, leniency).kind] += 1
    print(verdicts)
    assert {kind for _, kind in verdicts} == {"right", "tolerated"}
    assert verdicts["leaking", "tolerated"] > runs / 10
