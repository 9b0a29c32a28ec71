import gzip
import os
import tracemalloc
from pathlib import Path

import pytest

from mesbench import InputError
from mesbench.files.text import MB, read_text


def test_an_oversized_gzip_file_is_refused_without_being_held(tmp_path):
    # In many members, so that the size recorded at the file's end is only the last one's.
    (tmp_path / "x.gz").write_bytes(gzip.compress(b" " * MB) * 21)
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=r"x\.gz: larger than the limit of 20 MB"):
            read_text(tmp_path / "x.gz", 20 * MB)
        assert tracemalloc.get_traced_memory()[1] < 5 * MB
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_a_file_at_the_limit_is_read(pack, tmp_path):
    (tmp_path / "x").write_bytes(pack(b"x" * MB))
    assert read_text(tmp_path / "x", MB) == "x" * MB


@pytest.mark.skipif(not Path("/dev/fd").is_dir(), reason="this system gives pipes no path")
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_a_pipe(pack):
    source, sink = os.pipe()
    os.write(sink, pack(b"a\r\nb"))
    os.close(sink)
    assert read_text(Path(f"/dev/fd/{source}"), MB) == "a\nb"
    os.close(source)


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1251", "Москва Северная Новосибирск"),
        ("cp1250", "Łódź Wrocław Gdańsk"),
        ("cp1252", "Zürich Genève Besançon"),
        *((unicode, "Zürich 東京") for unicode in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
    ],
)
def test_a_few_names_among_numbers_keep_their_letters(encoding, names, tmp_path):
    text = "bus;name;lat\n" + "".join(f"{bus};{name};55,75\n" for bus, name in enumerate(names.split()))
    (tmp_path / "x").write_bytes(text.encode(encoding))
    assert read_text(tmp_path / "x", MB) == text


def test_a_letter_at_the_end_of_a_long_file_counts(tmp_path):
    (tmp_path / "x").write_bytes(b"1,North\n" * 100_000 + "2,Zürich".encode())
    assert read_text(tmp_path / "x", MB).endswith("2,Zürich")


def test_the_end_mark_of_dos_is_dropped(tmp_path):
    (tmp_path / "x").write_bytes(b"1,2\r\n\x1a")
    assert read_text(tmp_path / "x", MB) == "1,2\n"


@pytest.mark.parametrize(
    ("content", "word"), [(b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a text"), (b"PK\3\4", "workbook"), (b"", "empty")]
)
def test_what_is_no_text_is_refused(content, word, tmp_path):
    (tmp_path / "x").write_bytes(content)
    with pytest.raises(InputError, match=word):
        read_text(tmp_path / "x", MB)
