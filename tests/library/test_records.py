"""`check` and `record` on an open instance. contest.py works out the values."""

import json
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from threading import Event

import pytest
from filelock import FileLock, Timeout

from mesbench.library import records
from mesbench.library.records import Credit, TreeNotes, read_record, write_record
from mesbench.problem.tolerance import TOLERANCES
from tests.library.contest import NAME, RECORD, STAR
from tests.support import AMPLE_SECONDS, ROOT, close

pytestmark = pytest.mark.usefixtures("contest")
FIRST = RECORD.placements[0]


def saved(data, name="a.json"):
    Path(name).write_text(json.dumps(data))
    return name


def answer(placement, objective, status="feasible", **more):
    return {"placement": placement, "objective": objective} | ({"status": status} if status else {}) | more


@pytest.fixture
def proof(cli):
    """Makes a certificate's data."""

    def make(leaves, placement="2,4"):
        assert cli("certify", NAME, "--leaves", leaves, "--placement", placement, "-o", "proof.json").code == 0
        return json.loads(Path("proof.json").read_text())

    return make


@pytest.mark.parametrize(
    ("given", "verdict", "broken"),
    [
        (answer([2, 4], 2), "correct", []),
        (answer([4, 3], 1), "correct", ["placement"]),
        (answer([3, 4], 1, None), "correct", ["placement"]),
        (answer([3, 4], 1, "time_limit", bound=0), "correct", ["placement"]),
        (answer([1, 2], 6), "suboptimal", []),
        (answer([3, 4], 5, "time_limit"), "suboptimal", ["placement"]),
        (answer([], None, "time_limit"), "suboptimal", []),
        (answer([2, 4], 2, "optimal"), "unproved", []),  # it is false, but nothing on record shows that
        (answer([3, 4], 1, "optimal"), "unproved", ["placement"]),
        (answer([2, 4], 2, None, bound=0.5), "unproved", []),
        (answer([1, 2], 0.5), "wrong", []),
        (answer([3, 4], 0.5), "wrong", []),
        (answer([2, 3, 4], 0), "wrong", []),
        (answer([1, 2], 6, "optimal"), "wrong", []),
        (answer([2, 4], 2, bound=2.1), "wrong", []),
        (answer([3, 4], 1, bound=1.5), "wrong", []),  # its own placement refutes that
        (answer([], None, "time_limit", bound=3), "wrong", []),
    ],
)
def test_answers_get_their_verdicts_and_only_a_true_better_one_enters(given, verdict, broken, cli, contest):
    before, ran = contest.read_bytes(), cli("check", NAME, saved(given), "--json")
    assert (ran.json["verdict"], ran.json["record_broken"], ran.code) == (verdict, broken, verdict != "correct")
    assert (ran.json["optimum"], ran.json["record"]) == (None, {"best_known": 2, "lower_bound": 0})
    assert contest.read_bytes() == before

    ran = cli("record", NAME, "a.json", "--by", "the second", "--json")
    assert (ran.json["entered"], ran.code, contest.read_bytes() == before) == (broken, not broken, not broken)
    assert (read_record(NAME).best_known, read_record(NAME).lower_bound) == (close(1 if broken else 2), 0)


def test_the_text_never_calls_a_placement_optimal(cli):
    text = cli("check", NAME, saved(answer([3, 4], 1, None))).out
    assert text.startswith("correct: placement 3,4 costs 1, and no better one is known\n  not checked: it claims")
    assert "Record broken: this placement is better" in text
    assert f"mesbench record {NAME} a.json --by NAME" in text


def test_a_placement_that_passes_only_by_the_tolerance_is_not_called_the_best(cli, monkeypatch):
    monkeypatch.setitem(TOLERANCES, "loose", TOLERANCES["loose"]._replace(relative=0.6))
    assert cli("record", NAME, "--placement", "3,4", "--by", "x").code == 0
    text = cli("check", NAME, saved(answer([2, 4], 2)), "--tolerance", "loose").out
    assert text.startswith("correct: placement 2,4 costs 2, within the tolerance of the best known")


def test_a_file_with_the_same_content_is_the_same_instance(cli):
    ran = cli("record", saved(STAR.replace(name="other").to_dict(), "star.json"), "--placement", "3,4", "--by", "x")
    assert (ran.code, read_record(NAME).placement) == (0, (3, 4))


def test_credit_is_given_and_the_earlier_is_kept(cli):
    assert cli("record", NAME, "--placement", "4,3", "--by", " Ünï  | <b> ", "--method", "by hand").code == 0
    assert cli("record", NAME, "--placement", "3,4", "--by", "too late").code == 1
    [entry] = cli("list", "--open", "--json").json["instances"]
    assert [(each["by"], each["method"]) for each in entry["placements"]] == [
        ("the first", ""),
        ("Ünï | <b>", "by hand"),
    ]
    assert (entry["name"], entry["buses"], entry["scenarios"], entry["placement"]) == (NAME, 5, 6, [3, 4])
    assert (entry["best_known"], entry["lower_bound"], entry["gap"]) == (close(1), 0, 1)
    assert "Ünï | <b>" in cli("list", "--open").out


def test_a_certificate_enters_its_placement_and_its_bound_and_settles_claims(cli, proof):
    proof(50)
    assert cli("check", NAME, "proof.json", "--json").json["record_broken"] == ["placement", "bound"]
    assert cli("record", NAME, "proof.json", "--by", "x", "--json").json["entered"] == ["placement", "bound"]
    record = read_record(NAME)
    assert (record.placement, record.best_known, record.lower_bound) == ((3, 4), close(1), close(1))
    assert cli("check", NAME, saved(answer([3, 4], 1, "optimal")), "--json").json["verdict"] == "correct"
    assert cli("regenerate", NAME).code == 0


def test_a_certificate_with_a_gap_never_passes_for_an_optimum(cli, proof):
    data = proof(1)
    assert (data["lower_bound"], len(data["tree"])) == (close(0), 1)
    ran = cli("check", NAME, "proof.json", "--json")
    assert (ran.code, ran.json["optimum"], ran.json["lower_bound"]) == (0, None, close(0))

    elsewhere = saved(STAR.replace(metadata={"a": 1}).to_dict(), "own.json")
    assert cli("certify", elsewhere, "--leaves", 1, "-o", "own-proof.json").code == 0
    ran = cli("check", elsewhere, "own-proof.json", "--json")
    assert (ran.code, ran.json["verdict"], ran.json["optimum"]) == (1, "unproved", None)


@pytest.mark.parametrize(
    "change",
    [
        {"lower_bound": 0.5},  # true, but not proved
        {"lower_bound": 1.5},
        {"lower_bound": None},
        {"lower_bound": "0"},
        {"lower_bound": False},
        {"lower_bound": 0.5, "tree": []},
        {"objective": 0.5},
    ],
    ids=str,
)
def test_a_claim_without_its_evidence_never_enters(change, cli, proof, contest):
    before, forged = contest.read_bytes(), saved(proof(1, "3,4") | change)
    for command in (["check"], ["record", "--by", "x"]):
        ran = cli(*command, NAME, forged, "--json")
        assert (ran.code, ran.json["verdict"]) == (1, "wrong")
    assert contest.read_bytes() == before


def test_someone_elses_tree_is_kept_and_proves_the_bound_again(cli, proof):
    """With a unit at 4 and one at 3, 1 MW is lost; a third unit is over the budget; and with none at 4, 3 MW are."""
    data = proof(1, "3,4")
    weights = {(1, 2): 1, (1, 3): 2, (1, 4): 3, (2, 3): 4, (2, 4): 5, (3, 4): 6}

    def leaf(*groups):
        return {"multipliers": [weights[group] * (group in groups) for group in map(tuple, data["groups"])]}

    triangle, to_four = [(1, 2), (1, 3), (2, 3)], [(1, 4), (2, 4), (3, 4)]
    with_four = [{"site": 3}, {"site": 1}, leaf(), leaf((1, 2)), leaf(*triangle)]
    tree = [{"site": 4}, *with_four, leaf(*to_four)]
    assert cli("record", NAME, saved(data | {"tree": tree, "lower_bound": 1}), "--by", "x").code == 0
    assert read_record(NAME).tree.shape == (4, 3, 1, None, None, None, None)
    assert cli("regenerate", "open").code == 0


def test_splits_on_sets_are_kept_and_so_are_the_sites_that_a_bound_decides(cli):
    assert cli("record", NAME, ROOT / "tests" / "data" / "star-certificate.json", "--by", "x").code == 0
    splits = [{"sites": [1], "units": 1}, None, {"sites": [2, 3], "units": 2}]
    assert (read_record(NAME).lower_bound, read_record(NAME).tree.nodes()) == (close(1), [*splits, None, None])


def test_the_leaf_for_sites_that_a_bound_gives_follows_its_subtree():
    notes = TreeNotes()
    tree = [{"site": 1}, {"with": [2, 3], "without": [4, 5]}, {"with": [6]}, {"site": 7}, {}, {}, {}]
    for _, nodes in notes.taken_from([("tree", tree)]):
        assert list(nodes) == tree
    denied = {"sites": [4, 5], "units": 1}
    given = {"sites": [2, 3], "units": 2}
    assert notes.tree().to_dict()["shape"] == [1, denied, None, given, 6, 7, None, None, None, None, None]


@pytest.mark.parametrize(
    ("change", "difference"),
    [
        ({"bounds": [RECORD.bounds[0].replace(bound=0.5)]}, "its certificate fails: lower_bound"),
        ({"placements": [FIRST.replace(cost=1.5)]}, "best_known is 2"),
        ({"placements": [FIRST.replace(cost=3), FIRST]}, "placements[0] costs 2"),
        ({"placements": [FIRST.replace(placement=[9]), FIRST]}, "placements[0] is not allowed"),
        ({"no_unit": 20}, "no_unit is 21"),
        ({"tree": {"shape": [9, None, None]}}, "its certificate fails: tree"),
        ({"tree": {"stand_ins": [[1, 2], [2, 1]]}}, "its certificate fails: stand_ins"),
    ],
)
def test_a_record_that_was_edited_by_hand_is_noticed(change, difference, cli):
    assert cli("regenerate", "open").code == 0
    write_record(RECORD.replace(**change))
    ran = cli("regenerate", "open", "--json")
    assert (ran.code, ran.json["instances"][0]["differences"][0][: len(difference)]) == (1, difference)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["record", NAME, "--by", "x"], "either a file or --placement"),
        (["record", NAME, "--placement", "3,4"], "--by"),
        (["record", NAME, "--placement", "3,4", "--by", " "], "printable characters"),
        (["record", NAME, "--placement", "3,9", "--by", "x"], "bus 9 is not a site"),
        (["record", "rts24-e1-s10", "--placement", "13", "--by", "x"], "not an open instance"),
        (["record", "star-e2", "--placement", "3,4", "--by", "x"], f"did you mean '{NAME}'"),
        (["certify", NAME, "--placement", "3,4", "-o", "p.json"], "goes with --leaves"),
        (["strength", "compact", "--instances", "open"], "is open"),
        (["export", NAME, "--open", "-o", "m.mps"], "goes with -o FILE.solu"),
        (["regenerate", "open", "--update"], "only `mesbench record`"),
    ],
)
def test_bad_usage(words, message, cli):
    ran = cli(*words)
    assert (ran.code, message in ran.err) == (2, True)


@pytest.mark.parametrize(
    "text",
    [
        "[]",
        "{",
        '{"recipe": 1}',
        *(json.dumps(RECORD.to_dict() | {"tree": {"shape": shape}}) for shape in ([4, None], [None, 4, None])),
        json.dumps(RECORD.to_dict() | {"tree": {"shape": [{"sites": [1, 2], "units": 3}, None, None]}}),
        json.dumps(RECORD.to_dict() | {"placements": [FIRST.to_dict() | {"cost": cost} for cost in (1, 2)]}),
        json.dumps(RECORD.to_dict() | {"bounds": [RECORD.bounds[0].to_dict() | {"bound": low} for low in (1, 0)]}),
    ],
    ids=range(8),
)
def test_a_damaged_record_is_named_and_spoils_no_other_instance(text, cli, contest):
    contest.write_text(text)
    ran = cli("list", "--open")
    assert (ran.code, str(contest) in ran.err) == (2, True)
    assert cli("check", "rts24-e1-s10", saved(answer([], 1767.58437118451)), "--json").json["verdict"] == "suboptimal"
    assert cli("solve", "rts24-e1-s10").code == 0


def test_a_solve_with_no_limit_is_warned(cli):
    assert "may never end" in cli("solve", NAME).err
    assert cli("solve", NAME, "--time-limit", 100).err == ""


def test_the_solu_file_has_no_optimum_for_it(cli):
    assert cli("export", "-o", "all.solu").code == 0
    assert NAME not in Path("all.solu").read_text()
    assert cli("export", "--open", "-o", "open.solu").code == 0
    lines = [line.split() for line in Path("open.solu").read_text().splitlines()]
    assert lines == [["=best=", NAME, "2.0"], ["=bestdual=", NAME, "0.0"]]


def test_of_two_entries_at_once_the_better_is_kept(monkeypatch):
    """The better one starts when the worse has read the record, and goes as far as it can before that is written."""
    write_record(RECORD.replace(placements=[FIRST.replace(placement=(1, 2), cost=6)]))
    credit = Credit(by="someone", date="2021-01-01")
    waits_or_ended = Event()
    better = []

    class WatchedLock(FileLock):
        def __enter__(self):
            try:
                self.acquire(blocking=False)
            except Timeout:
                waits_or_ended.set()
                self.acquire()
            return self

    def write_late(record):
        if record.best_known == 2:
            better.append(pool.submit(records.enter, NAME, credit, (3, 4), 1))
            better[0].add_done_callback(lambda _: waits_or_ended.set())
            assert waits_or_ended.wait(AMPLE_SECONDS)
        write_record(record)

    monkeypatch.setattr("filelock.FileLock", WatchedLock)
    monkeypatch.setattr(records, "write_record", write_late)
    with ThreadPoolExecutor(1) as pool:
        records.enter(NAME, credit, (2, 4), 2)
    assert better[0].result()[1] == ["placement"]
    assert [entry.cost for entry in read_record(NAME).placements] == [6, 2, 1]
