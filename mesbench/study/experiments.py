"""The experiments of Section IV, compared with Table I as printed."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from mesbench.exact.decomposition import decompose, probabilities
from mesbench.files.ownership import own_file
from mesbench.methods import maximiser, solve
from mesbench.problem.instance import Instance
from mesbench.runtime.deadline import NO_DEADLINE
from mesbench.runtime.stopping import result_of
from mesbench.runtime.workers import local_pool
from mesbench.study.bounds.discretized import solve_discretized
from mesbench.study.bounds.expected_value import solve_expected_value
from mesbench.study.enumeration import decompose_all_patterns, pattern_probabilities
from mesbench.study.figures import draw_grid, draw_load_shed
from mesbench.study.intervals import student_interval
from mesbench.study.section_three import Solutions
from mesbench.study.setting import SAMPLE_SIZE, TRAINING, VALIDATION, paper_setting, printed_table
from mesbench.study.statistics import Distribution, Validation

FORMAT = "mesbench-study/1"
FIGURES = ("fig1.png", "fig2.png")
CLAIMS = {
    "reproduced": "(29) solved on the printed disabled branches. This needs no geometry.",
    "calibrated": (
        "The paper's Fig. 1 is not available, so coordinates and centres are a stand-in fitted to Table I. "
        "Agreement here is no evidence for the paper."
    ),
    "tie": "Where several buses are optimal for EV, the printed one is one solver's pick.",
}


def run_study(
    seed: int = 0,
    solver: str = "highs",
    announce: Callable[[str], None] = lambda step: None,
    figures: Path | None = None,
) -> dict[str, Any]:
    """All six distributions. `announce` hears of each of the seven steps as it starts.

    Fig. 1 and Fig. 2 go in the folder `figures`, if one is given.
    """
    maximiser(solver)  # a missing solver is reported before the long step
    setting = paper_setting()
    distributions = {}
    solutions = {}
    with local_pool(1) as (second_core, _):
        enumerating = second_core.submit(decompose_all_patterns, setting.grid, setting.grid.generator_buses)
        for name in setting.hazards:
            announce(f"distribution {name}")
            solutions[name], distributions[name] = _study_one(name, seed, solver)
        if figures:
            with own_file(figures / FIGURES[0]) as draft:
                draw_grid(draft)
        announce("all 2^20 outage patterns")
        patterns = result_of(enumerating, NO_DEADLINE)
    for name, hazard in setting.hazards.items():
        truth = Distribution(patterns, pattern_probabilities(hazard), setting.budget)
        by_site = {str(site): truth.cost((site,)) for site in setting.grid.generator_buses}
        by_placement = {"none": truth.cost(()), **by_site}
        distributions[name]["true"] = solutions[name].values(truth) | {"by_placement": by_placement}
    if figures:
        with own_file(figures / FIGURES[1]) as draft:
            draw_load_shed(distributions, draft)
    return {
        "format": FORMAT,
        "seed": seed,
        "solver": solver,
        "sample_size": SAMPLE_SIZE,
        "claims": CLAIMS,
        "distributions": distributions,
    }


def _study_one(name: str, seed: int, solver: str) -> tuple[Solutions, dict[str, Any]]:
    setting = paper_setting()
    printed = printed_table()[name]
    hazard = setting.hazards[name]
    budget = setting.budget
    instance = setting.sample(name, seed, TRAINING)
    training = Distribution(decompose(instance), probabilities(instance), budget)
    fresh = decompose(setting.sample(name, seed, VALIDATION))
    validation = Validation(instance, fresh, np.arange(SAMPLE_SIZE), np.ones(SAMPLE_SIZE))

    saa = training.best(maximiser(solver))
    ev = solve_expected_value(instance, hazard.mean(), solver)
    dev = solve_discretized(instance, hazard.mean(), student_interval(fresh.wait_and_see(budget)).low, solver)
    solutions = Solutions(saa, ev, dev)
    estimates = solutions.estimates(validation)
    if dev:  # through (28b), its placement depends on the validation sample
        estimates["edev"] = validation.cost_of_chosen(dev.placement)._asdict()
    on_printed = solve(Instance.of(setting.grid, [{"branches": printed["dev_branches"]}], budget), solver=solver)
    return solutions, {
        "saa": {"placement": saa, "objective": training.cost(saa)},
        "ev": ev._asdict(),
        "dev": dev
        and {
            "placement": dev.placement,
            "objective": dev.objective,
            "branches": dev.realization.branches,
            "distance": dev.distance,
            "excess": dev.excess,
        },
        "estimates": estimates,
        "printed": printed,
        "reproduced": {"placement": on_printed.placement, "objective": on_printed.objective},
    }
