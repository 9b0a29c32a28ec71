"""The regression pack, and the models in it that have caught a solver."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from mesbench.files.documents import read_json
from mesbench.fuzz import replays
from mesbench.solvers.choice import Solver
from mesbench.solvers.evidence import check
from mesbench.solvers.evidence.judging import Leniency, judge
from mesbench.solvers.evidence.witness import as_floats
from mesbench.solvers.matrix.reading import formulation_of
from tests.matrices import solved_by
from tests.support import CBC, GLPK

CAUGHT = {entry["name"]: entry for entry in read_json(replays.CAUGHT / "index.json")["models"]}


def near(optimum):
    return pytest.approx(optimum, rel=1e-6, abs=1e-6)


@pytest.mark.needs("gurobipy")
@pytest.mark.parametrize("name", CAUGHT)
def test_a_caught_model_has_its_recorded_optimum(name, tmp_path):
    model = formulation_of(replays.CAUGHT / f"{name}.mps")
    point = check.read_point((replays.CAUGHT / f"{name}.sol").read_text())
    values = [float(point[label]) for label in model.column_labels]
    assert model.matrix.cost @ values == near(CAUGHT[name]["optimum"])
    claimed = solved_by("gurobi,Presolve=0,IntFeasTol=1e-9,FeasibilityTol=1e-9", model.matrix, tmp_path)
    assert claimed.objective == near(CAUGHT[name]["optimum"])


@pytest.mark.parametrize("solver", [pytest.param("cbc", marks=CBC), pytest.param("glpk", marks=GLPK)])
def test_the_installed_program_is_caught_by_its_models(solver, tmp_path):
    release = f"{solver} {Solver(solver).load().version}"
    if not (own := [entry for entry in CAUGHT.values() if entry["solver"] == release]):
        pytest.skip(f"no model has caught {release}")
    for entry in own:
        path = replays.CAUGHT / f"{entry['name']}.mps"
        read = formulation_of(path)
        best = check.read_point(path.with_suffix(".sol").read_text())
        model = replace(read.matrix, column_names=np.array(read.column_labels, dtype=object))
        chosen = Solver.named(f"{solver},{entry['options']}".strip(","))
        job = chosen.load().job(model, dict(chosen.options), 300, tmp_path)
        job.model.write_bytes(path.read_bytes())
        leniency = Leniency.under([], chosen.load().traits)
        assert judge(model, as_floats(model, best), chosen.load().run(job), leniency).kind == entry["kind"]


@pytest.mark.parametrize("whole", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_the_pack_has_its_optima_and_licences(whole, cli, monkeypatch):
    if not whole:
        monkeypatch.setattr(replays, "_ALSO", {"exact": ["as30-e2-s40"]})
        monkeypatch.setattr(replays.catalogue, "expand", lambda _: ["rts24-e1-s10"])
    assert cli("export", "--pack", "my pack").code == 0
    folder = Path("my pack")
    optima = {
        name: float(value) for _, name, value in map(str.split, (folder / "mesbench.solu").read_text().splitlines())
    }
    assert {path.stem for path in folder.glob("*.mps")} == set(optima) > {f"caught-{name}" for name in CAUGHT}
    for name in (name for name in optima if not name.startswith("caught-")):
        assert solved_by("highs", formulation_of(folder / f"{name}.mps").matrix, Path()).objective == near(optima[name])
    assert all(text in (folder / "LICENSE.md").read_text() for text in ("MIT License", "CC BY 4.0", "case24_ieee_rts"))
    assert cli("export", "rts24-e1-s10", "--pack", "other").code == 2
