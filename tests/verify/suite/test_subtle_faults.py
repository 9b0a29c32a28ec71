"""Suite 2's cases: their optima are true, they catch what they are for, and right candidates pass."""

import pytest

import mesbench
from mesbench.candidates.candidate import Candidate
from mesbench.candidates.isolation import Isolated
from mesbench.library.known import certified
from mesbench.verify.description import describe
from mesbench.verify.run.driver import fitted
from mesbench.verify.run.verifier import Verifier
from mesbench.verify.sizes import DIMENSIONS
from mesbench.verify.suite.families import checks
from mesbench.verify.trials import SMALLEST_SIZE, Check, Plan, Solved, Trial
from tests.support import AMPLE_SECONDS, ROOT, close
from tests.verify.in_process import InProcess, seeds
from tests.verify.subtle import SUBTLE

NEW = [check for check in checks() if check.since == 2]


def named(check):
    return check.name


def assert_certified(trial):
    proved = certified(trial.instance)
    assert trial.optimum is None or trial.optimum == pytest.approx(proved.optimum, rel=1e-8, abs=1e-8)
    assert not isinstance(trial, Solved) or proved.cost(trial.placement) == close(proved.optimum)


@pytest.mark.parametrize("plan", [Plan(quick=True), pytest.param(Plan(thorough=True), marks=pytest.mark.slow)])
@pytest.mark.parametrize("check", NEW, ids=named)
def test_each_derived_optimum_is_certified(check, plan):
    trials = list(check.trials(plan))
    assert trials
    # An instance with no derived optimum is certified whenever it is tried, as in test_own_methods.py.
    for trial in trials:
        if trial.optimum is not None or plan.thorough:
            assert_certified(trial)


@pytest.mark.parametrize("check", [check for check in NEW if check.at_size], ids=named)
def test_a_ladder_holds_at_the_sizes_that_shrinking_tries(check):
    sizes = [*range(SMALLEST_SIZE, 10), 16, 31]
    trials = list(map(check.at_size, sizes))
    for trial in trials:
        assert_certified(trial)
    if check.dimension != "placements":
        assert [DIMENSIONS[check.dimension](trial.instance) for trial in trials] == sizes


@pytest.mark.parametrize("seed", seeds(1, 5))
@pytest.mark.parametrize("name", SUBTLE)
def test_a_subtle_bug_is_caught_and_its_threshold_found(name, seed, tmp_path):
    function, catching, threshold = SUBTLE[name]
    [check] = checks(only=catching)
    verifier = Verifier(InProcess(function), Plan(seed))
    result = verifier.run(check)
    assert result.outcome == "failed"
    if threshold and not seed:
        verifier.explain(result, tmp_path, seconds=AMPLE_SECONDS)
        assert result.threshold == threshold
        assert DIMENSIONS[check.dimension](mesbench.load(result.saved)) == threshold[2]
        lines = result.explanation().splitlines()
        assert len(lines) < 40
        assert max(map(len, describe(result.failure.instance))) < 300
        assert result.saved.with_suffix(".svg").stat().st_size < 500_000


@pytest.mark.parametrize("seed", seeds(4, 100))
def test_a_default_mip_gap_is_caught_whatever_the_seed(seed):
    verifier = Verifier(InProcess(SUBTLE["default_mip_gap"][0]), Plan(seed))
    assert verifier.run(*checks(only="search/near-ties")).outcome == "failed"


def test_editing_finds_a_threshold_too(tmp_path):
    verifier = Verifier(InProcess(lambda instance: mesbench.solve(instance.replace(sites=instance.sites[:13]))), Plan())
    trial = Trial(checks(only="large/sites")[0].at_size(20).instance)
    result = verifier.run(Check("replay/instance", "", lambda *_: iter([trial])))
    verifier.explain(result, tmp_path, seconds=AMPLE_SECONDS)
    assert result.threshold == ("sites", 13, 14)


def test_a_failure_that_needs_no_size_shrinks_from_a_large_case_to_a_small_one(tmp_path):
    def ignores_ratings(instance):
        unrated = [branch.replace(capacity=None) for branch in instance.grid.branches]
        return mesbench.solve(instance.replace(grid=instance.grid.replace(branches=unrated)))

    verifier = Verifier(InProcess(ignores_ratings), Plan())
    result = verifier.run(*checks(only="large/ring"))
    verifier.explain(result, tmp_path, seconds=AMPLE_SECONDS)
    assert (len(result.failure.instance.grid.buses), result.threshold) == (2, None)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["exact/highs", "compact/highs", "paper/highs", "tests.verify.subtle:brute_force"])
def test_a_right_candidate_raises_no_alarm_on_twenty_seeds(name, monkeypatch):
    def drawn(check, seed):
        return [trial.instance.content_hash for trial in check.trials(Plan(seed))]

    monkeypatch.chdir(ROOT)
    seeded = [check for check in checks() if drawn(check, 0) != drawn(check, 1)]
    with Isolated(Candidate.named(name), AMPLE_SECONDS) as caller:
        assert caller.start() is None
        limits = {"placements": 10**5, "buses": 1200, "branches": 1200} if "brute" in name else {}
        verifiers = [Verifier(caller, fitted(Plan(seed, max_size=limits), caller)) for seed in range(20)]
        results = [verifier.run(check) for k, verifier in enumerate(verifiers) for check in (seeded if k else checks())]
    assert [result.explanation() for result in results if result.outcome == "failed"] == []
    assert sum(result.instances for result in results) > 20 * 200
