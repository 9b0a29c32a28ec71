"""The user's files: what may be replaced, and what a replaced file keeps."""

import os
import stat
import sys
from pathlib import Path

import pytest

from mesbench.files.ownership import LEDGER, foreign, own_file, remove_own, require_own
from mesbench.files.text import replacing, write_text
from mesbench.problem.errors import InputError

posix_modes = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such modes")


def write_own(path, text):
    with own_file(path) as draft:
        write_text(draft, text)


def mode(path):
    return stat.S_IMODE(path.stat().st_mode)


def test_only_an_unedited_file_of_ours_is_replaced_or_removed(tmp_path):
    ours, edited, theirs, copy, absent = paths = [tmp_path / name for name in ("a", "b", "c", "d", "e")]
    for path in (ours, edited, ours):
        write_own(path, "first")
    write_own(ours, "second")
    edited.write_text("mine")
    theirs.write_text("mine")
    copy.write_text("second")
    assert foreign(paths) == [edited, theirs, copy]
    require_own([ours, absent])
    for path in (edited, theirs):
        with pytest.raises(InputError, match="would be replaced"):
            write_own(path, "third")
    remove_own(paths)
    left = {path.name: path.read_text() for path in tmp_path.iterdir() if path.name != LEDGER}
    assert left == {"b": "mine", "c": "mine", "d": "second"}


def test_an_edit_during_the_work_is_kept(tmp_path):
    write_own(path := tmp_path / "a", "first")
    with pytest.raises(InputError, match="would be replaced"), own_file(path):
        path.write_text("mine")
    assert path.read_text() == "mine"


@pytest.mark.parametrize("is_in_place", [False, True])
def test_a_file_is_still_ours_after_an_interruption(tmp_path, monkeypatch, is_in_place):
    def interrupted(draft, target):
        if is_in_place:
            Path(target).write_bytes(Path(draft).read_bytes())
        raise KeyboardInterrupt

    write_own(path := tmp_path / "a", "first")
    monkeypatch.setattr(os, "replace", interrupted)
    with pytest.raises(KeyboardInterrupt), own_file(path) as draft:
        draft.write_text("second")
    assert (path.read_text(), foreign([path])) == ("second" if is_in_place else "first", [])


def test_a_ledger_that_was_cut_short_can_be_added_to(tmp_path):
    (tmp_path / LEDGER).write_bytes(b"3fa9\xff")
    write_own(tmp_path / "a", "first")
    assert foreign([tmp_path / "a"]) == []


def test_a_failure_names_the_file_and_not_its_draft(tmp_path):
    with pytest.raises(InputError, match=r"table\.tex: cannot be written"), own_file(tmp_path / "table.tex") as draft:
        raise InputError(f"{draft}: cannot be written")


@posix_modes
@pytest.mark.parametrize("writer", [replacing, own_file])
@pytest.mark.parametrize("wanted", [0o600, 0o640, 0o444, 0o775], ids=oct)
def test_a_replaced_file_keeps_its_mode_and_its_draft_is_private(tmp_path, writer, wanted):
    write_own(path := tmp_path / "a", "first")
    path.chmod(wanted)
    with writer(path) as draft:
        write_text(draft, "second")
        assert mode(draft) == 0o600
    assert (path.read_text(), mode(path)) == ("second", wanted)


@posix_modes
def test_a_new_file_has_the_usual_mode(tmp_path):
    (tmp_path / "usual").touch()
    write_own(tmp_path / "a", "first")
    assert mode(tmp_path / "a") == mode(tmp_path / "usual")


@pytest.mark.skipif(sys.platform == "win32" or os.geteuid() != 0, reason="only root may give a file away")
def test_a_replaced_file_keeps_its_owners_or_else_is_closed_to_the_new_group(tmp_path, monkeypatch):
    def refused(*_):
        raise PermissionError

    write_text(path := tmp_path / "a", "first")
    os.chown(path, 1234, 5678)
    path.chmod(0o664)
    write_text(path, "second")
    assert (path.stat().st_uid, path.stat().st_gid, mode(path)) == (1234, 5678, 0o664)
    monkeypatch.setattr(os, "chown", refused)
    write_text(path, "third")
    assert mode(path) == 0o644


@posix_modes
@pytest.mark.parametrize("write", [write_text, write_own])
def test_a_link_stays_a_link(tmp_path, write):
    write(link := tmp_path / "out" / "a", "first")
    link.symlink_to(link.rename(target := tmp_path / "elsewhere"))
    target.chmod(0o600)
    write(link, "second")
    remove_own([link])
    assert (link.is_symlink(), target.read_text(), mode(target)) == (True, "second", 0o600)
