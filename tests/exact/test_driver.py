import json

import pytest
from hypothesis import given

import mesbench
from mesbench.candidates import methods
from mesbench.candidates.candidate import Candidate
from mesbench.exact import driver
from mesbench.exact.dispatch.dispatcher import Dispatcher
from mesbench.library import catalogue
from mesbench.library.known import Known
from mesbench.reference.oracle import Oracle
from mesbench.runtime.workers import Workers
from mesbench.verify.strategies import instances
from tests.support import AMPLE_SECONDS, close

NAME = "ieee118-e4-s20"
RECORD = catalogue.solutions()[NAME]


@given(instances())
def test_place_gives_the_oracles_placement_and_saving(instance):
    placed = mesbench.place(instance)
    oracle = Oracle(instance)
    assert (placed.placement, placed.status) == (mesbench.solve(instance).placement, "optimal")
    assert (oracle.cost(placed.placement), placed.saving) == close((oracle.optimum, oracle.cost(()) - oracle.optimum))


@given(instances())
def test_two_passes_give_the_very_answer_of_one(instance):
    shown = []
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(driver, "_SMALL_GRID", 0)
        assert mesbench.solve(instance, on_placement=shown.append) == mesbench.solve(instance)
    assert shown == [mesbench.place(instance)]


@pytest.fixture
def self_starting(monkeypatch):
    """For each island that is solved, whether it starts itself."""
    seen = []
    real = Dispatcher.dispatch

    def dispatch(self, buses, branches, generators, *rest):
        seen.append(bool(self.network.black_start[generators].any()))
        return real(self, buses, branches, generators, *rest)

    monkeypatch.setattr(Dispatcher, "dispatch", dispatch)
    return seen


def test_placement_only_solves_no_island_that_starts_itself(cli, self_starting):
    data = cli("solve", NAME, "--placement-only", "--json").json
    assert data == {
        "placement": list(RECORD.placement),
        "saving": close(RECORD.no_unit - RECORD.optimum),
        "status": "optimal",
    }
    assert cli("map", NAME, "--budget", 3, "-o", "map.svg").code == 0
    assert "no unit" in cli("map", NAME, "--budget", 0, "-o", "map.svg").out
    assert not any(self_starting)
    cli("solve", NAME)
    assert any(self_starting)


def test_a_library_placement_is_priced_without_them(cli, self_starting, tmp_path):
    placement = RECORD.placement[1:]
    (tmp_path / "answer.json").write_text(json.dumps({"placement": placement, "objective": RECORD.optimum}))
    ran = cli("check", NAME, "answer.json", "--json")
    assert (ran.code, set(self_starting)) == (1, {False})
    assert ran.json["true_cost"] == close(Oracle(mesbench.load(NAME)).cost(placement))


def test_a_dispatch_that_is_not_optimal_gives_no_price(monkeypatch):
    def wasteful(self, buses, *rest, real=Dispatcher.dispatch):
        found = real(self, buses, *rest)
        found.shed[:] = self.network.load[buses]
        found.output[:] = 0
        found.angle[:] = 0
        return found

    monkeypatch.setattr(Dispatcher, "dispatch", wasteful)
    with pytest.raises(mesbench.SolverError, match="certified"):
        Known(mesbench.load(NAME)).cost(RECORD.placement[1:])


def test_solve_shows_the_placement_before_the_cost(cli, monkeypatch):
    monkeypatch.setattr("mesbench.cli.answers._SHOW_EARLY_BUSES", 100)
    ran = cli("solve", NAME, "--json")
    assert ",".join(map(str, RECORD.placement)) in ran.err
    assert ran.json["objective"] == close(RECORD.optimum)


@pytest.mark.parametrize("more", [["--dispatch"], ["--method", "compact"]])
def test_placement_only_refuses_what_needs_the_cost(cli, more):
    ran = cli("solve", NAME, "--placement-only", *more)
    assert (ran.code, "--placement-only" in ran.err) == (2, True)


def test_bench_times_what_solve_runs(self_starting, monkeypatch):
    reported = []
    monkeypatch.setattr(methods, "report_incumbent", lambda placement: reported.append((placement, any(self_starting))))
    answer = methods.load_method(Candidate.named("exact/highs"), AMPLE_SECONDS).solve(mesbench.load(NAME))
    assert reported[-1] == (RECORD.placement, False)
    timed = list(self_starting)
    self_starting[:] = []
    assert answer.replace(build_seconds=None, solve_seconds=None) == mesbench.solve(NAME, time_limit=AMPLE_SECONDS)
    assert self_starting == timed


@pytest.mark.parametrize("risk", [None, {"alpha": 0.9, "weight": 1}])
def test_placements_are_reported_from_the_first_chunk_on(risk):
    instance = mesbench.load("goc500-e5-s300").replace(risk=risk)
    done = []
    reported = []
    workers = Workers(progress=lambda scenarios, _: done.append(scenarios))
    answer, parts = driver.run_engine(
        instance, workers=workers, on_incumbent=lambda at: reported.append((done[-1], at))
    )
    assert reported[0][0] == done[0] < 100
    saving = parts.first_stage(instance).saving
    most = saving(answer.placement)
    assert 0.8 * most < saving(reported[0][1]) < saving(reported[-1][1]) == close(most)
