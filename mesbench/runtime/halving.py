"""The order in which every shrinker takes things away: halves, then quarters, and so on down to single items."""

from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

Item = TypeVar("Item")


def halves(count: Callable[[], int], backwards: bool = True) -> Iterator[slice]:
    """Parts of a list that now has `count()` items. Backwards, the caller may remove each part as it comes."""
    size = count()
    while size:
        size = (size + 1) // 2
        starts = range(0, count(), size)
        for start in reversed(starts) if backwards else starts:
            if start < count():
                yield slice(start, start + size)
        if size == 1:
            return


def fewest(items: Sequence[Item], suffice: Callable[[list[Item]], bool]) -> list[Item]:
    """What is left once every part has gone without which the rest still `suffice`. One item always stays."""
    kept = list(items)
    for part in halves(kept.__len__):
        rest = kept[: part.start] + kept[part.stop :]
        if rest and suffice(rest):
            del kept[part]
    return kept
