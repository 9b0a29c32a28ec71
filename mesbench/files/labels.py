"""The table of a folder's generated instances and their certified optima."""

import csv
import io
import os
import re
from pathlib import Path
from typing import Any

from mesbench.files.documents import read_instance
from mesbench.files.text import MB, read_text, write_table
from mesbench.problem.errors import InputError

FOLDER_LABELS = "labels.csv"
SETS = ("train", "test")
_MAX_BYTES = 500 * MB
_COLUMNS = ["file", "scenarios", "budget", "seed", "content_hash", "optimum", "lower_bound", "placement"]


class Labels:
    """Rows that the file already has are kept."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._rows: list[list[Any]] = []
        if path.exists():
            try:
                lines = filter(None, csv.reader(io.StringIO(read_text(path, _MAX_BYTES))))
                header, *self._rows = [*lines] or [_COLUMNS]
            except csv.Error as error:
                raise InputError(f"{path}: cannot be added to: {error}") from None
            if header != _COLUMNS:
                raise InputError(f"{path}: cannot be added to, since its columns are not {','.join(_COLUMNS)}")

    def add(self, label: dict[str, Any]) -> None:
        """Written at once, since each can take minutes to find."""
        file = Path(label["file"]).relative_to(self.path.parent).as_posix()
        flat = label | {"file": file, "placement": " ".join(map(str, label["placement"]))}
        self._rows = [*(row for row in self._rows if row[0] != file), [flat[column] for column in _COLUMNS]]
        write_table(self.path, _COLUMNS, self._rows)

    def drop_stale(self, within: Path) -> None:
        """Among the rows for that file, or for those in that folder. The table goes with its last row."""
        kept = [row for row in self._rows if not self._is_stale(row, within)]
        if kept == self._rows:
            return
        self._rows = kept
        if kept:
            write_table(self.path, _COLUMNS, kept)
        else:
            self.path.unlink()

    def _is_stale(self, row: list[Any], within: Path) -> bool:
        file = self.path.parent / row[0]
        content_hash = row[_COLUMNS.index("content_hash")] if len(row) == len(_COLUMNS) else ""
        is_label = re.fullmatch(r"[0-9a-f]{64}", content_hash)  # any other row is the user's
        if not is_label or not file.is_relative_to(within):
            return False
        try:
            return read_instance(file).content_hash != content_hash
        except InputError:
            return True


def labels_path(instance_path: Path) -> Path:
    """For an instance that is written on its own."""
    return instance_path.with_name(f"{instance_path.name}.labels.csv")


def drop_stale_labels(written: Path) -> None:
    """For an instance's file, or a folder of them: drop each label whose instance is gone or has changed."""
    written = Path(os.path.abspath(written))
    folder = written if written.is_dir() else written.parent
    tables = [folder / FOLDER_LABELS]
    if folder != written:
        tables.append(labels_path(written))
    if folder.name in SETS:
        tables.append(folder.parent / FOLDER_LABELS)
    for path in tables:
        try:
            labels = Labels(path)
        except InputError:  # not a table of ours
            continue
        labels.drop_stale(written)
