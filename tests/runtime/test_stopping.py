"""Time limits and Ctrl-C. Each strikes on an event; tests/benchmarks has the wall-clock targets."""

import _thread
import json
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from random import Random
from types import SimpleNamespace

import highspy
import numpy as np
import pytest
from hypothesis import given
from loky.backend.queues import Queue

import mesbench
from mesbench import methods
from mesbench.exact import decomposition, driver, highs
from mesbench.exact.coverage import choosing
from mesbench.exact.decomposition import decompose, probabilities
from mesbench.exact.dispatch.island_lp import solve_full_lp
from mesbench.formulations import building as formulations
from mesbench.library import catalogue
from mesbench.problem.errors import OutOfTime
from mesbench.problem.network import Network
from mesbench.reference.oracle import Oracle
from mesbench.runtime import deadline, stopping
from mesbench.runtime.deadline import Deadline
from mesbench.runtime.workers import local_pool
from mesbench.solvers import backend, milp
from mesbench.solvers.backend import Watch
from mesbench.solvers.choice import Solver
from mesbench.solvers.milp import Milp
from mesbench.study.section_three import analyze
from mesbench.verify.strategies import instances
from mesbench.verify.suite.generators import partition_instance
from tests.support import (
    AMPLE_SECONDS,
    SAMPLE_OPTIMUM,
    SOLVERS,
    close,
    heeding_ctrl_c,
    posix_signals,
    running,
    wait_until,
)

SUPERVISED = ["highs", pytest.param("scip", marks=pytest.mark.needs("pyscipopt"))]
LIMIT = 10_000  # seconds, which pass only when a test says so
FRACTIONAL = partition_instance(Random(1), 40, 12, 7)  # its relaxation is, so the MIP solver has to run


@pytest.fixture(autouse=True)
def usual_ctrl_c():
    with heeding_ctrl_c():
        yield


@pytest.fixture
def run_out(monkeypatch):
    """Call it, and the time is up. Until then, deadlines see the clock stand still."""
    now = [time.time()]
    monkeypatch.setattr(deadline, "time", SimpleNamespace(time=lambda: now[-1]))
    return lambda: now.append(now[-1] + 2 * LIMIT)


@pytest.fixture
def stall(monkeypatch):
    """`stall(event)` makes a solver deaf: after its first solution it calls `event`, and stands still."""
    released = threading.Event()

    def arrange(event):
        def deaf(improved):
            def report(*solution):
                improved(*solution)
                if not released.is_set():
                    event()
                    assert released.wait(AMPLE_SECONDS)

            return report

        def run(api, limit, improved=None, run=highs.run_supervised):
            run(api, limit, improved and deaf(improved))

        monkeypatch.setattr(highs, "run_supervised", run)
        monkeypatch.setattr(milp, "Watch", lambda limit, columns, improved: Watch(limit, columns, deaf(improved)))

    yield arrange
    released.set()
    wait_until(lambda: not stopping.solver_left_running())


def run_watched(solver, improved, folder):
    """Solves FRACTIONAL. `improved` is told of each better placement, with its objective and bound."""
    model = Milp.of(formulations.build(FRACTIONAL, "compact"), solver)
    loaded = Solver(solver).load()

    def report(units, *claims):
        improved([site for site, unit in zip(model.units, units, strict=True) if unit > 0.5], *claims)

    job = loaded.job(model.matrix, loaded.strict_options({}), np.inf, folder)
    loaded.run(job._replace(watch=Watch(Deadline(), list(model.units.values()), report)))


def assert_honest(answer, instance):
    assert answer.status == "time_limit"
    assert answer.objective == close(mesbench.evaluate(instance, answer.placement))
    assert 0 < answer.bound <= mesbench.solve(instance).objective + 1e-9
    assert answer.objective < mesbench.evaluate(instance, [])


@pytest.mark.parametrize("solver", SUPERVISED)
@pytest.mark.parametrize("method", ["exact", "compact"])
def test_a_deaf_solver_is_left_behind_at_the_limit(method, solver, stall, run_out, monkeypatch):
    stall(run_out)
    answer = mesbench.solve(FRACTIONAL, method, solver, time_limit=LIMIT)
    assert stopping.solver_left_running()
    monkeypatch.undo()
    assert_honest(answer, FRACTIONAL)


@pytest.mark.parametrize("solver", SUPERVISED)
@pytest.mark.parametrize("method", ["paper", "compact"])
def test_its_last_solution_is_kept(method, solver, sample, stall, run_out):
    stall(run_out)
    answer = formulations.solve_milp(sample, method, solver, Deadline(LIMIT))
    assert (answer.status, stopping.solver_left_running()) == ("time_limit", True)
    assert answer.objective >= Oracle(sample).cost(answer.placement) - 1e-6


@pytest.mark.parametrize("solver", SUPERVISED)
@pytest.mark.parametrize("method", ["exact", "compact"])
def test_ctrl_c_does_not_wait_for_a_deaf_solver(method, solver, stall):
    stall(_thread.interrupt_main)  # as on Windows, this wakes no thread that waits
    with pytest.raises(KeyboardInterrupt):
        mesbench.solve(FRACTIONAL, method, solver)
    assert stopping.solver_left_running()


@pytest.mark.parametrize("solver", SUPERVISED)
def test_every_solution_that_could_be_the_last_is_valid(solver, tmp_path):
    seen = []
    run_watched(solver, lambda *solution: seen.append(solution), tmp_path)
    optimum = mesbench.solve(FRACTIONAL).objective
    for placement, objective, bound in seen:
        assert bound - 1e-5 <= optimum <= mesbench.evaluate(FRACTIONAL, placement) + 1e-9 <= objective + 1e-5
    assert seen[-1][1] == close(optimum)


@pytest.mark.parametrize("solver", SUPERVISED)
def test_a_cancelled_solver_gives_up(solver, monkeypatch, tmp_path):
    cancelled = threading.Event()
    kind = type(Solver(solver).load())
    objects = []

    def supervised(solve, cancel, limit):
        stopping.supervised(solve, lambda: (cancel(), cancelled.set()), limit)

    def press(*_):
        if not cancelled.is_set():
            _thread.interrupt_main()
            assert cancelled.wait(AMPLE_SECONDS)

    monkeypatch.setattr(f"mesbench.solvers.{solver}.supervised", supervised)
    monkeypatch.setattr(kind, "_quiet", lambda self, real=kind._quiet: objects.append(real(self)) or objects[-1])
    with pytest.raises(KeyboardInterrupt):
        run_watched(solver, press, tmp_path)
    wait_until(lambda: not stopping.solver_left_running())
    [api] = objects
    assert (api.getStatus() if solver == "scip" else api.getModelStatus()) in ("userinterrupt", highs.Status.kTimeLimit)


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_solvers_own_time_limit_is_not_called_optimal(solver, monkeypatch):
    spent = SimpleNamespace(remaining=lambda: 1e-9, extended=lambda _: Deadline())
    model = Milp.of(formulations.build(partition_instance(Random(1), 30, 6, 5), "compact"), solver)
    monkeypatch.setattr(stopping, "GRACE_SECONDS", LIMIT)
    assert model.solve(deadline=spent).status == "time_limit"


@pytest.mark.parametrize("step", [(milp, "matrix_of"), (backend, "model_text")], ids=["compiling", "writing"])
@pytest.mark.parametrize("solver", SOLVERS)
def test_the_limit_covers_handing_the_model_over(solver, step, sample, run_out, monkeypatch):
    handing_over = threading.Event()

    def endless(*_, **__):
        handing_over.set()
        wait_until(lambda: False)

    class Timer(threading.Timer):
        def run(self):
            wait_until(lambda: handing_over.is_set() or self.finished.is_set())
            self.interval = 0
            super().run()

    monkeypatch.delattr(signal, "SIGALRM", raising=False)
    monkeypatch.setattr(threading, "Timer", Timer)
    monkeypatch.setattr(*step, endless)
    with ThreadPoolExecutor(1) as elsewhere:  # where no signal arrives
        answer = elsewhere.submit(mesbench.solve, sample, "compact", solver, time_limit=LIMIT).result()
    assert handing_over.is_set()
    assert_honest(answer, sample)


def test_an_alarm_that_is_caught_still_ends_the_step(run_out, monkeypatch):
    monkeypatch.setattr(stopping, "GRACE_SECONDS", 0)
    with pytest.raises(OutOfTime), stopping.alarm(Deadline(0.01)), suppress(OutOfTime):
        wait_until(lambda: False)


def test_ctrl_c_that_is_turned_into_an_error_is_still_ctrl_c():
    def careless():
        try:
            signal.raise_signal(signal.SIGINT)
        except KeyboardInterrupt:
            raise RuntimeError from None

    with pytest.raises(KeyboardInterrupt), stopping.keeping_interrupts():
        careless()


def press_in_a_destructor():
    class Doomed:
        def __del__(self):
            signal.raise_signal(signal.SIGINT)

    Doomed()


def press_and_swallow():
    with suppress(KeyboardInterrupt):
        signal.raise_signal(signal.SIGINT)


@pytest.mark.parametrize("goes_on", [False, True])
@pytest.mark.parametrize("press", [press_in_a_destructor, press_and_swallow])
def test_ctrl_c_that_is_swallowed_still_ends_the_command(press, goes_on, cli, monkeypatch):
    stopped, reported, real = [], [], methods.solve_in_parts

    def careless(*given):
        press()
        try:
            wait_until(lambda: not goes_on)
        except KeyboardInterrupt:
            stopped.append(True)
            raise
        return real(*given)

    monkeypatch.setattr(methods, "solve_in_parts", careless)
    monkeypatch.setattr(sys, "unraisablehook", reported.append)
    result = cli("solve", "ieee57-e2-s20")
    assert (result.code, result.out, result.err) == (130, "", "mesbench: interrupted\n")
    assert stopped or not goes_on
    assert not reported
    assert (signal.getsignal(signal.SIGINT), sys.unraisablehook) == (signal.default_int_handler, reported.append)


def test_ctrl_c_is_not_repeated_during_a_clean_up(monkeypatch):
    repeats, cleaned, real = [], [], _thread.interrupt_main
    monkeypatch.setattr(_thread, "interrupt_main", lambda: repeats.append(real()))

    def tidy():
        try:
            signal.raise_signal(signal.SIGINT)
        finally:
            wait_until(lambda: len(repeats) > 1)
            cleaned.append(True)

    with pytest.raises(KeyboardInterrupt), stopping.keeping_interrupts():
        tidy()
    assert cleaned


def test_a_pool_waits_for_the_thread_that_frees_its_semaphores(monkeypatch):
    awaited, feeders, feed = threading.Event(), [], Queue._feed

    def lingering(*given):
        feeders.append(feeder := threading.current_thread())
        feeder.join = lambda _=None: (awaited.set(), threading.Thread.join(feeder))
        feed(*given)
        awaited.wait(AMPLE_SECONDS)

    monkeypatch.setattr(Queue, "_feed", staticmethod(lingering))
    with local_pool(1) as (executor, _):
        assert executor.submit(abs, -1).result() == 1
    assert [feeder.is_alive() for feeder in feeders] == [False]


def test_a_cut_short_choice_among_ties_is_still_optimal(sample, run_out, monkeypatch):
    monkeypatch.setattr(choosing, "preferred", lambda *given, real=choosing.preferred: run_out() or real(*given))
    answer = mesbench.solve(sample, time_limit=LIMIT)
    assert (answer.status, answer.objective) == ("optimal", close(SAMPLE_OPTIMUM))


def test_the_placement_is_kept_when_its_cost_comes_too_late(run_out, cli, monkeypatch):
    name = "ieee57-e2-s20"
    instance, record = mesbench.load(name), catalogue.solutions()[name]
    answer = mesbench.solve(instance, time_limit=LIMIT, on_placement=lambda _: run_out())
    assert (answer.placement, answer.objective, answer.status) == (record.placement, None, "time_limit")
    assert 0 < answer.bound <= record.optimum
    monkeypatch.setattr(driver, "best_choice", lambda *given: (choosing.best_choice(*given), run_out())[0])
    data = cli("solve", name, "--time-limit", LIMIT, "--json").json
    assert (data["placement"], data["placement_status"]) == (list(record.placement), "optimal")
    assert (data["objective"], data["saving"]) == (None, close(record.no_unit - record.optimum))
    assert "time ran out" in cli("solve", name, "--time-limit", LIMIT).out


def test_a_search_that_was_set_aside_for_the_cost_is_taken_up_again(monkeypatch):
    instance, shown = mesbench.load("ieee57-e2-s20"), []
    monkeypatch.setattr(driver, "_FIRST_TRY", 0)
    assert mesbench.solve(instance, time_limit=LIMIT, on_placement=shown.append) == mesbench.solve(instance)
    assert [placed.status for placed in shown] == ["time_limit"]


def test_an_optimum_that_there_was_no_time_to_confirm_is_not_claimed(sample, run_out, monkeypatch):
    monkeypatch.setattr(
        methods, "best_choice", lambda *given, **named: run_out() or choosing.best_choice(*given, **named)
    )
    answer = mesbench.solve(sample, "compact", time_limit=LIMIT)
    assert (answer.status, answer.objective, answer.bound) == ("time_limit", *[close(SAMPLE_OPTIMUM)] * 2)


@pytest.mark.parametrize("command", [[], ["--placement-only"]])
def test_the_first_scenarios_give_a_placement(command, run_out, cli, monkeypatch):
    def once(*given, real=decomposition._decompose_chunk):
        chunk = real(*given)
        run_out()
        return chunk

    monkeypatch.setattr(decomposition, "_decompose_chunk", once)
    data = cli("solve", "goc500-e5-s300", "--time-limit", LIMIT, "--json", *command).json
    assert (data["status"], data.get("objective"), data.get("saving")) == ("time_limit", None, None)
    optimum = catalogue.solutions()["goc500-e5-s300"].optimum
    assert optimum <= mesbench.evaluate("goc500-e5-s300", data["placement"]) < 1.05 * optimum


@pytest.mark.parametrize("step", ["island", "relaxation"])
def test_ctrl_c_in_a_large_lp(step, sample, monkeypatch):
    released, problem = threading.Event(), decompose(sample).coverage(probabilities(sample), 1)
    work = {
        "island": lambda: solve_full_lp(Network.of(sample.grid), highs.Highs()),
        "relaxation": lambda: choosing.best_choice(problem),
    }[step]
    monkeypatch.setattr(highs, "_TINY_LP_ENTRIES", 0)
    monkeypatch.setattr(highspy.Highs, "run", lambda _: _thread.interrupt_main() or released.wait(AMPLE_SECONDS))
    with pytest.raises(KeyboardInterrupt):
        work()
    assert stopping.solver_left_running()
    released.set()
    wait_until(lambda: not stopping.solver_left_running())


def test_analyze_gives_no_value_from_a_solver_that_was_stopped(sample, stall, run_out):
    stall(run_out)
    found = analyze(sample, time_limit=LIMIT)
    assert (found["ev"], found["z"]) == (None, close(SAMPLE_OPTIMUM))
    assert ["time limit" in note for note in found["notes"]] == [True]
    assert found["dev"] <= found["ws"]  # the search needs no MIP solver


def test_stuck_workers_are_left_behind_at_the_limit(sample, run_out, monkeypatch):
    def chunks_and_then_no_time(*given, real=decomposition.in_chunks):
        yield from real(*given)
        run_out()

    monkeypatch.setattr(decomposition, "_decompose_chunk", lambda *_: time.sleep(AMPLE_SECONDS) or 1 / 0)
    monkeypatch.setattr(decomposition, "in_chunks", chunks_and_then_no_time)
    answer = mesbench.solve(sample, time_limit=LIMIT, jobs=2)
    assert (answer.status, answer.objective) == ("time_limit", None)


APART = """
import sys
from mesbench.cli import main
from mesbench.formulations import building
building._APART_VARIABLES = 0
building.Milp.solve = lambda *_, **__: sys.exit("it was solved in this process")
sys.exit(main())
"""


def test_a_large_model_is_solved_apart_to_the_same_answer_and_leaves_no_warning(sample_path, cli):
    words = ["solve", sample_path, "--method", "paper", "--json"]
    ran = subprocess.run([sys.executable, "-c", APART, *words], capture_output=True, text=True)
    assert (ran.returncode, "Warning" in ran.stderr) == (0, False)
    apart = json.loads(ran.stdout)
    here = cli(*words).json
    assert here["status"] == "optimal"
    assert all(apart[key] == here[key] for key in ("placement", "objective", "bound", "status"))


def test_and_its_process_is_ended_at_the_limit(sample, run_out, monkeypatch):
    monkeypatch.setattr(formulations, "_APART_VARIABLES", 0)
    monkeypatch.setattr(formulations, "solve_milp", lambda *_: time.sleep(AMPLE_SECONDS) or 1 / 0)
    monkeypatch.setattr(formulations, "result_of", lambda *given: run_out() or stopping.result_of(*given))
    assert_honest(mesbench.solve(sample, "paper", time_limit=LIMIT), sample)


@given(instances())
def test_the_greedy_choice_is_allowed_and_its_bound_holds(instance):
    problem = decompose(instance).coverage(probabilities(instance), instance.budget)
    choice, oracle = choosing.best_so_far(problem), Oracle(instance)
    most = oracle.cost(()) - oracle.optimum
    assert instance.placement_fault(choice.placement) is None
    assert (1 - 1 / np.e) * most - 1e-6 <= problem.saving(choice.placement) <= most + 1e-6
    assert choice.most_saving >= most - 1e-6


DEAF_SOLVER = """
import sys, threading, highspy
from pathlib import Path
from mesbench.cli import main
from mesbench.exact import highs
highs._TINY_LP_ENTRIES = 0
highspy.Highs.run = lambda _: Path("solving").touch() or threading.Event().wait()
sys.exit(main())
"""


@posix_signals
def test_the_command_exits_without_its_deaf_solver(sample_path, tmp_path):
    command = [sys.executable, "-c", DEAF_SOLVER, "solve", sample_path, "--json"]
    with running(command, cwd=tmp_path, stdout=subprocess.PIPE) as process:
        wait_until((tmp_path / "solving").exists)
        process.send_signal(signal.SIGINT)
        out = process.communicate(timeout=AMPLE_SECONDS)[0]
    assert (process.returncode, json.loads(out)["status"]) == (130, "interrupted")
