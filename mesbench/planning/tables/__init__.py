"""Tables as spreadsheets save them: CSV or .xlsx, with title rows, loose headers and a row of units."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from mesbench.planning.tables.headers import Spellings, plain_header
from mesbench.planning.tables.rows import Row, plain_label
from mesbench.planning.tables.source import MAX_TABLE_BYTES, Source
from mesbench.planning.tables.table import Table

__all__ = [
    "MAX_TABLE_BYTES",
    "Row",
    "Source",
    "Spellings",
    "Table",
    "plain_header",
    "plain_label",
    "read_table",
]


def read_table(path: Path, spellings: Spellings, *layouts: Sequence[str]) -> Iterator[Row]:
    """The rows under the first header that has every column of one of the `layouts`."""
    return iter(Source(path).table(spellings, *layouts))
