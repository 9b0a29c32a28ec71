"""The table of a folder's generated instances and their certified optima."""

import csv
import io
from pathlib import Path
from typing import Any

from mesbench.files.tables import MAX_TABLE_BYTES, write_table
from mesbench.files.text import read_text
from mesbench.problem.errors import InputError

_COLUMNS = ["file", "scenarios", "budget", "seed", "content_hash", "optimum", "lower_bound", "placement"]


class Labels:
    """Rows that the file already has are kept."""

    def __init__(self, path: Path) -> None:
        self.path, self._rows = path, dict[str, list[Any]]()
        if path.exists():
            try:
                header, *rows = [*filter(None, csv.reader(io.StringIO(read_text(path, MAX_TABLE_BYTES))))] or [_COLUMNS]
            except csv.Error as error:
                raise InputError(f"{path}: cannot be added to: {error}") from None
            if header != _COLUMNS:
                raise InputError(f"{path}: cannot be added to, since its columns are not {','.join(_COLUMNS)}")
            self._rows = {row[0]: row for row in rows}

    def add(self, label: dict[str, Any]) -> None:
        """Written at once, since each can take minutes to find."""
        file = Path(label["file"]).relative_to(self.path.parent).as_posix()
        flat = label | {"file": file, "placement": " ".join(map(str, label["placement"]))}
        self._rows[file] = [flat[column] for column in _COLUMNS]
        write_table(self.path, _COLUMNS, self._rows.values())
