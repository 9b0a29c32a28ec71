import gzip

import pytest

from mesbench import InputError, load
from mesbench.files.text import read_text, replacing, write_text


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32", "utf-32-be", "utf-32-le"]
)
def test_any_usual_encoding_reads_the_same(encoding, sample, sample_path, tmp_path):
    text = sample_path.read_text().replace("false-infeasible", "Zürich").replace("\n", "\r\n")
    (tmp_path / "x.json").write_bytes(text.encode(encoding))
    assert load(tmp_path / "x.json") == sample.replace(name="Zürich")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b'{"format":\n 1,}', "x.json: line 2, column 4: invalid JSON|x.json: line 2, column 3"),
        (b"  \n", "x.json: the file is empty"),
        (b"[]", "x.json: should be an object"),
        (b'{"placement": []}', "not an instance"),
        (b'{"grid": {"id": 4, "load": 1, "load": 2}}', "the key 'load' appears twice in the object with id 4"),
        (b"[" * 100_000, "nested too deeply"),
        (b"1" * 5000, "too many digits"),
        ('{\n"name": "Zürich"}'.encode("cp1252"), "x.json: line 2: .*UTF-8"),
        (b"\x89PNG\0\0\0\1" * 9, "not JSON"),
        (gzip.compress(b"{}" * 99)[:-9], "cannot be read"),
    ],
    ids=lambda value: str(value)[:12] if isinstance(value, str) else "",
)
def test_broken_files(content, message, tmp_path):
    (tmp_path / "x.json").write_bytes(content)
    with pytest.raises(InputError, match=message):
        load(tmp_path / "x.json")


@pytest.mark.parametrize("name", ["big", "big.gz"])
def test_the_size_limit_holds_for_packed_files_too(name, tmp_path):
    write_text(tmp_path / name, "x" * 3_000_000)
    with pytest.raises(InputError, match="larger than the limit of 2 MB"):
        read_text(tmp_path / name, 2_000_000)


def test_a_failed_write_loses_nothing(tmp_path):
    def interrupted():
        with replacing(tmp_path / "kept") as temporary:
            temporary.write_text("half")
            raise KeyboardInterrupt

    write_text(tmp_path / "kept", "old")
    with pytest.raises(KeyboardInterrupt):
        interrupted()
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("kept", "old")]
