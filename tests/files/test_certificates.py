"""Certificates are read as a stream, however they were saved, and damaged ones are refused."""

import gzip
import json
import os
import tracemalloc
from itertools import chain, repeat

import pytest

import mesbench
from mesbench.files import certificates
from mesbench.files.certificates import read_certificate, write_certificate
from mesbench.files.documents import write_json
from mesbench.files.text import MB, Source
from mesbench.problem.errors import InputError
from mesbench.verify.cases import sketch
from mesbench.verify.submissions import read_submission
from tests.library.contest import STAR
from tests.support import ROOT, close

TEXT = (ROOT / "tests" / "data" / "star-certificate.json").read_text(encoding="utf-8")
DATA = json.loads(TEXT)
BACKWARDS = json.dumps(dict(reversed(DATA.items())))


@pytest.fixture
def check(cli, tmp_path):
    write_json(tmp_path / "star.json", STAR.to_dict())

    def run(content):
        (tmp_path / "proof.json").write_bytes(content.encode() if isinstance(content, str) else content)
        return cli("check", "star.json", "proof.json", "--json")

    return run


SAVED = {
    "as it is": TEXT,
    "backwards": BACKWARDS,
    "sorted and indented": json.dumps(DATA, sort_keys=True, indent=200),
    "Windows": "\ufeff" + TEXT.replace("\n", "\r\n") + "\x1a",
    "UTF-16": json.dumps(DATA, indent=200).encode("utf-16"),
    "whole numbers with a point": json.dumps(json.loads(TEXT, parse_int=float)),
    "UTF-32": TEXT.encode("utf-32"),
    "a note in a code page": ('{"by": "Jörg Müller",' + TEXT[1:]).encode("cp1252"),
    "gzipped": gzip.compress(BACKWARDS.encode()),
}


@pytest.mark.parametrize("way", SAVED)
def test_any_way_of_saving_reads_the_same(way, check):
    ran = check(SAVED[way])
    assert (ran.code, ran.json["lower_bound"], ran.json["leaves"]) == (0, close(1), 2)


@pytest.mark.skipif(not os.path.isdir("/dev/fd"), reason="needs /dev/fd")
def test_a_pipe_is_read_though_its_keys_are_out_of_order(check, cli):
    reading, writing = os.pipe()
    os.write(writing, BACKWARDS.encode())
    os.close(writing)
    ran = cli("check", "star.json", f"/dev/fd/{reading}")
    os.close(reading)
    assert ran.code == 0


@pytest.mark.parametrize("own", [{"islands": 12}, {"islands": [[1, 2], [3]]}, {"tree": {"nodes": 4}}])
def test_an_answer_with_such_keys_of_its_own_is_no_certificate(own, check):
    answer = own | {key: DATA[key] for key in ("placement", "objective")}
    ran = check(json.dumps(answer))
    assert (ran.code, ran.json["kind"]) == (0, "answer")
    assert mesbench.check(STAR, answer)["verdict"] == "correct"


def test_one_without_a_format_is_still_a_certificate(check):
    ran = check(json.dumps({key: value for key, value in DATA.items() if key != "format"}))
    assert (ran.code, ran.json["kind"]) == (1, "certificate")


def last_node(text):
    return json.dumps(DATA | {"tree": [*DATA["tree"][:-1], "@"]}).replace('"@"', text)


LAST = f"tree[{len(DATA['tree']) - 1}]"
DAMAGED = {
    "a key twice": (TEXT.rstrip()[:-1] + ', "objective": 0}', "objective: the key appears twice"),
    "a key twice at the very end": (TEXT.rstrip()[:-1] + ', "lower_bound": 0, "tree": []}', "twice"),
    "a key twice in a node": (last_node('{"rate": 1, "rate": 2}'), f"{LAST}: the key 'rate' appears twice"),
    "NaN": (last_node('{"rate": NaN}'), LAST),
    "NaN before the format": ('{"lower_bound": NaN,' + TEXT[1:], "lower_bound: invalid JSON"),
    "infinity": (last_node('{"rate": 1e999}'), LAST),
    "a huge integer": (last_node('{"rate": ' + "9" * 5000 + "}"), LAST),
    "a huge integer before the format": ('{"a": ' + "9" * 5000 + "," + TEXT[1:], "digits"),
    "a huge exponent before the format": ('{"a": 1e' + "9" * 30 + "," + TEXT[1:], "a: invalid JSON"),
    "half a character": (last_node('{"note": "\\udc00"}'), "invalid JSON"),
    "nesting": (last_node("[" * 100_000), "nested too deeply"),
    "more after the end": (TEXT + "{}", "at the end"),
    "no last brace": (TEXT.rstrip()[:-1], "cut short"),
    "gzip cut short": (gzip.compress(TEXT.encode())[:-4], "cannot be read"),
}


@pytest.mark.parametrize("fault", DAMAGED)
def test_a_damaged_file_is_bad_input(fault, check):
    content, message = DAMAGED[fault]
    ran = check(content)
    assert (ran.code, ran.err.count("proof.json"), message in ran.err) == (2, 1, True), ran.err


def test_a_file_cut_anywhere_is_refused(tmp_path):
    for size in range(0, len(TEXT.rstrip()), 13):
        (tmp_path / "cut.json").write_text(TEXT[:size])
        with pytest.raises(InputError, match=r"cut\.json"):
            list(read_certificate(read_submission(tmp_path / "cut.json"), STAR))


@pytest.mark.parametrize("change", [{"tree": {}}, {"tree": None}, {"islands": 3}, {"format": "mesbench-certificate/3"}])
def test_a_part_of_the_wrong_kind_proves_nothing(change, check):
    assert check(json.dumps(dict(reversed((DATA | change).items())))).json["verdict"] == "wrong"


def test_ids_may_be_any_integers(cli, tmp_path):
    site = 2**64 + 1
    write_json(tmp_path / "long.json", sketch({1: 1.5, site: 5}, [(site, 6)], [(1, site)], budget=1).to_dict())
    assert cli("certify", "long.json", "-o", "proof.json").code == 0
    ran = cli("check", "long.json", "proof.json", "--json")
    assert (ran.code, ran.json["placement"], ran.json["optimum"]) == (0, [site], close(0.5))
    text = (tmp_path / "proof.json").read_text()
    for damaged in (text[:-9], *(text.replace("[\n", f"[{junk},", 1) for junk in ("NaN", "1e999", "9" * 5000))):
        (tmp_path / "proof.json").write_text(damaged)
        assert cli("check", "long.json", "proof.json").code == 2


def test_the_limit_is_for_one_entry_and_not_for_the_file(check, monkeypatch):
    monkeypatch.setattr(certificates, "MAX_ENTRY_BYTES", 50_000)
    assert check(json.dumps(DATA | {"tree": [node | {"note": "x" * 20_000} for node in DATA["tree"]]})).code == 0
    ran = check(last_node(json.dumps({"note": "x" * 100_000})))
    assert (ran.code, f"{LAST}: larger than the limit" in ran.err) == (2, True)


def test_a_tree_is_never_held_whole_though_it_comes_first(tmp_path):
    path = tmp_path / "long.json"
    write_certificate(path, DATA.items())
    list(read_certificate(Source(path, MB), STAR))  # what is loaded on first use does not count
    tracemalloc.start()
    try:
        write_certificate(path, [("tree", repeat({"note": "x" * 10_000}, 1000)), ("format", DATA["format"])])
        trees = (value for key, value in read_certificate(read_submission(path), STAR) if key == "tree")
        count = sum(1 for _ in chain.from_iterable(trees))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert (count, peak < path.stat().st_size / 5) == (1000, True)


def test_a_tree_that_fails_midway_leaves_the_old_file(tmp_path):
    def nodes():
        yield {}
        raise KeyboardInterrupt

    path = tmp_path / "proof.json"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt):
        write_certificate(path, (DATA | {"tree": nodes()}).items())
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], "old")
