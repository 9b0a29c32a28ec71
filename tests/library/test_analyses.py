"""The recorded EV and DEV, against the oracles."""

import shutil

import pytest

import mesbench
from mesbench.files.documents import read_json
from mesbench.library import catalogue
from mesbench.library.analyses import analyses
from mesbench.library.known import certified
from mesbench.reference.oracle import Oracle
from mesbench.verify.judge.dev_oracle import RealizationSpace, elements
from tests.support import close

RECIPES, SOLUTIONS, ANALYSES = catalogue.recipes(), catalogue.solutions(), analyses()
SMALL = "rts24-e1-s10"


def test_every_instance_of_the_papers_model_has_a_consistent_record_within_a_hundredth_of_its_bound():
    assert list(ANALYSES) == [name for name, recipe in RECIPES.items() if not recipe.cost_levels and not recipe.risk]
    for name, found in ANALYSES.items():
        solution, dev = SOLUTIONS[name], found.dev
        assert dev.bound <= dev.distance <= 1.01 * dev.bound, name
        assert (dev.status == "optimal") == (dev.bound == dev.distance), name
        assert dev.objective <= solution.ws, name
        assert found.ev is None or found.ev.objective <= solution.optimum, name
        for cost in (item.cost for item in (dev, found.ev) if item):
            assert solution.optimum * (1 - 1e-9) <= cost <= solution.no_unit, name


def checked_realization(name):
    """The instance with the recorded realization as its one scenario, once that has passed all of (28) but (28b)."""
    instance, dev = mesbench.load(name), ANALYSES[name].dev
    space, out = RealizationSpace(instance, slack=1e-12), elements(dev.realization)
    assert (space.fault(out), space.distance(out)) == (None, close(dev.distance))
    return instance.replace(scenarios=[dev.realization])


@pytest.mark.parametrize("name", [*catalogue.expand(["seconds"]), "paper-c", "rts24-e2-s500"])
def test_the_oracle_accepts_a_small_realization(name):
    oracle, dev = Oracle(checked_realization(name)), ANALYSES[name].dev
    assert oracle.cost(dev.placement) == close(dev.objective)
    if len(oracle.instance.sites) <= 12:
        assert oracle.placement == dev.placement


@pytest.mark.slow
@pytest.mark.parametrize("name", ANALYSES)
def test_dev_is_certified_on_every_realization(name):
    assert certified(checked_realization(name)).optimum == close(ANALYSES[name].dev.objective)


@pytest.mark.parametrize("name", ["rts24-e3-s50", "as30-e2-s40", "epri39-e3-s50"])
def test_the_oracle_agrees_with_the_recorded_costs(name):
    instance, found = mesbench.load(name), ANALYSES[name]
    oracle = Oracle(instance)
    for item in (found.dev, found.ev):
        assert item.cost == close(oracle.cost(item.placement))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda dev: {"cost": dev.cost + 1}, "analysis.dev.cost is"),
        (lambda dev: {"distance": dev.distance + 1}, "analysis.dev.distance is"),
        (lambda dev: {"bound": dev.bound + 1}, "analysis.dev.bound is"),
        (lambda dev: {"realization": dev.realization.replace(branches=dev.realization.branches[1:])}, "not valid"),
        (lambda dev: {"realization": dev.realization.replace(branches=list(range(1, 39)))}, "not valid"),
    ],
)
def test_a_changed_record_is_noticed(change, words, cli, monkeypatch):
    old = ANALYSES[SMALL]
    monkeypatch.setitem(ANALYSES, SMALL, old.replace(dev=old.dev.replace(**change(old.dev))))
    ran = cli("regenerate", SMALL, "--analysis-only", "--json")
    [difference] = ran.json["instances"][0]["differences"]
    assert (ran.code, words in difference) == (1, True)


def test_solving_afresh_notices_a_wrong_ev_and_a_false_claim_that_no_realization_exists(cli, monkeypatch):
    old = ANALYSES[SMALL]
    monkeypatch.setitem(ANALYSES, SMALL, old.replace(ev=old.ev.replace(objective=1.0), dev=None))
    ran = cli("regenerate", SMALL, "--analysis-only", "--analysis", 300, "--json")
    places = [text.split()[0] for text in ran.json["instances"][0]["differences"]]
    assert (ran.code, places) == (1, ["analysis.ev.objective", "analysis.dev"])


def test_an_update_replaces_an_invalid_realization(cli, monkeypatch, tmp_path):
    old = ANALYSES[SMALL]
    monkeypatch.setattr(catalogue, "FOLDER", shutil.copytree(catalogue.FOLDER, tmp_path / "library"))
    monkeypatch.setitem(ANALYSES, SMALL, old.replace(dev=old.dev.replace(realization={"probability": 1.0})))
    assert cli("regenerate", SMALL, "--analysis-only", "--update").code == 0
    written = read_json(catalogue.FOLDER / "analyses.json")["analyses"]
    assert (list(written), written[SMALL]["dev"]["distance"]) == (list(ANALYSES), close(old.dev.distance))
