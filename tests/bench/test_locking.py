"""One campaign to a folder: no verdict is ever that of another run."""

import errno
import shutil
import subprocess
from pathlib import Path

import psutil
import pytest

from mesbench import InputError
from mesbench.bench.campaign import run_campaign
from mesbench.bench.results import Limits
from mesbench.candidates.candidate import Candidate
from tests.bench.campaigns import campaign, runs
from tests.support import AMPLE_SECONDS, MESBENCH, posix_signals, running, wait_until

BENCH = ["bench", "--instances", "i.json", "--repeats", "1", "--time-limit", str(AMPLE_SECONDS)]
LIMITS = Limits(time_limit=AMPLE_SECONDS, memory_mb=4000)
MODELS = """
import os, time

def right(instance):
    return {"placement": [33, 236], "objective": 132.732346}

def wrong(instance):
    open("started", "w").close()
    while not os.path.exists("go"):
        time.sleep(0.02)
    return {"placement": [11], "objective": 132.732346, "status": "optimal"}
"""


@pytest.fixture(autouse=True)
def files(cli, sample_path):
    Path("models.py").write_text(MODELS)
    shutil.copy(sample_path, "i.json")


@pytest.fixture
def first(files):
    """A campaign in `out`, whose wrong candidate waits for the file `go`."""
    with running([*MESBENCH, *BENCH, "models:wrong", "--out", "out"], stdout=subprocess.PIPE, text=True) as process:
        wait_until(Path("started").exists)
        yield process


def content(folder):
    return {path: path.is_file() and path.read_bytes() for path in Path(folder).rglob("*")}


@posix_signals
def test_a_running_campaigns_folder_is_refused_to_all_others(first, cli):
    Path("link").symlink_to("out")
    campaign(runs([1.0]), Path("done"))
    before = content("out")
    for words in (
        *([*BENCH, "models:right", "--out", folder] for folder in ("out", "link", Path.cwd() / "done/../out")),
        ["report", "done", "--out", "link"],
        ["compare", "done", "out"],
        ["compare", "out", "done"],
        ["compare", "link"],
    ):
        ran = cli(*words)
        assert (ran.code, "in use" in ran.err, ran.out) == (2, True, ""), words
    with pytest.raises(InputError, match="in use"):
        run_campaign([Candidate.named("models:right")], ["i.json"], LIMITS, Path("out"), 1)
    assert content("out") == before
    assert "finished" in cli("report", "out", "--out", "elsewhere").err
    Path("go").touch()
    table = first.communicate(timeout=AMPLE_SECONDS)[0]
    assert (first.returncode, "models:wrong" in table, "models:right" in table) == (1, True, False)


@posix_signals
def test_a_killed_campaign_leaves_no_lock_though_its_processes_live(first, cli, hosted_here):
    family = psutil.Process(first.pid).children(recursive=True)
    try:
        for process in family:
            process.suspend()  # or they would notice, and end
        first.kill()
        first.wait(AMPLE_SECONDS)
        assert cli(*BENCH, "models:right", "--out", "out").code == 0
        assert {process.status() for process in family} == {psutil.STATUS_STOPPED}
    finally:
        for process in family:
            process.kill()


def test_the_folder_is_held_until_the_reports_are_written(cli, monkeypatch, hosted_here):
    def write_reports(campaign, folder):
        run_campaign([Candidate.named("models:right")], ["i.json"], LIMITS, folder, 1)

    monkeypatch.setattr("mesbench.bench.report.write_reports", write_reports)
    assert "in use" in cli(*BENCH, "models:right", "--out", "out").err


def test_the_verdict_is_not_read_back_from_the_folder(hosted_here):
    """A lock does not stop `rm -r`, nor a release that takes none."""

    def overwrite(done, total):
        if done == total:
            campaign(runs([1.0]), Path("out"))

    Path("go").touch()
    found = run_campaign([Candidate.named("models:wrong")], ["i.json"], LIMITS, Path("out"), 1, progress=overwrite)
    assert [(run.candidate, run.verdict) for run in found.runs] == [("models:wrong", "wrong")]


@posix_signals
@pytest.mark.filterwarnings("ignore:flock not supported")
def test_a_file_system_without_locks_can_still_be_used(cli, monkeypatch):
    def flock(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr("fcntl.flock", flock)
    campaign(runs([1.0]), Path("done"))
    assert [cli("report", "done", "--out", "out").code for _ in range(2)] == [0, 0]
