"""`list_instances`."""

from typing import Any

from mesbench.library import catalogue

_OF_RECIPE = {"name", "version", "tier", "budget", "scenarios", "sha256"}


def list_instances(*, open: bool = False) -> list[dict[str, Any]]:
    """The library's instances with their certified optima, as in `mesbench list --json`.

    Args:
        open: Give instead those with no known optimum, and their records.
    """
    if open:
        return _open_instances()
    return [
        recipe.model_dump(include=_OF_RECIPE) | catalogue.solutions()[name].to_dict()
        for name, recipe in catalogue.recipes().items()
    ]


def _open_instances() -> list[dict[str, Any]]:
    from mesbench.library.records import open_records  # slow to import, and a plain list needs none of it

    return [
        record.recipe.model_dump(include=_OF_RECIPE)
        | {"placement": list(record.placement)}
        | {key: getattr(record, key) for key in ("best_known", "lower_bound", "gap")}
        | record.model_dump(mode="json", include={"buses", "sites", "no_unit", "placements", "bounds"})
        for record in open_records().values()
    ]
