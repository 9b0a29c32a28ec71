"""Saving a failure, under a name that costs the user no file."""

from collections.abc import Sequence
from itertools import chain, count
from pathlib import Path

from mesbench.files.documents import write_json
from mesbench.files.ownership import foreign, own_file
from mesbench.problem.instance import Instance
from mesbench.verify.run.drawing import draw
from mesbench.verify.run.results import Result


def save_failure(result: Result, earlier: Sequence[Instance], folder: Path) -> list[Path]:
    """Returns the files of the earlier calls, and then the failure's. Its drawing lies beside that."""
    failure = result.failure
    assert failure
    stem = _free_stem(result, folder)
    paths = [folder / f"{stem}-earlier-{number}.json" for number in range(1, len(earlier) + 1)]
    paths.append(folder / f"{stem}.json")
    for path, instance in zip(paths, [*earlier, failure.instance], strict=True):
        with own_file(path) as draft:
            write_json(draft, instance.to_dict())
    answered = failure.call.answer.placement if failure.call.answer else ()
    with own_file(folder / f"{stem}.svg") as draft:
        draw(failure.instance, failure.placement, answered, draft)
    return paths


def _free_stem(result: Result, folder: Path) -> str:
    """The check's name, with a number if need be.

    Which checks will fail is not known beforehand, and a refusal at the end would cost the verdict.
    """
    name = result.name.replace("/", "-")
    inputs = {path.resolve() for path in result.check.inputs} if result.check else set()

    def is_free(stem: str) -> bool:
        patterns = (".json", ".svg", "-earlier-*.json", "-solver/[!.]*")
        paths = [path for pattern in patterns for path in folder.glob(stem + pattern)]
        return not (foreign(paths) or (folder / f"{stem}-solver").is_file() or inputs & set(map(Path.resolve, paths)))

    return next(filter(is_free, chain([name], (f"{name}-{number}" for number in count(2)))))
