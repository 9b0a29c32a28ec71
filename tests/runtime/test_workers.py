import os
import signal
from contextlib import nullcontext

import pytest

import mesbench
from mesbench.exact import decomposition
from mesbench.exact.certificate import certify
from mesbench.exact.chunks import in_chunks
from mesbench.runtime.workers import Workers, local_pool
from tests.support import posix_signals


@pytest.fixture
def instance(monkeypatch):
    monkeypatch.setattr("mesbench.exact.chunks._ELEMENTS_PER_CHUNK", 1000)  # many chunks from a small instance
    return mesbench.load("rts73-e8-s80")


@pytest.fixture(scope="module")
def two_workers():
    with local_pool(2) as pool:
        yield pool


@pytest.fixture
def shared_pool(two_workers, monkeypatch):
    """Starting the workers costs more than their work."""
    monkeypatch.setattr("mesbench.exact.chunks.local_pool", lambda jobs: nullcontext(two_workers))


def test_the_result_is_the_same_to_the_bit_on_any_number_of_workers(instance, shared_pool):
    seen = []
    on_two = mesbench.solve(instance, jobs=2, progress=lambda done, total: seen.append((done, total)))
    assert on_two == mesbench.solve(instance)
    assert len(seen) > 10
    assert seen[-1] == (80, 80)


def test_so_is_the_certificate(instance, shared_pool):
    def whole(workers):
        return [
            (key, list(value) if key in ("islands", "tree") else value) for key, value in certify(instance, workers)
        ]

    assert whole(Workers(jobs=2)) == whole(Workers())


@posix_signals
@pytest.mark.needs("distributed")
def test_dask_survives_a_killed_worker(instance, cluster):
    from distributed import Client

    with Client(cluster) as client:
        victims = list(client.run(os.getpid).values())[:1]

    def kill_one(done, total):
        if victims:
            assert done < total
            os.kill(victims.pop(), signal.SIGKILL)

    answer = mesbench.solve(instance, scheduler=cluster.scheduler_address, progress=kill_one)
    assert not victims
    assert answer == mesbench.solve(instance)


@pytest.mark.needs("distributed")
def test_a_lost_scheduler_is_a_solver_error(instance, scheduler, monkeypatch):
    chunks = in_chunks(instance.grid, instance.scenarios)

    def losing_it_after_one_chunk(*_):
        yield next(chunks)
        scheduler.process.kill()
        scheduler.process.wait()
        yield from chunks

    monkeypatch.setattr(decomposition, "in_chunks", losing_it_after_one_chunk)
    with pytest.raises(mesbench.SolverError, match=f"Dask scheduler at {scheduler.address} was lost"):
        mesbench.solve(instance, scheduler=scheduler.address)


@pytest.mark.needs("distributed")
def test_a_malformed_scheduler_address_is_bad_input(sample):
    with pytest.raises(mesbench.InputError, match="no Dask scheduler answers"):
        mesbench.solve(sample, scheduler="nonsense://")
