"""HiGHS, through highspy."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from mesbench.runtime.deadline import Deadline
from mesbench.runtime.stopping import supervised
from mesbench.solvers.backend import (
    Backend,
    Claimed,
    Job,
    Options,
    Traits,
    Watch,
    bad_value,
    finite,
    import_solver,
    unknown,
)

Improved = Callable[[Any, float, float], None]  # told of each better solution: its values, objective and bound

_RULES = [{"presolve_rule_off": str(2**rule)} for rule in range(5, 24)]  # the log names each
_FEASIBLE = 2
_SCRIPT = """\
import highspy

highs = highspy.Highs()
{options}highs.readModel("model.mps")
highs.run()
print(highs.modelStatusToString(highs.getModelStatus()), highs.getInfo().objective_function_value)
"""


class Highs(Backend):
    name = "highs"
    traits = Traits(
        tolerance=1e-6,
        zero_gap={"mip_rel_gap": "0", "mip_abs_gap": "0"},
        strict={"mip_feasibility_tolerance": "1e-08"},
        seeds=["random_seed"],
        variations=[
            {"presolve": "off"},
            {"mip_heuristic_effort": "0"},
            {"mip_heuristic_effort": "1"},
            {"mip_heuristic_run_feasibility_jump": "false"},
            {"mip_heuristic_run_zi_round": "true", "mip_heuristic_run_shifting": "true"},
            {"mip_lifting_for_probing": "1"},
            {"mip_detect_symmetry": "false"},
            {"mip_allow_restart": "false"},
            {"mip_root_presolve_only": "true"},
            {"mip_pscost_minreliable": "0"},
            *({"presolve_rule_off": str(rules)} for rules in (2**9 + 2**12, 2**15, 2**15 + 2**16, 2**8 + 2**13)),
        ],
        cures=[
            [{"presolve": "off"}, *_RULES],
            [{"mip_detect_symmetry": "false"}],
            [{"mip_allow_restart": "false"}],
            [{"mip_heuristic_run_feasibility_jump": "false"}],
        ],
    )

    def __init__(self) -> None:
        self._highspy = import_solver(self.name)
        self.version = self._quiet().version()

    def _quiet(self) -> Any:
        highs = self._highspy.Highs()
        highs.setOptionValue("log_to_console", False)
        return highs

    def refusal(self, option: str, value: str) -> str | None:
        highs = self._quiet()
        fine = self._highspy.HighsStatus.kOk
        if highs.getOptionType(option)[0] != fine:
            return unknown(option, dir(highs.getOptions()))
        is_number = highs.getOptionType(option)[1].name in ("kInt", "kDouble")
        # HiGHS would read a word as the number 0.
        if not value or (is_number and not _is_number(value)) or highs.setOptionValue(option, value) != fine:
            return bad_value(option, value)
        return None

    def reported(self, job: Job) -> Claimed:
        highs = self._quiet()
        if job.watch:  # a run that is left behind must hold no file
            highs.setOptionValue("output_flag", False)
            return self._solve(highs, job)
        highs.setOptionValue("log_file", str(job.log))
        try:
            return self._solve(highs, job)
        finally:
            # Or the file stays open. It comes last, since setting an option can clear the model's status.
            highs.setOptionValue("log_file", "")

    def _solve(self, highs: Any, job: Job) -> Claimed:
        options = dict(job.options)
        own_limit = options.pop("time_limit", None)  # the reader would refuse a model that takes longer
        for option, value in options.items():
            highs.setOptionValue(option, value)
        if highs.readModel(str(job.model)) == self._highspy.HighsStatus.kError:
            return Claimed("failed", detail="the model was refused")
        if limit := own_limit or job.time_limit():
            highs.setOptionValue("time_limit", limit)
        if watch := job.watch:
            run_supervised(highs, watch.deadline, partial(_report, watch))
        else:
            highs.run()
        return _claimed(highs, is_mip=bool(job.matrix.integer.any()))

    def cured(self, options: Options, cure: Options) -> Options:
        return with_cure(options, cure)

    def script(self, options: Options) -> str:
        return _SCRIPT.format(options="".join(f"highs.setOptionValue{pair!r}\n" for pair in options.items()))


def with_cure(options: Options, cure: Options) -> Options:
    """Rules that are off stay off."""
    rules = int(options.get("presolve_rule_off", 0)) | int(cure.get("presolve_rule_off", 0))
    return {**options, **cure, **({"presolve_rule_off": str(rules)} if rules else {})}


def run_supervised(api: Any, deadline: Deadline, improved: Improved | None = None) -> None:
    """`api.run()`, ended by Ctrl-C or shortly after the deadline."""

    def report(event: Any) -> None:
        if improved:
            found = event.data_out
            improved(found.mip_solution, found.objective_function_value, found.mip_dual_bound)

    def solve() -> None:
        # highspy 1.7.2, which a user may install to examine it, has neither the listeners nor the reset.
        if listeners := getattr(api, "cbMipImprovingSolution", None):
            listeners.clear()
            listeners.subscribe(report)
        api.run()
        # On Windows, a thread that ends while HiGHS still holds workers for it can hang.
        if release := getattr(api, "resetThreadScheduler", None) or getattr(api, "resetGlobalScheduler", None):
            release(False)

    # Lowering the limit needs no callback into Python at every iteration, as `cancelSolve` does.
    supervised(solve, partial(api.setOptionValue, "time_limit", 0.0), deadline)


def _report(watch: Watch, values: Any, objective: float, bound: float) -> None:
    watch.improved(np.asarray(values)[watch.columns], objective, bound)


def _claimed(highs: Any, is_mip: bool) -> Claimed:
    words = highs.modelStatusToString(highs.getModelStatus())
    info = highs.getInfo()
    status = _status_of(words.lower())
    nodes = max(0, info.mip_node_count)
    bound = finite(info.mip_dual_bound) if is_mip and status in ("optimal", "stopped") else None
    if status != "optimal" and (status != "stopped" or int(info.primal_solution_status) != _FEASIBLE):
        return Claimed(status, bound=bound, detail=words, nodes=nodes)
    return Claimed(status, info.objective_function_value, bound, np.array(highs.getSolution().col_value), words, nodes)


def _is_number(value: str) -> bool:
    try:
        return not np.isnan(float(value))
    except ValueError:
        return False


def _status_of(words: str) -> str:
    if words in ("optimal", "unbounded"):
        return words
    if "infeasible" in words:
        return "infeasible"
    return "stopped" if "limit" in words or "reached" in words else "failed"
