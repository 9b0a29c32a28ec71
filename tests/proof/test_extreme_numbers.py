"""Over the whole range of numbers that we accept, optima are right, their proofs pass, and no forged proof does."""

import json
import pickle
from collections import Counter
from contextlib import suppress

import pytest

import mesbench
from mesbench.exact import certificate
from mesbench.exact.dispatch import dispatcher
from mesbench.exact.explaining import dispatches
from mesbench.library.known import certified
from mesbench.proof.checker import check_certificate
from mesbench.proof.rules import Refuted, allowed_shed
from mesbench.reference import plain
from mesbench.verify.cases import BLACK_START, sketch
from mesbench.verify.judge.answers import judge
from mesbench.verify.judge.true_costs import reference_for
from tests.proof.forging import forgeries
from tests.rational import extreme_grid, optimum
from tests.support import ROOT, close

DATA = ROOT / "tests/data/numerics"
SEEDS = [range(40), *(pytest.param(range(start, start + 500), marks=pytest.mark.slow) for start in range(0, 2000, 500))]


def upper_error(grid):
    """What docs/certificates.md allows, in cost."""
    return allowed_shed(sum(bus.load for bus in grid.buses), len(grid.buses)) * max(bus.voll for bus in grid.buses)


@pytest.fixture(params=["on HiGHS", "compiled"])
def either_way(request, monkeypatch):
    """Grids this small would never reach the kernels."""
    if request.param == "compiled":
        monkeypatch.setattr("mesbench.exact.dispatch.dispatcher._SMALL_GRID", 0)
        monkeypatch.setattr("mesbench.exact.coverage.search._FEW_SITES", 0)


@pytest.mark.parametrize("seeds", SEEDS, ids=str)
def test_solve_is_right_and_its_certificate_passes(seeds, either_way):
    for seed in seeds:
        instance = extreme_grid(seed)
        true = optimum(instance)
        answer = mesbench.solve(instance)
        proved = certified(instance)
        answer = answer.replace(dispatch=list(dispatches(instance, answer.placement)))
        right = pytest.approx(float(true), abs=1e-9 * instance.grid.blackout_cost)
        assert (answer.objective, proved.optimum) == (right, right), seed
        assert proved.lower_bound <= true <= proved.optimum + upper_error(instance.grid), seed
        assert judge(instance, answer, reference_for(instance)).findings == [], seed


@pytest.mark.parametrize("seeds", SEEDS, ids=str)
def test_no_consistent_forgery_passes(seeds):
    seen = Counter()
    for seed in seeds:
        instance = extreme_grid(seed)
        for cost, forged in forgeries(instance, seed):
            is_false = cost + upper_error(instance.grid) < optimum(instance)
            passed = False
            with suppress(Refuted):
                passed = bool(check_certificate(instance, forged.items()))
            assert not (is_false and passed), seed
            seen["false"] += is_false
            seen["passed"] += passed
    # The forger's certificates are well made: those that claim the truth pass.
    assert min(seen["false"], seen["passed"]) >= len(seeds) / 4


@pytest.mark.slow
@pytest.mark.parametrize(("buses", "count"), [(40, 100), (200, 10)])
def test_larger_grids_are_certified(buses, count, either_way):
    for seed in range(count):
        instance = extreme_grid(seed, buses)
        assert certified(instance).optimum == close(mesbench.solve(instance).objective), seed


def test_the_flow_law_of_a_stiff_pair_is_held_in_megawatts(cli):
    """The flows split 9:1, so 50 MW on the first serves 500/9 MW of 100. The other island's 70 MW stay dark."""
    status, output, _ = cli("check", DATA / "stiff-pair.json", DATA / "stiff-pair-false-proof.json")
    assert (status, "feasible" in output) == (1, True)
    proved = certified(mesbench.load(DATA / "stiff-pair.json"))
    assert (proved.placement, proved.optimum, proved.cost([1])) == ((3,), close(100), close(70 + 400 / 9))


@pytest.mark.parametrize("name", ["tiny-reactances", "own-proof-refused", "solver-gives-up"])
def test_check_accepts_what_solve_and_certify_write(name, cli, tmp_path, monkeypatch):
    def once(island, deadline, real=dispatcher.solve_in_decimals):
        """Three of the commands meet the same island, which takes a second."""
        key = pickle.dumps(island.arrays)
        return solved.get(key) or solved.setdefault(key, real(island, deadline))

    solved = {}
    monkeypatch.setattr(dispatcher, "solve_in_decimals", once)
    instance = DATA / f"{name}.json"
    for command in ("solve", "certify"):
        written = tmp_path / f"{command}.json"
        assert cli(command, instance, "-o", written)[0] == 0
        assert cli("check", instance, written)[0] == 0
        assert name == "solver-gives-up" or json.loads(written.read_text())["objective"] == close(400 / 9)


def test_a_zero_pivot_is_not_hidden(either_way):
    """A chain of 150 buses. Beyond a reactance of 1e12, next to nothing is served."""
    lines = [(bus, bus + 1, 1e12 if bus in (49, 99) else 1e-6) for bus in range(149)]
    instance = sketch(dict.fromkeys(range(150), 1), [(0, 500, BLACK_START)], lines)
    assert (mesbench.solve(instance).objective, certified(instance).optimum) == (close(100), close(100))


@pytest.mark.parametrize("seed", [38, 243, 504, 517, 742, 1125, 1367, 1498])
def test_plain_refuses_grids_on_which_highs_misleads_it(seed):
    with pytest.raises(mesbench.SolverUnavailable):
        plain.solve(extreme_grid(seed))


def test_plain_is_right_on_the_grids_that_it_takes():
    taken = 0
    for instance in map(extreme_grid, range(40)):
        with suppress(mesbench.SolverUnavailable):
            assert plain.solve(instance)["objective"] == pytest.approx(float(optimum(instance)), rel=1e-6, abs=1e-5)
            taken += 1
    assert taken >= 5


def test_certify_keeps_the_old_file_if_its_proof_fails(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(certificate, "objective", lambda *_: 99.0)
    proof = tmp_path / "proof.json"
    proof.write_text("old")
    status, _, errors = cli("certify", DATA / "stiff-pair.json", "-o", proof)
    assert (status, "certified" in errors, proof.read_text()) == (1, True, "old")
    assert list(tmp_path.iterdir()) == [proof]
