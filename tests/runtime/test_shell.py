"""Command lines for Windows, read and written on any system."""

import os
import subprocess
import sys

import mslex
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mesbench.candidates.candidate import Candidate
from mesbench.problem.errors import InputError
from mesbench.runtime import shell
from mesbench.runtime.shell import command_line, find_program, launchable, split_words


@pytest.fixture
def windows(monkeypatch):
    """Only our own code takes this for Windows: the standard library would look for what is not there."""
    monkeypatch.setattr(shell, "on_windows", lambda: True)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (r'"C:\Program Files\a.exe"  .\b.py {instance}', [r"C:\Program Files\a.exe", r".\b.py", "{instance}"]),
        (r'a --in="{instance}" "" \\server\share\ b', ["a", "--in={instance}", "", "\\\\server\\share\\", "b"]),
        (r"a 'all dark.py' --to='b c'", ["a", "all dark.py", "--to=b c"]),
        (r""""C:\O'Brien\a.exe" C:\b""", [r"C:\O'Brien\a.exe", r"C:\b"]),
        (r"""a -c "print( 'b' )" #c""", ["a", "-c", "print( 'b' )", "#c"]),
        ("""a 'b "c"'""", ["a", 'b "c"']),
        (r'a "C:\b c\" d', ["a", "C:\\b c\\", "d"]),
    ],
)
def test_a_line_is_split_as_on_windows(line, words, windows):
    assert split_words(line) == words


@pytest.mark.parametrize(("line", "message"), [('a "b {instance}', "No closing"), ("a {instance} | b", "cmd /c")])
def test_a_line_that_cannot_run_is_refused(line, message, windows):
    with pytest.raises(InputError, match=message):
        Candidate.command(line)


@given(st.lists(st.text("a \\\"'&%!^#", max_size=6), max_size=4))
def test_a_replay_line_keeps_its_words_on_both_systems(words):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(shell, "on_windows", lambda: False)
        assert split_words(command_line(words)) == words
        patch.setattr(shell, "on_windows", lambda: True)
        assert mslex.split(command_line(words)) == words  # it refuses anything that cmd.exe would act on


@pytest.mark.parametrize(
    ("word", "written"),
    [(r"out\a.json", r"out\a.json"), ("run {instance}", '"run {instance}"'), ("R&D", "R^&D"), ("%A%", "^%A^%")],
)
def test_a_word_stays_text_in_cmd(word, written, windows):
    assert command_line(["mesbench", word]) == f"mesbench {written}"


def test_a_batch_file_is_preferred_to_its_twin_for_sh(windows, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("solver", "solver.cmd"):
        (tmp_path / name).touch(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    found = {os.path.normcase(find_program(name)) for name in ("solver", "./solver", "solver.cmd")}
    assert found == {os.path.normcase(tmp_path / "solver.cmd")}


def test_a_batch_files_arguments_stay_text(windows):
    assert launchable([r"C:\a.CMD", r"C:\R&D\i.json"]) == r"C:\a.CMD C:\R^&D\i.json"
    assert launchable([r"C:\a.exe", "R&D"]) == [r"C:\a.exe", "R&D"]


@pytest.mark.parametrize("word", ["a 'b c' {instance}", "R&D,(1)", "a $b %PATH%", "$a`", '"a" & b'])
def test_this_systems_shell_passes_each_word_on(word, tmp_path):
    (tmp_path / "echo.py").write_text("import sys; print(sys.argv[1:])")
    line = command_line([sys.executable, "-S", "echo.py", word])
    assert subprocess.check_output(line, shell=True, text=True, cwd=tmp_path).strip() == repr([word])
