"""Released import paths of modules that have moved. Each is resolved when first imported."""

import sys
from collections.abc import Callable
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import CodeType, ModuleType
from typing import Any

# A released module, and where its names now live.
MOVED = {
    "bench.analyses": ("library.regenerate_bounds",),
    "bench.known": ("library.known",),
    "bench.library": ("library.catalogue",),
    "bench.load": ("bench.contention",),
    "bench.regenerate": ("library.regenerate",),
    "bench.shares": ("library.shares",),
    "candidates.logs": ("runtime.logs",),
    "candidates.shell": ("runtime.shell",),
    "cli.planning": ("cli.charts",),
    "exact.closed_form": ("exact.dispatch.closed_form",),
    "exact.coverage": ("exact.coverage.choosing", "exact.coverage.first_stage", "exact.coverage.relaxation"),
    "exact.cuts": ("exact.coverage.cuts",),
    "exact.dispatch": ("exact.dispatch.island_lp",),
    "exact.dispatcher": ("exact.dispatch.dispatcher",),
    "exact.factors": ("exact.dispatch.factors",),
    "exact.first_stage": ("exact.coverage.first_stage",),
    "exact.greedy": ("exact.coverage.greedy",),
    "exact.knapsack": ("exact.coverage.knapsack",),
    "exact.limits": ("exact.dispatch.limits", "exact.dispatch.released"),
    "exact.method": ("exact.pricing", "exact.explaining", "exact.released"),
    "exact.moves": ("exact.dispatch.moves", "exact.dispatch.released"),
    "exact.optimality": ("exact.dispatch.optimality",),
    "exact.parallel": ("exact.chunks", "runtime.workers"),
    "exact.placing": ("exact.driver", "exact.released"),
    "exact.powerflow": ("exact.dispatch.powerflow",),
    "exact.redispatch": ("exact.dispatch.redispatch",),
    "exact.relaxation": ("exact.coverage.relaxation",),
    "exact.repair": ("bounds.swap_search",),
    "exact.rounds": ("exact.coverage.rounds",),
    "exact.search": ("exact.coverage.branching",),
    "exact.sensitivity": ("bounds.burdens",),
    "exact.simplex": ("exact.dispatch.simplex", "exact.dispatch.released"),
    "exact.switches": ("exact.dispatch.switches",),
    "exact.tree": ("exact.coverage.tree",),
    "files.matlab": ("files.cases.matlab",),
    "files.planning": ("files.outages", "files.places", "files.tracks", "files.voll"),
    "files.psse": ("files.cases.psse",),
    "library.analyses": ("library.recorded_bounds",),
    "milp.common": ("reference.common",),
    "milp.discretized": ("bounds.discretized",),
    "milp.expected_value": ("bounds.expected_value",),
    "milp.mccormick": ("reference.mccormick",),
    "milp.paper": ("reference.paper",),
    "milp.risk": ("reference.cvar",),
    "problem.deadline": ("runtime.deadline",),
    "problem.geometry": ("hazard.geometry",),
    "problem.hazard": ("hazard.centres",),
    "problem.realizations": ("bounds.realizations",),
    "problem.sampling": ("hazard.sampling",),
    "problem.stopping": ("runtime.stopping",),
    "problem.storm": ("hazard.storm",),
    "problem.wind": ("hazard.wind",),
    "study.analysis": ("study.section_three",),
    "study.causes": ("planning.causes",),
    "study.curve": ("planning.curve",),
    "study.frontier": ("planning.frontier",),
    "study.labels": ("planning.labels",),
    "study.maps": ("planning.maps",),
    "study.planning": ("planning.curve", "planning.maps"),
    "study.shift": ("planning.shift",),
    "verify.analysis": ("verify.judge.bound_claims",),
    "verify.candidate": ("candidates.candidate",),
    "verify.cases.analysis": ("verify.cases.bounds",),
    "verify.drawing": ("verify.run.drawing",),
    "verify.equations": ("verify.judge.equations",),
    "verify.examiner": ("verify.run.examiner",),
    "verify.extension_checks": ("verify.suite.extension_families",),
    "verify.tolerance": ("problem.tolerance", "problem.choices"),
    "verify.extensions": ("verify.suite.extensions",),
    "verify.generators": ("verify.suite.generators",),
    "verify.history": ("verify.run.history",),
    "verify.host": ("candidates.host",),
    "verify.isolation": ("candidates.isolation",),
    "verify.jobs": ("verify.run.jobs",),
    "verify.judge": ("verify.judge.answers",),
    "verify.keeper": ("candidates.keeper",),
    "verify.oracle": ("reference.oracle",),
    "verify.proof": ("proof.checker",),
    "verify.proof_islands": ("proof.islands",),
    "verify.proof_rules": ("proof.rules",),
    "verify.proof_tree": ("proof.tree",),
    "verify.pytest_checks": ("verify.run.pytest_checks",),
    "verify.realizations": ("verify.judge.dev_oracle",),
    "verify.reduction": ("verify.run.reduction",),
    "verify.reference": ("verify.judge.true_costs",),
    "verify.relations": ("verify.suite.relations",),
    "verify.report": ("verify.run.report",),
    "verify.results": ("verify.run.results",),
    "verify.runner": ("verify.run.runner",),
    "verify.section_three": ("verify.judge.true_bounds",),
    "verify.shrink": ("verify.run.shrink",),
    "verify.suite": ("verify.suite.families",),
}
_HOMES = {f"mesbench.{old}": [f"mesbench.{home}" for home in homes] for old, homes in MOVED.items()}


def _public_names(old: str) -> dict[str, Any]:
    homes = [vars(import_module(home)) for home in _HOMES[old]]
    return {name: value for home in homes for name, value in home.items() if not name.startswith("_")}


def released_names(package: str) -> Callable[[str], Any]:
    """The `__getattr__` of a released module that is now a package: the finder never sees a path that exists."""

    def find(name: str) -> Any:
        if name == "__all__":
            return list(_public_names(package))
        # `from package import submodule` asks here first, perhaps while a home is only half imported.
        is_ours = name.isidentifier() and not name.startswith("_") and not find_spec(f"{package}.{name}")
        if is_ours and name in (names := _public_names(package)):
            return names[name]
        raise AttributeError(f"module {package!r} has no attribute {name!r}")

    return find


class _Finder:
    """A module that moved whole is the same object under both names; one that was split is their union."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in _HOMES else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        homes = [import_module(home) for home in _HOMES[module.__name__]]
        if len(homes) == 1:
            sys.modules[module.__name__] = homes[0]
            return
        vars(module).update(_public_names(module.__name__))

    def get_code(self, name: str) -> CodeType:
        """For `python -m`."""
        home = _HOMES[name][0]
        return find_spec(home).loader.get_code(home)  # type: ignore[union-attr]


def install() -> None:
    sys.meta_path.append(_Finder())
