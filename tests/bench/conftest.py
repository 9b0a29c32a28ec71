import pytest

from mesbench.study.plotting import as_svg


@pytest.fixture(autouse=True)
def unrendered_plots(monkeypatch):
    """A report's figures are still made. Rendering them is Matplotlib's work, and takes most of a report's time."""
    monkeypatch.setattr("mesbench.bench.plots.as_svg", lambda figure: "")


@pytest.fixture
def rendered_plots(unrendered_plots, monkeypatch):
    monkeypatch.setattr("mesbench.bench.plots.as_svg", as_svg)
