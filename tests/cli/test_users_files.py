"""No command replaces a file that it did not write, one that was edited since, or one of its inputs."""

import json
import shutil
from pathlib import Path

import pytest

from mesbench.files.ownership import LEDGER

WRONG = "def solve(instance):\n    return {'placement': [], 'objective': 1e6}\n"
VERIFY = ("verify", "wrong:solve", "--out", "out", "--json")


def content():
    return {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")}


def assert_refused(cli, words, path):
    before = content()
    ran = cli(*words)
    assert (ran.code, f"{path}:" in ran.err, content()) == (2, True, before)


@pytest.fixture
def inputs(cli, sample_path):
    shutil.copy(sample_path, "i.json")
    Path("wrong.py").write_text(WRONG)


@pytest.mark.parametrize(
    ("line", "names"),
    [
        ("export --pack .", "README.md LICENSE.md mesbench.solu rts24-e1-s10-paper.mps"),
        ("export i.json -o m.smps", "m.cor m.tim m.sto"),
    ],
)
def test_a_file_of_the_users_is_refused_before_anything_is_written(cli, inputs, line, names):
    for path in map(Path, names.split()):
        path.write_text('{"mine": 1}')
        assert_refused(cli, line.split(), path)
        path.unlink()


@pytest.mark.parametrize(
    ("line", "name"),
    [
        ("export i.json -o m.smps", "m.sto"),
    ],
)
def test_a_command_can_be_repeated_until_its_file_is_edited(cli, inputs, line, name):
    assert cli(*line.split()).code == 0
    (path := Path(name)).chmod(0o600)
    mode = path.stat().st_mode
    assert (cli(*line.split()).code, path.stat().st_mode) == (0, mode)
    path.write_text(path.read_text() + "% mine\n")
    assert_refused(cli, line.split(), path)


def test_map_data_is_replaced_with_its_instance_and_needs_no_ledger(cli, data):
    Path("p.csv").write_text("bus,x,y\n" + "".join(f"{bus},{bus},{bus % 20}\n" for bus in range(10, 60, 10)))
    words = ["build", data / "five.m", "--black-start", 10, "--budget", 1, "--coordinates", "p.csv", "-o", "i.json"]
    assert cli(*words, "--scenarios", 2).code == 0
    first = Path("i.map.json").read_text()
    assert not Path(LEDGER).exists()
    assert cli(*words, "--scenarios", 3).code == 0
    assert Path("i.map.json").read_text() != first


def test_verify_saves_beside_an_edited_failure_and_a_replayed_one(cli, inputs, hosted_here):
    def saved(*options):
        ran = cli(*VERIFY, *options)
        assert ran.code == 1
        return Path(ran.json["failures"][0]["instance"])

    first = saved("--only", "worked/rating")
    assert saved("--only", "worked/rating") == first == Path("out/worked-rating.json")
    first.write_text(edited := json.dumps(json.loads(first.read_text()) | {"name": "mine"}))
    assert (saved("--only", "worked/rating").name, first.read_text()) == ("worked-rating-2.json", edited)
    replayed = saved("--replay", first)
    assert saved("--replay", replayed) != replayed


@pytest.mark.parametrize(
    ("line", "name"),
    [
        ("verify wrong:solve --junit wrong.py", "wrong.py"),
        ("verify wrong.py:solve/highs --junit wrong.py", "wrong.py"),
        ("curve i.svg -o i.svg", "i.svg"),
        ("map i.json --coordinates i.svg -o i.svg", "i.svg"),
    ],
)
def test_an_output_is_never_an_input(cli, inputs, line, name):
    shutil.copy("i.json", "i.svg")
    assert_refused(cli, line.split(), name)
