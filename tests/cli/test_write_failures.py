"""Output that is lost gives one short message and exit 2."""

import errno
import io
import json
import os
import shlex
import subprocess
import sys
import tempfile
from contextlib import contextmanager, redirect_stderr
from pathlib import Path

import pytest

from mesbench.cli import main
from mesbench.cli.console import Reply, note

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full and a limit of file size")

FULL, TOO_LARGE = os.strerror(errno.ENOSPC), os.strerror(errno.EFBIG)


def in_shell(line, before="", **variables):
    command = f"{before} exec {shlex.quote(sys.executable)} -B -m mesbench {line}"
    variables = os.environ | {"PYTHONUNBUFFERED": ""} | variables
    ran = subprocess.run(command, shell=True, capture_output=True, text=True, env=variables)
    return ran.returncode, ran.stdout, ran.stderr


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("list > /dev/full", FULL),
        ("list --json > /dev/full", FULL),
        ("--help > /dev/full", FULL),
        ("solve --help > /dev/full", FULL),
        ("--version > /dev/full", FULL),
        ("list --json >&-", "it is closed"),
        ("--help >&-", "it is closed"),
    ],
)
def test_standard_output_is_lost(line, cause):
    assert in_shell(line) == (2, "", f"mesbench: standard output: cannot be written: {cause}\n")


def test_unbuffered_help_is_cut_short(tmp_path):
    ran = in_shell(f"build --help > {shlex.quote(str(tmp_path / 'help'))}", "ulimit -f 1;", PYTHONUNBUFFERED="1")
    assert ran == (2, "", f"mesbench: standard output: cannot be written: {TOO_LARGE}\n")


@pytest.mark.parametrize(
    ("line", "printed"),
    [
        ("list 2>&-", "mesbench: standard error: cannot be written: it is closed\n"),
        ("bench 2> /dev/full", "mesbench: give at least one CANDIDATE or --command\n"),
        ("no-such-command 2> /dev/full", ""),
        ("--help > /dev/full 2>&1", ""),
        ("list >&- 2>&-", ""),
    ],
)
def test_standard_error_is_lost(line, printed):
    assert in_shell(line) == (2, printed, "")


def test_a_lost_note_is_no_success(capsys, monkeypatch):
    monkeypatch.setattr("mesbench.cli.library.show", lambda _: note("a warning") or Reply({"passed": True}))
    with open("/dev/full", "w") as full, monkeypatch.context() as patch:
        patch.setattr(sys, "stderr", full)
        assert main(["list", "--json"]) == 2
    message = f"standard error: cannot be written: {FULL}"
    assert json.loads(capsys.readouterr().out) == {"status": "error", "error": message}


def test_a_reader_that_has_left_is_no_error():
    reading, writing = os.pipe()
    os.close(reading)
    with open(writing, "wb") as pipe:
        ran = subprocess.run([sys.executable, "-m", "mesbench", "--help"], stdout=pipe, stderr=subprocess.PIPE)
    assert (ran.returncode, ran.stderr) == (141, b"")


@contextmanager
def files_of_at_most(size, monkeypatch):
    """Gives standard error, in memory, where the limit does not reach it."""
    import resource

    monkeypatch.setattr(sys, "dont_write_bytecode", True)  # Python would keep a .pyc that was cut short
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, usual[1]))
    try:
        with redirect_stderr(io.StringIO()) as err:
            yield err
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)


@pytest.mark.parametrize(
    "line",
    [
        "solve -o a.json",
        "solve -o a.json.gz",
        "certify -o c.json.gz",
        "export -o m.mps",
        "export -o m.lp",
        "export -o m.smps",
        "curve --max-budget 3 --csv c.csv",
        "curve --max-budget 1 -o c.pdf",
        "curve --max-budget 1 -o c.png",
    ],
)
def test_a_file_that_does_not_fit_is_named_and_the_old_one_kept(cli, sample_path, monkeypatch, line):
    import matplotlib.font_manager  # noqa: F401 (it may write its cache)

    command, *options, name = line.split()
    Path(name).write_text("old")
    with files_of_at_most(80, monkeypatch) as err:
        ran = cli(command, sample_path, *options, name)
    assert (ran.code, ran.out) == (2, "")
    assert err.getvalue().endswith(f"mesbench: {name}: cannot be written: {TOO_LARGE}\n")
    assert {path.name: path.read_text() for path in Path().iterdir()} == {name: "old"}


@pytest.mark.parametrize("size", [200, 5000], ids=["for the instance", "for the candidate's output"])
def test_no_room_for_scratch_files_accuses_no_candidate(cli, monkeypatch, size):
    command = shlex.join([sys.executable, "-c", "print(' ' * 9000)", "{instance}"])
    with files_of_at_most(size, monkeypatch) as err:
        ran = cli("verify", "--only", "worked/angle-limit", "--command", command)
    assert (ran.code, ran.out) == (2, "")
    assert f"{tempfile.gettempdir()}: a scratch file cannot be written: {TOO_LARGE}" in err.getvalue()
    assert not list(Path().iterdir())
