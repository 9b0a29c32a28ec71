import csv
from pathlib import Path

import pytest

import mesbench
from mesbench.library import catalogue
from mesbench.reference.oracle import Oracle
from tests.support import close

NAME = "rts24-e3-s50"  # its VoLL is drawn too


@pytest.mark.parametrize("name", [NAME, "paper-b", "goc500-b6-s600"])
def test_with_no_change_it_is_the_librarys_own(name):
    assert mesbench.generate(name) == mesbench.generate(name, seed=0) == mesbench.load(name)


@pytest.mark.parametrize("name", [NAME, "paper-b", "ieee300-b25-s1000"])
def test_a_seed_changes_the_scenarios_alone(name):
    first, second = (mesbench.generate(name, scenarios=8, seed=seed) for seed in (0, 5))
    assert first.scenarios != second.scenarios
    assert second.replace(name=first.name, scenarios=first.scenarios) == first
    assert [each.branches for each in first.scenarios] == [each.branches for each in mesbench.load(name).scenarios[:8]]


def test_another_seed_draws_from_the_same_hazard():
    instance = mesbench.generate(NAME, scenarios=3000, seed=9)
    expected = catalogue.recipes()[NAME].hazard(instance.grid).mean().branches
    found = {key: sum(key in each.branches for each in instance.scenarios) / 3000 for key in expected}
    assert found == pytest.approx(expected, abs=4 * 0.5 / 3000**0.5)


def test_budget_risk_and_costs_come_and_go():
    changed = mesbench.generate("paper-a", scenarios=5, budget=4, risk={"alpha": 0.9, "weight": 1}, costs=[2, 3])
    assert (changed.name, changed.budget, changed.risk.alpha) == ("paper-a-b4-s5-c2to3-cvar90-seed0", 4, 0.9)
    assert set(changed.costs.values()) == {2, 3}
    plain = mesbench.generate("ieee300-b20-s500-mix95", scenarios=5, risk={"alpha": 0.9, "weight": 0}, costs=[1])
    assert (plain.name, plain.format) == ("ieee300-e20-s5-seed0", "mesbench-instance/1")


@pytest.mark.parametrize(
    "bad",
    [{"scenarios": 0}, {"scenarios": 10**7}, {"budget": -1}, {"seed": 1.5}, {"costs": []}, {"costs": 3}, {"risk": 0.9}],
    ids=str,
)
def test_a_bad_argument_is_named(bad):
    with pytest.raises(mesbench.InputError, match=f"^{next(iter(bad))}: should"):
        mesbench.generate(NAME, **bad)


def test_a_training_and_a_test_set_with_labels(cli):
    ran = cli("generate", NAME, "--scenarios", 4, "--seed", 7, "--train", 2, "--test", 1, "--labels", "--out", "set")
    assert ran.code == 0
    rows = list(csv.DictReader(Path("set/labels.csv").read_text().splitlines()))
    assert [(row["file"].partition("/")[0], row["seed"]) for row in rows] == [
        ("train", "7"),
        ("train", "8"),
        ("test", "9"),
    ]
    for row in rows:
        instance = mesbench.load(Path("set", row["file"]))
        assert instance == mesbench.generate(NAME, scenarios=4, seed=int(row["seed"]))
        oracle = Oracle(instance)
        assert (float(row["optimum"]), float(row["lower_bound"])) == close((oracle.optimum, oracle.optimum))
        assert (row["placement"], row["content_hash"]) == (" ".join(map(str, oracle.placement)), instance.content_hash)


def test_a_sweep_is_a_folder_that_stands_for_its_instances(cli):
    assert cli("generate", NAME, "--scenarios", "10,2", 3, "--budget", "1-2", "--out", "sweep").code == 0
    sizes = [(each.budget, len(each.scenarios)) for each in map(mesbench.load, catalogue.expand(["sweep"]))]
    assert sizes == [(1, 2), (1, 3), (1, 10), (2, 2), (2, 3), (2, 10)]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["rts24-e3-s5"], "did you mean 'rts24-e3-s50'"),
        ([NAME, "--seed", "1,2", "-o", "x.json"], "2 instances, and -o takes one"),
        ([NAME, "--seed", "1,2", "--train", 3], "from one --seed"),
        ([NAME, "--seed", "5-1"], "a range should rise"),
        ([NAME, "--scenarios", "5,2000000"], "from 1 to 1,000,000"),
        ([NAME, "--seed", "0-999", "--budget", "0-999"], "the limit is 100,000"),
    ],
)
def test_a_refusal_comes_before_any_file(words, cause, cli):
    ran = cli("generate", *words)
    assert (ran.code, cause in ran.err, list(Path().rglob("*.json"))) == (2, True, [])


def test_a_later_command_loses_nothing_and_mixes_no_sets(cli):
    common = ["generate", NAME, "--scenarios", 3, "--out", "set"]
    assert cli(*common, "--train", 1, "--test", 1, "--labels").code == 0
    ran = cli(*common, "--train", 2)
    assert (ran.code, "the two sets must share none" in ran.err) == (2, True)
    assert cli(*common, "--train", 1, "--seed", 9, "--labels").code == 0
    assert len(Path("set/labels.csv").read_text().splitlines()) == 1 + 3
    assert [cli(*common, "--risk-alpha", 0.9, "--risk-weight", weight).code for weight in (0.5, 0.25)] == [0, 0]
    assert [cli(*common, "--costs", costs).code for costs in ("1,5", "1,2", "1,3,5")] == [0, 0, 2]


@pytest.mark.parametrize(
    "words",
    [
        f"{NAME} --scenarios 6 --test 1 --out set",
        f"{NAME} --scenarios 3 --budget 1 --test 1 --out set",
        f"{NAME} --scenarios 3 --risk-alpha 0.9 --costs 1,2 --test 1 --out set",
        "rts24-e1-s10 --test 1 --out set",
        f"{NAME} --out set/test",
        f"{NAME} -o set/test/x.json",
    ],
)
@pytest.mark.parametrize("seed", [0, 4])
def test_no_variant_of_a_training_instance_enters_the_test_set(words, seed, cli):
    assert cli("generate", NAME, "--seed", seed, "-o", "set/train/renamed.json").code == 0
    ran = cli("generate", *words.split(), "--seed", seed)
    assert (ran.code, "must share none" in ran.err, Path("set/test").exists()) == (2, True, False)


def test_by_default_the_sets_and_the_library_share_no_scenario(cli):
    assert cli("generate", NAME, "--scenarios", 3, "--train", 2, "--out", "one").code == 0
    assert cli("generate", NAME, "--scenarios", 6, "--test", 2, "--out", "other").code == 0
    instances = [mesbench.load(NAME), *map(mesbench.load, Path().rglob("*.json"))]
    assert len({each.scenarios[0].branches for each in instances}) == 5


def labelled(path):
    return [row["seed"] for row in csv.DictReader(Path(path).read_text().splitlines())]


@pytest.mark.parametrize("words", [["generate", NAME, "--scenarios", 2], ["export", NAME]])
def test_labels_go_when_their_instance_is_replaced(words, cli):
    first = ["generate", NAME, "--scenarios", 3, "-o", "x.json"]
    cli(*first, "--labels")
    cli(*first)
    assert labelled("x.json.labels.csv") == ["0"]
    assert cli(*words, "-o", "x.json").code == 0
    assert not Path("x.json.labels.csv").exists()


@pytest.mark.parametrize(("more", "left"), [([], ["3"]), (["--labels"], ["3", "9"])])
def test_a_folders_labels_lose_the_rows_of_deleted_and_changed_instances(more, left, cli):
    common = ["generate", NAME, "--scenarios", 2, "--out", "set"]
    cli(*common, "--train", 3, "--labels")
    deleted, changed, _ = sorted(Path("set/train").iterdir())
    deleted.replace(changed)
    assert cli(*common, "--test", 1, "--seed", 9, *more).code == 0
    assert labelled("set/labels.csv") == left


def test_writing_one_file_leaves_the_labels_of_others(cli):
    ran = cli("generate", NAME, "--scenarios", 2, "--seed", "1-2", "--labels", "--out", "set", "--json")
    replaced, moved = (Path(row["file"]) for row in ran.json["instances"])
    moved.rename("elsewhere.json")
    assert cli("export", NAME, "-o", replaced).code == 0
    assert labelled("set/labels.csv") == ["2"]


def test_a_users_own_table_and_edits_stay(cli):
    words = ["generate", NAME, "--scenarios", 2, "--out", "."]
    Path("labels.csv").write_text("mine")
    [row] = cli(*words, "--json").json["instances"]
    edited = Path(row["file"]).read_text() + "\n\n"
    Path(row["file"]).write_text(edited)
    assert (cli(*words).code, cli(*words, "--labels").code) == (0, 2)
    assert (Path("labels.csv").read_text(), Path(row["file"]).read_text()) == ("mine", edited)
