"""`analyze` and `surrogates`, on any instance, with what the library knows of its own."""

from collections.abc import Iterable, Mapping
from statistics import fmean
from typing import Any

from mesbench.arguments import Given, as_seconds, loaded
from mesbench.files.documents import as_plain
from mesbench.hazard.sampling import VALIDATION_DRAWS, Sampler
from mesbench.library.analyses import analyses
from mesbench.library.catalogue import hazard_of, recorded
from mesbench.methods import maximiser
from mesbench.problem.choices import SOLVERS
from mesbench.problem.errors import InputError, as_whole, located, require_choice
from mesbench.problem.instance import MAX_SCENARIOS, Instance
from mesbench.runtime.workers import Progress, Workers
from mesbench.study import section_three
from mesbench.study.samples import Sample
from mesbench.study.shares import Shares
from mesbench.study.surrogates import METHODS, Chooser, Chosen

_NOTHING_TO_SAVE = "no placement saves anything on the validation scenarios"


def analyze(
    instance: Given,
    *,
    validation: Given | None = None,
    draws: int | None = None,
    seed: int = 0,
    budget: int | None = None,
    solver: str = "highs",
    time_limit: float | None = 60,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> dict[str, Any]:
    """z*, WS, EV, DEV and their relatives, with intervals. Returns the keys of `mesbench analyze --json`.

    A figure that does not exist, or is past a limit, is None, and `notes` says why.

    Args:
        instance: An `Instance`, the path of an instance file, or a name from the library.
        validation: Fresh scenarios of the same grid, for the intervals, in any of those forms.
        draws: Or how many to draw for a library instance: by default up to 2,000, and 0 for none.
        seed: Of those draws.
        budget: In place of the instance's. Unlike `Instance.replace`, this keeps a library instance's hazard known.
        solver: `highs`, `gurobi` or `scip`.
        time_limit: Seconds for EV, and as many for DEV.
        jobs: How many local processes solve the islands. The result does not depend on it.
        scheduler: The address of a Dask scheduler to solve them on instead.
        progress: Called with the number of scenarios done, and their total, in each pass over them.

    Raises:
        InputError: An argument cannot be used, or the instance has site costs or risk aversion.
        SolverUnavailable, SolverError: As in `solve`.
    """
    require_choice("solver", solver, SOLVERS)
    seed = as_whole("seed", seed, 0)
    seconds = as_seconds(time_limit)
    workers = Workers(jobs, scheduler, progress)
    instance = loaded(instance)
    other, hazard = _source_of_fresh_scenarios(instance, validation, draws)
    if budget is not None:
        instance = instance.replace(budget=budget)
    return as_plain(section_three.analyze(instance, solver, other, seed, seconds, workers, hazard, draws))


def surrogates(
    instance: Given,
    validation: Given | None = None,
    *,
    own: Mapping[str, Any] | None = None,
    methods: Iterable[str] | None = None,
    draws: int | None = None,
    seed: int = 0,
    solver: str = "highs",
    time_limit: float | None = 60,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> list[dict[str, Any]]:
    """Choose a placement by each method on `instance`, and judge it on `validation`. docs/shares.md has the keys.

    A method's `share` is the part of the optimal saving that it achieves there. `share_filled` is the mean share
    after the budget that it leaves is spent at random. Where there is no share, both are None, and `note` says why.

    Args:
        instance: An `Instance`, the path of an instance file, or a name from the library.
        validation: Fresh scenarios of the same grid, in any of those forms. A library instance needs none.
        own: Your methods, by name: each a reduced instance, a placement or an answer, or a function of the instance
            that returns one. A reduced instance is solved.
        methods: Which of ours to compare. By default, all.
        draws: How many scenarios to draw for a library instance that has no `validation`: by default 2,000.
        seed: Of those draws, and of the methods that take random scenarios.
        solver: `highs`, `gurobi` or `scip`.
        time_limit: Seconds for EV, and as many for DEV. A library instance has their placements on record.
        jobs: How many local processes solve the islands. The result does not depend on it.
        scheduler: The address of a Dask scheduler to solve them on instead.
        progress: Called with the number of scenarios done, and their total, in each pass over them.

    Raises:
        InputError: An argument or a placement cannot be used, or the instance has site costs or risk aversion.
        SolverUnavailable, SolverError: As in `solve`.
    """
    require_choice("solver", solver, SOLVERS)
    seed = as_whole("seed", seed, 0)
    names = _method_names(methods)
    own = _own_methods(own)
    workers = Workers(jobs, scheduler, progress)
    instance = loaded(instance)
    instance.require_paper_model("comparing surrogates")
    chooser = Chooser(instance, seed, solver, as_seconds(time_limit), workers)
    sample, in_sample = _to_judge_on(instance, validation, draws, seed)

    yours = {}
    for name, method in own.items():  # first, so that a fault in one shows at once
        with located(f"own[{name!r}]"):
            yours[name] = chooser.by_own(method)
    on_record = _on_record(instance)
    ours = {name: on_record.get(name) or METHODS[name](chooser) for name in names}
    shares = Shares(sample, maximiser(solver), workers)
    return [_row(name, chosen, shares, in_sample) for name, chosen in (ours | yours).items()]


def _method_names(methods: Iterable[str] | None) -> list[str]:
    if methods is None:
        return list(METHODS)
    if isinstance(methods, str | Mapping) or not isinstance(methods, Iterable):
        raise InputError(f"methods: should be a list of names, not {type(methods).__name__}; yours go in `own`")
    names = list(methods)
    for name in names:
        require_choice("method", name, METHODS)
    return names


def _own_methods(own: Mapping[str, Any] | None) -> Mapping[str, Any]:
    if own is None:
        return {}
    if not isinstance(own, Mapping):
        raise InputError(f"own: should be a mapping from names to methods, not {type(own).__name__}")
    if taken := [name for name in own if name in METHODS]:
        raise InputError(f"own: the name {taken[0]!r} is taken by one of our methods")
    return own


def _to_judge_on(instance: Instance, validation: Given | None, draws: int | None, seed: int) -> tuple[Instance, bool]:
    """The instance with the validation scenarios, and whether any of those are copies of its own."""
    other, hazard = _source_of_fresh_scenarios(instance, validation, draws)
    if other is not None:
        return instance.replace(scenarios=other.scenarios), Sample.given(instance, other).found_copies
    if hazard is None:
        raise InputError("validation: give fresh scenarios of the same grid, or the instance itself to judge in sample")
    return Sample.drawn(instance, hazard, draws or VALIDATION_DRAWS, seed).source, False


def _on_record(instance: Instance) -> dict[str, Chosen]:
    """The placements that take long to find, if the library has them."""
    if (entry := recorded(instance)) is None:
        return {}
    recipe, solution = entry
    found = {"saa": Chosen([solution.placement])}
    if analysis := analyses().get(recipe.name):
        dev = analysis.dev
        found["dev"] = Chosen([dev.placement]) if dev else Chosen([], section_three.NO_DEV)
        if analysis.ev:
            found["ev"] = Chosen([analysis.ev.placement])
    return found


def _row(method: str, chosen: Chosen, shares: Shares, in_sample: bool) -> dict[str, Any]:
    placements, note = chosen
    is_random = method == "random"
    row: dict[str, Any] = {
        "method": method,
        **dict.fromkeys(("share", "share_filled", "share_interval", "share_filled_interval")),
        "placement": list(placements[0]) if len(placements) == 1 and not is_random else None,
        "units": fmean(map(len, placements)) if placements and not is_random else None,
        "in_sample": in_sample,
        "note": note if note or shares.most_saving > 0 else _NOTHING_TO_SAVE,
    }
    if row["note"]:
        return row
    filled = shares.filled(placements)
    for key, found in (("share", filled if is_random else shares.as_returned(placements)), ("share_filled", filled)):
        row[key] = found.mean
        row[f"{key}_interval"] = None if in_sample else [found.low, found.high]
    return row


def _source_of_fresh_scenarios(
    instance: Instance, validation: Given | None, draws: int | None
) -> tuple[Instance | None, Sampler | None]:
    """The validation instance, or else the hazard to draw from, or neither."""
    if validation is not None:
        if draws is not None:
            raise InputError("draws: give either that or a validation instance")
        other = loaded(validation, "validation")
        if other.grid != instance.grid:
            place = "validation" if other is validation else validation
            raise InputError(f"{place}: has a different grid from the instance; `build --validation` writes a match")
        return other, None
    if draws is not None and as_whole("draws", draws, 0, MAX_SCENARIOS) == 0:
        return None, None
    hazard = hazard_of(instance)
    if draws and hazard is None:
        raise InputError("draws: only a library instance's hazard is known; give --validation instead, or `validation`")
    return None, hazard
