"""Command lines for Windows, read and written on any system."""

import base64
import os
import subprocess
import sys

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from mesbench.candidates.candidate import Candidate
from mesbench.problem.errors import InputError
from mesbench.runtime import shell
from mesbench.runtime.shell import command_line, find_program, launchable, split_words


@pytest.mark.parametrize(("module", "name", "value"), [(sys, "platform", "win32"), (os, "name", "nt")])
def test_the_system_is_read_at_each_call(module, name, value):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(module, name, value)
        line = command_line(["a b"])
    assert line == '"a b"'


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (r'"C:\Program Files\a.exe"  .\b.py {instance}', [r"C:\Program Files\a.exe", r".\b.py", "{instance}"]),
        (r'a --in="{instance}" "" \\server\share\ b', ["a", "--in={instance}", "", "\\\\server\\share\\", "b"]),
        (r"a 'all dark.py' --to='b c'", ["a", "all dark.py", "--to=b c"]),
        (r"C:\O'Brien\a.exe C:\O'Brien\b", [r"C:\O'Brien\a.exe", r"C:\O'Brien\b"]),
        (r"""a -c "print( 'b' )" #c""", ["a", "-c", "print( 'b' )", "#c"]),
        (r'a "b \"c\"" "d ""e"""', ["a", 'b "c"', 'd "e"']),
        (r'a "C:\b c\\" d', ["a", "C:\\b c\\", "d"]),
        (r'a "C:\b c\" d', ["a", "C:\\b c\\", "d"]),
    ],
)
def test_a_line_is_split_as_on_windows(line, words, windows):
    assert split_words(line) == words


@pytest.mark.parametrize(("line", "message"), [('a "b {instance}', "No closing"), ("a {instance} | b", "cmd /c")])
def test_a_line_that_cannot_run_is_refused(line, message, windows):
    with pytest.raises(InputError, match=message):
        Candidate.command(line)


@given(st.lists(st.text('a \\"&', max_size=6), max_size=4))
@example(['a\\"', "b \\", ""])
def test_splitting_undoes_pythons_quoting_and_ours(words):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(shell, "on_windows", lambda: True)
        assert split_words(subprocess.list2cmdline(words)) == split_words(command_line(words)) == words


@pytest.mark.parametrize(
    ("word", "written"),
    [
        (r"out\a.json", r"out\a.json"),
        ("run {instance}", '"run {instance}"'),
        *((word, f'"{word}"') for word in ["a,b", "R&D", "a;b", "@a", "O'Brien", "a^b", "-a.b", "50%", r"\\a\c$\b"]),
        ('a "&" b', '"a ""&"" b"'),
        ("a $b", 'a" $"b'),
        (r"%TEMP%\a", r'%TEMP"%"\a'),
    ],
)
def test_a_word_stays_text_in_both_shells(word, written, windows):
    assert command_line(["mesbench", word]) == f"mesbench {written}"
    assert split_words(written) == [word]


@pytest.mark.parametrize("word", ["$a", "a$(b)", "a`b", "a“b", "a\nb"])
def test_what_no_quoting_protects_is_encoded(word, windows):
    *start, encoded = command_line(["mesbench", "it's", word]).split()
    assert start == ["powershell", "-NoProfile", "-EncodedCommand"]
    assert f"'mesbench' 'it''s {word}'" in base64.b64decode(encoded).decode("utf-16-le")


def test_a_replayed_command_nests_no_double_quotes(windows):
    candidate = Candidate("command", r""""C:\O'Brien\my tools\a.exe" "b c" {instance}""")
    [_, replayed] = split_words(command_line(candidate.as_arguments))
    assert '"' not in replayed
    assert Candidate("command", replayed).words == candidate.words


def test_a_batch_file_is_preferred_to_its_twin_for_sh(windows, folder, monkeypatch):
    for name in ("solver", "solver.cmd"):
        (folder / name).touch(0o755)
    monkeypatch.setenv("PATH", str(folder))
    found = {os.path.normcase(find_program(name)) for name in ("solver", "./solver", "solver.cmd")}
    assert found == {os.path.normcase(folder / "solver.cmd")}


def test_a_batch_files_arguments_stay_text(windows):
    assert launchable([r"C:\a.CMD", r"C:\R&D\i.json"]) == r'C:\a.CMD "C:\R&D\i.json"'
    assert launchable([r"C:\a.exe", "R&D"]) == [r"C:\a.exe", "R&D"]


@pytest.mark.skipif(sys.platform != "win32", reason="needs the shells of Windows")
@pytest.mark.parametrize("program", ["cmd", "powershell"])
@pytest.mark.parametrize("word", ["a 'b c' {instance}", "R&D,(1)", "a $b %PATH%", "$a`"])
def test_the_real_shells_pass_each_word_on(program, word, folder):
    (folder / "echo.py").write_text("import sys; print(sys.argv[1:])")
    line = command_line(["python", "echo.py", word])
    script = base64.b64encode(line.encode("utf-16-le")).decode()
    command = line if program == "cmd" else f"powershell -NoProfile -EncodedCommand {script}"
    assert subprocess.check_output(command, shell=True, text=True).strip() == repr([word])
