import pytest

from mesbench.planning.cases import read_case


@pytest.fixture
def edited(data, tmp_path):
    """Reads a file of tests/data after an edit: a function of its text, or pairs of old and new text."""

    def read(name, *edits):
        text = (data / name).read_text(encoding="utf-8")
        for edit in edits:
            assert callable(edit) or edit[0] in text
            text = edit(text) if callable(edit) else text.replace(*edit, 1)
        path = tmp_path / (data / name).name
        path.write_text(text, encoding="utf-8", newline="")
        return read_case(path)

    return read
