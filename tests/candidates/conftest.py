"""Other systems, as far as this one can imitate them."""

import os

import pytest


@pytest.fixture
def windows(monkeypatch):
    """Only our own code takes this for Windows: the standard library would look for what is not there."""
    for module in ("runtime.shell", "candidates.kept"):
        monkeypatch.setattr(f"mesbench.{module}.on_windows", lambda: True)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def on_start(folder, monkeypatch):
    """Has every new Python run some code first."""

    def install(code):
        (folder / "site").mkdir()
        (folder / "site" / "sitecustomize.py").write_text(code, encoding="utf-8")
        monkeypatch.setenv("PYTHONPATH", str(folder / "site"), prepend=os.pathsep)

    return install
